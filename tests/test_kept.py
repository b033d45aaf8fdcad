import tracemalloc

import numpy as np
import pytest

import afbfcore as afbf
from afbfcore import _kept


def test_a_table_is_made_once_for_equal_arguments_and_cannot_be_changed():
    calls = []

    @_kept.kept
    def table(mask, factor):
        calls.append(factor)
        return mask * factor

    mask = np.eye(3, dtype=bool)
    first = table(mask, 2)
    assert table(mask.copy(), 2) is first and calls == [2]
    with pytest.raises(ValueError, match="read-only"):
        first[0, 0] = 0
    mask[0, 1] = True
    assert table(mask, 2)[0, 1] == 2 and table(mask.reshape(1, 9), 2).shape == (1, 9)


def test_the_least_used_tables_go_once_the_budget_is_spent(monkeypatch):
    monkeypatch.setattr(_kept, "_BUDGET_BYTES", 10 * 2**20)
    table = _kept.kept(lambda name, megabytes=3: np.zeros(megabytes * 2**20, np.uint8))
    first, second = table("a"), table("b")
    assert table("huge", 6) is not table("huge", 6)
    assert table("a") is first
    table("c"), table("d")
    assert table("a") is first and table("b") is not second


def test_the_budget_holds_what_simulations_leave_behind(monkeypatch):
    monkeypatch.setattr(_kept, "_BUDGET_BYTES", 48 * 2**20)
    field = afbf.Field(0.5)
    afbf.simulate(field, 16)  # The first one imports.
    tracemalloc.start()
    try:
        for rows in range(500, 508):
            afbf.simulate(field, (rows, 500))
        held = tracemalloc.get_traced_memory()[0]
    finally:
        tracemalloc.stop()
    assert held < _kept._BUDGET_BYTES
