"""The options of the commands that work on one image."""

from __future__ import annotations

import argparse
from dataclasses import replace
from pathlib import Path
from typing import Any

from afbfapp.cli.flags import add_flag, flag_group, flag_value, from_flags, needing_spacing
from afbfapp.cli.progress import show_warnings
from afbfapp.routes import naming_its_command
from afbfapp.samples import sample_at
from afbfcore import Box, InputError, Settings
from afbfcore._types import Spacing
from afbfcore.io import check_writable
from afbfcore.schema import Numbers, Whole, declared, twins
from afbfcore.study import FLAT_FIELD, SPACING, StudyImage, open_image, placement, without_muscle

_ROI = Numbers("Region", tuple(map(Whole, Box._fields)))


def add_image_options(parser: argparse.ArgumentParser) -> None:
    add_flag(flag_group(parser, FLAT_FIELD.group), "flat_field", FLAT_FIELD)
    group = parser.add_argument_group("the image")
    group.add_argument(
        "--mask",
        metavar="MASK",
        help="a picture, NIfTI, NRRD, DICOM segmentation or ImageJ selection; "
        'or "tissue" or "none" (default: tissue for a mammogram, else none)',
    )
    group.add_argument(
        "--label",
        type=int,
        metavar="N",
        help="keep only this label, segment or selection of the mask",
    )
    group.add_argument(
        "--without-muscle",
        action="store_true",
        default=None,
        help="leave a mammogram's pectoral muscle out of the mask",
    )
    add_flag(group, "spacing", SPACING)
    group.add_argument("--frame", type=int, metavar="N", help="the slice or page, from 0")


def spacing_from(arguments: argparse.Namespace) -> Spacing | None:
    return flag_value(SPACING, arguments.spacing)


def image_from(arguments: argparse.Namespace) -> StudyImage:
    mask: Any = {None: "auto", "none": "auto", "tissue": "tissue"}.get(arguments.mask)
    if mask and arguments.label is not None:
        raise InputError("--label needs --mask with a file of labels.")
    sample = sample_at(arguments.file)
    with naming_its_command(Path(arguments.file), "image"):
        image = open_image(
            Path(arguments.file),
            alias=sample.title if sample else None,
            frame=arguments.frame,
            mask=mask or Path(arguments.mask),
            label=arguments.label,
            spacing=spacing_from(arguments),
            flat_field=flag_value(FLAT_FIELD, arguments.flat_field),
        )
    # A mask that is off still says where a report's region goes.
    image = replace(image, use_mask=arguments.mask != "none")
    return without_muscle(image) if arguments.without_muscle else image


def check_output(path: Path, arguments: argparse.Namespace, *others: str | None) -> None:
    """Fail before the work if ``path`` cannot be written, or is one of the command's inputs."""
    inputs = (
        getattr(arguments, name, None) for name in ("file", "mask", "acquisition", "flat_field")
    )
    for source in filter(None, (*inputs, *others)):
        if path.exists() and Path(source).exists() and path.samefile(source):
            raise InputError(f"Writing {path} would overwrite an input. Give it another name.")
    check_writable(path)


def settings_from(arguments: argparse.Namespace, image: StudyImage) -> Settings:
    """What cannot hold for this image is refused here, before any work."""
    pixel_mm = image.spacing[1] if image.spacing else None
    settings = from_flags(arguments, Settings(), pixel_mm)
    for name, in_mm in twins(settings).items():
        if getattr(settings, in_mm) and pixel_mm is None:
            raise needing_spacing(declared(settings)[name])
    if settings.acquisition:
        settings.acquisition._check(image.spacing)
    return settings


def box_from(text: str, image: StudyImage) -> Box:
    if text in ("densest", "nipple"):
        ((box, notes),) = placement.squares(image, text)
        show_warnings(notes)
        return box
    try:
        box = Box(*_ROI.parse(text))
    except InputError:
        raise InputError(
            f'--roi takes X,Y,WIDTH,HEIGHT in whole numbers, "densest" or "nipple", not {text!r}.'
        ) from None
    box.slices(image.shape)
    return box
