"""A table for people to read."""

from __future__ import annotations

from collections.abc import Sequence
from html import escape
from typing import NamedTuple


class Cell(NamedTuple):
    """A figure, its interval or other detail, and the warnings that mark it."""

    text: str
    detail: str = ""
    warnings: Sequence[str] = ()

    def html(self) -> str:
        said = escape(" ".join(self.warnings))
        mark = f' <span title="{said}" aria-label="{said}">⚠</span>' if said else ""
        detail = f" <small>{escape(self.detail)}</small>" if self.detail else ""
        return f"<td>{escape(self.text or '–')}{detail}{mark}</td>"


class Table(NamedTuple):
    """A row of one cell is a subheading. The ``key`` stands under it."""

    title: str
    header: Sequence[str]
    rows: Sequence[Sequence[Cell]]
    key: str = ""

    def html(self) -> str:
        """With its title and key, for a page or a report."""
        if not self.rows:
            return ""
        return (
            f'<section class="afbf-result"><h3>{escape(self.title)}</h3>{self.bare_html()}'
            f"<p>{escape(self.key)}</p></section>"
        )

    def bare_html(self) -> str:
        def line(cells: Sequence[Cell]) -> str:
            if len(cells) == 1:
                return f'<tr><th colspan="{len(self.header)}">{escape(cells[0].text)}</th></tr>'
            return f"<tr>{''.join(cell.html() for cell in cells)}</tr>"

        head = "".join(f"<th>{escape(name)}</th>" for name in self.header)
        body = "".join(map(line, self.rows))
        head = f"<thead><tr>{head}</tr></thead>" if any(self.header) else ""
        return f'<table class="afbf-table">{head}{body}</table>'
