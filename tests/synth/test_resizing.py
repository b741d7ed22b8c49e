import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from textonlab.errors import InputError
from textonlab.synth.resizing import as_colour, centre_square, resize


def lanczos_weights(old, new):
    centres = (np.arange(new) + 0.5) * old / new
    distance = (np.arange(old) + 0.5 - centres[:, None]) / max(old / new, 1)
    weights = np.sinc(distance) * np.sinc(distance / 3) * (np.abs(distance) < 3)
    return weights / weights.sum(axis=1, keepdims=True)


@pytest.mark.parametrize("shape", [(7, 11), (45, 64), (30, 40), (1, 90)])
@pytest.mark.parametrize("channels", [1, 3])
def test_resize_matches_the_lanczos_sum(rng, shape, channels):
    pixels = rng.random((30, 40, channels), np.float32)
    rows, columns = lanczos_weights(30, shape[0]), lanczos_weights(40, shape[1])
    expected = np.einsum("ai,bj,ijc->abc", rows, columns, pixels, optimize=True)
    assert_allclose(resize(pixels, shape), expected.clip(0, 1), atol=1e-5)


def test_stripes_too_fine_for_the_output_do_not_alias():
    stripes = np.tile(np.float32([0, 1]), (8, 300))[..., None]
    assert_allclose(resize(stripes, (8, 149))[:, 3:-3], 0.5, atol=0.01)


def test_an_output_past_the_limit_is_refused():
    with pytest.raises(InputError, match="past the limit"):
        resize(np.zeros((2, 2, 1), np.float32), (100_000, 100_000))


def test_centre_square_cuts_both_ends_of_the_longer_side(rng):
    wide = rng.random((4, 10, 3), np.float32)
    assert_array_equal(centre_square(wide), wide[:, 3:7])
    assert_array_equal(centre_square(wide.swapaxes(0, 1)), wide[:, 3:7].swapaxes(0, 1))


def test_as_colour_repeats_grey_and_keeps_colour(rng):
    grey = rng.random((4, 5, 1), np.float32)
    assert_array_equal(as_colour(as_colour(grey)), np.dstack([grey] * 3))
