from itertools import combinations

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.lib.stride_tricks import sliding_window_view
from scipy.spatial.distance import cdist

from tests.synth.patch_samples import coherence, gravel, grow, labelled, lattice, lattice_faults, sources_of
from textonlab.synth import jump_map
from textonlab.synth.jump_map import Options, analyse, walk
from textonlab.synth.jump_map.orders import visiting_order
from textonlab.synth.pixels import as_pixels

ORDERS = ["hilbert", "serpentine", "scanline"]


def path_of(shape, order):
    return np.column_stack(np.divmod(visiting_order(shape, order), shape[1]))


@given(shape=st.tuples(st.integers(1, 70), st.integers(1, 70)))
def test_every_order_visits_each_pixel_once_and_two_move_only_to_a_neighbour(shape):
    for order in ORDERS:
        assert sorted(visiting_order(shape, order)) == list(range(shape[0] * shape[1]))
    for order in ("hilbert", "serpentine"):
        assert abs(np.diff(path_of(shape, order), axis=0)).max(initial=0) <= 1


@pytest.mark.parametrize("side", [2, 4, 8, 16])
def test_hilbert_order_fills_each_aligned_square_before_leaving_it(side):
    squares = (path_of((32, 32), "hilbert") // side).reshape(-1, side * side, 2)
    assert (squares == squares[:, :1]).all()


def test_jumps_are_apart_inside_the_margin_and_nearly_the_best():
    sample = gravel(48)
    found = analyse(sample, Options(levels=1))
    centres = np.moveaxis(np.indices((44, 44)), 0, -1).reshape(-1, 2) + 2
    landings = centres[:, None] + found.offsets.reshape(-1, 3, 2)
    assert (found.weights > 0).all()
    assert found.weights.sum(axis=2).max() == pytest.approx(1)
    assert (landings.min(), landings.max()) == (7, 40)
    for first, second in combinations([centres, *landings.swapaxes(0, 1)], 2):
        assert np.linalg.norm(first - second, axis=1).min() >= 5

    windows = sliding_window_view(sample[..., 0], (5, 5)).reshape(-1, 25)
    distances = cdist(windows, windows)
    chosen = np.take_along_axis(distances, (landings - 2) @ (44, 1), axis=1)
    eligible = (cdist(centres, centres) >= 5) & ((centres >= 7) & (centres <= 40)).all(axis=1)
    assert chosen.min(axis=1).mean() < 1.1 * distances.min(axis=1, where=eligible, initial=np.inf).mean()
    assert np.corrcoef(chosen.ravel(), found.weights.ravel())[0, 1] < -0.95


def test_every_place_in_a_smooth_ramp_has_a_jump():
    ramp = as_pixels(np.dstack([*np.indices((80, 80)) / 80, np.zeros((80, 80))]))
    assert analyse(ramp, Options()).weights.sum(axis=2).min() > 0


@pytest.mark.parametrize("order", ORDERS)
def test_jumps_keep_an_exact_lattice_in_phase(order):
    assert lattice_faults(grow("jump-map", lattice((64, 64)), (150, 150), order=order, run=20)) == 0


def test_a_large_sample_shares_jumps_between_pixels(rng):
    found = analyse(lattice((420, 450)), Options(levels=1))
    assert found.weights.shape[:2] == (208, 223)
    assert lattice_faults(walk(found, (600, 600), rng, Options(run=100))) == 0


def test_run_is_the_mean_distance_between_jumps(rng):
    sample = labelled(gravel(200))
    image = walk(analyse(sample, Options(edge_margin=0.05)), (1, 20_000), rng, Options(run=12, blend=0))
    assert 1 / (1 - coherence(image)) == pytest.approx(12, rel=0.25)


def test_the_walk_turns_back_before_the_edge():
    sources = sources_of(grow("jump-map", labelled(gravel(64)), (200, 200), blend=0, run=1e6))
    assert np.mean((sources == 0) | (sources == 63)) < 0.002


def test_blending_softens_seams_and_leaves_the_inside_of_patches():
    sharp, soft = (grow("jump-map", labelled(gravel(128)), (160, 160), blend=blend) for blend in (0, 2))
    seams = (np.diff(sources_of(sharp), axis=1) != (0, 1)).any(axis=2)
    assert abs(np.diff(soft, axis=1))[seams].mean() < 0.6 * abs(np.diff(sharp, axis=1))[seams].mean()
    assert np.mean(abs(sharp - soft)[..., 0] < 1e-6) > 0.5


def test_seeds_share_one_analysis_until_the_sample_or_its_options_change(monkeypatch):
    analysed = []
    monkeypatch.setattr(jump_map, "analyse", lambda *arguments: analysed.append(1) or analyse(*arguments))
    sample = gravel(37)
    grow("jump-map", sample, (40, 40), seed=1)
    reused = grow("jump-map", sample.copy(), (40, 40), seed=2, order="scanline")
    assert len(analysed) == 1
    fresh = walk(analyse(sample, Options()), (40, 40), np.random.default_rng(2), Options(order="scanline"))
    assert np.array_equal(reused, fresh)
    sample[0, 0] = 0
    grow("jump-map", sample, (40, 40))
    grow("jump-map", sample, (40, 40), jumps=2)
    assert len(analysed) == 3
