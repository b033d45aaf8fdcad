"""Run the examples on a page of the manual."""

import contextlib
import io
import re
import shlex
import tempfile
import textwrap
import traceback
from pathlib import Path
from typing import Any

from afbfapp.cli.main import build_parser, main
from docs.builder import Broken, cache

_BLOCK = re.compile(r"^ *```(python|json|console)\n(.*?)^ *```", re.DOTALL | re.MULTILINE)
# One that stands alone needs the reader's own files. One with [brackets] is only an outline.
_LONE_COMMAND = re.compile(r"^ {0,8}afbf ([^\[\n]+)$", re.MULTILINE)


def check_commands(page: Path) -> int:
    """Check the options of the commands that cannot be run, and tell how many there are."""
    commands = _LONE_COMMAND.findall(page.read_text(encoding="utf-8").replace("\\\n", " "))
    for command in commands:
        words = shlex.split(command.partition(" > ")[0], comments=True)
        with contextlib.redirect_stderr(io.StringIO()) as said:
            try:
                build_parser(words[:1]).parse_args(words)
            except SystemExit as stop:
                if stop.code:
                    raise Broken(f"{page}: afbf {command}\n{said.getvalue()}") from None
    return len(commands)


def has_any(page: Path) -> bool:
    return any(language != "json" for language, _ in _blocks(page))


def have_run(page: Path, root: Path) -> bool:
    return bool(_entry(page, root).get())


def run(page: Path, root: Path) -> None:
    """Run the Python blocks and the lines ``$ afbf …`` in order, in an empty folder.

    A JSON block is ``model.json`` for the examples under it.
    """
    entry, names = _entry(page, root), {"__name__": "example"}
    blocks = _blocks(page)
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        for language, code in blocks:
            said = io.StringIO()
            try:
                with contextlib.redirect_stdout(said), contextlib.redirect_stderr(said):
                    _run_block(language, code, names)
            except (Exception, SystemExit):
                story = f"{code}\n{said.getvalue()}{traceback.format_exc()}"
                raise Broken(f"{page}: this example fails.\n\n{story}") from None
    entry.put()


def _blocks(page: Path) -> list[tuple[str, str]]:
    found = _BLOCK.findall(page.read_text(encoding="utf-8"))
    return [(language, textwrap.dedent(code)) for language, code in found]


def _entry(page: Path, root: Path) -> cache.Entry:
    return cache.Entry(root, page.relative_to(root).as_posix(), _blocks(page))


def _run_block(language: str, code: str, names: dict[str, Any]) -> None:
    if language == "python":
        exec(compile(code, "<example>", "exec"), names)
    elif language == "json":
        Path("model.json").write_text(code, encoding="utf-8")
    else:
        for line in re.findall(r"^\$ afbf (.*)", code.replace("\\\n", " "), re.MULTILINE):
            command, _, target = line.partition(" > ")
            with contextlib.redirect_stdout(io.StringIO()) as printed:
                if main(shlex.split(command, comments=True)):
                    raise Broken(f"afbf {line}")
            if target:
                Path(target).write_text(printed.getvalue(), encoding="utf-8")
