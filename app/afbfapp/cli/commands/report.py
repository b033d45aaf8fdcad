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

from afbfapp import samples
from afbfapp.cli import image_options, twin_options
from afbfapp.cli.flags import add_flags
from afbfapp.report.html import report_html
from afbfcore import InputError, Outline, Settings
from afbfcore.io import identify, set_aside, write_file
from afbfcore.schema import declared
from afbfcore.study import MAPS, MapRequest, ResultCache, Study, find_again, placement, read_study


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", type=Path, metavar="FILE", help="a study or an image")
    parser.add_argument("-o", "--output", type=Path, required=True, metavar="OUT.html")
    parser.add_argument("--title", help="(default: the study's)")
    parser.add_argument(
        "--images", type=Path, metavar="FOLDER", help="where a study's images are, if they moved"
    )
    parser.add_argument("--map", choices=[*MAPS, "segments"], help="add this map")
    parser.add_argument(
        "--roi",
        action="append",
        metavar="X,Y,WIDTH,HEIGHT",
        help='a region of the image, or "densest" or "nipple"; may be repeated '
        "(default: the page's first region)",
    )
    twin_options.add_keep_above(parser)
    add_flags(parser, Settings())
    image_options.add_image_options(parser)


def run(arguments: argparse.Namespace) -> None:
    saved = identify(arguments.file) == "study"
    study = _from_study(arguments) if saved else _from_image(arguments)
    image_options.check_output(arguments.output, arguments, *(one.path for one in study.images))
    view = replace(study.view, map=arguments.map or study.view.map)
    view = twin_options.view_from(arguments, view, study.images)
    study = replace(study, title=arguments.title or study.title, view=view)
    entries = ResultCache().finished(study)
    for entry in entries:
        if entry.error and not saved:
            raise InputError(entry.error)
        if entry.error:
            print(f"Warning: {entry.label}: {entry.error}", file=sys.stderr)
    shown = view.shown if view.map and study.images else []
    maps = {index: MapRequest(study.images[index], view).compute() for index in shown}
    page = report_html(study, entries, maps).encode(errors="replace")
    if _holds_work(arguments.output):
        set_aside(arguments.output)
    write_file(arguments.output, page)
    print(f"Wrote {arguments.output}.")


def _holds_work(path: Path) -> bool:
    """A report replaces a report, but no study, table or scan that was named by mistake."""
    if path.suffix.lower() in (".html", ".htm") or not path.is_file():
        return False
    with path.open("rb") as stream:
        return not b"<!doctype html".startswith(stream.read(14).lower())


def _from_study(arguments: argparse.Namespace) -> Study:
    for_images = ("roi", "mask", "label", "without_muscle", "spacing", "frame", "flat_field")
    if any(getattr(arguments, name) is not None for name in (*for_images, *declared(Settings))):
        raise InputError(
            "A study has its own regions, masks and settings: leave those options out."
        )
    study = read_study(arguments.file)
    images = []
    for image in study.images:
        found, reason = find_again(
            image, [arguments.images or arguments.file.parent, samples.FOLDER]
        )
        if reason:
            raise InputError(f"“{image.alias}” is missing. {reason} Name its folder with --images.")
        images.append(found)
    return replace(study, images=tuple(images))


def _from_image(arguments: argparse.Namespace) -> Study:
    image = image_options.image_from(arguments)
    boxes = [image_options.box_from(text, image) for text in arguments.roi or ()]
    for box in boxes or [placement.first_look(image)]:
        image = image.with_region(Outline(box))
    return Study((image,), settings=image_options.settings_from(arguments, image))
