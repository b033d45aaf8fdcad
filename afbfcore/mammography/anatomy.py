"""What is found within a breast's outline: the pectoral muscle and the nipple."""

from __future__ import annotations

from functools import cached_property

import numpy as np

from afbfcore._blocks import to_pixels
from afbfcore._types import BoolArray, FloatArray
from afbfcore.errors import Caution, InputError, Note
from afbfcore.io import ImageLike, pixels_of
from afbfcore.mammography.muscle import Muscle, find_muscle
from afbfcore.mammography.nipple import Nipple, find_nipple
from afbfcore.mammography.shapes import overflows
from afbfcore.mammography.tissue import outlined
from afbfcore.mammography.upright import Upright

NO_MUSCLE = Note("No pectoral muscle was found, so none is left out.", "no-muscle")
DOUBTFUL_MUSCLE = Caution(
    "The edge of the pectoral muscle is unclear, and may be misplaced. Look at the mask.",
    "muscle-doubtful",
)
_UNSEEN_NIPPLE = Note(
    "No nipple shows on the skin line, so the tip of the breast is taken for it.", "nipple-unseen"
)


class Anatomy:
    """One mammogram's thumbnail and outline. The rest is sought when it is asked for."""

    def __init__(self, pixels: FloatArray) -> None:
        self.shape = pixels.shape
        self.thumbnail, self.factor, self.outline = outlined(pixels)

    @cached_property
    def upright(self) -> Upright | None:
        """None where the picture does not show which side is the chest wall."""
        if self.outline is None or not self.outline.inside.any() or overflows(self.outline.inside):
            return None
        return Upright.of(self.thumbnail, self.outline)

    @cached_property
    def muscle(self) -> Muscle | None:
        return find_muscle(self.upright) if self.upright else None

    @cached_property
    def nipple(self) -> Nipple:
        if self.upright is None:
            raise InputError(
                "The nipple cannot be found: the picture does not show a breast's skin line "
                "from the chest wall to its tip."
            )
        return find_nipple(self.upright, self.muscle)

    def muscle_mask(self) -> BoolArray:
        if self.muscle is None:
            return np.zeros(self.shape, dtype=bool)
        return to_pixels(self.muscle.depth(), self.factor, self.shape) > 0

    def about_muscle(self) -> tuple[Caution, ...]:
        if self.muscle is None:
            return (NO_MUSCLE,)
        return () if self.muscle.is_clear else (DOUBTFUL_MUSCLE,)

    def about_nipple(self) -> tuple[Caution, ...]:
        return () if self.nipple.is_seen else (_UNSEEN_NIPPLE,)


def muscle_mask(image: ImageLike) -> BoolArray:
    """The corner of an oblique view that the pectoral muscle takes, up to its curved edge.

    Parameters
    ----------
    image
        As for `tissue_mask`. It may be upside down.

    Returns
    -------
    ndarray of bool
        True in the muscle, and nowhere if none is found. The tissue without it is
        ``tissue_mask(image) & ~muscle_mask(image)``.

    Examples
    --------
    >>> y, x = np.mgrid[-80:120, 0:150]
    >>> breast = (np.hypot(x, y) < 110) * np.random.default_rng(0).uniform(1, 1.2, x.shape)
    >>> found = muscle_mask(breast + (2 * x + y < 20))
    >>> bool(found[20, 20]), bool(found[100, 40]), bool(muscle_mask(breast).any())
    (True, False, False)
    """
    return Anatomy(pixels_of(image)).muscle_mask()
