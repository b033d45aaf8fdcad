"""Estimate the texture of an image, or of a region of it.

A mammogram is analysed within its tissue mask. The numbers are those of the Analyze page.

  afbf analyze scan.dcm --roi 200,700,512,512 --steps 16 --json
"""

from __future__ import annotations

import argparse
import textwrap
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING

from afbfapp.cli import image_options
from afbfapp.cli.progress import show_progress

if TYPE_CHECKING:
    from afbfapp.report.results import Result, Task

_FIGURE_KINDS = ("png", "svg", "pdf")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", metavar="FILE", help="DICOM, a picture or a matrix")
    parser.add_argument(
        "--roi",
        metavar="X,Y,WIDTH,HEIGHT",
        help='in pixels from the top left corner, or "densest" (default: the whole image)',
    )
    parser.add_argument("--json", action="store_true", help="print every estimate as JSON")
    parser.add_argument("--figure", type=Path, metavar="OUT", help="plots, as .png, .svg or .pdf")
    parser.add_argument(
        "--match-histogram", action="store_true", help="give the figure's twin the same grey levels"
    )
    image_options.add_settings_options(parser)
    image_options.add_image_options(parser)


def run(arguments: argparse.Namespace) -> None:
    from afbfapp.report.exports import result_json
    from afbfapp.report.results import Task
    from afbfcore import InputError
    from afbfcore.io.atomic import write_file
    from afbfcore.outline import Outline
    from afbfcore.region import Box

    if arguments.figure:
        kind = arguments.figure.suffix.lower().lstrip(".")
        if kind not in _FIGURE_KINDS:
            raise InputError("End the figure's name with .png, .svg or .pdf.")
        image_options.check_output(arguments.figure, arguments)
    image = image_options.image_from(arguments)
    whole = Box(0, 0, image.shape[1], image.shape[0])
    box = whole if arguments.roi is None else image_options.box_from(arguments.roi, image)
    task = Task(image, Outline(box), image_options.settings_from(arguments, image.spacing))
    with show_progress("Estimating") as progress:
        result = task.analyze(progress)
    if arguments.figure:
        from afbfapp.plots import figures
        from afbfcore.charts import encode_figure

        twins = task.twins(result.analysis.fit, match_histogram=arguments.match_histogram)
        figure = figures.analysis_figure(result.analysis, twins.original, twins.twin, twins.window)
        write_file(arguments.figure, encode_figure(figure, kind))
    print(result_json(task, result).rstrip() if arguments.json else "\n".join(_lines(task, result)))


def _lines(task: Task, result: Result) -> Iterator[str]:
    from afbfapp.report import summary

    fit, (x, y, width, height) = result.analysis.fit, task.outline.box
    masked = ", within the mask" if task.image.applied_mask is not None else ""
    yield f"{width} × {height} px at x = {x}, y = {y}{masked}"
    yield f"{fit.method.capitalize()} fit over {summary.scale_range(fit)}\n"
    for quantity in summary.QUANTITIES:
        value, detail = quantity.figure(result.row)
        if value is not None:
            yield f"{quantity.label:<13}{value:>7}  {detail}".rstrip()
    for term, found in summary.acquisition(fit).items():
        yield f"{term.replace('_', ' ').capitalize():<13}{found:>7}"
    yield f"\n{'Direction (°)':<18}{'Hurst function':<24}Topothesy at {fit.field.scale:.3g} px"
    stored = fit.to_dict()
    edges = stored["edges_degrees"]
    for step in range(len(edges) - 1):
        cells = []
        for name, spec in (("hurst", ".2f"), ("topothesy", ".3g")):
            ends = [format(end[step], spec) for end in stored[f"{name}_interval"] or ()]
            cells.append(format(stored[name][step], spec) + f" ({' to '.join(ends)})" * bool(ends))
        yield f"{edges[step]:>5.1f} to {edges[step + 1]:<9.1f}{cells[0]:<24}{cells[1]}"
    yield "\n± is one standard error; ranges are 95 % intervals."
    for warning in result.warnings:
        yield textwrap.fill(f"Warning: {warning}", 96, subsequent_indent="  ")
