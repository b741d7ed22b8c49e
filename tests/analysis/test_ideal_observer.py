import math

import pytest

from textonlab.analysis.dependence.decay import Decay
from textonlab.analysis.ideal_observer import PUBLISHED_OBSERVERS, REFERENCE_SCREEN, perceptual_window, seen_as_texture

# Table I (alpha by Moran's I, alpha by mutual information, the walk's alpha and mu), and the windows worked out
# independently from it and Table II.
TEXTURES = {
    "a1": ((0.1215, 0.3515, 0.0394, 48.5249), (308.3, 297.5, 315.6)),
    "a3": ((0.0668, 0.1913, 0.0284, 85.1662), (523.0, 526.4, 505.0)),
    "b2": ((0.1291, 0.3458, 0.0388, 48.2233), (292.3, 302.1, 315.2)),
    "c1": ((0.2357, 0.6158, 0.0824, 25.4028), (172.5, 176.4, 172.2)),
    "c4": ((0.1112, 0.3087, 0.0449, 52.3728), (333.3, 335.9, 325.5)),
}


@pytest.mark.parametrize("name", TEXTURES)
def test_the_papers_tables_give_the_known_windows(name):
    (moran, mi, *walk), expected = TEXTURES[name]
    decays = [Decay("moran", moran, 1 / moran), Decay("mi", mi, 1 / mi), Decay("walk", *walk)]
    windows = [perceptual_window(decay, PUBLISHED_OBSERVERS[decay.measure]) for decay in decays]
    assert windows == pytest.approx(expected, abs=0.06)


@pytest.mark.parametrize("scale", [1, 3.5])
def test_three_in_four_see_a_texture_at_the_window_and_more_beyond_it(scale):
    decay, observer = Decay("moran", 0.1, 10).enlarged(scale), PUBLISHED_OBSERVERS["moran"]
    window_px = perceptual_window(decay, observer)
    below, at, above = seen_as_texture([window_px / 2, window_px, 2 * window_px], decay, observer)
    assert below < at == pytest.approx(0.75)
    assert at < above <= 1


def test_a_crop_cannot_fill_more_than_the_whole_view():
    assert REFERENCE_SCREEN.crop_px(1) == pytest.approx(150)
    assert REFERENCE_SCREEN.crop_px(40) == math.inf
