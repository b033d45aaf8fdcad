"""The region beside its twin, and the controls that bring the two closer."""

from __future__ import annotations

from dataclasses import replace

import ipywidgets
import numpy as np

from afbfapp.framework import Form
from afbfapp.pages.analyze.jobs import Jobs
from afbfapp.pages.analyze.panels.cards import TwinCards
from afbfapp.pages.analyze.state import Review
from afbfapp.widgets import column, row, spacer
from afbfcore.schema import declared, with_values
from afbfcore.study import SHORTEST_KEPT, TWIN_SIZE, View

# The slider stops at these round lengths in each decade, which are evenly spread on a log scale.
_STOPS = 1, 1.25, 1.6, 2, 2.5, 3, 4, 5, 6, 8


def twin_panel(form: Form[Review], jobs: Jobs) -> ipywidgets.Widget:
    twins = TwinCards()
    form.watch(
        lambda _: jobs.estimates.fitted, lambda fitted: twins.show(fitted.twins if fitted else None)
    )
    form.dim_if(lambda: jobs.fit_looks_stale, twins.cards[0])
    form.dim_if(lambda: jobs.fit_looks_stale or jobs.selected.looks_stale, twins.cards[1])
    controls = row(
        _slider(form, in_mm=False),
        _slider(form, in_mm=True),
        spacer(),
        form.control("study.view.match_histogram", undoable=False),
        classes="afbf-closer",
    )
    return column(row(*twins.cards, classes="afbf-twins"), controls, grow=4, classes="afbf-twin")


def _slider(form: Form[Review], *, in_mm: bool) -> ipywidgets.Widget:
    """From nothing kept, through the longest waves, to all but the grain."""

    def unit(review: Review) -> float:
        return (in_mm and review.pixel_mm) or 1

    def read(review: Review) -> float | None:
        kept = review.view.twin_look(review.image.spacing if review.image else None).keep_above
        return kept and float(f"{kept * unit(review):.4g}")

    def write(review: Review, length: float | None) -> Review:
        return review.with_study(view=with_values(review.view, **{name: length}))

    def reach(review: Review) -> tuple[float, float]:
        side = max(review.region.outline.box[2:]) if review.region else TWIN_SIZE
        return 1.5 * SHORTEST_KEPT * unit(review), min(side, TWIN_SIZE) * unit(review)

    def lay_stops(ends: tuple[float, float]) -> None:
        first, last = np.floor(np.log10(ends))
        lengths = np.outer(10 ** np.arange(first, last + 1), _STOPS).ravel()[::-1]
        box.slide_over(["", *(f"{one:.4g}" for one in lengths if ends[0] <= one <= ends[1])])

    name = "keep_above_mm" if in_mm else "keep_above"
    in_pixels = declared(View)["keep_above"]
    setting = replace(declared(View)[name], help=in_pixels.help, blank=in_pixels.blank)
    box = form.control_for(setting, read, write, undoable=False)
    form.watch(reach, lay_stops)
    return form.shown_if(lambda review: bool(review.pixel_mm) == in_mm, box)
