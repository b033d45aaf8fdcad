"""Regions of the `halves` picture, and what a session shows and saves."""

from afbfapp.pages.analyze.exports import Downloads
from afbfcore.outline import Outline
from afbfcore.region import Box

ROUGH, SMOOTH, FLAT = Box(0, 0, 128, 128), Box(128, 0, 128, 128), Box(0, 165, 100, 30)
TRIANGLE = Outline(SMOOTH, "free", ((0.0, 0.0), (1.0, 0.0), (0.5, 1.0)))


def saved(session, entry):
    return Downloads(session).menu()[entry]()[1]


def shown(session):
    session.wait()
    assert session.estimates.is_current(session.estimates.full)
    return session.estimates.full
