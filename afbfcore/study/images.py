"""A scan made ready to measure: its pixels, its mask and its spacing."""

from __future__ import annotations

import contextlib
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, Literal, Self, TypeAlias, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from afbfcore._types import BoolArray, FloatArray, Progress, Spacing
from afbfcore.errors import Caution, InputError, Note
from afbfcore.estimation import Scanner, Settings, estimate_acquisition
from afbfcore.estimation.illumination.flat_field import FlatSource, as_flat_field
from afbfcore.io import Scan, mask_for
from afbfcore.io.scan import known_pixels
from afbfcore.mammography import (
    DOUBTFUL_MUSCLE,
    GUESSED,
    NO_MUSCLE,
    Anatomy,
    looks_like_mammogram,
    tissue_mask,
)
from afbfcore.model.checks import boolean_mask
from afbfcore.outline import Outline
from afbfcore.schema import Number, Numbers
from afbfcore.study.lighting import Lighting

MaskSource: TypeAlias = Literal["auto", "tissue", "none"] | Path | ArrayLike
"""A file or an array; or the tissue, which "auto" finds only in a mammogram."""

TYPED_IN = "typed in"
"""The source of a spacing that the user gave."""

SPACING = Numbers(
    "Pixel size",
    (
        Number("Pixel height", unit="mm", noun="The spacing of the rows", above=0),
        Number("Pixel width", unit="mm", noun="The spacing of the columns", above=0),
    ),
    unit="mm",
    help="In place of what the file says. With it, scales are also given in mm",
    group="Lengths",
    noun="The spacing",
    automatic=None,
    one_for_all=True,
)

_GUESS = Note("It is a guess that this is a mammogram, so uneven light is left as it is.", GUESSED)
_GUESSED_MASK = Note(
    "It is a guess that this is a mammogram. Only what looks like a breast is analysed. "
    "If it is none, turn its mask off; in a batch, take the whole image.",
    GUESSED,
)


@dataclass(frozen=True, eq=False, kw_only=True)
class MaskedImage:
    """All that a measurement takes from an image.

    Attributes
    ----------
    pixels
        NaN where the file has no value, so that no mask can bring padding into an estimate. None
        if a study only refers to the file, or the file was not found.
    frame, frames
        Which slice this is, of how many.
    spacing_source, mammogram_kind
        As a `Scan` has them.
    mask, use_mask
        True where a pixel may be used; and whether that is applied.
    automatic_mask
        Whether the mask is the tissue as it was found, unedited, and so is only for these pixels.
    mask_frame
        The slice that the mask was made on, once it has been carried to another.
    is_guess
        Whether only its look made it a mammogram.
    mirrored
        Shown and analysed flipped from left to right, for comparison with the other side.
    lighting
        Its lamp, its flat field, and whether it is flattened.
    """

    pixels: FloatArray | None = None
    frame: int = 0
    frames: int = 1
    spacing: Spacing | None = None
    mask: BoolArray | None = None
    use_mask: bool = True
    automatic_mask: bool = False
    mirrored: bool = False
    is_mammogram: bool = False
    warnings: tuple[Caution, ...] = ()
    lighting: Lighting = field(default_factory=Lighting)
    spacing_source: str | None = None
    mammogram_kind: str = ""
    mask_frame: int | None = None
    is_guess: bool = False

    @property
    def cautions(self) -> tuple[Caution, ...]:
        """What was said of its file and its mask, and what follows from how it stands now."""
        said = list(self.warnings)
        if self.use_mask and self.mask_frame not in (None, self.frame):
            said.append(Caution(f"The mask was made on slice {self.mask_frame}.", "mask-kept"))
        if self.is_guess:
            said.append(_GUESSED_MASK if self._has_guessed_mask else _GUESS)
        return tuple(said)

    @property
    def _has_guessed_mask(self) -> bool:
        return self.is_guess and self.automatic_mask and self.use_mask

    @property
    def own_mask(self) -> BoolArray | None:
        """Its mask, if the user drew, edited or opened that."""
        return None if self.automatic_mask else self.mask

    @property
    def applied_mask(self) -> BoolArray | None:
        return self.mask if self.use_mask else None

    def require_pixels(self) -> FloatArray:
        if self.pixels is None:
            raise InputError("The pixels of this image are missing. Point to its file.")
        return self.pixels

    def usable(self) -> BoolArray:
        """The pixels that have a value, and that the mask leaves."""
        known = np.isfinite(self.require_pixels())
        return known if self.applied_mask is None else known & self.applied_mask

    def with_mask(
        self, mask: BoolArray | None, *, automatic: bool = False, said: tuple[Caution, ...] = ()
    ) -> Self:
        """What was ``said`` of the earlier mask goes with it."""
        kept = tuple(one for one in self.warnings if not _is_about_mask(one))
        image = replace(self, mask=mask, mask_frame=None, warnings=kept + said)
        return replace(image, use_mask=True, automatic_mask=automatic)

    def with_mask_of(self, other: MaskedImage) -> Self:
        """With all that is known and said of that mask."""
        said = tuple(filter(_is_about_mask, other.warnings))
        image = self.with_mask(other.mask, automatic=other.automatic_mask, said=said)
        return replace(image, use_mask=other.use_mask, mask_frame=other.mask_frame)

    def as_mammogram(self, is_mammogram: bool) -> Self:
        """On someone's word, which ends a guess. What is no mammogram has no tissue mask."""
        image = self.with_mask(None) if self.automatic_mask and not is_mammogram else self
        return replace(image, is_mammogram=is_mammogram, is_guess=False)

    @contextlib.contextmanager
    def admitting_guess(self) -> Iterator[None]:
        """A refusal under a mask that was only guessed says so, for that may be its true cause."""
        try:
            yield
        except InputError as error:
            if not self._has_guessed_mask:
                raise
            raise InputError(f"{error} {_GUESSED_MASK}") from None

    def taken_like(self, other: MaskedImage) -> Self:
        """A mammogram or none, and as surely, as another slice or copy of it."""
        return replace(self.as_mammogram(other.is_mammogram), is_guess=other.is_guess)

    def with_lighting(self, **changes: Any) -> Self:
        """A ``light`` is given as the image is shown."""
        shown = replace(self.lighting.mirrored(self.mirrored), **changes)
        return replace(self, lighting=shown.mirrored(self.mirrored))

    def with_flat_field(self, source: FlatSource | None) -> Self:
        flat = None if source is None else as_flat_field(source, self.require_pixels().shape)
        return self.with_lighting(flat_field=flat)

    def corrected(self, rows: slice = slice(None), columns: slice = slice(None)) -> FloatArray:
        """These pixels, divided by the flat field if there is one."""
        pixels, flat = self.require_pixels()[rows, columns], self.lighting.flat_field
        return pixels / flat.gain(rows, columns) if flat else pixels

    def require_mammogram(self, part: str) -> FloatArray:
        if not self.is_mammogram:
            raise InputError(f"This image is not taken for a mammogram, so it has no {part}.")
        return self.require_pixels()

    def measure_acquisition(self, progress: Progress | None = None) -> Scanner:
        """From all that the mask leaves, and as the file has it: never mirrored."""
        found = estimate_acquisition(
            self.corrected(), mask=self.usable(), spacing=self.spacing, progress=progress
        )
        return Scanner(found, self.spacing)

    def suited(self, settings: Settings) -> Settings:
        """A study's settings as they hold for this image, which may be from another scanner."""
        settings = self.lighting.mirrored(self.mirrored).laid_over(settings)
        scanner = settings.acquisition
        if scanner and not scanner._suits(self.spacing):
            return replace(settings, acquisition=None)
        if scanner and self.mirrored:
            return replace(settings, acquisition=scanner._mirrored())
        return settings

    def cut(self, outline: Outline, *, as_recorded: bool = False) -> tuple[FloatArray, BoolArray]:
        """The pixels of a region's box as they are shown, and which of them to use.

        They are divided by the flat field, unless they are wanted ``as_recorded``.
        """
        pixels, inside = outline.cut(self.require_pixels(), self.applied_mask)
        if self.lighting.flat_field and not as_recorded:
            pixels = self.corrected(*outline.box.slices(self.require_pixels().shape))
        if inside is not None and not inside.any():
            raise InputError(
                "The region is empty: it lies wholly outside the mask. "
                "Move it, or turn the mask off."
            )
        used = np.isfinite(pixels) if inside is None else np.isfinite(pixels) & inside
        return (pixels[:, ::-1], used[:, ::-1]) if self.mirrored else (pixels, used)


def _is_about_mask(caution: Caution) -> bool:
    code = caution.code
    return code in (DOUBTFUL_MUSCLE.code, NO_MUSCLE.code) or code.startswith("mask-")


def prepare(
    scan: Scan,
    *,
    mask: MaskSource = "auto",
    label: int | None = None,
    spacing: Spacing | None = None,
    spacing_source: str = TYPED_IN,
) -> MaskedImage:
    """A scan under a mask, or under one ``label`` of a mask's file. ``spacing`` replaces its own.

    A scan is a mammogram by its header or, where that is silent, by its look, which is a guess;
    or if its tissue is asked for.
    """
    pixels, known = known_pixels(scan), scan.is_mammogram
    is_tissue = isinstance(mask, str) and mask == "tissue"
    is_mammogram = is_tissue or (looks_like_mammogram(pixels) if known is None else known)
    is_own = spacing is None or bool(scan.spacing and np.allclose(spacing, scan.spacing, 1e-9, 0))
    image = MaskedImage(
        pixels=pixels,
        frame=scan.frame,
        frames=scan.frames,
        spacing=spacing or scan.spacing,
        is_mammogram=bool(is_mammogram),
        is_guess=bool(is_mammogram) and known is None and not is_tissue,
        warnings=scan.warnings,
        spacing_source=scan.spacing_source if is_own else spacing_source,
        mammogram_kind=scan.mammogram_kind,
    )
    if isinstance(mask, Path):
        marked, said = mask_for(scan, mask, label=label)
        return image.with_mask(marked, said=said)
    if not isinstance(mask, str):
        return image.with_mask(boolean_mask(mask, pixels.shape))
    is_masked = is_mammogram and mask != "none"
    return image.with_mask(tissue_mask(pixels), automatic=True) if is_masked else image


Image = TypeVar("Image", bound=MaskedImage)


def without_muscle(image: Image) -> Image:
    """A mammogram with the pectoral muscle taken out of the mask that it applies.

    Its warnings say so if no muscle was found, or if the edge is doubtful.
    """
    anatomy = Anatomy(image.require_mammogram("pectoral muscle"))
    masked = image.with_mask(image.usable() & ~anatomy.muscle_mask())
    return replace(masked, warnings=masked.warnings + anatomy.about_muscle())
