"""How a photograph's regions compare with the whole: where to cut a sample."""

import math
from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import NDArray

from textonlab.analysis.dependence.decay import Luma
from textonlab.analysis.sizing.planes import Picture, block_means, luma_of

_WORKING_SIDE_PX = 640
_CELLS_PER_SIDE = 80
_TILES_PER_SIDE = 8
_QUANTILES = (0.1, 0.3, 0.5, 0.7, 0.9)
_EDGE_SCALES = (1, 4)
_ODD_TILE = 3.0  # times the median tile's distance from the rest
_LEAST_SPREAD = 0.01  # under this, a channel's differences are too faint to weigh as much as the others'

Features = NDArray[np.float64]
"""Rows of cells x columns of cells x features."""


@dataclass(frozen=True)
class Crop:
    """A rectangle of a photograph, in pixels from its top-left corner."""

    left: int
    top: int
    width: int
    height: int

    def cut(self, image: NDArray[np.float32]) -> NDArray[np.float32]:
        return image[self.top : self.top + self.height, self.left : self.left + self.width]


@dataclass(frozen=True)
class Regions:
    """A photograph as a grid of square cells, each described by its colours and its edges."""

    shape: tuple[int, int]
    cell_px: int
    features: Features

    @classmethod
    def of(cls, image: Picture) -> Self:
        height, width = image.shape[:2]
        # Every so-manyth pixel, where a mean would wipe out the grain that tells two fine textures apart.
        stride = math.ceil(math.sqrt(height * width) / _WORKING_SIDE_PX)
        sparse = np.asarray(image[::stride, ::stride], dtype=np.float32)
        cell = math.ceil(math.sqrt(height * width) / stride / _CELLS_PER_SIDE)
        return cls((height, width), cell * stride, _describe(sparse, cell))

    def most_representative(self, side_px: int) -> Crop:
        """The square whose colours and edges are nearest to those of the photograph, blemishes left out."""
        cells = int(np.clip(round(side_px / self.cell_px), 1, min(self.features.shape[:2])))
        departures = self.features - _typical(self.features)
        # Judging the quarters too passes over a square that averages a light half and a dark one.
        quarters = np.sum(_window_means(departures, (cells + 1) // 2) ** 2, axis=2, keepdims=True)
        costs = (
            np.sum(_window_means(departures, cells) ** 2, axis=2) + _window_means(quarters, cells // 2 + 1)[..., 0] / 4
        )
        row, column = np.unravel_index(np.argmin(costs), costs.shape)
        height, width = self.shape
        top, left = min(row * self.cell_px, height - side_px), min(column * self.cell_px, width - side_px)
        return Crop(int(left), int(top), side_px, side_px)


def _describe(image: NDArray[np.float32], cell: int) -> Features:
    """Each cell's share of pixels under each quantile of luma, its mean chroma, and its edges in four directions."""
    luma = luma_of(image)
    planes = [(luma <= level).astype(np.float32) for level in np.quantile(luma[::3, ::3], _QUANTILES)]
    if image.ndim == 3 and image.shape[2] == 3:
        planes += [
            chroma / max(chroma.std(), _LEAST_SPREAD) / 2 for chroma in (image[..., 0] - luma, image[..., 2] - luma)
        ]
    planes += [edges / max(edges.mean(), _LEAST_SPREAD) / 3 for scale in _EDGE_SCALES for edges in _edges(luma, scale)]
    return np.stack([block_means(plane, cell) for plane in planes], axis=2, dtype=float)


def _edges(luma: Luma, step: int) -> list[Luma]:
    padded = np.pad(luma, step, mode="reflect")
    height, width = luma.shape
    offsets = ((step, 2 * step), (2 * step, step), (2 * step, 2 * step), (2 * step, 0))
    return [np.abs(padded[top : top + height, left : left + width] - luma) for top, left in offsets]


def _window_means(features: Features, cells: int) -> Features:
    """The mean of every square of `cells` cells, from a summed-area table."""
    sums = np.pad(features, ((1, 0), (1, 0), (0, 0))).cumsum(axis=0).cumsum(axis=1)
    return (sums[cells:, cells:] - sums[:-cells, cells:] - sums[cells:, :-cells] + sums[:-cells, :-cells]) / cells**2


def _tiles(features: Features) -> Features:
    """The means of a coarser grid."""
    for axis in (0, 1):
        parts = np.array_split(features, min(_TILES_PER_SIDE, features.shape[axis]), axis=axis)
        features = np.stack([part.mean(axis=axis) for part in parts], axis=axis)
    return features


def _typical(features: Features) -> NDArray[np.float64]:
    """The mean of the tiles, less those that are far from the rest."""
    tiles = _tiles(features).reshape(-1, features.shape[2])
    distances = np.linalg.norm(tiles - np.median(tiles, axis=0), axis=1)
    return np.asarray(tiles[distances <= _ODD_TILE * np.median(distances)].mean(axis=0))
