"""Map the local apparent H, anisotropy and orientation of an image.

Three float TIFFs of the image's size are written, with NaN where it is masked: hurst.tif,
anisotropy.tif and orientation.tif (degrees, counter-clockwise from the horizontal).

  afbf maps scan.dcm -o maps --window 96
"""

from __future__ import annotations

import argparse
import sys
from itertools import product
from pathlib import Path

from afbfapp.cli import image_options
from afbfapp.cli.progress import show_progress


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", metavar="FILE", help="DICOM, a picture or a matrix")
    parser.add_argument("-o", "--output", type=Path, required=True, metavar="FOLDER")
    parser.add_argument("--window", type=int, default=64, metavar="PX", help="(default: 64)")
    parser.add_argument("--figures", action="store_true", help="also draw each map, as PNG")
    image_options.add_image_options(parser)


def run(arguments: argparse.Namespace) -> None:
    from dataclasses import replace

    from afbfapp.plots.overlays import MAP_LABELS
    from afbfapp.report.maps import compute_map
    from afbfapp.report.view import View
    from afbfcore import write_image
    from afbfcore.io.atomic import explaining_write_errors, write_file

    image = image_options.image_from(arguments)
    view = View(map="hurst", window=arguments.window)
    with show_progress("Mapping") as progress:
        mapped = compute_map(image, view, progress)
    with explaining_write_errors(arguments.output):
        arguments.output.mkdir(parents=True, exist_ok=True)
    for name, suffix in product(MAP_LABELS, [".tif", ".png"] if arguments.figures else [".tif"]):
        image_options.check_output(arguments.output / (name + suffix), arguments)
    for name in MAP_LABELS:
        path = arguments.output / f"{name}.tif"
        write_image(path, mapped.values(name), spacing=image.spacing)
        print(path)
        if arguments.figures:
            from afbfapp.plots import figures
            from afbfcore.charts import encode_figure

            figure = figures.image_figure(image, mapped.overlay(image, replace(view, map=name)))
            write_file(path.with_suffix(".png"), encode_figure(figure, "png"))
    for warning in image.warnings + mapped.warnings:
        print(f"Warning: {warning}", file=sys.stderr)
