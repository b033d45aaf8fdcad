"""What the page can save. Each runs in the background, and holds final fits, never previews."""

from __future__ import annotations

import contextlib
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np

import afbfcore as afbf
from afbfapp import access
from afbfapp.framework import Lacking, Store
from afbfapp.pages.analyze.files import Files
from afbfapp.pages.analyze.jobs import Jobs
from afbfapp.pages.analyze.state import Review
from afbfapp.plots.overlays import overlay_of
from afbfapp.report import exports
from afbfapp.widgets.transfer import File
from afbfcore.charts import charts_figure, encode_figure
from afbfcore.estimation import charts
from afbfcore.study import (
    SUFFIX,
    Entry,
    Mapped,
    Measurement,
    Study,
    compare,
    encode_study,
    labelled,
    whole_twin,
)


class Exports:
    """The modules that draw are imported where they are used, since they bring Matplotlib."""

    def __init__(self, store: Store[Review], jobs: Jobs, files: Files) -> None:
        self._store, self._jobs, self._files = store, jobs, files
        self.menu: dict[str, Callable[[], File | Lacking]] = {
            "Report (HTML)": self._report,
            "Study": partial(self._study_file, embed=False),
            "Study, with all its pixels": partial(self._study_file, embed=True),
            "This region's results (JSON)": self._json,
            "Every region's results (CSV)": self._csv,
            "This region's plots (PNG)": partial(self._figure, "png"),
            "This region's plots (SVG)": partial(self._figure, "svg"),
            "Regions overlaid (SVG)": self._overlaid,
            "Comparison (SVG)": self._comparison,
            "Image with regions and map (PNG)": self._picture,
            "Resynthesis (float TIFF)": self._twin,
            "Map (float TIFF)": self._map,
            "Mask (PNG)": self._mask,
        }

    def selected(self) -> tuple[Entry, Measurement]:
        self._jobs.selected.result()  # the page's own work can be cancelled, and ours cannot
        entry = self._selected_entry()
        result = self._jobs.results.compute(entry.task)
        if isinstance(result, str):
            raise afbf.InputError(result)
        return entry, result

    def study(self, review: Review, *, embed: bool = False) -> Study:
        with contextlib.suppress(afbf.InputError):  # a study is saved even with its fits cancelled
            self._finished()
        return self._files.to_save(review, embed=embed)

    def python(self) -> str:
        task = self._selected_entry().task
        pixels, path, mask = task.image.require_pixels(), task.image.path, task.image.applied_mask
        is_tissue = mask is not None and np.array_equal(mask, afbf.tissue_mask(pixels))
        return exports.python_code(
            task,
            access.display_path(Path(path)) if path else None,
            mask="tissue" if is_tissue else "mask.png",
            look=self._store.value.view.twin_look(task.image.spacing),
        )

    def _selected_entry(self) -> Entry:
        if (entry := self._jobs.entry) is None:
            raise afbf.InputError("Draw a region first.")
        entry.task.image.require_pixels()
        return entry

    def _finished(self) -> list[Entry]:
        self._jobs.others.result()
        return self._jobs.results.finished(self._store.value.study)

    def _named(self, fallback: str, suffix: str) -> str:
        return access.titled(self._store.value.study.title, fallback) + suffix

    def _report(self) -> File:
        from afbfapp.report.html import report_html

        self._jobs.others.result()
        self._jobs.maps.result()
        review, maps = self._store.value, self._jobs.shown_maps()
        entries = self._jobs.results.finished(review.study)
        page = report_html(review.study, entries, maps, review.novelty)
        return self._named("report", ".html"), page.encode(errors="replace")

    def _study_file(self, *, embed: bool) -> Lacking:
        review = self._store.value
        study = self.study(review, embed=embed)
        file = self._named("study", SUFFIX), encode_study(study)
        return Lacking(file, lacking_pixels(review, study))

    def _json(self) -> File:
        entry, result = self.selected()
        return "analysis.json", exports.result_json(entry.task, result)

    def _csv(self) -> File:
        self._store.value.require_region()
        return "regions.csv", exports.regions_csv(self._finished())

    def _figure(self, kind: str) -> File:
        from afbfapp.plots.figures import analysis_figure

        entry, result = self.selected()
        look = self._store.value.view.twin_look(entry.task.image.spacing)
        twins = entry.task.twins(result.analysis, look)
        figure = analysis_figure(result.analysis, twins, title=entry.label)
        return f"analysis.{kind}", encode_figure(figure, kind)

    def _overlaid(self) -> File:
        self.selected()
        plots = charts.of_regions(labelled(self._finished()))
        return "regions.svg", encode_figure(charts_figure(plots, shared_legend=True), "svg")

    def _comparison(self) -> File:
        if (pair := compare(self._finished(), self._store.value.view)) is None:
            raise afbf.InputError("A comparison needs two regions that both have an estimate.")
        plots = charts.of_comparison(pair.fits, pair.comparison)
        return "comparison.svg", encode_figure(charts_figure(plots, shared_legend=True), "svg")

    def _picture(self) -> File:
        from afbfapp.plots.figures import image_figure

        image, view = self._store.value.require_image(), self._store.value.view
        image.require_pixels()
        overlay = overlay_of(self._mapped(), image, view) if view.map else None
        return "image.png", encode_figure(image_figure(image, overlay, opacity=view.opacity), "png")

    def _twin(self) -> File:
        fit = self.selected()[1].analysis.fit
        twin = whole_twin(fit, self._store.value.view.twin_look(fit.spacing))
        return "resynthesis.tif", afbf.encode_image(twin, ".tif", spacing=fit.spacing)

    def _mapped(self) -> Mapped:
        self._store.value.require_image().require_pixels()
        self._jobs.maps.result()
        if mapped := self._jobs.shown_maps().get(self._store.value.view.image):
            return mapped
        raise afbf.InputError("There is no map yet. Choose one under Maps.")

    def _map(self) -> File:
        mapped, name = self._mapped(), self._store.value.view.map
        spacing = mapped.request.image.spacing
        return f"{name}.tif", afbf.encode_image(mapped.values(name), ".tif", spacing=spacing)

    def _mask(self) -> File:
        if (mask := self._store.value.require_image().mask) is None:
            raise afbf.InputError("This image has no mask. Make one under Mask.")
        return "mask.png", afbf.encode_image(mask, ".png")


def lacking_pixels(review: Review, saved: Study) -> str:
    """The warning for a study that was saved while images were missing, if it was."""
    pairs = zip(review.study.images, saved.images, strict=True)
    names = [f"“{one.alias}”" for one, stored in pairs if one.pixels is stored.pixels is None]
    text = "This file lacks the pixels of {}, still missing. Keep any earlier file that has them."
    return text.format(", ".join(names)) if names else ""
