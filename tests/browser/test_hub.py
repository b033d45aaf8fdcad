"""Two users of a real JupyterHub, who take turns at one browser. The tests run in order."""

import os
import re
import socket
import subprocess
import sys
from pathlib import Path

import numpy as np
import psutil
import pytest
from playwright.sync_api import expect

import afbfcore as afbf
from afbfcore.study import read_study
from benchmarks import driver
from tests.browser.programs import free_ports, need, running
from tests.browser.test_analyze import Analyze

MANUAL = (Path(__file__).parents[2] / "docs" / "hub.md").read_text(encoding="utf-8")
PROXY = "configurable-http-proxy"


@pytest.fixture(scope="module")
def homes(tmp_path_factory):
    return tmp_path_factory.mktemp("hub")


@pytest.fixture(scope="module")
def hub(homes):
    where = [need("npx"), "--yes", "--prefer-offline", "-p", f"{PROXY}@5.3.0", "-c"]
    proxy = subprocess.check_output([*where, f"command -v {PROXY}"], text=True).strip()
    public, private, api = (f"http://127.0.0.1:{port}" for port in free_ports(3))
    manuals = re.search(r"```py\n(.*?)```", MANUAL, re.DOTALL)[1]
    (homes / "jupyterhub_config.py").write_text(f"""{manuals}
c.JupyterHub.bind_url, c.JupyterHub.hub_bind_url = {public!r}, {private!r}
c.ConfigurableHTTPProxy.api_url, c.ConfigurableHTTPProxy.command = {api!r}, [{proxy!r}]
c.JupyterHub.authenticator_class, c.Authenticator.allow_all = "dummy", True
c.JupyterHub.spawner_class = "simple"
c.SimpleLocalProcessSpawner.home_dir_template = {str(homes / "{username}")!r}
c.Spawner.cmd = [{sys.executable!r}, "-m", "jupyterhub.singleuser"]
c.Spawner.args = ["--allow-root", "--LabApp.news_url=None", "--LabApp.extension_manager=readonly"]
c.Spawner.env_keep = ["PATH", "PYTHONPATH", "LANG"]
c.Spawner.http_timeout = c.Spawner.start_timeout = {driver.PATIENCE_SECONDS}
""")
    command = sys.executable, "-m", "jupyterhub"
    with running(*command, folder=homes, until="JupyterHub is now running") as process:
        process.address = public
        yield process


@pytest.fixture(scope="module")
def tab(browser, hub):
    context = browser.new_context(viewport={"width": 1280, "height": 720}, base_url=hub.address)
    context.set_default_timeout(driver.PATIENCE_SECONDS * 1000)
    yield context.new_page()
    context.close()


def sign_in(tab, name, then):
    tab.goto("/hub/logout")
    tab.goto(f"/hub/user-redirect/{then}")
    tab.get_by_label("Username").fill(name)
    tab.get_by_label("Password").press("Enter")


def test_the_launcher_opens_a_studio_with_the_users_own_files(tab, homes, tmp_path):
    sign_in(tab, "ann", "lab")
    card = tab.locator(".jp-LauncherCard", has_text="AFBF Studio")
    expect(card.locator("img")).not_to_have_js_property("naturalWidth", 0)
    with tab.expect_popup() as opened:
        card.click()
    studio = opened.value
    tab.goto("about:blank")
    studio.get_by_role("tab", name="Analyze").click()
    assert "/user/ann/studio/" in studio.url
    page = Analyze(studio)

    # Each is more than the proxy passes in one message, unless it is told otherwise.
    noise = np.random.default_rng(1).random((1900, 1900), dtype=np.float32)
    afbf.write_image(tmp_path / "sent by ann.tif", noise)
    page.upload(tmp_path / "sent by ann.tif")
    expect(page.root).to_contain_text("sent by ann.tif")
    study = page.save("Study, with all its pixels", tmp_path / "ann.afbf")
    assert study.stat().st_size > 10 * 2**20 and read_study(study)

    afbf.write_image(homes / "ann/at home.png", afbf.simulate(afbf.Field(0.5), 96, seed=1))
    page.type("Path on the server", "at home.png")
    expect(page.root).to_contain_text("at home.png")
    driver.settle(studio)
    expect(studio.locator("[data-unkept]")).to_have_count(0)
    studio.close()


def test_the_studio_has_no_port_and_its_socket_is_private_and_wants_the_token(hub):
    (studio,) = [one for one in hub.children(recursive=True) if "--socket" in one.cmdline()]
    assert not [one for one in studio.net_connections() if one.status == psutil.CONN_LISTEN]
    path = Path(studio.cmdline()[studio.cmdline().index("--socket") + 1])
    assert not (path.stat().st_mode | path.parent.stat().st_mode) & 0o077
    with socket.socket(socket.AF_UNIX) as line:
        line.connect(os.fspath(path))
        line.sendall(b"GET /user/ann/studio/ HTTP/1.1\r\nHost: localhost\r\n\r\n")
        assert b"Location: /user/ann/studio/login" in line.recv(4096)


def test_the_next_user_of_the_browser_gets_none_of_it_and_the_first_gets_it_back(tab, homes):
    sign_in(tab, "zoë", "studio/")
    nobodys = (Path(__file__).parents[1] / "formats" / "browser-study-1.txt").read_text()
    tab.evaluate("(kept) => localStorage.setItem('afbf-study', kept)", nobodys)
    tab.get_by_role("tab", name="Analyze").click()
    page = Analyze(tab)
    page.fitted("Region 1")
    assert not re.search("at home|by ann|work is back", page.root.inner_text())
    page.type("x", 20)
    stored = tab.evaluate("({...localStorage})")
    assert stored["/user/ann/studio/#afbf-study"].startswith("sealed:")
    assert "at home" not in str(stored) and stored["afbf-study"] == nobodys
    assert [path.relative_to(homes).parts[0] for path in homes.rglob("sent by*")] == ["ann"]
    driver.settle(tab)

    tab.context.expected_errors = "403"
    assert tab.goto("/user/ann/studio/").status == 403
    sign_in(tab, "ann", "studio/")
    tab.get_by_role("tab", name="Analyze").click()
    expect(page.root).to_contain_text("Your work is back")
    expect(page.root).to_contain_text("at home.png")
