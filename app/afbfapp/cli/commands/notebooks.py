"""Write the course's notebooks to a folder.

A file that is there already and differs from the course's is kept, and named in a message. With
--renew the course's version takes its place, and yours stays beside it under another name.

  afbf notebooks my-course
  afbf lab my-course
"""

from __future__ import annotations

import argparse
import itertools
from pathlib import Path

from afbfapp.server import course
from afbfcore import InputError


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("folder", type=Path, metavar="FOLDER", help="made if it does not exist")
    parser.add_argument(
        "--renew", action="store_true", help="set changed files aside, and write them afresh"
    )


def run(arguments: argparse.Namespace) -> None:
    folder = arguments.folder.expanduser()
    if folder.exists() and not folder.is_dir():
        raise InputError(f"{folder} is a file. Name a folder for the notebooks.")
    sources = [path for path in sorted(course.FOLDER.glob("[!._]*")) if path.is_file()]
    changed = [folder / path.name for path in sources if _differs(folder / path.name, path)]
    for path in changed:
        if arguments.renew:
            print(f"Your {path.name} is now {_set_aside(path).name}.")
        else:
            print(f"Kept your {path.name}, which differs from the course's.")
    missing = sum(not (folder / path.name).exists() for path in sources)
    course.write_course(folder)
    print(f"Wrote {missing} of the course's {len(sources)} files to {folder.resolve()}.")
    if changed and not arguments.renew:
        print("To get the course's versions too, add --renew. Yours will be renamed, not lost.")


def _differs(copy: Path, original: Path) -> bool:
    return copy.exists() and (copy.is_dir() or copy.read_bytes() != original.read_bytes())


def _set_aside(path: Path) -> Path:
    names = (path.with_stem(f"{path.stem}-mine-{number}") for number in itertools.count(1))
    return path.rename(next(name for name in names if not name.exists()))
