"""A visitor of the Analyze page, and the regions of the `halves` picture."""

import csv
import io
import json

import ipywidgets
import numpy as np

from afbfapp.widgets import Picture, Stat
from afbfapp.widgets.viewer import ImageViewer
from afbfcore import Box, Outline
from afbfcore.quantities import PAPER_CARDS
from afbfcore.study import read_study
from tests.app.visitor import Visitor, tell

ROUGH, SMOOTH, FLAT = Box(0, 0, 128, 128), Box(128, 0, 128, 128), Box(0, 165, 100, 30)
TRIANGLE = Outline(SMOOTH, "free", ((0.0, 0.0), (1.0, 0.0), (0.5, 1.0)))


class Analyst(Visitor):
    def load(self, source, **options):
        self.page.load(source, **options)
        self.wait()

    def on_image(self, event, **message):
        tell(self.all(ImageViewer)[0], {"event": event, **message})
        self.wait()

    def draw(self, shape):
        self.on_image("add", region=(Outline(shape) if isinstance(shape, Box) else shape).to_dict())

    def drag(self, box, *, region=0, release=True):
        self.on_image("drop" if release else "drag", region=Outline(box).to_dict() | {"id": region})

    def brush(self, *points, radius=6, keep=False):
        self.on_image("brush", points=points, radius=radius, keep=keep)

    def figure(self, label):
        """One of the papers' indices is looked up on their tab."""
        if label not in [one.label for one in PAPER_CARDS]:
            return super().figure(label)
        (tabs,) = (one for one in self.all(ipywidgets.ToggleButtons) if "Indices" in one.options)
        shown, tabs.value = tabs.value, "Indices"
        found = super().figure(label)
        tabs.value = shown
        return found

    @property
    def marks(self):
        """The codes of the warnings and notes beside each figure in sight that has any."""
        marked = (one for one in self.all(Stat) if one.cautions)
        return {one._label: [caution.code for caution in one.cautions] for one in marked}

    @property
    def twin(self):
        """Its grey levels, as they are shown."""
        frame = self.one(Picture, "Resynthesis")._frame
        return np.frombuffer(frame["data"], np.uint8).reshape(frame["height"], -1)

    def number(self, label):
        return float(self.figure(label)[0].replace("−", "-").rstrip("°"))

    @property
    def box(self):
        return Box(*(int(self.value(side)) for side in "xywh"))

    @property
    def images(self):
        return self.one(ipywidgets.Dropdown, "The image to work on").get_state()["_options_labels"]

    def study(self, entry="Study"):
        return read_study(self.save(entry)[1])

    def result(self):
        return json.loads(self.save("This region's results (JSON)")[1])

    def table(self):
        text = self.save("Every region's results (CSV)")[1].decode("utf-8-sig")
        return list(csv.DictReader(io.StringIO(text)))
