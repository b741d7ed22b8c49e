"""Allowing for observers who each give several answers, by the infinitesimal jackknife over observers."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.special import ndtri, stdtrit

from textonlab.analysis.psychometric.counts import Counts, Floats
from textonlab.analysis.psychometric.estimate import Estimate

# Two observers who disagree can put the population's threshold almost anywhere. This keeps the interval finite.
WIDEST_LN = math.log(1000)


@dataclass(frozen=True)
class Influence:
    """How far each observer's answers moved ln(threshold), and the variance to expect were all answers independent."""

    observers: NDArray[np.intp]
    shifts: Floats
    independent_variance: float

    @classmethod
    def of(cls, found: Estimate, pooled: Counts, rows: Counts, observer: NDArray[np.intp]) -> "Influence":
        """`pooled` is what `found` was fitted to, and `rows` the same answers with an observer for each."""
        pull = found.pull()[np.searchsorted(pooled.level, rows.level)]
        p = found.curve(rows.level)
        observers, index = np.unique(observer, return_inverse=True)
        shifts = np.bincount(index, pull * (rows.n_yes - rows.n_total * p))
        trials = np.bincount(index, rows.n_total)
        squared_residuals = rows.n_yes * (1 - p) ** 2 + (rows.n_total - rows.n_yes) * p**2
        return cls(observers, shifts - shifts.sum() * trials / trials.sum(), float(pull**2 @ squared_residuals))

    def widen(self, found: Estimate) -> tuple[float, float]:
        """The 95% interval, with what the observers' differences add to each side in quadrature."""
        n = len(self.observers)
        if n < 2:
            return found.low, found.high
        between = stdtrit(n - 1, 0.975) ** 2 * (self.shifts @ self.shifts) * n / (n - 1)
        extra = min(WIDEST_LN, math.sqrt(max(0.0, between - ndtri(0.975) ** 2 * self.independent_variance)))
        down, up = (math.hypot(math.log(end / found.threshold), extra) for end in (found.low, found.high))
        return found.threshold * math.exp(-down), found.threshold * math.exp(up)
