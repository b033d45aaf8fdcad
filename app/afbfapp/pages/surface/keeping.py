"""What is kept of the Surface page over a reload."""

from __future__ import annotations

from dataclasses import replace
from functools import partial
from typing import Any

from afbfapp.framework import KeptFiles, Losses, Restored, Work
from afbfapp.pages.surface.jobs import read_file
from afbfapp.pages.surface.state import SurfaceState
from afbfcore.surfaces import SurfaceSettings


class SurfaceKeeping:
    def select(self, state: SurfaceState) -> SurfaceState | None:
        return None if state == SurfaceState() else state

    def encode(self, state: SurfaceState, files: KeptFiles) -> dict[str, Any]:
        file = state.shape.file
        return {
            "state": replace(state, brought=None).to_dict(),
            "brought": state.brought and state.brought.to_dict(),
            "shape": state.shape.kind,
            "file": file and {"name": file.path.name, "path": files.path(file.path)},
        }

    def decode(self, work: dict[str, Any]) -> Restored[SurfaceState]:
        state, kind, file = SurfaceState.from_dict(work["state"]), work["shape"], None
        brought = work["brought"] and SurfaceSettings.from_dict(work["brought"])
        losses = Losses()
        if stored := work["file"]:
            read = partial(read_file, progress=Work.unwatched())
            file = losses.read(stored["path"], stored["name"], read)
        if kind not in ("sphere", "ellipsoid", "bean") and file is None:
            state, kind = state.with_shape("bean"), "bean"
        shape = replace(state.shape, kind=kind, file=file)
        return Restored(replace(state, shape=shape, brought=brought), tuple(losses))
