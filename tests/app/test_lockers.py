"""Where uploads are kept: for one browser, and for a time."""

import os
import time

import pytest

from afbfapp import access, lockers
from afbfcore import InputError


def upload(secret, *, claimed=True):
    lockers.attach(secret)
    (path := access.scratch_folder() / "scan.png").write_text("pixels")
    if claimed:
        lockers.claim(path)
    return path


def age(path, days):
    os.utime(path.parent, (time.time() - 86400 * days,) * 2)


def test_on_a_shared_server_only_its_own_browser_reaches_an_upload(monkeypatch):
    monkeypatch.setenv(access.SHARED, "1")
    monkeypatch.setenv(access.DATA_FOLDER, str(lockers.root().parent))
    path = upload("secret one")
    assert access.resolve_path(path) == path and "secret" not in str(
        path.relative_to(lockers.root())
    )
    assert not path.parents[1].stat().st_mode & 0o077
    lockers.attach("secret two")
    for place in path, *path.parents[:3]:
        with pytest.raises(InputError, match="shared"):
            access.resolve_path(place)


def test_an_upload_expires_counting_from_its_last_use(monkeypatch):
    monkeypatch.setenv(lockers.DAYS, "2")
    old, young, used = upload("one"), upload("two"), upload("two")
    for path, days in (old, 2.1), (young, 1.9), (used, 2.1):
        age(path, days)
    lockers.claim(used)
    monkeypatch.setenv(lockers.DAYS, "1")  # another server's time is no matter
    lockers.sweep()
    assert [path.exists() for path in (old, young, used)] == [False, True, True]


def test_an_upload_that_no_work_needs_goes_with_its_kernel():
    needed, spare = upload("one"), upload("one", claimed=False)
    lockers._discard_unclaimed()
    assert (needed.exists(), spare.exists()) == (True, False)


def test_erasing_spares_other_browsers():
    theirs, mine = upload("theirs"), upload("mine")
    lockers.erase()
    assert (theirs.exists(), mine.exists()) == (True, False)


def test_with_no_folder_to_keep_them_in_uploads_still_work(tmp_path, monkeypatch):
    (tmp_path / "a file").touch()
    monkeypatch.setenv(lockers.FOLDER, str(tmp_path / "a file"))
    path = upload("one", claimed=False)
    assert access.is_upload(path) and not lockers.holds(path)
