"""Drawing chores of the course, so that its cells show the idea and little else.

All is plain Matplotlib: `panels` returns axes, and the others draw on them.
"""

from __future__ import annotations

import base64
import html
import io
from collections.abc import Callable, Mapping
from inspect import signature
from typing import Any

import ipywidgets
import matplotlib.pyplot as plt
import numpy as np
from IPython.display import display
from numpy.typing import ArrayLike

from afbfapp.samples import FOLDER as SAMPLES
from afbfcore import InputError
from afbfcore.charts import (
    ACCENT,
    HIGHLIGHT,
    HURST,
    INK,
    MUTED,
    TOPOTHESY,
    Frame,
    Solid,
    draw_solid,
    make_logarithmic,
    mark_directions,
    theme,
)

__all__ = ["ACCENT", "HIGHLIGHT", "HURST", "INK", "MUTED", "SAMPLES", "TOPOTHESY"]

_WIDEST_FIGURE, _WIDEST_PANEL = 10.4, 4.6  # inches: a row fits a notebook on a laptop
# Left, bottom, right and top, in inches. Fixed margins keep a live figure still, and draw in half
# the time of an automatic layout.
_PLOT_MARGINS = (0.8, 0.5, 0.15, 0.32)
_POLAR_MARGINS = (0.3, 0.3, 0.3, 0.55)
_PICTURE_MARGINS = (0.05, 0.05, 0.05, 0.32)
_TURN = np.linspace(-np.pi, np.pi, 721) + 1e-6  # just off the edges of equal steps

_STYLE: Any = {
    "axes.edgecolor": theme.FAINT,
    "axes.grid": True,
    "axes.axisbelow": True,
    "axes.labelcolor": MUTED,
    "axes.prop_cycle": plt.cycler(color=theme.CATEGORIES),
    "axes.spines.right": False,
    "axes.spines.top": False,
    "axes.titlesize": 11,
    "figure.dpi": 96,
    "grid.color": theme.GRID,
    "legend.edgecolor": "none",
    "legend.fontsize": 9,
    "lines.markersize": 4,
    "text.color": INK,
    "xtick.color": MUTED,
    "ytick.color": MUTED,
}


def use_style() -> None:
    """Make the notebook's figures look like the application's."""
    plt.rcParams.update(_STYLE)


def panels(*titles: str, polar: tuple[int, ...] = (), height: float = 3.2) -> list[Any]:
    """A new figure: a row of axes with these titles. Those numbered in ``polar`` are polar."""
    width = min(_WIDEST_FIGURE, max(_WIDEST_PANEL * len(titles), 6.4))
    cells = plt.figure(figsize=(width, height)).subfigures(1, len(titles), squeeze=False)[0]
    row = [cell.add_subplot(polar=index in polar) for index, cell in enumerate(cells)]
    for index, (axes, title) in enumerate(zip(row, titles, strict=True)):
        axes.set_title(title, pad=22 if index in polar else None)
        _place(axes, _POLAR_MARGINS if index in polar else _PLOT_MARGINS)
    return row


def _place(axes: Any, margins: tuple[float, ...]) -> None:
    width, height = axes.figure.bbox.size / axes.figure.dpi
    left, bottom, right, top = np.divide(margins, [width, height, width, height])
    axes.set_position((left, bottom, 1 - left - right, 1 - bottom - top))


def picture(axes: Any, image: ArrayLike, *, window: Any = None, colours: str = "gray") -> None:
    """Show an image. ``window`` is the levels of black and white. Other ``colours`` get a key."""
    black, white = np.nanpercentile(np.asarray(image), [0.2, 99.8]) if window is None else window
    shown = axes.imshow(image, colours, vmin=black, vmax=white)
    axes.set_axis_off()
    _place(axes, _PICTURE_MARGINS)
    if colours != "gray":
        plt.colorbar(shown, cax=axes.inset_axes((0.2, -0.1, 0.6, 0.05)), location="bottom")


def pictures(images: Mapping[str, ArrayLike], *, window: Any = None) -> None:
    """A row of images under their titles."""
    height = min(_WIDEST_FIGURE / len(images), 2.95) + 0.27
    for axes, image in zip(panels(*images, height=height), images.values(), strict=True):
        picture(axes, image, window=window)
    plt.show()


def loglog(axes: Any, xlabel: str, ylabel: str = "") -> None:
    """Make both axes logarithmic, and add the legend. Call it after the curves are drawn."""
    make_logarithmic(axes)
    axes.set(xlabel=xlabel, ylabel=ylabel)
    if axes.get_legend_handles_labels()[0]:
        axes.legend()


def rose(axes: Any, function: Callable, colour: str, *, top: float | None = None) -> None:
    """Draw a function of direction on polar axes, from 0 at the centre to ``top`` at the rim."""
    values = function(_TURN)
    axes.fill(_TURN, values, color=colour, alpha=0.15)
    axes.plot(_TURN, values, color=colour)
    mark_directions(axes, rings=3)
    axes.set(ylim=(0, top or 1.08 * values.max()), rlabel_position=160)


def by_direction(
    axes: Any,
    function: Callable,
    colour: str = INK,
    label: str = "",
    *,
    interval: Callable | None = None,
    **style: Any,
) -> None:
    """Plot a function of direction from −90° to 90°, in the band that ``interval`` returns."""
    theta = _TURN[np.abs(_TURN) < np.pi / 2]
    if interval:
        axes.fill_between(np.degrees(theta), *interval(theta), color=colour, alpha=0.2, lw=0)
    axes.plot(np.degrees(theta), function(theta), color=colour, label=label, **style)
    axes.set(xlim=(-90, 90), xticks=range(-90, 91, 45), xlabel="direction θ (°)")
    if label:
        axes.legend()


def surface(axes: Any, mesh: Any, values: ArrayLike | None = None, *, reach: float = 1.3) -> None:
    """A lit mesh from above, red where ``values`` at its vertices are high and blue where low."""
    vertices, faces = mesh
    levels = None if values is None else np.asarray(values)
    draw_solid(axes, Solid(Frame(""), vertices, faces, levels))
    axes.set(xlim=(-reach, reach), ylim=(-reach, reach))
    _place(axes, _PICTURE_MARGINS)


def live(**controls: tuple | list) -> Callable[[Callable], Callable]:
    """Decorate a function that draws a figure: it is shown, and redrawn as its controls move.

    A control is ``(least, most, step)`` for a slider, or a list of choices. Each starts at the
    default of the function's argument of that name. Unlike ``ipywidgets.interact``, it replaces
    the picture in place, so the page does not jump during a drag.
    """

    def show(draw: Callable) -> Callable:
        display(LiveFigure(draw, controls))
        return draw

    return show


class LiveFigure(ipywidgets.VBox):
    """What `live` shows."""

    def __init__(self, draw: Callable, controls: Mapping[str, tuple | list]) -> None:
        arguments = signature(draw).parameters
        self.controls = {
            name: _control(name, kind, arguments[name].default) for name, kind in controls.items()
        }
        self.image = ipywidgets.Image(layout={"align_self": "flex-start", "max_width": "100%"})
        self.message = ipywidgets.HTML()
        self._draw = draw
        self._render()
        for control in self.controls.values():
            control.observe(self._follow, "value")
        bar = ipywidgets.HBox(list(self.controls.values()), layout={"flex_flow": "row wrap"})
        super().__init__([bar, self.image, self.message])

    def _repr_mimebundle_(self, **options: Any) -> dict[str, Any]:
        """The widget, and a still for where no kernel runs: the manual, or a saved notebook."""
        values = ", ".join(f"{name} = {one.value}" for name, one in self.controls.items())
        return {
            **super()._repr_mimebundle_(**options),
            "image/png": base64.b64encode(self.image.value).decode(),
            "text/plain": f"A live figure, at {values}.",
        }

    def _render(self) -> None:
        before = set(plt.get_fignums())
        try:
            self._draw(**{name: control.value for name, control in self.controls.items()})
            buffer = io.BytesIO()
            plt.savefig(buffer, format="png", pil_kwargs={"compress_level": 1})
            self.image.value = buffer.getvalue()
        finally:
            for number in set(plt.get_fignums()) - before:
                plt.close(number)

    def _follow(self, _: object) -> None:
        # An exception in a widget's callback would show nowhere.
        try:
            self._render()
        except Exception as error:
            text = str(error) if isinstance(error, InputError) else repr(error)
            self.message.value = f'<b role="alert">Not redrawn: {html.escape(text)}</b>'
        else:
            self.message.value = ""


def _control(name: str, kind: tuple | list, start: Any) -> ipywidgets.ValueWidget:
    shared = {
        "description": name.replace("_", " "),
        "value": start,
        "style": {"description_width": "initial"},
        "layout": {"margin": "2px 24px 2px 2px", "width": "290px"},
    }
    if isinstance(kind, list):
        return ipywidgets.Dropdown(options=kind, **shared)
    whole = all(isinstance(number, int) for number in kind)
    slider = ipywidgets.IntSlider if whole else ipywidgets.FloatSlider
    return slider(min=kind[0], max=kind[1], step=kind[2], **shared)
