"""What is kept of the Design page over a reload."""

from __future__ import annotations

import hashlib
import json
from dataclasses import replace
from functools import partial
from typing import Any

from afbfapp.framework import KeptFiles, Restored, find_kept
from afbfapp.pages.design.file import encode_design, read_design
from afbfapp.pages.design.reference import encode_reference, read_reference
from afbfapp.pages.design.state import Design
from afbfcore import InputError


class DesignKeeping:
    def select(self, design: Design) -> Design | None:
        return None if design == Design() else design

    def encode(self, design: Design, files: KeptFiles) -> dict[str, Any]:
        work = {"design": json.loads(encode_design(design))}
        # A map may have been opened from any image.
        files.has_pixels = any("paint" in one for one in work["design"]["maps"].values())
        if reference := design.reference:
            digest = hashlib.sha256(reference.name.encode())
            for array in reference.pixels, reference.hurst, reference.log_topothesy:
                digest.update(array.tobytes())
            key, make = f"region-{digest.hexdigest()[:32]}", partial(encode_reference, reference)
            work["reference"] = files.hold(key, "region.npz", make)
        return work

    def decode(self, work: dict[str, Any]) -> Restored[Design]:
        design = read_design(json.dumps(work["design"]).encode())
        if "reference" not in work:
            return Restored(design)
        try:
            reference = read_reference(find_kept(work["reference"], "The real texture"))
        except InputError as error:
            return Restored(design, (str(error),))
        return Restored(replace(design, reference=reference))
