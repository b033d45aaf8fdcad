"""The report of a study of some images."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

from afbfapp import samples
from afbfapp.plots import figures
from afbfapp.plots.overlays import Overlay, overlays
from afbfapp.report.rendering import inline, render
from afbfcore.charts import charts_figure
from afbfcore.collection import NoveltyModel
from afbfcore.display import sheets, summary
from afbfcore.estimation import charts
from afbfcore.quantities import CARDS, QUANTITIES
from afbfcore.schema import in_words
from afbfcore.study import (
    Entry,
    Lighting,
    Mapped,
    Study,
    StudyImage,
    View,
    compare,
    kind_warnings,
    labelled,
)


def report_html(
    study: Study,
    entries: Sequence[Entry],
    maps: Mapping[int, Mapped],
    novelty: NoveltyModel | None = None,
) -> str:
    """``entries`` are the study's regions, and ``maps`` those of its images, by index."""
    view, laid = study.view, overlays(study, maps)
    images = [
        _image(image, view, maps.get(index), laid.get(index))
        for index, image in enumerate(study.images)
    ]
    regions = [_region(entry, view, novelty) for entry in entries]
    analysed, rows = labelled(entries), [entry.row for entry in entries]
    of_sheets = sheets.HEADLINE if any(map(sheets.levels_off, rows)) else ()
    return render(
        "report.html",
        title=study.title or "Texture report",
        study=study,
        images=images,
        regions=regions,
        of_kinds=kind_warnings(entries),
        overlaid=len(analysed) > 1
        and inline(charts_figure(charts.of_regions(analysed), shared_legend=True)),
        comparison=_comparison(entries, view),
        settings={
            title: said
            for title, said in in_words(study.settings).items()
            if title not in in_words(Lighting())  # each image's caption has its own
        },
        tabled=summary.tabled(rows),
        cards=dict.fromkeys((*of_sheets, *CARDS)),
        quantities=QUANTITIES,
        view=view,
    )


def _image(
    image: StudyImage, view: View, mapped: Mapped | None, overlay: Overlay | None
) -> dict[str, Any]:
    layers = [] if image.pixels is None else [None, overlay] if overlay else [None]
    credits = {sample.path.name: sample.credit for sample in samples.SAMPLES}
    return {
        "image": image,
        "pictures": [
            inline(figures.image_figure(image, layer, opacity=view.opacity), "jpeg")
            for layer in layers
        ],
        "warnings": image.cautions + (mapped.warnings if mapped else ()),
        "credit": credits.get(image.file_name, ""),
    }


def _region(entry: Entry, view: View, novelty: NoveltyModel | None) -> dict[str, Any]:
    if entry.result is None:
        return {"entry": entry, "picture": None, "novelty": ()}
    analysis = entry.result.analysis
    twins = entry.task.twins(analysis, view.twin_look(entry.task.image.spacing))
    figure = figures.analysis_figure(analysis, twins)
    unusualness = summary.unusualness(entry.task, novelty)
    return {"entry": entry, "picture": inline(figure), "fit": analysis.fit, "novelty": unusualness}


def _comparison(entries: Sequence[Entry], view: View) -> dict[str, Any] | None:
    pair = compare(entries, view)
    if pair is None:
        return None
    plots = charts.of_comparison(pair.fits, pair.comparison)
    return {"pair": pair, "picture": inline(charts_figure(plots, shared_legend=True))}
