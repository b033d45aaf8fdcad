"""What a page says: messages, figures, and how its work is going."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from html import escape

import anywidget
import ipywidgets
import traitlets

from afbfapp.framework.worker import Worker, describe_error
from afbfapp.widgets.assets import script
from afbfapp.widgets.controls import button
from afbfapp.widgets.layout import set_class


class Banner(anywidget.AnyWidget):
    """One message, floating over the foot of the page until it is dismissed or replaced."""

    _esm = script("banner.js")

    text = traitlets.Unicode("").tag(sync=True)
    kind = traitlets.Enum(["error", "warning", "info"], "info").tag(sync=True)

    def error(self, text: str) -> None:
        self.kind, self.text = "error", text

    def warn(self, text: str) -> None:
        self.kind, self.text = "warning", text

    def info(self, text: str) -> None:
        """This kind leaves by itself after a few seconds."""
        self.kind, self.text = "info", text

    def clear(self) -> None:
        self.text = ""

    @contextmanager
    def catching(self) -> Iterator[None]:
        """Show whatever the block raises. Also a decorator: ``banner.catching()(handler)``."""
        try:
            yield
        except Exception as error:
            self.error(describe_error(error))


class Stat(ipywidgets.HTML):
    """A figure with its label, unit and uncertainty. Its help shows on hover and on focus."""

    def __init__(self, label: str, *, help: str, unit: str = "", colour: str | None = None) -> None:
        super().__init__(_dom_classes=["afbf-stat"])
        self._label, self._help, self._unit, self._colour = label, help, unit, colour
        self.show(None)

    def show(self, figure: str | None, detail: str = "", *, unit: str | None = None) -> None:
        """``figure`` is formatted already, or None if unknown; ``detail`` is its uncertainty."""
        self.figure, self.detail = figure, detail
        style = f' style="color:{self._colour}"' if self._colour and figure else ""
        unit = "" if figure is None else self._unit if unit is None else unit
        self.value = (
            f'<div tabindex="0" role="group" aria-label="{escape(self._label)}">'
            f'<span class="afbf-stat-label">{escape(self._label)}</span>'
            f'<span class="afbf-stat-value"{style}>{escape(figure or "–")}'
            f"<small>{escape(unit)}</small></span>"
            f'<span class="afbf-stat-detail">{escape(detail)}</span>'
            f'<span class="afbf-help" role="tooltip">{escape(self._help)}</span></div>'
        )


class Activity(ipywidgets.HBox):
    """A worker's label, progress bar and Cancel. It appears only when the work takes a while."""

    def __init__(self, worker: Worker) -> None:
        label, bar = ipywidgets.Label(), ipywidgets.FloatProgress(max=1)
        cancel = button("Cancel", worker.stop)
        super().__init__([label, bar, cancel])
        self.add_class("afbf-activity")
        traitlets.dlink((worker, "label"), (label, "value"))
        traitlets.dlink((worker, "progress"), (bar, "value"))
        traitlets.dlink((worker, "stopping"), (cancel, "disabled"))
        traitlets.dlink(
            (worker, "stopping"),
            (cancel, "description"),
            lambda stopping: "Cancelling…" if stopping else "Cancel",
        )
        _follow(worker, "busy", self, "afbf-busy")


def dim_while_stale(worker: Worker, *widgets: ipywidgets.DOMWidget) -> None:
    """Make these widgets look out of date until the worker's newest request has delivered."""
    for widget in widgets:
        _follow(worker, "stale", widget, "afbf-stale")


def _follow(worker: Worker, flag: str, widget: ipywidgets.DOMWidget, css_class: str) -> None:
    def update(_: object = None) -> None:
        set_class(widget, css_class, getattr(worker, flag))

    worker.observe(update, flag)
    update()
