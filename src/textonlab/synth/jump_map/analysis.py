"""Finding, for each place in a sample, a few other places that look like it."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.spatial import KDTree

from textonlab.synth.jit import kernel
from textonlab.synth.neighbourhoods import Vectors, gather, smooth, square_offsets
from textonlab.synth.pixels import Pixels

_MAX_CELLS = 400 * 400
_VARIANCE_KEPT = 0.97
_MAX_COMPONENTS = 32
_PCA_VECTORS = 4096
_CHUNK_VECTORS = 4096
_TREE_MATES = 8
_SWEEPS = 2

_Indices = NDArray[np.int32]


@dataclass(frozen=True, eq=False)
class JumpMap:
    """A sample and its jumps. It involves no seed, so one serves for any number of outputs.

    Jumps belong to square cells of `cell_px`, which is 1 unless the sample is larger than 400 px.
    """

    sample: Pixels
    cell_px: int
    offsets: _Indices
    """Cell rows x cell columns x jumps x 2: how many pixels down and across each jump goes."""
    weights: NDArray[np.float32]
    """Cell rows x cell columns x jumps. A cell's sum is at most 1, and is low where it has only poor matches."""
    margin_px: tuple[int, int]
    """No jump lands within this many rows or columns of the sample's edge."""


def footprint_px(window: int, levels: int) -> int:
    """The side of a neighbourhood's coarsest window, in pixels of the sample."""
    return ((window - 1) << (levels - 1)) + 1


def analyse(sample: Pixels, window: int = 5, levels: int = 1, jumps: int = 3, edge_margin: float = 0.2) -> JumpMap:
    """Match multi-resolution neighbourhoods, keeping jumps apart from each other and away from the edges."""
    height, width = sample.shape[:2]
    reach_px = footprint_px(window, levels) // 2
    cell_px = math.ceil(math.sqrt(height * width / _MAX_CELLS))
    margin_px = (max(reach_px, round(edge_margin * height)), max(reach_px, round(edge_margin * width)))
    corners = np.moveaxis(np.mgrid[:height:cell_px, :width:cell_px], 0, -1)
    grid_shape, corners = corners.shape[:2], corners.reshape(-1, 2)
    inside = (corners >= margin_px) & (corners + cell_px <= np.subtract((height, width), margin_px))
    destinations = np.flatnonzero(inside.all(axis=1))

    features = _features(sample, corners, window, levels)
    spacing_px = min(max(window, reach_px), (min(height - 2 * margin_px[0], width - 2 * margin_px[1])) // 3)
    matches, errors = _match(features, grid_shape[1], destinations, jumps, max(1, spacing_px // cell_px))
    offsets = (corners[matches] - corners[:, None]).astype(np.int32)
    weights = _weights(np.sqrt(errors))
    return JumpMap(
        sample.copy(), cell_px, offsets.reshape(*grid_shape, jumps, 2), weights.reshape(*grid_shape, jumps), margin_px
    )


def _features(sample: Pixels, centres: NDArray[np.intp], window: int, levels: int) -> Vectors:
    """The leading principal components of each centre's neighbourhood, which is mirrored at the sample's edge."""
    reach_px = footprint_px(window, levels) // 2
    pyramid = [np.pad(sample, ((reach_px, reach_px), (reach_px, reach_px), (0, 0)), mode="reflect")]
    for level in range(levels - 1):
        pyramid.append(smooth(pyramid[-1], 1 << level))
    offsets = square_offsets(window)

    def neighbourhoods(chosen: NDArray[np.intp]) -> Vectors:
        return np.hstack([gather(image, chosen + reach_px, offsets << level) for level, image in enumerate(pyramid)])

    examples = neighbourhoods(np.random.default_rng(0).permutation(centres)[:_PCA_VECTORS])
    mean = examples.mean(axis=0)
    examples -= mean
    variances, axes = np.linalg.eigh((examples.T @ examples).astype(np.float64))
    explained = np.cumsum(variances[::-1])
    count = min(int(np.argmax(explained >= _VARIANCE_KEPT * explained[-1])) + 1, _MAX_COMPONENTS)
    basis = axes[:, ::-1][:, :count].astype(np.float32)
    chunks = np.array_split(centres, math.ceil(len(centres) / _CHUNK_VECTORS))
    return np.vstack([(neighbourhoods(chunk) - mean) @ basis for chunk in chunks])


def _match(
    features: Vectors, columns: int, destinations: NDArray[np.intp], jumps: int, spacing: int
) -> tuple[_Indices, NDArray[np.float32]]:
    """Approximate nearest destinations and their squared distances; an unfilled place has an infinite one.

    Querying a kd-tree is slow in this many dimensions, and returns mostly one-pixel shifts of one match. So the tree
    only sorts the cells, like beside like, and good matches then spread between adjacent cells.
    """
    allowed = np.zeros(len(features), bool)
    allowed[destinations] = True
    tree_order = KDTree(features[:, :8], leafsize=4, compact_nodes=False).indices
    sorted_destinations = tree_order[allowed[tree_order]].astype(np.int32)
    ranks = np.empty(len(features), np.int32)
    ranks[tree_order] = np.cumsum(allowed[tree_order]) - 1
    matches = np.repeat(np.arange(len(features), dtype=np.int32)[:, None], jumps, axis=1)
    errors = np.full(matches.shape, np.inf, np.float32)
    places = np.stack(np.divmod(np.arange(len(features), dtype=np.int32), columns), axis=1)
    for sweep in range(_SWEEPS):
        step = -1 if sweep % 2 else 1
        _improve(features, places, allowed, sorted_destinations, ranks, spacing, step, matches, errors)
    return matches, errors


def _weights(distances: NDArray[np.float32]) -> NDArray[np.float32]:
    """Weights that fall with distance, on one scale for the whole map."""
    found = np.isfinite(distances)
    worst = max(float(distances.max(where=found, initial=0)), 1e-6)
    weights = np.where(found, 1 - distances / (1.1 * worst), 0)
    return np.asarray(weights / weights.sum(axis=1).max(), np.float32)


@kernel
def _improve(
    features: Vectors,
    places: _Indices,
    allowed: NDArray[np.bool_],
    sorted_destinations: _Indices,
    ranks: _Indices,
    spacing: int,
    step: int,
    matches: _Indices,
    errors: NDArray[np.float32],
) -> None:
    """Offer each cell its adjacent cells' jumps, and the cells beside those and beside itself in the tree."""
    cells, jumps = matches.shape
    columns = places[-1, 1] + 1
    offers = np.empty(2 * _TREE_MATES + 1 + 2 * jumps * 5, np.int32)
    for turn in range(cells):
        cell = turn if step > 0 else cells - 1 - turn
        count = 0
        for lead in range(2 * jumps + 1):
            seed, mates = cell, _TREE_MATES
            if lead < 2 * jumps:
                shift = step if lead < jumps else step * columns
                if not 0 <= cell - shift < cells:
                    continue
                seed, mates = matches[cell - shift, lead % jumps] + shift, 2
                if not (0 <= seed < cells and allowed[seed]):
                    continue
            for rank in range(max(0, ranks[seed] - mates), min(len(sorted_destinations), ranks[seed] + mates + 1)):
                offers[count] = sorted_destinations[rank]
                count += 1
        for index in range(count):
            offer = offers[index]
            error = np.float32(0)
            for axis in range(features.shape[1]):
                difference = features[cell, axis] - features[offer, axis]
                error += difference * difference
            # An offer close to a jump competes with that jump alone. Any other competes with the worst.
            worst, rival, rivals = 0, 0, 0
            for slot in range(jumps):
                if errors[cell, slot] > errors[cell, worst]:
                    worst = slot
            if error >= errors[cell, worst] or _near(places, offer, cell, spacing):
                continue
            for slot in range(jumps):
                if _near(places, offer, matches[cell, slot], spacing):
                    rival, rivals = slot, rivals + 1
            slot = rival if rivals else worst
            if rivals <= 1 and error < errors[cell, slot]:
                matches[cell, slot], errors[cell, slot] = offer, error


@kernel
def _near(places: _Indices, first: int, second: int, spacing: int) -> bool:
    down, across = places[first, 0] - places[second, 0], places[first, 1] - places[second, 1]
    return bool(down * down + across * across < spacing * spacing)
