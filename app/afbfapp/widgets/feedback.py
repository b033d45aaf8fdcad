"""What a page says: messages and figures."""

from __future__ import annotations

import sys
import traceback
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from html import escape
from typing import Any

import anywidget
import ipywidgets
import traitlets

from afbfapp.widgets.assets import script
from afbfcore import InputError
from afbfcore.charts import theme
from afbfcore.errors import Note
from afbfcore.io import library_error
from afbfcore.quantities import Quantity

_COLOURS = dict.fromkeys(("mean_hurst", "hurst", "hurst_index", "hurst_range"), theme.HURST)


def warnings_html(warnings: Iterable[str], subject: Callable[[Any], str] | None = None) -> str:
    """A paragraph for each warning, and a quieter one for each note, led by its ``subject``."""

    def paragraph(one: str) -> str:
        lead = f"<strong>{mark_html([one])}{escape(subject(one))}</strong> " if subject else ""
        kind = "remark" if isinstance(one, Note) else "caution"
        return f'<p class="afbf-{kind}">{lead}{escape(one)}</p>'

    return "".join(map(paragraph, warnings))


def mark_html(cautions: Sequence[str]) -> str:
    """The sign of a warning if there is one, or else of a note."""
    kind = "warning" if _has_warning(cautions) else "note"
    return f'<i class="afbf-mark" role="img" aria-label="{kind}"></i>' if cautions else ""


def _has_warning(cautions: Sequence[str]) -> bool:
    return not all(isinstance(one, Note) for one in cautions)


def describe_error(error: BaseException) -> str:
    """What to tell the user about an exception."""
    if isinstance(error, InputError):
        return str(error)
    if isinstance(error, MemoryError):
        return "There is not enough memory for this. Try it on fewer pixels or vertices."
    if isinstance(error, OSError) and error.strerror:
        return f"{error.strerror}: {error.filename}" if error.filename else f"{error.strerror}."
    traceback.print_exception(error, file=sys.__stderr__)  # the server's terminal
    if failure := library_error(error):
        return str(failure)
    return f"Something went wrong ({type(error).__name__}: {error}). Your work is unchanged."


class Banner(anywidget.AnyWidget):
    """One message or question, floating over the foot of the page.

    It goes at the user's next action; or, if it was given a test, once that no longer ``holds``.
    """

    _esm = script("banner.js")

    text = traitlets.Unicode("").tag(sync=True)
    kind = traitlets.Enum(["error", "warning", "info"], "info").tag(sync=True)
    answers = traitlets.List(traitlets.Unicode()).tag(sync=True)
    is_held = traitlets.Bool(False, help="An error that is to outlast the user's next action.")

    def __init__(self) -> None:
        super().__init__()
        self._holds: Callable[[], object] | None = None
        self._actions: Mapping[str, Callable[[], object]] = {}
        self.on_msg(lambda _, message, __: self._answer(message["answer"]))

    def error(self, text: str, holds: Callable[[], object] | None = None) -> None:
        self._say("error", text, holds)

    def warn(self, text: str, holds: Callable[[], object] | None = None) -> None:
        self._say("warning", text, holds)

    def info(self, text: str) -> None:
        """This kind leaves by itself after a few seconds."""
        self._say("info", text)

    def ask(
        self,
        text: str,
        answers: Mapping[str, Callable[[], object]],
        holds: Callable[[], object] | None = None,
    ) -> None:
        """Each answer is a button. To dismiss the question is to do none of these."""
        self._say("warning", text, holds, answers)

    def clear(self) -> None:
        self._say(self.kind, "")

    def move_on(self) -> None:
        """The user does something new."""
        if self.kind != "info" and not (self.is_held or self._holds):
            self.clear()
        self.is_held = False

    def review(self) -> None:
        """Take the message away if its cause has gone."""
        if self._holds and not self._holds():
            self.clear()

    def _say(
        self,
        kind: str,
        text: str,
        holds: Callable[[], object] | None = None,
        answers: Mapping[str, Callable[[], object]] | None = None,
    ) -> None:
        self._holds, self._actions = holds, answers or {}
        with self.hold_sync():
            self.kind, self.answers, self.text = kind, list(self._actions), text

    def _answer(self, answer: str) -> None:
        if action := self._actions.get(answer):
            self.clear()
            action()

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

    @classmethod
    def of(cls, quantity: Quantity, help: str = "") -> Stat:
        colour = _COLOURS.get(quantity.column)
        return cls(quantity.label, help=help or quantity.card_help, colour=colour)

    def show(
        self,
        figure: str | None,
        detail: str = "",
        *,
        unit: str = "",
        scope: str = "",
        cautions: Sequence[str] = (),
    ) -> None:
        """``figure`` is formatted already, or None if unknown; ``detail`` is its uncertainty.

        ``scope`` says where it holds. Its warnings and notes mark it, and show with its help.
        """
        if figure is None:  # nothing to distrust, though a note may say why
            cautions = [one for one in cautions if isinstance(one, Note)]
        self.figure, self.detail, self.cautions = figure, detail, tuple(cautions)
        is_doubtful = _has_warning(cautions)
        is_coloured = self._colour and figure and not is_doubtful
        style = f' style="color:{self._colour}"' if is_coloured else ""
        unit = "" if figure is None else unit or self._unit
        under = ", ".join(filter(None, [detail, scope]))
        doubt = ' class="afbf-doubtful"' if is_doubtful else ""
        said = "".join(f"<span>{mark_html([one])}{escape(one)}</span>" for one in cautions)
        self.value = (
            f'<div tabindex="0" role="group" aria-label="{escape(self._label)}"{doubt}>'
            f'<span class="afbf-stat-label">{escape(self._label)}</span>'
            f'<span class="afbf-stat-value"{style}>{escape(figure or "–")}'
            f"<small>{escape(unit)}</small>{mark_html(cautions)}</span>"
            f'<span class="afbf-stat-detail">{escape(under)}</span>'
            f'<span class="afbf-help" role="tooltip">{said}{escape(self._help)}</span></div>'
        )
