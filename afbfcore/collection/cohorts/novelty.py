"""How unusual a region is among normal ones (Richard, 2016, section 5). It is no diagnosis."""

from __future__ import annotations

import os
from dataclasses import dataclass, field
from typing import Annotated

import numpy as np
from numpy.typing import ArrayLike

from afbfcore._shown import Tabled
from afbfcore._types import FloatArray, Spacing
from afbfcore.collection.cohorts.normal_law import FEWEST_REGIONS, NormalLaw, fit_normal_law
from afbfcore.collection.conditions import Conditions, conform
from afbfcore.errors import Caution, InputError
from afbfcore.estimation.opening import opened
from afbfcore.estimation.variations.regress import variations_under
from afbfcore.io import ImageLike, MaskLike
from afbfcore.io.atomic import write_file
from afbfcore.io.documents import POSITIVE, Document, Number, Numbers, Part, Stored
from afbfcore.io.sources import Source
from afbfcore.model.checks import finite_list, one_of, positive_number
from afbfcore.quantities import INDICES

_DISCLAIMER = "This describes texture only. It is not a diagnosis."
_UNUSUAL = 0.05
# The words for a region that fewer than this share of the normal ones outdo.
_VERDICTS = ((0.01, "Very unusual texture"), (_UNUSUAL, "Unusual texture"), (2, "Ordinary texture"))
# With fewer, no region can be outdone by under a twentieth of them.
_ENOUGH_REGIONS = 20
_WAYS = (("rougher", "smoother"), ("less directional", "more directional"))


@dataclass(frozen=True)
class Unusualness(Tabled):
    """A region beside the normal ones. ``str()`` gives it in words."""

    share: float
    """The chance that a new normal region is at least this unusual."""
    verdict: str
    explanation: str
    hurst: float
    """The region's apparent H."""
    anisotropy: float | None
    """Its value of the model's index, if the model has one."""
    warnings: tuple[Caution, ...]
    _model: NoveltyModel = field(repr=False, compare=False)

    def __str__(self) -> str:
        return f"{self.verdict}. {self.explanation}"


@dataclass(frozen=True, eq=False)
class NoveltyModel(Tabled):
    """The law of H and of an anisotropy index in normal regions. `fit_novelty` makes one."""

    law: NormalLaw
    index: str | None
    """One of "a1", "a2" or "a_max"; None for a model of H alone."""
    conditions: Conditions
    normal_scores: FloatArray = field(repr=False)
    """Of the regions that it was fitted on."""

    def score(
        self, hurst: ArrayLike, anisotropy: ArrayLike | None = None, *, one_sided: bool = False
    ) -> FloatArray:
        """Minus the log density of these estimates: the higher, the more unusual, either way.

        With ``one_sided`` it is the score of `study_lesions`, −log [P(H′ > H) · P(A′ < A | H)]:
        the higher, the smoother and the less anisotropic.
        """
        if self.index and anisotropy is None:
            raise InputError(f"This model needs the anisotropy index {self.index} as well as H.")
        return (self.law.one_sided_surprise if one_sided else self.law.surprise)(hurst, anisotropy)

    def assess(
        self,
        image: ImageLike,
        *,
        mask: MaskLike | None = None,
        spacing: float | Spacing | None = None,
    ) -> Unusualness:
        """Measure a region as the normal ones were, at their spacing and size, and rank it.

        It is an array, a path or a `Scan`. A region can be unusual either way, and the
        explanation says which.
        """
        given = opened(image, mask, spacing)
        (patch,), warnings = conform(
            self.conditions, given.pixels, given.mask, given.spacing, most=1
        )
        spacing = self.conditions.spacing or given.spacing
        variations = variations_under(self.conditions.settings, *patch, spacing)
        hurst = variations.hurst
        anisotropy = variations.anisotropy(INDICES[self.index]) if self.index else None
        count = len(self.normal_scores)
        beyond = int(np.sum(self.normal_scores >= self.score(hurst, anisotropy)))
        share = (beyond + 1) / (count + 1)
        if count < _ENOUGH_REGIONS:
            text = f"The model knows only {count} normal regions: too few to call one unusual."
            warnings.append(Caution(text, "few-references"))
        verdict = next(words for bound, words in _VERDICTS if share < bound)
        contrast = self._contrast(hurst, anisotropy, is_unusual=share < _UNUSUAL)
        explanation = (
            f"{beyond or 'None'} of the {count} normal regions {'is' if beyond < 2 else 'are'} "
            f"as far from typical. {contrast}{_DISCLAIMER}"
        )
        said = (*given.cautions, *warnings)
        return Unusualness(share, verdict, explanation, hurst, anisotropy, said, self)

    def _contrast(self, hurst: float, anisotropy: float | None, *, is_unusual: bool) -> str:
        """The ways in which a region lies outside the middle nine tenths of the law.

        One can be unusual by two lesser departures together. Then the main ones are named.
        """
        offsets = np.array(self.law.quantiles(hurst, anisotropy)) - 0.5
        is_named = np.abs(offsets) > 0.45
        if is_unusual and not is_named.any():
            is_named = np.abs(offsets) >= np.abs(offsets).max() / 2
        ways = [_WAYS[which][int(offsets[which] > 0)] for which in np.flatnonzero(is_named)]
        return f"It is {' and '.join(ways)} than most. " if ways else ""


def fit_novelty(
    hurst: ArrayLike,
    anisotropy: ArrayLike | None = None,
    *,
    conditions: Conditions,
    index: str = "a2",
) -> NoveltyModel:
    """Fit a normal law to H, and a Gamma law to the anisotropy index given H.

    `study_lesions` does this for a table of results, and judges the model too.

    Parameters
    ----------
    hurst, anisotropy
        The apparent H and the index of each normal region. With no index, H alone is modelled.
    conditions, index
        How those were measured, and which index it is: "a1", "a2" or "a_max".

    Returns
    -------
    NoveltyModel
        H ~ N(μ, σ²), and A | H ~ Gamma with mean exp(a + b (H − μ) / σ).

    References
    ----------
    Section 5 of the paper under `regress_variations` (Richard, 2016).

    Examples
    --------
    >>> import afbfcore as afbf
    >>> tissue = [afbf.simulate(afbf.Field(0.3), (64, 64), seed=seed) for seed in range(30)]
    >>> normal = [afbf.regress_variations(region) for region in tissue]
    >>> hurst, a2 = [one.hurst for one in normal], [one.anisotropy(2) for one in normal]
    >>> model = fit_novelty(hurst, a2, conditions=Conditions((64, 64)))
    >>> model.assess(afbf.simulate(afbf.Field(0.8), (64, 64), seed=30)).verdict
    'Unusual texture'
    """
    one_of(index, "The anisotropy index", tuple(INDICES))
    hurst = finite_list(hurst, "H")
    indices = None if anisotropy is None else finite_list(anisotropy, "The anisotropy index")
    if indices is not None and (len(indices) != len(hurst) or (indices < 0).any()):
        raise InputError("Give one anisotropy index, zero or more, for each value of H.")
    law = fit_normal_law(hurst, indices)
    scores = np.sort(law.surprise(hurst, indices))
    return NoveltyModel(law, None if indices is None else index, conditions, scores)


def save_novelty(path: str | os.PathLike[str], model: NoveltyModel) -> None:
    """Write a novelty model as JSON. It holds no image, file name or patient key.

    Parameters
    ----------
    path, model
        The file to write, and what `fit_novelty` returned.

    Examples
    --------
    >>> path = getfixture("tmp_path") / "novelty.json"
    >>> save_novelty(path, fit_novelty(np.linspace(0.2, 0.4, 20), conditions=Conditions((64, 64))))
    >>> path.read_text().splitlines()[1]
    '  "format": "afbf-novelty",'
    """
    write_file(path, encode_novelty(model))


def encode_novelty(model: NoveltyModel) -> str:
    return _NoveltyFile.of(**vars(model) | {"law": vars(model.law)}).encode()


def load_novelty(source: Source, *, name: str | None = None) -> NoveltyModel:
    """Read what `save_novelty` wrote.

    Parameters
    ----------
    source, name
        A path or the bytes of a file, and what to call it in messages.

    Returns
    -------
    NoveltyModel

    Examples
    --------
    >>> model = fit_novelty(np.linspace(0.2, 0.4, 20), conditions=Conditions((64, 64)))
    >>> save_novelty(path := getfixture("tmp_path") / "novelty.json", model)
    >>> load_novelty(path).law == model.law
    True
    """
    with _NoveltyFile.reading(source, name) as stored:
        scores = finite_list(stored.normal_scores, '"normal_scores"')
        if len(scores) < FEWEST_REGIONS:
            raise InputError(f'"normal_scores" must hold at least {FEWEST_REGIONS} numbers.')
        shape = None
        if stored.index is not None:
            one_of(stored.index, '"index"', tuple(INDICES))
            shape = positive_number(stored.law.shape or 0, '"shape" of "law"')
        law = NormalLaw(**stored.law.given("shape"), shape=shape)
        return NoveltyModel(law, stored.index, stored.conditions, scores)


class _Law(Part):
    mean: Number
    deviation: Annotated[Number, POSITIVE]
    shape: Number | None
    level: Number
    slope: Number


class _NoveltyFile(Document):
    kind = "novelty"

    conditions: Stored[Conditions]
    index: str | None
    law: _Law
    normal_scores: Numbers
