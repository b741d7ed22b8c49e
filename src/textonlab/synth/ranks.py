"""Giving a large plane a histogram without sorting it."""

import numpy as np
from numpy.typing import NDArray

_BINS = 1 << 14


def impose_quantiles(
    plane: NDArray[np.float32], shares: NDArray[np.floating], values: NDArray[np.floating]
) -> NDArray[np.float32]:
    """Keep the order of `plane`, and put each of `shares` of it below the matching one of `values`."""
    bins = plane - plane.min()
    bins *= (_BINS - 1) / max(float(bins.max()), 1e-20)
    index = bins.astype(np.intp)
    del bins
    counts = np.bincount(index.ravel())
    ranks = (np.cumsum(counts) - counts / 2) / plane.size
    matched: NDArray[np.float32] = np.interp(ranks, shares, values).astype(np.float32).take(index)
    return matched
