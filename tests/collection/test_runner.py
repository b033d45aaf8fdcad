import itertools
import os
import subprocess
import sys

import psutil
import pytest

from afbfcore import Cancelled, InputError
from afbfcore.collection.jobs.journal import Journal, SettingsChanged
from afbfcore.collection.jobs.pools import WorkerDied
from afbfcore.collection.jobs.runner import run_tasks


def test_workers_survive_errors_prints_and_deaths(tmp_path):
    marker = tmp_path / "died once"

    def work(task):
        from threadpoolctl import threadpool_info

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
