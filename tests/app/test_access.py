import pytest

from afbfapp import access
from afbfcore import InputError


@pytest.fixture
def folders(tmp_path, monkeypatch):
    for name in ("data/scan é.png", "data/server/other-visitor/scan.png", "data-too/scan.png"):
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).touch()
    access.scratch_folder()  # this visitor's own folder must outlive the test
    monkeypatch.setenv(access.START_FOLDER, str(tmp_path))
    monkeypatch.setenv(access.SERVER_FOLDER, str(tmp_path / "data/server"))
    return tmp_path


@pytest.fixture
def shared(folders, monkeypatch):
    monkeypatch.setenv(access.SHARED, "1")
    monkeypatch.setenv(access.DATA_FOLDER, str(folders / "data"))
    return folders


def test_alone_any_path_is_open_and_starts_where_the_server_was_started(folders):
    assert access.resolve_path(' "data/scan é.png" ') == folders / "data/scan é.png"
    assert access.resolve_path("new.csv", write=True) == folders / "new.csv"
    with pytest.raises(InputError, match=r"no file or folder at missing\.png"):
        access.resolve_path("missing.png")


def test_shared_the_data_folder_and_ones_own_uploads_are_open(shared):
    assert access.resolve_path("scan é.png") == shared / "data/scan é.png"
    own = access.scratch_folder() / "results.csv"
    assert access.resolve_path(own, write=True) == own


@pytest.mark.parametrize(
    "typed",
    [
        "../data-too/scan.png",
        "{root}/data-too/scan.png",
        "../missing",
        "link/scan.png",
        "server/other-visitor/scan.png",
    ],
)
def test_shared_nothing_else_is_open_or_known_to_exist(shared, typed):
    (shared / "data/link").symlink_to(shared / "data-too")
    with pytest.raises(InputError, match="only paths inside its data folder"):
        access.resolve_path(typed.format(root=shared))


def test_shared_the_data_folder_is_read_only(shared):
    with pytest.raises(InputError, match="nothing is written"):
        access.resolve_path("results.csv", write=True)


def test_shared_with_no_data_folder_there_are_no_paths(shared, monkeypatch):
    monkeypatch.delenv(access.DATA_FOLDER)
    assert not access.paths_allowed()
    with pytest.raises(InputError, match="out of reach"):
        access.resolve_path("data/scan é.png")


@pytest.mark.parametrize(
    ("name", "safe"),
    [
        ("scan é.DCM", "scan é.DCM"),
        ("../a.png", "a.png"),
        ("C:\\x\\a:b.png", "a_b.png"),
        ("..", "upload"),
    ],
)
def test_an_uploads_name_stays_one_name(name, safe):
    assert access.safe_name(name) == safe
