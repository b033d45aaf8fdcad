"""Behind nginx with TLS, as the manual sets it up and as admins vary it. The tests run in order."""

import re
import shlex
import ssl
import subprocess
from http.client import HTTPSConnection
from pathlib import Path

import pytest
from playwright.sync_api import expect

import afbfcore as afbf
from benchmarks import driver
from tests.browser.programs import free_ports, need, running
from tests.browser.test_design import model, press, stat

MANUAL = (Path(__file__).parents[2] / "docs" / "sharing.md").read_text(encoding="utf-8")
FIRST_KEPT = Path(__file__).parents[1] / "formats" / "browser-study-1.txt"
NAME = "studio.localhost"  # a public name to the server, and loopback to Chromium
# Each is the manual's configuration, with what a pattern matches replaced.
VARIANTS = {
    "manual": ("^$", ""),
    "no port in Host": (r"\$http_host", "$host"),
    "no Host": (r"proxy_set_header (Host|X-Forwarded).*", ""),
    "no Upgrade": (r"proxy_set_header Upgrade.*", ""),
    "prefix cut off": (":8866;", ":8866/;"),
}


@pytest.fixture(scope="module")
def data(tmp_path_factory):
    return tmp_path_factory.mktemp("data")


@pytest.fixture(scope="module")
def server(data):
    flags = re.search(r"afbf app (.*--base-url.*)", MANUAL)[1]
    flags = [data if word == "/srv/scans" else word for word in shlex.split(flags)]
    with driver.running_server(*flags, "--port", 0) as server:
        yield server


@pytest.fixture(scope="module")
def plain():
    """A second studio on the same origins, at their root, and started with no flag."""
    with driver.running_server() as server:
        yield server


@pytest.fixture(scope="module")
def ports(server, plain, tmp_path_factory):
    folder, nginx = tmp_path_factory.mktemp("nginx"), need("nginx")
    key = "req -x509 -newkey rsa:2048 -nodes -keyout studio.key -out studio.pem -subj /CN=studio"
    subprocess.run([need("openssl"), *key.split()], cwd=folder, check=True, capture_output=True)
    ports, blocks = dict(zip(VARIANTS, free_ports(len(VARIANTS)), strict=True)), []
    for name, change in VARIANTS.items():
        block = re.sub(*change, re.search(r"```nginx\n(.*?)```", MANUAL, re.DOTALL)[1])
        location = re.search(r"location.*?}", block, re.DOTALL)[0]
        ours = location.replace("http://127.0.0.1:8866", server.address.removesuffix("/studio"))
        root = location.replace("http://127.0.0.1:8866", plain.address)
        others = root.replace("/studio/", "/") + root.replace("/studio/", "/other/")
        block = block.replace(location, ours + others).replace("/etc/ssl", str(folder))
        blocks.append(block.replace("listen 443", f"listen 127.0.0.1:{ports[name]}"))
    kinds = "client_body", "proxy", "fastcgi", "uwsgi", "scgi"
    (folder / "nginx.conf").write_text(
        "daemon off; master_process off; pid nginx.pid; error_log stderr notice; events {}\n"
        f"http {{ access_log off; {''.join(f'{kind}_temp_path {kind};' for kind in kinds)}\n"
        f"{''.join(blocks)} }}"
    )
    command = nginx, "-p", folder, "-c", "nginx.conf", "-e", "stderr"
    with running(*command, folder=folder, until="nginx/"):
        yield ports


@pytest.fixture(scope="module")
def tab(browser):
    context = browser.new_context(ignore_https_errors=True, viewport={"width": 1280, "height": 720})
    context.set_default_timeout(driver.PATIENCE_SECONDS * 1000)
    tab = context.new_page()
    yield tab
    driver.leave(tab)


@pytest.fixture
def origin(ports):
    return f"https://{NAME}:{ports['manual']}"


def answer(tab, path, method="GET", **headers):
    """The status that this tab's cookies get through its proxy."""
    host = tab.url.split("/")[2]
    cookies = "; ".join(f"{one['name']}={one['value']}" for one in tab.context.cookies(tab.url))
    trusting = ssl._create_unverified_context()
    connection = HTTPSConnection(host.replace(NAME, "127.0.0.1"), context=trusting)
    connection.request(method, path, headers={"Host": host, "Cookie": cookies, **headers})
    status = connection.getresponse().status
    connection.close()
    return status


def kernel_of(tab):
    return re.search(r'"kernelId": "([\w-]+)"', tab.content())[1]


def shows(tab, hurst):
    expect(stat(tab, "Hurst index")).to_have_text(hurst)
    expect(tab.locator("[data-unkept]")).to_have_count(0)


def test_the_token_is_asked_for_under_the_prefix_and_files_go_both_ways(
    tab, server, origin, tmp_path
):
    tab.context.expected_errors = "403"
    tab.goto(f"{origin}/studio")
    tab.get_by_label("Token").fill(server.token)
    tab.keyboard.press("Enter")
    driver.wait_for_page(tab, "Design")
    tab.context.expected_errors = ""
    afbf.save_model(tmp_path / "mine.json", afbf.Field(0.77))
    tab.locator("input[type=file]").first.set_input_files(tmp_path / "mine.json")
    shows(tab, "0.77")
    assert model(tab) == afbf.Field(0.77)
    cookies = tab.context.cookies()
    assert {one["path"] for one in cookies} == {"/studio/"}
    assert all(one["secure"] for one in cookies if one["httpOnly"])


def test_a_studio_at_the_root_keeps_other_work_and_erases_only_its_own(tab, plain, origin):
    tab.goto(f"{origin}/?token={plain.token}")
    driver.wait_for_page(tab, "Design")
    driver.settle(tab)
    expect(stat(tab, "Hurst index")).not_to_have_text("0.77")
    press(tab, "Clouds")
    shows(tab, "0.60")
    assert driver.eventually(lambda: tab.evaluate("localStorage['afbf-design']"))  # as ever
    tab.get_by_role("button", name="What is kept over a reload").click()
    tab.get_by_text("Keep my work in this browser").click()
    expect(tab.get_by_text("is erased")).to_be_visible()
    tab.once("dialog", lambda dialog: dialog.accept())
    tab.evaluate("(kept) => localStorage.setItem('afbf-study', kept)", FIRST_KEPT.read_text())
    tab.goto(f"{origin}/studio/")
    shows(tab, "0.77")


def test_what_the_first_release_kept_under_no_prefix_comes_back(tab):
    tab.get_by_role("tab", name="Analyze").click()
    expect(tab.get_by_text("halves.png").locator("visible=true").first).to_be_visible()
    assert tab.evaluate("localStorage.getItem('afbf-study')") is None
    driver.settle(tab)
    expect(tab.locator("[data-unkept]")).to_have_count(0)


def test_a_lesson_runs_and_leaving_ends_the_kernel(tab, origin):
    kernel = f"/studio/api/kernels/{kernel_of(tab)}"
    assert answer(tab, kernel) == 200
    tab.goto(tab.get_by_role("link", name="Course").evaluate("(link) => link.href"))
    assert driver.eventually(lambda: answer(tab, kernel) == 404)
    tab.get_by_role("link", name="1. Roughness").click()
    expect(tab.locator(".widget-image").first).to_be_visible()
    expect(tab.locator("mjx-container").first).to_be_visible()
    links = tab.locator(".afbf-header a").evaluate_all("(links) => links.map((one) => one.href)")
    assert links == [f"{origin}/studio/", f"{origin}/studio/course"]


@pytest.mark.parametrize("variant", ["no port in Host", "no Host"])
def test_a_changed_host_lets_the_page_in_and_no_other_origin(tab, server, ports, variant):
    origin = f"https://{NAME}:{ports[variant]}"
    tab.goto(f"{origin}/studio/?token={server.token}")
    driver.wait_for_page(tab, "Design")
    channels = f"/studio/api/kernels/{kernel_of(tab)}/channels?session_id=test"
    upgrade = {"Upgrade": "websocket", "Connection": "Upgrade", "Sec-WebSocket-Version": "13"}
    upgrade["Sec-WebSocket-Key"] = "c2l4dGVlbiBsZXR0ZXJzIQ=="
    for other in "https://elsewhere.localhost", f"https://{NAME}:1":
        assert answer(tab, channels, Origin=other, **upgrade) == 403
        assert answer(tab, "/studio/api/origin", "POST", Origin=other) == 403
    assert answer(tab, channels, Origin=origin, **upgrade) == 101
    assert "Traceback" not in server.log.read_text()


def test_a_proxy_that_cannot_work_is_told_why(tab, server, plain, ports):
    tab.goto("about:blank")
    tab.context.expected_errors = "."
    for variant, path, words in [
        ("no Upgrade", f"studio/?token={server.token}", "cannot open its WebSocket"),
        ("prefix cut off", f"studio/?token={server.token}", "must pass it on unchanged"),
        ("prefix cut off", f"other/?token={plain.token}", "under another path"),
    ]:
        tab.goto(f"https://{NAME}:{ports[variant]}/{path}")
        expect(tab.get_by_text(words)).to_be_visible()
    tab.goto("about:blank")
