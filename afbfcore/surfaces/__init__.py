"""Fractional Brownian surfaces on triangle meshes."""

from afbfcore.surfaces.bands import Method, check_band, check_vertex_count, default_band
from afbfcore.surfaces.dependence import Dependence, vary_smoothing
from afbfcore.surfaces.estimate import estimate_hurst, estimate_with
from afbfcore.surfaces.mesh import Mesh
from afbfcore.surfaces.repair import RepairedMesh, repair_mesh
from afbfcore.surfaces.result import SurfaceEstimate
from afbfcore.surfaces.settings import BAND, PAPER, SMOOTHING, SurfaceSettings
from afbfcore.surfaces.shapes import bean, ellipsoid, sphere
from afbfcore.surfaces.simulate import DEFAULT_AMPLITUDE, SurfaceSimulator, simulate_surface
from afbfcore.surfaces.spectrum import SurfaceSpectrum

__all__ = [
    "Dependence",
    "Mesh",
    "RepairedMesh",
    "SurfaceEstimate",
    "SurfaceSimulator",
    "SurfaceSpectrum",
    "bean",
    "default_band",
    "ellipsoid",
    "estimate_hurst",
    "repair_mesh",
    "simulate_surface",
    "sphere",
    "vary_smoothing",
]
