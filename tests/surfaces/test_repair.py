import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from afbfcore import InputError, surfaces
from afbfcore.surfaces import repair_mesh
from afbfcore.surfaces.mesh import enclosed_volume, smallest_angles

VERTICES, FACES = surfaces.bean(subdivisions=2)
COUNT = len(VERTICES)


def triangles(vertices, faces):
    """The oriented triangles, whatever their numbering."""
    corners = [list(map(tuple, triangle)) for triangle in vertices[faces].round(5).tolist()]
    return sorted(min(t[k:] + t[:k] for k in range(3)) for t in corners)


def test_a_sound_mesh_is_left_alone():
    mesh = repair_mesh(VERTICES, FACES)
    assert np.array_equal(mesh.vertices, VERTICES)
    assert np.array_equal(mesh.faces, FACES)
    assert mesh.repairs == ()


@settings(max_examples=40, derandomize=True, deadline=None)
@given(st.integers(0, 10**6), *[st.integers(0, len(FACES))] * 2, *[st.integers(0, 5)] * 3)
def test_any_mix_of_faults_is_mended_and_told(seed, detached, turned, unused, repeated, pinched):
    rng = np.random.default_rng(seed)
    faces = FACES.copy()
    loose = rng.permutation(len(faces))[:detached]
    vertices = np.vstack(
        [VERTICES, VERTICES[faces[loose]].reshape(-1, 3), np.full((unused, 3), np.nan)]
    )
    faces[loose] = COUNT + np.arange(3 * detached).reshape(-1, 3)
    flipped = rng.permutation(len(faces))[:turned]
    faces[flipped] = faces[flipped, ::-1]
    faces = np.vstack([faces, faces[:repeated], faces[:pinched, [0, 0, 1]]])
    mesh = repair_mesh(vertices, faces)
    assert triangles(mesh.vertices, mesh.faces) == triangles(VERTICES, FACES)
    assert np.array_equal(mesh.vertices, vertices[mesh.kept])
    said = " ".join(mesh.repairs)
    assert (f"Turned {turned} " in said) == bool(turned)
    assert (f"Dropped {repeated + pinched} degenerate" in said) == bool(repeated + pinched)
    assert ("Merged" in said) == bool(detached)
    assert "unused" in said or not unused


def test_a_seam_that_rounding_has_opened_is_closed():
    soup = VERTICES[FACES].reshape(-1, 3)
    soup += np.random.default_rng(0).normal(0, 1e-7, soup.shape)
    assert len(repair_mesh(soup, np.arange(len(soup)).reshape(-1, 3)).vertices) == COUNT


@pytest.mark.parametrize(("along", "said"), [(0.4, "flipping"), (0, "Merged 1 ")])
def test_a_triangle_of_no_area_goes_and_leaves_no_slit(along, said):
    a, b, c = FACES[0]
    vertices = np.vstack([VERTICES, VERTICES[a] + along * (VERTICES[b] - VERTICES[a])])
    mesh = repair_mesh(
        vertices, np.vstack([FACES[1:], [[a, b, COUNT], [b, c, COUNT], [c, a, COUNT]]])
    )
    assert said in " ".join(mesh.repairs)
    assert smallest_angles(mesh.vertices, mesh.faces).min() > 0.05
    assert enclosed_volume(mesh.vertices, mesh.faces) == pytest.approx(
        enclosed_volume(VERTICES, FACES)
    )


def test_a_stray_triangle_of_no_area_is_dropped():
    vertices = np.vstack([VERTICES, [[5, 0, 0], [6, 0, 0], [7, 0, 0]]])
    mesh = repair_mesh(vertices, np.vstack([FACES, COUNT + np.arange(3)]))
    assert np.array_equal(mesh.faces, FACES)


def test_a_surface_may_touch_itself():
    vertices = VERTICES.copy()
    vertices[0] = vertices[3]
    assert len(repair_mesh(vertices, FACES).vertices) == COUNT


def test_a_torus_is_a_closed_surface():
    from trimesh.creation import torus

    ring = torus(2, 0.7)
    rough = surfaces.simulate_surface(ring.vertices, ring.faces, hurst=0.5, seed=1)
    found = surfaces.estimate_hurst(*rough)
    assert abs(found.hurst - 0.5) < 3 * found.hurst_error


PROJECTIVE_PLANE = [
    *([0, 1 + k, 1 + (k + 1) % 5] for k in range(5)),
    *([1 + k, 1 + (k + 1) % 5, 1 + (k + 3) % 5] for k in range(5)),
]


@pytest.mark.parametrize(
    ("vertices", "faces", "message"),
    [
        (
            VERTICES,
            FACES[1:],
            "open: it has 1 hole.* 3 boundary edges.* vertex ({}|{}|{}) ".format(*FACES[0]),
        ),
        (
            np.vstack([VERTICES, VERTICES + 9]),
            np.vstack([FACES, FACES + COUNT]),
            "2 separate pieces.*320 triangles, is at vertex",
        ),
        (
            np.vstack([VERTICES, [9, 9, 9]]),
            np.vstack([FACES, [*FACES[0, :2], COUNT]]),
            "non-manifold: more than two triangles meet at 1 edge.* from vertex",
        ),
        (
            VERTICES,
            np.where(FACES == 3, 0, FACES),
            r"non-manifold: separate sheets touch at 1 vertex. One is vertex 0 \(",
        ),
        (VERTICES[:6], PROJECTIVE_PLANE, "one-sided"),
        (
            [[0, 0, 0], [1, 0, 0], [1, 1, 0], [0, 1, 0]],
            [[0, 1, 2], [0, 2, 3], [1, 0, 3], [1, 3, 2]],
            "flat",
        ),
        (
            np.where(np.arange(COUNT)[:, None] == 7, np.nan, VERTICES),
            FACES,
            "no number, at vertex 7",
        ),
        (VERTICES, FACES + 1, "names vertex 162, but the vertices are numbered from 0 to 161"),
        (VERTICES, FACES - 1, "names vertex -1"),
        (VERTICES, FACES + 0.5, "names vertex 0.5"),
        (VERTICES[:, :2], FACES, "3 columns"),
        (VERTICES, [], "no faces"),
        ("mesh.gii", FACES, "arrays of numbers"),
        (0 * VERTICES, FACES, "no triangle with any area"),
        (1e200 * VERTICES, FACES, "no usable size"),
    ],
    ids=range(15),
)
def test_what_cannot_be_mended_is_named_with_its_place(vertices, faces, message):
    with pytest.raises(InputError, match=message):
        repair_mesh(vertices, faces)


@settings(max_examples=150, derandomize=True, deadline=None)
@given(st.lists(st.tuples(*[st.integers(0, 6)] * 3), min_size=1, max_size=12), st.integers(0, 99))
def test_any_triangles_give_a_closed_mesh_or_a_message(faces, seed):
    vertices = np.random.default_rng(seed).integers(0, 3, (7, 3))
    try:
        mesh = repair_mesh(vertices, [(0, 1, 2), (0, 3, 1), (1, 3, 2), (2, 3, 0), *faces])
    except InputError:
        return
    assert enclosed_volume(mesh.vertices, mesh.faces) > 0
    assert repair_mesh(mesh.vertices, mesh.faces).repairs == ()


@pytest.mark.parametrize("edge", [0, 48])
def test_two_corners_that_all_but_meet_are_parted(edge):
    """Marching cubes gives these: too far apart to be merged, and too close to make an angle."""
    vertices, faces = surfaces.ellipsoid((1, 1, 6), subdivisions=2)
    sides = np.linalg.norm(vertices[faces] - vertices[np.roll(faces, 1, axis=1)], axis=2)
    first, second = faces[np.argsort(-sides.max(axis=1))[edge], :2]
    gap = vertices[second] - vertices[first]
    vertices[second] = vertices[first] + 1.1e-4 * np.median(sides) * gap / np.linalg.norm(gap)
    repaired = surfaces.repair_mesh(vertices, faces)
    assert smallest_angles(repaired.vertices, repaired.faces).min() > 1e-4
    assert repaired.repairs[-1].startswith("Opened")
    assert np.abs(repaired.vertices - vertices[repaired.kept]).max() < sides.max() / 100
