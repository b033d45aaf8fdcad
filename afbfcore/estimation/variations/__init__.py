"""Quadratic variations: the apparent H, the anisotropy indices, and their inversion."""
