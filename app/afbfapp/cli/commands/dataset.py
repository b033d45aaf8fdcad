"""Write many textures with their true parameters.

The folder gets pictures/, truth.csv and dataset.json. The models are random, or come in turn from
the model files and images named with --from. Run the command again to resume, or to add pictures.
"""

from __future__ import annotations

import argparse
from dataclasses import replace
from pathlib import Path
from typing import Any

from afbfapp.cli.flags import add_flag, from_flags, picture_size
from afbfapp.cli.progress import show_progress, show_warnings
from afbfapp.law import Law
from afbfcore import Acquisition, InputError, Model, RandomFields
from afbfcore.collection import Dataset, write_dataset
from afbfcore.collection.datasets import count_listed, gather_models
from afbfcore.schema import Numbers, declared

_RANDOM_ONLY = declared(Law)
_STEPS = replace(_RANDOM_ONLY.pop("steps"), help="Of a random or a fitted model")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("-o", "--output", type=Path, required=True, metavar="FOLDER")
    add("-n", "--count", type=int, default=100, metavar="N", help="how many pictures (100)")
    add("--size", type=picture_size, default="256", metavar="N", help="or WIDTHxHEIGHT (256)")
    add("--seed", type=int, default=0, metavar="N", help="the same seed gives the same files (0)")
    add("--format", choices=["png", "tif", "npy"], default="png", help="16 bits, or float32")
    add_flag(parser, "steps", _STEPS, Law.steps)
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

    group = parser.add_argument_group("random models")
    for name, setting in _RANDOM_ONLY.items():
        usual = getattr(Law, name)
        if isinstance(setting, Numbers):  # typed with a space between, not a comma
            help = f"{setting.help} (default: {usual[0]:g} {usual[1]:g})"
            group.add_argument(f"--{name}", type=float, nargs=2, metavar=("LOW", "HIGH"), help=help)
        else:
            add_flag(group, name, setting, usual)

    add = parser.add_argument_group("acquisition, in place of the models' own").add_argument
    add("--noise", type=float, metavar="VARIANCE", help="added after the blur")
    add("--grain", type=float, metavar="VARIANCE", help="added before the blur")
    add("--blur", type=float, metavar="PIXELS", help="the standard deviation of a Gaussian")


def run(arguments: argparse.Namespace) -> None:
    terms = _given(arguments, "noise", "grain", "blur")
    options = {
        "seed": arguments.seed,
        "acquisition": Acquisition(**terms) if terms else None,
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
    count = count_listed(arguments.output)
    kept = f" ({count - drawn} were there already)" if drawn < count else ""
    print(f"{arguments.output} holds truth.csv and its pictures: {count}{kept}.")


def _given(arguments: argparse.Namespace, *names: str) -> dict[str, Any]:
    return {name: value for name in names if (value := getattr(arguments, name)) is not None}


def _models(arguments: argparse.Namespace) -> RandomFields | dict[str, Model]:
    law = from_flags(arguments, Law())
    if not arguments.sources:
        return law.fields()
    if given := _given(arguments, *_RANDOM_ONLY):
        flag = next(iter(given)).replace("_", "-")
        raise InputError(f"--{flag} is for random models, and cannot go with --from.")
    with show_progress("Fitting", quiet=arguments.quiet) as progress:
        models, warnings = gather_models(
            arguments.sources, steps=law.steps, workers=arguments.workers, progress=progress
        )
    show_warnings(warnings)
    return models
