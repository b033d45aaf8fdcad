"""Anisotropic fractional Brownian fields: models, simulation and estimation.

The public interface is what this package, ``afbfcore.collection`` and ``afbfcore.surfaces``
list in ``__all__``. Every other module is private and may change.
"""

from afbfcore import estimation, io, model, simulation
from afbfcore._version import __version__
from afbfcore.errors import Cancelled, Caution, InputError
from afbfcore.estimation import *  # noqa: F403
from afbfcore.io import *  # noqa: F403
from afbfcore.model import *  # noqa: F403
from afbfcore.simulation import *  # noqa: F403

__all__ = ["Cancelled", "Caution", "InputError", "__version__"]
__all__ += model.__all__
__all__ += simulation.__all__
__all__ += estimation.__all__
__all__ += io.__all__
