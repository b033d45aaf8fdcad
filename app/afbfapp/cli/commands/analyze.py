"""Estimate the texture of an image, or of a region of it.

A mammogram is analysed within its tissue mask. The numbers are those of the Analyze page.

  afbf analyze scan.dcm --roi 200,700,512,512 --steps 16 --json
  afbf analyze scan.dcm --roi densest --twin twin.tif --keep-above 2mm
  afbf analyze scan.dcm --roi nipple --without-muscle
"""

from __future__ import annotations

import argparse
import textwrap
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from afbfapp.cli import image_options, twin_options
from afbfapp.cli.flags import add_flags
from afbfapp.cli.progress import show_progress
from afbfapp.report.exports import result_json
from afbfcore import InputError, Outline, Settings, encode_image, write_image
from afbfcore.charts import encode_figure
from afbfcore.display import summary
from afbfcore.errors import Note
from afbfcore.io import write_file
from afbfcore.quantities import QUANTITIES
from afbfcore.study import Measurement, Task, View, placement, whole_twin

_FIGURE_KINDS = ("png", "svg", "pdf")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", metavar="FILE", help="DICOM, a picture or a matrix")
    parser.add_argument(
        "--roi",
        metavar="X,Y,WIDTH,HEIGHT",
        help='in pixels from the top left corner; or "densest", or "nipple" for the square behind '
        "it (default: the whole image)",
    )
    parser.add_argument("--json", action="store_true", help="print every estimate as JSON")
    parser.add_argument("--figure", type=Path, metavar="OUT", help="plots, as .png, .svg or .pdf")
    parser.add_argument("--twin", type=Path, metavar="OUT", help="the resynthesis, as a picture")
    parser.add_argument(
        "--match-histogram", action="store_true", help="give the twin the same grey levels"
    )
    twin_options.add_keep_above(parser)
    add_flags(parser, Settings())
    image_options.add_image_options(parser)


def run(arguments: argparse.Namespace) -> None:
    if arguments.figure:
        kind = arguments.figure.suffix.lower().lstrip(".")
        if kind not in _FIGURE_KINDS:
            raise InputError("End the figure's name with .png, .svg or .pdf.")
        image_options.check_output(arguments.figure, arguments)
    if arguments.twin:
        encode_image(np.eye(2), arguments.twin.suffix)  # refuses an unknown kind before the work
        image_options.check_output(arguments.twin, arguments)
    if arguments.keep_above and not (arguments.figure or arguments.twin):
        raise InputError("--keep-above is for a twin: give --twin or --figure too.")
    image = image_options.image_from(arguments)
    view = View(match_histogram=arguments.match_histogram)
    look = twin_options.view_from(arguments, view, [image]).twin_look(image.spacing)
    roi = arguments.roi
    box = placement.whole(image) if roi is None else image_options.box_from(roi, image)
    task = Task(image, Outline(box), image_options.settings_from(arguments, image))
    with show_progress("Estimating") as progress:
        result = task.measure(progress)
    if arguments.figure:
        from afbfapp.plots.figures import analysis_figure  # Matplotlib

        twins = task.twins(result.analysis, look)
        write_file(arguments.figure, encode_figure(analysis_figure(result.analysis, twins), kind))
    if arguments.twin:
        write_image(arguments.twin, whole_twin(result.analysis.fit, look), spacing=image.spacing)
    print(result_json(task, result).rstrip() if arguments.json else "\n".join(_lines(task, result)))


def _lines(task: Task, result: Measurement) -> Iterator[str]:
    fit, (x, y, width, height) = result.analysis.fit, task.outline.box
    masked = ", within the mask" if task.image.applied_mask is not None else ""
    in_mm = f" ({summary.size(task.outline.box, fit.spacing)})" if fit.spacing else ""
    yield summary.sentence(result.estimates, result.warnings)
    yield f"\n{width} × {height} px at x = {x}, y = {y}{in_mm}{masked}"
    if pixel_size := summary.pixel_size(task.image):
        yield pixel_size
    yield f"{fit.method.capitalize()} fit over {summary.fitted_over(result.analysis)}\n"
    pattern, places = summary.pattern(fit, result.estimates), 10 if result.analysis.grain else 7
    for figures, cautions in summary.grouped(
        result.estimates, result.warnings + result.notes
    ).items():
        for one in figures:
            value, detail = one.reading(result.estimates)
            detail = ", ".join(filter(None, [detail, summary.band(one, result.estimates)]))
            mark = "  (see the warning)" if any(map(one.is_concerned, result.warnings)) else ""
            if value is not None:
                yield f"{one.label:<18}{value:>{places}}  {detail}{mark}".rstrip()
        if pattern:
            yield textwrap.fill(pattern, 96, subsequent_indent="  ")
        pattern = ""
        for caution in cautions:
            kind = "Note" if isinstance(caution, Note) else "Warning"
            text = f"{kind}: [{summary.subject(caution)}] {caution}"
            yield textwrap.fill(text, 96, subsequent_indent="  ")
        yield ""
    for term, found in summary.acquisition(fit).items():
        yield f"{QUANTITIES[term].label:<18}{found:>{places}}"
    scale = summary.length(fit.field.scale, fit.spacing)
    yield f"\n{'Direction (°)':<18}{'Hurst function':<24}Topothesy at {scale}"
    stored = fit.to_dict()
    edges = stored["edges_degrees"]
    for step in range(len(edges) - 1):
        cells = []
        for name, spec in (("hurst", ".2f"), ("topothesy", ".3g")):
            ends = [format(end[step], spec) for end in stored[f"{name}_interval"] or ()]
            value = format(stored[name][step], spec)
            cells.append(f"{value} ({' to '.join(ends)})" if ends else value)
        yield f"{edges[step]:>5.1f} to {edges[step + 1]:<9.1f}{cells[0]:<24}{cells[1]}"
    yield "\nRanges, and an angle's ±, are 95 % intervals. Any other ± is one standard error."
