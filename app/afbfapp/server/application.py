"""Voilà, configured: a token, no file from disk, no outside request, no kernel left behind."""

from __future__ import annotations

import asyncio
import logging
import os
import re
import secrets
import signal
import socket
import sys
import tempfile
import threading
import weakref
import webbrowser
from collections.abc import Callable
from datetime import UTC, datetime
from pathlib import Path
from typing import Any
from urllib.parse import quote

import nbformat
import tornado.httpserver
import tornado.ioloop
import zmq
from jupyter_client import KernelManager
from jupyter_client.kernelspec import KernelSpec, KernelSpecManager
from jupyter_server.services.kernels.kernelmanager import AsyncMappingKernelManager
from traitlets.config import Config
from voila.app import Voila

from afbfapp import access, lockers
from afbfapp.server import course, handlers
from afbfapp.server.connection import PromptConnection
from afbfapp.server.identity import Identity, cookie_name
from afbfapp.server.network import TORNADO_SETTINGS
from afbfapp.server.places import Link, Places
from afbfcore.charts import counted

_TEMPLATES = [Path(__file__).parent / "template", Path(__file__).parents[1] / "widgets" / "static"]
_NOTEBOOK = "studio.ipynb"
_SWEEP_MILLISECONDS = 600_000

# Of Voilà's own routes, all that a page needs: its kernel, and the scripts of the widgets.
_KEPT_ROUTES = (
    "/api/kernels/",
    "/voila/api/shutdown/",
    "/voila/api/themes/",
    "/voila/labextensions/",
    "/voila/static/",
    "/voila/templates/",
)

# Whatever else is installed would slow every page, and might call other sites.
_EXTENSIONS = [
    "@jupyter-widgets/jupyterlab-manager",
    "@voila-dashboards/widgets-manager8",
    "anywidget",
    "bqplot",
    "bqscales",
    "jupyterlab_pygments",
]


class _ThisPython(KernelSpecManager):
    """Offers the running interpreter alone, whatever kernels the user has installed."""

    def __init__(self, **options: Any) -> None:
        super().__init__(kernel_dirs=[], **options)

    def get_kernel_spec(self, kernel_name: str) -> KernelSpec:
        spec = super().get_kernel_spec(kernel_name)
        spec.argv = [sys.executable, "-P", "-m", "afbfapp.server.kernel", "-f", "{connection_file}"]
        return spec


class _Kernels(AsyncMappingKernelManager):
    """Knows which kernels have a page. Idle time counts from its loss, not the last message."""

    def __init__(self, **options: Any) -> None:
        super().__init__(**options)
        self._in_service: weakref.WeakSet[Any] = weakref.WeakSet()
        self._once_left: weakref.WeakSet[Any] = weakref.WeakSet()

    def link(self, kernel_id: str) -> Link | None:
        if kernel_id not in self:
            return None
        if self.kernel_model(kernel_id)["connections"]:
            return "open"
        return "lost" if self.get_kernel(kernel_id) in self._once_left else "awaited"

    def notify_disconnect(self, kernel_id: str) -> None:
        super().notify_disconnect(kernel_id)
        if kernel_id in self:
            self._once_left.add(self.get_kernel(kernel_id))
        self._reset_idle_time(kernel_id)

    async def cull_kernel_if_idle(self, kernel_id: str) -> None:
        """Voilà asks once a kernel is no longer a spare. Its wait until then was no idleness."""
        if (kernel := self.get_kernel(kernel_id)) not in self._in_service:
            self._in_service.add(kernel)
            self._reset_idle_time(kernel_id)
        await super().cull_kernel_if_idle(kernel_id)

    def _reset_idle_time(self, kernel_id: str) -> None:
        if kernel_id in self:
            self.get_kernel(kernel_id).last_activity = datetime.now(UTC)  # type: ignore[attr-defined]


class _Server(Voila):
    """Voilà with our routes and sockets. It has no setting for these, hence its upper bound."""

    sockets: list[socket.socket]
    on_ready: Callable[[], None]
    max_visitors: int

    def init_handlers(self) -> list[tuple[Any, ...]]:
        # Voilà's last route is that of its one notebook, whose options ours need too.
        *routes, (_, _, options) = super().init_handlers()
        notebooks = {"/": _NOTEBOOK} | {
            f"/course/{lesson.name}": f"course/{lesson.name}.ipynb" for lesson in course.lessons()
        }
        options["places"] = Places(self.max_visitors, self.kernel_manager.link)
        inside = [
            *(route for route in routes if route[0].startswith(_KEPT_ROUTES)),
            *(
                (url, handlers.NotebookHandler, options | {"notebook_path": path})
                for url, path in notebooks.items()
            ),
            ("/course/?", handlers.CourseHandler),
            ("/login", handlers.LoginHandler),
            ("/api/origin", handlers.OriginHandler),
            ("", handlers.SlashHandler),
        ]
        # jupyter-server-proxy escapes the % in a user's name a second time.
        prefix = re.escape(self.base_url.removesuffix("/")).replace("%", "%(?:25)?")
        return [
            (handlers.UnexpectedName(self.app.settings), handlers.UnexpectedNameHandler),
            *((prefix + url, *rest) for url, *rest in inside),
            (".*", handlers.NotFoundHandler),
        ]

    def listen(self) -> None:
        # Jupyter's own error page cannot be made here, and would log a traceback at each refusal.
        self.app.settings["jinja2_env"] = self.app.settings["voila_jinja2_env"]
        self.ioloop = tornado.ioloop.IOLoop.current()
        server = tornado.httpserver.HTTPServer(self.app, xheaders=True)
        server.add_sockets(self.sockets)
        loop = asyncio.get_event_loop()
        for name in ("SIGINT", "SIGTERM", "SIGHUP", "SIGBREAK"):
            if hasattr(signal, name):
                signal.signal(
                    getattr(signal, name), lambda *_: loop.call_soon_threadsafe(loop.stop)
                )
        loop.call_soon(lockers.sweep)
        tornado.ioloop.PeriodicCallback(lockers.sweep, _SWEEP_MILLISECONDS).start()
        loop.call_soon(self.on_ready)
        self.ioloop.start()
        server.stop()
        for name in ("SIGINT", "SIGTERM"):
            signal.signal(getattr(signal, name), signal.SIG_IGN)
        # Pages that are still loading complain when their kernels go.
        logging.disable()
        loop.run_until_complete(self._end_kernels())

    async def _end_kernels(self) -> None:
        # A spare kernel that has yet to start must not start now.
        for task in asyncio.all_tasks() - {asyncio.current_task()}:
            task.cancel()
        # One by one, as the manager's own shutdown would stop at the first cancelled spare.
        kernels = map(self.kernel_manager.get_kernel, self.kernel_manager.list_kernel_ids())
        endings = [kernel.shutdown_kernel(now=True) for kernel in kernels]
        await asyncio.gather(*endings, return_exceptions=True)


def _configure(
    folder: Path, token: str, base_url: str, shared: bool, on_socket: bool, idle_seconds: int
) -> Config:
    settings = {
        "allow_remote_access": True,  # `UnexpectedName` does this check, and says what to do
        "expects_other_names": shared or on_socket or base_url != "/",
        "is_on_socket": on_socket,  # then whoever has the token is the owner, proxy or not
        "xsrf_cookie_name": cookie_name("_xsrf", base_url),
        "xsrf_cookie_kwargs": {"path": base_url},
    }
    config = Config(
        Voila={
            "notebook_path": str(folder / _NOTEBOOK),
            "connection_dir_root": str(folder),
            "config_file_paths": [],
            "kernel_websocket_connection_class": PromptConnection,
            "identity_provider_class": Identity,
            "token": token,
            "base_url": base_url,
            "server_url": "/",  # Voilà would put the prefix in its patterns unescaped
            "log_level": logging.ERROR,
            "tornado_settings": TORNADO_SETTINGS | settings,
        },
        VoilaConfiguration={
            "allow_template_override": "NO",
            "allow_theme_override": "NO",
            "extension_allowlist": _EXTENSIONS,
            "file_denylist": [".*"],
            "kernel_spec_manager_class": _ThisPython,
            "multi_kernel_manager_class": _Kernels,
            "preheat_kernel": True,
            "show_tracebacks": not shared,
            "strip_sources": False,
        },
        # The next spare kernel starts once the page that took the last has had time to load.
        VoilaKernelManager={"fill_delay": 3.5},
        MappingKernelManager={
            "cull_idle_timeout": idle_seconds,
            "cull_interval": max(1, idle_seconds // 10),
        },
        # A drag sends more messages a second than Jupyter lets through by default.
        ZMQChannelsWebsocketConnection={"limit_rate": False},
        # A restarted kernel would hold no page: better to forget it, so that the page says so.
        KernelRestarter={"restart_limit": 0},
    )
    if zmq.has("curve") and hasattr(KernelManager, "transport_encryption"):
        # Otherwise other users of this machine could listen to the kernels.
        config.KernelManager.transport_encryption = "auto"
    return config


def _write_notebook(path: Path, file: Path | None) -> None:
    source = f"from afbfapp.server.entrance import Entrance\nEntrance({file and str(file)!r})"
    metadata = {
        "title": "AFBF Studio",
        "afbf_studio": True,
        "kernelspec": {"name": "python3", "display_name": "Python 3", "language": "python"},
    }
    cells = [nbformat.v4.new_code_cell(source)]
    nbformat.write(nbformat.v4.new_notebook(cells=cells, metadata=metadata), path)


def serve(
    sockets: list[socket.socket],
    address: str | None,
    *,
    base_url: str,
    max_visitors: int,
    file: Path | None,
    shared: bool,
    data: Path | None,
    idle_seconds: int,
    keep_days: float,
    open_browser: bool,
) -> None:
    """Serve on sockets that are bound already, until interrupted. A Unix socket has no address."""
    chosen = os.environ.pop("AFBF_TOKEN", "")
    token = chosen or secrets.token_hex(24)
    # What a hub's studio prints goes to the hub's log, which is no place for a token.
    query = "" if chosen and not address else f"?token={quote(token, safe='')}"
    url = f"{address or ''}{base_url}{query}"

    def announce() -> None:
        visitors = counted(max_visitors, "visitor")
        advice = "Open this address" if address else "Ask its socket for this path"
        print(
            f"AFBF Studio is running, for at most {visitors} at once. {advice}; Ctrl-C stops it."
            f"\n\n    {url}\n",
            flush=True,
        )
        if open_browser and address:
            threading.Thread(target=webbrowser.open, args=[url], daemon=True).start()

    # Kernels start in a folder of ours, so that no file of the user's can shadow a module.
    with tempfile.TemporaryDirectory(prefix="afbf-", ignore_cleanup_errors=True) as name:
        folder = Path(name).resolve()
        _write_notebook(folder / _NOTEBOOK, file)
        course.write_course(folder / "course")
        os.environ.update(
            {
                access.SHARED: "1" if shared else "",
                access.DATA_FOLDER: str(data or ""),
                access.START_FOLDER: str(Path.cwd()),
                access.SERVER_FOLDER: str(folder),
                lockers.DAYS: str(keep_days),
                lockers.FOLDER: str(lockers.root().parent),
                "IPYTHONDIR": str(folder / "ipython"),
            }
        )
        # A kernel shares its cores with the browser, where more BLAS threads would only stall.
        os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
        # Tornado grumbles about Jupyter's ping settings at every connection.
        logging.getLogger("tornado.general").setLevel(logging.ERROR)
        # It would list each try of a waiting visitor, token and all. A refusal's page says why.
        logging.getLogger("tornado.access").setLevel(logging.CRITICAL)
        config = _configure(folder, token, base_url, shared, not address, idle_seconds)
        server = _Server(config=config)
        server.sockets, server.on_ready, server.max_visitors = sockets, announce, max_visitors
        server.initialize([])
        server.template_paths = [*map(str, _TEMPLATES), *server.template_paths]
        server.port = sockets[0].getsockname()[1] if address else 0
        server.start()
