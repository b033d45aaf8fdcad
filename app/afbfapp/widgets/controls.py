"""The standard controls, set up the same way on every page. ``help`` shows on hovering."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any

import ipywidgets


def button(
    label: str,
    action: Callable[[], object],
    *,
    icon: str = "",
    help: str = "",
    primary: bool = False,
) -> ipywidgets.Button:
    """``icon`` is a name from Font Awesome 5, which ships with Jupyter.

    With no label, ``help`` is also its name for screen readers.
    """
    widget = ipywidgets.Button(
        description=label, icon=icon, tooltip=help, button_style="primary" if primary else ""
    )
    widget.on_click(lambda _: action())
    return widget if label else widget.add_class("afbf-icon-only")


def segmented(options: Sequence[Any], value: Any = None, *, help: str = "") -> Any:
    """A few choices side by side. Options are labels, or pairs of a label and a value."""
    chosen = {} if value is None else {"value": value}
    return ipywidgets.ToggleButtons(options=options, tooltips=[help] * len(options), **chosen)


def dropdown(
    label: str, options: Sequence[Any], value: Any = None, *, help: str = ""
) -> ipywidgets.Dropdown:
    chosen = {} if value is None else {"value": value}
    return ipywidgets.Dropdown(description=label, options=options, tooltip=help, **chosen)


def switch(label: str, value: bool = False, *, help: str = "") -> ipywidgets.Checkbox:
    return ipywidgets.Checkbox(value, description=label, indent=False, tooltip=help)


def number(label: str, value: float, *, step: float | None = None, help: str = "") -> Any:
    """A box for an integer if ``value`` is one, else for a real.

    It has no bounds: a value out of range deserves a message, not a silent change.
    """
    if isinstance(value, int):
        return ipywidgets.IntText(value, description=label, step=step or 1, tooltip=help)
    return ipywidgets.FloatText(value, description=label, step=step, tooltip=help)


def slider(
    label: str, value: float, low: float, high: float, *, step: float = 1, help: str = ""
) -> Any:
    """A slider whose readout can be typed in. It holds integers if ``step`` is one."""
    options = {"description": label, "min": low, "max": high, "step": step, "tooltip": help}
    if isinstance(step, int):
        return ipywidgets.IntSlider(value, **options)
    decimals = len(f"{step:g}".partition(".")[2])
    return ipywidgets.FloatSlider(value, readout_format=f".{decimals}f", **options)
