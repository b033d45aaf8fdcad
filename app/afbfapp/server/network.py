"""Addresses and ports."""

from __future__ import annotations

import errno
import re
import socket
from pathlib import Path
from urllib.parse import quote, unquote

from tornado import netutil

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
            return netutil.bind_sockets(candidate, host)
        except OSError as error:
            if error.errno != errno.EADDRINUSE:
                message = f"Cannot listen on {host}, port {candidate}: {error.strerror}."
                raise InputError(message) from error
    raise InputError(f"Port {port} is busy, and so are the next ones. Choose another with --port.")


def bind_file(path: Path) -> list[socket.socket]:
    """Listen on a Unix socket that only this account can open."""
    if not hasattr(socket, "AF_UNIX"):
        raise InputError("This system has no Unix sockets. Use --port.")
    try:
        return [netutil.bind_unix_socket(str(path), mode=0o600)]
    except (OSError, ValueError) as error:
        raise InputError(f"Cannot listen on the socket {path}: {error}.") from error


def base_url(typed: str) -> str:
    """The path under which the studio is served, with a slash at each end."""
    names = [name for name in typed.strip().split("/") if name]
    is_plain = all(re.fullmatch(r"([\w.~@+,=-]|%[0-9A-Fa-f]{2})+", name) for name in names)
    if not is_plain or {".", ".."} & set(map(unquote, names)):
        raise InputError(
            f'--base-url needs only the path of an address, such as /studio/, not "{typed}".'
        )
    return "/" + "".join(quote(name, safe="@+,=%") + "/" for name in names)


def address(host: str, port: int) -> str:
    """Where a browser finds a server that listens on this host and port."""
    name = socket.gethostname() if host in ("", "0.0.0.0", "::") else host
    return f"http://[{name}]:{port}" if ":" in name else f"http://{name}:{port}"
