"""Analyse a folder or a table of images and meshes into one table.

A table (CSV, Excel or Parquet) needs a column "file". It may have x, y, width and height, mask,
frame and spacing. Its other columns are carried through. mini-MIAS's Info.txt is read as it is.

Run it again, and it does only what is new or changed, or was left when it stopped.
"""

from __future__ import annotations

import argparse
import sys
from dataclasses import replace

from afbfapp.cli import image_options
from afbfapp.cli.commands.surface import mode_band
from afbfapp.cli.progress import show_progress

_NAMES_SHOWN = 3


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("source", metavar="FOLDER_OR_TABLE")
    parser.add_argument(
        "-o", "--output", required=True, metavar="RESULTS", help="a .csv, .parquet or .xlsx file"
    )
    regions = parser.add_argument_group("regions, where the table gives none")
    regions.add_argument(
        "--region",
        choices=("auto", "densest", "tiles", "tissue", "whole"),
        default="auto",
        help="auto: the densest square of a mammogram, and all of anything else. "
        "With Info.txt, densest takes one square a film and none about lesions",
    )
    regions.add_argument(
        "--size",
        type=int,
        metavar="N",
        help="side of squares and tiles (512; 100 beside the lesions of Info.txt)",
    )
    image_options.add_settings_options(parser)
    lengths = parser.add_argument_group("lengths")
    lengths.add_argument(
        "--spacing", metavar="MM[,MM]", help="of the pixels, in place of what the files say"
    )
    lengths.add_argument(
        "--topothesy-scale",
        type=float,
        metavar="PIXELS",
        help="the length at which all rows state the topothesy (8)",
    )
    meshes = parser.add_argument_group("meshes")
    meshes.add_argument(
        "--band", type=mode_band, metavar="FIRST,LAST", help="modes (those of the smallest mesh)"
    )
    meshes.add_argument("--smoothing", type=float, metavar="TIME", help="as in afbf surface")
    running = parser.add_argument_group("running")
    running.add_argument("--workers", type=int, metavar="N", help="processes (one a core)")
    running.add_argument("--scheduler", metavar="ADDRESS", help="run on this Dask cluster")
    running.add_argument("--restart", action="store_true", help="discard the rows of earlier runs")
    running.add_argument("--quiet", action="store_true", help="show no progress")


def run(arguments: argparse.Namespace) -> None:
    from afbfcore import InputError
    from afbfcore.collection import BatchSettings, run_batch
    from afbfcore.collection.jobs.journal import SettingsChanged

    spacing = image_options.spacing_from(arguments)
    settings = BatchSettings(
        analysis=image_options.settings_from(arguments, spacing),
        region=arguments.region,
        size=arguments.size,
        spacing=spacing,
        band=arguments.band,
        smoothing=arguments.smoothing,
    )
    if arguments.topothesy_scale is not None:
        settings = replace(settings, topothesy_scale=arguments.topothesy_scale)
    try:
        with show_progress("Analysing", quiet=arguments.quiet) as progress:
            summary = run_batch(
                arguments.source,
                arguments.output,
                settings=settings,
                workers=arguments.workers,
                scheduler=arguments.scheduler,
                restart=arguments.restart,
                progress=progress,
            )
    except SettingsChanged as error:
        raise InputError(f"{error} Choose another output, or add --restart to redo all.") from None
    except KeyboardInterrupt:
        print("The finished rows are kept. Run the same command to go on.", file=sys.stderr)
        raise

    rows = "1 row" if summary.rows == 1 else f"{summary.rows:,} rows"
    print(f"{arguments.output}: {rows} ({summary.computed:,} new, {summary.reused:,} kept).")
    if summary.failed:
        print(f'{summary.failed:,} could not be analysed: see the column "error".')
    if summary.skipped:
        more = len(summary.skipped) - _NAMES_SHOWN
        names = ", ".join(summary.skipped[:_NAMES_SHOWN]) + f" and {more:,} more" * (more > 0)
        print(f"Not images or meshes, and left out: {names}.")
