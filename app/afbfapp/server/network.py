"""Addresses and ports."""

from __future__ import annotations

import errno
import socket

from tornado.netutil import bind_sockets

from afbfcore import InputError
from afbfcore.io import MAX_UPLOAD_BYTES

LOOPBACK = "127.0.0.1"

# By default Tornado drops a message over 10 MiB, and says nothing.
TORNADO_SETTINGS = {"websocket_max_message_size": MAX_UPLOAD_BYTES + 2**20}

_PORTS_TRIED = 50


def bind(host: str, port: int) -> list[socket.socket]:
    """Listen on this port or, if it is busy, on the next free one. Port 0 is any free one."""
    if not 0 <= port <= 65535:
        raise InputError(f"A port is a number from 0 to 65535, not {port}.")
    for candidate in range(port, min(port + _PORTS_TRIED, 65536)):
        try:
            return bind_sockets(candidate, host)
        except OSError as error:
            if error.errno != errno.EADDRINUSE:
                message = f"Cannot listen on {host}, port {candidate}: {error.strerror}."
                raise InputError(message) from error
    raise InputError(f"Port {port} is busy, and so are the next ones. Choose another with --port.")


def address(host: str, port: int) -> str:
    """Where a browser finds a server that listens on this host and port."""
    name = socket.gethostname() if host in ("", "0.0.0.0", "::") else host
    return f"http://[{name}]:{port}" if ":" in name else f"http://{name}:{port}"
