from itertools import product

import numpy as np
import pytest
from numpy.lib.stride_tricks import sliding_window_view

from tests.synth.patch_samples import gravel, grow, labelled, lattice, lattice_faults, sources_of
from textonlab.synth.copying import copied_share
from textonlab.synth.quilting.cuts import Overlaps, least_cut, new_pixels
from textonlab.synth.quilting.search import OverlapErrors


def test_the_cut_is_the_cheapest_of_all_connected_paths(rng):
    paths = [path for path in product(range(4), repeat=6) if abs(np.diff(path)).max() <= 1]
    for errors in rng.random((5, 6, 4), np.float32):
        assert tuple(least_cut(errors)) == min(paths, key=lambda path: errors[range(6), path].sum())


def test_each_overlap_is_cut_where_old_and_new_agree():
    old, block = np.zeros((12, 12, 1), np.float32), np.ones((12, 12, 1), np.float32)
    block[[1, 9]] = block[:, [2, 10]] = 0
    expected = np.zeros_like(old)
    expected[2:9, 3:10] = 1
    assert np.array_equal(np.where(new_pixels(old, block, Overlaps(4, 4, 4, 4))[..., None], block, old), expected)


def test_fft_errors_match_direct_sums(rng):
    image, template = rng.random((23, 31, 3), np.float32), rng.random((7, 9, 3), np.float32)
    errors_of = OverlapErrors(image)
    squares = np.square(sliding_window_view(image, template.shape)[:, :, 0] - template).sum(axis=-1)
    for mask in rng.integers(0, 2, (2, 7, 9)).astype(np.float32):
        np.testing.assert_allclose(errors_of(template, mask), (squares * mask).sum(axis=(2, 3)) / mask.sum(), atol=1e-5)


@pytest.mark.parametrize(
    ("sample_shape", "side_px", "options"),
    [((48, 48), 150, {}), ((500, 520), 500, {}), ((450, 900), 40, {"block": 12})],
    ids=["full size", "reduced", "by regions"],
)
def test_an_exact_lattice_is_continued_without_a_fault(sample_shape, side_px, options):
    assert lattice_faults(grow("quilting", lattice(sample_shape), (side_px, side_px), **options)) == 0


def test_a_tiling_lattice_keeps_its_phase_across_the_wrap():
    assert lattice_faults(np.tile(grow("quilting", lattice((48, 48)), (80, 104), tile=True), (2, 2, 1))) == 0


def test_the_best_match_is_not_allowed_to_rebuild_the_sample():
    sample = gravel(200)
    assert copied_share(grow("quilting", sample, (120, 120), block=30, tolerance=0, variety=0), sample) < 0.1


def test_variety_spreads_the_blocks_over_the_sample():
    def spread_of_use(variety):
        sources = sources_of(grow("quilting", labelled(gravel(96)), (300, 300), block=16, variety=variety))
        return np.bincount(((sources // 16) @ (6, 1)).ravel(), minlength=36).std()

    assert spread_of_use(2) < 0.7 * spread_of_use(0)
