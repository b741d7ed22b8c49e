import numpy as np
import pytest
from scipy import ndimage
from scipy.spatial import KDTree

from tests.synth.model_samples import AWKWARD, gravel, seam_ratio
from textonlab.synth.portilla_simoncelli.edges import has_false_edges, periodic_component, without_false_edges

RAMP = np.linspace(0, 0.3, 128, dtype=np.float32)[:, None]


def test_the_periodic_component_keeps_the_laplacian_and_the_mean():
    sample = gravel(45, 60)
    periodic = periodic_component(sample)
    assert periodic.mean() == pytest.approx(sample.mean())
    assert ndimage.laplace(periodic, mode="wrap") == pytest.approx(ndimage.laplace(sample, mode="nearest"), abs=1e-5)


def test_the_periodic_component_has_no_seam():
    sample = gravel(128, 128) + RAMP
    assert seam_ratio(sample) > 10
    assert seam_ratio(periodic_component(sample)) < 1


def test_removing_the_edges_makes_no_new_colours():
    shade = gravel()
    sample = np.where(np.arange(64)[:, None] < 20, shade * [1, 0.6, 0], shade * [0, 0.4, 0.3]).astype(np.float32)
    colours = KDTree(sample.reshape(-1, 3))
    assert colours.query(periodic_component(sample))[0].max() > 0.15
    assert colours.query(without_false_edges(sample))[0].max() < 0.05


def test_uneven_light_makes_a_false_edge_either_way():
    sample = gravel(128, 128) + RAMP
    assert has_false_edges(sample)
    assert has_false_edges(sample.swapaxes(0, 1))
    assert not has_false_edges(gravel(256, 256))


@pytest.mark.parametrize("name", ["stripes", "checkerboard", "coloured stripes"])
def test_a_true_edge_that_falls_on_the_wrap_is_not_false(name):
    assert not has_false_edges(AWKWARD[name])
