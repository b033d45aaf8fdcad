"""Rows that an earlier version of AFBF Studio made. A run keeps them, and says so."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Iterable

from afbfcore._version import __version__
from afbfcore.errors import Caution

SOFTWARE = f"AFBF Studio {__version__}"
UNSIGNED = "AFBF Studio 0.1.0"
"""The one version whose journals did not name the maker of each row."""


def is_readable(version: str) -> bool:
    """Whether it names this version or an earlier one."""

    def numbers(text: str) -> list[int]:
        return list(map(int, re.findall(r"\d+", text)))

    return [] < numbers(version) <= numbers(__version__)


def version_warnings(makers: Iterable[str]) -> list[Caution]:
    """From each row's "software"."""
    others = Counter(maker for maker in makers if maker and maker != SOFTWARE)
    return [
        Caution(
            f"{count:,} {'row comes' if count == 1 else 'rows come'} from {maker}, whose "
            f"estimates differ from those of {__version__}.",
            "other-version",
        )
        for maker, count in others.items()
    ]
