"""The folder in which the server keeps one browser's files, so that they outlast its kernel.

Only a browser's own secret leads to its locker. Each folder in a locker expires by itself.
"""

from __future__ import annotations

import atexit
import contextlib
import hashlib
import os
import shutil
import tempfile
import time
from pathlib import Path

import platformdirs

# The server tells its kernels through these environment variables.
DAYS = "AFBF_KEEP_DAYS"
FOLDER = "AFBF_KEEP_FOLDER"
USUAL_DAYS = 7.0
_DAYS_FILE = "days"

_locker: Path | None = None
_is_open = False
_unclaimed: set[Path] = set()


def days() -> float:
    """How long a file is kept after its last use."""
    return float(os.environ.get(DAYS) or USUAL_DAYS)


def root() -> Path:
    """The folder of all lockers. It is ours alone, since `sweep` erases from it."""
    parent = os.environ.get(FOLDER) or platformdirs.user_cache_path("afbf-studio")
    return Path(parent).resolve() / "afbf-lockers"


def attach(secret: str | None) -> None:
    """From now on, keep files for the browser with this secret. With none, keep no more."""
    global _locker, _is_open
    if secret:
        earlier, _locker = _locker, root() / hashlib.sha256(secret.encode()).hexdigest()[:32]
        if _locker != earlier:  # each page attaches, and once is enough
            sweep()
    _is_open = bool(secret and days())


def holds(path: Path) -> bool:
    return _locker is not None and path != _locker and path.is_relative_to(_locker)


def folder(name: str = "") -> Path | None:
    """A folder in the locker, or None if nothing can be kept.

    One with no ``name`` is new, and goes with this kernel unless `claim` is called on it.
    """
    if _locker is None or not _is_open:
        return None
    try:
        for private in _locker.parent, _locker:
            private.mkdir(0o700, parents=True, exist_ok=True)
        (_locker / _DAYS_FILE).write_text(str(days()))
        if not name:
            _unclaimed.add(made := Path(tempfile.mkdtemp(dir=_locker)))
            return made
        (_locker / name).mkdir(exist_ok=True)
        claim(_locker / name)
    except OSError:
        return None
    return _locker / name


def claim(path: Path) -> None:
    """Keep the folder that holds this path for the whole time, from now."""
    assert _locker
    top = _locker / path.relative_to(_locker).parts[0]
    os.utime(top)
    _unclaimed.discard(top)


def erase() -> None:
    if _locker:
        shutil.rmtree(_locker, ignore_errors=True)


def sweep() -> None:
    """Erase what has expired, in every locker: by its own time, since servers may differ."""
    for locker in root().glob("*/"):
        with contextlib.suppress(OSError, ValueError):
            oldest = time.time() - 86400 * float((locker / _DAYS_FILE).read_text())
            for one in locker.glob("*/"):
                if one.stat().st_mtime < oldest:
                    shutil.rmtree(one, ignore_errors=True)
            if all(one.stat().st_mtime < oldest for one in locker.iterdir()):
                shutil.rmtree(locker)


@atexit.register
def _discard_unclaimed() -> None:
    for one in _unclaimed:
        shutil.rmtree(one, ignore_errors=True)
