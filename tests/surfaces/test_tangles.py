"""Meshes as a segmentation gives them: by marching cubes, with bridges, tunnels and pockets."""

import functools

import numpy as np
import pytest
import trimesh
from scipy import ndimage

from afbfcore import surfaces
from afbfcore.surfaces import estimate_hurst
from afbfcore.surfaces.guard import Guard
from benchmarks.fetal import mesh_of

X, Y, Z = np.indices((44, 44, 44)) - 21.5


@functools.cache
def ball():
    bumps = ndimage.gaussian_filter(np.random.default_rng(3).normal(size=X.shape), 2)
    return np.sqrt(X**2 + Y**2 + Z**2) < 15 + 0.7 * bumps / bumps.std()


def ring(height):
    """Upright, about a point of the z axis."""
    return np.hypot(np.hypot(X, Z - height) - 4, Y - 0.5) < 1.2


def hollowed(height, radius):
    """Behind a hole that is one voxel wide."""
    shaft = (X == 0.5) & (Y == 0.5) & (height < Z)
    return ball() & ~shaft & (np.sqrt(X**2 + Y**2 + (Z - height) ** 2) > radius)


SHAPES = {
    "bridge": lambda: ball() | ring(15),
    "tunnel": lambda: ball() & ~ring(15),
    "pinhole": lambda: hollowed(8, 2.6),
}


@functools.cache
def meshed(name):
    return mesh_of(SHAPES.get(name, ball)(), 1, blur=0.4, step=1)


def assert_sound(reference, vertices, faces):
    """By another library's geometry. Returns Euler's number."""
    smooth, rough = (trimesh.Trimesh(one, faces, process=False) for one in (reference, vertices))
    assert smooth.is_watertight
    assert smooth.is_winding_consistent
    assert smooth.face_adjacency_angles.max() < np.pi / 2
    assert (smooth.area_faces / smooth.area > 0.02 * rough.area_faces / rough.area).all()
    return smooth.euler_number


@pytest.fixture(scope="module")
def plain():
    return estimate_hurst(*meshed("plain"))


@pytest.mark.parametrize("name", SHAPES)
def test_a_tangle_is_cut_out_and_the_rest_is_measured(name, plain):
    mesh = meshed(name)
    given = trimesh.Trimesh(*mesh, process=False)
    assert given.euler_number == (2 if name == "pinhole" else 0)
    found = estimate_hurst(*mesh)
    assert assert_sound(found.reference, found.vertices, found.faces) == 2
    assert "damaged-reference" not in {warning.code for warning in found.warnings}
    cut = len(mesh.vertices) - len(np.unique(found.faces))
    assert found.repairs[-1].startswith(f"Cut {cut} of")
    assert found.hurst == pytest.approx(plain.hurst, abs=0.25)
    # What a program lays over its own mesh still fits it.
    assert np.array_equal(found.vertices, mesh.vertices)
    assert len(found.reference) == len(found.displacement) == len(mesh.vertices)
    assert (found.area, found.volume) == pytest.approx((given.area, given.volume))


def test_a_crowded_fold_is_given_room_and_the_rest_stays_put():
    """As the flow leaves a pocket: all within a radian of the pole has shrunk a hundredfold."""
    vertices, faces = surfaces.sphere()
    polar, around = np.arccos(vertices[:, 2].clip(-1, 1)), np.arctan2(*vertices.T[1::-1])
    shrunk = np.interp(polar, [0, 1, 1.3, np.pi], [0, 0.01, 0.3, np.pi])
    crowded = np.sin(shrunk) * [np.cos(around), np.sin(around), 0 * around]
    crowded = crowded.T + np.outer(np.cos(shrunk), [0, 0, 1])
    mended = Guard(vertices, faces).mended(crowded)
    assert_sound(mended, vertices, faces)
    assert np.array_equal(mended[polar > 2.6], crowded[polar > 2.6])


def test_the_papers_flow_gets_the_mesh_without_its_tangles():
    settings = surfaces.SurfaceSettings(method="paper", break_point=4)
    found = surfaces.estimate_with(settings, *meshed("bridge"), refittable=False)
    assert trimesh.Trimesh(found.reference, found.faces, process=False).euler_number == 2
    vertices, faces = meshed("bridge")
    order = np.random.default_rng(0).permutation(len(vertices))
    again = surfaces.estimate_with(
        settings, vertices[order], np.argsort(order)[faces], refittable=False
    )
    assert again.repairs == found.repairs
    assert again.hurst == pytest.approx(found.hurst, abs=0.02)


def test_a_reference_with_a_cut_can_be_given_back():
    vertices, faces = meshed("tunnel")
    mesh = np.vstack([[0, 0, 0], vertices]), faces + 1  # the repair drops a stray vertex
    found = estimate_hurst(*mesh)
    again = estimate_hurst(*mesh, reference=found.reference, band=(200, 1400))
    assert again.hurst == pytest.approx(found.refit(band=again.band).hurst, abs=0.1)


def test_a_handle_that_is_the_shape_stays():
    torus = trimesh.creation.torus(1, 0.5, major_sections=48, minor_sections=24)
    found = estimate_hurst(
        *surfaces.simulate_surface(torus.vertices, torus.faces, hurst=0.5, seed=1)
    )
    assert assert_sound(found.reference, found.vertices, found.faces) == 0
    assert not found.repairs


def test_a_large_part_is_never_cut_off():
    mesh = mesh_of(hollowed(0, 10)[::2, ::2, ::2], 1, blur=0, step=1)
    found = estimate_hurst(*mesh)
    assert len(np.unique(found.faces)) > 0.9 * len(mesh.vertices)
    assert "damaged-reference" in {warning.code for warning in found.warnings}
