"""Open the course in JupyterLab.

The notebooks are first copied to FOLDER; those that are there already are left as they are. A
checkout needs no copy, and opens its own.
"""

from __future__ import annotations

import argparse
from pathlib import Path

from afbfapp.cli.flags import add_server_flags
from afbfapp.server import course, network


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "folder", nargs="?", type=Path, metavar="FOLDER", help="default: afbf-course"
    )
    add_server_flags(parser, port=8888)


def run(arguments: argparse.Namespace) -> None:
    folder = course.FOLDER
    if arguments.folder or course.INSTALLED:
        folder = arguments.folder or Path("afbf-course")
        course.write_course(folder)
        print(f"The notebooks are in {folder.resolve()}.", flush=True)

    from jupyterlab.labapp import LabApp

    LabApp.launch_instance(
        [
            f"--ServerApp.root_dir={folder.resolve()}",
            f"--ServerApp.ip={network.LOOPBACK}",
            f"--ServerApp.port={arguments.port}",
            f"--ServerApp.tornado_settings={network.TORNADO_SETTINGS!r}",
            "--ServerApp.allow_root=True",
            "--ServerApp.kernel_websocket_connection_class="
            "afbfapp.server.connection.PromptConnection",
            "--ZMQChannelsWebsocketConnection.limit_rate=False",
            # These would call other sites.
            "--LabApp.news_url=None",
            "--LabApp.check_for_updates_class=jupyterlab.NeverCheckForUpdate",
            "--LabApp.extension_manager=readonly",
            *(["--no-browser"] if arguments.no_browser else []),
        ]
    )
