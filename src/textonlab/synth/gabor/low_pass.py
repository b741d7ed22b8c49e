"""The low-pass residual: five mean moduli of the frequencies below 1/64 (Sections 3.4 and 4.6)."""

import numpy as np
from numpy.typing import NDArray

from textonlab.synth.pixels import Shape

_CUTOFF = 1 / 64

# Fig. 6 draws its regions on the frequencies of a 256 px picture. These are their borders in cycles per pixel,
# so that the moduli mean the same for a picture of any size.
_AXIS_EDGE = 0.5 / 256
_OUTER_EDGE = 3.5 / 256


def is_low(side: int) -> NDArray[np.bool_]:
    """Which of a DFT's frequencies along one axis lie in the residual."""
    low: NDArray[np.bool_] = np.abs(np.fft.fftfreq(side)) < _CUTOFF
    return low


def _coverage(side: int) -> NDArray[np.float64]:
    """How much of the regions' negative, central and positive stretches (rows) each frequency of a DFT stands for."""
    borders = np.array([-_OUTER_EDGE, -_AXIS_EDGE, _AXIS_EDGE, _OUTER_EDGE])
    covered = np.clip((borders[:, None] - np.fft.fftfreq(side)) * side, -0.5, 0.5)
    coverage: NDArray[np.float64] = np.diff(covered, axis=0)
    return coverage


# For negative, central and positive v (rows) and u (columns).
_REGIONS = np.array([[3, 2, 4], [1, 0, 1], [4, 2, 3]])


def measure_low_pass(spectrum: NDArray[np.complexfloating], mean: float) -> NDArray[np.float64]:
    """The mean grey, then the mean modulus of an orthonormal DFT along u, along v, where uv > 0 and where uv < 0."""
    over_v, over_u = map(_coverage, spectrum.shape)
    sums = over_v @ np.abs(spectrum) @ over_u.T
    areas = np.outer(over_v.sum(axis=1), over_u.sum(axis=1))
    means = np.bincount(_REGIONS.ravel(), sums.ravel()) / np.bincount(_REGIONS.ravel(), areas.ravel())
    return np.append(mean, means[1:])


def low_pass_power(moduli: NDArray[np.float64], shape: Shape) -> NDArray[np.float64]:
    """The variance at each of the residual's frequencies. The mean is left to the histogram."""
    v, u = (np.digitize(np.fft.fftfreq(side)[is_low(side)], [-_AXIS_EDGE + 1e-12, _AXIS_EDGE]) for side in shape)
    power: NDArray[np.float64] = np.append(0, moduli[1:] ** 2 / (shape[0] * shape[1]))[_REGIONS[np.ix_(v, u)]]
    return power
