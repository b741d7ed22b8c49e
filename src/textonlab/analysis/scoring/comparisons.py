"""Each algorithm against each other, paired by texture. The windows cancel, so this holds for every measure."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import combinations
from typing import Literal

import numpy as np
from scipy.optimize import brentq
from scipy.special import bdtr, stdtrit

from textonlab.analysis.scoring.censored import ABOVE, EXACT, SAME, Normal, Sample
from textonlab.analysis.scoring.scores import interval
from textonlab.analysis.scoring.thresholds import SharedError, Thresholds

SMALLEST_P = 1e-16


@dataclass(frozen=True, kw_only=True)
class Comparison:
    """`ratio` is the first algorithm's threshold over the second's on the same texture: below 1, the first is better.

    `low` and `high` bound its 95% interval, which is not corrected for the number of pairs; `p_holm` is. Where no
    texture was measured for both there is no ratio, and the test is a sign test. `n` counts the textures that say
    something of the ratio, and `n_first_better` and `n_second_better` those on which the winner is known.
    """

    first: str
    second: str
    ratio: float | None = None
    low: float | None = None
    high: float | None = None
    n: int
    n_censored: int
    n_first_better: int
    n_second_better: int
    test: Literal["censored_t", "sign"] = "sign"
    p_value: float | None = None
    p_holm: float | None = None


def compare_all(algorithms: Sequence[Thresholds]) -> tuple[Comparison, ...]:
    """Every pair, in the order given, with Holm's correction over those that could be tested."""
    pairs = [_compare(first, second) for first, second in combinations(algorithms, 2)]
    tested = sorted((pair.p_value, index) for index, pair in enumerate(pairs) if pair.p_value is not None)
    corrected = 0.0
    for rank, (p_value, index) in enumerate(tested):
        corrected = min(1.0, max(corrected, p_value * (len(tested) - rank)))
        pairs[index] = replace(pairs[index], p_holm=corrected)
    return tuple(pairs)


def _compare(first: Thresholds, second: Thresholds) -> Comparison:
    sample = _differences(first, second)
    signs = np.sign(np.where(np.abs(sample.values) < SAME, sample.sides, sample.misses(0)))
    wins, losses = int(np.count_nonzero(signs < 0)), int(np.count_nonzero(signs > 0))
    result = Comparison(
        first=first.algorithm,
        second=second.algorithm,
        n=len(sample),
        n_censored=len(sample) - len(sample.exact),
        n_first_better=wins,
        n_second_better=losses,
        p_value=min(1.0, 2 * float(bdtr(min(wins, losses), wins + losses, 0.5))) if len(sample) > 1 else None,
    )
    if not len(sample.exact):
        return result
    normal = Normal.fit(sample)
    contrast = None if first.influence is None or second.influence is None else first.influence - second.influence
    shared = SharedError.of(contrast, first.measured & second.measured)
    low, high = interval(normal, shared)
    result = replace(result, ratio=math.exp(normal.mean), low=low, high=high)
    return replace(result, test="censored_t", p_value=_p_value(normal, shared)) if normal.sd else result


def _differences(first: Thresholds, second: Thresholds) -> Sample:
    """A difference with one bound in it is a bound. Two bounds on the same side say nothing."""
    values = first.ln_px - second.ln_px
    informative = np.isfinite(values) & ((first.sides != second.sides) | (first.sides == EXACT))
    return Sample(values, (first.sides - second.sides).clip(-ABOVE, ABOVE)).where(informative)


def _p_value(normal: Normal, shared: SharedError) -> float:
    """The level at which the interval would just reach a ratio of 1."""
    t = normal.t(0)
    if t < SAME:
        return 1.0

    def overshoot(ln_alpha: float) -> float:
        alpha = math.exp(ln_alpha)
        over_textures = stdtrit(normal.sample.degrees_of_freedom, alpha / 2) * normal.mean / t
        return math.hypot(over_textures, shared.half_width(alpha)) - abs(normal.mean)

    floor = math.log(SMALLEST_P)
    return SMALLEST_P if overshoot(floor) <= 0 else math.exp(brentq(overshoot, floor, 0))
