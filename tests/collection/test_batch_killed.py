"""Batches whose processes are killed."""

import json
import signal
import subprocess
import sys

import numpy as np
import psutil
import pytest

import afbfcore as afbf
from afbfapp.cli.main import main
from afbfcore.collection import BatchSettings, read_results, run_batch
from tests.collection.batching import rows_of, set_aside, texture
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


def test_a_column_of_the_users_outlives_a_killed_run(sheet, tmp_path):
    command, expected = sheet
    output = tmp_path / "r.csv"
    header, *lines = expected.decode().splitlines()
    noted = [f"{header},note", *(f"{line},n{number}" for number, line in enumerate(lines[:3]))]
    output.write_text("\n".join(noted))
    command = [*command, "-o", str(output), "--workers", "0"]
    process = subprocess.Popen([sys.executable, "-m", "afbfapp", *command])
    wait_until(lambda: len(rows_of(output)) > 3)
    process.kill()
    process.wait()
    assert main(command) == 0
    assert [row["note"] for row in rows_of(output)] == ["n0", "n1", "n2"] + 21 * [""]
    assert not set_aside(tmp_path)


def test_a_lost_scheduler_is_told_in_one_line_and_the_rows_are_kept(sheet, tmp_path):
    pytest.importorskip("distributed")
    command, expected = sheet
    command = [*command, "-o", str(tmp_path / "r.csv"), "--quiet"]
    card = tmp_path / "scheduler.json"
    options = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
    options += ["--scheduler-file", str(card)]
    roles = [["dask_scheduler", "--port", "0"], ["dask_worker", "--no-nanny", "--nthreads", "1"]]
    scheduler, worker = (
        subprocess.Popen(
            [sys.executable, "-m", f"distributed.cli.{role}", *own, *options],
            stderr=subprocess.DEVNULL,
        )
        for role, *own in roles
    )
    try:
        wait_until(lambda: card.exists() and card.read_text().endswith("}"))
        far = [*command, "--scheduler", json.loads(card.read_text())["address"]]
        run = subprocess.Popen([sys.executable, "-m", "afbfapp", *far], stderr=subprocess.PIPE)
        wait_until((tmp_path / "r.csv").exists)
        scheduler.kill()
        (said,) = run.communicate()[1].decode().splitlines()
    finally:
        for process in scheduler, worker:
            process.kill()
            process.wait()
    assert run.returncode == 2 and "was lost" in said
    assert 0 < read_results(tmp_path / "r.csv").rows_left < 24
    assert main([*command, "--workers", "0"]) == 0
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
