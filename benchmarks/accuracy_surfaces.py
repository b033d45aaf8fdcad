"""Bias, rMSE and coverage of H on surfaces of 2,562 vertices, with H uniform in (0.05, 0.95)."""

from __future__ import annotations

import zlib
from collections.abc import Iterator

import numpy as np

from afbfcore import surfaces
from benchmarks.harness import print_table
from benchmarks.surfaces import AMPLITUDE, PaperModel, bias_and_rmse


def pointed_bean() -> surfaces.Mesh:
    vertices, faces = surfaces.ellipsoid((1.5, 0.8, 0.7))
    vertices[:, 1] += 0.4 * vertices[:, 0] ** 2
    return surfaces.Mesh(vertices, faces)


SHAPES = {
    "Sphere": surfaces.sphere,
    "Ellipsoid 1 : 1.6 : 0.7": surfaces.ellipsoid,
    "Ellipsoid 2 : 1 : 0.5": lambda: surfaces.ellipsoid((2, 1, 0.5)),
    "Ellipsoid 1 : 1 : 2.5": lambda: surfaces.ellipsoid((1, 1, 2.5)),
    "Ellipsoid 1.5 : 1.5 : 0.6": lambda: surfaces.ellipsoid((1.5, 1.5, 0.6)),
    "Bean": surfaces.bean,
    "Pointed bean": pointed_bean,
}
AMPLITUDES = (0.02, 0.035, 0.14, 0.28)
NOISES = (0, 0.001, 0.003, 0.005, 0.01)  # on each coordinate; an edge is about 0.075 long
HEADER = ("Reference", "Case", "Surfaces", "Bias", "rMSE", "Coverage", "Median Ĉ / C", "Warned")


def study(
    name: str,
    model: PaperModel,
    count: int,
    *,
    known: bool = False,
    amplitude: float = AMPLITUDE,
    noise: float = 0,
) -> list[object]:
    case = f"{'known' if known else 'unknown'}, C = {amplitude}" + f", noise {noise}" * bool(noise)
    rng = np.random.default_rng(zlib.crc32(f"{name}: {case}".encode()))
    found = []
    for hurst in rng.uniform(0.05, 0.95, count):
        vertices = model.draw(hurst, rng, amplitude)
        vertices += noise * rng.standard_normal(vertices.shape)
        estimate = surfaces.estimate_hurst(
            vertices, model.faces, reference=model.reference if known else None
        )
        low, high = estimate.hurst_interval()
        warned = any(warning.code != "hurst-out-of-range" for warning in estimate.warnings)
        found.append((estimate.hurst - hurst, low < hurst < high, estimate.amplitude, warned))
    errors, covered, amplitudes, doubted = np.transpose(found)
    shares = f"{covered.mean():.0%}", f"{np.median(amplitudes) / amplitude:.2f}"
    return [name, case, count, *bias_and_rmse(errors), *shares, f"{doubted.mean():.0%}"]


def rows(full: bool) -> Iterator[list[object]]:
    for name, shape in SHAPES.items():
        model = PaperModel(shape())
        yield study(name, model, 100 if full else 12)
        if name in ("Sphere", "Bean"):
            yield study(name, model, 1000 if full else 100, known=True)
        if name == "Ellipsoid 1 : 1.6 : 0.7":
            for amplitude in AMPLITUDES:
                yield study(name, model, 30 if full else 4, amplitude=amplitude)
            # Where waves reach the mesh's last mode, no mode holds noise alone.
            to_the_last = PaperModel(shape(), modes=len(model.reference))
            for noise in NOISES:
                if noise:
                    yield study(name, model, 50 if full else 4, noise=noise)
                yield study(f"{name}, all modes", to_the_last, 50 if full else 4, noise=noise)


def run(full: bool) -> None:
    print_table(HEADER, rows(full))
