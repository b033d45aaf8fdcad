"""What goes to standard error: warnings, and progress as a bar or, in a log, occasional lines."""

from __future__ import annotations

import contextlib
import sys
import time
from collections.abc import Callable, Iterable, Iterator

from afbfcore.errors import Note

_BAR_WIDTH = 30
_TERMINAL_SECONDS, _LOG_SECONDS = 0.1, 5.0


@contextlib.contextmanager
def show_progress(label: str, *, quiet: bool = False) -> Iterator[Callable[[float], None]]:
    """Give a ``progress`` callback. Work that ends at once shows nothing."""
    is_terminal = sys.stderr.isatty()
    pause = _TERMINAL_SECONDS if is_terminal else _LOG_SECONDS
    began = shown_at = time.monotonic()
    shown_share = -1.0

    def report(share: float) -> None:
        nonlocal shown_at, shown_share
        now = time.monotonic()
        is_news = is_terminal or share - shown_share >= 0.01
        if quiet or now - shown_at < pause or not is_news:
            return
        shown_at, shown_share = now, share
        left = f", {_duration((now - began) * (1 - share) / share)} left" if 0 < share < 1 else ""
        if is_terminal:
            bar = ("#" * round(share * _BAR_WIDTH)).ljust(_BAR_WIDTH, ".")
            print(f"\r{label} [{bar}] {share:4.0%}{left:20}", end="", file=sys.stderr, flush=True)
        else:
            print(f"{label}: {share:.0%}{left}", file=sys.stderr, flush=True)

    try:
        yield report
    finally:
        if is_terminal and shown_share >= 0:
            print("\r" + " " * (len(label) + _BAR_WIDTH + 28), end="\r", file=sys.stderr)


def show_warnings(warnings: Iterable[str]) -> None:
    for warning in warnings:
        print(f"{'Note' if isinstance(warning, Note) else 'Warning'}: {warning}", file=sys.stderr)


def _duration(seconds: float) -> str:
    if seconds < 100:
        return f"{seconds:.0f} s"
    return f"{seconds / 60:.0f} min" if seconds < 6000 else f"{seconds / 3600:.1f} h"
