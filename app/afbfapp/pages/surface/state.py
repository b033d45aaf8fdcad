"""What the Surface page knows and does, with no widget."""

from __future__ import annotations

import dataclasses
import time
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import traitlets

import afbfcore as afbf
from afbfapp import access
from afbfapp.pages.surface.recipe import OWN_MESH, MeshFile, Recipe
from afbfapp.pages.worker import Worker, describe_error
from afbfcore import surfaces
from afbfcore._types import Progress

_PAUSE_SECONDS = 0.2  # an estimate waits this long for a slider to stop
# Above this size, three more estimates take too long to start unasked.
_VARIED_UNASKED = 12_000


@dataclass(frozen=True, eq=False)
class Surface:
    """The observed mesh, and the shape that it was drawn on: itself, if it was not simulated."""

    recipe: Recipe
    observed: surfaces.Mesh
    base: surfaces.Mesh


@dataclass(frozen=True, eq=False)
class Result:
    recipe: Recipe
    estimate: surfaces.SurfaceEstimate


class SurfaceState(traitlets.HasTraits):
    """The recipe, the surface that it makes, the estimate, and how that depends on the settings."""

    recipe = traitlets.Instance(Recipe, ())
    surface = traitlets.Instance(Surface)
    result = traitlets.Instance(Result, allow_none=True)
    dependence = traitlets.Instance(surfaces.Dependence, allow_none=True)
    error = traitlets.Unicode("")
    notice = traitlets.Unicode("")
    refusals = traitlets.Int(0, help="Counts refused edits, after which controls must go back.")

    def __init__(self) -> None:
        super().__init__()
        self.reading, self.drawing = Worker(self._fail), Worker(self._go_back)
        self.fitting, self.varying = Worker(self._go_back), Worker(self._fail)
        self._simulator: tuple[object, surfaces.SurfaceSimulator] | None = None
        self.surface = self._make(self.recipe, lambda _: None)
        self.result = _estimate(self.surface, lambda _: None)
        self._last_good = self.recipe

    def load(self, path: Path) -> None:
        """Open a mesh and measure it. If it cannot be used, the page stays as it was."""

        def read(progress: Progress) -> MeshFile:
            vertices, faces = afbf.read_mesh(path)
            progress(0.5)
            try:
                mesh = surfaces.repair_mesh(vertices, faces)
            except afbf.InputError as error:
                raise afbf.InputError(f"Cannot use {path.name}. {error}") from None
            return MeshFile(path.name, access.display_path(path), mesh)

        def adopt(file: MeshFile) -> None:
            self.edit(file=file, shape=OWN_MESH, simulating=False)

        self.reading.submit(read, adopt, label="Reading")

    def edit(self, **changes: Any) -> None:
        """Change the recipe. The noise is kept, so the surface follows a slider at once."""
        self.error = self.notice = ""
        self.recipe = recipe = dataclasses.replace(self.recipe, **changes)
        self.fitting.cancel()
        self.varying.cancel()
        self.fitting.stale = True
        self.drawing.submit(
            lambda progress: self._make(recipe, progress),
            self._adopt,
            label="Drawing",
            interrupt=not changes.keys() <= {"hurst", "amplitude"},
        )

    def set_band(self, band: tuple[int, int] | None) -> None:
        """Fit other modes: at once, if the spectrum is at hand. None is the default band."""
        result = self.result
        if result is None or band is None or self.fitting.stale or self._lacks(result, band):
            self.edit(band=band)
        else:
            self._refit(band=band)

    def find_break_point(self) -> None:
        """The paper's partial regression: end the band where the spectrum bends."""
        if self.result and not self.fitting.stale:
            self._refit(break_point="auto")

    def vary(self) -> None:
        """Estimate again at other smoothings."""
        if result := self.result:

            def show(dependence: surfaces.Dependence) -> None:
                if self.result and self.result.estimate.reference is result.estimate.reference:
                    self.dependence = dependence

            self.varying.submit(
                lambda progress: surfaces.vary_smoothing(result.estimate, progress=progress),
                show,
                label="Varying the smoothing",
            )

    def vary_if_quick(self) -> None:
        if self.result and self.dependence is None and not self.fitting.busy:
            self._vary_unasked(self.result.estimate)

    def wait(self) -> None:
        """Block until everything is up to date."""
        workers = self.reading, self.drawing, self.fitting, self.varying
        for worker in 2 * workers:  # a refusal starts the round again
            worker.wait()

    def _make(self, recipe: Recipe, progress: Progress) -> Surface:
        if not recipe.simulating:
            base = recipe.base()
            return Surface(recipe, base, base)
        key = recipe.base_key(), recipe.seed
        if self._simulator is None or self._simulator[0] != key:
            made = surfaces.SurfaceSimulator(*recipe.base(), seed=recipe.seed, progress=progress)
            self._simulator = key, made
        simulator = self._simulator[1]
        observed = simulator.draw(recipe.hurst, amplitude=recipe.amplitude)
        return Surface(recipe, observed, simulator.reference)

    def _adopt(self, surface: Surface) -> None:
        if is_new := surface.recipe.base_key() != self.surface.recipe.base_key():
            self.result = self.dependence = None
        self.surface = surface
        band = surface.recipe.band
        if surface.recipe is not self.recipe:
            return
        if is_new and band and band[1] >= len(surface.observed.vertices):
            self.edit(band=None)
            self.notice = f"This mesh has no mode {band[1]:,}, so the default band is used."
        else:
            self._estimate(surface)

    def _estimate(self, surface: Surface) -> None:
        def job(progress: Progress) -> Result:
            time.sleep(_PAUSE_SECONDS)
            return _estimate(surface, progress)

        def show(result: Result) -> None:
            self.dependence, self.result, self._last_good = None, result, result.recipe
            self._vary_unasked(result.estimate)

        self.fitting.submit(job, show, label="Estimating")

    def _vary_unasked(self, estimate: surfaces.SurfaceEstimate) -> None:
        is_quick = estimate.method != "paper" and len(estimate.vertices) <= _VARIED_UNASKED
        if is_quick or estimate.smoothing is None:
            self.vary()

    @staticmethod
    def _lacks(result: Result, band: tuple[int, int]) -> bool:
        """Whether the band needs modes that the mesh has, but that were not computed."""
        return result.estimate.highest_mode < band[1] < len(result.estimate.vertices)

    def _refit(self, **options: Any) -> None:
        assert self.result is not None
        try:
            estimate = self.result.estimate.refit(**options)
        except Exception as error:
            self._fail(describe_error(error))
            self.refusals += 1
            return
        self.error = ""
        self.recipe = self._last_good = dataclasses.replace(self.recipe, band=estimate.band)
        self.result = Result(self.recipe, estimate)

    def _go_back(self, text: str) -> None:
        """The recipe cannot be made or estimated, so return to the last one that could."""
        if self._last_good != self.recipe:
            self.edit(**vars(self._last_good))
        self._fail(text)

    def _fail(self, text: str) -> None:
        self.error = ""  # the same mistake twice is reported twice
        self.error = text


def _estimate(surface: Surface, progress: Progress) -> Result:
    recipe = surface.recipe
    reference = surface.base.vertices if recipe.reference_known else None
    estimate = surfaces.estimate_hurst(
        *surface.observed, reference=reference, progress=progress, **recipe.options()
    )
    if recipe.own_file:
        estimate = dataclasses.replace(
            estimate, repairs=recipe.own_file.mesh.repairs + estimate.repairs
        )
    return Result(recipe, estimate)
