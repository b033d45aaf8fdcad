"""Results as files and as code. Images go by their aliases, never by their paths."""

from __future__ import annotations

import json
from collections.abc import Sequence
from typing import Any

import afbfcore as afbf
from afbfcore.io import VERSIONS, encode_csv, format_name, plain
from afbfcore.quantities import warning_cells
from afbfcore.schema import changed
from afbfcore.study import TWIN_SEED, Entry, Measurement, Task


def result_json(task: Task, result: Measurement) -> str:
    """The analysis's own document, and which pixels it is about."""
    image = task.image
    document = result.analysis.to_dict() | {
        "warnings": list(result.warnings),
        "warning_codes": [warning.code for warning in result.warnings],
        "region": task.outline.to_dict(),
        "image": {
            "checksum": image.checksum,
            "frame": image.frame,
            "masked": image.applied_mask is not None,
            "mirrored": image.mirrored,
        },
    }
    return json.dumps(plain(document), indent=2, allow_nan=False) + "\n"


def regions_csv(entries: Sequence[Entry]) -> bytes:
    """A row for each region. All state τ at one scale."""
    rows: list[dict[str, Any]] = []
    for entry in entries:
        image, outline = entry.task.image, entry.task.outline
        per_row, per_column = image.spacing or (None, None)
        rows.append(
            {"image": image.alias, "region": entry.region.name, "shape": outline.kind}
            | outline.box._asdict()
            | {"frame": image.frame}
            | {"mirrored": image.mirrored, "masked": image.applied_mask is not None}
            | {"spacing_row": per_row, "spacing_column": per_column}
            | ({**known.row, **warning_cells(known.warnings)} if (known := entry.known) else {})
            | {"error": entry.error, "notes": entry.region.notes}
            | {"settings": json.dumps(entry.task.settings.to_dict())}
            | {"format": format_name("regions"), "format_version": VERSIONS["regions"]}
            | {"software": f"AFBF Studio {afbf.__version__}"}
        )
    columns = dict.fromkeys(name for row in sorted(rows, key=len, reverse=True) for name in row)
    return encode_csv(list(columns), rows)


def python_code(task: Task, path: str | None, *, mask: str, match_histogram: bool) -> str:
    """Lines that repeat an analysis. ``mask`` is "tissue", or the name of a saved mask's file."""
    image, (x, y, width, height) = task.image, task.outline.box
    frame = f", frame={image.frame}" if image.frames > 1 else ""
    lines = ["import numpy as np", "import afbfcore as afbf", ""]
    if path is None:
        lines.append("pixels = image  # the array on the page, which came from no file")
    else:
        lines.append(f"scan = afbf.read_image({path!r}{frame})")
        lines.append("pixels = np.where(scan.mask, scan.pixels, np.nan)")
    if image.applied_mask is None:
        lines.append("mask = np.isfinite(pixels)")
    elif mask == "tissue":
        lines.append("mask = afbf.tissue_mask(pixels)")
    else:
        lines.append(f"mask = afbf.read_mask({mask!r})  # as the page saves it")
    if task.outline.kind == "rectangle":
        lines.append(f"region = np.s_[{y}:{y + height}, {x}:{x + width}]")
        lines.append("pixels, mask = pixels[region], mask[region]")
    else:
        lines.append(f"outline = afbf.Outline.from_dict({task.outline.to_dict()})")
        lines.append("pixels, mask = outline.cut(pixels, mask)")
    if image.mirrored:
        lines.append("pixels, mask = np.fliplr(pixels), None if mask is None else np.fliplr(mask)")
    lines += [
        f"settings = afbf.Settings({_changed(task.settings)})",
        f"analysis = afbf.analyze(pixels, mask=mask, spacing={image.spacing}, settings=settings)",
        f"twin = analysis.fit.resynthesize(seed={TWIN_SEED}, match_histogram={match_histogram})",
    ]
    return "\n".join(lines)


def _changed(settings: afbf.Settings) -> str:
    code = ", ".join(f"{name}={value!r}" for name, value in changed(settings).items())
    return code.replace("inf", "np.inf").replace("Blur(", "afbf.Blur(")
