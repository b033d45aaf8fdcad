"""Estimate the Hurst index of a closed surface.

MESH is GIFTI, FreeSurfer, PLY, OBJ, OFF or STL. On a real cortex H depends on the band and the
smoothing: see how with --dependence, and compare surfaces only at equal settings.
"""

from __future__ import annotations

import argparse
import json
from pathlib import Path

import afbfcore as afbf
from afbfapp.cli.flags import add_flags, from_flags, refuse_flags
from afbfapp.cli.progress import show_progress
from afbfapp.routes import naming_its_command
from afbfcore.io import check_writable
from afbfcore.quantities import QUANTITIES
from afbfcore.schema import declared
from afbfcore.surfaces import (
    BAND,
    PAPER,
    SMOOTHING,
    Dependence,
    SurfaceEstimate,
    SurfaceSettings,
    estimate_hurst,
    vary_smoothing,
)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("mesh", type=Path, metavar="MESH")
    add("--json", action="store_true", help="print the whole result as JSON")
    add_flags(parser, SurfaceSettings())
    add("--reference", type=Path, metavar="MESH", help="the known reference, vertex for vertex")
    add("--dependence", action="store_true", help="also give H at other smoothings and bands")
    add("--save-reference", type=Path, metavar="OUT", help=".gii, .ply, .obj, .off, .stl or .surf")
    add("--save-displacement", type=Path, metavar="OUT", help="on the reference: .gii or .ply")


def run(arguments: argparse.Namespace) -> None:
    if arguments.method != "paper":
        refuse_flags(arguments, declared(SurfaceSettings, PAPER), "--method paper")
    settings = from_flags(arguments, SurfaceSettings())
    _check_outputs(arguments)
    with naming_its_command(arguments.mesh, "mesh"):
        vertices, faces = afbf.read_mesh(arguments.mesh)
    reference = afbf.read_mesh(arguments.reference)[0] if arguments.reference else None
    with show_progress("Estimating") as progress:
        estimate = estimate_hurst(
            vertices, faces, reference=reference, progress=progress, **vars(settings)
        )
    dependence = None
    if arguments.dependence:
        with show_progress("Varying the smoothing") as progress:
            dependence = vary_smoothing(estimate, progress=progress)
    if arguments.json:
        document = estimate.to_dict() | {"file": arguments.mesh.name}
        if dependence:
            document["dependence"] = dependence.to_rows(estimate.band)
        print(json.dumps(document, indent=2, allow_nan=False))
    else:
        print(*_summary(arguments.mesh.name, estimate, dependence), sep="\n")
    if arguments.save_reference:
        afbf.write_mesh(arguments.save_reference, estimate.reference, estimate.faces)
    if path := arguments.save_displacement:
        afbf.write_mesh(path, estimate.reference, estimate.faces, values=estimate.displacement)


def _check_outputs(arguments: argparse.Namespace) -> None:
    """Refuse a wrong suffix or folder before the work, and never write over an input."""
    taken = [path.resolve() for path in (arguments.mesh, arguments.reference) if path]
    for path, values in (arguments.save_reference, None), (arguments.save_displacement, [0, 0, 0]):
        if path:
            if path.resolve() in taken:
                raise afbf.InputError(f"{path} is named twice, and would be overwritten.")
            taken.append(path.resolve())
            corners = [[1, 0, 0], [0, 1, 0], [0, 0, 1]]
            afbf.encode_mesh(corners, [[0, 1, 2]], path.suffix, values=values)
            check_writable(path)


def _summary(name: str, estimate: SurfaceEstimate, dependence: Dependence | None) -> list[str]:
    if estimate.method == "paper":
        spread = f"by the paper's method, in bins of {estimate.bin_size}"
    else:
        spread = "95 % interval {:.3f} to {:.3f}".format(*estimate.hurst_interval())
    smoothing = "none: the reference was given"
    if estimate.smoothing:
        smoothing = f"{estimate.smoothing:g}"
    if estimate.smoothing_wavelength:
        smoothing += f"  (waves longer than {estimate.smoothing_wavelength:.3g} count as shape)"
    band = "modes {} to {}  (wavelengths {:.3g} to {:.3g})"

    def figure(column: str, remark: str = "") -> tuple[str, str]:
        one = QUANTITIES[column]
        return one.label, f"{one.value(estimate):{one.format}}{remark}"

    rows = [
        figure("hurst", f"  ({spread})"),
        figure("amplitude", "  (at area 4 pi)"),
        *([figure("vertex_noise")] if estimate.noise else []),
        (BAND.label, band.format(*estimate.band, *estimate.wavelengths)),
        (SMOOTHING.label, smoothing),
        figure("area"),
        figure("volume"),
    ]
    lines = [f"{name}: {len(estimate.vertices):,} vertices; lengths are in its own unit"]
    lines += [f"  {label:15}{text}" for label, text in rows]
    if dependence:
        lines += ["", f"  {'H at smoothing':22}" + _cells(dependence.smoothings, "g")]
        for (first, last), values in dependence.table(estimate.band).items():
            lines.append(f"  {f'modes {first} to {last}':22}" + _cells(values.tolist(), ".2f"))
    lines += [f"Repair: {repair}" for repair in estimate.repairs]
    return lines + [f"Warning: {warning}" for warning in estimate.warnings]


def _cells(values: list[float | None], form: str) -> str:
    return "".join(("none" if value is None else format(value, form)).rjust(8) for value in values)
