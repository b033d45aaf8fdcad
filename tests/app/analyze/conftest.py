import numpy as np
import pytest

import afbfapp
import afbfcore as afbf
from tests.app.analyze.analyst import ROUGH, Analyst


@pytest.fixture(scope="session")
def halves():
    """A rough left half and a smooth right one, with a flat strip along the bottom."""
    rough, smooth = (afbf.simulate(afbf.Field(h), (200, 128), seed=1) for h in (0.25, 0.7))
    pixels = np.hstack([rough - rough.mean(), smooth - smooth.mean()])
    pixels[160:] = 0
    return pixels


@pytest.fixture
def scan(halves, tmp_path):
    path = tmp_path / "private-folder" / "jane-roe.npy"
    path.parent.mkdir()
    np.save(path, halves)
    return path


@pytest.fixture
def new_user():
    def make(source=None, box=None):
        page = afbfapp.AnalyzePage()
        if source is not None:
            page.load(source, box=box, settings=afbf.Settings(steps=4))
        return Analyst(page)

    return make


@pytest.fixture
def user(new_user, scan):
    user = new_user(scan, ROUGH)
    user.page.banner.clear()
    return user
