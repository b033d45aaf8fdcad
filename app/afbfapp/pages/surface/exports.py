"""The files that the page saves."""

from __future__ import annotations

import functools
import json
from collections.abc import Callable
from pathlib import Path

import afbfcore as afbf
from afbfapp.pages.surface.state import Result, SurfaceState
from afbfapp.widgets.transfer import File
from afbfcore.charts import charts_figure, encode_figure
from afbfcore.io.meshes import MESH_SUFFIXES
from afbfcore.surfaces import charts


def makers(state: SurfaceState, mesh_suffix: Callable[[], str]) -> dict[str, Callable[[], File]]:
    """The entries of the Save menu."""

    def result() -> Result:
        if state.result is None or state.fitting.stale:
            raise afbf.InputError(
                "The estimate is not up to date, so there is nothing to save yet."
            )
        return state.result

    def named(part: str) -> str:
        stem = Path(state.surface.recipe.name.removesuffix(".gz"))
        return f"{stem.stem if stem.suffix.lower() in MESH_SUFFIXES else stem}-{part}"

    def observed() -> File:
        suffix = mesh_suffix()
        return named(f"surface{suffix}"), afbf.encode_mesh(*state.surface.observed, suffix)

    def reference() -> File:
        found, suffix = result().estimate, mesh_suffix()
        return named(f"reference{suffix}"), afbf.encode_mesh(found.reference, found.faces, suffix)

    def displacement(suffix: str) -> File:
        found = result().estimate
        content = afbf.encode_mesh(found.reference, found.faces, suffix, values=found.displacement)
        return named(f"displacement{suffix}"), content

    def document() -> File:
        found = result().estimate
        entries = found.to_dict()
        if state.dependence:
            entries["dependence"] = state.dependence.to_rows(found.band)
        return named("estimate.json"), json.dumps(entries, indent=2, allow_nan=False) + "\n"

    def spectrum() -> File:
        found = result().estimate
        rows = zip(*found.spectrum, found.fitted_power(found.spectrum.modes), strict=True)
        lines = ["mode,power,fitted_power", *("{:.6g},{:.6g},{:.6g}".format(*row) for row in rows)]
        return named("spectrum.csv"), "\n".join(lines) + "\n"

    def plots(kind: str) -> File:
        found = result().estimate
        shown = [charts.dependence(state.dependence, found)] if state.dependence else []
        figure = charts_figure([*shown, charts.spectrum(found)], size=(4.4, 3.4))
        return named(f"plots.{kind}"), encode_figure(figure, kind)

    return {
        "Observed surface (mesh)": observed,
        "Reference (mesh)": reference,
        "Displacement (GIFTI)": functools.partial(displacement, ".gii"),
        "Displacement (PLY)": functools.partial(displacement, ".ply"),
        "Estimate (JSON)": document,
        "Spectrum (CSV)": spectrum,
        "Plots (PNG)": functools.partial(plots, "png"),
        "Plots (SVG)": functools.partial(plots, "svg"),
    }
