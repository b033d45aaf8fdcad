"""Check the page "Coming from PyAFBF": one anisotropic model, in both libraries."""

from __future__ import annotations

import json

import numpy as np

import afbfcore as afbf
from afbfcore._types import FloatArray
from benchmarks.harness import print_table, run_pyafbf

SIZE = 128
HURST, TOPOTHESY, BOUNDS = [0.2, 0.4, 0.7, 0.5], [1.0, 2.0, 0.5, 0.1], [-1.0, -0.2, 0.5, 1.2]
LAGS = [(1, 0), (0, 1), (1, 1), (1, -1), (5, -3), (3, 5)]

_PEER = """
import json, sys
import afbf, numpy as np
size, draws, hurst, topothesy, bounds, lags = json.loads(sys.argv[1])
beta, tau = afbf.perfunction("step", 4), afbf.perfunction("step", 4)
beta.ChangeParameters(np.array(hurst), np.array(bounds))
tau.ChangeParameters(np.array(topothesy), np.array(bounds))
field = afbf.tbfield("peer", tau, beta)
at = afbf.coordinates()
at.DefineNonUniformLocations(np.array(lags))
at.N = size
field.ComputeApproximateSemiVariogram(at)
found = {"variogram": field.svario.values.ravel().tolist()}
np.random.seed(1)
pictures = [field.Simulate(afbf.coordinates(size)) for _ in range(draws)]
found["pictures"] = [z.values.reshape(z.M).tolist() for z in pictures]
field.NormalizeModel()
found["normalised"] = field.topo.fparam.ravel().tolist()
print(json.dumps(found))
"""


def run(full: bool) -> None:
    draws = 20 if full else 4
    request = json.dumps([SIZE, draws, HURST, TOPOTHESY, BOUNDS, LAGS])
    theirs = json.loads(run_pyafbf(_PEER, request).splitlines()[-1])
    hurst, topothesy = (afbf.Steps(np.roll(values, -1), BOUNDS) for values in (HURST, TOPOTHESY))
    field = afbf.Field(hurst, topothesy, scale=SIZE)
    pictures = np.array([afbf.simulate(field, SIZE, seed=seed) for seed in range(draws)])
    print_table(
        ["Lag (dx, dy)", "Our formula", "PyAFBF's formula", "Our pictures", "PyAFBF's pictures"],
        (
            (
                lag,
                f"{field.semivariogram(*lag):.4f}",
                f"{formula:.4f}",
                _measured(pictures, *lag),
                _measured(np.array(theirs["pictures"]), *lag),
            )
            for lag, formula in zip(LAGS, theirs["variogram"], strict=True)
        ),
    )
    ours = afbf.Field.unit_variance(hurst).topothesy(hurst.centres)
    gap = np.abs(ours - np.roll(theirs["normalised"], -1)).max()
    print(f"Field.unit_variance and NormalizeModel give values of τ at most {gap:.1g} apart.")


def _measured(pictures: FloatArray, dx: int, dy: int) -> str:
    moved = np.roll(pictures, (dy, -dx), axis=(1, 2))
    values = np.mean((moved - pictures)[:, 5:-5, 5:-5] ** 2, axis=(1, 2)) / 2
    return f"{values.mean():.4f} ± {values.std(ddof=1) / np.sqrt(values.size):.4f}"
