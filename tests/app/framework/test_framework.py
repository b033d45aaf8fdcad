"""The store, jobs and form, on a small page of their own."""

import threading
from dataclasses import dataclass
from functools import partial
from types import SimpleNamespace

import ipywidgets
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from afbfapp.framework import Form, Job, Page, Store, page_thread, replaced, save_menu
from afbfapp.framework.page import History
from afbfapp.widgets import Banner
from afbfapp.widgets.transfer import SaveMenu
from afbfcore import InputError
from afbfcore.schema import Choice, Number, Numbers, Schema, Switch, Whole, setting
from tests.app.visitor import PATIENCE_SECONDS, Visitor, tell


@dataclass(frozen=True)
class Sum(Schema):
    count: int = setting(2, Whole("Count", least=1, most=99))
    gain: float = setting(0.5, Number("Gain", least=0, most=1, step=0.05, slider=True))
    kind: str = setting("a", Choice("Kind", {"a": "First", "b": "Second"}))
    on: bool = setting(False, Switch("On"))
    span: tuple | None = setting(
        None, Numbers("Span", (Number("Low"), Number("High")), automatic=None, rising=True)
    )


class SumPage(Page):
    """Squares the count, once ``gate`` is open, then negates that."""

    def __init__(self, **options):
        super().__init__(Sum(), None)
        store, form = self._store, self._form
        self.gate, self.begun, self.runs = threading.Event(), threading.Semaphore(0), []
        self.gate.set()
        self.square = Job(
            store, key=lambda s: s.count, run=self._square, label="Squaring", **options
        )
        self.negative = Job(
            store, key=lambda _: self.square.value, run=lambda n, _: -n, after=[self.square]
        )
        self.shown, self.threads, self.result = [], set(), ipywidgets.Label()
        form.watch(lambda _: self.square.value, self._show)
        form.dim_while_stale(self.negative, self.result)
        controls = [form.control(name) for name in ("count", "gain", "kind", "on")]
        controls.append(form.control("span", found=lambda: (1, 9)))
        controls.append(form.control("span", one_box=True))
        files = {"Result": lambda: ("result.txt", str(self.negative.result()))}
        self._lay_out(controls, [save_menu(form, lambda _: files)], [self.result, self._activity])

    def _square(self, count, progress):
        self.runs.append(count)
        self.begun.release()
        while not self.gate.wait(0.005):
            progress(0.5)
        if count == 13:
            raise InputError("Unlucky.")
        if count == 50:
            progress.show("part")
        return count**2 if count < 99 else 1 / 0

    def _show(self, value):
        self.shown.append(value)
        if value not in (None, 4):
            self.threads.add(threading.current_thread())


@pytest.fixture
def user():
    user = Visitor(SumPage())
    user.page.begun.acquire()
    yield user
    user.page.gate.set()


def hold(user, text, **gesture):
    """Enter a count, and return while it is being squared."""
    user.page.gate.clear()
    user.patient = False
    user.type("Count", text, **gesture)
    assert user.page.begun.acquire(timeout=PATIENCE_SECONDS)


def let_go(user):
    user.page.gate.set()
    user.patient = True
    user.wait()


@settings(derandomize=True, max_examples=200, deadline=None)
@given(st.lists(st.one_of(st.sampled_from(["undo", "redo"]), st.integers(0, 4)), max_size=25))
def test_a_store_is_a_list_of_values_with_a_place_in_it(steps):
    store, values, place = Store(0, print), [0], 0
    for step in steps:
        if isinstance(step, str):
            getattr(store, step)()
            place = min(max(place + (1 if step == "redo" else -1), 0), len(values) - 1)
        else:
            store.edit(lambda _, new=step: new)
            if step != values[place]:
                place += 1
                values[place:] = [step]
        assert store.value == values[place]
        assert (store.can_undo, store.can_redo) == (place > 0, place < len(values) - 1)


def test_a_gesture_is_one_step_and_its_late_end_does_not_follow_its_undo():
    store = Store(10, print)
    for total in 1, 2, 3:
        store.edit(lambda before, total=total: before + total, gesture="g", dragging=True)
    assert (store.value, store.dragging) == (13, True)
    store.undo()
    store.edit(lambda before: before + 4, gesture="g")
    assert (store.value, store.dragging, store.can_undo, store.can_redo) == (10, False, False, True)


def test_a_change_of_view_is_no_step_and_keeps_redo():
    store = Store(Sum(), print)
    store.edit(lambda state: replaced(state, "count", 3))
    store.undo()
    store.edit(lambda state: replaced(state, "on", True), undoable=False)
    assert (store.value.on, store.can_undo, store.can_redo) == (True, False, True)


def test_the_newest_request_wins_and_results_come_on_one_thread(user):
    hold(user, 3)
    user.type("Count", 4)
    user.type("Count", 5)
    assert user.dimmed == [user.page.result]
    let_go(user)
    user.type("Count", 6)
    assert user.page.shown[-3:] == [4, 25, 36]
    assert (user.page.negative.value, user.dimmed) == (-36, [])
    (thread,) = user.page.threads
    assert thread.name.startswith("afbf-page")


def test_during_a_drag_the_preview_under_way_is_shown_and_those_between_are_skipped(user):
    hold(user, 3, gesture="g", dragging=True)
    for count in 4, 5, 6:
        user.type("Count", count, gesture="g", dragging=True)
    let_go(user)
    assert user.page.runs == [2, 3, 6]
    assert user.page.shown[-2:] == [9, 36]
    user.type("Count", 6, gesture="g")
    user.undo()
    assert user.value("Count") == "2"


@pytest.mark.parametrize("was_previewed", [True, False])
def test_a_preview_stays_bright_until_the_end_of_its_drag_is_computed(user, was_previewed):
    if was_previewed:
        user.type("Count", 3, gesture="g", dragging=True)
    user.page.gate.clear()
    user.patient = False
    user.type("Count", 4, gesture="g", dragging=True)
    user.type("Count", 5, gesture="g")
    assert user.page.square.looks_stale != was_previewed
    user.type("Count", 6)
    assert user.page.square.looks_stale
    let_go(user)


def test_a_slow_preview_of_the_last_move_stays_bright_on_release(monkeypatch):
    monkeypatch.setattr("afbfapp.framework.job._SLOWEST_PREVIEW_SECONDS", -1)
    store, gate = Store(0, print), threading.Event()
    job = Job(store, key=lambda n: (n, store.dragging), run=lambda key, _: key[1] or gate.wait())
    gate.set()
    store.edit(lambda _: 1, gesture="g", dragging=True)
    store.wait(PATIENCE_SECONDS)
    gate.clear()
    store.edit(lambda _: 1, gesture="g")
    on_release = job.stale, job.looks_stale
    store.edit(lambda _: 2)
    after_an_edit = job.looks_stale
    gate.set()
    assert on_release == (True, False) and after_an_edit


def test_cancelled_work_looks_stale_cannot_be_saved_and_resumes(user):
    hold(user, 3)
    user.press("Cancel")
    let_go(user)
    assert user.dimmed and user.page.square.value == 4
    assert user.save("Result") is None
    assert "Resume" in user.message
    user.press("Resume")
    assert user.save("Result") == ("result.txt", b"-9")
    assert not (user.dimmed or user.sees("Resume") or user.message)


def test_undo_after_cancel_needs_no_work(user):
    hold(user, 3)
    user.press("Cancel")
    let_go(user)
    user.undo()
    assert (user.page.runs, user.dimmed, user.sees("Resume")) == ([2, 3], [], False)


def test_every_download_that_is_asked_for_during_work_comes_with_its_result(user):
    hold(user, 7)
    for _ in range(3):
        answers = tell(user.one(SaveMenu), {"entry": "Result"})
    let_go(user)
    assert [bytes(buffers[0]) for _, buffers in answers] == [b"-49"] * 3


@pytest.mark.parametrize(("count", "said"), [(13, "Unlucky."), (99, "ZeroDivisionError")])
def test_a_failure_is_said_blocks_what_follows_and_goes_with_its_cause(user, count, said):
    user.type("Count", count)
    assert said in user.message and user.dimmed
    with pytest.raises(InputError, match=said):
        user.page.negative.result()
    user.undo()
    assert not (user.message or user.dimmed)


def test_a_job_can_withdraw_the_edit_that_fails_it_but_none_made_meanwhile():
    user = Visitor(SumPage(withdraws=True))
    user.type("Count", 3)
    user.type("Count", 13)
    assert (user.value("Count"), user.message, user.dimmed) == ("3", "Unlucky.", [])
    assert not user.one(History).can_redo
    hold(user, 13)
    user.switch("On")
    let_go(user)
    assert (user.value("Count"), user.value("On"), user.message) == ("13", True, "Unlucky.")
    assert user.dimmed


def test_a_drag_that_comes_back_is_no_step_and_one_of_the_view_is_no_drag():
    store = Store(1, print)
    store.edit(lambda _: 2, gesture="g", dragging=True)
    store.edit(lambda _: 1, gesture="g")
    assert (store.value, store.can_undo) == (1, False)
    store.edit(lambda _: 3, gesture="h", dragging=True, undoable=False)
    assert (store.value, store.dragging) == (3, False)


def test_a_follower_that_fails_is_reported_and_spares_the_others():
    errors, seen = [], []
    store = Store(1, errors.append)
    store.subscribe(lambda: 1 / store.value)
    store.subscribe(lambda: seen.append(store.value))
    store.edit(lambda _: 0)
    assert seen == [0] and "ZeroDivisionError" in errors[0]


def test_what_waits_for_a_job_that_pauses_looks_stale_during_a_drag():
    user = Visitor(SumPage(pause=0.001))
    hold(user, 3, gesture="g", dragging=True)
    assert user.dimmed
    let_go(user)


def test_parts_are_shown_before_the_whole(user):
    user.type("Count", 50)
    assert user.page.shown[-2:] == ["part", 2500]


@pytest.mark.parametrize("text", ["0", "2.5", "many", "", "nan", "inf"])
def test_a_refused_entry_names_its_setting_and_changes_nothing(user, text):
    user.type("Count", text)
    assert user.message.startswith("The count must be a whole number from 1 to 99")
    assert user.value("Count") == "2" and not user.one(History).can_undo


def test_what_the_browser_repeats_is_no_edit(user):
    user.type("Gain", "0,35")
    user.choose("Second")
    user.switch("On")
    for _ in range(3):
        user.undo()
    user.type("Gain", "0.5")
    user.choose("First")
    user.switch("On", False)
    for _ in range(3):
        user.redo()
    assert [user.value(name) for name in ("Gain", "Kind", "On")] == ["0.35", "b", True]


def test_one_end_of_an_automatic_range_takes_the_other_as_it_was_found(user):
    user.type("High", 5)
    assert (user.value("Low"), user.value("High")) == ("1", "5")
    user.type("Low", 6)
    assert "the low then the high" in user.message
    user.type("Low", "auto")
    assert (user.value("Low"), user.value("High")) == ("", "")


def test_a_range_in_one_box_takes_what_it_shows(user):
    user.type("Span", "2, 7")
    user.type("Span", user.value("Span").replace("7", "8"))
    assert (user.value("Low"), user.value("High")) == ("2", "8")


def test_waiting_can_time_out():
    with pytest.raises(TimeoutError):
        page_thread.wait_until(lambda: False, 0.01)


def test_a_drag_ends_though_its_last_move_is_refused():
    store = Store(Sum(), print)
    store.edit(lambda old: replaced(old, "count", 3), gesture="drag", dragging=True)
    with pytest.raises(InputError):
        store.edit(lambda old: replaced(old, "count", 0), gesture="drag")
    assert (store.value.count, store.dragging) == (3, False)


def test_side_work_pauses_only_during_a_drag():
    store = Store(Sum(), print)
    job = Job(store, key=lambda s: s.count, run=lambda count, _: count, pause=10 * PATIENCE_SECONDS)
    store.wait(PATIENCE_SECONDS)
    store.edit(lambda old: replaced(old, "count", 3), gesture="drag", dragging=True)
    assert job.busy and job.value == 2
    store.edit(lambda old: replaced(old, "count", 4), gesture="drag")
    store.wait(PATIENCE_SECONDS)
    assert job.value == 4


def test_alternative_panels_are_built_once_and_drawn_only_in_sight():
    store, drawn = Store(Sum(), print), []

    def build(kind, form):
        form.watch(lambda state: state.count, lambda count: drawn.append((kind, count)))
        return [ipywidgets.Label(kind)]

    box = Form(store, Banner()).one_of(lambda state: state.kind, build)
    first = box.children
    for path, value in ("kind", "b"), ("count", 3), ("kind", "a"):
        store.edit(partial(replaced, path=path, value=value))
    assert box.children == first and drawn == [("a", 2), ("b", 2), ("b", 3), ("a", 3)]


def test_nothing_is_delivered_once_the_kernel_is_told_to_end(monkeypatch):
    made, shell = [], SimpleNamespace(exit_now=False)
    shell.kernel = SimpleNamespace(io_loop=SimpleNamespace(add_callback=lambda call: call()))
    monkeypatch.setattr(page_thread, "get_ipython", lambda: shell)
    page_thread.post(lambda: made.append("before"))
    shell.exit_now = True
    page_thread.post(lambda: made.append("after"))
    assert made == ["before"]
