"""Rows that are left out of every study, each for a reason that stays in the table."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable
from typing import TYPE_CHECKING

import numpy as np

from afbfcore.errors import Caution, InputError, Note
from afbfcore.io.tables import folded
from afbfcore.io.text import is_missing

if TYPE_CHECKING:
    from pandas import DataFrame

EXCLUSION = "exclusion_reason"
"""The column that says why a row is left out of every study. It is empty if the row is not."""

_REASONS_NAMED = 5


def is_exclusion_column(name: object) -> bool:
    """By any spelling, such as "Exclusion reason"."""
    return isinstance(name, str) and folded(name) == folded(EXCLUSION)


def exclusion_reasons(table: DataFrame) -> np.ndarray:
    """Each row's reason, or "". A program's mark for an empty cell, such as NA, is none."""
    reasons = np.full(len(table), "", object)
    for name in filter(is_exclusion_column, table.columns):
        texts = table[name].astype(str).where(table[name].notna(), "").str.strip()
        texts = texts.where(~texts.isin(list(filter(is_missing, texts.unique()))), "")
        reasons = np.where(reasons == "", texts.to_numpy(object), reasons)
    return reasons


def checked_reason(reason: object) -> str:
    text = " ".join(reason.split()) if isinstance(reason, str) else ""
    if not text or is_missing(text):
        raise InputError('Give a reason in words for the exclusion, such as "artefact".')
    return text


def with_reasons(table: DataFrame, reasons: np.ndarray) -> DataFrame:
    """A copy with these in one column. A new one stands with the user's own, before "side"."""
    names = list(table.columns)
    own = list(filter(is_exclusion_column, names))
    table = table.drop(columns=own).copy()  # in few blocks, or pandas warns of the insertion
    place = next((names.index(name) for name in (*own, "side") if name in names), len(names))
    table.insert(place, own[0] if own else EXCLUSION, reasons.astype(str))
    return table


def exclusion_notes(reasons: Iterable[str]) -> list[Caution]:
    """From the reason of every row that a study could have used: how many it did not, and why."""
    counts = Counter(reasons)
    total = counts.total()
    del counts[""]
    if not (count := counts.total()):
        return []
    named = [f"{reason} ({times:,})" for reason, times in counts.most_common(_REASONS_NAMED)]
    if others := sum(times for _, times in counts.most_common()[_REASONS_NAMED:]):
        named.append(f"other reasons ({others:,})")
    verb = "is" if count == 1 else "are"
    return [
        Note(f"{count:,} of the {total:,} rows {verb} excluded: {', '.join(named)}.", "excluded")
    ]
