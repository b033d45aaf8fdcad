import base64
import gzip
import re
import struct
import subprocess
import sys
import zlib

import nibabel
import numpy as np
import pytest
import trimesh
from hypothesis import given, settings
from hypothesis import strategies as st

from afbfcore import InputError, encode_mesh, read_mesh, surfaces, write_mesh
from afbfcore.io.meshes import MESH_SUFFIXES, has_mesh_name

VERTICES, FACES = surfaces.bean(subdivisions=1)
FILES = {suffix: encode_mesh(VERTICES, FACES, suffix) for suffix in MESH_SUFFIXES}


def lines(form, rows):
    return "".join(form.format(*row) + "\n" for row in rows.tolist())


def gifti(corner_type="int32", **options):
    arrays = (VERTICES.astype("f4"), "pointset"), (FACES.astype(corner_type), "triangle")
    darrays = [nibabel.gifti.GiftiDataArray(*array, **options) for array in arrays]
    return nibabel.GiftiImage(darrays=darrays).to_bytes()


def ply_header(form, vertices=42, faces=80):
    return (
        f"ply\nformat {form} 1.0\ncomment from a scanner\nelement vertex {vertices}\n"
        "property double x\nproperty double y\nproperty double z\n"
        f"element face {faces}\nproperty list uchar int vertex_index\nend_header\n"
    )


def ascii_stl(name):
    facet = "facet normal 0 0 0\n outer loop\n" + "  vertex {} {} {}\n" * 3 + " endloop\nendfacet"
    return f"solid {name}\n{lines(facet, VERTICES[FACES].reshape(-1, 9))}endsolid {name}\n"


POINTS, POLYGONS = lines("{} {} {}", VERTICES), lines("3 {} {} {}", FACES)
OBJ_POINTS = lines("v {} {} {}", VERTICES)
DIALECTS = {
    **FILES,
    "gzipped": gzip.compress(FILES[".gii"]),
    "GIFTI as text": gifti(encoding="ASCII"),
    "GIFTI by columns": gifti(ordering="F"),
    "GIFTI with real corners": gifti("float32"),
    "PLY as text": ply_header("ascii") + POINTS + POLYGONS,
    "PLY from Windows": (ply_header("ascii") + POINTS + "\n" + POLYGONS).replace("\n", "\r\n"),
    "PLY big-endian": ply_header("binary_big_endian").encode()
    + VERTICES.astype(">f8").tobytes()
    + b"".join(struct.pack(">B3i", 3, *face) for face in FACES),
    "OFF with comments": f"# OFF we go\nOFF\n# sizes\n42 80 0\n\n{POINTS}# faces\n{POLYGONS}",
    "OFF in colour": f"\ufeffCOFF 42 80 0\n{lines('{} {} {} 9 9 9 255', VERTICES)}{POLYGONS}",
    "OBJ with textures": f"mtllib a.mtl\n{OBJ_POINTS}vt 0 0\nvt 1 1\nvn 0 0 1\nusemtl a\n"
    + lines("f {}/1/1 {}/2/1 {}/1/1", FACES[:30] + 1)
    + "g rest\nusemtl b\n"
    + lines("f {}//1 {}//1 {}//1 # note", FACES[30:] + 1),
    "OBJ counting back": lines("v {} {} {}\n" * 3 + "f -3 -2 -1", VERTICES[FACES].reshape(-1, 9)),
    "OBJ with tabs": (OBJ_POINTS + lines("f {} {} \\\n{}", FACES + 1)).replace(" ", "\t"),
    "OBJ with a folder in a comment": "# C:\\scans\\\n" + FILES[".obj"].decode(),
    "OBJ with no last line end": FILES[".obj"].rstrip(),
    "OBJ with decimal commas": FILES[".obj"].replace(b".", b","),
    "OFF with decimal commas": FILES[".off"].replace(b".", b","),
    "PLY with decimal commas": ply_header("ascii") + POINTS.replace(".", ",") + POLYGONS,
    "STL with decimal commas": ascii_stl("").replace(".", ","),
    "PLY with a line end": FILES[".ply"] + b"\r\n",
    "STL as text": ascii_stl("vertex of a solid"),
    "STL in capitals": ascii_stl("").upper(),
    "STL that says solid": b"solid".ljust(80) + FILES[".stl"][80:],
    "STL with padding": FILES[".stl"] + b"\0\0",
}
DIALECTS = {key: text.encode() if isinstance(text, str) else text for key, text in DIALECTS.items()}


@pytest.mark.parametrize("dialect", DIALECTS)
def test_every_dialect_gives_the_same_triangles(dialect):
    vertices, faces = read_mesh(DIALECTS[dialect])
    assert np.allclose(vertices[faces], VERTICES[FACES], atol=1e-6)


def test_one_shape_gives_one_result_in_every_format(tmp_path):
    rough = surfaces.simulate_surface(*surfaces.bean(subdivisions=3), hurst=0.7, seed=2)
    expected = surfaces.estimate_hurst(*rough).hurst
    for suffix in MESH_SUFFIXES:
        path = tmp_path / f"hémisphère gauche{suffix.upper()}"
        write_mesh(path, rough.vertices * 1e-5, rough.faces)
        assert surfaces.estimate_hurst(*read_mesh(path)).hurst == pytest.approx(expected, abs=1e-4)


@pytest.mark.parametrize("suffix", [".obj", ".off", ".ply"])
def test_polygons_are_cut_into_triangles(suffix):
    corners = np.array([[0, 0, 0], [0, 1, 0], [1, 1, 0], [1, 0, 0], [0, 0, 3]])
    sides = np.array([[1, 0, 4], [2, 1, 4], [3, 2, 4], [0, 3, 4]])
    body = lines("{} {} {}", corners) + "4 0 1 2 3\n" + lines("3 {} {} {}", sides)
    text = {
        ".obj": lines("v {} {} {}", corners) + "f 1 2 3 4\n" + lines("f {} {} {}", sides + 1),
        ".off": f"OFF\n5 5 0\n{body}",
        ".ply": ply_header("ascii", 5, 5) + body,
    }[suffix]
    assert trimesh.Trimesh(*read_mesh(text.encode())).volume == pytest.approx(1)


def test_an_off_file_may_hold_a_pentagon():
    corners = np.array([[0, 0, 0], [0, 1, 0], [1, 2, 0], [2, 1, 0], [2, 0, 0], [0, 0, 1]])
    sides = np.array([[(i + 1) % 5, i, 5] for i in range(5)])
    text = f"OFF\n6 6 0\n{lines('{} {} {}', corners)}5 0 1 2 3 4\n{lines('3 {} {} {}', sides)}"
    assert trimesh.Trimesh(*read_mesh(text.encode())).volume == pytest.approx(1)


def test_values_are_read_back_by_other_libraries(tmp_path):
    values = np.linspace(-1, 1, len(VERTICES))
    for suffix in ".gii", ".ply":
        write_mesh(tmp_path / f"a{suffix}", VERTICES, FACES, values=values)
    assert np.allclose(nibabel.load(tmp_path / "a.gii").agg_data("shape"), values)
    stored = trimesh.load(tmp_path / "a.ply", process=False).metadata["_ply_raw"]["vertex"]["data"]
    assert np.allclose(stored["quality"], values)


@pytest.mark.parametrize(
    ("name", "values", "message"),
    [
        ("a.vtk", None, "End its name"),
        ("a.stl", [0] * 42, "cannot hold"),
        ("a.ply", [0], "each of"),
    ],
)
def test_a_refused_write_spoils_no_earlier_file(tmp_path, name, values, message):
    (tmp_path / name).write_text("earlier")
    with pytest.raises(InputError, match=message):
        write_mesh(tmp_path / name, VERTICES, FACES, values=values)
    assert (tmp_path / name).read_text() == "earlier"


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"", "empty"),
        (b"a,b\n1,2\n", "none of the mesh formats"),
        (b"\x89PNG\r\n\x1a\n" + bytes(range(200)), "none of the mesh formats"),
        (OBJ_POINTS.encode(), "cloud of points"),
        ((ply_header("ascii", faces=0) + POINTS).encode(), "cloud of points"),
        (f"{OBJ_POINTS}f 0 1 2\n".encode(), "damaged"),
        (b"\xff\xff\xff" + struct.pack(">3i2f", 2, 0, 1, 0.5, 0.5), "not the surface itself"),
        (FILES[".gii"].replace(b"INTENT_POINTSET", b"INTENT_SHAPE"), "not the surface itself"),
        (FILES[".gii"].replace(b"GZipBase64Binary", b"ExternalFileBinary"), "in another file"),
        (b'<!DOCTYPE GIFTI [<!ENTITY a "b">]><GIFTI/>', "entities"),
    ],
    ids=range(10),
)
def test_what_is_no_mesh_is_named(content, message):
    with pytest.raises(InputError, match=f"Cannot read a.mesh.*{message}"):
        read_mesh(content, name="a.mesh")


@pytest.mark.parametrize("dialect", [key for key in DIALECTS if "obj" not in key.lower()])
def test_a_file_that_is_cut_off_says_so(dialect):
    content = DIALECTS[dialect]
    with pytest.raises(InputError, match="cut off"):
        read_mesh(content[: len(content) * 9 // 10])


def test_an_obj_file_that_stops_within_a_line_says_so():
    content = FILES[".obj"].rstrip()
    for length in range(content.index(b"\nf") - 60, len(content), 7):
        is_within_a_line = content[length - 1 : length] != b"\n"
        if is_within_a_line and not 0 < content.count(b"\nf", 0, length) <= 21:
            with pytest.raises(InputError, match="cut off"):
                read_mesh(content[:length])


@pytest.mark.parametrize("dialect", [".off", "PLY as text"])
def test_a_last_polygon_that_is_cut_short_is_not_dropped(dialect):
    with pytest.raises(InputError, match="cut off"):
        read_mesh(DIALECTS[dialect].rsplit(b" ", 1)[0])


@settings(max_examples=400, derandomize=True, deadline=None)
@given(st.sampled_from(list(DIALECTS)), st.floats(0, 1), st.binary(max_size=6), st.integers(0, 6))
def test_any_damage_gives_a_mesh_or_a_message(dialect, where, inserted, removed):
    content = DIALECTS[dialect]
    at = int(where**3 * len(content))  # mostly in the header
    try:
        mesh = surfaces.repair_mesh(*read_mesh(content[:at] + inserted + content[at + removed :]))
    except InputError:
        return
    assert np.isfinite(mesh.vertices).all()


@settings(max_examples=40, derandomize=True, deadline=None)
@given(st.sampled_from(MESH_SUFFIXES), st.floats(-9, 9), st.integers(0, 1000))
def test_any_mesh_survives_a_round_trip(suffix, log_size, seed):
    rng = np.random.default_rng(seed)
    vertices, faces = rng.normal(0, 10**log_size, (9, 3)), rng.integers(0, 9, (1 + seed % 7, 3))
    points, triangles = read_mesh(encode_mesh(vertices, faces, suffix))
    assert np.allclose(points[triangles], vertices[faces], rtol=0, atol=10**log_size * 1e-6)


def packed_zeros(megabytes, wbits):
    """Deflate blocks that are flushed apart can be repeated, so this takes no time."""
    packer = zlib.compressobj(wbits=wbits)
    first, block = (packer.compress(bytes(10**6)) + packer.flush(zlib.Z_FULL_FLUSH) for _ in "ab")
    return first + block * (megabytes - 1)


_UNDER_A_CAP = """
import pathlib, resource, sys
import nibabel, trimesh
import afbfcore
taken = int(pathlib.Path("/proc/self/statm").read_text().split()[0]) * resource.getpagesize()
resource.setrlimit(resource.RLIMIT_AS, (taken + 200_000_000,) * 2)
for path in sys.argv[1:]:
    try:
        afbfcore.read_mesh(path)
    except afbfcore.InputError as error:
        print(error)
"""


@pytest.mark.skipif(sys.platform != "linux", reason="the cap on memory is set as Linux has it")
def test_claims_to_be_huge_are_refused_before_memory_is_taken(tmp_path):
    huge = 2_000_000_000
    swelling = b"<Data>" + base64.b64encode(packed_zeros(2000, 15))
    claims = {
        "a.gii": (FILES[".gii"].replace(b'Dim0="42"', b'Dim0="%d"' % huge), "limit is 1,000,000"),
        "b.gii": (
            re.sub(rb"<Data>[^<]*", swelling, FILES[".gii"], count=1),
            "more than its header",
        ),
        "c.gii.gz": (packed_zeros(900, 31), "limit of 800 MB"),
        "d.pial": (b"\xff\xff\xfe\n\n" + struct.pack(">2i", huge, huge), "limit is 1,000,000"),
        "e.ply": (ply_header("binary_little_endian", huge).encode(), "limit is 1,000,000"),
        "f.off": (b"OFF\n3 %d 0\n" % huge, "limit is 2,100,000"),
        "g.stl": (bytes(80) + struct.pack("<I", huge) + bytes(range(50)), "limit is 2,100,000"),
    }
    for name, (content, _) in claims.items():
        (tmp_path / name).write_bytes(content)
    command = [sys.executable, "-c", _UNDER_A_CAP, *(tmp_path / name for name in claims)]
    said = subprocess.run(command, capture_output=True, text=True, check=True).stdout.splitlines()
    for line, (_, message) in zip(said, claims.values(), strict=True):
        assert message in line


def test_meshes_are_known_by_name():
    assert all(map(has_mesh_name, ["lh.pial", "a.surf.gii.gz", "A.STL"]))
    assert not any(map(has_mesh_name, ["lh.curv", "a.shape.gii", "a.png", "a.csv.gz"]))
