"""Do fatty, glandular and dense breasts differ in texture? All of mini-MIAS, by the public names.

The database is for research only and is not shipped: set AFBF_MIAS to the folder that holds its
Info.txt and PGM files. The quick run takes one square of one size from each film.
"""

from __future__ import annotations

import os
import tempfile
from pathlib import Path
from typing import Any

from afbfcore import collection
from afbfcore.quantities import COMPARATORS, QUANTITIES
from benchmarks.harness import print_table

# 192 pixels fit in nearly every breast, and three of 128 do.
SIZE, LARGER, SEVERAL = 192, 256, {"size": 128, "count": 3}
_OURS = ("mean_hurst", "spectral_exponent", "apparent_h", "a2")
_COMPARED = [*_OURS, *COMPARATORS]
_ORIENTATIONS = ["orientation_degrees", "breast_orientation_degrees"]
_TISSUES = {"F": "fatty", "G": "glandular", "D": "dense"}
_PAIRS = ("D", "F"), ("G", "F"), ("D", "G")
_PAIR_NAMES = [f"{_TISSUES[one].title()}, {_TISSUES[other]}" for one, other in _PAIRS]


def run(full: bool) -> None:
    if not (folder := os.environ.get("AFBF_MIAS")):
        print("Set AFBF_MIAS to the folder of mini-MIAS, which cannot be shipped.")
        return
    one = measure(Path(folder), size=SIZE)
    report_groups(one)
    report_orientation(one)
    report_repeats(one, measure(Path(folder), **SEVERAL) if full else None)
    if full:
        report_groups(measure(Path(folder), size=LARGER))


def measure(folder: Path, **squares: Any) -> collection.Results:
    settings = collection.BatchSettings(region="densest", comparators=True, **squares)
    with tempfile.TemporaryDirectory() as scratch:
        output = Path(scratch, "mias.csv")
        collection.run_batch(folder / "Info.txt", output, settings=settings)
        return collection.read_results(output)


def report_groups(results: collection.Results) -> None:
    _describe(results)
    groups = collection.compare_groups(results, _COMPARED, by="tissue", subject="patient")
    means = groups.means.set_index(["quantity", "group"])
    print(means.loc["mean_hurst", ["subjects", "regions"]], end="\n\n")
    print(f"The greatest corrected p is {groups.tests.p_corrected.max():.2g}.\n")

    def row(name: str) -> list[str]:
        style = ".0f" if name == "mean_grey" else ".3f" if name == "glcm_correlation" else ".2f"
        by_tissue = (_ranged(means.loc[name, tissue], "mean", style) for tissue in _TISSUES)
        pairs = _by_pair(groups.differences[groups.differences.quantity == name])
        return [QUANTITIES[name].label, *by_tissue, *(_ranged(pair, "auc") for pair in pairs)]

    header = ["", *map(str.title, _TISSUES.values()), *(f"AUC: {name}" for name in _PAIR_NAMES)]
    print_table(header, map(row, _COMPARED))

    ours = collection.compare_groups(results, "mean_hurst", by="tissue", subject="patient")
    print_table(
        ["Mean β", "Difference", "Corrected p", "AUC: comparators", "With β", "Gain", "Its p"],
        (
            [
                name,
                f"{pair.group} less {pair.versus}: {_ranged(pair, 'difference')}",
                f"{pair.p_corrected:.2g}",
                f"{added.auc_comparators:.3f}",
                f"{added.auc_together:.3f}",
                _ranged(added, "auc_gain", "+.3f"),
                f"{added.p_corrected:.2g}",
            ]
            for name, pair, added in zip(
                _PAIR_NAMES, _by_pair(ours.differences), _by_pair(ours.added), strict=True
            )
        ),
    )
    at_one_brightness = collection.compare_groups(
        results, "mean_hurst", by="tissue", subject="patient", covariates="mean_grey"
    )
    for pair in _by_pair(at_one_brightness.differences):
        print(f"At one brightness, {pair.group} less {pair.versus}: {_ranged(pair, 'difference')}")
    print()


def report_orientation(results: collection.Results) -> None:
    print(results.table.groupby(["side", "breast_faces"]).size(), end="\n\n")

    def row(name: str) -> list[str]:
        sides = collection.compare_groups(results, name, by="side", subject="patient")
        means = sides.means.set_index("group")
        ranges = (_ranged(means.loc[side], "mean", "+.0f") for side in ("left", "right"))
        return [QUANTITIES[name].title, *ranges, f"{sides.p_value:.2g}"]

    print_table(["", "Left", "Right", "p"], map(row, _ORIENTATIONS))


def report_repeats(one: collection.Results, several: collection.Results | None) -> None:
    names = [*_OURS, "hurst_range", _ORIENTATIONS[1], *COMPARATORS]
    found = {
        "Left and right": collection.repeatability(one, names, subject="patient", across="side")
    }
    if several:
        _describe(several)
        found["Within a breast"] = collection.repeatability(several, names, subject="file")
    rankings = [each.ranking.set_index("quantity") for each in found.values()]

    def row(name: str) -> list[str]:
        rows = (ranking.loc[name] for ranking in rankings)
        cells = ((_ranged(each, "icc"), f"{each.within_sd:.2g}") for each in rows)
        return [QUANTITIES[name].title, *(cell for pair in cells for cell in pair)]

    header = ["", *(heading for name in found for heading in (f"{name}: ICC", "Deviation"))]
    print_table(header, map(row, rankings[0].index))


def _describe(results: collection.Results) -> None:
    table, size = results.table, results.settings.size
    print(
        f"{len(table)} squares of {size} pixels from {table.file.nunique()} films. "
        f"Smaller in {table.file[table.width < size].nunique()} films; "
        f"{(table.error != '').sum()} failed; {(table.warnings != '').sum()} have a warning.\n"
    )


def _by_pair(table: Any) -> list[Any]:
    rows = {frozenset((row.group, row.versus)): row for _, row in table.iterrows()}
    return [rows[frozenset(pair)] for pair in _PAIRS]


def _ranged(row: Any, name: str, style: str = ".2f") -> str:
    value, low, high = (format(row[name + end], style) for end in ("", "_low", "_high"))
    return f"{value} ({low} to {high})".replace("-", "−")
