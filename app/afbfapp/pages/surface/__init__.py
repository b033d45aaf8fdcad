"""The Surface page: simulate a Brownian surface, or open a mesh, and estimate its Hurst index."""
