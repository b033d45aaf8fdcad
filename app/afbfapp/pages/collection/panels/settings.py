"""The settings of a batch run, as a form with presets."""

from __future__ import annotations

from collections.abc import Mapping
from itertools import groupby
from pathlib import Path, PureWindowsPath

import ipywidgets

from afbfapp import access
from afbfapp.acquisition import flat_field_controls, sharing_controls
from afbfapp.framework import Form
from afbfapp.pages.collection.jobs import Jobs
from afbfapp.pages.collection.sharing import Sharing
from afbfapp.pages.collection.state import State
from afbfapp.widgets import Fold, button, column, note, row
from afbfcore import Settings
from afbfcore.collection import BatchSettings
from afbfcore.collection.batches import BY_PAPER
from afbfcore.schema import Loaded, declared, twins

_NOTE = (
    "Type a range as two numbers: 4, 40. A run does only what is new or changed. "
    "What you set before opening a collection holds for that one alone."
)


def settings_menu(form: Form[State], jobs: Jobs, sharing: Sharing) -> Fold:
    def measure() -> None:
        sharing.measure()
        menu.toggle.value = False

    def run() -> None:
        jobs.run()
        menu.toggle.value = False

    def build(form: Form[State]) -> list[ipywidgets.Widget]:
        left = [form.control("preset", State.with_preset), *_controls(form, "draft", BatchSettings)]
        left += [
            _heading(declared(Settings)["acquisition"].label),
            sharing_controls(
                form,
                lambda state: state.draft.analysis.acquisition,
                State.sharing,
                measure=("Measure it on this collection", measure),
            ),
        ]
        right = _controls(form, "draft.analysis", Settings, after={"flatten": _flat_field(form)})
        if not access.is_shared():
            waiting = form.shown_if(
                lambda state: state.keep_in and "keep_in" in state.edited,
                note("Nothing is written there until you press Run, or open a collection."),
            )
            right += [_heading("Results"), form.control("keep_in", State.with_keep_in), waiting]
        start = button("Run", form.action(run), icon="play", primary=True)
        columns = row(*(column(*side, grow=1, classes="afbf-form") for side in (left, right)))
        return [columns, row(note(_NOTE), start, classes="afbf-foot")]

    menu = form.menu("Settings", build)
    return menu.add_class("afbf-batch-settings")


def _controls(
    form: Form[State], path: str, schema: type, after: Mapping[str, ipywidgets.Widget] = {}
) -> list[ipywidgets.Widget]:
    def control(name: str) -> ipywidgets.Widget:
        return form.control(
            f"{path}.{name}", lambda s, new: s.with_setting(name, new), one_box=True
        )

    def line(name: str) -> ipywidgets.Widget:
        if name not in in_mm:
            return control(name)
        beside = control(in_mm[name]).add_class("afbf-bare")
        return row(control(name), note("or"), beside, note("mm"), classes="afbf-length")

    widgets, settings, in_mm = [], declared(schema), twins(schema)
    boxed = (n for n, one in settings.items() if not isinstance(one, Loaded))
    lines = (name for name in boxed if name not in in_mm.values())
    for group, names in groupby(lines, lambda name: settings[name].group):
        section = [_heading(group)]
        for name in names:
            section += [line(name), *([after[name]] if name in after else [])]
        if group == BY_PAPER:
            section = [form.shown_if(_is_by_paper, one) for one in section]
        widgets += section
    return widgets


def _is_by_paper(state: State) -> bool:
    return state.draft.surface_method == "paper"


def _flat_field(form: Form[State]) -> ipywidgets.Widget:
    def choose(state: State, path: Path | None = None) -> State:
        return state.with_setting("flat_field", path)

    return flat_field_controls(
        form,
        lambda state: state.draft.flat_field and PureWindowsPath(state.draft.flat_field).name,
        form.edit(choose),
        choose,
    )


def _heading(text: str) -> ipywidgets.Widget:
    return note(text).add_class("afbf-subheading")
