"""What makes a result or a model show itself. How each looks is in `afbfcore.display`."""

from __future__ import annotations

from importlib import import_module
from typing import TYPE_CHECKING, Any, TypeVar

if TYPE_CHECKING:
    from pandas import DataFrame

Kind = TypeVar("Kind", bound=type)


def _notebook() -> Any:
    # The one import that runs upwards, which is why it waits until something is shown.
    return import_module("afbfcore.display.notebook")


class Shown:
    """A thing that a notebook shows as HTML, and that plots itself."""

    def _repr_html_(self) -> str:
        return _notebook().view_of(self).html()

    def __repr__(self) -> str:
        return _notebook().view_of(self).text()

    def plot(self, ax: Any = None, *, label: str | None = None, color: Any = None) -> Any:
        """Draw its charts with Matplotlib, and return the new figure, or the axes that were given.

        Parameters
        ----------
        ax
            Axes for the first chart, or several for as many charts in turn; None among them skips
            one. A function of direction goes round polar axes, and along any others.
        label, color
            For its own curves, to tell them from those that the axes already hold.
        """
        return _notebook().plot(self, ax, label, color)


class Tabled(Shown):
    """A `Shown` whose figures make a table."""

    def to_frame(self) -> DataFrame:
        """Its figures as a new pandas table."""
        return _notebook().frame_of(self)


def shown_tuple(kind: Kind) -> Kind:
    """Give the methods of `Tabled` to a named tuple, which can have no base class."""
    for name in "_repr_html_", "plot", "to_frame":
        setattr(kind, name, getattr(Tabled, name))
    return kind
