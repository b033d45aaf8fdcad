"""How two sheets differ, in figures and in one sentence."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from afbfcore._shown import Tabled
from afbfcore.errors import Caution
from afbfcore.estimation.analysis import Analysis
from afbfcore.estimation.grain.figures import Grain
from afbfcore.estimation.periodic.pattern import Lines, Pattern
from afbfcore.estimation.uncertainty import Difference, normal_quantile
from afbfcore.model.angular import wrap
from afbfcore.quantities import OF_GRAIN, OF_GRAIN_SIZE, QUANTITIES, SIGNIFICANCE, about_figures

# The sentence looks at half a dozen figures, so each must be beyond its 99 % interval.
_Z, _SURE = normal_quantile(0.95), normal_quantile(0.99)

# Two photographs of one sheet differ by this much: in the log of a size or of a contrast, in
# skewness, in the log of a pitch, and in direction.
_SLIGHT, _SLIGHT_SKEW, _SLIGHT_PITCH, _SLIGHT_TURN = 0.08, 0.1, 0.02, np.radians(5)

# A pattern with a smaller share of the variance may be missed in the other sheet.
_FAINT = 0.03
# Under this share, some of a lattice's rows may be missed.
_WEAK = 0.2

# Pixels may be wider by this factor than the widest in which the finer grain was measured.
_BEYOND_BINNING = 1.1


@dataclass(frozen=True)
class GrainComparison(Tabled):
    """Two textures that level off, compared on the object. As text, it is its `sentence`.

    All but ``skewness`` are relative: 0.25 where the second's is a quarter more than the first's.
    If their pixels differ in size, both are taken as the coarser pixels would show them.
    """

    along: Difference
    """The change in the grain size along the fibres."""
    across: Difference
    """The change in the grain size across them."""
    contrast: Difference | None
    """Of the deviations if neither has a contrast, and None if only one has."""
    skewness: Difference
    pitch: Difference | None
    """None unless both have a pattern of one kind."""
    findings: tuple[str, ...]
    """What the second clearly has that the first has not, such as "a 30 % coarser grain"."""
    _is_partial: bool
    _cautions: tuple[Caution, ...] = field(default=(), repr=False, compare=False)

    def sentence(self, first: str = "the first", second: str = "the second") -> str:
        """How the two differ, by these names. It leaves out the figures that have a warning."""
        if self.findings:
            *others, last = self.findings
            listed = f"{', '.join(others)}{',' * (len(others) > 1)} and {last}" if others else last
            aside = " (figures with a warning aside)" if self._is_partial else ""
            return f"Compared with {first}, {second} has {listed}{aside}."
        figures = "grain size, contrast, skewness, orientation or pattern"
        if self._is_partial:
            figures = "the figures that have no warning"
        return f"There is no clear difference between {first} and {second} in {figures}."

    __str__ = sentence


class _Change(NamedTuple):
    value: float
    error: float

    def exceeds(self, slight: float) -> bool:
        return abs(self.value) > max(_SURE * self.error, slight)

    def difference(self, *, of_log: bool = True) -> Difference:
        ends = self.value + _Z * self.error * np.array([0, -1, 1])
        return Difference(*(np.expm1(ends) if of_log else ends).tolist())

    def by(self, more: str, less: str, times: str) -> str:
        """Of a log: "30 % coarser", or from twice on, "2.4 times as coarse"."""
        if self.value < np.log(2):
            return f"{abs(np.expm1(self.value)) * 100:.0f} % {more if self.value > 0 else less}"
        return f"{np.exp(self.value):.1f} times {times}"


def compare_grains(
    pair: tuple[Analysis, Analysis],
    turn: Difference,
    zoom: float,
    sign: int,
    doubts: Sequence[Caution],
) -> GrainComparison:
    """``zoom`` is the width of the second's pixels in the first's, and ``sign`` −1 mirrors it."""
    assert pair[0].grain and pair[1].grain
    first, second = pair[0].grain._in_wider_pixels(zoom), pair[1].grain._in_wider_pixels(1 / zoom)

    def change(figure: str, shift: float = 0.0) -> _Change:
        values = getattr(first, figure), getattr(second, figure)
        value = values[1] - values[0] if figure == "skewness" else np.log(values[1] / values[0])
        return _Change(value + shift, np.hypot(first._error(figure), second._error(figure)))

    def is_sound(column: str, but: str = "") -> bool:
        return not any(QUANTITIES[column].is_concerned(one) for one in doubts if one.code != but)

    along, across = (change(figure, np.log(zoom)) for figure in ("along", "across"))
    skewness, contrast = change("skewness"), None
    if (first.contrast is None) == (second.contrast is None):
        contrast = change("deviation" if first.contrast is None else "contrast")
    is_lit = any(one.fit.light is not None or one.fit.has_light_signature for one in pair)
    pitch = _pitch(pair[0].fit.pattern, pair[1].fit.pattern, zoom)
    parts = (
        # A lamp that is not allowed for hides a grain's shape, and hardly its size.
        (is_sound("grain_size_along", but="lamp"), _size(first, second, along, across)),
        (is_sound("grain_size_along"), _shape(first, second, along, across)),
        (is_sound("texture_contrast"), _contrast(contrast)),
        (is_sound("texture_skewness"), _spots(first, second, skewness, is_lit)),
        (is_sound("orientation_degrees"), _fibres(pair, turn)),
        (True, _patterns(pair[0].fit.pattern, pair[1].fit.pattern, pitch, zoom, sign)),
    )
    return GrainComparison(
        along.difference(),
        across.difference(),
        contrast and contrast.difference(),
        skewness.difference(of_log=False),
        pitch and pitch.difference(),
        tuple(phrase for holds, phrases in parts if holds for phrase in phrases),
        not all(holds for holds, _ in parts),
        about_figures(doubts, OF_GRAIN),
    )


def unlike(first: Analysis, second: Analysis, zoom: float) -> Iterator[Caution]:
    """Warnings that two grains were not seen alike."""
    assert first.grain and second.grain
    if (first.fit.light is None) != (second.fit.light is None):
        yield Caution(
            "A lamp is allowed for in only one of the two, so one grain size is a relief's and the "
            "other a picture's. Set the light for both.",
            "different-light",
            (*OF_GRAIN_SIZE, "orientation_degrees"),
        )
    finer = first.grain if zoom > 1 else second.grain
    if max(zoom, 1 / zoom) > _BEYOND_BINNING * 2 ** len(finer._when_binned):
        yield Caution(
            "The two pictures' pixels differ too much in size to allow for, and coarse pixels make "
            "a grain look larger and fainter. Resample the finer picture to match.",
            "different-pixels",
            OF_GRAIN,
        )


def _size(first: Grain, second: Grain, along: _Change, across: _Change) -> Iterator[str]:
    error = np.hypot(first._mean_size_error, second._mean_size_error)
    if (size := _Change((along.value + across.value) / 2, error)).exceeds(_SLIGHT):
        yield f"a grain {size.by('coarser', 'finer', 'as coarse')}"


def _shape(first: Grain, second: Grain, along: _Change, across: _Change) -> Iterator[str]:
    of_mean = first._mean_size_error**2 + second._mean_size_error**2
    variance = max(2 * (along.error**2 + across.error**2) - 4 * of_mean, of_mean)
    if (shape := _Change(along.value - across.value, variance**0.5)).exceeds(1.5 * _SLIGHT):
        yield "more drawn-out grains" if shape.value > 0 else "rounder grains"


def _contrast(change: _Change | None) -> Iterator[str]:
    if change and change.exceeds(_SLIGHT):
        yield f"{change.by('more', 'less', 'the')} contrast"


def _spots(first: Grain, second: Grain, change: _Change, is_lit: bool) -> Iterator[str]:
    if not change.exceeds(_SLIGHT_SKEW):
        return
    bright, dark = ("glints", "deep shadows") if is_lit else ("bright bumps", "dark pits")
    least, most = sorted([first.skewness, second.skewness])
    if min(-least, most) > _SLIGHT_SKEW:
        yield f"{bright} instead of {dark}" if change.value > 0 else f"{dark} instead of {bright}"
    else:
        are_bright = first.skewness + second.skewness > 0
        is_more = (change.value > 0) == are_bright
        yield f"{'more' if is_more else 'fewer'} {bright if are_bright else dark}"


def _fibres(pair: tuple[Analysis, Analysis], turn: Difference) -> Iterator[str]:
    have_fibres = all((one.fit.isotropy_p_value or 0) < SIGNIFICANCE for one in pair)
    if have_fibres and turn.high is not None:
        yield from _turned("fibres", _Change(turn.value, (turn.high - turn.value) / _Z))


def _turned(what: str, turn: _Change) -> Iterator[str]:
    if turn.exceeds(_SLIGHT_TURN):
        way = "counter-clockwise" if turn.value > 0 else "clockwise"
        yield f"{what} turned {abs(np.degrees(turn.value)):.0f}° {way}"


def _pitch(first: Pattern | None, second: Pattern | None, zoom: float) -> _Change | None:
    """A lattice's is that of its two widest rows: which are the strongest depends on the lamp."""
    if not (first and second and first.kind == second.kind):
        return None
    return _stretch(sorted(first.families)[-2:], sorted(second.families)[-2:], zoom)


def _stretch(first: Sequence[Lines], second: Sequence[Lines], zoom: float) -> _Change:
    logs = [np.mean([np.log(one.pitch) for one in lines]) for lines in (first, second)]
    errors = [np.mean([one.pitch_error / one.pitch for one in lines]) for lines in (first, second)]
    return _Change(logs[1] - logs[0] + np.log(zoom), np.hypot(errors[0], errors[1]))


def _patterns(
    first: Pattern | None, second: Pattern | None, pitch: _Change | None, zoom: float, sign: int
) -> Iterator[str]:
    names, wider = {"lines": "lines", "lattice": "a lattice"}, ("wider", "closer", "as wide")
    found = [one for one in (first, second) if one]
    if not any(one.share - _SURE * one.share_error > _FAINT for one in found):
        return
    if not (first and second):
        kind = found[0].kind
        yield f"a periodic pattern ({names[kind]})" if second else f"no {kind}"
        return
    may_be_one = max(first.share, second.share) < _WEAK and any(
        not _stretch([one], [other], zoom).exceeds(_SLIGHT_PITCH)
        for one in first.families
        for other in second.families
    )
    if pitch is None:
        if not may_be_one:
            yield f"{names[second.kind]} instead of {names[first.kind]}"
    else:
        if pitch.exceeds(_SLIGHT_PITCH) and not may_be_one:
            yield f"a pattern whose pitch is {pitch.by(*wider)}"
        one, other = first.families[0], second.families[0]
        if first.kind == "lines":
            turn = float(wrap(sign * other.direction - one.direction))
            error = np.hypot(one.direction_error, other.direction_error)
            yield from _turned("lines", _Change(turn, error))
        if first.chain_lines and second.chain_lines and first.chain_lines != one:
            chains = _stretch([first.chain_lines], [second.chain_lines], zoom)
            if chains.exceeds(_SLIGHT):
                yield f"chain lines spaced {chains.by(*wider)}"
