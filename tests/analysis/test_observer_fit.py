import numpy as np
import pytest

from textonlab.analysis.dependence.decay import Decay
from textonlab.analysis.observer_fit import UndeterminedError, refit_observer
from textonlab.errors import InputError

TRUTH = (18.0, 0.35, 0.75)
CROPS_PX = np.array([100, 175, 250, 325, 400, 500, 600])
TABLE_I = (0.1215, 0.0849, 0.0668, 0.0510, 0.1852, 0.1291, 0.0972, 0.0752, 0.2357, 0.1720, 0.1388, 0.1112)


def decays(rates=TABLE_I):
    return {f"t{i}": Decay("moran", rate, 1 / rate) for i, rate in enumerate(rates)}


def answers(textures, n_total, rng=None, truth=TRUTH):
    """Eqs. 12 and 13 written out afresh. With no generator, the counts are the expected ones."""
    k1, k2, c = truth
    ratios = np.arctan(CROPS_PX * 36 / (2 * 1280 * 50)) / np.arctan(150 * 36 / (2 * 1280 * 50))
    rows = []
    for name, decay in textures.items():
        shares = 1 / (1 + np.exp(-k1 * decay.theta1 * (ratios - k2 * decay.theta2**c)))
        n_yes = rng.binomial(n_total, shares) if rng else np.rint(n_total * shares).astype(int)
        rows += [(name, crop_px, yes, n_total) for crop_px, yes in zip(CROPS_PX, n_yes, strict=True)]
    return rows


def constants(holder):
    return np.array([holder.k1, holder.k2, holder.c])


@pytest.mark.parametrize("truth", [TRUTH, (60.0, 0.12, 1.1), (6.0, 0.9, 0.4)])
def test_known_constants_are_recovered_from_exact_shares(truth):
    fit = refit_observer(answers(decays(), 10**6, truth=truth), decays())
    assert constants(fit.observer) == pytest.approx(truth, rel=1e-3)
    assert fit.observer.theta2_range == pytest.approx((1 / 0.2357, 1 / 0.0510))
    assert fit.warnings == ()


def test_standard_errors_match_the_scatter_of_repeated_studies(rng):
    fits = [refit_observer(answers(decays(), 25, rng), decays()) for _ in range(60)]
    estimates = np.array([constants(fit.observer) for fit in fits])
    assert estimates.mean(axis=0) == pytest.approx(TRUTH, rel=0.05)
    errors = np.mean([constants(fit.standard_errors) for fit in fits], axis=0)
    assert errors == pytest.approx(estimates.std(axis=0), rel=0.3)
    assert np.mean([fit.equivalent_share for fit in fits]) > 0.94


def test_a_texture_that_people_see_otherwise_stands_out(rng):
    seen = decays() | {"t0": Decay("moran", 0.04, 25)}
    fit = refit_observer(answers(seen, 200, rng), decays())
    odd = max(fit.textures, key=lambda texture: texture.rms_error)
    assert (odd.texture, odd.p_value < 0.05) == ("t0", True)
    assert odd.held_out_window_px < odd.window_px


def test_photographs_measured_at_a_smaller_scale_give_the_same_constants():
    doubled = [(name, 2 * crop_px, *counts) for name, crop_px, *counts in answers(decays(), 10**6)]
    fit = refit_observer(doubled, {name: decay.enlarged(2) for name, decay in decays().items()})
    assert constants(fit.observer) == pytest.approx(TRUTH, rel=1e-3)


def test_few_textures_are_flagged(rng):
    textures = decays([0.06, 0.1, 0.2])
    assert "only 3 textures" in refit_observer(answers(textures, 50, rng), textures).warnings[0]


@pytest.mark.parametrize(
    ("rates", "cause"),
    [([], "there are 0"), ([0.1, 0.2], "at least 3"), ([0.1, 0.11, 0.12, 0.13], "too alike"), ([2, 3, 4], "change")],
)
def test_constants_that_the_textures_cannot_determine_are_refused(rates, cause):
    with pytest.raises(UndeterminedError, match=cause):
        refit_observer(answers(decays(rates), 100), decays(rates))


def test_answers_given_the_wrong_way_round_are_refused():
    reversed_keys = [(name, crop_px, total - yes, total) for name, crop_px, yes, total in answers(decays(), 100)]
    with pytest.raises(UndeterminedError, match="do not follow"):
        refit_observer(reversed_keys, decays())


@pytest.mark.parametrize(("row", "cause"), [(("other", 100, 1, 2), "no decay"), (("t0", 100, 3, 2), "3 of 2")])
def test_impossible_rows_are_named(row, cause):
    with pytest.raises(InputError, match=cause):
        refit_observer([row], decays())
