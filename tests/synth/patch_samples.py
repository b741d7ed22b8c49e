"""Samples with a known truth, and measures of a result, for the tests of the patch-based methods."""

import numpy as np
from skimage import data

from textonlab.synth.pixels import as_pixels
from textonlab.synth.registry import ALGORITHMS


def grow(name, sample, shape, seed=0, **options):
    algorithm = ALGORITHMS[name]
    return algorithm.run(sample, shape, np.random.default_rng(seed), algorithm.options(options))


def gravel(side_px):
    return as_pixels(data.gravel()[:side_px, :side_px])


def lattice(shape, period_px=8):
    """A repeated cell whose pixels all differ, so one pixel gives away the phase."""
    cell = np.random.default_rng(1).permutation(period_px**2).reshape(period_px, period_px) / period_px**2
    rows, columns = np.indices(shape) % period_px
    return as_pixels(cell[rows, columns])


def lattice_faults(image, period_px=8):
    """The share of pixels that differ from the one a period below or a period to the right."""
    corner = image[:-period_px, :-period_px]
    return np.mean((abs(corner - image[period_px:, :-period_px]) + abs(corner - image[:-period_px, period_px:])) > 1e-4)


def labelled(sample):
    """A grey sample in colour, with each pixel's row and column written faintly in its green and blue."""
    rows, columns = np.indices(sample.shape[:2])
    return as_pixels(np.dstack([sample[..., 0], rows * 1e-5, columns * 1e-5]))


def sources_of(image):
    """The row and column that each pixel was copied from, for an image grown from a labelled sample."""
    return np.rint(image[..., 1:] * 1e5).astype(int)


def coherence(image):
    """The share of pixels that continue the patch of the pixel to their left."""
    return np.mean((np.diff(sources_of(image), axis=1) == (0, 1)).all(axis=2))


def steps(image, axis):
    """The mean step across each line between rows (axis 0) or columns, over the typical one. The last is the wrap."""
    means = abs(np.roll(image, -1, axis) - image).mean(axis=(1 - axis, 2))
    return means / np.median(means)
