"""The Groups view's offers to measure the same files again, so that they serve it better."""

from __future__ import annotations

from typing import Any, NamedTuple

import ipywidgets
import numpy as np

from afbfapp.pages.collection.columns import Columns
from afbfapp.pages.collection.panels.view import View
from afbfapp.pages.collection.state import FILMS
from afbfapp.widgets import button, note, row, set_visible
from afbfcore.quantities import COMPARATORS

_SQUARES = 3
# The share of images in which a common side may fail to fit. Below it are the odd small ones.
_TOO_SMALL = 0.1
_SIZE_STEP = 16


class Remedy(NamedTuple):
    """What is lacking, the words of the button that mends it, and the settings that it sets."""

    lack: str
    label: str
    changes: dict[str, Any]


def remedies(view: View) -> ipywidgets.Widget:
    def is_saved() -> bool:
        return view.form.store.value.run.origin.results is not None

    def run() -> None:
        if remedy := _remedy(view.jobs.table):
            view.jobs.run(**remedy.changes)

    def show(table: Columns) -> None:
        set_visible(notice, remedy := _remedy(table))
        if remedy:
            saved = " To mend that, open the files that they came from." if is_saved() else ""
            words.value, rerun.description = remedy.lack + saved, remedy.label
            set_visible(rerun, not is_saved())

    words, rerun = note(), button("", view.form.action(run), help="The same files, measured so")
    notice = row(words, rerun.remove_class("afbf-icon-only"))
    view.form.watch(lambda _: view.jobs.table, show)
    return notice


def several_squares(view: View) -> ipywidgets.Widget:
    def run() -> None:
        region = view.jobs.table.results.settings.region
        view.jobs.run(region=region if region == "nipple" else "densest", count=_SQUARES)

    help = "They may have to be smaller, which changes the figures. Undo brings these rows back."
    offer = button(f"Place {_SQUARES} squares in each image", view.form.action(run), help=help)

    def can_help(state: Any) -> bool:
        table = view.jobs.table
        is_fixed = set(table.distinct("region")) <= {"given", "mesh", "moved", ""}
        return not (is_fixed or state.run.origin.results or table.results.settings.count > 1)

    return view.form.shown_if(can_help, offer)


def _remedy(table: Columns) -> Remedy | None:
    kinds, settings = table.words("region"), table.results.settings
    if "lesion" in kinds and ("densest" in kinds or "random" in kinds):
        others = "on the densest tissue" if "densest" in kinds else "anywhere in the tissue"
        lack = f"Some of these squares lie on lesions, and others {others}."
        return Remedy(lack, "Take the densest square of each film", FILMS)
    widths = table.numbers("width")[np.isin(kinds, ["densest", "nipple"])]
    if len(widths := widths[np.isfinite(widths)]) and settings.size_mm is None:
        side = int(np.quantile(widths, _TOO_SMALL, method="lower")) // _SIZE_STEP * _SIZE_STEP
        if side > _SIZE_STEP and np.quantile(widths, _TOO_SMALL, method="higher") < widths.max():
            lack = (
                "The squares differ in size, and the figures depend on it. Smaller ones are "
                "noisier: to keep the large, exclude the others in Review."
            )
            changes = {"size": side, "comparators": True}
            return Remedy(lack, f"Take squares of {side} pixels", changes)
    if COMPARATORS[0] in table.features and not settings.comparators:
        lack = "Brightness is the only comparator in these rows."
        return Remedy(lack, "Add the other comparators", {"comparators": True})
    return None
