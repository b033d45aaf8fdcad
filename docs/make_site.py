"""Build the manual as a static site: `make docs`.

It runs the examples and the lessons, unless they and the code are as at their last run.
"""

import hashlib
import os
import shutil
import subprocess
import sys
from pathlib import Path

from docs.builder import ROOT, Broken, cache, examples, links, sources

SITE = Path("build", "site")
_ADVICE = (
    "A page that is in no toctree needs a line in docs/index.md, or in its folder's README.md."
)


def run_examples(root: Path) -> None:
    for page in sources.markdown_pages(root):
        examples.check_commands(page)
        if examples.has_any(page) and not examples.have_run(page, root):
            print(f"Running the examples of {page.relative_to(root)}", flush=True)
            examples.run(page, root)


def build(root: Path) -> Path:
    """Write the site, and return its front page. A site with a fault is not left behind."""
    files, site = sources.gather(root), root / SITE
    digests = {place: hashlib.sha256(content).digest() for place, content in files.items()}
    written, sound = cache.Entry(root, "site", digests), cache.Entry(root, "parsed", None)
    if written.get() and (site / "index.html").exists():
        return site / "index.html"
    print("Writing the pages", flush=True)
    source, parsed = root / cache.FOLDER / "source", root / cache.FOLDER / "parsed"
    if not sound.get():  # Sphinx would miss new code, and not warn twice about one page
        shutil.rmtree(parsed, ignore_errors=True)
    written.put(False)
    sound.put(False)
    _mirror(files, source)
    shutil.rmtree(site, ignore_errors=True)
    if faults := _sphinx(source, parsed, site) or "\n".join(links.faults(site)):
        shutil.rmtree(site, ignore_errors=True)
        raise Broken(f"{faults}\n{_ADVICE}" if "toctree" in faults else faults)
    written.put()
    sound.put()
    return site / "index.html"


def _mirror(files: dict[str, bytes], folder: Path) -> None:
    """Make the folder hold just these files. One that is unchanged keeps its date."""
    for old in list(folder.rglob("*")):
        if old.is_file() and files.get(old.relative_to(folder).as_posix()) != old.read_bytes():
            old.unlink()
    for place, content in files.items():
        if not (file := folder / place).exists():
            file.parent.mkdir(parents=True, exist_ok=True)
            file.write_bytes(content)


def _sphinx(source: Path, parsed: Path, site: Path) -> str:
    """Run Sphinx, and return its complaints, if it has any."""
    options = ["--quiet", "--no-color", "--write-all", "--fail-on-warning"]
    folders = ["--conf-dir", ROOT / "docs" / "builder", "--doctree-dir", parsed, source, site]
    command = [sys.executable, "-m", "sphinx", *options, *map(str, folders)]
    done = subprocess.run(command, cwd=ROOT, capture_output=True, text=True, check=False)
    said = (done.stdout + done.stderr).replace(f"{source}{os.sep}", "").strip()
    return (said or "Sphinx stopped, and did not say why.") if done.returncode else ""


def main(root: Path = ROOT) -> int:
    os.environ["MPLBACKEND"] = "agg"  # an example opens no window
    try:
        run_examples(root)
        front_page = build(root)
    except Broken as error:
        print(f"The manual is broken.\n{error}", file=sys.stderr)
        return 1
    print(f"The manual is in {SITE}. Open {front_page.as_uri()}")
    return 0


if __name__ == "__main__":
    sys.exit(main())
