"""The Surface page: simulate a Brownian surface, or open a mesh, and estimate its Hurst index."""

from afbfapp.pages.surface.page import SurfacePage

__all__ = ["SurfacePage"]
