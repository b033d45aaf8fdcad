"""Fractional Brownian surfaces on triangle meshes."""

__all__: list[str] = []
