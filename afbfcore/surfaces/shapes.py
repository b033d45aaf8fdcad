"""Smooth closed shapes to serve as references."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from afbfcore.errors import InputError
from afbfcore.model.checks import finite_list, whole_number
from afbfcore.surfaces.mesh import Mesh


def sphere(*, subdivisions: int = 4) -> Mesh:
    """The unit sphere, as an icosahedron whose triangles are cut in four again and again.

    Parameters
    ----------
    subdivisions
        Gives 10 × 4 ** subdivisions + 2 vertices.

    Returns
    -------
    Mesh

    Examples
    --------
    >>> vertices, faces = sphere()
    >>> len(vertices), len(faces)
    (2562, 5120)
    """
    from trimesh.creation import icosphere

    ball = icosphere(subdivisions=whole_number(subdivisions, "subdivisions", least=0, most=8))
    return Mesh(np.array(ball.vertices, dtype=float), np.array(ball.faces, dtype=np.int64))


def ellipsoid(axes: ArrayLike = (1, 1.6, 0.7), *, subdivisions: int = 4) -> Mesh:
    """A stretched sphere.

    Parameters
    ----------
    axes, subdivisions
        Its three half-lengths, and the fineness of its `sphere`.

    Returns
    -------
    Mesh

    Examples
    --------
    >>> ellipsoid((1, 2, 3)).vertices.max(axis=0).round(6).tolist()
    [1.0, 2.0, 3.0]
    """
    axes = finite_list(axes, "axes")
    if axes.size != 3 or axes.min() <= 0:
        raise InputError(f"axes must be three positive lengths, not {axes.tolist()}.")
    vertices, faces = sphere(subdivisions=subdivisions)
    return Mesh(vertices * axes, faces)


def bean(*, subdivisions: int = 4) -> Mesh:
    """A bent ellipsoid, hollow on one side like a young cerebral hemisphere.

    Parameters
    ----------
    subdivisions
        As for `sphere`.

    Returns
    -------
    Mesh

    Examples
    --------
    >>> bean(subdivisions=3).vertices.shape
    (642, 3)
    """
    vertices, faces = sphere(subdivisions=subdivisions)
    x, y, z = vertices.T
    girth = 1 + 0.4 * x**2 + 0.1 * x  # blunt at both ends, and one end larger
    arm, bend = 1.6 + 0.68 * girth * y, 0.85 * x
    return Mesh(
        np.column_stack([arm * np.sin(bend), arm * np.cos(bend) - 1.4, 0.6 * girth * z]), faces
    )
