"""The constants of the spectral fit that were set by measurement, each under its benchmark.

They pull against each other, so after any change run `accuracy_fit`, `accuracy_fit_real`,
`accuracy_steadiness` and `accuracy_processing`, with ``--full``.
"""

from __future__ import annotations

from afbfcore.estimation.spectral.terms import (
    BEND,
    BLUR,
    HALO,
    OUTER,
    REACH,
    SHARPENING,
    SHEAR,
    STRETCH,
    Laws,
)

# accuracy_fit_real, against the blurred cases of accuracy_fit. A wide blur that may be oval, or a
# bend that may be slight, can mimic the other explanations, and β then wanders between them.
TRAITS: dict[str, Laws] = {
    "slight blur": {BLUR: (0.2, 0.45), STRETCH: (0, 0.2), SHEAR: (0, 0.2), HALO: (0, 0.3)},
    "wide blur": {BLUR: (0.9, 0.8), STRETCH: (0, 0.07), SHEAR: (0, 0.07), HALO: (0, 0.2)},
    "bend": {BEND: (0.24, 0.09)},
    "shading": {BEND: (-0.35, 0.12)},
    "outer scale": {OUTER: (2.0, 0.9)},
    "sharpening": {SHARPENING: (0.65, 0.7), REACH: (1.3, 0.65)},
    "strong sharpening": {SHARPENING: (1.6, 0.55), REACH: (1.1, 0.35)},
}

# accuracy_fit_real and accuracy_steadiness, against the sharpened cases of accuracy_processing.
# Nearly every scan is slightly blurred, and a picture that is not shows it plainly.
ODDS: dict[tuple[str, ...], float] = {
    (): 3,
    ("outer scale",): 0.15,
    ("bend",): 0.07,
    ("shading",): 0.03,
    ("slight blur",): 100,
    ("slight blur", "bend"): 100,
    ("slight blur", "shading"): 1,
    ("wide blur",): 2,
    ("slight blur", "outer scale"): 0.05,
    ("wide blur", "outer scale"): 0.003,
    ("sharpening",): 0.2,
    ("strong sharpening",): 2,
    ("sharpening", "slight blur"): 0.1,
}

# accuracy_fit, the small cases. Only a region of this many pixels can tell sharpening from a rough
# texture. In a smaller one its odds fall as the square of the area.
SHARPENING_AREA = 224**2

# accuracy_fit_real, the papers. Any more, with a blur, would mimic the hump in paper's spectrum.
MOST_BLURRED_SHARPENING = 1.5

# accuracy_fit_real. β is the slope at this many times the region's lowest frequency, which binning
# leaves alone, and the bend is half done within about this much in log frequency.
BEND_MIDDLE, BEND_WIDTH = 4.2, 0.7

# accuracy_fit_real, the twins. A power law misses the middle of a bend by this share of the bend.
BEND_MISS = 0.5

# accuracy_fit_real, the twins. Over these variances, in px², a halo comes to count as a bend.
BLUR_AS_BEND = (1.5, 3.0)

# accuracy_fit_real. Grain is expected to be weaker than the picture is at this many rad/px.
GRAIN_FREQUENCY = 0.5

# accuracy_fit, the blurred cases. A blur's formula may miss a log power by the first figure
# anywhere, and by the second at 2 rad/px. Half of that applies at the variance PLAIN_BLUR, in px².
BLUR_MISS, BLUR_MISS_AT_TWO = 0.085, 0.22
PLAIN_BLUR = 0.1

# accuracy_fit, the box blur. A miss that is seen at the finest scales counts this many times.
SHUTTING_OUT = 10

# accuracy_fit, the shares held. The loose prior's part in every interval, and a last factor.
LOOSE_SHARE = 0.25
WIDENING = 1.07
