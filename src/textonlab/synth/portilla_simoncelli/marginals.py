"""Statistics of the pixels and of linear filters: moments, autocovariances and covariances."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from textonlab.synth.portilla_simoncelli import kernels, metrics
from textonlab.synth.portilla_simoncelli.lags import Values, multiplicity
from textonlab.synth.portilla_simoncelli.metrics import Metric, T
from textonlab.synth.portilla_simoncelli.scale import Scale
from textonlab.synth.steerable import Planes, Spectrum, to_image, to_spectrum


@dataclass(frozen=True)
class Gamut:
    """Directions in the space of components, and how far the sample's pixels reach along each."""

    directions: Planes
    least: Planes
    most: Planes

    @classmethod
    def of(cls, components: Planes, channel_axes: Planes) -> Self:
        """Along each component and, in colour, along red, green and blue."""
        directions = np.eye(len(components), dtype=np.float32)
        if len(components) > 1:
            directions = np.concatenate([directions, channel_axes[channel_axes.any(axis=1)]])
            if T['views']:
                import itertools
                extra=[v for v in itertools.product((0,1,-1),repeat=len(components)) if np.count_nonzero(v)>1 and v[np.flatnonzero(v)[0]]>0]
                directions = np.concatenate([directions, extra], dtype=np.float32)
            directions /= np.linalg.norm(directions, axis=1, keepdims=True)
        seen = np.tensordot(directions, components, 1)
        return cls(directions, seen.min(axis=(1, 2)), seen.max(axis=(1, 2)))


class PixelMoments:
    """The pixels' moments along each direction of the gamut, and how far they stray outside it."""

    def __init__(self, spectrum: Spectrum, scale: Scale, gamut: Gamut) -> None:
        self._scale, self._gamut = scale, gamut
        self._images = np.tensordot(gamut.directions, to_image(spectrum, scale.shape), 1)
        self.values = {
            "moments": kernels.central_moments(self._images),
            "overshoot": np.array([[kernels.overshoot(self._images, gamut.least, gamut.most)]]),
        }

    def gradient(self, pull: dict[str, Values]) -> Spectrum:
        gamut, overshoot = self._gamut, self.values["overshoot"].item()
        inwards = pull["overshoot"].item() / overshoot if overshoot else 0.0
        kernels.to_moment_gradient(self._images, pull["moments"], inwards, gamut.least, gamut.most)
        return to_spectrum(np.tensordot(gamut.directions.T, self._images, 1))

    def metrics(self) -> dict[str, Metric]:
        mobility = self._scale.mobility
        # Directions that outnumber the components overlap, and share the weight.
        share = self._gamut.directions.shape[1] / len(self._images)
        return {
            "moments": metrics.for_moments(self._images, mobility, self._scale.level, weight=T['pm'] * share),
            "overshoot": metrics.for_each_row(np.full((1, 1, 1), T['rng'] / mobility.mean())),
        }


class LowpassMoments:
    """The moments of a partial low-pass image: the reconstruction from one scale and all coarser ones."""

    def __init__(self, spectrum: Spectrum, scale: Scale) -> None:
        self._scale = scale
        self._images = to_image(spectrum * scale.partial_lowpass, scale.shape, overwrite=True)
        self.values = {"moments": kernels.central_moments(self._images)}

    def gradient(self, pull: dict[str, Values]) -> Spectrum:
        unbounded = np.zeros(len(self._images), np.float32)
        kernels.to_moment_gradient(self._images, pull["moments"], 0.0, unbounded, unbounded)
        return to_spectrum(self._images) * self._scale.partial_lowpass

    def metrics(self) -> dict[str, Metric]:
        mobility = self._scale.mobility * self._scale.partial_lowpass**2
        return {"moments": metrics.for_moments(self._images, mobility, self._scale.level, weight=T['lm'])}


class Autocovariance:
    """The autocovariance of each component through one filter."""

    def __init__(self, spectrum: Spectrum, scale: Scale, gain: Planes) -> None:
        self._scale, self._gain = scale, gain
        self._filtered = spectrum * gain
        self.values = {"autocovariance": scale.lags.autocovariance(kernels.power(self._filtered))}

    def gradient(self, pull: dict[str, Values]) -> Spectrum:
        self._filtered *= self._scale.lags.gain(pull["autocovariance"]) * self._gain
        return self._filtered

    def metrics(self) -> dict[str, Metric]:
        mobility = self._scale.mobility * self._gain**2
        metric = metrics.for_autocovariance(self._filtered, mobility, self._scale.lags, weight=T['la'], ridge=T['lar'])
        return {"autocovariance": metric}


class Covariance:
    """The covariance of every component through each of several filters."""

    def __init__(self, spectrum: Spectrum, scale: Scale, filters: Spectrum) -> None:
        self._scale, self._filters = scale, filters
        self._filtered = spectrum[:, None] * filters
        parts = self._filtered.view(np.float32)
        self._rows = parts.reshape(len(spectrum) * len(filters), -1)
        counted = (parts * multiplicity(scale.level).repeat(2)).reshape(self._rows.shape)
        self.values = {"covariance": (counted @ self._rows.T).astype(np.float64)}

    def gradient(self, pull: dict[str, Values]) -> Spectrum:
        mixed = np.dot(2 * pull["covariance"].astype(np.float32), self._rows).view(np.complex64)
        gradient = np.zeros_like(self._filtered[:, 0])
        for component, spectra in zip(gradient, mixed.reshape(self._filtered.shape), strict=True):
            kernels.add_filtered(component, spectra, self._filters)
        return gradient

    def metrics(self) -> dict[str, Metric]:
        power = kernels.power(self._filtered) + 1e-20
        mobility = self._scale.mobility * kernels.power(self._filters)
        typical = ((power * mobility).sum(axis=(2, 3)) / power.sum(axis=(2, 3))).ravel()
        return {"covariance": metrics.for_covariance(self.values["covariance"], typical, weight=T['cov'], ridge=T['covr'])}
