"""Batches whose processes are killed."""

import signal
import subprocess
import sys

import numpy as np
import psutil
import pytest

import afbfcore as afbf
from afbfapp.cli.main import main
from afbfcore.collection import BatchSettings, run_batch
from tests.collection.batching import rows_of, texture
from tests.processes import is_gone, wait_until


@pytest.fixture(scope="module")
def sheet(tmp_path_factory):
    """A picture of 24 tiles, the options that cut it, and the table of an undisturbed run."""
    home = tmp_path_factory.mktemp("sheet")
    np.save(home / "sheet.npy", texture(0.4, (4 * 48, 6 * 48)))
    command = [
        "batch",
        str(home / "sheet.npy"),
        "--region",
        "tiles",
        "--size",
        "48",
        "--steps",
        "2",
    ]
    assert main([*command, "-o", str(home / "r.csv"), "--workers", "0"]) == 0
    assert len(rows_of(home / "r.csv")) == 24
    return command, (home / "r.csv").read_bytes()


def test_a_killed_run_resumes_to_the_same_table_and_leaves_no_worker(sheet, tmp_path, capsys):
    command, expected = sheet
    command = [*command, "-o", str(tmp_path / "r.csv")]
    process = subprocess.Popen([sys.executable, "-m", "afbfapp", *command, "--workers", "2"])
    wait_until((tmp_path / "r.csv").exists)
    workers = psutil.Process(process.pid).children()
    process.kill()
    process.wait()
    finished = len(rows_of(tmp_path / "r.csv"))

    wait_until(lambda: all(map(is_gone, workers)))
    assert main([*command, "--workers", "0"]) == 0
    assert int(capsys.readouterr().out.split("new, ")[1].split()[0]) >= finished >= 1
    assert (tmp_path / "r.csv").read_bytes() == expected


def test_a_cluster_gives_the_same_table_though_a_worker_is_killed(sheet, tmp_path):
    distributed = pytest.importorskip("distributed")
    command, expected = sheet
    options = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "scheduler_port": 0}
    with distributed.LocalCluster(n_workers=0, **options) as cluster:
        address = cluster.scheduler_address
        start = [sys.executable, "-m", "distributed.cli.dask_worker", address, "--no-nanny"]
        start += ["--nthreads", "1", "--host", "127.0.0.1", "--no-dashboard"]
        start += ["--dashboard-address", "127.0.0.1:0", "--local-directory", str(tmp_path)]
        workers = [subprocess.Popen(start, stderr=subprocess.DEVNULL) for _ in range(2)]

        def kill_midway(share):
            if share > 0.3 and workers[0].poll() is None:
                workers[0].kill()

        try:
            wait_until(lambda: len(cluster.scheduler.workers) == 2)
            run_batch(
                command[1],
                tmp_path / "r.csv",
                settings=BatchSettings(analysis=afbf.Settings(steps=2), region="tiles", size=48),
                scheduler=address,
                progress=kill_midway,
            )
            assert workers[0].wait(10) == -signal.SIGKILL
            dataset = ["dataset", "--count", "3", "--size", "32", "--seed", "1", "-o"]
            assert main([*dataset, str(tmp_path / "far"), "--scheduler", address]) == 0
        finally:
            for worker in workers:
                worker.kill()
                worker.wait()
    assert (tmp_path / "r.csv").read_bytes() == expected
    assert main([*dataset, str(tmp_path / "near"), "--workers", "0"]) == 0
    near, far = (
        {path.name: path.read_bytes() for path in (tmp_path / name).rglob("[!.]*.*")}
        for name in ("near", "far")
    )
    assert len(near) > 3 and near == far
