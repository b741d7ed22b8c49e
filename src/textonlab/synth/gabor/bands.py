"""The 16 bands of noise whose sum shows the measured energies and bandwidths (Sections 4.2, 4.3 and 7)."""

import numpy as np
from scipy.optimize import nnls

from textonlab.synth.gabor.channels import (
    CENTRES,
    DEMODULATION_GAIN,
    FILTER_WIDTHS,
    Array,
    Lobes,
    equivalent_bandwidths,
)
from textonlab.synth.gabor.low_pass import is_low, low_pass_power
from textonlab.synth.pixels import Shape

# In filter widths. A band that is any broader mostly feeds other channels.
_BROADEST_BAND = 1.5

_BANDWIDTH_STEPS = 3
_STEP_DAMPING = 0.7
_LARGEST_CORRECTION = 1.5


def band_widths(bandwidths: Array) -> Array:
    """The widths b of bands that show the equivalent bandwidths S through filters of width a (Eqs. 41-42).

    A product of Gaussians adds the reciprocals of their squared widths: 1/b^2 = 1/(2 S^2) - 1/a^2.
    """
    reciprocal = 1 / (2 * bandwidths**2) - 1 / FILTER_WIDTHS**2
    widths: Array = np.maximum(reciprocal, (_BROADEST_BAND * FILTER_WIDTHS) ** -2) ** -0.5
    return widths


class Bands:
    """The bands' spectra in a picture of `shape`, without the frequencies that the low-pass residual replaces."""

    def __init__(self, widths: Array, shape: Shape) -> None:
        # A band narrower than the step between frequencies could fall between two of them.
        widths = np.maximum(widths, 1 / np.array(shape[::-1]))
        whole = Lobes.gaussian(shape, np.vstack([CENTRES, -CENTRES]), np.vstack([widths, widths]))
        u, v = (profiles / profiles.sum(axis=1, keepdims=True) for profiles in (whole.u, whole.v))
        # Four lobes make a band: itself and its mirror image, less the part of each that is in the residual.
        self._lobes = Lobes(np.vstack([u, u * is_low(shape[1])]), np.vstack([v, -v * is_low(shape[0])]))
        self._band_of_lobe = np.tile(np.eye(len(CENTRES)), (4, 1))

    def overlap(self, filters: Lobes) -> Array:
        """R of Eq. 54: the energy that each band (a column) of unit weight puts into each channel (a row)."""
        by_lobe = (filters.u @ self._lobes.u.T) * (filters.v @ self._lobes.v.T)
        return DEMODULATION_GAIN * by_lobe @ self._band_of_lobe

    def bandwidths(self, weights: Array, filters: Lobes) -> Array:
        """The equivalent bandwidths that the weighted sum shows through the filters."""
        u, v, by_lobe = self._lobes.u, self._lobes.v, self._band_of_lobe @ weights
        return equivalent_bandwidths(
            filters.u * ((filters.v @ v.T * by_lobe) @ u), filters.v * ((filters.u @ u.T * by_lobe) @ v)
        )

    def power(self, weights: Array) -> Array:
        """The half of the weighted sum's spectrum that a real FFT keeps."""
        u, v = self._lobes.u, self._lobes.v
        power: Array = (v.T * (self._band_of_lobe @ weights)) @ u[:, : u.shape[1] // 2 + 1]
        return np.maximum(power, 0, out=power)


def solve_weights(overlap: Array, energies: Array) -> Array:
    """Eq. 57, kept from going negative. Errors are taken relative to amplitude, so that weak channels count too."""
    if not (largest := energies.max()):
        return energies
    amplitudes = np.sqrt(energies / largest + 1e-9)
    weights: Array = nnls(overlap / amplitudes[:, None], energies / largest / amplitudes, maxiter=1000)[0] * largest
    return weights


def model_power(energies: Array, bandwidths: Array, low_pass: Array, shape: Shape) -> Array:
    """The variance at each frequency of a real FFT of `shape`, in a picture that has these parameters."""
    filters = Lobes.filters(shape)
    rows, columns = is_low(shape[0]), is_low(shape[1])
    residual = low_pass_power(low_pass, shape)
    from_residual = DEMODULATION_GAIN * ((filters.v[:, rows] @ residual) * filters.u[:, columns]).sum(axis=1)
    wanted = np.maximum(energies - from_residual, 0)

    def fit(aims: Array) -> tuple[Bands, Array]:
        bands = Bands(band_widths(aims), shape)
        return bands, solve_weights(bands.overlap(filters), wanted)

    # Neighbouring bands change a channel's bandwidths as well as its energy, so aim off by the error that they make.
    correction = np.ones_like(bandwidths)
    bands, weights = fit(bandwidths)
    for _ in range(_BANDWIDTH_STEPS):
        correction *= (bandwidths / bands.bandwidths(weights, filters)) ** _STEP_DAMPING
        correction = np.clip(correction, 1 / _LARGEST_CORRECTION, _LARGEST_CORRECTION)
        bands, weights = fit(bandwidths * correction)

    power = bands.power(weights)
    non_negative = (residual.shape[1] + 1) // 2
    power[rows, :non_negative] = residual[:, :non_negative]
    return power
