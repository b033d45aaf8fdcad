"""The parts that pages are made of. Their scripts and styles are in ``static``."""

from afbfapp.widgets.assets import Theme, script
from afbfapp.widgets.box import Box
from afbfapp.widgets.charts import ChartView
from afbfapp.widgets.controls import button, dropdown, number, segmented, slider, switch
from afbfapp.widgets.feedback import Banner, Stat
from afbfapp.widgets.layout import (
    Fold,
    Tabs,
    card,
    column,
    note,
    row,
    set_class,
    set_visible,
    spacer,
)
from afbfapp.widgets.picture import Picture
from afbfapp.widgets.transfer import CopyPython, FilePicker

__all__ = [
    "Banner",
    "Box",
    "ChartView",
    "CopyPython",
    "FilePicker",
    "Fold",
    "Picture",
    "Stat",
    "Tabs",
    "Theme",
    "button",
    "card",
    "column",
    "dropdown",
    "note",
    "number",
    "row",
    "script",
    "segmented",
    "set_class",
    "set_visible",
    "slider",
    "spacer",
    "switch",
]
