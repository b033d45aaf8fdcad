"""Draw the gallery: `python -m docs.make_gallery` runs each example of gallery.md.

An example sets ``picture``, and the image link just above it names the file to write.
"""

from __future__ import annotations

import re
from pathlib import Path
from typing import Any

import numpy as np
from PIL import Image

from afbfapp.looks import render

DOCS = Path(__file__).parent
_EXAMPLE = re.compile(r"(?:!\[[^\]]*\]\(([^)]+)\)\s+)?```python\n(.*?)```", re.DOTALL)


def main() -> None:
    names: dict[str, Any] = {}
    for target, code in _EXAMPLE.findall((DOCS / "gallery.md").read_text(encoding="utf-8")):
        exec(code, names)
        if target:
            picture = names["picture"]
            pixels = picture if picture.dtype == np.uint8 else render(picture.astype(float))
            (DOCS / target).parent.mkdir(parents=True, exist_ok=True)
            Image.fromarray(pixels).save(DOCS / target, quality=85)
            print(target)


if __name__ == "__main__":
    main()
