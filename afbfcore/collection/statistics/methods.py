"""The methods paragraph of a study: what was measured, what was left out, and how it was tested."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from importlib.metadata import version
from typing import TYPE_CHECKING

import numpy as np

from afbfcore.charts import counted
from afbfcore.charts.numbers import joined
from afbfcore.collection.batches.rows import is_of_mias
from afbfcore.collection.batches.settings import BY_PAPER, LENGTHS, MESHES, REGIONS
from afbfcore.collection.batches.versions import SOFTWARE
from afbfcore.collection.statistics.added import FOLDS, comparators_in
from afbfcore.collection.statistics.cohort import FACES, Cohort, title_of
from afbfcore.quantities import BINNING
from afbfcore.schema import declared, in_words

if TYPE_CHECKING:
    from afbfcore.collection.statistics.groups import GroupComparison
    from afbfcore.collection.statistics.repeatability import Repeatability

_WORKS = {
    "field": "P. Escande and F. J. P. Richard, “Full inference for the anisotropic fractional "
    "Brownian field”, Theory of Probability and Mathematical Statistics 110, 13–29, 2024.",
    "indices": "F. J. P. Richard, “Some anisotropy indices for the characterization of Brownian "
    "textures and their application to breast images”, Spatial Statistics 18, 147–162, 2016.",
    "surfaces": "H. Rabiei, O. Coulon, J. Lefèvre and F. Richard, “Surface regularity via the "
    "estimation of fractional Brownian motion index”, IEEE Transactions on Image Processing, "
    "doi:10.1109/TIP.2020.3043892.",
    "haralick": "R. M. Haralick, K. Shanmugam and I. Dinstein, “Textural features for image "
    "classification”, IEEE Transactions on Systems, Man, and Cybernetics 3, 610–621, 1973.",
    "clusters": "J. E. Pustejovsky and E. Tipton, “Small-sample methods for cluster-robust "
    "variance estimation and hypothesis testing in fixed effects models”, Journal of Business and "
    "Economic Statistics 36, 672–683, 2018.",
    "holm": "S. Holm, “A simple sequentially rejective multiple test procedure”, Scandinavian "
    "Journal of Statistics 6, 65–70, 1979.",
    "auc": "N. A. Obuchowski, “Nonparametric analysis of clustered ROC curve data”, Biometrics 53, "
    "567–578, 1997.",
    "newcombe": "R. G. Newcombe, “Confidence intervals for an effect size measure based on the "
    "Mann–Whitney statistic. Part 2”, Statistics in Medicine 25, 559–573, 2006.",
    "mias": "J. Suckling et al., “The Mammographic Image Analysis Society digital mammogram "
    "database”, Excerpta Medica, International Congress Series 1069, 375–378, 1994.",
    "axial": "K. V. Mardia and P. E. Jupp, Directional Statistics, Wiley, 2000.",
    "icc": "K. O. McGraw and S. P. Wong, “Forming inferences about some intraclass correlation "
    "coefficients”, Psychological Methods 1, 30–46, 1996.",
    "limits": "J. M. Bland and D. G. Altman, “Statistical methods for assessing agreement between "
    "two methods of clinical measurement”, The Lancet 327, 307–310, 1986.",
    "statsmodels": "S. Seabold and J. Perktold, “statsmodels: econometric and statistical modeling "
    "with Python”, Proceedings of the 9th Python in Science Conference, 92–96, 2010.",
}
_PLACES = {
    "densest": "in the densest tissue",
    "nipple": "behind the nipple",
    "random": "at random in the tissue",
    "lesion": "about a lesion",
    "given": "given by a table",
    "moved": "moved after review",
    "tile": "on a grid",
    "tissue": "over all the tissue",
    "mask": "within a given mask",
    "whole": "over the whole image",
    "mesh": "over a whole mesh",
}
_LIBRARIES = {"NumPy": "numpy", "SciPy": "scipy", "statsmodels": "statsmodels"}


@dataclass
class Methods:
    """Sentences, and the works that they cite by number."""

    sentences: list[str] = field(default_factory=list)
    references: list[str] = field(default_factory=list)

    @property
    def paragraph(self) -> str:
        return " ".join(filter(None, self.sentences))

    def cite(self, work: str) -> str:
        if _WORKS[work] not in self.references:
            self.references.append(_WORKS[work])
        return f"[{self.references.index(_WORKS[work]) + 1}]"

    def __str__(self) -> str:
        works = (f"[{number}] {work}" for number, work in enumerate(self.references, 1))
        return "\n".join([self.paragraph, "", *works])


def methods_of(
    *comparisons: GroupComparison, repeatability: Repeatability | None = None
) -> Methods:
    """For comparisons that differ only in their quantities, and a repeatability of their table."""
    methods = Methods()
    cohort = repeatability._cohort if repeatability else comparisons[0]._question.cohort
    methods.sentences += [*_measuring(cohort, methods), *_exclusions(cohort)]
    if comparisons:
        methods.sentences += _comparing(comparisons, methods)
    if repeatability:
        methods.sentences += _repeating(repeatability, methods)
    repeats = repeatability._repeats.values() if repeatability else ()
    designs = [design for one in comparisons for design in one._designs.values()]
    if any(one.axial for one in designs) or any(one.axial for one, _ in repeats):
        methods.sentences.append(
            "Directions were treated as axial data, by their doubled angles, and tested by "
            f"their uniform scores {methods.cite('axial')}."
        )
    used = dict(_LIBRARIES)
    if _has_comparators(cohort):
        used["scikit-image"] = "scikit-image"
    libraries = joined([f"{name} {version(package)}" for name, package in used.items()])
    methods.sentences.append(
        f"The statistics were computed by {SOFTWARE}, with {libraries} "
        f"{methods.cite('statsmodels')}. Intervals are at 95 %, and tests are two-sided."
    )
    return methods


def _measuring(cohort: Cohort, methods: Methods) -> Iterator[str]:
    if cohort.results is None:
        return
    settings, kinds = cohort.results.settings, Counter(cohort.words_if_any("region").tolist())
    makers = joined(sorted(set(cohort.words_if_any("software").tolist()) - {""})) or "AFBF Studio"
    placed = joined([f"{count:,} {_PLACES.get(kind, kind)}" for kind, count in kinds.most_common()])
    files = counted(len(set(cohort.words("file").tolist())), "file")
    yield f"{counted(len(cohort), 'region')} of {files} were measured by {makers}: {placed}."
    if is_of_mias(cohort.table) and all("mdb" in name for name in cohort.words("file")):
        yield f"The films and their labels are those of mini-MIAS {methods.cite('mias')}."
    if any(cohort.words_if_any(FACES)) and settings.region != "whole":
        less = ", less the pectoral muscle" * settings.without_muscle
        yield f"Each mammogram was measured within its mask, by default an automatic one{less}."
    groups = [MESHES] * ("mesh" in kinds) + [REGIONS, LENGTHS] * (set(kinds) != {"mesh"})
    groups += [BY_PAPER] * ("mesh" in kinds and settings.surface_method == "paper")
    titles = {one.title for one in declared(settings, *groups).values()}
    words = {title: value for title, value in in_words(settings).items() if title in titles}
    if "mesh" in kinds:
        yield f"The Hurst index of a mesh came from its spectrum {methods.cite('surfaces')}."
    if set(kinds) != {"mesh"}:
        width, height, spacing = (_range(cohort, n) for n in ("width", "height", "spacing_column"))
        pixel = f"{spacing} mm" if spacing else "unknown size"
        yield f"They were {width} pixels wide and {height} high, with pixels of {pixel}."
        yield (
            "Each was modelled as an anisotropic fractional Brownian field "
            f"{methods.cite('field')}, whose Hurst function β and topothesy τ were fitted; the "
            f"apparent H and the indices came from quadratic variations {methods.cite('indices')}."
        )
        words |= in_words(settings.analysis)
    automatic = [
        re.sub(r" \(.*", "", title) for title, value in words.items() if value == "automatic"
    ]
    given = "; ".join(f"{title}: {value}" for title, value in words.items() if value != "automatic")
    yield f"The settings were as follows. {given}." * bool(given)
    yield f"These were automatic: {joined(automatic)}." * bool(automatic)
    if _has_comparators(cohort):
        yield (
            "The comparators were the mean, deviation, skewness, kurtosis and entropy of the grey "
            "levels, and co-occurrence contrast, correlation and homogeneity "
            f"{methods.cite('haralick')}. {BINNING}"
        )


def _has_comparators(cohort: Cohort) -> bool:
    """Ours, and not the user's own columns of those names."""
    is_asked = cohort.results is not None and cohort.results.settings.comparators
    return is_asked and "glcm_contrast" in comparators_in(cohort)


def _range(cohort: Cohort, name: str) -> str:
    values = cohort.numbers(name) if cohort.is_numeric(name) else np.array([])
    if not len(values := values[np.isfinite(values)]):
        return ""
    return " to ".join(dict.fromkeys(f"{end:.4g}" for end in (values.min(), values.max())))


def _exclusions(cohort: Cohort) -> Iterator[str]:
    reasons = Counter(filter(None, cohort.reasons.tolist()))
    why = "; ".join(f"{reason}: {count:,}" for reason, count in reasons.most_common())
    failed = int(np.sum((cohort.errors != "") & (cohort.reasons == "")))
    verb = "was" if reasons.total() == 1 else "were"
    excluded = f"{reasons.total():,} {verb} excluded ({why})" if reasons else "none was excluded"
    unmeasured = f", and {failed:,} could not be measured" if failed else ""
    yield f"Of the table's {counted(len(cohort.reasons), 'row')}, {excluded}{unmeasured}."


def _comparing(comparisons: Sequence[GroupComparison], methods: Methods) -> Iterator[str]:
    question, first = comparisons[0]._question, next(iter(comparisons[0]._designs.values()))
    quantities = max(len(one.tests) for one in comparisons)
    asked = f"between the groups of “{question.by}” ({joined(question.groups)})"
    asked = f"compared {asked}" if question.groups else f"regressed on “{title_of(question.by)}”"
    adjusted = (
        f", adjusted for {joined([*map(title_of, question.covariates)])}"
        if question.covariates
        else ""
    )
    yield (
        f"{first.title} was {asked} by least squares{adjusted}, over "
        f"{counted(first.count, 'subject')} and {counted(len(first.rows), 'region')}"
        + (f"; so were others, to make {quantities} quantities." if quantities > 1 else ".")
    )
    subject = f"subject (“{question.subject}”)" if question.subject else "file or row"
    yield (
        f"The regions of one {subject}{' in one group' if question.groups else ''} were averaged, "
        "and errors were clustered by subject, with the CR2 correction and approximate degrees of "
        f"freedom for small samples {methods.cite('clusters')}."
    )
    own = (one for one in comparisons[0].warnings if one.about in ((), (first.quantity,)))
    yield from (one for one in own if one.code in ("small-groups", "missing"))
    if quantities > 1 or len(question.groups) > 2:
        yield f"The p-values of each table were corrected by Holm's method {methods.cite('holm')}."
    if question.groups and not all(d.axial for one in comparisons for d in one._designs.values()):
        yield (
            "Hedges' g and the area under the ROC curve (AUC) refer to a single region; the AUC is "
            f"not adjusted, and its score interval {methods.cite('newcombe')} is clustered by "
            f"subject {methods.cite('auc')}."
        )
    if comparators := comparators_in(question.cohort):
        by_area = f", and by a linear discriminant on normal scores, in {FOLDS} folds by subject"
        yield (
            f"What a quantity adds to {counted(len(comparators), 'comparator')} was judged by the "
            f"same test with them as covariates{by_area if question.groups else ''}."
        )


def _repeating(found: Repeatability, methods: Methods) -> Iterator[str]:
    kind = "two-way, of absolute agreement" if found._across else "one-way"
    within = f" within one {joined(found._subject)}" if found._across else ""
    yield (
        f"Repeatability {found._over}{within} was measured on {counted(found.subjects, 'subject')} "
        f"by the intraclass correlation, {kind} {methods.cite('icc')}, the "
        f"deviation within a subject, and the limits of agreement {methods.cite('limits')}."
    )
    yield from (one for one in found.warnings if one.code in ("averaged", "several-pairs", "rare"))
