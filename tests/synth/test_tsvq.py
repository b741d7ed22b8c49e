import numpy as np
import pytest
from scipy import ndimage

from tests.synth.patch_samples import gravel, grow
from textonlab.synth.neighbourhoods import smooth
from textonlab.synth.pixels import as_pixels
from textonlab.synth.tsvq.codebook import train

PAPER = {"average": True, "leaves": 1, "widening": 1, "variety": 0}


def descend(codebook, vector):
    node, depth = 0, 0
    while codebook.children[node]:
        node = codebook.children[node] + (vector @ codebook.normals[node] > codebook.thresholds[node])
        depth += 1
    return node, depth


@pytest.mark.parametrize("codewords", [16, 256, 1000])
def test_a_descent_of_logarithmic_depth_finds_each_training_vector(rng, codewords):
    vectors = rng.random((4000, 12), np.float32)
    codebook = train(vectors, vectors[:, :1], codewords)
    assert np.count_nonzero(codebook.children == 0) == codewords
    for vector in vectors[:200]:
        leaf, depth = descend(codebook, vector)
        assert depth <= np.log2(codewords) + 3
        assert (codebook.vectors[slice(*codebook.spans[leaf])] == vector).all(axis=1).any()


def test_averaged_codewords_recover_known_clusters(rng):
    centres = np.array([[0, 0], [0, 1], [4, 0], [4, 1]], np.float32)
    labels = rng.integers(4, size=2000)
    vectors = centres[labels] + rng.normal(0, 0.05, (2000, 2)).astype(np.float32)
    codebook = train(vectors, labels[:, None].astype(np.float32), 4).averaged()
    for label, centre in enumerate(centres):
        row = codebook.spans[descend(codebook, centre)[0], 0]
        assert codebook.vectors[row] == pytest.approx(centre, abs=0.01)
        assert codebook.colours[row] == label


def test_equal_vectors_make_a_single_leaf():
    assert len(train(np.full((500, 6), 0.3, np.float32), np.ones((500, 1), np.float32), 64).children) == 1


def test_the_pyramids_filter_is_the_binomial_one(rng):
    image = rng.random((20, 17, 3), np.float32)
    kernel = np.outer([1, 4, 6, 4, 1], [1, 4, 6, 4, 1])[..., None] / 256
    np.testing.assert_allclose(smooth(image), ndimage.convolve(image, kernel, mode="mirror"), atol=1e-6)


@pytest.mark.parametrize("options", [{}, PAPER])
def test_a_lattice_is_learnt(options):
    wave = np.sin(2 * np.pi * np.arange(64) / 12)
    image = grow("tsvq", as_pixels(0.5 + (wave[:, None] + wave) / 4), (96, 96), **options)[..., 0]
    power = abs(np.fft.fft2(image - image.mean())) ** 2
    cycles = np.hypot(*np.meshgrid(*[np.fft.fftfreq(96) * 96] * 2))
    assert power[abs(cycles - 96 / 12) <= 1.5].sum() > 0.8 * power.sum()
    assert image.std() == pytest.approx(0.25, rel=0.15)


def test_averaging_gives_no_more_colours_than_codewords():
    assert 4 < len(np.unique(grow("tsvq", gravel(64), (64, 64), codewords=16, average=True, leaves=4))) <= 16
