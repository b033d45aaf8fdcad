"""Run a lesson, and write it as a Markdown page with its outputs."""

import os
import re
import tempfile
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import nbformat
from nbclient import NotebookClient
from nbclient.exceptions import CellExecutionError
from nbformat.v4 import new_code_cell, new_markdown_cell, new_notebook
from traitlets.config import Config

from docs.builder import Broken, cache

_SOLUTION = re.compile(r"(.*)```python\n(.*?)\n```\s*(</details>.*)", re.DOTALL)
_WIDGET = "application/vnd.jupyter.widget-view+json"
_COLOUR_CODE = re.compile(r"\x1b\[[\d;]*m")


def cells_of(lesson: Path) -> list[Any]:
    """The lesson's cells. The code of each folded solution becomes a cell, inside its fold."""
    cells = []
    for cell in nbformat.read(lesson, as_version=4).cells:
        if found := cell.cell_type == "markdown" and _SOLUTION.fullmatch(cell.source):
            solution = new_code_cell(found[2], metadata={"solution": True})
            cells += [new_markdown_cell(found[1]), solution, new_markdown_cell(found[3])]
        else:
            cells.append(cell)
    return cells


def run(lesson: Path, root: Path, checks: Sequence[str] = ()) -> list[list[Any]]:
    """Run the lesson in a new kernel and an empty folder. Keep and return each cell's outputs.

    ``checks`` are more cells. They run before the solutions, which reuse the lesson's variables.
    """
    code = [cell for cell in cells_of(lesson) if cell.cell_type == "code"]
    entry = _entry(lesson, root)
    solutions = [cell for cell in code if cell.metadata.get("solution")]
    taught = [cell for cell in code if cell not in solutions]
    notebook = new_notebook()
    notebook.cells = [*taught, *map(new_code_cell, checks), *solutions]
    with tempfile.TemporaryDirectory() as folder, tempfile.TemporaryDirectory() as settings:
        client = NotebookClient(notebook, config=_kernel_settings(settings))
        environment = {**os.environ, "IPYTHONDIR": settings}
        environment.pop("MPLBACKEND", None)
        try:
            client.execute(cwd=folder, env=environment)
        except CellExecutionError as error:
            raise Broken(f"{lesson}: {_COLOUR_CODE.sub('', str(error))}") from None
        if left := [file.name for file in Path(folder).iterdir()]:
            raise Broken(f"{lesson} leaves files in the reader's folder: {', '.join(left)}")
    outputs = [cell.outputs for cell in code]
    entry.put(outputs)
    return outputs


def as_markdown(lesson: Path, root: Path) -> str:
    """The lesson with its outputs. It is run only if its code or the product's has changed."""
    if (kept := _entry(lesson, root).get()) is None:
        print(f"Running {lesson.relative_to(root)}", flush=True)
        kept = run(lesson, root)
    outputs, parts = iter(kept), []
    for cell in cells_of(lesson):
        if cell.cell_type == "code":
            parts += [_fenced("ipython3", cell.source), *_shown(next(outputs), lesson)]
        elif cell.cell_type == "markdown":
            parts.append(cell.source)
    return "\n\n".join(parts) + "\n"


def _kernel_settings(folder: str) -> Config:
    client = {"timeout": 600, "startup_timeout": 300, "store_widget_state": False}
    # A kernel warns of a port, on which it could be overheard. Windows has nothing else.
    private = {} if os.name == "nt" else {"transport": "ipc", "ip": f"{folder}/kernel"}
    return Config(NotebookClient=client, KernelManager=private)


def _entry(lesson: Path, root: Path) -> cache.Entry:
    code = [cell.source for cell in cells_of(lesson) if cell.cell_type == "code"]
    return cache.Entry(root, lesson.name, code)


def _shown(outputs: list[Any], lesson: Path) -> Iterator[str]:
    printed = ""
    for output in outputs:
        if output["output_type"] == "stream":  # one cell's printing may come in several pieces
            printed += output["text"]
            continue
        if printed:
            yield _text(printed)
        printed = ""
        yield _rich(output["data"], lesson)
    if printed:
        yield _text(printed)


def _rich(forms: dict[str, Any], lesson: Path) -> str:
    plain = forms.get("text/plain", "")
    if "image/png" in forms:
        source = f"data:image/png;base64,{forms['image/png'].strip()}"
        figure = _html(f'<img src="{source}" alt="The figure that the code above draws">')
        remark = f"{plain} This is a still: run the lesson to move its controls."
        return f"{figure}\n\n{_caption(remark)}" if _WIDGET in forms else figure
    if _WIDGET not in forms:
        return _html(forms["text/html"]) if "text/html" in forms else _text(plain)
    if not (page := re.match(r"(\w+)Page\(", plain)):
        raise Broken(f"{lesson} shows a widget that has no still picture: {plain:.60}")
    remark = f"A screenshot of the {page[1]} page. In a notebook, the page itself appears here."
    return f"![The {page[1]} page](../docs/images/{page[1].lower()}.png)\n\n{_caption(remark)}"


def _fenced(kind: str, text: str) -> str:
    fence = max(["``", *re.findall("`+", text)], key=len) + "`"
    return f"{fence}{kind}\n{text.rstrip()}\n{fence}"


def _text(text: str) -> str:
    return "{.printed}\n" + _fenced("text", _COLOUR_CODE.sub("", text))


def _html(html: str) -> str:
    return _fenced("{raw} html", f'<div class="output">{html}</div>')


def _caption(text: str) -> str:
    return "{.still}\n" + text
