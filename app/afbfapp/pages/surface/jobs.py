"""What follows the state, each from the last: noise, surface, spectrum, then fit and dependence."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path
from typing import Any

import afbfcore as afbf
from afbfapp.framework import Job, Store, Work, Worker, replaced
from afbfapp.pages.surface.state import MeshFile, Roughness, Shape, SurfaceState
from afbfcore import surfaces
from afbfcore.surfaces import SurfaceSettings, check_vertex_count

_PAUSE_SECONDS = 0.2  # an estimate waits this long for a slider to stop
# Above this many vertices, three more estimates take too long to start unasked.
_VARIED_UNASKED = 12_000


@dataclass(frozen=True)
class Surface:
    """The observed mesh, and the ``base`` that it was drawn on: itself, if it was not simulated."""

    shape: Shape
    roughness: Roughness | None
    observed: surfaces.Mesh = field(compare=False)
    base: surfaces.Mesh = field(compare=False)


@dataclass(frozen=True)
class Request:
    surface: Surface
    settings: SurfaceSettings
    reference_known: bool


@dataclass(frozen=True, eq=False)
class Result:
    request: Request
    estimate: surfaces.SurfaceEstimate


class Jobs:
    """The steps are apart so that an edit redoes only those after it: a new band only refits."""

    def __init__(self, store: Store[SurfaceState]) -> None:
        self._store, self._reader = store, Worker(store)
        self._asked_to_vary: Result | None = None
        step = partial(Job, store, at_once=True, withdraws=True)
        self.noise: Job[tuple[Shape, int], surfaces.SurfaceSimulator] = step(
            key=lambda state: (state.shape, state.roughness.seed) if state.simulating else None,
            run=_draw_noise,
            label="Drawing",
        )
        self.surface: Job[Any, Surface] = step(
            key=lambda state: (state.shape, state.roughness, self.noise.value),
            run=lambda inputs, _: _make_surface(*inputs),
            label="Drawing",
            after=[self.noise],
        )
        self.spectrum: Job[Request, Result] = step(
            key=self._request,
            run=_estimate,
            label="Estimating",
            after=[self.surface],
            pause=_PAUSE_SECONDS,
        )
        self.fit: Job[Any, Result] = step(
            key=lambda state: (self.spectrum.value, state.band),
            run=lambda inputs, _: _refit(*inputs),
            after=[self.spectrum],
        )
        self.dependence = Job(
            store,
            key=self._to_vary,
            run=lambda estimate, progress: surfaces.vary_smoothing(estimate, progress=progress),
            label="Varying the smoothing",
            after=[self.spectrum],
        )

    @property
    def shown(self) -> Result | None:
        """The newest fit, even if it is out of date, unless it is of another shape."""
        fit, surface = self.fit.value, self.surface.value
        return fit if fit and surface and fit.request.surface.shape == surface.shape else None

    def open(self, path: Path, settings: SurfaceSettings | None) -> None:
        def adopt(file: MeshFile) -> None:
            self._store.arrive(self._store.edit, lambda state: state.with_file(file, settings))

        self._reader.cancel()
        self._reader.submit(partial(read_file, path), adopt, label="Reading")

    def vary(self) -> None:
        """Ask for the dependence where it is too slow to come unasked."""
        self._asked_to_vary = self.spectrum.value

    def _request(self, state: SurfaceState) -> Request:
        """The last one again, if only the band differs and the spectrum reaches that far."""
        assert self.surface.value
        request = Request(self.surface.value, state.settings_in_force, state.reference_known)
        last = self.spectrum.value if hasattr(self, "spectrum") else None
        if last and replaced(last.request, "settings.band", request.settings.band) == request:
            return last.request if state.band[1] <= last.estimate.highest_mode else request
        return request

    def _to_vary(self, state: SurfaceState) -> surfaces.SurfaceEstimate | None:
        result = self.spectrum.value
        is_quick = not state.by_paper and state.shape.vertex_count <= _VARIED_UNASKED
        is_wanted = is_quick or state.reference_known or result is self._asked_to_vary
        return result.estimate if result and is_wanted else None


def read_file(path: Path, progress: Work) -> MeshFile:
    vertices, faces = afbf.read_mesh(path)
    progress(0.5)
    try:
        mesh = surfaces.repair_mesh(vertices, faces)
        check_vertex_count(len(mesh.vertices))
    except afbf.InputError as error:
        raise afbf.InputError(f"Cannot use {path.name}. {error}") from None
    return MeshFile(path, mesh)


def _draw_noise(inputs: tuple[Shape, int], progress: Work) -> surfaces.SurfaceSimulator:
    shape, seed = inputs
    return surfaces.SurfaceSimulator(*shape.mesh(), seed=seed, progress=progress)


def _make_surface(
    shape: Shape, roughness: Roughness, noise: surfaces.SurfaceSimulator | None
) -> Surface:
    if noise is None:
        return Surface(shape, None, shape.mesh(), shape.mesh())
    observed = noise.draw(roughness.hurst, amplitude=roughness.amplitude)
    return Surface(shape, roughness, observed, noise.reference)


def _estimate(request: Request, progress: Work) -> Result:
    surface = request.surface
    reference = surface.base.vertices if request.reference_known else None
    estimate = surfaces.estimate_hurst(
        *surface.observed, reference=reference, progress=progress, **vars(request.settings)
    )
    if file := surface.shape.own_file:
        estimate = replace(estimate, repairs=file.mesh.repairs + estimate.repairs)
    return Result(request, estimate)


def _refit(result: Result, band: tuple[int, int]) -> Result:
    return replace(result, estimate=result.estimate.refit(band=band))
