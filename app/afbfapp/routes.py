"""Which page opens which kind of file, and which command reads it."""

from __future__ import annotations

import contextlib
import json
from collections.abc import Iterator
from pathlib import Path

from afbfcore import InputError, load_model
from afbfcore.io import NOUNS, Kind, identify, images

_KINDS: dict[str, tuple[Kind, ...]] = {
    "Design": ("design", "model", "analysis"),
    "Analyze": ("image", "study", "novelty", "acquisition"),
    "Collection": ("folder", "dataset", "table", "mias", "results", "library", "acquisition"),
    "Surface": ("mesh",),
}
PAGES = tuple(_KINDS)
_COMMANDS: dict[Kind, str] = {
    "image": "analyze",
    "mesh": "surface",
    "folder": "batch",
    "study": "report",
}


def page_for(path: Path) -> str:
    """The page that opens a file. Of an unknown one, the reader of images says what is wrong."""
    kind = identify(path)
    with contextlib.suppress(InputError, ValueError):
        carried = kind == "image" and images.embedded_document(path)
        # What `afbf simulate` draws is made to be analysed, and says so.
        if carried and identify(carried) == "design" and "opens_in" not in json.loads(carried):
            kind = "design"
    return _page_of(kind) or "Analyze"


def kind_for(page: str, path: Path) -> Kind:
    """The kind of a file that is given to a page. One that belongs on another is refused."""
    kind = identify(path)
    if kind == "model":
        load_model(path)  # any damaged JSON passes for one, and its reader names the damage
    if kind not in _KINDS[page] and (home := _page_of(kind)):
        raise InputError(f"{path.name} is {NOUNS[kind]}. Open it on the {home} page.")
    return kind


@contextlib.contextmanager
def naming_its_command(path: Path, own: Kind) -> Iterator[None]:
    """Where reading fails on a file not of a command's ``own`` kind, say which command takes it."""
    try:
        yield
    except InputError:
        if (kind := identify(path)) == own or kind not in _COMMANDS:
            raise
        raise InputError(f'{path} is {NOUNS[kind]}. Give it to "afbf {_COMMANDS[kind]}".') from None


def _page_of(kind: Kind) -> str | None:
    return next((page for page, kinds in _KINDS.items() if kind in kinds), None)
