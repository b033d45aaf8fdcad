"""Table 2 of Richard (2016) on mini-MIAS, and attempts to beat it.

The database is for research only and is not shipped: set AFBF_MIAS to the folder that holds its
Info.txt and PGM files. The quick run takes a third of the patients.

Every feature, model and sampling here was chosen on the odd-numbered patients. The even-numbered
ones are set aside: keep them out of any choice.
"""

from __future__ import annotations

import functools
import os
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import afbfcore as afbf
from afbfcore.collection import BatchSettings, Results, study_lesions
from afbfcore.collection.cohorts.lesions import ALL, train_classifier
from afbfcore.collection.cohorts.normal_law import fit_normal_law
from afbfcore.collection.cohorts.roc import RocCurve, auc_gain, measure_roc
from afbfcore.collection.jobs.runner import run_tasks
from benchmarks import mias
from benchmarks.harness import print_table

_TYPES = ("CIRC", "MISC", "SPIC", "ARCH", "ASYM", ALL)
_PUBLISHED = {
    ("hurst", "a2"): ("H", 0.895, 0.912, 0.861, 0.685, 0.771, 0.827),
    ("novelty", "a2"): ("H, A2", 0.897, 0.916, 0.869, 0.743, 0.776, 0.843),
    ("novelty", "a1"): ("H, A1", 0.880, 0.895, 0.855, 0.700, 0.778, 0.823),
    ("novelty", "a_max"): ("H, A∞", 0.812, 0.716, 0.891, 0.671, 0.630, 0.754),
}
_BANDS = {"fine": (1, 4), "middle": (3, 10), "coarse": (8, 24)}
# Each classifier takes the columns that begin so.
_CLASSIFIERS = {
    "Classifier: H, A2": ("apparent_h", "a2"),
    "Classifier: H, A2, fit and maps": ("apparent_h", "a2", "fit_", "map_"),
    "Classifier: H, A2, three bands of scale": ("apparent_h", "a2", "band_"),
    "Classifier: H, A2, centre against rim": ("apparent_h", "a2", "centre"),
}
_PAPER = "Novelty: H, A2 (the paper's)"

_UP, _RIGHT = np.mgrid[mias.SIDE - 1 : -1 : -1, : mias.SIDE] - (mias.SIDE - 1) / 2
_RADIUS, _BEARING = np.hypot(_UP, _RIGHT), np.arctan2(_UP, _RIGHT)
_CORE, _RIM, _RING = _RADIUS < 22, _RADIUS > 35, (_RADIUS > 15) & (_RADIUS < 50)


def run(full: bool) -> None:
    if not (folder := os.environ.get("AFBF_MIAS")):
        print("Set AFBF_MIAS to the folder of mini-MIAS, which cannot be shipped.")
        return
    films = [film for film in mias.list_films(Path(folder)) if full or film.patient % 3 == 0]
    report(measure(films))


def measure(films: list[mias.Film]) -> pd.DataFrame:
    work = functools.partial(_measure_film, mias.lesion_brightness(films))
    outcomes = run_tasks(work, [film for film in films if film.is_normal or film.lesions])
    table = pd.DataFrame([row for outcome in outcomes for row in outcome.result()])
    return table.sort_values("file", kind="stable", ignore_index=True)


def report(table: pd.DataFrame) -> None:
    is_lesion = ~table["label"].isin(mias.SAMPLINGS)
    print(table.groupby("label")["apparent_h"].agg(["count", "mean"]).round(2).T, end="\n\n")
    print("All patients; normal regions anywhere in the breast; two folds of patients.\n")
    print_table(["AUC", *_TYPES], _table_2(table[is_lesion | (table["label"] == "random")]))

    curves = {
        name: _set_aside(table[is_lesion | (table["label"] == name)]) for name in mias.SAMPLINGS
    }
    aside = table[table["patient"] % 2 == 0]
    print(f"{aside['patient'].nunique()} patients set aside, with these regions:")
    print(aside["label"].value_counts().to_dict(), end="\n\n")
    header = ["Normal regions:", *mias.SAMPLINGS.values()]
    methods = list(curves["random"])
    print_table(header, ([name, *(_written(c[name]) for c in curves.values())] for name in methods))
    gain = "{:+.3f} ({:+.2f} to {:+.2f})".format
    print("Gain over the paper's model, paired.\n")
    print_table(
        header,
        (
            [name, *(gain(*auc_gain(c[name], c[_PAPER])) for c in curves.values())]
            for name in methods
        ),
    )


def _table_2(table: pd.DataFrame) -> Iterator[list[str]]:
    results = Results(table.reset_index(drop=True), BatchSettings())
    studies = {
        index: study_lesions(results, normal="random", index=index, folds=2).curves
        for index in ("a1", "a2", "a_max")
    }
    for (method, index), (name, *published) in _PUBLISHED.items():
        yield [f"{name}: paper", *(f"{auc:.3f}" for auc in published)]
        yield [f"{name}: ours", *(_written(studies[index][method].get(kind)) for kind in _TYPES)]
    yield [
        "Brightness alone",
        *(_written(studies["a2"]["brightness"].get(kind)) for kind in _TYPES),
    ]
    inner = table[(table["label"] != "random") | (table["used_share"] == 1)].reset_index(drop=True)
    curves = study_lesions(Results(inner, BatchSettings()), normal="random", folds=2).curves
    for method, name in ("hurst", "H"), ("novelty", "H, A2"):
        yield [f"{name}: ours, off the skin", *(_written(curves[method].get(t)) for t in _TYPES)]


def _set_aside(table: pd.DataFrame) -> dict[str, RocCurve]:
    """Learn from the odd-numbered patients, and judge on the even-numbered ones."""
    table = table.assign(lesion=~table["label"].isin(mias.SAMPLINGS))
    known, judged = (table[table["patient"] % 2 == parity] for parity in (1, 0))

    def classified(*starts: str) -> Any:
        columns = [name for name in table if name.startswith(starts)]
        classify = train_classifier(known[columns].to_numpy(), known["lesion"].to_numpy())
        return classify(judged[columns].to_numpy())

    def novelty(*columns: str) -> Any:
        law = fit_normal_law(*(known[name][~known["lesion"]].to_numpy() for name in columns))
        return law.surprise(*(judged[name].to_numpy() for name in columns))

    scores = {
        "Brightness alone": classified("mean_grey"),
        "Centre against rim alone": classified("centre"),
        "Novelty: H": novelty("apparent_h"),
        _PAPER: novelty("apparent_h", "a2"),
    } | {name: classified(*starts) for name, starts in _CLASSIFIERS.items()}
    return {name: measure_roc(s, judged["lesion"], judged["patient"]) for name, s in scores.items()}


def _written(roc: RocCurve | None) -> str:
    return "{:.3f} ({:.2f}–{:.2f})".format(roc.auc, *roc.interval) if roc else "none"


def _measure_film(brightness: list[float], film: mias.Film) -> list[dict[str, Any]]:
    place = {"file": film.path.name, "patient": film.patient, "error": ""}
    place |= {"width": mias.SIDE, "height": mias.SIDE}
    return [
        place | {"label": region.kind} | _features(region) | _map_features(region)
        for region in mias.cut_regions(film, brightness)
    ]


def _features(region: mias.Region) -> dict[str, float]:
    pixels, mask = region.pixels, region.mask
    paper = afbf.regress_variations(
        pixels, mask=mask, order=1, min_scale=np.sqrt(2), max_scale=40, detrend=True
    )
    field = afbf.fit(pixels, mask=mask).field.at_scale(8)
    theta = np.radians(np.arange(-90, 90) + 0.5)
    log_topothesy = np.log(field.topothesy(theta))
    features = {
        "mean_grey": pixels[mask].mean(),
        "used_share": mask.mean(),
        "centre": (_mean(pixels, mask & _CORE) - _mean(pixels, mask & _RIM)) / pixels[mask].std(),
        "apparent_h": paper.hurst,
        "a1": paper.anisotropy(1),
        "a2": paper.anisotropy(2),
        "a_max": paper.anisotropy(np.inf),
        "fit_hurst": field.hurst(theta).mean(),
        "fit_range": field.hurst_range,
        "fit_level": log_topothesy.mean(),
        "fit_spread": log_topothesy.std(),
    }
    for name, (shortest, longest) in _BANDS.items():
        band = afbf.regress_variations(pixels, mask=mask, min_scale=shortest, max_scale=longest)
        features[f"band_{name}_hurst"] = band.hurst
        features[f"band_{name}_index"] = np.log(band.anisotropy(2))
        features[f"band_{name}_level"] = float(band.line(np.sqrt(shortest * longest)))
    return features


def _map_features(region: mias.Region) -> dict[str, float]:
    maps = afbf.local_maps(region.pixels, mask=region.mask, window=24, min_scale=2, max_scale=10)
    known = np.isfinite(maps.hurst)
    strokes = maps.anisotropy * np.exp(2j * maps.orientation)
    return {
        "map_hurst": _mean(maps.hurst, known),
        "map_spread": float(maps.hurst[known].std()),
        "map_core": _mean(maps.hurst, known & _CORE) - _mean(maps.hurst, known & _RIM),
        "map_index": _mean(maps.anisotropy, known),
        # Spicules point at the centre.
        "map_radial": _mean((strokes * np.exp(-2j * _BEARING)).real, known & _RING),
        "map_coherence": abs(strokes[known].mean()) / _mean(maps.anisotropy, known),
    }


def _mean(values: np.ndarray, where: np.ndarray) -> float:
    return float(values[where].mean() if where.any() else np.nanmean(values))
