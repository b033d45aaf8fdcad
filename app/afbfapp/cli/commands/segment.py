"""Split an image into homogeneous textures.

The labels count from 1, the roughest texture, and are 0 where the image is masked. So the file
serves as a mask: afbf analyze scan.dcm --mask labels.png --label 2

  afbf segment scan.dcm -o labels.png --classes 3
"""

from __future__ import annotations

import argparse
import sys
from pathlib import Path

from afbfapp.cli import image_options
from afbfapp.cli.progress import show_progress


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", metavar="FILE", help="DICOM, a picture or a matrix")
    parser.add_argument(
        "-o", "--output", type=Path, required=True, metavar="OUT", help=".png, .tif or .npy"
    )
    parser.add_argument("--classes", type=int, default=2, metavar="N", help="(default: 2)")
    parser.add_argument("--window", type=int, default=32, metavar="PX", help="(default: 32)")
    image_options.add_image_options(parser)


def run(arguments: argparse.Namespace) -> None:
    from afbfapp.report.maps import compute_map
    from afbfapp.report.view import View
    from afbfcore import encode_image, write_image

    encode_image([[0]], arguments.output.suffix)  # a wrong suffix fails before the long work
    image_options.check_output(arguments.output, arguments)
    image = image_options.image_from(arguments)
    view = View(map="segments", segment_window=arguments.window, classes=arguments.classes)
    with show_progress("Segmenting") as progress:
        labels = compute_map(image, view, progress).values(view.map)
    write_image(arguments.output, labels, spacing=image.spacing)
    for label in range(1, arguments.classes + 1):
        print(f"Texture {label}: {(labels == label).sum() / (labels > 0).sum():.1%}")
    for warning in image.warnings:
        print(f"Warning: {warning}", file=sys.stderr)
