"""Write many textures with their true parameters.

The folder gets pictures/, truth.csv and dataset.json. The models are random, or come in turn from
the model files and images named with --from. Run the command again to resume, or to add pictures.
"""

from __future__ import annotations

import argparse
import math
import sys
from pathlib import Path
from typing import TYPE_CHECKING

from afbfapp.cli.progress import show_progress
from afbfapp.cli.sizes import picture_size

if TYPE_CHECKING:
    from afbfcore import Acquisition, RandomFields
    from afbfcore.io.models import Model

_LAW_OPTIONS = ("kind", "values", "edges", "least_width", "hurst", "topothesy")
_ACQUISITION_OPTIONS = ("noise", "grain", "blur")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("-o", "--output", type=Path, required=True, metavar="FOLDER")
    add("-n", "--count", type=int, default=100, metavar="N", help="how many pictures (100)")
    add("--size", type=picture_size, default="256", metavar="N", help="or WIDTHxHEIGHT (256)")
    add("--seed", type=int, default=0, metavar="N", help="the same seed gives the same files (0)")
    add("--format", choices=["png", "tif", "npy"], default="png", help="16 bits, or float32")
    add("--steps", type=int, default=8, metavar="N", help="of a random or a fitted model (8)")
    add("--rotate", action="store_true", help="turn each model by a random angle")
    add("--seamless", action="store_true", help="make tiles whose opposite edges join")
    add(
        "--from",
        dest="sources",
        type=Path,
        nargs="+",
        metavar="PATH",
        help="model files, images to fit, or folders of images",
    )
    add("--workers", type=int, metavar="N", help="processes (one a core)")
    add("--scheduler", metavar="ADDRESS", help="of a Dask cluster to run on")
    add("--quiet", action="store_true", help="show no progress")

    add = parser.add_argument_group("random models").add_argument
    add("--kind", choices=["steps", "smooth-steps", "ridges", "fourier"])
    add("--hurst", type=float, nargs=2, metavar=("LOW", "HIGH"), help="(0.05 0.95)")
    add("--topothesy", type=float, nargs=2, metavar=("LOW", "HIGH"), help="at 16 pixels (0.1 1)")
    add(
        "--values",
        choices=["uniform", "uniform-minimum", "uniform-maximum", "uniform-range"],
        help="what is uniform: each Hurst value, or their minimum, maximum or range",
    )
    add("--edges", choices=["equal", "random"])
    add("--least-width", type=float, metavar="DEGREES", help="of a step with random edges")

    add = parser.add_argument_group("acquisition, in place of the models' own").add_argument
    add("--noise", type=float, metavar="VARIANCE", help="added after the blur")
    add("--grain", type=float, metavar="VARIANCE", help="added before the blur")
    add("--blur", type=float, metavar="PIXELS", help="the standard deviation of a Gaussian")


def run(arguments: argparse.Namespace) -> None:
    from afbfcore.collection import Dataset, write_dataset

    options = {
        "seed": arguments.seed,
        "acquisition": _acquisition(arguments),
        "rotate": arguments.rotate,
        "seamless": arguments.seamless,
    }
    Dataset(arguments.count, arguments.size, **options)  # refuses bad settings before any fit
    dataset = Dataset(arguments.count, arguments.size, models=_models(arguments), **options)
    with show_progress("Drawing", quiet=arguments.quiet) as progress:
        drawn = write_dataset(
            dataset,
            arguments.output,
            format=arguments.format,
            workers=arguments.workers,
            scheduler=arguments.scheduler,
            progress=progress,
        )
    kept = f" ({len(dataset) - drawn} were there already)" if drawn < len(dataset) else ""
    print(f"{arguments.output} holds truth.csv and its pictures: {len(dataset)}{kept}.")


def _given(arguments: argparse.Namespace, names: tuple[str, ...]) -> dict:
    return {name: value for name in names if (value := getattr(arguments, name)) is not None}


def _acquisition(arguments: argparse.Namespace) -> Acquisition | None:
    from afbfcore import Acquisition

    given = _given(arguments, _ACQUISITION_OPTIONS)
    return Acquisition(**given) if given else None


def _models(arguments: argparse.Namespace) -> RandomFields | dict[str, Model]:
    from afbfcore import InputError, RandomFields
    from afbfcore.collection.datasets.sources import gather_models

    law = _given(arguments, _LAW_OPTIONS)
    if not arguments.sources:
        law["least_width"] = math.radians(law.get("least_width", 0))
        return RandomFields(steps=arguments.steps, **law)
    if law:
        flag = next(iter(law)).replace("_", "-")
        raise InputError(f"--{flag} is for random models, and cannot go with --from.")
    with show_progress("Fitting", quiet=arguments.quiet) as progress:
        models, doubts = gather_models(
            arguments.sources, steps=arguments.steps, workers=arguments.workers, progress=progress
        )
    for doubt in doubts:
        print(f"Warning: {doubt}", file=sys.stderr)
    return models
