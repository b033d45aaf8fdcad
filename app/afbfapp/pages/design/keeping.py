"""What is kept of the Design page over a reload."""

from __future__ import annotations

import hashlib
import json
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from afbfapp.framework import KeptFiles, Losses, Restored
from afbfapp.pages.design.file import encode_design, read_design
from afbfapp.pages.design.reference import encode_reference, read_reference
from afbfapp.pages.design.state import Design


class DesignKeeping:
    def select(self, design: Design) -> Design | None:
        return None if design == Design() else design

    def encode(self, design: Design, files: KeptFiles) -> dict[str, Any]:
        document = json.loads(encode_design(design))
        work, maps = {"design": document}, document["maps"]
        # Paint is large, and may be the pixels of any image that was opened as a map.
        if any("paint" in one for one in maps.values()):
            work["maps"] = files.rewrite("maps.json", json.dumps(maps))
            for one in maps.values():
                one.pop("paint", None)
        if reference := design.reference:
            digest = hashlib.sha256(reference.name.encode())
            for array in reference.pixels, reference.hurst, reference.log_topothesy:
                digest.update(array.tobytes())
            key, make = f"region-{digest.hexdigest()[:32]}", partial(encode_reference, reference)
            work["reference"] = files.hold(key, "region.npz", make)
        return work

    def decode(self, work: dict[str, Any]) -> Restored[Design]:
        document, reference, losses = work["design"], None, Losses()
        if "maps" in work:
            maps = losses.read(work["maps"], "The painting", Path.read_bytes)
            document["maps"] = document["maps"] if maps is None else json.loads(maps)
        if "reference" in work:
            reference = losses.read(work["reference"], "The real texture", read_reference)
        design = read_design(json.dumps(document).encode())
        return Restored(replace(design, reference=reference), tuple(losses))
