"""Start the application, and print the address to open.

It listens on this machine alone, and the address holds a token that every visitor needs. To choose
the token, set AFBF_TOKEN.
"""

from __future__ import annotations

import argparse
import sys
from pathlib import Path

from afbfapp import lockers
from afbfapp.cli.flags import add_server_flags
from afbfapp.server import network
from afbfcore import InputError

_USUAL_PORT = 8866


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "file", nargs="?", type=Path, metavar="FILE", help="a file or folder to open"
    )
    add_server_flags(parser, port=_USUAL_PORT)
    parser.add_argument(
        "--host",
        metavar="ADDRESS",
        help="share the server: listen there (0.0.0.0 for all) and put its files out of reach",
    )
    parser.add_argument(
        "--base-url",
        default="/",
        metavar="PATH",
        help="serve under this path, such as /studio/, for a proxy that passes it on",
    )
    parser.add_argument(
        "--socket",
        type=Path,
        metavar="FILE",
        help="listen on no port, but on a Unix socket that only your account can open",
    )
    parser.add_argument(
        "--max-visitors",
        type=int,
        default=30,
        metavar="N",
        help="how many pages may be open at once, lessons included; others wait (default 30)",
    )
    parser.add_argument(
        "--data",
        type=Path,
        metavar="FOLDER",
        help="where typed paths start; with --host, the only folder that visitors can read",
    )
    parser.add_argument(
        "--idle",
        type=float,
        default=10,
        metavar="MINUTES",
        help="how long a page that has lost its connection can take it up again (default 10)",
    )
    parser.add_argument(
        "--keep",
        type=float,
        default=lockers.USUAL_DAYS,
        metavar="DAYS",
        help=f"how long uploads are kept after their last use (default {lockers.USUAL_DAYS:g})",
    )


def run(arguments: argparse.Namespace) -> None:
    if arguments.file and not arguments.file.exists():
        raise InputError(f"There is no file at {arguments.file}.")
    if arguments.data and not arguments.data.is_dir():
        raise InputError(f"--data needs a folder, and there is none at {arguments.data}.")
    if not 0 < arguments.idle < float("inf"):
        raise InputError(f"--idle needs a positive number of minutes, not {arguments.idle:g}.")
    if not 0 <= arguments.keep < float("inf"):
        raise InputError(f"--keep needs a number of days, or 0, not {arguments.keep:g}.")
    if arguments.max_visitors < 1:
        raise InputError(f"--max-visitors needs 1 or more, not {arguments.max_visitors}.")
    if arguments.socket and arguments.port != _USUAL_PORT:
        raise InputError("--socket listens on no port. Give either --socket or --port.")
    base_url = network.base_url(arguments.base_url)

    if arguments.socket:
        sockets, address = network.bind_file(arguments.socket), None
    else:
        host = network.LOOPBACK if arguments.host is None else arguments.host
        sockets = network.bind(host, arguments.port)
        port = sockets[0].getsockname()[1]
        address = network.address(host, port)
        if arguments.port not in (0, port):
            print(f"Port {arguments.port} is busy, so this is port {port}.")

    # jsonschema takes over a second to load this optional checker, which Voilà never uses.
    sys.modules.setdefault("rfc3987_syntax", None)  # type: ignore[arg-type]
    from afbfapp.server.application import serve

    serve(
        sockets,
        address,
        base_url=base_url,
        max_visitors=arguments.max_visitors,
        file=arguments.file and arguments.file.resolve(),
        shared=arguments.host is not None,
        data=arguments.data and arguments.data.resolve(),
        idle_seconds=max(1, round(60 * arguments.idle)),
        keep_days=arguments.keep,
        open_browser=not arguments.no_browser,
    )
