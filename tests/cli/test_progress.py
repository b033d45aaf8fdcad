"""The time left that a command tells, on a clock of the test's own."""

from types import SimpleNamespace

from afbfapp.cli import progress


def test_a_slow_start_does_not_count_in_the_time_left(monkeypatch, capsys):
    now = 0
    monkeypatch.setattr(progress, "time", SimpleNamespace(monotonic=lambda: now))
    with progress.show_progress("Analysing") as report:
        for now in range(20):  # ten seconds to start, and then a hundredth in each
            report(max(now - 9, 0) / 100)
    assert capsys.readouterr().err.splitlines() == [
        "Analysing: 0%",
        "Analysing: 1%",
        "Analysing: 6%, about 94 s left",
    ]
