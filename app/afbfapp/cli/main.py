"""Parse the command line, run the subcommand, and turn bad input into a short message."""

from __future__ import annotations

import argparse
import ast
import importlib
import io
import re
import sys
import textwrap
from collections.abc import Container, Iterable, Sequence
from pathlib import Path
from typing import Any

UNUSABLE_INPUT = 2
INTERRUPTED = 130
# Under a limit on memory, loading a library or starting a thread can fail before any array does.
_NO_MEMORY_LEFT = re.compile("failed to map segment|[Cc]annot allocate memory|start new thread")
_OUT_OF_MEMORY = (
    "This needs more memory than is free. Try a smaller size or region, or close other programs."
)


class _PrintVersion(argparse.Action):
    def __call__(self, parser: argparse.ArgumentParser, *_: object, **__: object) -> None:
        from afbfcore import __version__

        print(f"afbf {__version__}")
        parser.exit()


class _Help(argparse.RawDescriptionHelpFormatter):
    """The line of usage leaves out the optional flags, of which a command may have forty."""

    def add_usage(self, usage: str | None, actions: Iterable[argparse.Action], *rest: Any) -> None:
        needed = [
            one for one in actions if one.required or not one.option_strings or one.dest == "help"
        ]
        super().add_usage(usage, needed, *rest)


def _refilled(text: str) -> str:
    """For a terminal of 80 columns. Indented paragraphs are examples, and stay as they are."""
    paragraphs = text.split("\n\n")
    return "\n\n".join(
        one if one.startswith(" ") else textwrap.fill(one, 78, break_on_hyphens=False)
        for one in paragraphs
    )


def build_parser(chosen: Container[str] | None = None) -> argparse.ArgumentParser:
    """Commands that are not ``chosen`` are only listed, which imports nothing, and so is quick."""
    parser = argparse.ArgumentParser(
        prog="afbf",
        description="Design, simulate and estimate anisotropic fractional Brownian textures.",
        epilog='To begin, run "afbf app". For the flags of a command, run "afbf COMMAND --help".',
    )
    parser.add_argument("--version", action=_PrintVersion, nargs=0, help="print the version")
    subparsers = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)
    for file in sorted(Path(__file__).with_name("commands").glob("[a-z]*.py")):
        description = ast.get_docstring(ast.parse(file.read_bytes())) or ""
        subparser = subparsers.add_parser(
            file.stem,
            help=description.partition("\n")[0],
            description=_refilled(description),
            formatter_class=_Help,
        )
        if chosen is None or file.stem in chosen:
            command = importlib.import_module(f"{__package__}.commands.{file.stem}")
            command.add_arguments(subparser)
            subparser.set_defaults(run=command.run)
    return parser


def main(argv: Sequence[str] | None = None) -> int:
    for stream in (sys.stdout, sys.stderr):
        # A pipe on Windows has a legacy code page, which lacks β and τ.
        if isinstance(stream, io.TextIOWrapper) and stream.encoding.lower() != "utf-8":
            stream.reconfigure(encoding="utf-8")
    words = list(sys.argv[1:] if argv is None else argv)
    try:
        return _run(words)
    except (MemoryError, ImportError, RuntimeError) as error:
        if not (isinstance(error, MemoryError) or _NO_MEMORY_LEFT.search(str(error))):
            raise
        print(f"afbf: {_OUT_OF_MEMORY}", file=sys.stderr)
        return UNUSABLE_INPUT
    except KeyboardInterrupt:
        print("afbf: interrupted", file=sys.stderr)
        return INTERRUPTED


def _run(words: list[str]) -> int:
    parser = build_parser(words[:1])
    if not words:
        parser.exit(UNUSABLE_INPUT, parser.format_help())
    arguments = parser.parse_args(words)
    from afbfcore import InputError  # only now, so that --help needs no NumPy
    from afbfcore.io import library_error

    try:
        return arguments.run(arguments) or 0
    except (InputError, OSError) as error:
        print(f"afbf: {error}", file=sys.stderr)
    except Exception as error:
        if not (failure := library_error(error)) or _NO_MEMORY_LEFT.search(str(error)):
            raise
        print(f"afbf: {failure}", file=sys.stderr)
    return UNUSABLE_INPUT
