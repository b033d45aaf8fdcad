"""All that the page's controls decide, as values that can be compared and written as Python."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any

from afbfcore import surfaces
from afbfcore.surfaces.simulate import DEFAULT_AMPLITUDE

SHAPES = ("sphere", "ellipsoid", "bean")
OWN_MESH = "file"


@dataclass(frozen=True, eq=False)
class MeshFile:
    """``path`` is the file as "Copy as Python" should name it."""

    name: str
    path: str
    mesh: surfaces.RepairedMesh = field(repr=False)


@dataclass(frozen=True)
class Recipe:
    """With ``simulating``, a height is drawn on the shape. Otherwise the shape is measured."""

    shape: str = "bean"
    file: MeshFile | None = None
    subdivisions: int = 4
    axes: tuple[float, float, float] = (1.0, 1.6, 0.7)
    simulating: bool = True
    seed: int = 1
    hurst: float = 0.5
    amplitude: float = DEFAULT_AMPLITUDE
    method: str = "likelihood"
    smoothing: float | None = None
    use_truth: bool = False
    bin_size: int = 10
    flow_steps: int = 0
    band: tuple[int, int] | None = None

    @property
    def own_file(self) -> MeshFile | None:
        return self.file if self.shape == OWN_MESH else None

    @property
    def reference_known(self) -> bool:
        return self.simulating and self.use_truth

    @property
    def name(self) -> str:
        return self.own_file.name if self.own_file else self.shape

    def base_key(self) -> object:
        return self.own_file or (self.shape, self._shape_options())

    def base(self) -> surfaces.Mesh:
        if self.own_file:
            return surfaces.Mesh(self.own_file.mesh.vertices, self.own_file.mesh.faces)
        return getattr(surfaces, self.shape)(**self._shape_options())

    def options(self) -> dict[str, Any]:
        """Those of `estimate_hurst` that are not its defaults, but for the reference."""
        options: dict[str, Any] = {"band": self.band}
        if not self.reference_known:
            options["smoothing"] = self.smoothing
        if self.method == "paper":
            options |= {"method": "paper", "bin_size": self.bin_size}
            options["flow_steps"] = self.flow_steps or None
        return {name: value for name, value in options.items() if value is not None}

    def as_python(self) -> str:
        lines = ["import afbfcore as afbf", ""]
        if self.own_file:
            lines += [
                f"mesh = afbf.surfaces.repair_mesh(*afbf.read_mesh({self.own_file.path!r}))",
                "vertices, faces = mesh.vertices, mesh.faces",
            ]
        else:
            lines += [
                f"vertices, faces = afbf.surfaces.{self.shape}({_keywords(self._shape_options())})"
            ]
        arguments = ["vertices", "faces", _keywords(self.options())]
        if self.simulating:
            drawn = {"hurst": self.hurst, "amplitude": self.amplitude, "seed": self.seed}
            lines += [
                "rough, faces = afbf.surfaces.simulate_surface(",
                f"    vertices, faces, {_keywords(drawn)}",
                ")",
            ]
            arguments = ["rough", *arguments[1:], "reference=vertices" * self.reference_known]
        lines += [
            f"estimate = afbf.surfaces.estimate_hurst({', '.join(filter(None, arguments))})",
            "print(estimate.hurst, estimate.amplitude, estimate.band, estimate.warnings)",
        ]
        return "\n".join(lines) + "\n"

    def _shape_options(self) -> dict[str, Any]:
        axes = {"axes": self.axes} if self.shape == "ellipsoid" else {}
        return axes | {"subdivisions": self.subdivisions}


def _keywords(options: dict[str, Any]) -> str:
    return ", ".join(f"{name}={value!r}" for name, value in options.items())
