"""Texture features for scikit-learn. Stored pipelines name this module, so it must not move."""

from __future__ import annotations

import os
import warnings
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import Any, Literal, Self

import numpy as np
from sklearn.base import BaseEstimator, TransformerMixin
from sklearn.utils.parallel import Parallel, delayed

from afbfcore._types import FloatArray, Spacing
from afbfcore.errors import InputError
from afbfcore.estimation import Settings, analyze
from afbfcore.estimation.inputs import check_spacing
from afbfcore.io import ImageLike, Scan, is_one_image
from afbfcore.model.checks import one_of
from afbfcore.quantities import OF_BETA, OF_VARIATIONS, QUANTITIES, Quantity
from afbfcore.study import TOPOTHESY_SCALE

_OTHERS = [
    one.column
    for one in QUANTITIES.values()
    if one.subject in ("analysis", "variations") and one.format != "word"
]


class TextureFeatures(TransformerMixin, BaseEstimator):
    """A scikit-learn transformer from a list of images to one vector of named numbers each.

    Each image is an array, a path or a `Scan`, of any size, or a pair of one and its ``mask``, such
    as a `Box`. It goes through `analyze`. Nothing is learnt in `fit`, so a row depends on its own
    image alone. By default the vector is

    - ``mean_hurst``, ``hurst_index`` and ``hurst_range``, from the fit;
    - ``apparent_h``, ``a1``, ``a2``, ``a_max`` and ``topothesy_index``, from the variations;
    - ``orientation_cos`` and ``orientation_sin``, of twice the orientation, so that 90° is −90°;
    - ``log_topothesy``, the log of mean τ at 8 pixels, which alone depends on the grey scale;
    - for each step, ``hurst_1`` … and ``relative_topothesy_1`` …, which is τ over its mean.

    All of these are finite. One Python warning counts the images in which some are in doubt.

    Parameters
    ----------
    features
        The names to give, in order: any of those, or another quantity of an `Analysis`, such as
        "spectral_exponent" or "grain_size_along". One that an image lacks is NaN.
    steps
        In how many directions β and τ are estimated. By default, as the ``settings`` say: 8.
    settings, spacing
        As for `analyze`, for every image.
    on_error
        "raise" names an image that cannot be analysed. "nan" gives it a row of NaN, and warns.
    n_jobs
        How many processes to use, as in scikit-learn.

    Examples
    --------
    >>> import afbfcore as afbf
    >>> images = [afbf.simulate(afbf.Field(hurst), 128, seed=1) for hurst in (0.3, 0.7)]
    >>> TextureFeatures().fit_transform(images).shape
    (2, 27)
    >>> rough, smooth = TextureFeatures(["mean_hurst"]).transform(images).ravel()
    >>> bool(rough < 0.5 < smooth)
    True
    """

    def __init__(
        self,
        features: Sequence[str] | None = None,
        *,
        steps: int | None = None,
        settings: Settings | None = None,
        spacing: float | Spacing | None = None,
        on_error: Literal["raise", "nan"] = "raise",
        n_jobs: int | None = None,
    ) -> None:
        self.features = features
        self.steps = steps
        self.settings = settings
        self.spacing = spacing
        self.on_error = on_error
        self.n_jobs = n_jobs

    def fit(self, X: Iterable[ImageLike], y: Any = None) -> Self:
        """Check the parameters. The images are not read."""
        self.get_feature_names_out()
        return self

    def transform(self, X: Iterable[ImageLike]) -> FloatArray:
        """A row for each image, with the columns of `get_feature_names_out`."""
        names, images = self.get_feature_names_out().tolist(), _listed(X)
        measure, settings = delayed(_measured), self._settings()
        found = Parallel(self.n_jobs)(
            measure(image, _name(place, image), names, settings, self.spacing, self.on_error)
            for place, image in enumerate(images)
        )
        _warn([problems for _, problems in found])
        return np.array([row for row, _ in found], dtype=float).reshape(len(images), len(names))

    def fit_transform(self, X: Iterable[ImageLike], y: Any = None) -> FloatArray:
        """The same as `transform`."""
        return self.transform(X)

    def get_feature_names_out(self, input_features: Any = None) -> np.ndarray:
        """The names of the columns. They depend on the parameters alone."""
        one_of(self.on_error, "on_error", ("raise", "nan"))
        check_spacing(self.spacing)
        steps = range(1, self._settings().steps + 1)
        usual = [*OF_BETA, *OF_VARIATIONS, "orientation_cos", "orientation_sin", "log_topothesy"]
        usual += [f"{name}_{step}" for name in ("hurst", "relative_topothesy") for step in steps]
        if self.features is None:
            return np.array(usual, dtype=object)
        names = [self.features] if isinstance(self.features, str) else list(self.features)
        if not names or len(set(names)) < len(names):
            raise InputError("Name at least one feature, and none twice.")
        for name in names:
            one_of(name, "A feature", tuple(dict.fromkeys(usual + _OTHERS)))
        return np.array(names, dtype=object)

    def __sklearn_is_fitted__(self) -> bool:
        return True

    def _settings(self) -> Settings:
        if not isinstance(self.settings, Settings | None):
            raise InputError("settings must be a Settings.")
        settings = self.settings or Settings()
        return settings if self.steps is None else replace(settings, steps=self.steps)


def _listed(images: Any) -> list[Any]:
    if isinstance(images, list | tuple) and images and _is_pair(images[0]):
        return list(images)
    if is_one_image(images):
        raise InputError("TextureFeatures takes a list of images. For one image, pass [image].")
    if hasattr(images, "__array__") and (array := np.asarray(images)).ndim == 2:
        if array.shape[1] != 1:
            raise InputError(f"A table of images has one column, not {array.shape[1]}.")
        return list(array[:, 0])
    return list(images)


def _is_pair(item: Any) -> bool:
    return isinstance(item, tuple) and len(item) == 2 and not isinstance(item[0], int | float)


def _name(place: int, image: Any) -> str:
    image = image[0] if _is_pair(image) else image
    file = image if isinstance(image, str | os.PathLike) else isinstance(image, Scan) and image.name
    return f"Image {place} ({file})" if file else f"Image {place}"


def _measured(
    item: Any,
    name: str,
    features: list[str],
    settings: Settings,
    spacing: float | Spacing | None,
    on_error: str,
) -> tuple[list[float | None], set[str] | InputError]:
    """Its row, and the codes of its warnings or else its error."""
    image, mask = item if _is_pair(item) else (item, None)
    try:
        analysis = analyze(image, mask=mask, spacing=spacing, settings=settings)
    except InputError as error:
        named = InputError(f"{name}: {error}")
        if on_error == "raise":
            raise named from error
        return [None] * len(features), named
    row = analysis.to_row(scale=TOPOTHESY_SCALE)
    tau = np.array([row[f"topothesy_{step}"] for step in range(1, settings.steps + 1)])
    twice = 2 * analysis.fit.orientation
    row |= {"orientation_cos": np.cos(twice), "orientation_sin": np.sin(twice)}
    row |= {f"relative_topothesy_{step}": one for step, one in enumerate(tau / tau.mean(), 1)}
    row["log_topothesy"] = np.log(tau.mean())
    sources = [_source(feature) for feature in features]
    codes = {one.code for one in analysis.warnings if any(q.is_concerned(one) for q in sources)}
    return [row[feature] for feature in features], codes


def _source(feature: str) -> Quantity:
    """The quantity whose warnings a feature shares."""
    other = "orientation_degrees" if feature.startswith("orientation") else "mean_hurst"
    return QUANTITIES.get(feature, QUANTITIES[other])


def _warn(problems: list[set[str] | InputError]) -> None:
    if errors := [one for one in problems if isinstance(one, InputError)]:
        text = f"{len(errors)} of {len(problems)} images could not be analysed, and give NaN."
        warnings.warn(f"{text} {errors[0]}", stacklevel=2)
    if warned := [one for one in problems if isinstance(one, set) and one]:
        counts = Counter(code for codes in warned for code in sorted(codes))
        listed = ", ".join(f"{code} ({count})" for code, count in counts.most_common())
        text = f"Some features of {len(warned)} of {len(problems)} images are in doubt: {listed}."
        warnings.warn(f"{text} `analyze` shows each warning in full.", stacklevel=2)
