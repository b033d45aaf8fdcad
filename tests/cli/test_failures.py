"""How commands end when the machine fails them, or when their output is somebody's work."""

import pytest

from afbfapp.cli.commands import analyze
from afbfapp.cli.main import main
from afbfcore.collection import read_results
from afbfcore.collection.batches import opening
from afbfcore.collection.datasets import files
from afbfcore.collection.jobs.pools import WorkerDied
from afbfcore.study import Study, read_study, write_study
from tests.collection.batching import scans


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(scans(tmp_path, "ab"))


@pytest.mark.parametrize(("words", "other"), [("analyze .", "batch"), ("surface a.npy", "analyze")])
def test_a_file_for_another_command_is_sent_there(capsys, words, other):
    assert main(words.split()) == 2
    assert f'Give it to "afbf {other}"' in capsys.readouterr().err


def failing(error):
    def fail(*_, **__):
        raise error

    return fail


@pytest.mark.parametrize(
    "error", [MemoryError(), ImportError("a.so: failed to map segment from shared object")]
)
def test_running_out_of_memory_is_told_in_one_line(monkeypatch, capsys, error):
    monkeypatch.setattr(analyze, "run", failing(error))
    assert main(["analyze", "a.npy"]) == 2
    (said,) = capsys.readouterr().err.splitlines()
    assert "more memory" in said


def test_a_fault_of_the_program_is_not_blamed_on_memory(monkeypatch):
    monkeypatch.setattr(analyze, "run", failing(RuntimeError("a fault")))
    with pytest.raises(RuntimeError):
        main(["analyze", "a.npy"])


def test_a_data_set_whose_workers_are_killed_says_why(monkeypatch, capsys):
    monkeypatch.setattr(files, "_encode", failing(WorkerDied()))
    assert main(["dataset", "-o", "set", "--size", "8", "--workers", "0"]) == 2
    assert "lack of memory" in capsys.readouterr().err


def test_a_batch_that_lacks_memory_for_a_row_says_so_there_and_tries_it_again(monkeypatch, capsys):
    command, read = ["batch", ".", "-o", "r.csv", "--steps=1", "--workers=0"], opening.read_image

    def read_only_a(path, **options):
        return (read if path.name == "a.npy" else failing(MemoryError()))(path, **options)

    with monkeypatch.context() as patch:
        patch.setattr(opening, "read_image", read_only_a)
        assert main(command) == 0
    assert "more memory" in read_results("r.csv").table.error[1]
    assert main(command) == 0
    assert "1 new, 1 kept" in capsys.readouterr().out


def test_a_malformed_scheduler_is_named(capsys):
    pytest.importorskip("distributed")
    assert main(["batch", ".", "-o", "r.csv", "--scheduler", "tcp://127.0.0.1:port"]) == 2
    assert "No Dask scheduler answers" in capsys.readouterr().err


def test_a_report_does_not_replace_a_study_or_a_table(capsys, tmp_path):
    (tmp_path / "mine.csv").write_text("name,age\nAnn,61\n")
    for _ in range(2):
        assert main(["report", "a.npy", "-o", "mine.csv", "--steps=1"]) == 0
    assert [path.read_text() for path in tmp_path.glob("mine-*")] == ["name,age\nAnn,61\n"]
    write_study("case.afbf", Study(title="Mine"))
    assert main(["report", "a.npy", "-o", "case.afbf", "--steps=1"]) == 0
    assert read_study("case-earlier-1.afbf").title == "Mine"
    assert "case-earlier-1.afbf" in capsys.readouterr().err
