"""What the page saves, and the Python that repeats it."""

from __future__ import annotations

import json
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import afbfcore as afbf
from afbfapp import access
from afbfapp.pages.surface.jobs import Jobs, Surface
from afbfapp.pages.surface.state import SurfaceState
from afbfapp.widgets.transfer import File
from afbfcore.charts import charts_figure, encode_figure
from afbfcore.io import MESH_SUFFIXES
from afbfcore.schema import changed
from afbfcore.surfaces import Dependence, SurfaceEstimate, charts


def files(state: SurfaceState, jobs: Jobs) -> dict[str, Callable[[], File]]:
    """The entries of the Save menu."""

    def stem() -> str:
        """Of the shape that was measured, which may have been chosen while the download waited."""
        assert jobs.surface.value
        shape = jobs.surface.value.shape
        name = Path(shape.own_file.path.name.removesuffix(".gz") if shape.own_file else shape.kind)
        bare = name.stem if name.suffix.lower() in MESH_SUFFIXES else name.name
        return f"{bare}-simulated" if shape.own_file and jobs.surface.value.roughness else bare

    def estimate() -> SurfaceEstimate:
        result = jobs.fit.result()
        assert result
        return result.estimate

    def dependence() -> Dependence | None:
        try:
            return jobs.dependence.result()
        except afbf.InputError:  # it was cancelled or failed, and the estimate stands without it
            return None

    def observed(suffix: str) -> File:
        surface = jobs.surface.result()
        assert surface
        return f"{stem()}-surface{suffix}", afbf.encode_mesh(*surface.observed, suffix)

    def reference(suffix: str) -> File:
        found = estimate()
        return f"{stem()}-reference{suffix}", afbf.encode_mesh(found.reference, found.faces, suffix)

    def displacement(suffix: str) -> File:
        found = estimate()
        content = afbf.encode_mesh(found.reference, found.faces, suffix, values=found.displacement)
        return f"{stem()}-displacement{suffix}", content

    def document() -> File:
        varied, result = dependence(), jobs.fit.result()
        assert result
        found = result.estimate
        entries = found.to_dict() | _provenance(result.request.surface)
        entries |= {"dependence": varied.to_rows(found.band)} if varied else {}
        return f"{stem()}-estimate.json", json.dumps(entries, indent=2, allow_nan=False) + "\n"

    def spectrum() -> File:
        found = estimate()
        rows = zip(*found.spectrum, found.fitted_power(found.spectrum.modes), strict=True)
        lines = ["mode,power,fitted_power", *("{:.6g},{:.6g},{:.6g}".format(*row) for row in rows)]
        return f"{stem()}-spectrum.csv", "\n".join(lines) + "\n"

    def plots(kind: str) -> File:
        varied, found = dependence(), estimate()
        shown = [charts.dependence(varied, found)] if varied else []
        figure = charts_figure([*shown, charts.spectrum(found)], size=(4.4, 3.4))
        return f"{stem()}-plots.{kind}", encode_figure(figure, kind)

    return {
        "Observed surface (mesh)": partial(observed, state.mesh_format),
        "Reference (mesh)": partial(reference, state.mesh_format),
        "Displacement (GIFTI)": partial(displacement, ".gii"),
        "Displacement (PLY)": partial(displacement, ".ply"),
        "Estimate (JSON)": document,
        "Spectrum (CSV)": spectrum,
        "Plots (PNG)": partial(plots, "png"),
        "Plots (SVG)": partial(plots, "svg"),
    }


def _provenance(surface: Surface) -> dict[str, Any]:
    """What was measured: a file or a built-in shape, and the roughness that was drawn on it."""
    shape, file = surface.shape, surface.shape.own_file
    return {
        "file": file and file.path.name,
        "shape": None if file else {"kind": shape.kind, **shape.options},
        "simulated": surface.roughness and surface.roughness.to_dict(),
    }


def as_python(state: SurfaceState) -> str:
    shape, lines = state.shape, ["import afbfcore as afbf", ""]
    if shape.own_file:
        path = access.display_path(shape.own_file.path)
        lines += [
            f"mesh = afbf.surfaces.repair_mesh(*afbf.read_mesh({path!r}))",
            "vertices, faces = mesh.vertices, mesh.faces",
        ]
    else:
        lines.append(f"vertices, faces = {_call(shape.kind, **shape.options)}")
    arguments = "vertices, faces"
    if state.simulating:
        drawn = _call("simulate_surface", arguments, **vars(state.roughness))
        lines.append(f"rough, faces = {drawn}")
        arguments = "rough, faces, reference=vertices" if state.reference_known else "rough, faces"
    lines += [
        f"estimate = {_call('estimate_hurst', arguments, **changed(state.settings_in_force))}",
        "print(estimate.hurst, estimate.amplitude, estimate.band, estimate.warnings)",
    ]
    return "\n".join(lines) + "\n"


def _call(function: str, *arguments: str, **keywords: Any) -> str:
    written = [*arguments, *(f"{name}={value!r}" for name, value in keywords.items())]
    return f"afbf.surfaces.{function}({', '.join(written)})"
