"""What may be amiss with the rows of a study."""

from __future__ import annotations

import contextlib

import numpy as np

from afbfcore._types import IntArray
from afbfcore.charts import counted, signed
from afbfcore.collection.batches import MOVED
from afbfcore.collection.batches import rows as cells
from afbfcore.collection.batches.results import table_warnings
from afbfcore.collection.statistics.agreement import Repeats
from afbfcore.collection.statistics.arrays import numbered
from afbfcore.collection.statistics.cohort import FACES, IN_BREAST, IN_PICTURE, Cohort, title_of
from afbfcore.collection.statistics.design import Design
from afbfcore.collection.statistics.wording import POOR_ICC
from afbfcore.errors import Caution, InputError, Note
from afbfcore.io.mammogram_kinds import KIND
from afbfcore.quantities import COMPARATORS, QUANTITIES
from afbfcore.region import Box

_FEW_UNKNOWN = 0.05
_SMALL_SIDE = 128
_FEWEST_REPEATED = 5


def of_table(cohort: Cohort, *told_apart: str | None) -> list[Caution]:
    """What is amiss with the table as a whole, for a study that has some columns in its model."""
    found = [] if KIND in told_apart else cells.kind_warnings(cohort.table)
    if cohort.results is None:
        return found
    found = table_warnings(cohort.results) + found
    with contextlib.suppress(InputError):  # meshes have no size
        usual, mixed = cells.shared_conditions(cohort.results, cohort.rows)
        text = (
            f"Regions of {min(usual.shape)} pixels give noisy figures, and miss the coarser "
            "texture. Larger ones may part the groups better, and repeat better."
        )
        found += [*mixed, Note(text, "small")] if min(usual.shape) < _SMALL_SIDE else mixed
    if len(kinds := set(cohort.words_if_any("region").tolist()) - {MOVED, ""}) > 1:
        text = (
            f"The regions were placed in different ways ({', '.join(sorted(kinds))}), and that "
            "alone may set them apart."
        )
        found.append(Caution(text, "mixed-regions"))
    return found


def of_overlaps(cohort: Cohort, rows: IntArray) -> list[Caution]:
    """Regions that share pixels agree for that reason alone."""
    if not all(map(cohort.is_numeric, Box._fields)):
        return []
    left, top, width, height = (cohort.numbers(side)[rows] for side in Box._fields)
    images = numbered(*(cohort.words_if_any(name)[rows] for name in ("file", "frame")))
    count = 0
    for own in np.split(np.argsort(images, kind="stable"), np.bincount(images).cumsum()[:-1]):
        for place, row in enumerate(own[1:], 1):
            shared = np.ones(place)
            for start, length in (left, width), (top, height):
                ends = np.minimum((start + length)[own[:place]], start[row] + length[row])
                shared *= (ends - np.maximum(start[own[:place]], start[row])).clip(0)
            count += shared.max() > 0
    text = f"Regions that overlap another of their image: {count:,}. That raises the agreement."
    return [Caution(text, "overlap")] if count else []


def of_bands(cohort: Cohort) -> list[Caution]:
    """Rows of an earlier version do not say which way their breast faces."""
    sides, is_known = cohort.words_if_any("side"), cohort.words_if_any(FACES) != ""
    is_older = is_known.any() or not cohort.has(FACES)
    unknown = np.isin(sides, ["left", "right"]) & ~is_known
    is_mixed = {"left", "right"} <= set(sides.tolist()) and unknown.mean() > _FEW_UNKNOWN
    text = (
        f"Which way the breast faces is unknown in {counted(unknown.sum(), 'row')}, so the polar "
        "bands pool mirror images. Compute the rows again to mend that."
    )
    return [Caution(text, "no-facing")] if is_older and is_mixed and cohort.has("hurst_1") else []


def of_quantity(cohort: Cohort, quantity: str, rows: IntArray) -> list[Caution]:
    """What is amiss with one column in these rows."""
    found, about = [], (quantity,)
    if quantity in QUANTITIES and quantity not in COMPARATORS:
        warned = cohort.words_if_any("warning_columns")[rows]
        if count := sum(QUANTITIES[quantity].is_among(cell.split()) for cell in warned):
            text = (
                f"{title_of(quantity)} has a warning in {count:,} of the {len(rows):,} "
                "regions. They take part unless they are excluded."
            )
            found.append(Caution(text, "warned-rows", about))
    ways = set(cohort.words_if_any(FACES if cohort.has(FACES) else "side")[rows].tolist())
    if quantity == IN_PICTURE and len(ways - {""}) > 1:
        text = (
            "Left and right breasts are mirror images, so their orientations in the picture "
            f"do not pool. Use {title_of(IN_BREAST)} ({IN_BREAST})."
        )
        found.append(Caution(text, "mirrored", about))
    return found


def of_design(design: Design) -> list[Caution]:
    question, about = design.question, (design.quantity,)
    found = of_quantity(question.cohort, design.quantity, design.rows)
    lacking = np.isfinite(question.places) | (question.cohort.words(question.by) == "")
    if count := int(lacking.sum()) - len(design.rows):
        needs = " or ".join(map(title_of, [design.quantity, question.by, *question.covariates]))
        text = (
            f"{counted(count, 'region')} with no {needs} {'is' if count == 1 else 'are'} left out."
        )
        found.append(Caution(text, "missing", about))
    return found + _poor_repeatability(design)


def _poor_repeatability(design: Design) -> list[Caution]:
    """Judged within an image if images have several regions, and else within a subject."""
    files = design.question.cohort.words_if_any("file")[design.rows]
    within = {"image": numbered(design.units, files)} if (files != "").all() else {}
    for name, owners in (within | {"subject": design.units}).items():
        is_repeated = np.bincount(owners) > 1
        if is_repeated.sum() < _FEWEST_REPEATED:
            continue
        rows = np.flatnonzero(is_repeated[owners])
        if not np.ptp(design.values[rows]):
            break
        icc = Repeats(design.values[rows], numbered(owners[rows]), design.axial).icc()[0]
        text = (
            f"{design.title} repeats poorly within one {name} (ICC {signed(icc, '.2f')}): "
            "a single region says little about its subject."
        )
        return [Caution(text, "poor-repeatability", (design.quantity,))] if icc < POOR_ICC else []
    return []
