"""The options of the commands that start a server."""

from __future__ import annotations

import argparse


def add_server_options(parser: argparse.ArgumentParser, *, port: int) -> None:
    parser.add_argument(
        "--port",
        type=int,
        default=port,
        metavar="N",
        help=f"default {port}; if it is busy, the next free one",
    )
    parser.add_argument("--no-browser", action="store_true", help="do not open a browser")
