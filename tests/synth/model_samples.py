"""Samples and measures that the tests of both pyramid methods use."""

import numpy as np
from skimage import data

from textonlab.synth.pixels import as_pixels

_Y, _X = np.mgrid[:48, :48]

AWKWARD = {
    "stripes": as_pixels(_X // 4 % 2 * 0.6 + 0.2),
    "fine stripes": as_pixels(_Y % 2 * 1.0),
    "checkerboard": as_pixels((_X // 6 + _Y // 6) % 2 * 1.0),
    "fine checkerboard": as_pixels((_X + _Y) % 2 * 1.0),
    "coloured stripes": as_pixels(np.eye(3)[_X // 4 % 3]),
    "one dot": as_pixels((_X == 9) & (_Y == 20)),
    "no blue": as_pixels(np.random.default_rng(0).random((48, 48, 3)) * [1, 1, 0]),
}


def gravel(rows=64, columns=64):
    return as_pixels(data.gravel()[:rows, :columns])


def stained_tissue(side=64):
    return as_pixels(data.immunohistochemistry()[:side, :side])


def seam_ratio(image):
    """The squared step across the wrap over that between other neighbours, in the worse direction."""
    turned = (image, image.swapaxes(0, 1))
    return max(np.mean((one[0] - one[-1]) ** 2) / np.mean(np.diff(one, axis=0) ** 2) for one in turned)
