"""What is kept of the Collection page over a reload. A run's rows are in its own journal."""

from __future__ import annotations

import base64
import contextlib
import dataclasses
import zlib
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from afbfapp import access
from afbfapp.framework import KeptFiles, Losses, Restored, find_kept
from afbfapp.pages.collection.columns import Keyed, Selection
from afbfapp.pages.collection.edits import Edits
from afbfapp.pages.collection.groups import Groups
from afbfapp.pages.collection.jobs import Jobs
from afbfapp.pages.collection.source import SAMPLES, Origin, Run, with_table
from afbfapp.pages.collection.state import (
    Explore,
    Lesions,
    Papers,
    Ratings,
    SavedLibrary,
    Sheet,
    State,
    UnknownFile,
)
from afbfcore import InputError
from afbfcore.collection import BatchSettings, load_library, read_results

Found = TypeVar("Found")

_PLAIN = ("preset", "keep_in", "view")


class CollectionKeeping:
    def __init__(self, jobs: Jobs) -> None:
        self._jobs = jobs

    def select(self, state: State) -> tuple[State, bool] | None:
        return None if state == State() else (state, self._jobs.is_cancelled)

    def encode(self, selected: tuple[State, bool], files: KeptFiles) -> dict[str, Any]:
        state, is_cancelled = selected

        def file(path: Path) -> dict[str, str | None]:
            return {"name": path.name, "path": files.path(path)}

        def source(origin: Origin) -> dict[str, Any]:
            return file(origin.path) | {
                "title": origin.title,
                "advice": origin.advice,
                "settings": origin.settings and origin.settings.to_dict(),
                "is_results": origin.results is not None,
                "columns": dict(origin.columns),
            }

        def kept(settings: BatchSettings) -> dict[str, Any]:
            flat = settings.flat_field
            return settings.to_dict() | {"flat_field": flat and (files.path(Path(flat)) or flat)}

        run, origin, papers, selection = state.run, state.run.origin, state.papers, state.selection
        is_selected = selection.table is not None and selection.table.run == run
        unknown = papers.unknown
        return {name: getattr(state, name) for name in _PLAIN} | {
            "origin": None if origin is SAMPLES else source(origin),
            "choice": state.choice and source(state.choice),
            "settings": kept(run.settings),
            "kept": run.kept and str(run.kept),
            "cancelled": is_cancelled,
            "draft": kept(state.draft),
            "edited": sorted(state.edited),
            "selected": list(selection.keys) if is_selected else [],
            "query": selection.query if is_selected else "",
            "edits": state.edits.to_dict(),
            "sheet": vars(state.sheet),
            "explore": vars(state.explore),
            "groups": vars(state.groups),
            "lesions": vars(state.lesions),
            "papers": vars(papers)
            | {
                "saved": papers.saved and file(papers.saved.path),
                "ratings": papers.ratings and _stored_ratings(papers.ratings),
                "unknown": file(unknown.path) if isinstance(unknown, UnknownFile) else unknown,
            },
        }

    def decode(self, work: dict[str, Any]) -> Restored[State]:
        losses = Losses()

        def opened(file: dict[str, Any] | None, read: Callable[[Path], Found]) -> Found | None:
            return losses.read(file["path"], file["name"], read) if file else None

        papers, unknown = work["papers"], work["papers"]["unknown"]
        papers |= {
            "saved": opened(papers["saved"], lambda path: SavedLibrary(path, load_library(path))),
            "thresholds": {metric: tuple(ends) for metric, ends in papers["thresholds"].items()},
            "ratings": papers["ratings"] and _ratings(**papers["ratings"]),
            "unknown": tuple(unknown)
            if isinstance(unknown, list)
            else opened(unknown, UnknownFile),
        }
        # Without its files all the rest means nothing, so their loss keeps it for another try.
        origin = _origin(work["origin"]) if work["origin"] else SAMPLES
        kept = work["kept"] and access.resolve_path(work["kept"], write=True)
        settings, was_cancelled = BatchSettings.from_dict(work["settings"]), work.get("cancelled")
        run = Run(origin, settings, kept, is_restored=True, was_cancelled=bool(was_cancelled))
        keys = np.array(work["selected"], object)
        state = State(
            run=run,
            draft=BatchSettings.from_dict(work["draft"]),
            edited=frozenset(work["edited"]),
            choice=_choice(work.get("choice"), origin),
            edits=Edits.from_dict(work.get("edits", {})),
            sheet=Sheet(**work.get("sheet", {})),
            explore=Explore(**work["explore"]),
            groups=Groups(**{name: _frozen(one) for name, one in work.get("groups", {}).items()}),
            lesions=Lesions(**work["lesions"]),
            papers=Papers(**papers),
            **{name: work[name] for name in _PLAIN},
        )
        if len(keys) or work["query"]:
            selection = Selection(Keyed(run, keys), np.arange(len(keys)), work["query"])
            state = dataclasses.replace(state, selection=selection)
        return Restored(state, tuple(losses))


def _frozen(stored: Any) -> Any:
    return tuple(stored) if isinstance(stored, list) else stored


def _origin(stored: dict[str, Any]) -> Origin:
    path = find_kept(stored["path"], f"“{stored['title']}”")
    if stored["is_results"]:
        results = read_results(path)
        return Origin(path, stored["title"], results.settings, results)
    settings = stored["settings"] and BatchSettings.from_dict(stored["settings"])
    columns = stored.get("columns", {})
    origin = Origin(path, stored["title"], settings, advice=stored["advice"], columns=columns)
    if not settings:
        with contextlib.suppress(InputError):  # its run will say why
            return dataclasses.replace(with_table(origin, columns), columns=columns)
    return origin


def _choice(stored: dict[str, Any] | None, origin: Origin) -> Origin | None:
    """Nothing is lost with it but a few clicks, so it may go in silence."""
    with contextlib.suppress(InputError):
        if stored and (choice := _origin(stored)).table:
            is_open = choice.path == origin.path
            return dataclasses.replace(origin, columns=choice.columns) if is_open else choice
    return None


def _stored_ratings(ratings: Ratings) -> dict[str, Any]:
    packed = zlib.compress(ratings.levels.astype(np.uint8).tobytes())
    return {"names": ratings.names, "levels": base64.b64encode(packed).decode()}


def _ratings(names: list[str], levels: str) -> Ratings:
    cells = zlib.decompressobj().decompress(base64.b64decode(levels), len(names) ** 2)
    return Ratings(names, np.frombuffer(cells, np.uint8).reshape(len(names), -1).astype(int))
