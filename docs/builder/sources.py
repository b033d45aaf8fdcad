"""Gather what Sphinx reads. The pages are written for a repository's browser, and stay so.

In the site, docs/ is the top folder, a notebook is a page, and the lists of links in
docs/index.md and in each folder's README.md are the table of contents.
"""

import base64
import posixpath
import re
from pathlib import Path
from urllib.parse import unquote

from docs.builder import Broken, api, lessons

_CODE = r"^ *(?P<fence>```+).*?^ *(?P=fence)$|`[^`\n]+`"
_LINK = re.compile(rf"{_CODE}|\]\((?![a-z]+:)(?P<path>[^)\s#]+)", re.DOTALL | re.MULTILINE)
_ENTRY = re.compile(r"^[-|] [^\[\n]*\[([^\]]+)\]\((?![a-z]+:)([^)#]+)\.(?:md|rst)\)", re.MULTILINE)
_PLACE_OF_REFERENCE = "<!-- The site adds its reference here. -->"
_REFERENCE = """\
- [Functions and classes](api/README.md): every public name in Python, with its arguments.
- [Every command's options](options.md): all the flags of `afbf`."""
_LESSON_OPENING = """---
myst: {{enable_extensions: [attrs_block, dollarmath]}}
---
{title}

{{.download-lesson}}
[Download this notebook]({name}) to run it and change it. [The course](README.md) says how.

<div hidden data-notebook="{copy}"></div>
{rest}"""


def markdown_pages(root: Path) -> list[Path]:
    others = [root / "README.md", root / "notebooks" / "README.md"]
    return [*sorted((root / "docs").rglob("*.md")), *filter(Path.exists, others)]


def gather(root: Path) -> dict[str, bytes]:
    """Every page, and every file that one links to, by its path in the site."""
    files, pages, missing = {}, {}, []
    waiting = [*markdown_pages(root), *sorted(root.glob("notebooks/*.ipynb"))]
    for file in waiting:  # which grows
        place = _place(file, root)
        if file.suffix == ".md":
            text = file.read_text(encoding="utf-8")
        elif file.suffix == ".ipynb":
            text = lessons.as_markdown(file, root)
        else:
            files[place] = file.read_bytes()
            continue
        text, targets = _relinked(text, file, root)
        for link, target in targets.items():
            if not (target.is_file() and target.is_relative_to(root)):
                missing.append(f"{file.relative_to(root)}: there is no file {link}")
            elif target not in waiting:
                waiting.append(target)
        if file.suffix == ".ipynb":
            title, _, rest = text.partition("\n")
            copy = base64.b64encode(file.read_bytes()).decode()  # for static/from_disk.js
            text = _LESSON_OPENING.format(title=title, name=file.name, copy=copy, rest=rest)
            files[place.removesuffix(".md") + ".ipynb"] = file.read_bytes()
        pages[place] = text
    if missing:
        raise Broken("\n".join(missing))
    if _PLACE_OF_REFERENCE in pages["index.md"]:
        pages["index.md"] = pages["index.md"].replace(_PLACE_OF_REFERENCE, _REFERENCE)
        pages["python.md"] = api.with_links(pages["python.md"])
        pages |= api.pages()
    return files | {
        place: (text + _contents(place, text)).encode() for place, text in pages.items()
    }


def _place(file: Path, root: Path) -> str:
    path = posixpath.relpath(file.as_posix(), root.as_posix())
    return re.sub(r"\.ipynb$", ".md", re.sub(r"^(docs|app/afbfapp)/", "", path))


def _relinked(text: str, page: Path, root: Path) -> tuple[str, dict[str, Path]]:
    """The text with its links as they are in the site, and the file that each one means."""
    targets = {}

    def relink(found: re.Match[str]) -> str:
        if not (link := found["path"]):
            return found[0]
        target = (page.parent / unquote(link)).resolve()
        targets[link] = target = target / "README.md" if target.is_dir() else target
        folder = posixpath.dirname(_place(page, root)) or "."
        return "](" + posixpath.relpath(_place(target, root), folder).replace(" ", "%20")

    return _LINK.sub(relink, text), targets


def _contents(place: str, text: str) -> str:
    if place == "index.md":
        sections = re.findall(r"^## (.*)((?:\n(?!## ).*)*)", text, re.MULTILINE)
        return "".join(_toctree(body, f":caption: {title}\n") for title, body in sections)
    return _toctree(text, "", beside_only=True) if place.endswith("/README.md") else ""


def _toctree(text: str, options: str, *, beside_only: bool = False) -> str:
    """The first page that each item of a list, or each row of a table, links to."""
    entries = {}
    for title, path in _ENTRY.findall(text):
        if not (beside_only and "/" in path):
            entries.setdefault(path, f"{title} <{path}>\n")
    lines = "".join(entries.values())
    return f"\n```{{toctree}}\n:hidden:\n{options}\n{lines}```\n" if entries else ""
