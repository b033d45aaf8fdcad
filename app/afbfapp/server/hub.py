"""The studio's entry in the launcher of JupyterHub, which jupyter-server-proxy reads."""

from __future__ import annotations

import os
import secrets
import shlex
import sys
from pathlib import Path
from typing import Any

_FLAGS = "AFBF_HUB_FLAGS"


def launcher() -> dict[str, Any]:
    """How to start one user's studio, and to reach it.

    The hub has signed the user in, so their own Jupyter server gives the token for them. Other
    accounts lack it, and cannot open the socket either.
    """
    token = secrets.token_hex(24)
    return {
        "command": _command,
        "unix_socket": True,
        "absolute_url": True,
        "environment": {"AFBF_TOKEN": token},
        "request_headers_override": {"Authorization": f"token {token}"},
        "timeout": 120,  # a whole class may press the button at once
        "launcher_entry": {
            "title": "AFBF Studio",
            "icon_path": str(Path(__file__).parent / "template" / "icon.svg"),
        },
    }


def _command() -> list[str]:
    import tornado.websocket

    from afbfapp.server.network import TORNADO_SETTINGS

    # The proxy has no setting for this, and hangs up on a download or a mesh of over 10 MiB.
    tornado.websocket._default_max_message_size = TORNADO_SETTINGS["websocket_max_message_size"]
    afbf = [sys.executable, "-P", "-m", "afbfapp"]
    place = ["--socket", "{unix_socket}", "--base-url", "{base_url}studio/"]
    return [*afbf, "app", *shlex.split(os.environ.get(_FLAGS, "")), *place]
