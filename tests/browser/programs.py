"""The programs that some tests need beside Chromium."""

import os
import shutil
import socket
import subprocess
from contextlib import ExitStack, contextmanager

import psutil
import pytest

from benchmarks import driver


def need(*names):
    """The first of these programs that is installed."""
    path = os.pathsep.join([os.environ["PATH"], "/usr/sbin"])
    found = next(filter(None, (shutil.which(name, path=path) for name in names)), None)
    return found or (pytest.fail if os.environ.get("CI") else pytest.skip)(f"No {names[0]}")


def free_ports(count):
    with ExitStack() as stack:
        bound = [stack.enter_context(socket.create_server(("127.0.0.1", 0))) for _ in range(count)]
        return [one.getsockname()[1] for one in bound]


@contextmanager
def running(*command, folder, until):
    """A server that runs in ``folder``, once it has printed the words ``until``."""
    log = folder / "output.log"
    with log.open("wb") as out:
        process = psutil.Popen(command, cwd=folder, stdout=out, stderr=subprocess.STDOUT)
    try:
        driver.eventually(lambda: until in log.read_text() or process.poll() is not None)
        assert until in log.read_text(), log.read_text()
        yield process
    finally:
        process.terminate()
        process.wait(driver.PATIENCE_SECONDS)
