"""What Gabor and MFT synthesis both promise, for awkward samples and shapes."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import ndimage
from scipy.spatial import KDTree
from scipy.stats import wasserstein_distance
from skimage import data

from textonlab.synth.pixels import as_pixels
from textonlab.synth.registry import find_algorithm

pytestmark = pytest.mark.parametrize("name", ["gabor", "mft"])

GRAVEL = as_pixels(data.gravel()[:64, :64])


def run(name, sample, shape=(96, 96), seed=0):
    return find_algorithm(name).run(as_pixels(sample), shape, np.random.default_rng(seed))


def test_the_seed_decides_the_picture(name):
    assert run(name, GRAVEL).tobytes() == run(name, GRAVEL).tobytes()
    assert np.abs(run(name, GRAVEL) - run(name, GRAVEL, seed=1)).mean() > 0.05


@settings(max_examples=10)
@given(st.tuples(st.integers(32, 71), st.integers(32, 71)), st.tuples(st.integers(1, 99), st.integers(1, 99)))
def test_any_sample_gives_any_shape(name, sample_shape, shape):
    image = run(name, data.immunohistochemistry()[: sample_shape[0], : sample_shape[1]], shape)
    assert image.shape == (*shape, 3)
    assert np.isfinite(image).all()


def test_one_pixel(name):
    assert GRAVEL.min() <= run(name, GRAVEL, (1, 1)).item() <= GRAVEL.max()


def test_a_long_strip_is_textured_to_its_end(name):
    strip = run(name, GRAVEL, (1, 40_000))
    assert strip.shape == (1, 40_000, 1)
    assert strip[:, -2000:].std() == pytest.approx(GRAVEL.std(), rel=0.25)


@pytest.mark.parametrize("colour", [(0.0,), (1.0,), (0.3,), (0.9, 0.2, 0.4)])
def test_a_flat_sample_gives_its_own_colour(name, colour):
    assert np.abs(run(name, np.tile(colour, (33, 47, 1))) - colour).max() < 1e-4


@pytest.mark.parametrize("axis", [0, 1])
def test_stripes_keep_their_direction_and_period(name, axis):
    image = run(name, np.indices((64, 64))[axis] % 8 < 4, (128, 128))[..., 0]
    profile = image.mean(axis=1 - axis)
    assert np.abs(np.diff(image, axis=axis)).mean() > 5 * np.abs(np.diff(image, axis=1 - axis)).mean()
    assert np.abs(np.fft.rfft(profile - profile.mean())).argmax() == pytest.approx(128 / 8, abs=1)


@pytest.mark.parametrize("contrast", [1, 0.02])
def test_the_histogram_is_kept_at_any_contrast(name, contrast):
    sample = 0.4 + contrast * (GRAVEL - 0.4)
    assert wasserstein_distance(run(name, sample, (128, 128)).ravel(), sample.ravel()) < 0.03 * sample.std()


def test_a_lone_speck_stays_rare(name):
    sample = np.zeros((40, 40))
    sample[20, 20] = 1
    assert run(name, sample).mean() < 0.01


def test_tinted_grey_keeps_its_tint(name):
    image = run(name, GRAVEL * (1.0, 0.8, 0.5))
    assert np.abs(image - image[..., :1] * (1.0, 0.8, 0.5)).max() < 2e-3


def test_colours_on_a_curve_stay_near_it(name):
    level = ndimage.gaussian_filter(GRAVEL, (1, 1, 0))
    level = (level - level.min()) / np.ptp(level)
    sample = np.concatenate([level, level**3, np.sqrt(level)], axis=2)
    distances = KDTree(sample.reshape(-1, 3)).query(run(name, sample).reshape(-1, 3))[0]
    assert np.mean(distances > 0.1) < 0.03
