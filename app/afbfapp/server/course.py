"""Where the teaching notebooks are, in a checkout and in an installed copy."""

from __future__ import annotations

import json
import re
import shutil
from dataclasses import dataclass
from pathlib import Path

_PACKAGE = Path(__file__).resolve().parents[1]
INSTALLED = (_PACKAGE / "notebooks").is_dir()
FOLDER = _PACKAGE / "notebooks" if INSTALLED else _PACKAGE.parents[1] / "notebooks"


@dataclass(frozen=True)
class Lesson:
    name: str
    title: str
    summary: str


def lessons() -> list[Lesson]:
    """Each notebook, with the heading and the first paragraph that it opens with."""
    return [_read_lesson(path) for path in sorted(FOLDER.glob("*.ipynb"))]


def _read_lesson(path: Path) -> Lesson:
    cells = json.loads(path.read_text(encoding="utf-8"))["cells"]
    text = next(("".join(c["source"]) for c in cells if c["cell_type"] == "markdown"), path.stem)
    heading, _, rest = re.sub(r"[*`$]", "", text).strip().partition("\n")
    return Lesson(path.stem, heading.lstrip("# "), rest.strip().partition("\n\n")[0])


def write_course(folder: Path) -> None:
    """Copy the notebooks, and what they need, over nothing that is there already."""

    def copy_if_new(source: str, target: str) -> None:
        if not Path(target).exists():
            shutil.copyfile(source, target)

    folder.mkdir(parents=True, exist_ok=True)
    hidden = shutil.ignore_patterns(".*", "__pycache__")
    for source in FOLDER.glob("[!._]*"):
        target = folder / source.name
        if source.is_dir():
            shutil.copytree(
                source, target, ignore=hidden, copy_function=copy_if_new, dirs_exist_ok=True
            )
        else:
            copy_if_new(str(source), str(target))
