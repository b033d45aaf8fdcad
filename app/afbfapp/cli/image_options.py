"""The options of the commands that work on one image."""

from __future__ import annotations

import argparse
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from afbfcore import Settings
    from afbfcore._types import Spacing
    from afbfcore.region import Box
    from afbfcore.study.study import StudyImage


def add_image_options(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("the image")
    group.add_argument(
        "--mask",
        metavar="MASK",
        help='a file, "tissue" or "none" (default: tissue for a mammogram, else none)',
    )
    group.add_argument("--label", type=int, metavar="N", help="keep only this label of the mask")
    group.add_argument(
        "--spacing", metavar="MM[,MM]", help="of the pixels: per row, then per column if it differs"
    )
    group.add_argument("--frame", type=int, metavar="N", help="the slice or page, from 0")


def add_settings_options(parser: argparse.ArgumentParser) -> None:
    fit = parser.add_argument_group("the fit (a term that is not given is fitted if it is needed)")
    fit.add_argument("--steps", type=int, metavar="N", help="directions, 1 to 64 (default: 8)")
    fit.add_argument("--method", choices=["spectral", "variogram"], help="(default: spectral)")
    fit.add_argument("--scale-range", metavar="FINE,COARSE", help='in px, or as "0.2,5mm"')
    fit.add_argument("--noise", type=float, metavar="VARIANCE", help="0 for none")
    fit.add_argument("--grain", type=float, metavar="VARIANCE", help="0 for none")
    fit.add_argument("--blur", type=float, metavar="PX", help="0 for none")
    fit.add_argument("--outer-scale", type=float, metavar="PX", help="inf for none")
    variations = parser.add_argument_group("the quadratic variations")
    variations.add_argument("--order", type=whole_or_auto, metavar="N|auto", help="(default: 2)")
    variations.add_argument("--min-scale", type=float, metavar="PX", help="(default: 1)")
    variations.add_argument(
        "--max-scale", type=number_or_auto, metavar="PX|auto", help="(default: 15)"
    )
    variations.add_argument("--detrend", action="store_const", const=True, help="remove a plane")


def whole_or_auto(text: str) -> int | str:
    return text if text == "auto" else int(text)


def number_or_auto(text: str) -> float | str:
    return text if text == "auto" else float(text)


def spacing_from(arguments: argparse.Namespace) -> Spacing | None:
    from afbfcore.estimation.inputs import check_spacing

    if arguments.spacing is None:
        return None
    lengths = _numbers(arguments.spacing, (1, 2), "--spacing", "MM or MM,MM")
    return check_spacing((lengths[0], lengths[-1]))


def image_from(arguments: argparse.Namespace) -> StudyImage:
    import afbfcore as afbf
    from afbfapp.report.images import open_image, with_mask, with_tissue_mask

    image = open_image(Path(arguments.file), frame=arguments.frame)
    image = replace(image, spacing=spacing_from(arguments) or image.spacing)
    if arguments.mask not in (None, "none", "tissue"):
        mask = afbf.read_mask(arguments.mask, shape=image.shape, label=arguments.label)
        return with_mask(image, mask)
    if arguments.label is not None:
        raise afbf.InputError("--label needs --mask with a file of labels.")
    if arguments.mask == "tissue" and image.mask is None:
        return with_tissue_mask(image)
    return replace(image, use_mask=arguments.mask != "none")


def check_output(path: Path, arguments: argparse.Namespace, *others: str | None) -> None:
    """Fail before the work if ``path`` cannot be written, or is one of the command's inputs."""
    from afbfcore import InputError
    from afbfcore.io.atomic import check_writable

    for source in filter(None, (arguments.file, arguments.mask, *others)):
        if path.exists() and Path(source).exists() and path.samefile(source):
            raise InputError(f"Writing {path} would overwrite an input. Give it another name.")
    check_writable(path)


def given_settings(arguments: argparse.Namespace) -> dict[str, object]:
    from afbfcore import Settings

    given = {name: getattr(arguments, name) for name in Settings().to_dict()}
    return {name: value for name, value in given.items() if value is not None}


def settings_from(arguments: argparse.Namespace, spacing: Spacing | None) -> Settings:
    from afbfcore import InputError, Settings

    given = given_settings(arguments)
    if (text := arguments.scale_range) is not None:
        if "mm" in text and spacing is None:
            raise InputError("A scale range in mm needs the pixel spacing: give --spacing.")
        unit = spacing[1] if spacing and "mm" in text else 1
        bare = text.replace("mm", "").replace("px", "")
        ends = _numbers(bare, (2,), "--scale-range", "FINE,COARSE")
        given["scale_range"] = (ends[0] / unit, ends[1] / unit)
    return Settings.from_dict(given)


def box_from(text: str, image: StudyImage) -> Box:
    import afbfcore as afbf
    from afbfapp.report.images import REGION_SIZE, require_pixels
    from afbfcore.region import Box

    if text == "densest":
        return afbf.densest_box(require_pixels(image), image.applied_mask, size=REGION_SIZE)
    values = _numbers(text, (4,), "--roi", "X,Y,WIDTH,HEIGHT")
    if not all(value.is_integer() for value in values):
        raise afbf.InputError(f"--roi takes whole numbers of pixels, not {text!r}.")
    box = Box(*map(int, values))
    box.slices(image.shape)
    return box


def _numbers(text: str, counts: tuple[int, ...], option: str, form: str) -> list[float]:
    from afbfcore import InputError

    try:
        values = [float(part) for part in text.split(",")]
    except ValueError:
        values = []
    if len(values) not in counts:
        raise InputError(f"{option} takes {form}, not {text!r}.")
    return values
