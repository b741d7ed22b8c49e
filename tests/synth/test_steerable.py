import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from textonlab.synth.steerable import Pyramid, to_image, to_spectrum


@given(st.integers(1, 70), st.integers(1, 70), st.integers(1, 5), st.integers(1, 6), st.booleans())
def test_reconstruction_is_perfect_at_any_shape(rows, columns, scales, orientations, analytic):
    image = np.random.default_rng(0).random((rows, columns), np.float32)
    pyramid = Pyramid((rows, columns), scales, orientations, analytic=analytic)
    assert pyramid.reconstruct(pyramid.decompose(image)) == pytest.approx(image, abs=1e-5)


def test_the_real_subbands_share_out_the_power(rng):
    image = rng.standard_normal((45, 64), np.float32)
    planes = Pyramid((45, 64), 3, 4).decompose(image).real_planes()
    assert [plane.shape for plane in planes] == [(45, 64)] * 5 + [(23, 32)] * 4 + [(12, 16)] * 4 + [(6, 8)]
    assert sum(np.mean(plane**2) for plane in planes) == pytest.approx(np.mean(image**2), rel=1e-5)


@pytest.mark.parametrize(("down", "across", "band"), [(0, 16, 0), (11, 11, 1), (16, 0, 2), (11, -11, 3)])
def test_a_grating_gives_a_steady_magnitude_in_its_own_band(down, across, band):
    y, x = np.mgrid[:128, :128]
    grating = np.cos(2 * np.pi * (down * y + across * x) / 128).astype(np.float32)
    magnitudes = np.abs(Pyramid((128, 128), 3, 4, analytic=True).decompose(grating).bands[1])
    # Four orientations of cos**3 have the gain sqrt(4/5) at their peak.
    assert magnitudes[band] == pytest.approx(np.sqrt(0.8), abs=0.005)
    assert magnitudes[(band + 2) % 4].max() < 1e-4


def test_turning_the_image_turns_the_bands(rng):
    image = rng.random((32, 32), np.float32)
    first, second = Pyramid((32, 32), 1, 2).decompose(image).bands[0]
    turned = Pyramid((32, 32), 1, 2).decompose(np.rot90(image).copy()).bands[0]
    assert np.rot90(second) == pytest.approx(turned[0], abs=1e-5)
    assert np.rot90(first) == pytest.approx(-turned[1], abs=1e-5)


@pytest.mark.parametrize("large", [(24, 40), (23, 39)])
def test_padding_and_cropping_a_spectrum_resample_a_wave(large):
    def wave(shape):
        y, x = np.mgrid[: shape[0], : shape[1]]
        return np.sin(2 * np.pi * (-3 * y / shape[0] + 5 * x / shape[1])).astype(np.float32)

    small = (12, 20)
    assert to_image(to_spectrum(wave(small)), large) == pytest.approx(wave(large), abs=1e-5)
    assert to_image(to_spectrum(wave(large), small), small) == pytest.approx(wave(small), abs=1e-5)
