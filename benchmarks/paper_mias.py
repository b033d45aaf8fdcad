"""Table 2 of Richard (2016) on mini-MIAS, and how much of it hangs on the normal regions.

The database is for research only and is not shipped: set AFBF_MIAS to the folder that holds its
Info.txt and PGM files. The quick run takes a third of the films, and two draws in place of five.
"""

from __future__ import annotations

import functools
import os
from collections.abc import Callable, Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import afbfcore as afbf
from afbfcore.collection import BatchSettings, Results, study_lesions
from afbfcore.collection.cohorts import ALL
from afbfcore.collection.cohorts.roc import RocCurve, auc_gain, measure_roc
from afbfcore.collection.jobs.runner import run_tasks
from afbfcore.quantities import INDICES
from benchmarks import mias
from benchmarks.harness import print_table

_TYPES = ("CIRC", "MISC", "SPIC", "ARCH", "ASYM")
_PRINTED_COUNTS = (19, 19, 24, 15, 15)
# By our method and index: the AUC of each type, then of all.
_PUBLISHED = {
    ("H", "hurst", "a2"): (0.895, 0.912, 0.861, 0.685, 0.771, 0.827),
    ("H, A2", "novelty", "a2"): (0.897, 0.916, 0.869, 0.743, 0.776, 0.843),
    ("H, A1", "novelty", "a1"): (0.880, 0.895, 0.855, 0.700, 0.778, 0.823),
    ("H, A∞", "novelty", "a_max"): (0.812, 0.716, 0.891, 0.671, 0.630, 0.754),
}
_METHODS = {
    "brightness": "Brightness",
    "hurst": "H",
    "novelty": "H, A2",
    "classifier": "Classifier",
}
# In pixels from a region's centre: where its core ends, and where its rim begins.
_CORE, _RIM = 22, 35

Curves = Mapping[str, Mapping[str, RocCurve]]


def run(full: bool) -> None:
    if not (folder := os.environ.get("AFBF_MIAS")):
        print("Set AFBF_MIAS to the folder of mini-MIAS, which cannot be shipped.")
        return
    films = mias.list_films(Path(folder))
    _report_counts([kind for film in films for kind, _ in film.lesions])
    table = measure(films if full else films[::3], draws=5 if full else 2)
    _report_table_2(table)
    _report_samplings(table)


def measure(films: list[mias.Film], draws: int) -> pd.DataFrame:
    lesions = _measure_films(mias.lesion_regions, [film for film in films if film.lesions])
    brightness = sorted(row["mean_grey"] for row in lesions)
    cut = functools.partial(mias.normal_regions, draws=draws, brightness=brightness)
    normal = _measure_films(cut, [film for film in films if film.is_normal])
    return pd.DataFrame(lesions + normal).sort_values("file", kind="stable", ignore_index=True)


def _report_counts(kinds: list[str]) -> None:
    """An AUC of all lesions is the mean of the types' AUCs, weighted by their counts."""
    listed = [kinds.count(kind) for kind in _TYPES]
    print_table(
        ["The paper's AUC", "All", f"Mean by {_PRINTED_COUNTS}", f"By Info.txt's {tuple(listed)}"],
        (
            [
                name,
                total,
                *(f"{np.average(aucs, weights=n):.4f}" for n in (_PRINTED_COUNTS, listed)),
            ]
            for (name, _, _), (*aucs, total) in _PUBLISHED.items()
        ),
    )


def _report_table_2(table: pd.DataFrame) -> None:
    def by_draw(**options: Any) -> list[Curves]:
        draws = range(table["draw"].max() + 1)
        return [_curves(table, "random", draw, folds=2, **options) for draw in draws]

    def line(name: str, method: str, studies: list[Curves]) -> list[str]:
        rocs = [[study[method].get(kind) for study in studies] for kind in (*_TYPES, ALL)]
        aucs = [study[method][ALL].auc for study in studies]
        return [name, *map(_mean_auc, rocs), f"{min(aucs):.3f} to {max(aucs):.3f}"]

    one_sided = {index: by_draw(index=index) for index in INDICES}
    two_sided = by_draw(one_sided=False)
    rows = []
    for (name, method, index), published in _PUBLISHED.items():
        rows.append([f"{name}: paper", *(f"{auc:.3f}" for auc in published), ""])
        rows.append(line(f"{name}: ours", method, one_sided[index]))
    rows += [line(f"{_METHODS[one]}: two-sided", one, two_sided) for one in ("hurst", "novelty")]
    rows += [line(_METHODS[one], one, one_sided["a2"]) for one in ("brightness", "classifier")]
    print("Each draw has its own normal regions and halves of the patients. Means over the draws,")
    print("± half the 95 % interval of one draw, from a bootstrap of patients.\n")
    print_table(["AUC", *_TYPES, ALL, "all, by draw"], rows)
    for better, base in ("novelty", "hurst"), ("classifier", "novelty"):
        gains = [auc_gain(study[better][ALL], study[base][ALL]) for study in one_sided["a2"]]
        gain = "{:+.3f} ({:+.3f} to {:+.3f})".format(*np.mean(gains, axis=0))
        print(f"{_METHODS[better]} less {_METHODS[base]}, paired: {gain}")
    print()


def _report_samplings(table: pd.DataFrame) -> None:
    def line(sampling: str) -> list[str]:
        curves, rows = _curves(table, sampling), _against(table, sampling, 0)
        centre = measure_roc(rows["centre"], rows["label"] != sampling, rows["patient"])
        rocs = [*(curves[method][ALL] for method in _METHODS), centre]
        name = f"{mias.SAMPLINGS[sampling]} ({np.sum(rows['label'] == sampling)})"
        return [name, *(_mean_auc([roc]) for roc in rocs)]

    print("One draw, with the defaults of study_lesions.\n")
    header = ["Normal regions", *_METHODS.values(), "Centre brighter than rim"]
    print_table(header, map(line, mias.SAMPLINGS))


def _against(table: pd.DataFrame, sampling: str, draw: int) -> pd.DataFrame:
    is_drawn = (table["label"] == sampling) & (table["draw"] == draw)
    return table[table["label"].isin(_TYPES) | is_drawn].reset_index(drop=True)


def _curves(table: pd.DataFrame, sampling: str, draw: int = 0, **options: Any) -> Curves:
    results = Results(_against(table, sampling, draw), BatchSettings())
    return study_lesions(results, normal=sampling, seed=draw, **options).curves


def _mean_auc(rocs: Sequence[RocCurve | None]) -> str:
    if not (found := [(roc.auc, np.ptp(roc.interval) / 2) for roc in rocs if roc]):
        return "none"
    return "{:.3f} ± {:.2f}".format(*np.mean(found, axis=0))


def _measure_films(
    cut: Callable[[mias.Film], Iterable[mias.Region]], films: list[mias.Film]
) -> list[dict[str, Any]]:
    outcomes = run_tasks(functools.partial(_measure_film, cut), films)
    return [row for outcome in outcomes for row in outcome.result()]


def _measure_film(
    cut: Callable[[mias.Film], Iterable[mias.Region]], film: mias.Film
) -> list[dict[str, Any]]:
    place = {"file": film.path.name, "patient": film.patient, "error": ""}
    size = {"width": mias.SIDE, "height": mias.SIDE}
    return [place | size | _features(region) for region in cut(film)]


def _features(region: mias.Region) -> dict[str, Any]:
    pixels, mask = region.pixels, region.mask
    found = afbf.regress_variations(
        pixels, mask=mask, order=1, min_scale=np.sqrt(2), max_scale=40, detrend=True
    )
    radius = np.hypot(*np.indices(pixels.shape) - (len(pixels) - 1) / 2)
    parts = mask & (radius < _CORE), mask & (radius > _RIM)
    core, rim = (pixels[part if part.any() else mask] for part in parts)
    return {
        "label": region.kind,
        "draw": region.draw,
        "mean_grey": pixels[mask].mean(),
        "centre": (core.mean() - rim.mean()) / pixels[mask].std(),
        "apparent_h": found.hurst,
    } | {name: found.anisotropy(p) for name, p in INDICES.items()}
