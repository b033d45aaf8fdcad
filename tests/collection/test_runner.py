import contextlib
import itertools
import multiprocessing.connection
import os
import signal
import subprocess
import sys
import threading
import time
from pathlib import Path

import numpy as np
import psutil
import pytest
from jupyter_client.manager import run_kernel
from threadpoolctl import threadpool_info

from afbfcore import Cancelled, InputError
from afbfcore.collection.jobs import runner
from afbfcore.collection.jobs.journal import Journal, SettingsChanged
from afbfcore.collection.jobs.pools import WorkerDied
from afbfcore.collection.jobs.runner import run_tasks
from tests.processes import PATIENCE_SECONDS, is_gone, wait_until

posix_only = pytest.mark.skipif(os.name != "posix", reason="needs signals and process groups")

# It has no __main__ guard, and its tasks outlast any test.
ENDLESS_SCRIPT = """
import os, pathlib, sys, time
from afbfcore.collection.jobs.runner import run_tasks

def work(task):
    pathlib.Path(f"{os.getpid()}.working").touch()
    time.sleep(3600)

try:
    list(run_tasks(work, range(9), workers=2))
except KeyboardInterrupt:
    sys.exit(130)
"""


def working_in(folder):
    return [int(path.stem) for path in folder.glob("*.working")]


def semaphores_of(pid):
    return list(Path("/dev/shm").glob(f"sem.loky-{pid}-*"))


@contextlib.contextmanager
def running_script(folder, source):
    """A user's script, in a process group of its own, and kept apart from its working folder."""
    script = folder / "scripts" / "script.py"
    script.parent.mkdir()
    script.write_text(source)
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    with subprocess.Popen(
        [sys.executable, script],
        cwd=folder,
        start_new_session=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),  # as in a terminal
        **pipes,
    ) as process:
        try:
            yield process
        except BaseException:
            with contextlib.suppress(ProcessLookupError):
                os.killpg(process.pid, signal.SIGKILL)
            raise


def test_workers_survive_errors_prints_and_deaths(tmp_path, monkeypatch):
    for name in ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS"):
        monkeypatch.setenv(name, "2")
    marker = tmp_path / "died once"

    def work(task):
        print("noise on standard output")
        if task == "refuse":
            raise InputError("refused")
        if task == "always die" or (task == "die once" and not marker.exists()):
            if task == "die once":
                marker.touch()
            os._exit(1)
        return os.getpid(), {library["num_threads"] for library in threadpool_info()}

    tasks = ["a", "refuse", "die once", "always die", "b"]
    outcomes = list(run_tasks(work, tasks, workers=2))
    assert sorted(outcome.task for outcome in outcomes) == sorted(tasks)
    by_task = {outcome.task: outcome for outcome in outcomes}
    assert isinstance(by_task["always die"].error, WorkerDied)
    with pytest.raises(InputError, match="refused"):
        by_task["refuse"].result()
    for task in ("a", "b", "die once"):
        process, threads = by_task[task].result()
        assert threads == {1}
        assert not psutil.pid_exists(process)


def test_endless_tasks_are_taken_a_few_at_a_time_and_cancelling_stops_the_workers():
    tasks, seen = itertools.count(), []

    def progress(share):
        if share >= 0.5:
            raise Cancelled

    with pytest.raises(Cancelled):
        for outcome in run_tasks(
            lambda _: os.getpid(), tasks, workers=1, total=20, progress=progress
        ):
            seen.append(outcome.value)
    assert len(seen) == 10
    assert next(tasks) <= 12
    assert not psutil.pid_exists(seen[0])


def test_a_death_costs_no_other_task_its_work(tmp_path):
    def wait_for(name):
        deadline = time.monotonic() + PATIENCE_SECONDS
        while not (tmp_path / name).exists() and time.monotonic() < deadline:
            time.sleep(0.01)

    def work(task):
        with (tmp_path / task).open("a") as tries:
            tries.write("x")
        if task == "killer":
            wait_for("bystander")
            os._exit(1)
        wait_for("over")

    outcomes = run_tasks(work, ["killer", "bystander"], workers=2)
    assert isinstance(next(outcomes).error, WorkerDied)
    (tmp_path / "over").touch()
    assert [(outcome.task, outcome.error) for outcome in outcomes] == [("bystander", None)]
    assert (tmp_path / "killer").read_text() == "xx"
    assert (tmp_path / "bystander").read_text() == "x"


@posix_only
def test_a_worker_that_dies_in_mid_reply_is_replaced(tmp_path):
    """Why loky has an upper bound: we close a private pipe of its own, or it would wait here."""

    def send_half_and_die(connection, data):
        os.write(connection.fileno(), bytes(data[: len(data) // 2]))
        os._exit(1)

    def work(task):
        if not (tmp_path / "died").exists():
            (tmp_path / "died").touch()
            multiprocessing.connection.Connection._send = send_half_and_die
        return task

    outcomes = []
    reader = threading.Thread(
        target=outcomes.extend, args=[run_tasks(work, ["whole"], workers=1)], daemon=True
    )
    reader.start()
    reader.join(PATIENCE_SECONDS)
    assert [outcome.value for outcome in outcomes] == ["whole"]


def test_what_cannot_be_pickled_or_exits_fails_its_own_task_alone():
    def work(task):
        if task == "error":
            raise ValueError("holds a lock", threading.Lock())
        if task == "bug":
            raise KeyError("lost")
        if task == "exit":
            sys.exit(1)
        return threading.Lock() if task == "value" else task

    tasks = ["error", "bug", "value", "exit", "fine"]
    errors = {outcome.task: outcome.error for outcome in run_tasks(work, tasks, workers=1)}
    assert "ValueError: ('holds a lock'" in str(errors["error"])
    assert isinstance(errors["bug"], KeyError) and "in work" in errors["bug"].__notes__[0]
    assert "pickle" in str(errors["value"])
    assert isinstance(errors["exit"], WorkerDied)
    assert errors["fine"] is None


def test_a_worker_that_has_grown_is_kept():
    kept = []

    def work(task):
        if task == 1:
            kept.append(np.ones(50_000_000))
            time.sleep(1.1)  # loky weighs a worker once a second
        return os.getpid()

    assert len({outcome.result() for outcome in run_tasks(work, range(3), workers=1)}) == 1


def test_workers_that_cannot_start_say_what_to_do():
    class Unloadable:
        def __reduce__(self):
            return os._exit, (1,)

    with pytest.raises(InputError, match=r"cannot start\. Ask for 0 workers"):
        list(run_tasks(Unloadable(), [1], workers=1))


def test_cancelling_stops_a_worker_in_mid_task_and_leaves_nothing_behind(tmp_path):
    def work(task):
        (tmp_path / f"{os.getpid()}.working").touch()
        sum(itertools.count())  # endless, and it lets no other thread run

    def progress(share):
        if working_in(tmp_path):
            raise Cancelled

    environment = dict(os.environ)
    with pytest.raises(Cancelled):
        list(run_tasks(work, range(3), workers=1, progress=progress))
    (worker,) = working_in(tmp_path)
    assert not psutil.pid_exists(worker)
    assert os.environ == environment


@posix_only
@pytest.mark.parametrize("moment", ["starting", "working"])
@pytest.mark.parametrize("ending", ["Ctrl-C", "kill"])
def test_workers_end_with_their_parent_and_in_silence(tmp_path, ending, moment):
    with running_script(tmp_path, ENDLESS_SCRIPT) as script:
        children = psutil.Process(script.pid).children
        if moment == "starting":
            wait_until(lambda: sum("--pipe" in child.cmdline() for child in children()) == 2)
            time.sleep(0.1)  # into their imports
        else:
            wait_until(lambda: len(working_in(tmp_path)) == 2)
        started = children()
        if ending == "Ctrl-C":
            os.killpg(script.pid, signal.SIGINT)
        else:
            script.kill()
        assert script.communicate(timeout=PATIENCE_SECONDS) == ("", "")
        assert script.returncode == (130 if ending == "Ctrl-C" else -signal.SIGKILL)
        wait_until(lambda: all(map(is_gone, started)))
        assert not semaphores_of(script.pid)


@posix_only
def test_a_script_needs_no_guard_keeps_its_output_and_runs_no_stray_file(tmp_path):
    for name in ("pickle", "signal", "threading"):
        (tmp_path / f"{name}.py").write_text("open('stray', 'w')")
    source = """
from afbfcore.collection.jobs.runner import run_tasks
print("once")
print([o.result() for o in run_tasks(lambda n: print("noise", flush=True) or -n, [1], workers=1)])
"""
    with running_script(tmp_path, source) as script:
        assert script.communicate(timeout=PATIENCE_SECONDS) == ("once\n[-1]\n", "noise\n")
    assert not (tmp_path / "stray").exists()


@posix_only
def test_it_runs_within_a_pool_of_the_users_own(tmp_path):
    source = """
import multiprocessing
from afbfcore.collection.jobs.runner import run_tasks

def inner(task):
    return [outcome.result() for outcome in run_tasks(abs, [task])]

with multiprocessing.get_context("fork").Pool(1) as pool:
    print(pool.map(inner, [-1]))
"""
    with running_script(tmp_path, source) as script:
        assert script.communicate(timeout=PATIENCE_SECONDS)[0] == "[[1]]\n"


def test_it_runs_from_a_thread_of_a_jupyter_kernel():
    cell = """
import os
from concurrent.futures import ThreadPoolExecutor
from afbfcore.collection.jobs.runner import run_tasks

def work(task):
    return os.getpid()

(outcome,) = ThreadPoolExecutor().submit(list, run_tasks(work, [1], workers=1)).result()
assert outcome.result() != os.getpid()
"""
    with run_kernel(startup_timeout=PATIENCE_SECONDS) as kernel:
        reply = kernel.execute_interactive(cell, timeout=PATIENCE_SECONDS)["content"]
    assert reply["status"] == "ok", reply


def test_progress_runs_from_nothing_to_all():
    shares = []
    assert [o.value for o in run_tasks(abs, [-1, -2], workers=0, progress=shares.append)] == [1, 2]
    assert shares == [0, 0.5, 1]


def test_a_journal_keeps_what_a_killed_process_recorded(tmp_path):
    script = (
        "import os, sys; from afbfcore.collection.jobs.journal import Journal\n"
        "journal = Journal(sys.argv[1], {'steps': 8})\n"
        "for n in range(50): journal.record(str(n), [n / 7])\n"
        "os._exit(9)"
    )
    assert subprocess.run([sys.executable, "-c", script, tmp_path / "j"]).returncode == 9
    with Journal(tmp_path / "j", {"steps": 8}) as journal:
        assert [journal.get(str(n)) for n in range(50)] == [[n / 7] for n in range(50)]


def test_a_journal_names_changed_settings_and_keeps_its_entries_until_restarted(tmp_path):
    path = tmp_path / "j"
    with Journal(path, {"fit": {"steps": 8, "range": (2, 9)}}) as journal:
        journal.record("a", 1)
    with pytest.raises(SettingsChanged, match=r"settings: steps was 8 and is now 16\.$"):
        Journal(path, {"fit": {"steps": 16, "range": (2, 9)}})
    with Journal(path, {"fit": {"steps": 8, "range": (2, 9)}}) as journal:
        assert journal.get("a") == 1
    with Journal(path, {"fit": {"steps": 16}}, restart=True) as journal:
        assert len(journal) == 0


def test_a_journal_admits_one_run_at_a_time(tmp_path):
    with Journal(tmp_path / "j", {}), pytest.raises(InputError, match="Another run"):
        Journal(tmp_path / "j", {}, restart=True)


def test_a_damaged_journal_is_named_and_can_be_restarted(tmp_path):
    (tmp_path / "j").write_bytes(b"something else" * 100)
    with pytest.raises(InputError, match="damaged"):
        Journal(tmp_path / "j", {})
    with Journal(tmp_path / "j", {}, restart=True) as journal:
        assert len(journal) == 0


@pytest.mark.parametrize("reason", [Cancelled, KeyError])
def test_a_task_in_this_process_is_stopped_midway(reason, monkeypatch):
    monkeypatch.setattr(runner, "_POLL_SECONDS", 0)
    steps = []

    def work(_):
        for step in range(9):
            runner.task_progress(step / 9)
            steps.append(step)

    def progress(_):
        if len(steps) == 3:
            raise reason

    with pytest.raises(reason):
        list(run_tasks(work, [0], workers=0, progress=progress))
    assert steps == [0, 1, 2]
