import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.stats import weibull_min

from textonlab.analysis.weibull import probability


@given(st.floats(1e-3, 1e3), st.floats(0.3, 20), st.floats(0, 0.5), st.floats(0, 0.1), st.floats(0.55, 0.85))
def test_the_whole_curve_crosses_the_criterion_at_the_threshold(threshold, shape, guess, lapse, criterion):
    assert probability(threshold, threshold, shape, guess, lapse, criterion) == pytest.approx(criterion)


def test_without_guesses_or_lapses_it_is_the_weibull_distribution():
    weibull = weibull_min(2.5, scale=120)
    levels = np.linspace(0, 400, 9)
    assert probability(levels, weibull.ppf(0.75), 2.5, 0, 0) == pytest.approx(weibull.cdf(levels))


def test_it_runs_from_the_guess_rate_to_one_less_the_lapse_rate_and_broadcasts():
    ends = probability([[0], [1e300]], [10, 20], 8, [0.02, 0.5], 0.03)
    assert ends == pytest.approx(np.array([[0.02, 0.5], [0.97, 0.97]]))
