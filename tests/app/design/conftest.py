import threading

import pytest

import afbfapp
import afbfcore as afbf
from afbfapp.framework.page import History
from tests.app.design.designer import (
    visit,
)


@pytest.fixture(scope="module")
def opened():
    return visit(afbfapp.DesignPage())


@pytest.fixture
def user(opened):
    """Undo takes each test's edits back, so that one page serves them all."""
    opened.type("Seed", 7)
    yield opened
    opened.patient = False
    while opened.value("Seed") != "1":
        assert opened.one(History).can_undo
        opened.undo()
    opened.patient = True
    opened.wait()


@pytest.fixture
def gate(monkeypatch):
    """While it is shut, a drawing waits, and can be cancelled."""
    gate, draw = threading.Event(), afbf.Simulator.draw

    def held(self, field, *, progress=bool, **options):
        while not gate.wait(0.005):
            progress(0.5)
        return draw(self, field, **options)

    monkeypatch.setattr(afbf.Simulator, "draw", held)
    yield gate
    gate.set()
