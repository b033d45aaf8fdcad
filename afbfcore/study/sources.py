"""Bring images into a study, and find them again."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from afbfcore._types import FloatArray, Spacing
from afbfcore.errors import InputError, Note
from afbfcore.estimation.illumination.flat_field import FlatSource
from afbfcore.io import Scan, earlier_readings, read_image
from afbfcore.io.libraries import LibraryError, library_error
from afbfcore.io.scan import grey_and_mask, known_pixels
from afbfcore.model.checks import real_image
from afbfcore.study.images import TYPED_IN, MaskedImage, MaskSource, prepare
from afbfcore.study.study import READ_OTHERWISE, StudyImage, checksum


def open_image(
    source: Path | MaskedImage | ArrayLike,
    *,
    alias: str | None = None,
    frame: int | None = None,
    mask: MaskSource = "auto",
    label: int | None = None,
    spacing: Spacing | None = None,
    spacing_source: str = TYPED_IN,
    flat_field: FlatSource | None = None,
) -> StudyImage:
    """An image of a study, from a file or an array. See `prepare` for its mask.

    One that is prepared already takes only its ``alias``.
    """
    if isinstance(source, MaskedImage):
        return _in_study(source, alias)
    if isinstance(source, Path):
        scan, path = read_image(source, frame=frame), str(source.resolve())
    else:
        scan, path = Scan(*grey_and_mask(real_image(source)), is_mammogram=False), None
    image = prepare(scan, mask=mask, label=label, spacing=spacing, spacing_source=spacing_source)
    alias = alias or (scan.side and f"{scan.side.title()} {scan.view or 'side'}")
    return _in_study(image.with_flat_field(flat_field), alias, path, scan.window)


def find_again(
    image: StudyImage, folders: Sequence[Path], resolve: Callable[[Path], Path] = Path
) -> tuple[StudyImage, str]:
    """The image with its pixels; or as it was, and the reason.

    It is sought where it was, then in ``folders``. ``resolve`` raises `InputError` for a place
    that is out of reach.
    """
    if image.pixels is not None:
        return image, ""
    name = image.file_name
    if not image.path or not name:
        return image, "Its pixels were not kept."
    reason = f"Its file, {name}, is no longer where it was."
    if image.path == name:
        reason = f"It was uploaded, and the upload is no longer kept. Choose {name} again."
    # Merely looking at a network share would contact a machine that the file has chosen.
    recorded = [] if image.path.replace("\\", "/").startswith("//") else [Path(image.path)]
    kept = tuple(one for one in image.warnings if one.code != READ_OTHERWISE.code)
    for place in *recorded, *(folder / name for folder in folders):
        try:
            path = resolve(place)
            for pixels, said in _readings(path, image.frame):
                if pixels.shape == image.shape and checksum(pixels) == image.checksum:
                    return replace(image, pixels=pixels, path=str(path), warnings=kept + said), ""
                reason = f"Its file, {name}, has changed since the study was saved."
        except LibraryError as error:
            return image, f"Its file, {name}, cannot be read. {error}"
        except InputError:
            continue
    return image, reason


def _readings(path: Path, frame: int) -> Iterator[tuple[FloatArray, tuple[Note, ...]]]:
    """Today's, unless the file is now refused, and then those of earlier releases."""
    try:
        yield known_pixels(read_image(path, frame=frame)), ()
    except InputError as error:
        if failure := library_error(error):
            raise failure from error
    for pixels in earlier_readings(path, frame):
        yield pixels, (READ_OTHERWISE,)


def _in_study(
    image: MaskedImage,
    alias: str | None,
    path: str | None = None,
    window: tuple[float, float] | None = None,
) -> StudyImage:
    pixels = image.require_pixels()
    shape, window = (len(pixels), pixels.shape[1]), window or _window(image)
    return StudyImage(alias or "Image", checksum(pixels), shape, path, window, **vars(image))


def _window(image: MaskedImage) -> tuple[float, float]:
    pixels = image.require_pixels()
    sparse = (slice(None, None, max(1, min(pixels.shape) // 500)),) * 2
    values = pixels[sparse] if image.mask is None else pixels[sparse][image.mask[sparse]]
    values = values[np.isfinite(values)]
    black, white = np.percentile(values, [0.2, 99.8]) if values.size else (0, 1)
    return float(black), float(white if white > black else black + max(abs(black), 1))
