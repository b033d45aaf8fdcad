"""How a result looks in a notebook: its finding, warnings, figures and tables."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import singledispatch
from html import escape
from typing import TYPE_CHECKING, Any

from afbfcore.charts import AnyChart
from afbfcore.display.entries import STANDARD_ERROR, Entry, entries_frame
from afbfcore.display.tables import Cell, Table
from afbfcore.errors import Caution, Note

if TYPE_CHECKING:
    from pandas import DataFrame

# It sets no colour of text, so that it suits a light theme and a dark one.
_STYLE = """<style>
.afbf-shown{max-width:52em;line-height:1.4}
div.afbf-shown p,div.afbf-shown details{margin:.45em 0;padding:0}
div.afbf-shown table.afbf-table{width:auto;table-layout:auto;margin:.3em 0;border-collapse:collapse}
div.afbf-shown .afbf-table td,div.afbf-shown .afbf-table th{text-align:left;padding:.2em .8em}
.afbf-shown small{opacity:.75}.afbf-shown td small{white-space:nowrap}
.afbf-shown summary{cursor:pointer;display:list-item}
.afbf-shown .afbf-wide{overflow-x:auto}
div.afbf-shown p.afbf-said{border-left:3px solid #a9b2bd;padding-left:.6em}
div.afbf-shown p.afbf-warned{border-color:#f0b429}
</style>"""


@dataclass(frozen=True)
class View:
    """A result's ``entries`` and ``tables`` are in sight; ``more`` and ``facts`` are folded."""

    title: str
    finding: str = ""
    entries: Sequence[Entry] = ()
    tables: Sequence[Table] = ()
    more: Sequence[Entry] = ()
    facts: Mapping[str, str] = field(default_factory=dict)
    cautions: Sequence[Caution] = ()

    def html(self) -> str:
        parts = [_paragraph(f"<b>{escape(self.title)}.</b> {escape(self.finding)}")]
        for one in self._said():
            kind = "afbf-said" if isinstance(one, Note) else "afbf-said afbf-warned"
            parts.append(f'<p class="{kind}"><b>{_sign(one)}:</b> {escape(one)}</p>')
        parts += map(_table_html, [self._table(self.entries), *self.tables])
        facts = [[Cell(name), Cell(text)] for name, text in self.facts.items() if text]
        rest = _table_html(self._table(self.more)) + _table_html(Table("", ("", ""), facts))
        if rest and (self.entries or self.tables):
            rest = f"<details><summary>More</summary>{rest}</details>"
        # Those two classes keep a name with dollar signs from being taken for a formula.
        opening = '<div class="afbf-shown tex2jax_ignore mathjax_ignore">'
        return f"{_STYLE}{opening}{''.join(parts)}{rest}</div>"

    def text(self) -> str:
        """For a terminal: all but the tables and what is folded."""
        lines = [f"{self.title}. {self.finding}".strip()]
        for label, value, *spread in self._table(self.entries).rows:
            detail = f" ({spread[0].text})" if spread and spread[0].text else ""
            lines.append(f"  {label.text}: {value.text}{detail}")
        return "\n".join([*lines, *(f"{_sign(one)}: {one}" for one in self._said())])

    def _said(self) -> list[Caution]:
        return sorted(dict.fromkeys(self.cautions), key=lambda one: isinstance(one, Note))

    def _table(self, entries: Sequence[Entry]) -> Table:
        rows = [one.cells(self.cautions) for one in _in_best_unit(entries)]
        if not (spreads := [spread.text for *_, spread in rows if spread.text]):
            return Table("", ("", ""), [row[:2] for row in rows])
        is_mixed = any(text.endswith(STANDARD_ERROR) for text in spreads)
        return Table(
            "", ("", "Value", "Error, or 95 % interval" if is_mixed else "95 % interval"), rows
        )


@singledispatch
def view_of(result: Any) -> View:
    raise NotImplementedError(f"No view is registered for {type(result).__name__}.")


@singledispatch
def charts_of(result: Any) -> Sequence[AnyChart]:
    """The one that says most comes first."""
    raise NotImplementedError(f"No charts are registered for {type(result).__name__}.")


@singledispatch
def frame_of(result: Any) -> DataFrame:
    """Unless it has a table of its own, a row for each figure of its view."""
    view = view_of(result)
    return entries_frame([*view.entries, *view.more], view.cautions)


def cautions_of(result: Any) -> tuple[Caution, ...]:
    return *result.warnings, *getattr(result, "notes", ())


def _in_best_unit(entries: Iterable[Entry]) -> Iterator[Entry]:
    known = {one.quantity.column: one for one in entries if one.is_known}
    return (one for column, one in known.items() if f"{column}_mm" not in known)


def _sign(caution: Caution) -> str:
    return "Note" if isinstance(caution, Note) else "⚠ Warning"


def _paragraph(markup: str) -> str:
    return f"<p>{markup}</p>"


def _table_html(table: Table) -> str:
    if not table.rows:
        return ""
    title = table.title and _paragraph(f"<b>{escape(table.title)}</b>")
    key = table.key and _paragraph(f"<small>{escape(table.key)}</small>")
    return f'{title}<div class="afbf-wide">{table.bare_html()}</div>{key}'
