"""One message for all the widgets that change together, so that they change in one frame.

ipywidgets sends a message for each, and every one costs the kernel, the server and the browser.
"""

from __future__ import annotations

import threading
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path
from typing import Any

import anywidget
import ipywidgets

_send_alone = ipywidgets.Widget._send

_lock = threading.RLock()
_waiting: list[tuple[str, dict[str, Any], Sequence[Any]]] = []
_is_gathering = ContextVar("is_gathering", default=False)
_is_held = False


class _Carrier(anywidget.AnyWidget):
    """It has no view. Its script hands each widget its message."""

    _esm = (Path(__file__).parent / "widgets/static/outbox.js").read_text(encoding="utf-8")


_carrier: _Carrier | None = None


def install() -> ipywidgets.Widget:
    """Offer browsers the carrier. Nothing is gathered until one says that it has it."""
    global _carrier
    if not (_carrier and _carrier.comm):
        ipywidgets.Widget._send = _send_alone
        _carrier = _Carrier(model_id="afbf-outbox")
        _carrier.on_msg(lambda *_: setattr(ipywidgets.Widget, "_send", _send))
    return _carrier


@contextmanager
def together() -> Iterator[None]:
    """What widgets send in this block leaves at its end, unless the outbox is held."""
    outer = _is_gathering.set(True)
    try:
        yield
    finally:
        _is_gathering.reset(outer)
        if not (_is_gathering.get() or _is_held):
            _flush()


def hold(is_held: bool) -> None:
    """Keep everything back for a later block, or cease to. Call it within `together`."""
    global _is_held
    _is_held = is_held


def _send(widget: ipywidgets.Widget, message: dict[str, Any], buffers: Any = None) -> None:
    # An echo is known by the request that it answers, and an Output by the prints around it.
    goes_alone = message["method"] == "echo_update" or isinstance(widget, ipywidgets.Output)
    is_open = widget.comm and _carrier and _carrier.comm
    with _lock:
        if (_is_gathering.get() or _is_held) and is_open and not goes_alone:
            _waiting.append((widget.model_id, message, buffers or ()))
        else:
            _flush()
            _send_alone(widget, message, buffers)


def _flush() -> None:
    with _lock:
        letters, _waiting[:] = _waiting[:], []
        if letters:
            content = [(model_id, message, len(buffers)) for model_id, message, buffers in letters]
            buffers = [one for *_, buffers in letters for one in buffers]
            _send_alone(_carrier, {"method": "custom", "content": content}, buffers)
