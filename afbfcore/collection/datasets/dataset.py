"""A data set of textures with their true parameters, drawn on demand."""

from __future__ import annotations

import dataclasses
import operator
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from afbfcore._shown import Tabled
from afbfcore._types import Progress, Shape
from afbfcore.errors import InputError
from afbfcore.estimation import FitResult
from afbfcore.io.models import Model, model_to_dict
from afbfcore.model import Acquisition, Field, RandomFields, Steps
from afbfcore.model.angular import equal_edges, midpoints
from afbfcore.model.checks import whole_number
from afbfcore.simulation import simulate
from afbfcore.simulation.noise import stream
from afbfcore.simulation.simulator import check_field, checked_shape

_Given: TypeAlias = Field | Model | FitResult

# Where β and τ are read off, when the models are not all the same equal steps.
_DIRECTIONS = 32
# Given models are all restated at this length, so that their τ can be compared.
_COMMON_SCALE = 16.0


class Dataset(Tabled):
    """Simulated textures: ``dataset[i]`` is a float32 picture and a dict of its true parameters.

    An item depends on the seed and its index alone, so any process can draw any item.

    Parameters
    ----------
    count, shape
        How many pictures, and their rows and columns.
    models
        A `RandomFields`, or fields, loaded models or fits to take in turn, in a list or by name.
    acquisition
        Noise, grain and blur for every picture, in place of those that the models carry.
    rotate
        Turn each model by a random angle.

    Examples
    --------
    >>> dataset = Dataset(1000, 32, models=RandomFields(steps=4), seed=1)
    >>> picture, truth = dataset[7]
    >>> picture.shape, truth["hurst"].shape, bool(truth["hurst_index"] == truth["hurst"].min())
    ((32, 32), (4,), True)
    """

    def __init__(
        self,
        count: int,
        shape: Shape | int = 256,
        *,
        models: RandomFields | Sequence[_Given] | Mapping[str, _Given] | None = None,
        seed: int = 0,
        acquisition: Acquisition | None = None,
        rotate: bool = False,
        seamless: bool = False,
    ) -> None:
        self._count = whole_number(count, "The number of pictures", least=1)
        self._shape = checked_shape(shape)
        self._seed = whole_number(seed, "The seed", least=0)
        self._acquisition, self._rotate, self._seamless = acquisition, rotate, seamless
        models = RandomFields() if models is None else models
        self._law = models if isinstance(models, RandomFields) else None
        self._given = [] if isinstance(models, RandomFields) else _named(models)
        self.directions = midpoints(equal_edges(self._equal_steps() or _DIRECTIONS))
        """The angles at which the truth's "hurst" and "topothesy" are read off."""

    def __len__(self) -> int:
        return self._count

    def __getitem__(self, index: int) -> tuple[NDArray[np.float32], dict[str, Any]]:
        source, model, seed = self._choose(index)
        return self._draw(model, seed), self._truth(source, model, seed)

    def __iter__(self) -> Iterator[tuple[NDArray[np.float32], dict[str, Any]]]:
        return map(self.__getitem__, range(len(self)))

    def model(self, index: int) -> Model:
        """The exact ``.field`` and ``.acquisition`` of an item."""
        return self._choose(index)[1]

    def _choose(self, index: int) -> tuple[str, Model, int]:
        index = range(len(self))[operator.index(index)]
        rng = stream(self._seed, index)
        seed = int(rng.integers(10**15))  # as many digits as a spreadsheet keeps
        if self._law:
            source, (field, acquisition) = "random", (self._law.draw(seed=rng), Acquisition())
        else:
            source, (field, acquisition) = self._given[index % len(self._given)]
        if self._rotate:
            field = field.rotated(rng.uniform(0, np.pi))
        acquisition = acquisition if self._acquisition is None else self._acquisition
        return source, Model(field, acquisition), seed

    def _draw(
        self, model: Model, seed: int, progress: Progress | None = None
    ) -> NDArray[np.float32]:
        field, acquisition = model
        return simulate(
            field,
            self._shape,
            seed=seed,
            seamless=self._seamless,
            acquisition=acquisition,
            progress=progress,
        ).astype(np.float32)

    def _truth(self, source: str, model: Model, seed: int) -> dict[str, Any]:
        """Text, numbers and arrays of one length only, so that a data loader can stack them."""
        field, acquisition = model
        return {
            "source": source,
            "seed": seed,
            **dataclasses.asdict(field.features()),
            "scale": field.scale,
            "outer_scale": field.outer_scale or np.inf,
            "noise": acquisition.noise,
            "grain": acquisition.grain,
            "blur": acquisition.blur.sigma,
            "hurst": field.hurst(self.directions),
            "topothesy": field.topothesy(self.directions),
        }

    def _settings(self) -> dict[str, Any]:
        """All that the items depend on. The count is not among it, so a data set can grow."""
        return {
            "shape": self._shape,
            "seed": self._seed,
            "rotate": self._rotate,
            "seamless": self._seamless,
            "acquisition": None
            if self._acquisition is None
            else dataclasses.asdict(self._acquisition),
            "random": self._law and _law_to_dict(self._law),
            "models": [
                {"name": name, "model": model_to_dict(*model)} for name, model in self._given
            ],
        }

    def _equal_steps(self) -> int | None:
        if self._rotate:
            return None
        if self._law:
            law = self._law
            return law.steps if (law.kind, law.edges) == ("steps", "equal") else None
        fields = [model.field for _, model in self._given]
        steps = max(field._pieces.beta.size for field in fields)
        functions = [function for field in fields for function in (field.hurst, field.topothesy)]
        edges = equal_edges(steps)
        aligned = all(
            isinstance(function, Steps) and np.isin(function.edges.round(9), edges.round(9)).all()
            for function in functions
        )
        return steps if aligned else None


def _law_to_dict(law: RandomFields) -> dict[str, Any]:
    return dataclasses.asdict(law) | {"least_width": round(float(np.degrees(law.least_width)), 12)}


def _named(models: Sequence[_Given] | Mapping[str, _Given]) -> list[tuple[str, Model]]:
    if isinstance(models, Field | Model | FitResult):
        models = [models]
    if not models:
        raise InputError("A data set needs at least one model.")
    named = models.items() if isinstance(models, Mapping) else enumerate(models)
    restated = []
    for name, given in named:
        if isinstance(given, Model | FitResult):
            field, acquisition = given.field, given.acquisition
        else:
            field, acquisition = given, Acquisition()
        check_field(field)
        restated.append((str(name), Model(field.at_scale(_COMMON_SCALE), acquisition)))
    return restated
