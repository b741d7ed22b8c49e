"""The low-pass residual: five mean moduli of the frequencies below 1/64 (Sections 3.4 and 4.6)."""

import numpy as np
from numpy.typing import NDArray

from textonlab.synth.pixels import Shape

# Half the step between frequencies in the paper's 256 px pictures. Fixing it makes the regions of Fig. 6, and so
# the moduli, the same for a picture of any size.
_ON_AXIS = 1 / 512
_CUTOFF = 1 / 64


def is_low(side: int) -> NDArray[np.bool_]:
    """Which of a DFT's frequencies along one axis lie in the residual."""
    return np.abs(np.fft.fftfreq(side)) < _CUTOFF


def _regions(shape: Shape) -> NDArray[np.intp]:
    """The residual's frequencies, numbered: 0 the centre, 1 along u, 2 along v, 3 where uv > 0, 4 where uv < 0."""
    v, u = (np.fft.fftfreq(side)[is_low(side)] for side in shape)
    regions = (np.abs(u) >= _ON_AXIS) + 2 * (np.abs(v[:, None]) >= _ON_AXIS)
    numbered: NDArray[np.intp] = regions + ((regions == 3) & (np.outer(v, u) < 0))
    return numbered


def measure_low_pass(spectrum: NDArray[np.complexfloating], mean: float) -> NDArray[np.float64]:
    """The mean grey, then the mean modulus in each region of an orthonormal DFT; 0 where a region is empty."""
    height, width = spectrum.shape
    regions = _regions((height, width)).ravel()
    moduli = np.abs(spectrum[np.ix_(is_low(height), is_low(width))]).ravel()
    means = np.bincount(regions, moduli, 5) / np.maximum(np.bincount(regions, minlength=5), 1)
    return np.append(mean, means[1:])


def low_pass_power(moduli: NDArray[np.float64], shape: Shape) -> NDArray[np.float64]:
    """The variance at each of the residual's frequencies. The mean is left to the histogram."""
    return np.append(0, moduli[1:] ** 2 / (shape[0] * shape[1]))[_regions(shape)]
