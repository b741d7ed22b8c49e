import numpy as np
import pytest

from textonlab.synth.principal_colours import PrincipalColours


def test_components_are_white_and_give_the_picture_back(rng):
    picture = (rng.random((20, 30, 3)) @ [[0.5, 0.4, 0.2], [0.2, 0.3, 0.1], [0.1, 0.1, 0.3]]).astype(np.float32)
    colours = PrincipalColours.of([picture])
    components = colours.split(picture)
    assert np.cov(components.reshape(3, -1), bias=True) == pytest.approx(np.eye(3), abs=1e-4)
    assert colours.join(components) == pytest.approx(picture, abs=1e-5)


def test_rounding_to_eight_bits_adds_no_component_to_a_tint(rng):
    tinted = np.rint(rng.random((40, 40, 1)) * [250, 180, 90]) / 255
    assert PrincipalColours.of([tinted.astype(np.float32)]).count == 1


def test_a_flat_picture_has_no_component():
    assert PrincipalColours.of([np.full((8, 8, 3), 0.3, np.float32)]).count == 0
