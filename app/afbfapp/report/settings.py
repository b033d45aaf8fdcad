"""The settings of an analysis, in words."""

from __future__ import annotations

import afbfcore as afbf

_LABELS = {
    "scale_range": "Scale range (px)",
    "outer_scale": "Outer scale (px)",
    "order": "Order of the variations",
    "min_scale": "Shortest lag (px)",
    "max_scale": "Longest lag (px)",
    "detrend": "Trend subtracted",
}


def settings_in_words(settings: afbf.Settings) -> dict[str, str]:
    return {
        _LABELS.get(name, name.capitalize()): _words(value)
        for name, value in settings.to_dict().items()
    }


def setting_changes(old: afbf.Settings, new: afbf.Settings) -> list[str]:
    """Each like “steps from 8 to 16”."""
    before = settings_in_words(old)
    return [
        f"{label.lower()} from {before[label]} to {value}"
        for label, value in settings_in_words(new).items()
        if value != before[label]
    ]


def _words(value: object) -> str:
    if value is None or value == "auto":
        return "automatic"
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, list):
        return "–".join(map(_words, value))
    if isinstance(value, dict):
        return f"({', '.join(f'{key} {_words(one)}' for key, one in value.items())})"
    return f"{value:g}" if isinstance(value, float) else str(value)
