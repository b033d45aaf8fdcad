"""Escande and Richard (2024), figures 4 and 5: the L1 error of the Hurst function, in per cent."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from functools import cache, cached_property, lru_cache, partial
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

import afbfcore as afbf
from afbfcore._types import FloatArray
from afbfcore.estimation.variogram.empirical import DEFAULT_MAX_LAG
from afbfcore.estimation.variogram.lag_weights import sparse_half_disc
from benchmarks.alternation import alternate
from benchmarks.figures import mean_and_error, save_figure
from benchmarks.harness import print_table
from benchmarks.models import benchmark_model

if TYPE_CHECKING:
    from matplotlib.axes import Axes

STEPS = (1, 2, 4, 8, 16, 32, 64)
SIDES = (64, 128, 256, 512, 1024)
LAGS = sparse_half_disc(DEFAULT_MAX_LAG)


class Case(NamedTuple):
    steps: int = 8
    side: int = 1024
    independent: bool = False
    exact: bool = False
    """Whether the model's own semi-variogram is fitted, in place of a picture's."""

    def count(self, full: bool) -> int:
        """The paper's claim about multigrid is about the default case, so that has the most."""
        if not full:
            return 2
        return 32 if self == Case() else 8 if self.exact else 12


class Trial:
    """One random model, and the picture of it that every method is given."""

    def __init__(self, case: Case, seed: int) -> None:
        self.case, self.seed = case, seed
        rng = np.random.default_rng([2024, seed])
        self.field, self.acquisition = benchmark_model(rng, case.steps, case.independent)
        self.random_start = rng.uniform(0.05, 0.95, case.steps)

    @cached_property
    def image(self) -> FloatArray:
        side = self.case.side
        return afbf.simulate(self.field, side, seed=self.seed, acquisition=self.acquisition)

    @cached_property
    def values(self) -> FloatArray:
        variogram = self.exact if self.case.exact else afbf.empirical_variogram(self.image)
        return variogram(*LAGS.T)

    def exact(self, dx: ArrayLike, dy: ArrayLike) -> FloatArray:
        return self.field.semivariogram(dx, dy) + self.acquisition.noise


def _algorithm(
    trial: Trial, multigrid: bool = True, scale: float | None = None, random_start: bool = False
) -> afbf.Field:
    steps, scale = trial.case.steps, scale or trial.case.side
    start = trial.random_start if random_start else None
    return alternate(LAGS, trial.values, steps, scale, multigrid=multigrid, start=start).field


def _criterion(trial: Trial, multigrid: bool = True) -> afbf.Field:
    steps = trial.case.steps
    if trial.case.exact:
        fit = partial(afbf.fit_semivariogram, trial.exact)
    else:
        fit = partial(afbf.fit_variogram, trial.image)
    return fit(steps=steps, weights="uniform", multigrid=multigrid).field


# The paper states τ at the picture's side. Its authors' scripts state it at the longest lag.
_at_40 = partial(_algorithm, scale=DEFAULT_MAX_LAG)

METHODS: dict[str, Callable[[Trial], afbf.Field]] = {
    "paper's algorithm": _algorithm,
    "paper's algorithm, no multigrid": partial(_algorithm, multigrid=False),
    "τ at 40 px": _at_40,
    "τ at 40 px, no multigrid": partial(_at_40, multigrid=False),
    "τ at 40 px, no multigrid, random start": partial(_at_40, multigrid=False, random_start=True),
    "our solver": _criterion,
    "our solver, no multigrid": partial(_criterion, multigrid=False),
    "our variogram fit": lambda trial: (
        afbf.fit_variogram(trial.image, steps=trial.case.steps).field
    ),
    "our spectral fit": lambda trial: afbf.fit(trial.image, steps=trial.case.steps).field,
}
SWEPT = (
    "paper's algorithm",
    "paper's algorithm, no multigrid",
    "τ at 40 px",
    "our solver",
    "our solver, no multigrid",
    "our spectral fit",
)


def run(full: bool) -> None:
    print('"Our solver" minimises the paper\'s criterion: fit_variogram(weights="uniform").\n')
    print("Figure 4: against the number of steps, at 1024².\n")
    by_steps = _study("steps", {steps: Case(steps=steps) for steps in STEPS}, SWEPT, full)
    print("Figure 5: against the picture's side, with 8 steps.\n")
    by_side = _study("side", {side: Case(side=side) for side in SIDES}, SWEPT, full)

    print("What multigrid does, with 8 steps at 1024². Differences are on the same pictures.\n")
    errors = _errors(Case(), METHODS, full)
    print_table(
        ["method", "error", "above the same with multigrid"],
        (
            [name, mean_and_error(found), _gap(found, errors[name.partition(", no ")[0]])]
            for name, found in errors.items()
        ),
    )

    print("From the exact variogram, with 8 steps.\n")
    _study("β", {"smooth": Case(exact=True)}, SWEPT[:4], full, digits=2)
    print("Steps of β drawn independently, at 1024².\n")
    rough = {steps: Case(steps=steps, independent=True) for steps in (8, 32)}
    _study("steps", rough, [*SWEPT[:2], "our solver", "our variogram fit", SWEPT[-1]], full)

    def draw(panels: Sequence[Axes]) -> None:
        _plot(panels[0], STEPS, by_steps, xlabel="steps", title="Figure 4: 1024²")
        _plot(panels[1], SIDES, by_side, xlabel="side (px)", title="Figure 5: 8 steps")
        # One legend serves both, and only the first has room for it.
        for curve in panels[1].containers:
            curve.set_label("_nolegend_")

    save_figure("paper-inference", 2, draw)


def _study(
    title: str,
    cases: dict[int, Case] | dict[str, Case],
    methods: Sequence[str],
    full: bool,
    digits: int = 1,
) -> list[dict[str, FloatArray]]:
    """Print a row per case as soon as it is ready, and return each case's errors by method."""
    print_table(
        [title, "models", *methods],
        (
            [name, case.count(full)]
            + [mean_and_error(found, digits) for found in _errors(case, methods, full).values()]
            for name, case in cases.items()
        ),
    )
    return [_errors(case, methods, full) for case in cases.values()]


def _errors(case: Case, methods: Iterable[str], full: bool) -> dict[str, FloatArray]:
    rows = [[_error(case, seed, name) for name in methods] for seed in range(case.count(full))]
    return dict(zip(methods, np.transpose(rows), strict=True))


_trial = lru_cache(maxsize=1)(Trial)


@cache
def _error(case: Case, seed: int, method: str) -> float:
    trial = _trial(case, seed)
    theta = (np.arange(640) + 0.5) * np.pi / 640
    found = METHODS[method](trial)
    return 100 * float(np.abs(found.hurst(theta) - trial.field.hurst(theta)).mean())


def _gap(errors: FloatArray, others: FloatArray) -> str:
    return "" if errors is others else mean_and_error(errors - others)


def _plot(panel: Axes, x: Sequence[int], rows: list[dict[str, FloatArray]], **labels: str) -> None:
    for name in SWEPT:
        means = [row[name].mean() for row in rows]
        bars = [row[name].std(ddof=1) / np.sqrt(len(row[name])) for row in rows]
        panel.errorbar(x, means, bars, label=name, marker="o", markersize=3, capsize=2)
    panel.axhline(10, color="grey", linestyle=":", linewidth=1)
    panel.set_xscale("log", base=2)
    panel.set_xticks(x, map(str, x))
    panel.set(ylabel="L1 error of β (%)", ylim=(0, 40), **labels)
