"""How a scan and its local maps are shown."""

from __future__ import annotations

from typing import Any

import numpy as np

from afbfcore.charts import AnyChart, Frame, Raster, signed
from afbfcore.display.tables import Cell, Table
from afbfcore.display.view import View, charts_of, frame_of, view_of
from afbfcore.estimation import LocalMaps
from afbfcore.estimation.inputs import pixel_aspect
from afbfcore.io import Scan, known_pixels, spacing_in_words

_MAPS = {"hurst": "Apparent H", "hurst_error": "Its standard error", "anisotropy": "Index A₂"}
# A local estimate changes little over a quarter of its window.
_PLACES_PER_WINDOW = 4


@view_of.register
def _scan_view(scan: Scan) -> View:
    rows, columns = scan.pixels.shape
    known = scan.pixels[scan.mask]
    source = f" ({scan.spacing_source})" if scan.spacing_source else ""
    view = ", ".join(filter(None, [scan.side, scan.view, scan.mammogram_kind]))
    facts = {
        "Format": scan.format,
        "Size": f"{columns} × {rows} pixels of {spacing_in_words(scan.spacing)}{source}",
        "Slice": f"{scan.frame}, of {scan.frames} numbered from 0" if scan.frames > 1 else "",
        "Grey levels": f"{known.min():.6g} to {known.max():.6g}" if known.size else "",
        "Without a value": "" if scan.mask.all() else f"{1 - scan.mask.mean():.1%} of the pixels",
        "Mammogram": (view or "yes") if scan.is_mammogram else "",
    }
    return View("Scan", facts=facts, cautions=scan.warnings)


@charts_of.register
def _scan_charts(scan: Scan) -> list[AnyChart]:
    aspect = pixel_aspect(scan.spacing)
    return [Raster(Frame(""), known_pixels(scan), limits=scan.window, aspect=aspect)]


def _sampled(maps: LocalMaps) -> dict[str, np.ndarray]:
    step = max(maps.window // _PLACES_PER_WINDOW, 1)
    rows, columns = (np.arange(min(step, side) // 2, side, step) for side in maps.hurst.shape)
    y, x = np.meshgrid(rows, columns, indexing="ij")
    known = np.isfinite(maps.hurst[y, x])
    x, y = x[known], y[known]
    values = {name: getattr(maps, name)[y, x] for name in _MAPS}
    return {"x": x, "y": y, **values, "orientation_degrees": np.degrees(maps.orientation[y, x])}


@view_of.register
def _maps_view(maps: LocalMaps) -> View:
    sampled, rows = _sampled(maps), []
    for name, label in _MAPS.items() if len(sampled["x"]) else ():
        low, middle, high = (
            signed(one, ".3f") for one in np.percentile(sampled[name], [5, 50, 95])
        )
        rows.append([Cell(label), Cell(middle), Cell(f"{low} to {high}")])
    finding = (
        f"In a window of {maps.window} px, over lags of {maps.min_scale:.3g} to "
        f"{maps.max_scale:.3g} px."
    )
    table = Table("", ("", "Median", "Nine tenths of the map"), rows)
    return View("Local maps", finding, tables=[table], cautions=maps.warnings)


@charts_of.register
def _maps_charts(maps: LocalMaps) -> list[AnyChart]:
    return [
        Raster(Frame(_MAPS["hurst"]), maps.hurst, "viridis"),
        Raster(Frame(_MAPS["anisotropy"]), maps.anisotropy, "magma"),
        Raster(Frame("Orientation (°)"), np.degrees(maps.orientation), "twilight", (-90, 90)),
    ]


@frame_of.register
def _maps_frame(maps: LocalMaps) -> Any:
    import pandas as pd

    return pd.DataFrame(_sampled(maps))
