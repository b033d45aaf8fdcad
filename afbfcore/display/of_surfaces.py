"""How meshes and their estimates are shown."""

from __future__ import annotations

from typing import Any

import numpy as np

from afbfcore.charts import AnyChart, Chart, Frame, Series, Solid, counted, signed, theme
from afbfcore.display.entries import COUNT, entries_of, entry
from afbfcore.display.tables import Cell, Table
from afbfcore.display.view import View, charts_of, frame_of, view_of
from afbfcore.errors import Note
from afbfcore.surfaces import (
    Dependence,
    Mesh,
    RepairedMesh,
    SurfaceEstimate,
    SurfaceSpectrum,
    charts,
)


def _repairs(result: Any) -> list[Note]:
    return [Note(repair, "repair") for repair in getattr(result, "repairs", ())]


@view_of.register
def _mesh_view(mesh: Mesh | RepairedMesh) -> View:
    vertices = counted(len(mesh.vertices), "vertex", "vertices")
    sides = " × ".join(f"{side:.4g}" for side in np.ptp(mesh.vertices, axis=0))
    finding = f"{vertices} and {counted(len(mesh.faces), 'triangle')}, in a box of {sides}."
    return View("Mesh", finding, cautions=_repairs(mesh))


@charts_of.register
def _mesh_charts(mesh: Mesh | RepairedMesh) -> list[AnyChart]:
    return [Solid(Frame(""), np.asarray(mesh.vertices), np.asarray(mesh.faces))]


@frame_of.register
def _mesh_frame(mesh: Mesh | RepairedMesh) -> Any:
    import pandas as pd

    return pd.DataFrame(np.array(mesh.vertices), columns=["x", "y", "z"])


@view_of.register
def _estimate_view(estimate: SurfaceEstimate) -> View:
    is_papers = estimate.method == "paper"
    ends = None if is_papers else estimate.amplitude_interval()
    smoothing = f"a smoothing of {estimate.smoothing:g}" if estimate.smoothing else "its reference"
    first, last = estimate.band
    return View(
        "Surface, by the paper's method" if is_papers else "Surface",
        f"H holds for modes {first} to {last}, and for {smoothing}.",
        [
            *entries_of(estimate, ["hurst"]),
            entry("amplitude", "Amplitude C", estimate.amplitude, ends),
        ],
        more=[
            *entries_of(estimate, ["vertex_noise", "area", "volume"]),
            entry("power_law_p_value", "p, for a power law", estimate.power_law_p_value),
            entry("vertices", "Vertices", len(estimate.vertices), format=COUNT),
        ],
        cautions=[*estimate.warnings, *_repairs(estimate)],
    )


@charts_of.register
def _estimate_charts(estimate: SurfaceEstimate) -> list[AnyChart]:
    frame = Frame("Height above the reference")
    heights = Solid(frame, estimate.vertices, estimate.faces, estimate.displacement)
    return [charts.spectrum(estimate), heights]


@view_of.register
def _spectrum_view(spectrum: SurfaceSpectrum) -> View:
    rows = [
        [Cell(f"{mode:.0f}"), Cell(f"{power:.3g}")] for mode, power in zip(*spectrum, strict=True)
    ]
    return View("Spectrum of a surface", tables=[Table("", ("Mode", "Power"), rows)])


@charts_of.register
def _spectrum_charts(spectrum: SurfaceSpectrum) -> list[AnyChart]:
    return [Chart(charts.SPECTRUM, [Series(*spectrum, theme.ACCENT, style="dots")])]


@frame_of.register
def _spectrum_frame(spectrum: SurfaceSpectrum) -> Any:
    import pandas as pd

    return pd.DataFrame({"mode": spectrum.modes, "power": spectrum.power})


def _origin(varied: Dependence) -> SurfaceEstimate:
    return varied.estimates[varied._given]


@view_of.register
def _dependence_view(varied: Dependence) -> View:
    origin = _origin(varied)
    rows = [
        [
            Cell(f"Modes {first} to {last}"),
            *(Cell(signed(one, ".2f") if np.isfinite(one) else "") for one in values),
        ]
        for (first, last), values in varied.table(origin.band).items()
    ]
    header = "Smoothing", *("none" if one is None else f"{one:g}" for one in varied.smoothings)
    return View(
        "How H depends on the settings",
        "Values that agree mean a stable H.",
        tables=[Table("", header, rows)],
        cautions=origin.warnings,
    )


charts_of.register(Dependence, lambda varied: [charts.dependence(varied, _origin(varied))])


@frame_of.register
def _dependence_frame(varied: Dependence) -> Any:
    import pandas as pd

    return pd.DataFrame(varied.to_rows(_origin(varied).band))
