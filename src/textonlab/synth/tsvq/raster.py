"""Filling one level of the output in raster order, by searching a codebook for each pixel's neighbourhood."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from textonlab.synth.jit import kernel
from textonlab.synth.pixels import Pixels
from textonlab.synth.tsvq.codebook import Codebook

# Keeps the search logarithmic when few codewords leave many vectors in a leaf.
_MAX_VECTORS_PER_LEAF = 16
_MAX_BRANCHES = 2048

_Floats = NDArray[np.float32]
_Indices = NDArray[np.intp]


class Neighbourhood(NamedTuple):
    causal: _Indices  # (row, column) offsets in the level being made
    parent: _Indices  # offsets in the coarser level, enlarged to the same size
    scales: _Floats  # the square root of each offset's weight, causal ones first


def fill(start: Pixels, neighbourhood: Neighbourhood, codebook: Codebook, rows: int, leaves: int) -> Pixels:
    """Overwrite a copy of `start`, which also serves as the parent, for `rows` rows, going round it as a torus."""
    layers = np.stack([start, start])
    offsets = np.vstack([neighbourhood.causal, neighbourhood.parent])
    layer_of = np.repeat([0, 1], [len(neighbourhood.causal), len(neighbourhood.parent)])
    height, width, channels = start.shape
    reach = int(abs(offsets).max())
    row_starts = np.arange(-reach, height + reach) % height * width * channels
    column_starts = np.arange(-reach, width + reach) % width * channels
    taps = np.column_stack([layer_of * start.size, offsets + reach])
    query = np.empty(codebook.vectors.shape[1], np.float32)
    branches, gaps = np.empty(_MAX_BRANCHES, np.int32), np.empty(_MAX_BRANCHES, np.float32)
    _scan(
        layers.ravel(),
        start.shape,
        row_starts,
        column_starts,
        taps,
        neighbourhood.scales,
        codebook,
        rows,
        leaves,
        query,
        branches,
        gaps,
    )
    return layers[0].copy()


@kernel
def _scan(values, shape, row_starts, column_starts, taps, scales, codebook, rows, leaves, query, branches, gaps):
    height, width, channels = shape
    children, normals, thresholds, spans, vectors, colours = codebook
    for turn in range(rows):
        y = turn % height
        for x in range(width):
            for tap in range(len(taps)):
                first = taps[tap, 0] + row_starts[y + taps[tap, 1]] + column_starts[x + taps[tap, 2]]
                for channel in range(channels):
                    query[tap * channels + channel] = values[first + channel] * scales[tap]
            nearest, least = 0, np.float32(np.inf)
            node, gap, waiting = 0, np.float32(0), 0
            for _ in range(leaves):
                while children[node]:
                    product = np.float32(0)
                    for axis in range(len(query)):
                        product += query[axis] * normals[node, axis]
                    beyond = product - thresholds[node]
                    branches[waiting], gaps[waiting] = children[node] + (beyond <= 0), gap + beyond * beyond
                    waiting += 1
                    node = children[node] + (beyond > 0)
                start, stop = spans[node, 0], spans[node, 1]
                for row in range(start, stop, 1 + (stop - start - 1) // _MAX_VECTORS_PER_LEAF):
                    distance = np.float32(0)
                    for axis in range(len(query)):
                        difference = query[axis] - vectors[row, axis]
                        distance += difference * difference
                    if distance < least:
                        nearest, least = row, distance
                if waiting == 0:
                    break
                closest = 0
                for index in range(waiting):
                    if gaps[index] < gaps[closest]:
                        closest = index
                node, gap = branches[closest], gaps[closest]
                waiting -= 1
                branches[closest], gaps[closest] = branches[waiting], gaps[waiting]
            for channel in range(channels):
                values[(y * width + x) * channels + channel] = colours[nearest, channel]
