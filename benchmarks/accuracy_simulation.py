"""The exact error of each simulator's expected semi-variogram, against the closed form."""

from __future__ import annotations

import numpy as np

import afbfcore as afbf
from afbfcore.simulation.bands import bands_semivariogram
from afbfcore.simulation.spectral import split_for
from benchmarks.harness import print_table
from benchmarks.models import benchmark_model

SIZE = 256


def run(full: bool) -> None:
    rng = np.random.default_rng(2)
    draws = range(20 if full else 3)

    def lone_steps(arc: float) -> list[afbf.Field]:
        return [afbf.Field.elementary(h, arc, d) for h in (0.1, 0.5, 0.9) for d in (0, 0.3, 0.8)]

    cases = {
        "Isotropic, β from 0.02 to 0.98": [afbf.Field(h) for h in (0.02, 0.2, 0.5, 0.8, 0.98)],
        "8 independent steps": [benchmark_model(rng, 8, independent=True)[0] for _ in draws],
        "64 independent steps": [benchmark_model(rng, 64, independent=True)[0] for _ in draws],
        "A lone step of 45°": lone_steps(np.pi / 4),
        "A lone step of 11°": lone_steps(np.pi / 16),
        "A lone step of 2.8°": lone_steps(np.pi / 64),
    }
    print_table(
        ["Models", "Count", "Spectral, %", "Turning bands, %", "Auto, %"],
        (
            (
                name,
                len(fields),
                *(f"{100 * e:.2f}" for e in np.max([*map(_errors, fields)], axis=0)),
            )
            for name, fields in cases.items()
        ),
    )


def _errors(field: afbf.Field) -> tuple[float, float, float]:
    """The largest relative error over lags from 1 pixel to the diagonal, for each method."""
    turns = np.exp(1j * np.linspace(0, np.pi, 64, endpoint=False))
    lags = np.unique(np.round(np.outer(np.geomspace(1, 1.4 * SIZE, 14), turns)))
    lags = lags[np.maximum(np.abs(lags.real), lags.imag) < SIZE]
    dx, dy = lags.real.astype(int), lags.imag.astype(int)
    truth = field.semivariogram(dx, dy)
    spectral = np.abs(split_for((SIZE, SIZE)).semivariogram(field, dx, dy) / truth - 1).max()
    bands = np.abs(bands_semivariogram(field, SIZE, dx, dy) / truth - 1).max()
    return (
        spectral,
        bands,
        spectral if afbf.choose_method(field, (SIZE, SIZE)) == "spectral" else bands,
    )
