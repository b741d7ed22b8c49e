import numpy as np
import pytest
from scipy.signal.windows import dpss

from textonlab.synth.mft.affine import LocalSpectra, candidate_maps, match_blocks
from textonlab.synth.mft.centroids import find_centroids
from textonlab.synth.mft.transform import cosine_window, local_spectra, prolate_window
from textonlab.synth.mft.warp import Prototype

PAIR = np.array([[0.02, 0.13], [0.11, 0.03]])


def waves(frequencies, side=64, shift=(0, 0), harmonic=0.0):
    """A block with a wave for each column of `frequencies`. A harmonic makes it unlike its mirror images."""
    position = np.moveaxis(np.indices((side, side)), 0, -1) - (side - 1) / 2 - shift
    phases = 2 * np.pi * position @ frequencies
    return ((np.sin(phases) + harmonic * np.sin(2 * phases)) @ [0.25, 0.18][: phases.shape[2]]).astype(np.float32)


def turn(degrees):
    cosine, sine = np.cos(np.radians(degrees)), np.sin(np.radians(degrees))
    return np.array([[cosine, -sine], [sine, cosine]])


def centroids(block):
    return find_centroids(local_spectra(block[None], prolate_window(len(block))))


@pytest.mark.parametrize("side", [8, 20, 128])
def test_the_window_is_slepians(side):
    sequence = dpss(side, 2) / dpss(side, 2).max()
    assert prolate_window(side) == pytest.approx(np.outer(sequence, sequence), abs=1e-6)


def test_overlapping_cosine_windows_sum_to_one():
    assert cosine_window(12).reshape(2, 6, 2, 6).sum(axis=(0, 2)) == pytest.approx(1)


@pytest.mark.parametrize("degrees", range(0, 180, 15))
def test_centroids_find_two_waves_at_any_angle(degrees):
    truth = turn(degrees) @ PAIR
    found = centroids(waves(truth))
    assert not found.one_feature[0]
    for wave in truth.T:
        assert np.linalg.norm(np.vstack([found.pairs[0].T, -found.pairs[0].T]) - wave, axis=1).min() < 0.002


@pytest.mark.parametrize("degrees", range(0, 180, 15))
def test_one_wave_is_one_feature_at_any_angle(degrees):
    wave = turn(degrees) @ PAIR[:, :1]
    found = centroids(waves(wave))
    assert found.one_feature[0]
    assert np.abs(found.pairs[0].T @ wave[:, 0]) / np.sum(wave**2) == pytest.approx([1, 0], abs=0.02)


def test_the_eight_candidates_are_every_signed_pairing():
    other = 1.2 * turn(20) @ PAIR
    pairings = np.linalg.inv(other) @ candidate_maps(PAIR, other[None])[0] @ PAIR
    assert pairings == pytest.approx(np.rint(pairings), abs=1e-9)
    assert np.abs(pairings).sum(axis=1) == pytest.approx(1)
    assert len(np.unique(np.rint(pairings).astype(int), axis=0)) == 8


def test_a_warped_wave_has_the_mapped_frequency_and_the_shift():
    matrix, shift = np.array([[0.9, 0.4], [-0.2, 1.1]]), np.array([2.5, -1.25])
    warped = Prototype(waves(PAIR)[..., None]).warp(matrix[None], 24, shift[None])
    assert warped[0, ..., 0] == pytest.approx(waves(matrix @ PAIR, 24, shift), abs=0.01)


@pytest.mark.parametrize("degrees", [10, 75, 160, 250])
@pytest.mark.parametrize("stretch", [[[0.8, 0], [0, 0.8]], [[1.2, 0.2], [0, 0.9]], [[1, 0], [0, -1]]])
def test_a_known_map_and_shift_are_recovered(degrees, stretch):
    truth, shift = turn(degrees) @ stretch, (1.5, -2.0)
    target = waves(truth @ PAIR, shift=shift, harmonic=0.3)
    found = match_blocks(waves(PAIR, harmonic=0.3), LocalSpectra.of(target[None]))
    assert found.maps[0] == pytest.approx(truth, abs=0.02)
    assert found.correlations[0] > 0.95
    # Any shift by whole periods of both waves is as good.
    periods = (found.shifts[0] - shift) @ truth @ PAIR
    assert periods == pytest.approx(np.rint(periods), abs=0.04)
