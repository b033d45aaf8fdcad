"""What the studies take from a table of results: its sound rows, and how they were measured."""

from __future__ import annotations

import re
from collections.abc import Callable
from dataclasses import replace
from functools import lru_cache
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from afbfcore._kept import kept
from afbfcore._types import BoolArray, FloatArray, IntArray, Spacing
from afbfcore.collection.batches.cells import BLANKS
from afbfcore.collection.batches.entries import Entry, Resolve
from afbfcore.collection.batches.lighting import lighting_of, settings_for
from afbfcore.collection.batches.opening import image_of, open_entry
from afbfcore.collection.batches.results import Results
from afbfcore.collection.conditions import SAME_LIGHT, SAME_SIDE, SAME_SPACING, Conditions, Patch
from afbfcore.errors import Caution, InputError
from afbfcore.estimation import Settings
from afbfcore.io import read_image
from afbfcore.io.mammogram_kinds import KIND, PLAIN, mixed_kinds
from afbfcore.io.scan import known_pixels, same_spacing
from afbfcore.io.tables import folded
from afbfcore.io.text import parse_number
from afbfcore.mammography import GUESSED
from afbfcore.outline import Outline
from afbfcore.region import Box
from afbfcore.study import MaskedImage
from afbfcore.study.resampling import at_spacing
from afbfcore.surfaces import SurfaceSettings

if TYPE_CHECKING:
    from pandas import DataFrame

SUBFOLDER = "subfolder"
"""Stands for the folder that each file lies in, unless a column has this name."""

# A table from which these were deleted still serves: they count as unknown.
_OPTIONAL = (
    *("patient", "side", "view", "region", "mask", "mask_label", "frame", "warning_codes"),
    *(
        KIND,
        "spacing_source",
        "warning_columns",
        "note_codes",
        "breast_faces",
        "light_degrees",
        "warnings",
        "spacing_row",
        "spacing_column",
        "file_spacing_row",
        "file_spacing_column",
        *Box._fields,
    ),
)


def measured_rows(results: Results, *columns: str) -> IntArray:
    """The positions of the rows with no error, no exclusion, and a number in these columns."""
    table = results.table
    sound = (table["error"] == "").to_numpy()
    if not sound.any():
        raise InputError(f"No region could be analysed. The first: {table['error'].iloc[0]}")
    if not (sound := sound & ~results.excluded).any():
        raise InputError("Every row that was analysed is excluded. Include some again.")
    for column in columns:
        sound = sound & np.isfinite(numbers(table, column))
    if not sound.any():
        raise InputError(f"No row has all of {', '.join(columns)}.")
    return np.flatnonzero(sound)


def find_column(table: DataFrame, name: str) -> str | None:
    """The table's own spelling of a heading."""
    if name in table:
        return name
    return _by_folded_name(tuple(table.columns.tolist())).get(folded(name))


@kept
def _by_folded_name(columns: tuple[str, ...]) -> dict[str, str]:
    return {folded(column): column for column in reversed(columns)}


def numbers(table: DataFrame, name: str) -> FloatArray:
    column = _column(table, name)
    if column.dtype.kind not in "iufb":
        raise InputError(f'The column "{name}" must hold numbers.')
    return column.to_numpy(dtype=float)


def words(table: DataFrame, name: str) -> np.ndarray:
    """A column as text, with "" for what is missing."""
    if name == SUBFOLDER and not find_column(table, name):
        return np.array([["", *re.split(r"[/\\]", file)][-2] for file in table["file"]], object)
    column = _column(table, name)
    if column.dtype.kind == "f":
        cells = np.array([f"{value:.15g}" if value == value else "" for value in column], object)
    else:
        texts = column.astype(str).to_numpy(dtype=object)
        cells = np.array([str(text).strip() for text in texts], object)
        cells[np.asarray(column.array.isna())] = ""
    # Beside other kinds of mammogram, plain views are a kind too, and not a gap.
    return np.where(cells == "", PLAIN, cells) if name == KIND and any(cells) else cells


def kind_warnings(table: DataFrame, rows: IntArray | slice = slice(None)) -> list[Caution]:
    """For whatever pools these rows."""
    remedy = f'Exclude the others, or tell them apart by the column "{KIND}".'
    return mixed_kinds(words(table, KIND)[rows].tolist(), remedy)


def box_of(results: Results, row: int) -> Box | None:
    sides = [numbers(results.table, side)[row] for side in Box._fields]
    return Box(*map(int, sides)) if all(np.isfinite(side) for side in sides) else None


def frame_of(results: Results, row: int) -> int:
    frame = numbers(results.table, "frame")[row]
    return int(frame) if frame > 0 else 0


def spacing_of(results: Results, row: int, name: str = "spacing") -> Spacing | None:
    down, across = (numbers(results.table, f"{name}_{way}")[row] for way in ("row", "column"))
    return (float(down), float(across)) if down > 0 and across > 0 else None


def is_of_mias(table: DataFrame) -> bool:
    """Whether it has the columns that mini-MIAS's list gives."""
    return {"label", "severity", "tissue", "radius"}.issubset(table)


def entry_of(results: Results, row: int, resolve: Resolve) -> Entry:
    """What the batch knew of a row's image, as far as the table tells."""
    table = results.table.iloc[row : row + 1]
    mask, label, faces = (words(table, name)[0] for name in ("mask", "mask_label", "breast_faces"))
    number = parse_number(label)
    spacing = "file_spacing" if results.settings.common_spacing else "spacing"
    was_known = faces and GUESSED not in words(table, "note_codes")[0].split()
    return Entry(
        table["file"].iloc[0],
        resolve(results.path_of(row)),
        mask=resolve(results._find(row, mask)) if mask and mask.lower() not in BLANKS else None,
        mask_label=None if number is None else int(number),
        frame=frame_of(results, row) if words(table, "frame")[0] else None,
        spacing=spacing_of(results, row, spacing),
        is_mammogram=True if was_known or is_of_mias(table) else None,
        **lighting_of(results, row, resolve),
    )


def settings_of(results: Results, row: int, resolve: Resolve) -> Settings:
    """With the row's own lamp."""
    return settings_for(entry_of(results, row, resolve), results.settings)


def surface_settings(results: Results) -> SurfaceSettings:
    """Those of its meshes, with the break point as the end of the band."""
    settings = results.settings
    band = settings.band and settings._up_to_break(settings.band)
    return replace(settings._surface, band=band, break_point=None)


def flat_field_of(results: Results, row: int, resolve: Resolve) -> Path | None:
    return entry_of(results, row, resolve).flat_field


def measured_image(results: Results, row: int, resolve: Resolve) -> MaskedImage:
    """A row's image as the batch had it: under its mask, and at the common spacing."""
    return open_entry(entry_of(results, row, resolve), results.settings).image


def mask_of(results: Results, row: int, resolve: Callable[[Path], Path]) -> BoolArray | None:
    """The mask that a row was measured under. None if it was the one its image gets by default."""
    settings = results.settings
    is_own = settings.without_muscle or settings.region in ("whole", "tissue")
    if is_own or entry_of(results, row, resolve).mask:
        image = measured_image(results, row, resolve)
        return image.usable() if image.mask is None else image.mask
    return None


def resampled_image(
    results: Results, row: int, resolve: Callable[[Path], Path]
) -> MaskedImage | None:
    """The image that a row was measured on, if its pixels were not those of its file."""
    own, common = spacing_of(results, row, "file_spacing"), results.settings.common_spacing
    if not (own and common) or same_spacing(own, (common, common)):
        return None
    return measured_image(results, row, resolve)


def region_reader(
    results: Results, resolve: Callable[[Path], Path] | None = None
) -> Callable[[int], FloatArray]:
    """A function from a row to its pixels, NaN where the file has none. It keeps the last file."""
    last: dict[tuple[Path, int, Spacing | None], FloatArray] = {}
    common = results.settings.common_spacing

    def read(row: int) -> FloatArray:
        own = spacing_of(results, row, "file_spacing")
        path, frame, _ = key = results.path_of(row), frame_of(results, row), own
        if key not in last:
            last.clear()
            scan = read_image(resolve(path) if resolve else path, frame=frame)
            image = MaskedImage(pixels=known_pixels(scan), spacing=own)
            last[key] = (at_spacing(image, common) if own and common else image).require_pixels()
        box = box_of(results, row)
        return last[key][box.slices(last[key].shape)] if box else last[key]

    return read


def patch_reader(results: Results, resolve: Resolve) -> Callable[[int], Patch]:
    """A function from a row to the pixels and the mask that it was measured on.

    A mask that nobody asked for is left off, as it is from an unknown: a sheet with deep shadows
    can pass for a mammogram.
    """
    opened = lru_cache(1)(lambda entry: open_entry(entry, results.settings).image)

    def read(row: int) -> Patch:
        image = opened(image_of(entry_of(results, row, resolve)))
        if image.automatic_mask and results.settings.region != "tissue":
            image = image.with_mask(None)
        box = box_of(results, row) or Box(0, 0, *image.require_pixels().shape[::-1])
        return Patch(*image.cut(Outline(box)))

    return read


def _lamp_of(results: Results, rows: IntArray) -> tuple[Settings, float | None]:
    """The settings for a picture like these rows', and where their lamp stood if they agree."""
    settings = results.settings.analysis
    used = np.radians(numbers(results.table, "light_degrees")[rows])
    if not len(used := used[np.isfinite(used)]):
        return settings, None
    # A lamp that was found is known only up to half a turn.
    apart = (used - used[0] + np.pi / 2) % np.pi - np.pi / 2
    middle = np.median(apart)
    agree = len(used) > len(rows) / 2 and np.median(np.abs(apart - middle)) <= SAME_LIGHT / 2
    light = float(used[0] + middle) if agree and np.ptp(apart) < np.pi / 4 else None
    if settings.light is None:  # each row gave its own
        settings = replace(settings, light="auto" if light is None else light)
    return settings, light


def shared_conditions(
    results: Results, rows: IntArray, light: float | None = None
) -> tuple[Conditions, list[Caution]]:
    """The conditions of the typical row, and a warning for each way in which others differ."""
    table = results.table.iloc[rows]
    shapes = np.column_stack([numbers(table, "height"), numbers(table, "width")])
    if not np.isfinite(shapes).all():
        raise InputError('Every region needs its "width" and "height".')
    spacings = np.column_stack([numbers(table, "spacing_row"), numbers(table, "spacing_column")])
    shape, spacing = _commonest(shapes), _commonest(np.nan_to_num(spacings))
    settings, lamp = _lamp_of(results, rows)
    conditions = Conditions(
        (int(shape[0]), int(shape[1])),
        (spacing[0], spacing[1]) if spacing.all() else None,
        settings,
        lamp if light is None else light,
    )
    warnings = []
    for code, what, values, usual, tolerance, remedy in (
        ("mixed-spacing", "pixel size", spacings, spacing, SAME_SPACING, "Set a common spacing."),
        ("mixed-sizes", "size", shapes, shape, SAME_SIDE, "Measure regions of one size."),
    ):
        if odd := np.any(np.abs(np.nan_to_num(values) - usual) > tolerance * usual, axis=1).sum():
            text = (
                f"{odd} of the {len(rows)} regions {'differs' if odd == 1 else 'differ'} in {what} "
                f"from the usual ({conditions}), and that alone moves the estimates. {remedy}"
            )
            warnings.append(Caution(text, code))
    return conditions, warnings


def _commonest(pairs: FloatArray) -> FloatArray:
    """Of equally common pairs, the middle one."""
    distinct, counts = np.unique(pairs, axis=0, return_counts=True)
    tied = distinct[counts == counts.max()]
    return tied[len(tied) // 2]


def _column(table: DataFrame, name: str) -> Any:
    if (found := find_column(table, name)) is not None:
        return table[found]
    if name in _OPTIONAL:
        import pandas as pd

        return pd.Series(np.nan, table.index)
    raise InputError(f'The table has no column "{name}".')
