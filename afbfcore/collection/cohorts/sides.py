"""Left breasts against right ones, as in Escande and Richard (2024)."""

from __future__ import annotations

from collections import Counter
from dataclasses import dataclass, field

import numpy as np
from scipy import special

from afbfcore._shown import Tabled
from afbfcore._types import BoolArray, FloatArray, IntArray
from afbfcore.collection.batches.moving import MOVED
from afbfcore.collection.batches.results import Results, table_warnings
from afbfcore.collection.batches.rows import measured_rows, numbers, words
from afbfcore.collection.batches.settings import DEFAULT_SIZE
from afbfcore.errors import Caution, InputError, Note
from afbfcore.io.mammogram_kinds import KIND, PLAIN, counted_kinds, mixed_kinds

SIDES = ("left", "right")
STUDY_STEPS = 16
_FEWEST_PAIRS = 3
_OTHER_REGIONS = {
    "lesion": "squares about lesions",
    "given": "regions from the table",
    "nipple": "squares behind the nipple",
    "random": "squares at random",
    "tile": "tiles",
    "whole": "whole images",
    "tissue": "whole breasts",
    "mask": "masked regions",
}


@dataclass(frozen=True, eq=False)
class SideComparison(Tabled):
    """One feature by side. Each breast counts once: the mean of its regions."""

    left: FloatArray = field(repr=False)
    """One value for each left breast."""
    right: FloatArray = field(repr=False)
    """One value for each right breast."""
    pairs: FloatArray = field(repr=False)
    """The left and the right value of each patient who has both, in the views that both have."""
    pair_rows: IntArray = field(repr=False)
    """A row of the table for each of those values."""
    difference: tuple[float, float, float] | None
    """The mean of left less right within a patient, then its 95 % interval. It needs 3 pairs."""
    correlation: float | None
    """Pearson's, between the two sides of the `pairs`."""
    warnings: tuple[Caution, ...] = ()
    _feature: str = field(default="", repr=False)


def compare_sides(results: Results, feature: str = "hurst_index") -> SideComparison:
    """One feature in left breasts and in right ones, with Student's interval for their difference.

    Parameters
    ----------
    results, feature
        A run's table, and the column to compare. A row with no patient counts its file as one
        breast, and is paired with none. Of several kinds of mammogram, only the commonest that both
        sides have takes part, and a warning counts the others.

    Returns
    -------
    SideComparison

    Examples
    --------
    >>> import pandas as pd
    >>> from afbfcore.collection import BatchSettings
    >>> table = pd.DataFrame({"patient": list("aabbcc"), "side": ["left", "right"] * 3})
    >>> table = table.assign(file="", view="", error="", hurst_index=[4, 3, 6, 4, 8, 5])
    >>> compare_sides(Results(table, BatchSettings())).difference[0]
    2.0

    References
    ----------
    The study of mammograms in the paper under `fit_variogram` (Escande and Richard, 2024).
    """
    import pandas as pd

    table, rows = results.table, measured_rows(results, feature)
    cells = {name: words(table, name)[rows] for name in ("patient", "side", "view", "file", KIND)}
    regions = pd.DataFrame(cells | {"value": numbers(table, feature)[rows], "row": rows})
    regions = regions[regions["side"].isin(SIDES)]
    if set(regions["side"]) != set(SIDES):
        raise InputError(
            "This study needs both left and right breasts. The side comes from DICOM headers, "
            'or from a column "side" in a table of files.'
        )
    is_kept, of_kinds = _of_one_kind(regions[KIND].to_numpy(), regions["side"].to_numpy())
    regions = regions[is_kept]
    owner = regions["patient"].where(regions["patient"] != "", "\0" + regions["file"])
    breasts = regions.groupby(["side", owner])["value"].mean()

    views = (
        regions[regions["patient"] != ""]
        .groupby(["patient", "view", KIND, "side"])
        .agg({"value": "mean", "row": "first"})
        .unstack()
        .reindex(columns=pd.MultiIndex.from_product([["value", "row"], SIDES]))
        .dropna()
    )
    pairs = views["value"].groupby(level="patient").mean().to_numpy()
    pair_rows = views["row"].groupby(level="patient").first().to_numpy(dtype=int)
    difference = correlation = None
    if len(pairs) >= _FEWEST_PAIRS:
        gaps = pairs[:, 0] - pairs[:, 1]
        margin = special.stdtrit(len(gaps) - 1, 0.975) * gaps.std(ddof=1) / np.sqrt(len(gaps))
        difference = float(gaps.mean()), float(gaps.mean() - margin), float(gaps.mean() + margin)
        correlation = float(np.corrcoef(pairs.T)[0, 1]) if np.ptp(pairs, axis=0).all() else None
    left, right = (breasts[side].to_numpy() for side in SIDES)
    warnings = (*table_warnings(results), *of_kinds)
    return SideComparison(left, right, pairs, pair_rows, difference, correlation, warnings, feature)


def _of_one_kind(kinds: np.ndarray, sides: np.ndarray) -> tuple[BoolArray, list[Caution]]:
    """Which rows to keep. A diagnostic view is of the side in doubt, so it would bias that side."""
    counts = Counter(kinds)
    shared = set.intersection(*(set(kinds[sides == side]) for side in SIDES))
    if len(counts) < 2 or not shared:
        apart = "No kind has both sides, so none is paired."
        return np.ones(len(kinds), bool), mixed_kinds(kinds.tolist(), apart)
    usual = max(sorted(shared), key=lambda kind: (counts[kind], kind == PLAIN))
    is_kept = kinds == usual
    text = (
        f"Only one kind of mammogram is compared: {counted_kinds(kinds[is_kept])}. "
        f"The regions of other kinds are left out: {counted_kinds(kinds[~is_kept])}."
    )
    return is_kept, [Caution(text, "mixed-kinds")]


def departures(results: Results) -> list[Caution]:
    """How the rows that `compare_sides` uses differ from those of the published study."""
    table = results.table
    is_used = (table["error"] == "") & ~results.excluded
    rows = np.flatnonzero(is_used & np.isin(words(table, "side"), SIDES))
    is_kept, found = _of_one_kind(*(words(table, name)[rows] for name in (KIND, "side")))
    rows = rows[is_kept]
    moved = rows[words(table, "region")[rows] == MOVED]
    rows = np.setdiff1d(rows, moved)
    kinds, widths = words(table, "region")[rows], numbers(table, "width")[rows]
    size, size_mm = results.settings.size or DEFAULT_SIZE, results.settings.size_mm
    others = Counter(
        f"densest squares of {f'{size_mm:g} mm' if size_mm else f'{size} pixels'}"
        if kind == "densest"
        else _OTHER_REGIONS.get(kind, "other regions")
        for kind in kinds
        if kind != "densest" or size != DEFAULT_SIZE or size_mm
    )
    if others:
        listed = ", ".join(f"{what} ({count:,})" for what, count in others.most_common())
        text = (
            f"The published study takes the densest square of {DEFAULT_SIZE} pixels in each "
            f"breast. These rows hold {listed}."
        )
        found.append(Caution(text, "other-regions"))
    elif (smaller := widths[widths < size]).size:
        text = (
            f"In {smaller.size:,} of the {len(rows):,} images no square of {size} pixels fits, so "
            f"theirs are smaller, down to {smaller.min():.0f}. The figures depend on the size."
        )
        found.append(Caution(text, "smaller"))
    if (steps := results.settings.analysis.steps) != STUDY_STEPS:
        text = (
            f"The index and the range depend on the steps: {steps} here, "
            f"and {STUDY_STEPS} in the published study."
        )
        found.append(Caution(text, "other-steps"))
    if len(moved):
        found.append(Note(f"Regions that were moved by hand: {len(moved):,}.", "moved-rows"))
    return found
