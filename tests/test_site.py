"""`make docs` fails on what is broken, and reuses only what still holds: on a tiny manual."""

import nbformat
import pytest

from docs import make_site
from docs.builder import Broken, cache, examples, lessons, links

INDEX = "# Front\n\n## Pages\n\n- [One](one.md)\n- [Read me](../README.md)\n"


@pytest.fixture
def root(tmp_path, monkeypatch):
    monkeypatch.setenv("MPLBACKEND", "agg")
    write(tmp_path / "docs/index.md", INDEX)
    write(tmp_path / "docs/one.md", "# One\n\n## Mean β\n")
    write(tmp_path / "README.md", "# Read me\n\n[It](docs/one.md#mean-β), `f[0](x)`\n")
    return tmp_path


def write(file, text):
    file.parent.mkdir(parents=True, exist_ok=True)
    file.write_text(text, encoding="utf-8")
    return file


def write_lesson(root, *cells):
    return write(root / "notebooks/a.ipynb", nbformat.writes(nbformat.v4.new_notebook(cells=cells)))


def test_a_change_to_one_page_breaks_the_link_on_another(root, capsys):
    assert make_site.main(root) == make_site.main(root) == 0
    assert capsys.readouterr().out.count("Writing the pages") == 1
    write(root / "docs/one.md", "# One\n\n## Renamed\n")
    write(root / "docs/unlisted.md", "# Unlisted\n")

    assert make_site.main(root) == 1

    said = capsys.readouterr().err
    assert "README.md" in said and "mean-β" in said and "unlisted.md" in said
    assert not (root / make_site.SITE).exists()


@pytest.mark.parametrize(
    "text, cause",
    [
        ("[A page](gone.md)", "no file gone.md"),
        ("![A picture](images/gone.png)", "no file images/gone.png"),
        ("[Right in the site, and wrong in the repository](README.md)", "no file README.md"),
        ("```python\nx = 0\n```\n```python\n1 / x\n```", "ZeroDivisionError"),
        ("```python\nraise SystemExit(0)\n```", "SystemExit"),
        ("```console\n$ afbf analyze gone.png\n```", "gone.png"),
        ("    afbf analyze scan.png --no-such-flag", "--no-such-flag"),
    ],
)
def test_a_fault_on_a_page_is_named(root, capsys, text, cause):
    write(root / "docs/one.md", f"# One\n\n{text}\n")
    assert make_site.main(root) == 1
    said = capsys.readouterr().err
    assert "one.md" in said and cause in said


def test_the_finished_pages_are_checked_whatever_wrote_them(tmp_path):
    bad = ["gone.png", "https://example.org/math.js", "b.html#gone"]
    write(tmp_path / "b.html", '<p id="here"><a href="https://example.org">')
    page = '<img src="{}"><script src="{}"></script><a href="{}"><a href="b.html#here">'
    write(tmp_path / "a.html", page.format(*bad))
    faults = list(links.faults(tmp_path))
    assert len(faults) == 3 and all(address in "".join(faults) for address in bad)


def test_a_lesson_whose_solution_raises_is_broken(root, capsys):
    solution = "<details>\n\n```python\n1 / x\n```\n\n</details>"
    write_lesson(root, nbformat.v4.new_code_cell("x = 0"), nbformat.v4.new_markdown_cell(solution))
    assert make_site.main(root) == 1
    said = capsys.readouterr().err
    assert "a.ipynb" in said and "ZeroDivisionError" in said


def test_a_lesson_is_run_again_for_new_code_but_not_for_new_prose(root, monkeypatch):
    def run(lesson, root):
        raise Broken("run again")

    code = nbformat.v4.new_code_cell("print(6 * 7)")
    lessons.run(write_lesson(root, code), root)
    monkeypatch.setattr(lessons, "run", run)

    page = lessons.as_markdown(write_lesson(root, nbformat.v4.new_markdown_cell("New"), code), root)
    assert "New" in page and "42" in page
    with pytest.raises(Broken, match="run again"):
        lessons.as_markdown(write_lesson(root, nbformat.v4.new_code_cell("print(6)")), root)


def test_nothing_is_reused_after_a_change_to_the_product(root, monkeypatch):
    monkeypatch.setattr(cache, "ROOT", root)
    monkeypatch.setattr(cache, "code_digest", cache.code_digest.__wrapped__)
    page = write(root / "docs/one.md", "```python\npass\n```\n")
    write(root / "afbfcore/model/field.py", "old")
    examples.run(page, root)
    assert examples.have_run(page, root)
    write(root / "afbfcore/model/field.py", "new")
    assert not examples.have_run(page, root)
