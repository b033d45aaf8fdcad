"""Firefox, driven through its own Marionette protocol.

Playwright needs a Firefox of its own making, and Debian has no geckodriver for Selenium.
"""

import json
import socket
from contextlib import contextmanager

from benchmarks import driver
from tests.browser.programs import free_ports, need, running

# Marionette itself turns off updates and reports. With no name looked up, the rest goes nowhere.
OFFLINE = {
    "network.dns.disabled": True,
    "network.trr.mode": 5,
    "network.captive-portal-service.enabled": False,
    "network.connectivity-service.enabled": False,
    "browser.region.network.url": "",
    "dom.push.connection.enabled": False,
    "datareporting.policy.dataSubmissionEnabled": False,
    "app.normandy.enabled": False,
}
CONTROL, ENTER = "\ue009", "\ue007"
FIND = """const [selector, text] = arguments;
    const found = [...document.querySelectorAll(selector)].find((one) =>
        (one.type === "file" ? one.parentNode : one).checkVisibility() &&
        one.textContent.includes(text));"""


class Firefox:
    def __init__(self, stream, downloads):
        self._stream, self.downloads = stream, downloads
        self._read()  # its greeting
        self.do("NewSession")

    def _read(self):
        length = b"".join(iter(lambda: self._stream.read(1) or b":", b":"))
        return json.loads(self._stream.read(int(length)))

    def do(self, command, **arguments):
        """Any command of WebDriver."""
        message = json.dumps([0, 0, f"WebDriver:{command}", arguments]).encode()
        self._stream.write(b"%d:%s" % (len(message), message))
        self._stream.flush()
        *_, error, result = self._read()
        assert not error, error["message"]
        return result.get("value")

    def script(self, body, *arguments):
        return self.do("ExecuteScript", script=body, args=arguments, sandbox=None)

    def find(self, selector, text="", give="found"):
        """The first such element in sight, once there is one."""
        answers, body = [], f"{FIND} return found && [{give}];"
        driver.eventually(lambda: answers.append(self.script(body, selector, text)) or answers[-1])
        assert answers[-1], f"No {selector} with {text!r}"
        return answers[-1][0]

    def read(self, selector, what="textContent"):
        return self.find(selector, give=f"found.{what}")

    def click(self, selector, text=""):
        self.do("ElementClick", id=_id(self.find(selector, text)))

    def type(self, selector, text):
        self.do("ElementSendKeys", id=_id(self.find(selector)), text=text)

    def press(self, *keys):
        steps = [{"type": kind, "value": key} for kind in ("keyDown", "keyUp") for key in keys]
        self.do("PerformActions", actions=[{"type": "key", "id": "keys", "actions": steps}])

    def drag(self, selector, start, end):
        """Between two points, given as shares of the element's width and height."""
        box = self.read(selector, "getBoundingClientRect().toJSON()")

        def move(across, down):
            x, y = box["x"] + across * box["width"], box["y"] + down * box["height"]
            return {"type": "pointerMove", "x": round(x), "y": round(y), "duration": 100}

        down, up = ({"type": kind, "button": 0} for kind in ("pointerDown", "pointerUp"))
        steps = [move(*start), down, move(*end), up]
        self.do("PerformActions", actions=[{"type": "pointer", "id": "mouse", "actions": steps}])

    def resize(self, width, height):
        more = self.script("return [outerWidth - innerWidth, outerHeight - innerHeight]")
        self.do("SetWindowRect", width=width + more[0], height=height + more[1])


def _id(element):
    return next(iter(element.values()))


@contextmanager
def firefox(folder):
    (port,) = free_ports(1)
    (downloads := folder / "downloads").mkdir()
    preferences = OFFLINE | {
        "marionette.port": port,
        "browser.download.folderList": 2,
        "browser.download.dir": str(downloads),
        "browser.download.alwaysOpenPanel": False,
    }
    lines = (f'user_pref("{name}", {json.dumps(value)});' for name, value in preferences.items())
    (folder / "user.js").write_text("\n".join(lines))
    command = need("firefox-esr", "firefox"), "--headless", "--marionette", "--no-remote"
    with (
        running(*command, "--profile", folder, folder=folder, until="Listening on port"),
        socket.create_connection(("127.0.0.1", port), driver.PATIENCE_SECONDS) as line,
    ):
        yield Firefox(line.makefile("rwb"), downloads)
