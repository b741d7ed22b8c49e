import numpy as np
import pytest

from textonlab.synth.ranks import impose_quantiles


def test_agrees_with_sorting(rng):
    plane = rng.standard_normal((300, 211), dtype=np.float32)
    by_sorting = (plane.argsort(axis=None).argsort().reshape(plane.shape) + 0.5) / plane.size
    assert impose_quantiles(plane, np.array([0.0, 1.0]), np.array([2.0, 3.0])) == pytest.approx(
        2 + by_sorting, abs=1e-3
    )


def test_a_flat_plane_takes_the_median():
    matched = impose_quantiles(np.ones((3, 4), np.float32), np.array([0, 0.5, 1]), np.array([0, 0.25, 1]))
    assert (matched == 0.25).all()
