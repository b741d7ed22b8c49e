import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.analysis.sizing.surfaces import grain, photograph
from textonlab.analysis.sizing.regions import Regions


@pytest.mark.parametrize("corner", [0, 190, 380])
@pytest.mark.parametrize("stain", [0.1, 0.5])
def test_the_crop_avoids_a_blemish(corner, stain):
    image = photograph("gravel")
    image[corner : corner + 130, corner : corner + 130] = stain
    assert np.mean(Regions.of(image).most_representative(150).cut(image) == np.float32(stain)) < 0.01


def test_the_crop_avoids_a_patch_that_differs_only_in_colour():
    image = np.repeat(grain(), 3, axis=2)
    image[:200, :200] += np.float32([0.2, -0.1, 0])
    crop = Regions.of(image).most_representative(100)
    assert max(crop.left, crop.top) >= 195


def test_the_crop_takes_the_middle_of_a_ramp_of_light():
    image = grain() * np.linspace(0.5, 1, 350, dtype=np.float32)[:, None]
    assert 80 < Regions.of(image).most_representative(80).left < 170


@given(st.integers(1, 700), st.integers(1, 700), st.floats(0, 1))
def test_the_crop_always_lies_within_the_picture(height, width, share):
    side = max(1, round(share * min(height, width)))
    image = np.random.default_rng(side).random((height, width, 1), dtype=np.float32)
    assert Regions.of(image).most_representative(side).cut(image).shape == (side, side, 1)


@pytest.mark.parametrize("name", ["gravel", "grass", "brick"])
def test_one_texture_passes_even_in_uneven_light(name):
    assert Regions.of(photograph(name) * np.linspace(0.6, 1, 512)[:, None]).is_one_texture()


def test_two_textures_or_a_scene_do_not():
    halves = np.hstack([photograph("gravel")[:, :256], photograph("brick")[:, 256:]])
    same_histogram = np.vstack([grain(350, 0.5)[:150], grain(350, 3)[150:]])
    assert not any(Regions.of(image).is_one_texture() for image in (halves, same_histogram, photograph("camera")))
