"""How often `compare_groups` finds a difference where there is none, in clustered data."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import pandas as pd
from numpy.random import Generator

from afbfcore.collection import compare_groups
from benchmarks.harness import print_table

_SHARED = 0.6  # of a region's variance, with the others of its subject


def cohort(
    rng: Generator,
    sizes: Sequence[int],
    *,
    shifts: Sequence[float] = (0,),
    spreads: Sequence[float] = (1,),
    most_regions: int = 5,
) -> pd.DataFrame:
    """Groups of so many subjects, each with an age and from 1 to ``most_regions`` values of y."""
    groups = np.repeat(np.arange(len(sizes)), sizes)
    who = np.repeat(np.arange(len(groups)), rng.integers(1, most_regions + 1, len(groups)))
    noise = rng.normal(0, _SHARED**0.5, len(groups))[who]
    noise += rng.normal(0, (1 - _SHARED) ** 0.5, len(who))
    shift, spread = (np.resize(one, len(sizes))[groups[who]] for one in (shifts, spreads))
    columns = {"group": np.array(list("abcdefgh"))[groups[who]], "patient": who}
    ages = rng.normal(60, 10, len(groups))[who]
    return pd.DataFrame(columns | {"y": shift + spread * noise, "age": ages})


def _in_both_groups(rng: Generator) -> pd.DataFrame:
    table = cohort(rng, [16])
    return table.assign(group=rng.permutation(np.resize(["a", "b"], len(table))))


def _directions(rng: Generator) -> pd.DataFrame:
    table = cohort(rng, [8, 40])
    return table.assign(y=(175 + 15 * table.y) % 180 - 90)


def _skewed(rng: Generator) -> pd.DataFrame:
    table = cohort(rng, [8, 40])
    return table.assign(y=np.exp(table.y))


NULL_DESIGNS: dict[str, tuple[Callable[[Generator], pd.DataFrame], dict[str, Any]]] = {
    "6, 9 and 20, with a covariate": (lambda rng: cohort(rng, [6, 9, 20]), {"covariates": "age"}),
    "8 and 24, the first twice as spread": (lambda rng: cohort(rng, [8, 24], spreads=[2, 1]), {}),
    "30, against age": (lambda rng: cohort(rng, [30]), {"by": "age"}),
    "16, with regions in both groups": (_in_both_groups, {}),
    "8 and 40, of directions about the vertical": (_directions, {"axial": True}),
    "5 and 5": (lambda rng: cohort(rng, [5, 5]), {}),
    "Six groups of 8": (lambda rng: cohort(rng, [8] * 6), {}),
    "8 and 40, of a log-normal quantity": (_skewed, {}),
    "20 and 20, with the subject ignored": (
        lambda rng: cohort(rng, [20, 20]).drop(columns="patient"),
        {},
    ),
}


def rejected(name: str, draws: int) -> float:
    (draw, options), rng = NULL_DESIGNS[name], np.random.default_rng(0)
    options = {"by": "group"} | options
    found = (compare_groups(draw(rng), "y", **options) for _ in range(draws))
    return float(np.mean([one.p_value < 0.05 for one in found]))


def run(full: bool) -> None:
    draws = 4000 if full else 500
    rows = [[name, f"{100 * rejected(name, draws):.1f} %"] for name in NULL_DESIGNS]
    print_table(["Subjects", f"p < 0.05, in {draws:,} cohorts"], rows)
