"""`afbf app` as a process: what it serves, to whom, and how it starts and stops."""

import json
import re
import signal
import socket
import time
from urllib.error import HTTPError
from urllib.request import ProxyHandler, Request, build_opener

import psutil
import pytest

from afbfapp.cli.main import main
from afbfapp.server import course
from benchmarks.driver import PATIENCE_SECONDS, eventually, running_server
from tests.processes import is_gone


def get(url):
    try:
        with build_opener(ProxyHandler({})).open(url, timeout=PATIENCE_SECONDS) as answer:
            return answer.status, answer.read().decode()
    except HTTPError as error:
        return error.code, error.read().decode()


def spare_of(server):
    """The id of the kernel that a server keeps ready, once it has started."""

    def connection_file():
        children = psutil.Process(server.process.pid).children()
        words = (word for child in children for word in child.cmdline())
        return re.search(r"kernel-([\w-]+)\.json", " ".join(words))

    assert eventually(connection_file)
    url = f"{server.address}/api/kernels/{connection_file()[1]}?token={server.token}"
    assert eventually(lambda: get(url)[0] == 200)
    return connection_file()[1]


@pytest.fixture(scope="module")
def busy_port():
    with socket.create_server(("127.0.0.1", 0)) as taken:
        yield taken.getsockname()[1]


@pytest.fixture(scope="module")
def home(tmp_path_factory):
    """A folder to start from, with a private picture and files that could derail a kernel."""
    folder = tmp_path_factory.mktemp("my scans é")
    (folder / "private.png").write_text("private")
    (folder / "bqplot.py").write_text("raise RuntimeError")
    (folder / "voila.json").write_text('{"Voila": {"token": ""}}')
    (folder / "temporary").mkdir()
    return folder


@pytest.fixture(scope="module")
def server(home, busy_port):
    options = {"cwd": home, "env": {"TMPDIR": str(home / "temporary")}}
    with running_server("--port", busy_port, "--idle", 0.1, **options) as server:
        yield server


def test_a_busy_port_gives_way_to_a_free_one_and_says_so(server, busy_port):
    assert not server.address.endswith(f":{busy_port}")
    assert f"Port {busy_port} is busy" in server.log.read_text()


def test_it_listens_on_loopback_alone(server):
    connections = psutil.Process(server.process.pid).net_connections()
    assert {c.laddr.ip for c in connections if c.status == psutil.CONN_LISTEN} == {"127.0.0.1"}


@pytest.mark.parametrize("path", ["/", "/?token=", "/?token=wrong", "/course"])
def test_a_page_needs_the_token(server, path):
    status, text = get(server.address + path)
    assert status == 403 and "token" in text and "kernelId" not in text


@pytest.mark.parametrize(
    "path",
    [
        "private.png",
        "voila/files/private.png",
        "voila/files/studio.ipynb",
        "voila/tree",
        "api/contents",
        "api/kernels",
    ],
)
def test_no_file_and_no_listing_is_served_even_with_the_token(server, path):
    assert get(f"{server.address}/{path}?token={server.token}")[0] == 404


def test_a_public_name_with_no_sign_of_a_proxy_is_refused_and_told_why(server):
    status, text = get(Request(server.url, headers={"Host": "studio.localhost"}))
    assert status == 403 and "--host 127.0.0.1" in text


def test_the_course_lists_its_lessons(server):
    _, text = get(f"{server.address}/course?token={server.token}")
    assert course.lessons()
    assert all(f"/course/{lesson.name}" in text for lesson in course.lessons())


def test_the_page_runs_from_any_folder_and_its_idle_kernel_is_culled(server):
    parent = psutil.Process(server.process.pid)
    assert eventually(parent.children)
    (kernel,) = parent.children()
    status, text = get(server.url)
    assert status == 200 and "widget-view" in text and "RuntimeError" not in text
    assert eventually(lambda: is_gone(kernel))


def test_a_spare_kernel_is_not_idle_for_having_waited_for_its_visitor():
    """Otherwise it may be culled in the moment before the page connects."""
    with running_server("--idle", 0.5) as server:
        spare = f"{server.address}/api/kernels/{spare_of(server)}?token={server.token}"

        def last_activity():
            return json.loads(get(spare)[1])["last_activity"]

        def is_quiet():
            before = last_activity()
            time.sleep(2)
            return before == last_activity() and '"idle"' in get(spare)[1]

        assert eventually(is_quiet)
        before = last_activity()
        get(server.url)
        assert eventually(lambda: last_activity() > before)


def test_the_page_names_no_other_site(server):
    """Voilà's template does, in blocks that ours overrides by name."""
    _, text = get(server.url)
    assert "afbf-splash" in text and "AbortSignal.timeout" in text
    assert not re.findall(r"""(?:src=|href=|import\()["']https?://[^"']*""", text)


@pytest.mark.parametrize("noticed", [False, True])
def test_a_page_loads_after_the_spare_kernel_was_killed(noticed):
    """Voilà would serve it. We look for it in `notebook_data`, which Voilà does not document."""
    with running_server() as server:

        def status(kernel_id):
            return get(f"{server.address}/api/kernels/{kernel_id}?token={server.token}")[0]

        spare_id = spare_of(server)
        (spare,) = psutil.Process(server.process.pid).children()
        spare.kill()
        assert eventually(lambda: status(spare_id) == 404 if noticed else is_gone(spare))
        kernel_id = re.search(r'"kernelId": "([\w-]+)"', get(server.url)[1])[1]
        assert kernel_id != spare_id and status(kernel_id) == 200


def test_ctrl_c_leaves_no_kernel_no_file_and_no_traceback(server, home):
    get(server.url)
    kernels = psutil.Process(server.process.pid).children()
    server.process.send_signal(signal.SIGINT)
    assert server.process.wait(PATIENCE_SECONDS) == 0
    assert kernels and all(map(is_gone, kernels))
    assert not list((home / "temporary").iterdir())
    assert "Traceback" not in server.log.read_text()


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["missing.dcm"], "missing.dcm"),
        (["--data", "missing"], "--data"),
        (["--port", "70000"], "65535"),
        (["--idle", "0"], "--idle"),
        (["--keep", "-1"], "--keep"),
        (["--max-visitors", "0"], "--max-visitors"),
        (["--socket", "missing/socket"], "missing/socket"),
        (["--socket", "missing/socket", "--port", "9000"], "either --socket or --port"),
    ],
)
def test_unusable_arguments_are_named(arguments, cause, capsys):
    assert main(["app", *arguments]) == 2
    assert cause in capsys.readouterr().err


def test_the_course_is_copied_over_nobodys_work(tmp_path):
    edited = tmp_path / f"{course.lessons()[0].name}.ipynb"
    course.write_course(tmp_path)
    assert len(list(tmp_path.glob("*.ipynb"))) == len(course.lessons())
    edited.write_text("my answers")
    course.write_course(tmp_path)
    assert edited.read_text() == "my answers"
