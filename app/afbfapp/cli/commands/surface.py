"""Estimate the Hurst index of a closed surface.

MESH is GIFTI, FreeSurfer, PLY, OBJ, OFF or STL. On a real cortex H depends on the band and the
smoothing: see how with --dependence, and compare surfaces only at equal settings.
"""

from __future__ import annotations

import argparse
from pathlib import Path
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from afbfcore.surfaces import Dependence, SurfaceEstimate


def mode_band(text: str) -> tuple[int, int]:
    try:
        first, last = map(int, text.replace("-", ",").replace(":", ",").split(","))
    except ValueError:
        raise argparse.ArgumentTypeError(
            f"expected FIRST,LAST such as 70,1400, not {text!r}"
        ) from None
    return first, last


def bins_or_auto(text: str) -> int | str:
    if text != "auto" and not text.isdecimal():
        raise argparse.ArgumentTypeError(f"expected a number of bins or auto, not {text!r}")
    return text if text == "auto" else int(text)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("mesh", type=Path, metavar="MESH")
    add("--json", action="store_true", help="print the whole result as JSON")
    add("--method", choices=["likelihood", "paper"], default="likelihood")
    add("--band", type=mode_band, metavar="FIRST,LAST", help="the modes to fit (70,1400)")
    add("--smoothing", type=float, metavar="TIME", help="at area 4π (0.03; the paper's step: 0.1)")
    add("--reference", type=Path, metavar="MESH", help="the known reference, vertex for vertex")
    add("--dependence", action="store_true", help="also give H at other smoothings and bands")
    add("--save-reference", type=Path, metavar="OUT", help=".gii, .ply, .obj, .off, .stl or .surf")
    add("--save-displacement", type=Path, metavar="OUT", help="on the reference: .gii or .ply")
    add = parser.add_argument_group("with --method paper").add_argument
    add("--bin-size", type=int, metavar="N", help="modes in a bin (10)")
    add("--break-point", type=bins_or_auto, metavar="N", help="bins to keep, or auto")
    add("--flow-steps", type=int, metavar="N", help="in place of the stopping rule")


def run(arguments: argparse.Namespace) -> None:
    import json

    import afbfcore as afbf
    from afbfapp.cli.progress import show_progress
    from afbfcore import surfaces

    _check_outputs(arguments)
    vertices, faces = afbf.read_mesh(arguments.mesh)
    options = ("method", "band", "smoothing", "bin_size", "break_point", "flow_steps")
    with show_progress("Estimating") as progress:
        estimate = surfaces.estimate_hurst(
            vertices,
            faces,
            reference=afbf.read_mesh(arguments.reference)[0] if arguments.reference else None,
            progress=progress,
            **{name: getattr(arguments, name) for name in options},
        )
    dependence = None
    if arguments.dependence:
        with show_progress("Varying the smoothing") as progress:
            dependence = surfaces.vary_smoothing(estimate, progress=progress)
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
    import afbfcore as afbf
    from afbfcore.io.atomic import check_writable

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
    rows = {
        "Hurst index H": f"{estimate.hurst:.3f}  ({spread})",
        "Amplitude C": f"{estimate.amplitude:.3g}  (at area 4 pi)",
        "Band": "modes {} to {}  (wavelengths {:.3g} to {:.3g})".format(
            *estimate.band, *estimate.wavelengths
        ),
        "Smoothing": smoothing,
        "Area": f"{estimate.area:.6g}",
        "Volume": f"{estimate.volume:.6g}",
    }
    lines = [f"{name}: {len(estimate.vertices):,} vertices; lengths are in its own unit"]
    lines += [f"  {label:15}{text}" for label, text in rows.items()]
    if dependence:
        lines += ["", f"  {'H at smoothing':22}" + _cells(dependence.smoothings, "g")]
        for (first, last), values in dependence.table(estimate.band).items():
            lines.append(f"  {f'modes {first} to {last}':22}" + _cells(values.tolist(), ".2f"))
    lines += [f"Repair: {repair}" for repair in estimate.repairs]
    return lines + [f"Warning: {warning}" for warning in estimate.warnings]


def _cells(values: list[float | None], form: str) -> str:
    return "".join(("none" if value is None else format(value, form)).rjust(8) for value in values)
