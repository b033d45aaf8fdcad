"""A study's notice that the rows were measured otherwise than it needs, and the offer to run."""

from __future__ import annotations

from collections.abc import Callable, Sequence

import ipywidgets

from afbfapp.pages.collection.panels.view import View
from afbfapp.pages.collection.state import PRESETS, preset_for
from afbfapp.pages.collection.widgets import Words
from afbfapp.widgets import button, row, set_visible
from afbfcore import Caution, InputError
from afbfcore.collection import Results
from afbfcore.collection.batches import MOVED, rows
from afbfcore.errors import warnings_and_notes
from afbfcore.schema import declared

_NOT_MENDED = {"smaller", "unfinished", "other-version", "mixed-kinds", "unused-columns"}
_SAVED = "To measure them so, open the folder or the table of files that they came from."


def protocol_notice(
    view: View,
    name: str,
    departures: Callable[[Results], Sequence[Caution]],
    *,
    ignoring: Sequence[str],
) -> ipywidgets.Widget:
    """``departures`` are those of the regions. Of the analysis all counts, ``ignoring`` some."""
    preset, words = PRESETS[name], Words()
    protocol = {key: getattr(preset.analysis, key) for key in declared(preset.analysis)}

    def run() -> None:
        regions = preset_for(name, view.form.store.value.run.origin)
        view.jobs.run(region=regions.region, size=regions.size, count=regions.count, **protocol)

    def show(results: Results) -> None:
        used = results.settings.analysis
        changes = [
            f"{one.title}: {one.words(getattr(used, key))} here, {one.words(protocol[key])} there."
            for key, one in declared(used).items()
            if key not in ignoring and getattr(used, key) != protocol[key]
        ]
        try:
            found = departures(results)
        except InputError:  # the study itself says what the table lacks
            found = []
        warnings, notes = map(list, warnings_and_notes(found))
        if changes:
            text = " ".join(["These rows were not measured as in the published study.", *changes])
            warnings.insert(0, Caution(text, "other-settings"))
        codes = {warning.code for warning in warnings} - _NOT_MENDED
        # A region that the table gives stays, whatever the settings.
        if set(rows.words(results.table, "region")) <= {"given", MOVED, ""}:
            codes -= {"other-regions"}
        is_saved = view.form.store.value.run.origin.results is not None
        text = " ".join([*warnings, _SAVED if codes and is_saved else ""]).strip()
        words.show(warnings=filter(None, [text, *notes]))
        set_visible(rerun, codes and not is_saved)
        set_visible(notice, warnings or notes)

    rerun = button("Run as published", view.form.action(run), help="The same files, measured so")
    notice = row(words, rerun)
    view.form.watch(lambda _: view.jobs.table, lambda table: show(table.results))
    return notice
