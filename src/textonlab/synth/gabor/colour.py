"""A colour picture as three grey planes that can be synthesized apart.

Principal components are uncorrelated but not independent: mixed at random, they put a flower's hue on a shadow.
So the second and third planes hold only what the first does not predict, in units of their spread at its level.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Annotated, Self

import numpy as np
from numpy.typing import NDArray
from pydantic import Field

from textonlab.synth.gabor.histogram import KNOTS, sum_at_knots
from textonlab.synth.pixels import Pixels

_Number = Annotated[float, Field(ge=-4, le=4)]
_Rgb = tuple[_Number, _Number, _Number]
_PER_KNOT = Field(min_length=KNOTS, max_length=KNOTS)

# The second and third planes run from 0 to 1 over this many standard deviations.
_PLANE_SPAN = 10
_LEAST_SPREAD = 1e-5
_TABLE_SIZE = 4096


@dataclass(frozen=True)
class ColourModel:
    """The mean colour at 16 levels of the first plane, and the spread about it along the other two planes' axes."""

    palette: Annotated[tuple[_Rgb, ...], _PER_KNOT]
    spreads: Annotated[tuple[tuple[_Number, _Number], ...], _PER_KNOT]
    axes: tuple[_Rgb, _Rgb]

    @classmethod
    def split(cls, image: Pixels) -> tuple[Self, list[NDArray[np.float64]]]:
        """The model of a picture, and its three planes."""
        colours = image.reshape(-1, 3).T.astype(np.float64, order="C")
        mean = colours.mean(axis=1)
        colours -= mean[:, None]
        axes = np.linalg.eigh(colours @ colours.T)[1].T[::-1]
        axes *= np.where(axes.sum(axis=1, keepdims=True) < 0, -1, 1)
        first, *minors = axes @ colours
        level = (first - first.min()) / (np.ptp(first) or 1)
        counts = np.maximum(sum_at_knots(level), 1e-9)

        palette = mean + np.outer(np.linspace(first.min(), first.max(), KNOTS), axes[0])
        planes, spreads = [level], []
        for minor, axis in zip(minors, axes[1:], strict=True):
            centre = sum_at_knots(level, minor) / counts
            rest = minor - _between_knots(centre, level)
            spread = np.maximum(np.sqrt(sum_at_knots(level, rest**2) / counts), _LEAST_SPREAD)
            planes.append(np.clip(0.5 + rest / (_PLANE_SPAN * _between_knots(spread, level)), 0, 1))
            palette += np.outer(centre, axis)
            spreads.append(spread.tolist())
        model = cls(
            tuple(map(tuple, palette.tolist())),
            tuple(zip(*spreads, strict=True)),
            (tuple(axes[1].tolist()), tuple(axes[2].tolist())),
        )
        return model, [plane.reshape(image.shape[:2]) for plane in planes]

    def merge(self, planes: Sequence[NDArray[np.float32]]) -> Pixels:
        """The picture that has these three planes."""
        level, *minors = planes
        index = (np.clip(level, 0, 1) * (_TABLE_SIZE - 1) + 0.5).astype(np.intp)

        def at_each_pixel(values: NDArray[np.float64]) -> NDArray[np.float32]:
            return _between_knots(values, np.linspace(0, 1, _TABLE_SIZE)).astype(np.float32).take(index)

        second, third = (
            (minor - 0.5) * at_each_pixel(_PLANE_SPAN * spread)
            for minor, spread in zip(minors, np.transpose(self.spreads), strict=True)
        )
        image = np.empty((*level.shape, 3), np.float32)
        for channel, centre in enumerate(np.transpose(self.palette)):
            image[..., channel] = at_each_pixel(centre) + self.axes[0][channel] * second + self.axes[1][channel] * third
        return image


def _between_knots(values: NDArray[np.float64], level: NDArray[np.float64]) -> NDArray[np.float64]:
    return np.interp(level, np.linspace(0, 1, KNOTS), values)
