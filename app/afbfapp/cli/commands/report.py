"""Write one self-contained HTML report, from a study or from an image.

A study brings its own regions, masks and settings. The report never shows a path.

  afbf report case.afbf -o case.html
  afbf report scan.dcm --roi 200,700,512,512 --roi 300,200,256,256 -o scan.html
"""

from __future__ import annotations

import argparse
import sys
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

from afbfapp.cli import image_options

if TYPE_CHECKING:
    from afbfcore.study.study import Study


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", type=Path, metavar="FILE", help="a study or an image")
    parser.add_argument("-o", "--output", type=Path, required=True, metavar="OUT.html")
    parser.add_argument("--title", help="(default: the study's)")
    parser.add_argument(
        "--images", type=Path, metavar="FOLDER", help="where a study's images are, if they moved"
    )
    parser.add_argument(
        "--map", choices=["hurst", "anisotropy", "orientation", "segments"], help="add this map"
    )
    parser.add_argument(
        "--roi",
        action="append",
        metavar="X,Y,WIDTH,HEIGHT",
        help="a region of the image; may be repeated (default: the page's first region)",
    )
    image_options.add_settings_options(parser)
    image_options.add_image_options(parser)


def run(arguments: argparse.Namespace) -> None:
    from afbfapp.report.html import report_html
    from afbfapp.report.maps import compute_map
    from afbfapp.report.results import ResultCache
    from afbfapp.report.view import View
    from afbfcore import InputError, Settings
    from afbfcore.io.atomic import write_file
    from afbfcore.study.file import is_study

    saved = is_study(arguments.file)
    study = _from_study(arguments) if saved else _from_image(arguments)
    image_options.check_output(arguments.output, arguments, *(one.path for one in study.images))
    study = replace(study, title=arguments.title or study.title)
    view = View.from_dict(study.view).within(study)
    view = replace(view, map=arguments.map or view.map)
    settings, results = Settings.from_dict(dict(study.settings)), ResultCache()
    for entry in list(results.entries(study, settings)):
        results.compute(entry.task)
    entries = list(results.entries(study, settings))
    for entry in entries:
        if entry.error and not saved:
            raise InputError(entry.error)
        if entry.error:
            print(f"Warning: {entry.label}: {entry.error}", file=sys.stderr)
    shown = view.shown if view.map and study.images else []
    maps = {index: compute_map(study.images[index], view) for index in shown}
    page = report_html(study, view, entries, maps)
    write_file(arguments.output, page.encode(errors="replace"))


def _from_study(arguments: argparse.Namespace) -> Study:
    from afbfapp.report.images import find_again
    from afbfcore import InputError
    from afbfcore.study.file import read_study

    for_images = (getattr(arguments, name) for name in ("roi", "mask", "label", "spacing", "frame"))
    if image_options.given_settings(arguments) or any(value is not None for value in for_images):
        raise InputError(
            "A study has its own regions, masks and settings: leave those options out."
        )
    study = read_study(arguments.file)
    images = []
    for image in study.images:
        found, reason = find_again(image, arguments.images or arguments.file.parent)
        if reason:
            raise InputError(f"“{image.alias}” is missing. {reason} Name its folder with --images.")
        images.append(found)
    return replace(study, images=tuple(images))


def _from_image(arguments: argparse.Namespace) -> Study:
    from afbfapp.report.images import first_box, with_region
    from afbfcore.outline import Outline
    from afbfcore.study.study import Study

    image = image_options.image_from(arguments)
    boxes = [image_options.box_from(text, image) for text in arguments.roi or ()]
    for box in boxes or [first_box(image)]:
        image = with_region(Study(), image, Outline(box))
    return Study((image,), settings=image_options.settings_from(arguments, image.spacing).to_dict())
