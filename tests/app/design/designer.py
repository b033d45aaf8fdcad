"""What a visitor does on the Design page alone."""

import io

import numpy as np

from afbfapp.widgets import Picture
from afbfapp.widgets.function_editor import FunctionEditor
from afbfapp.widgets.picture import Gallery, PaintablePicture
from tests.app.visitor import Visitor, tell

ANGLE = "Degrees, counter-clockwise"
DESIGN, MODEL = "Design, whole (JSON)", "Model alone, no seed (JSON)"


def visit(page):
    user = Visitor(page)
    user.type("Width (px)", 64)
    user.type("Height (px)", 48)
    return user


def editor(user, symbol):
    (found,) = (one for one in user.all(FunctionEditor) if one.symbol == symbol)
    return found


def frame(user, label="The texture"):
    """The picture on screen, with its channels last."""
    shown = user.one(Picture, label).get_state()["_frame"]
    return np.frombuffer(shown["data"], np.uint8).reshape(shown["height"], shown["width"], -1)


def sketch(user, symbol, values, gesture, done=True):
    stroke = {"values": values, "gesture": gesture, "done": done, "serial": f"{values}{done}"}
    editor(user, symbol).set_state({"_stroke": stroke})
    user.wait()


def paint(user, points, gesture, done=True):
    stroke = {"points": points, "gesture": gesture, "done": done}
    user.one(PaintablePicture, "The texture").set_state({"_stroke": stroke})
    user.wait()


def pick(user, name):
    gallery = user.one(Gallery)
    tell(gallery, {"index": [one.title for one in gallery.thumbnails].index(name)})
    user.wait()


def maps(user):
    return np.load(io.BytesIO(user.save("Maps")[1]))


def overlay(user):
    return editor(user, "β").get_state()["_overlay"]
