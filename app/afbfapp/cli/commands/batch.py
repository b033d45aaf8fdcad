"""Analyse a folder or a table of images and meshes into one table.

A table (CSV, Excel or Parquet) needs a column of files. It may have a box (by its size, its corners
or its centre), a mask, a slice, spacing, light (degrees or auto) and flat_field. Its other columns
are carried through. The command says which column it takes for what, and --column corrects that.
The tables of CBIS-DDSM, INbreast, VinDr-Mammo, Duke's BCS-DBT and mini-MIAS are read as they are.

Run it again, and it does only what is new or changed, or was left when it stopped. Columns that
you add to the results stay. Other work under the output's name is renamed, and never replaced.
"""

from __future__ import annotations

import argparse
import contextlib
import functools
import sys

from afbfapp.cli.column_options import (
    add_column_flag,
    columns_from,
    hinting_at_columns,
    tell_columns,
)
from afbfapp.cli.flags import add_flags, flag_value, from_flags, refuse_flags
from afbfapp.cli.image_options import spacing_from
from afbfapp.cli.progress import show_progress
from afbfcore import InputError
from afbfcore.charts import counted
from afbfcore.collection import BatchSettings, BatchSummary
from afbfcore.collection.batches import BY_PAPER, follow_batch
from afbfcore.collection.jobs import SettingsChanged, run_tasks
from afbfcore.schema import declared

_NAMES_SHOWN = 3


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("source", metavar="FOLDER_OR_TABLE")
    parser.add_argument(
        "-o", "--output", required=True, metavar="RESULTS", help="a .csv, .parquet or .xlsx file"
    )
    add_column_flag(parser)
    add_flags(parser, BatchSettings())
    running = parser.add_argument_group("running")
    running.add_argument("--workers", type=int, metavar="N", help="processes (one a core)")
    running.add_argument("--scheduler", metavar="ADDRESS", help="run on this Dask cluster")
    running.add_argument("--restart", action="store_true", help="compute every row again")
    running.add_argument("--quiet", action="store_true", help="show no progress")


def run(arguments: argparse.Namespace) -> None:
    if arguments.surface_method != "paper":
        refuse_flags(arguments, declared(BatchSettings, BY_PAPER), "--surface-method paper")
    spacing = spacing_from(arguments)
    common = flag_value(declared(BatchSettings)["common_spacing"], arguments.common_spacing)
    try:
        with hinting_at_columns():
            summary = _run(arguments, common or (spacing[1] if spacing else None))
    except SettingsChanged as error:
        raise InputError(f"{error} Choose another output, or add --restart to redo all.") from None
    except KeyboardInterrupt:
        print("The finished rows are kept. Run the same command to go on.", file=sys.stderr)
        raise

    rows = counted(summary.rows, "row")
    print(f"{arguments.output}: {rows} ({summary.computed:,} new, {summary.reused:,} kept).")
    if versions := [one for one in summary.warnings if one.code != "unused-columns"]:
        print(*versions, "Add --restart to compute all again.")
    if summary.failed:
        print(f'{summary.failed:,} could not be analysed: see the column "error".')
    if summary.skipped:
        more = len(summary.skipped) - _NAMES_SHOWN
        names = ", ".join(summary.skipped[:_NAMES_SHOWN])
        names += f" and {more:,} more" if more > 0 else ""
        print(f"Not images or meshes, and left out: {names}.")


def _run(arguments: argparse.Namespace, pixel_mm: float | None) -> BatchSummary:
    columns = columns_from(arguments)
    tasks = functools.partial(run_tasks, workers=arguments.workers, scheduler=arguments.scheduler)

    def under(*, keep_mm: bool) -> BatchSummary:
        settings = from_flags(arguments, BatchSettings(), pixel_mm, keep_mm=keep_mm)
        with show_progress("Analysing", quiet=arguments.quiet) as progress:
            return follow_batch(
                *(arguments.source, arguments.output, settings, tasks, progress, None),
                restart=arguments.restart,
                columns=columns,
                on_columns=tell_columns,
            )

    try:
        return under(keep_mm=True)
    except SettingsChanged:
        # The first release stored a length in mm as pixels. The same command resumes its runs.
        if pixel_mm:
            with contextlib.suppress(SettingsChanged):
                return under(keep_mm=False)
        raise
