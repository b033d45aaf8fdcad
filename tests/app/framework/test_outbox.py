"""What reaches the browser, and in how many messages."""

import ipywidgets
import pytest

from afbfapp import outbox
from tests.app.framework.test_framework import SumPage, hold, let_go
from tests.app.visitor import Visitor


@pytest.fixture
def sent(monkeypatch):
    """The data and buffers of each message, once a browser has the carrier."""
    messages = []
    comm = outbox.install().comm
    monkeypatch.setattr(
        type(comm), "send", lambda _, data, buffers: messages.append((data, buffers))
    )
    monkeypatch.setattr(ipywidgets.Widget, "_send", ipywidgets.Widget._send)
    comm.handle_msg({"content": {"data": {"method": "custom", "content": {}}}, "buffers": []})
    return messages


def test_changes_made_together_leave_in_one_message_in_order_with_their_bytes(sent):
    label, image = ipywidgets.Label(), ipywidgets.Image()
    with outbox.together():
        image.value = b"one"
        with outbox.together():
            label.value = "two"
        image.send("three", [b"3", b"33"])
        assert not sent
    ((data, buffers),) = sent
    assert [(to, count) for to, _, count in data["content"]] == [
        (image.model_id, 1),
        (label.model_id, 0),
        (image.model_id, 2),
    ]
    assert data["content"][1][1]["state"] == {"value": "two"}
    assert [*map(bytes, buffers)] == [b"one", b"3", b"33"]


def test_other_changes_leave_at_once_and_an_echo_overtakes_nothing(sent):
    box = ipywidgets.Checkbox()
    box.description = "On"
    with outbox.together():
        box.value = True
        box.set_state({"value": False})
    assert [data["method"] for data, _ in sent] == ["update", "custom", "echo_update"]


def test_a_move_is_sent_along_with_its_preview(sent, monkeypatch):
    monkeypatch.setattr("afbfapp.framework.worker._REPORT_SECONDS", float("inf"))
    user = Visitor(SumPage())
    user.page.begun.acquire()
    sent.clear()
    hold(user, 3, gesture="g", dragging=True)
    assert not sent
    let_go(user)
    assert {"value": "3"} in [message["state"] for _, message, _ in sent[0][0]["content"]]
