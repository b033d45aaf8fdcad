"""All that the Surface page's controls decide, as one frozen value."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, Literal

from afbfapp.framework import replaced
from afbfcore import surfaces
from afbfcore.schema import Choice, Number, Numbers, Schema, Switch, Whole, setting
from afbfcore.surfaces import DEFAULT_AMPLITUDE, Method, SurfaceSettings, check_band

Kind = Literal["sphere", "ellipsoid", "bean", "file"]

_VERTICES = {cuts: 10 * 4**cuts + 2 for cuts in (3, 4, 5, 6)}
_SIZES = {cuts: f"{count:,}" for cuts, count in _VERTICES.items()}
_AXES = tuple(Number(f"Half-length along {axis}", above=0, step=0.1) for axis in "xyz")
_FORMATS = {".gii": "GIFTI", ".surf": "FreeSurfer"} | {
    suffix: suffix[1:].upper() for suffix in (".ply", ".obj", ".off", ".stl")
}
_HURST = Number(
    "H", help="Lower is rougher", noun="H", least=0.01, most=0.99, step=0.01, slider=True
)
_AMPLITUDE = Number(
    "Amplitude C", help="How far it is pushed", least=0.005, most=0.3, step=0.005, slider=True
)
_MODE = Choice(
    "Mode",
    {False: "As it is", True: "Simulate on it"},
    help="Measure your mesh, or use it as the reference of a Brownian surface",
    segmented=True,
)


@dataclass(frozen=True, eq=False)
class MeshFile:
    """An opened mesh."""

    path: Path
    mesh: surfaces.RepairedMesh = field(repr=False)


@dataclass(frozen=True)
class Shape(Schema):
    """A built-in shape or the opened ``file``, which stays on offer while another is chosen."""

    kind: Kind = "bean"
    file: MeshFile | None = None
    subdivisions: int = setting(4, Choice("Vertices", _SIZES))
    axes: tuple[float, float, float] = setting((1.0, 1.6, 0.7), Numbers("Axes", _AXES))

    @property
    def own_file(self) -> MeshFile | None:
        return self.file if self.kind == "file" else None

    @property
    def vertex_count(self) -> int:
        return len(self.own_file.mesh.vertices) if self.own_file else _VERTICES[self.subdivisions]

    @property
    def options(self) -> dict[str, Any]:
        """The keywords of the function that makes a built-in shape."""
        axes = {"axes": self.axes} if self.kind == "ellipsoid" else {}
        return axes | {"subdivisions": self.subdivisions}

    def mesh(self) -> surfaces.Mesh:
        if self.own_file:
            return surfaces.Mesh(self.own_file.mesh.vertices, self.own_file.mesh.faces)
        return getattr(surfaces, self.kind)(**self.options)


@dataclass(frozen=True)
class Roughness(Schema):
    """The Brownian height that is drawn on a shape."""

    hurst: float = setting(0.5, _HURST)
    amplitude: float = setting(DEFAULT_AMPLITUDE, _AMPLITUDE)
    seed: int = setting(1, Whole("Seed", help="The same seed gives the same surface", least=0))


@dataclass(frozen=True)
class SurfaceState(Schema):
    """With ``simulating``, the roughness is drawn on the shape. Otherwise the shape is measured.

    Settings that were ``brought`` by a mesh, as from its row in a table, leave with it.
    """

    shape: Shape = field(default_factory=Shape)
    roughness: Roughness = field(default_factory=Roughness)
    settings: SurfaceSettings = field(default_factory=SurfaceSettings)
    simulating: bool = setting(True, _MODE)
    use_truth: bool = setting(False, Switch("Use the true reference", help="Skip its recovery"))
    mesh_format: str = setting(".gii", Choice("Save meshes as", _FORMATS))
    brought: SurfaceSettings | None = None

    @property
    def reference_known(self) -> bool:
        return self.simulating and self.use_truth

    @property
    def by_paper(self) -> bool:
        return self.settings.method == "paper"

    @property
    def band_overshoots(self) -> bool:
        """Whether the band, chosen on another mesh, ends beyond this one's modes."""
        return self.settings.band is not None and self.settings.band[1] >= self.shape.vertex_count

    @property
    def band(self) -> tuple[int, int]:
        """The modes that are fitted."""
        method, known = self.settings.method, self.reference_known
        usual = surfaces.default_band(self.shape.vertex_count, method=method, reference_known=known)
        return self.settings_in_force.band or usual

    @property
    def settings_in_force(self) -> SurfaceSettings:
        """The settings, less those that are only kept for another mesh, method or reference."""
        settings = replace(self.settings, band=None) if self.band_overshoots else self.settings
        if self.reference_known:
            settings = replace(settings, smoothing=None)
        return settings if self.by_paper else replace(settings, bin_size=None, flow_steps=None)

    def with_file(self, file: MeshFile, brought: SurfaceSettings | None = None) -> SurfaceState:
        state = replace(self.with_shape("bean"), brought=brought)
        state = replace(state, settings=brought or state.settings)
        return replaced(state, "shape.file", file).with_shape("file")

    def with_shape(self, kind: Kind) -> SurfaceState:
        settings, usual = self.settings, SurfaceSettings()
        if self.brought and settings in (self.brought, usual):
            settings = self.brought if kind == "file" else usual
        # A bare built-in shape has nothing to measure.
        shape = replace(self.shape, kind=kind)
        return replace(self, shape=shape, simulating=kind != "file", settings=settings)

    def with_method(self, method: Method) -> SurfaceState:
        # Each method means its own thing by a smoothing and a band.
        settings = replace(self.settings, method=method, smoothing=None, band=None)
        return replace(self, settings=settings)

    def with_band(self, band: tuple[int, int] | None) -> SurfaceState:
        """None is the default band."""
        highest = self.shape.vertex_count - 1
        return replaced(self, "settings.band", band and check_band(band, highest))
