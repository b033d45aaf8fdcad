"""What the page can save. Each runs in the background, and holds final fits, never previews."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np

import afbfcore as afbf
from afbfapp import access
from afbfapp.pages.analyze.estimates import CANCELLED_MAP
from afbfapp.pages.analyze.session import Session
from afbfapp.report import exports
from afbfapp.report.images import require_pixels
from afbfapp.report.maps import Mapped
from afbfapp.report.results import TWIN_SEED, Entry, Result, coloured, compare
from afbfapp.widgets.transfer import File
from afbfcore.charts import charts_figure, encode_figure
from afbfcore.estimation import charts
from afbfcore.study.file import SUFFIX, encode_study
from afbfcore.study.study import Study


class Downloads:
    """Matplotlib is slow to import, so it is imported by the methods that draw."""

    def __init__(self, session: Session) -> None:
        self._session, self._state, self._estimates = session, session.state, session.estimates

    def menu(self) -> dict[str, Callable[[], File]]:
        return {
            "Report (HTML)": self._report,
            "Study": partial(self._study_file, embed=None),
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

    def selected(self) -> tuple[Entry, Result]:
        entry = self._selected_entry()
        result = self._estimates.results.compute(entry.task)
        if isinstance(result, str):
            raise afbf.InputError(result)
        return entry, result

    def study(self, *, embed: bool | None) -> Study:
        entries = self._estimates.finished()
        with self._state.lock:
            return self._session.library.to_save(entries, embed=embed)

    def python(self) -> str:
        task = self._selected_entry().task
        pixels, path, mask = require_pixels(task.image), task.image.path, task.image.applied_mask
        is_tissue = mask is not None and np.array_equal(mask, afbf.tissue_mask(pixels))
        return exports.python_code(
            task,
            access.display_path(Path(path)) if path else None,
            mask="tissue" if is_tissue else "mask.png",
            match_histogram=self._state.view.match_histogram,
        )

    def _selected_entry(self) -> Entry:
        entry = self._estimates.entry
        if entry is None:
            raise afbf.InputError("Draw a region first.")
        return entry

    def _named(self, fallback: str, suffix: str) -> str:
        return access.safe_name(self._state.study.title.strip() or fallback) + suffix

    def _report(self) -> File:
        from afbfapp.report.html import report_html

        self._session.maps.worker.wait(None)
        with self._state.lock:
            study, view, maps = self._state.study, self._state.view, self._session.maps.shown()
        page = report_html(study, view, self._estimates.finished(study), maps, self._state.novelty)
        return self._named("report", ".html"), page.encode(errors="replace")

    def _study_file(self, *, embed: bool | None) -> File:
        return self._named("study", SUFFIX), encode_study(self.study(embed=embed))

    def _json(self) -> File:
        entry, result = self.selected()
        return "analysis.json", exports.result_json(entry.task, result)

    def _csv(self) -> File:
        self._selected_entry()
        return "regions.csv", exports.regions_csv(self._estimates.finished())

    def _figure(self, kind: str) -> File:
        from afbfapp.plots import figures

        entry, result = self.selected()
        matched = self._state.view.match_histogram
        twins = entry.task.twins(result.analysis.fit, match_histogram=matched)
        figure = figures.analysis_figure(
            result.analysis, twins.original, twins.twin, twins.window, title=entry.label
        )
        return f"analysis.{kind}", encode_figure(figure, kind)

    def _overlaid(self) -> File:

        self.selected()
        plots = charts.of_regions(coloured(self._estimates.finished()))
        return "regions.svg", encode_figure(charts_figure(plots, shared_legend=True), "svg")

    def _comparison(self) -> File:

        pair = compare(
            self._estimates.finished(), self._state.view.selected, self._state.view.compared
        )
        if pair is None:
            raise afbf.InputError("A comparison needs two regions that both have an estimate.")
        plots = charts.of_comparison(pair.fits, pair.comparison)
        return "comparison.svg", encode_figure(charts_figure(plots, shared_legend=True), "svg")

    def _picture(self) -> File:
        from afbfapp.plots import figures

        image, view = self._state.require_image(), self._state.view
        require_pixels(image)
        overlay = self._mapped().overlay(image, view) if view.map else None
        figure = figures.image_figure(image, overlay, opacity=view.opacity)
        return "image.png", encode_figure(figure, "png")

    def _twin(self) -> File:
        fit, matched = self.selected()[1].analysis.fit, self._state.view.match_histogram
        twin = fit.resynthesize(seed=TWIN_SEED, match_histogram=matched)
        return "resynthesis.tif", afbf.encode_image(twin, ".tif", spacing=fit.spacing)

    def _mapped(self) -> Mapped:
        maps = self._session.maps
        maps.worker.wait(None)
        image = self._state.require_image()
        if mapped := maps.of(image):
            return mapped
        require_pixels(image)
        if maps.why_stopped == CANCELLED_MAP:
            raise afbf.InputError(f"{CANCELLED_MAP} Press Resume, under the image.")
        raise afbf.InputError(maps.why_stopped or "There is no map yet. Choose one under Maps.")

    def _map(self) -> File:
        mapped, name = self._mapped(), self._state.view.map
        spacing = mapped.image.spacing
        return f"{name}.tif", afbf.encode_image(mapped.values(name), ".tif", spacing=spacing)

    def _mask(self) -> File:
        mask = self._state.require_image().mask
        if mask is None:
            raise afbf.InputError("This image has no mask. Make one under Mask.")
        return "mask.png", afbf.encode_image(mask, ".png")
