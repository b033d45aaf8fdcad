"""The manual's Python examples run, and its links lead somewhere."""

import re
import shlex
from pathlib import Path

import pytest

from afbfapp.cli.main import build_parser, main
from docs import make_reference

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]


def pages_with(text):
    found = [page for page in PAGES if text in page.read_text(encoding="utf-8")]
    return pytest.mark.parametrize("page", found, ids=lambda page: str(page.relative_to(ROOT)))


def anchors(page):
    headings = re.findall(r"^#+ (.*)", page.read_text(encoding="utf-8"), re.MULTILINE)
    return {re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pages_with("```python")
def test_examples_run_in_order_in_an_empty_folder(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    examples = re.findall(r"```python\n(.*?)```", page.read_text(encoding="utf-8"), re.DOTALL)
    assert examples
    names = {"__name__": "example"}
    for example in examples:
        exec(compile(example, str(page), "exec"), names)


def test_the_command_lines_round_trip_runs(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    text = (ROOT / "docs" / "cli.md").read_text(encoding="utf-8")
    Path("model.json").write_text(re.search(r"```json\n(.*?)```", text, re.DOTALL)[1])
    for line in re.findall(r"^\$ afbf (.*)", text, re.MULTILINE):
        command, _, target = line.partition(" > ")
        assert main(shlex.split(command)) == 0, line
        printed = capsys.readouterr().out
        if target:
            Path(target).write_text(printed, encoding="utf-8")
    assert Path("results.csv").exists()


def test_the_reference_is_what_the_declarations_give():
    assert make_reference.PAGE.read_text(encoding="utf-8") == make_reference.reference()


def test_every_command_shown_has_real_options():
    text = "\n".join(page.read_text(encoding="utf-8") for page in PAGES)
    commands = re.findall(r"^(?: {4})?afbf ([^\[\n]+)$", text, re.MULTILINE)
    assert len(commands) > 10
    for command in commands:
        build_parser().parse_args(shlex.split(command.partition(" > ")[0], comments=True))


@pages_with("](")
def test_links_lead_somewhere(page):
    prose = re.sub(r"```.*?```", "", page.read_text(encoding="utf-8"), flags=re.DOTALL)
    for link in re.findall(r"\]\((?!https?:)([^)\s]+)\)", prose):
        path, _, anchor = link.partition("#")
        target = page.parent / path if path else page
        assert target.exists(), link
        assert not anchor or anchor in anchors(target), link
