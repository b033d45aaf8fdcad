"""The option of the commands that draw a twin."""

from __future__ import annotations

import argparse
from collections.abc import Sequence

from afbfcore import InputError
from afbfcore.schema import declared, with_values
from afbfcore.study import StudyImage, View


def add_keep_above(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--keep-above",
        metavar="LENGTH",
        help="give the twin the region's own waves above this length: in pixels, or as 2mm",
    )


def view_from(arguments: argparse.Namespace, view: View, images: Sequence[StudyImage]) -> View:
    """``view``, keeping the waves that were asked for."""
    if (typed := arguments.keep_above) is None:
        return view
    name = "keep_above_mm" if "mm" in typed.lower() else "keep_above"
    setting = declared(View)[name]
    if setting.unit == "mm" and not all(image.spacing for image in images):
        raise InputError("--keep-above in mm needs the spacing of every image. Give it in pixels.")
    return with_values(view, **{name: setting.parse(typed)})
