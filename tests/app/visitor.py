"""Use a page with no browser, by what a visitor sees: labels, buttons, text and downloads.

It speaks to widgets in the messages that the browser sends, and waits for the page after each.
"""

import html
import re

import ipywidgets

from afbfapp import lockers
from afbfapp.framework import Keeper
from afbfapp.framework.page import History
from afbfapp.widgets import Box, CopyPython, FilePicker, Fold, Stat
from afbfapp.widgets.transfer import SaveMenu

PATIENCE_SECONDS = 180


def tell(widget, message, buffers=()):
    """Send a widget a message as its script would. Returns what it sends back, then and later."""
    answers = []
    widget.send = lambda content, buffers=None: answers.append((content, buffers))
    data = {"method": "custom", "content": message}
    widget.comm.handle_msg({"content": {"data": data}, "buffers": list(buffers)})
    return answers


def _walk(widget, opening):
    if getattr(widget.layout, "display", None) == "none":
        return
    yield widget
    if opening and isinstance(widget, Fold):
        widget.toggle.value = True
    for child in getattr(widget, "children", ()):
        yield from _walk(child, opening)


def _names(widget):
    return [getattr(widget, name, None) for name in ("description", "label", "tooltip")]


class Visitor:
    """With ``patient`` off, an action returns before the page's work is done."""

    def __init__(self, page, kept=None, secret="this browser"):
        self.page, self.patient = page, True
        if kept is not None:
            self.mount(kept, secret)
        self.wait()

    def wait(self):
        if self.patient:
            self.page.wait(PATIENCE_SECONDS)

    def all(self, kind=ipywidgets.Widget, name=None):
        """The widgets in sight, or in a menu, of this kind and with this label or tooltip."""
        found = (one for one in _walk(self.page, opening=True) if isinstance(one, kind))
        return [one for one in found if name is None or name in _names(one)]

    def one(self, kind, name=None):
        found = self.all(kind, name)
        assert len(found) == 1, f"{len(found)} of {kind} named {name}"
        return found[0]

    def sees(self, name):
        return bool(self.all(name=name))

    def press(self, name):
        button = self.one(ipywidgets.Button, name)
        assert not button.disabled
        button.click()
        self.wait()

    def type(self, name, text, **gesture):
        """Enter text in a box. A slider's move also has ``gesture`` and ``dragging``."""
        tell(self.one(Box, name), {"id": "typed", "text": str(text), **gesture})
        self.wait()

    def choose(self, label, among=None):
        """Pick a tab or an option by its label, in the menu named ``among`` if it is ambiguous."""
        menus = self.all(ipywidgets.Dropdown | ipywidgets.ToggleButtons, among)
        (menu,) = (one for one in menus if label in one.get_state()["_options_labels"])
        menu.set_state({"index": menu.get_state()["_options_labels"].index(label)})
        self.wait()

    def switch(self, name, on=True):
        self.one(ipywidgets.Checkbox, name).set_state({"value": on})
        self.wait()

    def value(self, name):
        """What a box, a switch or a menu shows."""
        return self.one(Box | ipywidgets.ValueWidget, name).value

    def open(self, path, button=None):
        """Type a path beside the button of that name, by default the toolbar's first."""
        tell(self.all(FilePicker, button)[0], {"id": "path", "step": "path", "path": str(path)})
        self.wait()

    def undo(self):
        tell(self.one(History), {"step": "undo"})
        self.wait()

    def redo(self):
        tell(self.one(History), {"step": "redo"})
        self.wait()

    def save(self, entry):
        """The name and the bytes of a download, or None if it was refused."""
        (menu,) = (one for one in self.all(SaveMenu) if entry in one.entries)
        answers = tell(menu, {"entry": entry})
        self.page.wait(PATIENCE_SECONDS)
        return (answers[0][0]["name"], bytes(answers[0][1][0])) if answers else None

    def answer(self, label):
        """Press a button of the banner's question."""
        assert label in self.page.banner.answers
        tell(self.page.banner, {"answer": label})
        self.wait()

    def mount(self, kept=None, secret="this browser"):
        """Show the page in a browser that has kept this. Returns what the browser keeps next."""
        tell(self.one(Keeper), {"event": "mounted", "kept": kept, "secret": secret})
        self.wait()
        return self.one(Keeper).kept

    def reloaded(self, page, secret="this browser"):
        """The visitor of a new page, which gets what this one's browser has kept."""
        kept = self.mount()
        lockers._discard_unclaimed()  # as the end of a kernel does
        return type(self)(page, kept, secret)

    def python(self):
        return tell(self.one(CopyPython), {"id": "code"})[0][0]["code"]

    def figure(self, label):
        """The value and the uncertainty on a card."""
        (card,) = (
            one for one in self.all(Stat) if f'aria-label="{html.escape(label)}"' in one.value
        )
        return card.figure, card.detail

    @property
    def entries(self):
        """What can be saved."""
        return [entry for menu in self.all(SaveMenu) for entry in menu.entries]

    @property
    def message(self):
        return self.page.banner.text

    @property
    def text(self):
        """All the words in sight."""
        markup = " ".join(one.value for one in self.all(ipywidgets.HTML | ipywidgets.Label))
        return html.unescape(re.sub(r"<[^>]*>", " ", markup))

    @property
    def dimmed(self):
        """The widgets that look out of date."""
        return [
            one for one in self.all() if "afbf-stale" in one.get_state().get("_dom_classes", ())
        ]
