import numpy as np
import pytest

import afbfcore as afbf
from afbfapp.pages.analyze.session import Session
from afbfapp.widgets import Banner
from tests.app.analyze.sessions import ROUGH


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
def new_session():
    def make(source=None, box=None):
        session = Session(Banner())
        session.state.configure(steps=4)
        if source is not None:
            session.library.open(source, box=box)
        session.wait()
        return session

    return make


@pytest.fixture
def session(new_session, scan):
    return new_session(scan, ROUGH)
