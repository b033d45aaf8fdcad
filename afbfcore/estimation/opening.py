"""What an estimator takes from a path or a `Scan`: pixels, mask, spacing and warnings."""

from __future__ import annotations

import os
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, TypeVar

from numpy.typing import ArrayLike

from afbfcore._types import Spacing
from afbfcore.errors import Caution, Note, warn_of, warnings_and_notes
from afbfcore.estimation.illumination.flat_field import FlatSource, as_flat_field
from afbfcore.estimation.inputs import check_spacing
from afbfcore.io import ImageLike, MaskLike, known_pixels, mask_in_file, scan_of
from afbfcore.mammography import GUESSED, looks_like_mammogram, tissue_mask
from afbfcore.model.checks import real_image
from afbfcore.outline import Outline
from afbfcore.region import Box
from afbfcore.schema import AUTOMATIC

if TYPE_CHECKING:
    from afbfcore.estimation.settings import Settings

MAMMOGRAM_BAND_MM = (1.0, 10.0)

Result = TypeVar("Result")

_GUESS = Note(
    "The picture was taken for a mammogram by its look, which is a guess, so a mammogram's mask "
    "and settings are the defaults. If it is none, pass its pixels instead.",
    GUESSED,
)


@dataclass(frozen=True, eq=False)
class Opened:
    """An estimator's first arguments. Of an array, they are as they were given."""

    pixels: ArrayLike
    mask: ArrayLike | None
    spacing: Spacing | None
    is_mammogram: bool | None = None
    """None for an array, which does not tell."""
    cautions: tuple[Caution, ...] = ()
    """About its file and its mask."""
    cut: tuple[Box, tuple[int, ...]] | None = None
    """The box that the image was cut down to, if it was, and the shape that it had."""

    def flat_field(self, source: FlatSource | None) -> FlatSource | None:
        """A flat field of the whole image, cut down as that was."""
        if source is None or self.cut is None:
            return source
        box, shape = self.cut
        return as_flat_field(source, shape).gain(*box.slices(shape))

    def warn(self) -> Opened:
        warn_of(self.cautions, stacklevel=3)
        return self

    def suited(self, settings: Settings) -> Settings:
        return for_mammogram(settings, self.spacing) if self.is_mammogram else settings

    def remarked(self, result: Result) -> Result:
        """A result with these cautions before its own. One that holds no notes is warned of all."""
        if not self.cautions and not self.is_mammogram:
            return result
        own: Any = result
        said = (*self.cautions, *own.warnings, *getattr(own, "notes", ()))
        said = without_lamp(said) if self.is_mammogram else said
        if not hasattr(own, "notes"):
            return replace(own, warnings=said)
        warned, notes = warnings_and_notes(said)
        return replace(own, warnings=warned, notes=notes)


def opened(
    image: ImageLike, mask: MaskLike | None = None, spacing: float | Spacing | None = None
) -> Opened:
    """A scan brings its spacing and, if it is a mammogram, its tissue, unless these are given."""
    if isinstance(mask, Box | Outline):
        whole = opened(image, None, spacing)
        outline = Outline(mask) if isinstance(mask, Box) else mask
        uncut = real_image(whole.pixels)
        pixels, used = outline.cut(uncut, whole.mask)  # type: ignore[arg-type]
        return replace(whole, pixels=pixels, mask=used, cut=(outline.box, uncut.shape))
    scan, spacing = scan_of(image), check_spacing(spacing)
    said: tuple[Caution, ...] = ()
    if isinstance(mask, str | os.PathLike):
        mask, said = mask_in_file(scan or image, mask)
    if scan is None:
        return Opened(image, mask, spacing, None, said)  # type: ignore[arg-type]
    pixels, is_mammogram = known_pixels(scan), scan.is_mammogram
    if is_mammogram is None and (is_mammogram := looks_like_mammogram(pixels)):
        said += (_GUESS,)
    if is_mammogram and mask is None:
        mask = tissue_mask(pixels)
    return Opened(pixels, mask, spacing or scan.spacing, is_mammogram, scan.warnings + said)


def for_mammogram(settings: Settings, spacing: Spacing | None) -> Settings:
    """The settings with a mammogram's defaults, since a region cannot tell that it is of one.

    Its exponent has a band of its own, and it is not flattened: its slow changes are the breast's.
    """
    if settings.flatten == AUTOMATIC:
        settings = replace(settings, flatten="off")
    if spacing and settings.exponent_band is settings.exponent_band_mm is None:
        return replace(settings, exponent_band_mm=MAMMOGRAM_BAND_MM)
    return settings


def without_lamp(cautions: tuple[Caution, ...]) -> tuple[Caution, ...]:
    """Strands of tissue can mimic a lamp, which an X-ray never has."""
    return tuple(one for one in cautions if one.code != "lamp")
