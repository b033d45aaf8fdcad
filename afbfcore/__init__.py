"""Anisotropic fractional Brownian fields: models, simulation and estimation.

The public interface is what this package, ``afbfcore.collection`` and ``afbfcore.surfaces``
list in ``__all__``. Every other module is private and may change.
"""

import importlib
from typing import TYPE_CHECKING

from afbfcore import estimation, io, mammography, model, simulation, surfaces
from afbfcore._version import __version__
from afbfcore.errors import Cancelled, Caution, InputError, Note
from afbfcore.estimation import *  # noqa: F403
from afbfcore.io import *  # noqa: F403
from afbfcore.mammography import *  # noqa: F403
from afbfcore.model import *  # noqa: F403
from afbfcore.outline import Outline
from afbfcore.region import Box
from afbfcore.simulation import *  # noqa: F403

if TYPE_CHECKING:
    from afbfcore.transformer import TextureFeatures

__all__ = ["Box", "Cancelled", "Caution", "InputError", "Note", "Outline", "TextureFeatures"]
__all__ += ["__version__", "surfaces"]
__all__ += model.__all__
__all__ += simulation.__all__
__all__ += estimation.__all__
__all__ += mammography.__all__
__all__ += io.__all__


def __getattr__(name: str) -> object:
    # These are imported on first use, so that a script that only simulates starts quickly.
    if name == "collection":
        return importlib.import_module("afbfcore.collection")
    if name == "TextureFeatures":
        return importlib.import_module("afbfcore.transformer").TextureFeatures
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__, "collection"})
