"""The constants of the spectral fit that were set by measurement, each under its benchmark."""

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

TRAITS: dict[str, Laws] = {
    "slight blur": {BLUR: (0.16, 0.5), STRETCH: (0, 0.3), SHEAR: (0, 0.3), HALO: (0, 0.2)},
    "wide blur": {BLUR: (0.9, 0.8), STRETCH: (0, 0.12), SHEAR: (0, 0.12), HALO: (0, 0.2)},
    "bend": {BEND: (0.14, 0.17)},
    "outer scale": {OUTER: (2.0, 0.9)},
    "sharpening": {SHARPENING: (0.7, 0.8), REACH: (1.2, 0.9)},
}

ODDS: dict[tuple[str, ...], float] = {
    (): 1,
    ("outer scale",): 0.05,
    ("slight blur", "bend"): 40,
    ("slight blur",): 2,
    ("wide blur",): 0.8,
    ("wide blur", "bend"): 0.15,
    ("slight blur", "outer scale"): 0.05,
    ("wide blur", "outer scale"): 0.003,
    ("sharpening",): 0.15,
    ("sharpening", "slight blur"): 0.02,
}

BEND_MIDDLE, BEND_WIDTH = 5.0, 0.7
GRAIN_FREQUENCY = 0.5
BLUR_MISS, BLUR_MISS_AT_TWO = 0.07, 0.22
PLAIN_BLUR = 0.1
WIDENING = 1.07
REPORTED: dict[int, Laws] = {
    BLUR: {BLUR: (0.4, 1.5), STRETCH: (0, 0.3), SHEAR: (0, 0.3)},
    OUTER: TRAITS["outer scale"],
    SHARPENING: TRAITS["sharpening"],
}
LOOSE_SHARE = 0.3
SHUTTING_OUT = 10
