"""Who gets in: the prefix, the limit on visitors, and strangers behind a proxy."""

import re
from concurrent.futures import ThreadPoolExecutor
from http.client import HTTPConnection
from urllib.parse import urlsplit

import pytest

from afbfapp import access
from afbfapp.cli.main import main
from afbfapp.server import course, network, places
from afbfcore import InputError
from benchmarks.driver import PATIENCE_SECONDS, running_server

BASE = "/user/zo%C3%AB+1/studio/"


@pytest.mark.parametrize("typed", ["a/b", "/a/b", "a/b/", "/a/b/", "//a//b//", " /a/b "])
def test_a_prefix_is_taken_with_any_slashes(typed):
    assert network.base_url(typed) == "/a/b/"


@pytest.mark.parametrize(
    "typed",
    ["https://a.org/b", "/a?b", "/a#b", "/a/../b", "/%2e%2e", "/a b", "/a%", "/a;b", "a\\b"],
)
def test_a_prefix_that_is_no_path_is_refused(typed, capsys):
    assert main(["app", "--base-url", typed]) == 2
    assert "--base-url needs only the path" in capsys.readouterr().err


def test_a_place_that_is_left_in_a_reload_is_held_for_a_while_and_for_that_browser(monkeypatch):
    kernels = {"ann": "open", "bob": "open"}
    room = places.Places(2, kernels.get)
    for name in kernels:
        room.take(name).mark_sent(name)
    assert not room.take("ann") and not room.take("bob")
    del kernels["ann"]
    assert not room.take("eve") and not room.take("bob")
    assert room.take("ann")
    del kernels["bob"]
    assert not room.take("eve")
    later = places.time.monotonic() + 60
    monkeypatch.setattr(places.time, "monotonic", lambda: later)
    assert room.take("eve")


def test_a_page_that_never_connects_gives_way_and_one_under_a_closed_lid_does_not(monkeypatch):
    kernels = {"ann": "open", "bob": "lost", "preview": "awaited"}
    room = places.Places(3, kernels.get)
    for name in kernels:
        room.take(name).mark_sent(name)
    assert room.kernel_to_end("ann", is_reload=True) is None
    assert room.kernel_to_end("bob", is_reload=False) == "bob"
    later = places.time.monotonic() + 61
    monkeypatch.setattr(places.time, "monotonic", lambda: later)
    assert room.kernel_to_end("eve", is_reload=False) == "preview"


@pytest.fixture(scope="module")
def temporary(tmp_path_factory):
    return tmp_path_factory.mktemp("temporary")


@pytest.fixture(scope="module")
def server(temporary):
    flags = "--base-url", "user/zoë+1/studio", "--max-visitors", 2
    with running_server(*flags, env={"TMPDIR": str(temporary)}) as server:
        yield server


def ask(server, path, method="GET", **headers):
    connection = HTTPConnection(urlsplit(server.address).netloc, timeout=PATIENCE_SECONDS)
    connection.request(method, path, headers={"Authorization": f"token {server.token}", **headers})
    answer = connection.getresponse()
    answer.text = answer.read().decode()
    connection.close()
    return answer


def test_it_prints_its_prefix_and_its_limit_and_serves_nothing_outside(server):
    assert urlsplit(server.url).path == BASE
    assert "at most 2 visitors" in server.log.read_text()
    assert ask(server, f"{BASE[:-1]}?a=b").headers["Location"] == f"{BASE}?a=b"
    for path in "/", "/course", f"{BASE}nothing", f"{BASE[:-1]}2/":
        answer = ask(server, path)
        assert answer.status == 404 and f'href="{BASE}"' in answer.text
    assert ask(server, f"{BASE}course".replace("%", "%25")).status == 200  # as a hub asks


def test_a_burst_fills_the_places_and_the_others_get_in_when_one_is_free(server):
    with ThreadPoolExecutor(8) as pool:
        answers = list(pool.map(lambda _: ask(server, BASE), range(8)))
    first, second, *refused = sorted(answers, key=lambda answer: answer.status)
    assert [first.status, second.status, *{one.status for one in refused}] == [200, 200, 503]
    assert "takes 2 visitors at once" in refused[0].text
    assert ask(server, f"{BASE}course/{course.lessons()[1].name}").status == 503

    kernel = re.search(r'"kernelId": "([\w-]+)"', first.text)[1]
    for path in "api/kernels", f"api/kernels/{kernel}/restart", "api/sessions":
        assert ask(server, BASE + path, "POST").status in (404, 405)
    assert ask(server, f"{BASE}voila/api/shutdown/{kernel}", "POST").status == 204
    assert [ask(server, BASE).status for _ in range(2)] == [200, 503]

    cookies = "; ".join(one.partition(";")[0] for one in second.headers.get_all("Set-Cookie"))
    assert ask(server, BASE, Cookie=cookies).status == 503  # another tab
    assert ask(server, BASE, Cookie=cookies, **{"Cache-Control": "max-age=0"}).status == 200
    assert ask(server, BASE).status == 503


def test_a_visitor_through_a_proxy_puts_the_servers_files_out_of_reach(
    server, temporary, monkeypatch
):
    (folder,) = temporary.glob("afbf-*")
    monkeypatch.setenv(access.SERVER_FOLDER, str(folder))  # as in its kernels
    forwarded = {"X-Forwarded-For": "127.0.0.1"}
    ask(server, f"{BASE}course", Authorization="", **forwarded)
    assert access.resolve_path(__file__)
    ask(server, f"{BASE}course", **forwarded)
    assert "came through a proxy" in server.log.read_text()
    with pytest.raises(InputError, match="out of reach"):
        access.resolve_path(__file__)
