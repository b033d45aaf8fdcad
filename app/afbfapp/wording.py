"""How warnings are written, on every page and in every report."""

from __future__ import annotations

from collections.abc import Iterable
from html import escape


def cautions_html(warnings: Iterable[str]) -> str:
    return "".join(f'<p class="afbf-caution">{escape(warning)}</p>' for warning in warnings)
