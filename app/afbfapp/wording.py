"""How numbers and doubts are written, on every page and in every report."""

from __future__ import annotations

from collections.abc import Iterable
from html import escape


def signed(value: float, spec: str = "") -> str:
    """`format`, with a true minus sign."""
    return format(value, spec).replace("-", "−")


def cautions_html(warnings: Iterable[str]) -> str:
    return "".join(f'<p class="afbf-caution">{escape(warning)}</p>' for warning in warnings)
