"""The colours of the product, for pages and exported figures alike.

The hues are Okabe and Ito's, which colour-blind eyes tell apart. Blue always means β and
vermilion τ, so the controls themselves stay in ink.
"""

HURST = "#0072b2"
TOPOTHESY = "#d55e00"
ACCENT = "#009e73"  # a third quantity, such as the intercepts
HIGHLIGHT = "#f0b429"  # what is selected on top of a grey picture
INK = "#1d2733"
MUTED = "#5f6b7a"
FAINT = "#a9b2bd"
GRID = "#e6e9ed"

CATEGORIES = (
    "#009e73",
    "#cc79a7",
    "#e69f00",
    "#56b4e9",
    "#5d3a9b",
    "#8c6d31",
    "#1d2733",
    "#b8b02c",
)
"""For classes, groups and regions: none of them is the colour of β or τ."""

RAMP = (
    *("#440154", "#481d6f", "#453581", "#3d4d8a", "#34618d", "#2b748e"),
    *("#24878e", "#1f998a", "#25ac82", "#40bd72", "#67cc5c", "#98d83e"),
)
"""Viridis, without its palest end, which a white card would swallow."""

LEVELS = ("#ffffff", "#f4f6f8", "#d3e8e1", "#86c9b3", "#1f9673", "#0a4434")
"""For a pair with no level, then for each of the five."""

BAND_OPACITY, SPAN_OPACITY = 0.18, 0.13


def category(place: int) -> str:
    """The colour of the group in this place. They repeat."""
    return CATEGORIES[place % len(CATEGORIES)]
