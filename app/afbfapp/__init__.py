"""The front ends of AFBF Studio: its pages and the `afbf` command.

In a notebook, ``afbfapp.Studio()`` shows it all, and ``afbfapp.DesignPage()`` one page.
"""

from importlib import import_module
from typing import Any

__all__ = ["AnalyzePage", "CollectionPage", "DesignPage", "Studio", "SurfacePage"]


def __getattr__(name: str) -> Any:
    # Widgets are slow to import, and the command line needs none of them.
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    module = "studio" if name == "Studio" else f"pages.{name.removesuffix('Page').lower()}.page"
    return getattr(import_module(f"{__name__}.{module}"), name)
