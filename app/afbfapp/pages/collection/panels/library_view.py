"""The library on show, with the choices that every panel of the Papers view goes by."""

from __future__ import annotations

import dataclasses
import math
from dataclasses import dataclass

import ipywidgets
import numpy as np

from afbfapp.widgets import dropdown
from afbfcore._types import IntArray
from afbfcore.collection import Conditions, Library
from afbfcore.collection.papers.affinity import cluster
from afbfcore.collection.papers.reference import Metric

_SIDES = ("right", "top right", "top", "top left", "left", "bottom left", "bottom", "bottom right")
LIGHTS = [("not known", ""), *((f"{side} ({45 * k}°)", 45 * k) for k, side in enumerate(_SIDES))]


def light_menu(help: str) -> ipywidgets.Dropdown:
    return dropdown("Light from", LIGHTS, help=help)


def light_of(menu: ipywidgets.Dropdown) -> float | None:
    return None if menu.value == "" else math.radians(menu.value)


@dataclass(frozen=True)
class Shelf:
    library: Library
    rows: IntArray | None
    """Where its references are in the table, unless it was loaded from a file."""
    metric: Metric
    light: float | None
    clusters: IntArray
    groups: np.ndarray
    """The name of each reference's sheet, or else of its cluster."""
    order: IntArray
    """Keeps each group together."""

    @classmethod
    def arrange(
        cls,
        library: Library,
        rows: IntArray | None,
        *,
        metric: Metric,
        light: float | None,
        count: int | None,
        by_cluster: bool,
    ) -> Shelf:
        clusters, order = cluster(library.distances(metric), library.thresholds_for(metric), count)
        if by_cluster:
            groups = np.array([f"cluster {number}" for number in clusters])
        else:
            groups, order = library.sheets, np.argsort(library.sheets, kind="stable")
        return cls(library, rows, metric, light, clusters, groups, order)

    @property
    def conditions(self) -> Conditions:
        return dataclasses.replace(self.library.conditions, light=self.light)
