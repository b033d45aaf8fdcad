"""What the image viewer sends to the browser."""

import numpy as np

from afbfapp.widgets.viewer import ImageViewer, layers
from afbfcore import Box
from tests.app.visitor import tell


def test_a_grey_layer_averages_even_the_ragged_edge():
    pixels = np.arange(25.0).reshape(5, 5)
    layer = layers.grey_layer(pixels, Box(0, 0, 5, 5), 2, (0, layers.LEVELS))
    assert np.frombuffer(layer["data"], "<u2").tolist() == [3, 5, 6, 13, 15, 16, 20, 22, 24]


def test_zooming_in_brings_the_very_pixels():
    pixels = np.random.default_rng(0).integers(0, 2, (1500, 1000)).astype(float)
    viewer = ImageViewer()
    viewer.show(pixels)
    assert viewer.get_state()["_picture"]["columns"] < 1000
    look = {"event": "look", "x": 700, "y": 900, "width": 40, "height": 30, "zoom": 4}
    tell(viewer, look)
    levels = np.frombuffer(viewer.get_state()["_detail"]["data"], "<u2").reshape(30, 40)
    assert np.array_equal(levels / layers.LEVELS, pixels[900:930, 700:740])
