"""What goes to standard error: warnings, and progress as a bar or, in a log, occasional lines."""

from __future__ import annotations

import contextlib
import sys
import time
from collections.abc import Callable, Iterable, Iterator

from afbfcore.errors import Note

_BAR_WIDTH = 30
_TERMINAL_SECONDS, _LOG_SECONDS = 0.1, 5.0
_PACE_SECONDS = 3.0  # of advances, before the time left is told
_LEAST_ADVANCE = 1e-4


@contextlib.contextmanager
def show_progress(label: str, *, quiet: bool = False) -> Iterator[Callable[[float], None]]:
    """Give a ``progress`` callback. Work that ends at once shows nothing."""
    is_terminal = sys.stderr.isatty()
    pause = _TERMINAL_SECONDS if is_terminal else _LOG_SECONDS
    shown_at, shown_share = time.monotonic(), -1.0
    advances: list[tuple[float, float]] = []

    def report(share: float) -> None:
        nonlocal shown_at, shown_share
        now = time.monotonic()
        if share > (advances[-1][1] + _LEAST_ADVANCE if advances else 0):
            advances.append((now, share))
        is_news = is_terminal or share - shown_share >= 0.01
        if quiet or now - shown_at < pause or not is_news:
            return
        shown_at, shown_share = now, share
        left = _time_left(advances) if share < 1 else ""
        if is_terminal:
            bar = ("#" * round(share * _BAR_WIDTH)).ljust(_BAR_WIDTH, ".")
            print(f"\r{label} [{bar}] {share:4.0%}{left:22}", end="", file=sys.stderr, flush=True)
        else:
            print(f"{label}: {share:.0%}{left}", file=sys.stderr, flush=True)

    try:
        yield report
    finally:
        if is_terminal and shown_share >= 0:
            print("\r" + " " * (len(label) + _BAR_WIDTH + 30), end="\r", file=sys.stderr)


def show_warnings(warnings: Iterable[str]) -> None:
    for warning in warnings:
        print(f"{'Note' if isinstance(warning, Note) else 'Warning'}: {warning}", file=sys.stderr)


def _time_left(advances: list[tuple[float, float]]) -> str:
    """At the pace of the later half of these times and shares, since starting up is slow."""
    if not advances or advances[-1][0] - advances[0][0] < _PACE_SECONDS:
        return ""
    last, done = advances[-1]
    middle, earlier = max(one for one in advances if one[0] <= (advances[0][0] + last) / 2)
    return f", about {_duration((last - middle) * (1 - done) / (done - earlier))} left"


def _duration(seconds: float) -> str:
    if seconds < 100:
        return f"{seconds:.0f} s"
    return f"{seconds / 60:.0f} min" if seconds < 6000 else f"{seconds / 3600:.1f} h"
