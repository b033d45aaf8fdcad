"""Which files a page may reach, and where its uploads go.

Every path typed on a page, or read from a file that a visitor supplied, passes `resolve_path`.
"""

from __future__ import annotations

import functools
import os
import re
import tempfile
from pathlib import Path

from afbfapp import lockers
from afbfcore import InputError

# The server tells its kernels about itself through these environment variables.
SHARED = "AFBF_SHARED"
DATA_FOLDER = "AFBF_DATA_FOLDER"
START_FOLDER = "AFBF_START_FOLDER"
SERVER_FOLDER = "AFBF_SERVER_FOLDER"

_SAMPLES = Path(__file__).resolve().parent / "samples"


def is_shared() -> bool:
    """Whether visitors may be other people than the one who started the server."""
    server = os.environ.get(SERVER_FOLDER)
    return bool(os.environ.get(SHARED) or (server and Path(server, SHARED).exists()))


def share() -> None:
    """Make the server shared from now on, for the kernels that have started too."""
    Path(os.environ[SERVER_FOLDER], SHARED).touch()


def paths_allowed() -> bool:
    """Whether there is any point in offering a box for a path."""
    return not is_shared() or bool(os.environ.get(DATA_FOLDER))


def resolve_path(typed: str | os.PathLike[str], *, write: bool = False) -> Path:
    """The file or folder that a visitor means, if they may reach it.

    A relative path starts from the data folder, or else from where the application was started.
    With ``write`` the path need not exist. On a shared server, visitors write only in their own
    `scratch_folder`.
    """
    # File managers put quotes around a copied path.
    text = os.fspath(typed).strip().strip("\"'")
    if not text or "\0" in text:
        raise InputError("Type the path of a file or folder.")
    start = os.environ.get(DATA_FOLDER) or os.environ.get(START_FOLDER) or Path.cwd()
    try:
        path = Path(start, text if is_shared() else Path(text).expanduser()).resolve()
        if is_shared():
            _check_reach(path, write)
        if not write and not path.exists():
            raise InputError(f"There is no file or folder at {text}.")
    except (OSError, RuntimeError) as error:
        raise InputError(f"The path {text} cannot be followed.") from error
    return path


def _check_reach(path: Path, write: bool) -> None:
    if is_upload(path):
        return
    if write:
        raise InputError("This server is shared, so nothing is written on it. Download instead.")
    if path.is_relative_to(_SAMPLES):
        return
    data, private = os.environ.get(DATA_FOLDER), os.environ.get(SERVER_FOLDER)
    if not data:
        raise InputError("This server is shared, so its files are out of reach. Upload yours.")
    # The data folder may well contain the temporary one, and so other people's uploads.
    is_private = any(path.is_relative_to(one) for one in (private, lockers.root()) if one)
    if is_private or not path.is_relative_to(data):
        raise InputError("This server is shared: only paths inside its data folder can be opened.")


@functools.cache
def _own_folder() -> tempfile.TemporaryDirectory[str]:
    return tempfile.TemporaryDirectory(
        prefix="afbf-visitor-", dir=os.environ.get(SERVER_FOLDER), ignore_cleanup_errors=True
    )


def scratch_folder() -> Path:
    """A new empty folder that only this visitor can reach.

    It goes when their kernel ends, unless the work that is kept for them needs it.
    """
    return lockers.folder() or Path(tempfile.mkdtemp(dir=_own_folder().name)).resolve()


def is_upload(path: Path) -> bool:
    return lockers.holds(path) or path.is_relative_to(Path(_own_folder().name).resolve())


def upload_folder(path: Path) -> Path:
    """The `scratch_folder` of a path that is outside the locker."""
    own = Path(_own_folder().name).resolve()
    return own / path.relative_to(own).parts[0]


def display_path(path: Path) -> str:
    """How to name a file in copied code and saved results: an upload has only its name."""
    return path.name if is_upload(path) or is_shared() else str(path)


def safe_name(name: str) -> str:
    """A browser's name for a file, made fit to be one file's name on any system."""
    last = re.split(r"[/\\]", name)[-1]
    return re.sub(r'[\x00-\x1f<>:"|?*]', "_", last).strip(" .")[-120:] or "upload"


def titled(title: str, fallback: str) -> str:
    """A title as the stem of a file's name.

    >>> titled("Case 0: left/right", "study"), titled(" ", "study")
    ('Case 0 - left-right', 'study')
    """
    words = " ".join(re.sub(r"[/\\|]", "-", title.replace(": ", " - ")).split())
    return safe_name(words.encode()[:120].decode(errors="ignore").strip(" .") or fallback)
