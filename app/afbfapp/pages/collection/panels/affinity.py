"""The affinity matrix, its thresholds, and the user's own matrix to match."""

from __future__ import annotations

from pathlib import Path

import ipywidgets

from afbfapp.framework import Form, replaced
from afbfapp.pages.collection.panels.view import View
from afbfapp.pages.collection.state import Ratings, State
from afbfapp.pages.collection.widgets import Matrix
from afbfapp.widgets import FilePicker, Stat, card, note, row, set_visible
from afbfcore._types import IntArray
from afbfcore.collection import affinity_agreement, fit_thresholds
from afbfcore.collection.papers import LEVELS, affinity_levels
from afbfcore.schema import Number

_FORMAT = (
    "Or fit them to a matrix of your own: a table headed by sheets or files, "
    "with levels from 1 (very poor) to 5 (perfect, or excellent)."
)


def affinity_card(view: View) -> tuple[ipywidgets.Widget, Stat]:
    """The card, and the figure of its agreement with the user's matrix."""
    form, job = view.form, view.jobs.library_view
    agreement = Stat(
        "Matches your matrix",
        unit="%",
        help="The share of pairs at the level that you gave. Fitted thresholds flatter it.",
    )

    def describe(cell: list[int]) -> str:
        shown, expected = view.library_view, _expected(view)
        pair = tuple(shown.in_matrix.take(cell, mode="clip"))
        distance = shown.library.distances(shown.metric)[pair]
        level = int(affinity_levels(distance, shown.library.thresholds_for(shown.metric)))
        lines = [shown.library.references[one].name for one in pair]
        lines.append(f"Distance {distance:.3f}: {LEVELS[level - 1]}")
        if expected is not None and expected[pair]:
            lines.append(f"Yours: {LEVELS[expected[pair] - 1]}")
        return "\n".join(lines)

    def show(_: object) -> None:
        if (shown := job.value) is None:
            return
        matrix.show(shown.matrix(form.store.value.papers))
        set_visible(whose, (expected := _expected(view)) is not None)
        if expected is None:
            agreement.show(None, "open it in Thresholds")
        else:
            share, baseline, _ = affinity_agreement(
                shown.library.affinities(shown.metric), expected
            )
            agreement.show(f"{100 * share:.0f}", f"one level for all: {100 * baseline:.0f} %")

    matrix = Matrix(view.banner, describe)
    whose = form.control("papers.shows_ratings", undoable=False)
    form.watch(lambda state: (job.value, state.papers.ratings, state.papers.shows_ratings), show)
    menu = form.menu("Thresholds", lambda form: _thresholds(view, form))
    return card("Affinity", matrix, actions=[whose, menu], grow=1), agreement


def _expected(view: View) -> IntArray | None:
    shown = view.jobs.library_view.value
    return shown.expected(view.form.store.value.papers.ratings) if shown else None


def _thresholds(view: View, form: Form[State]) -> list[ipywidgets.Widget]:
    job = view.jobs.library_view
    bounds: list[float] = []

    def show(_: object) -> None:
        if shown := job.value:
            typed = form.store.value.papers.thresholds.get(shown.metric)
            exact = typed or shown.library.thresholds_for(shown.metric)
            bounds[:] = [float(f"{bound:.4g}") for bound in exact]
        fit.disabled = _expected(view) is None

    def box(index: int, level: str) -> ipywidgets.Widget:
        return form.control_for(
            Number(f"{level.title()} up to", step=0.01),
            lambda _: bounds[index] if bounds else None,
            lambda state, new: state.with_thresholds(
                [*bounds[:index], new, *bounds[index + 1 :]], view.library_view.metric
            ),
        )

    def read(state: State, path: Path) -> State:
        levels = view.library_view.library.read_affinities(path)
        affinity_agreement(levels, levels)  # refuses a matrix that rates no pair
        return replaced(state, "papers.ratings", Ratings(view.library_view.names, levels))

    def fitted(state: State) -> State:
        distances = view.library_view.library.distances(view.library_view.metric)
        expected = _expected(view)
        assert expected is not None
        return state.with_thresholds(fit_thresholds(distances, expected), view.library_view.metric)

    fit = form.button("Fit to your matrix", fitted, primary=True)
    reset = form.button("Reset", lambda now: now.with_thresholds(None, view.library_view.metric))
    form.watch(lambda state: (job.value, state.papers), show)
    return [
        *(box(index, level) for index, level in enumerate(LEVELS[:0:-1])),
        note(_FORMAT),
        FilePicker(form.edit(read), view.banner, label="Your matrix…"),
        row(fit, reset),
    ]
