from unittest.mock import Mock

import pytest

import afbfcore as afbf
from afbfapp import CollectionPage
from afbfapp.samples import FOLDER
from benchmarks.speed_collection import write_cohort
from tests.app.visitor import Visitor


@pytest.fixture
def user(cohort):
    """On saved results, which spares each test the samples."""
    page = CollectionPage(studio=Mock())
    page.load(cohort)
    return Visitor(page)


@pytest.fixture(scope="module")
def papers(tmp_path_factory):
    folder = tmp_path_factory.mktemp("papers")
    for name in "fibrous", "ribbed":
        pixels = afbf.read_image(FOLDER / f"paper-{name}.png").pixels
        afbf.write_image(folder / f"{name}.npy", pixels[:128, :384])
    afbf.write_image(folder.parent / "unknown.npy", pixels[300:428, 300:428])
    return folder


@pytest.fixture(scope="module")
def cohort(tmp_path_factory):
    return write_cohort(tmp_path_factory.mktemp("cohort"), 240)


@pytest.fixture
def mias(tmp_path):
    for seed in 1, 2:
        film = afbf.simulate(afbf.Field(0.4), 160, seed=seed)
        afbf.write_image(tmp_path / f"mdb00{seed}.npy", film)
    (tmp_path / "Info.txt").write_text(
        "mdb001 G CIRC B 60 950 9\nmdb001 G CIRC B 90 930 9\nmdb002 F NORM\n"
    )
    return tmp_path / "Info.txt"
