"""Synthesis from a jump map, which compares no neighbourhoods."""

import numpy as np
from numpy.typing import NDArray

from textonlab.synth.jit import kernel
from textonlab.synth.jump_map.analysis import JumpMap
from textonlab.synth.jump_map.orders import Order, visiting_order
from textonlab.synth.pixels import Pixels, Shape

_Sources = NDArray[np.int16]
"""Output rows x columns x 2: the sample's row and column that each pixel copies, or -1."""
_Floats = NDArray[np.float32]


def walk(
    jump_map: JumpMap,
    shape: Shape,
    rng: np.random.Generator,
    *,
    run_px: float,
    order: Order = "hilbert",
    blend_px: int = 0,
) -> Pixels:
    """Grow a picture of `shape`, jumping once in `run_px` pixels on average, and more often near the sample's edge."""
    sample = jump_map.sample
    sources = np.full((*shape, 2), -1, np.int16)
    sources[0, 0] = rng.integers(jump_map.margin_px, np.subtract(sample.shape[:2], jump_map.margin_px))
    path = visiting_order(shape, order)
    _walk(path, _draw_limits(jump_map, run_px), jump_map.cell_px, jump_map.offsets, jump_map.weights, sources, rng)
    if blend_px == 0:
        return sample[sources[..., 0], sources[..., 1]]
    image = np.zeros((*shape, sample.shape[2]), np.float32)
    falloff = np.exp(-2 * (np.arange(-blend_px, blend_px + 1, dtype=np.float32) / blend_px) ** 2)
    _blend(sample, sources, falloff, image)
    return image


def _draw_limits(jump_map: JumpMap, run_px: float) -> _Floats:
    """For each sample pixel, the top of a uniform draw that causes a jump when it is below the pixel's total weight.

    It falls through the margin, down to that total at the edge, where a jump is certain.
    """
    height, width = jump_map.sample.shape[:2]
    cell_totals = jump_map.weights.sum(axis=2)
    totals = cell_totals.repeat(jump_map.cell_px, axis=0).repeat(jump_map.cell_px, axis=1)[:height, :width]
    down, across = (
        np.minimum(np.arange(side), np.arange(side)[::-1]) / margin
        for side, margin in zip((height, width), jump_map.margin_px, strict=True)
    )
    inwardness = np.minimum(np.minimum.outer(down, across), 1)
    return np.asarray(totals + inwardness * np.maximum(run_px * cell_totals.mean() - totals, 0), np.float32)


@kernel
def _walk(
    path: NDArray[np.int32],
    limits: _Floats,
    cell_px: int,
    offsets: NDArray[np.int32],
    weights: _Floats,
    sources: _Sources,
    rng: np.random.Generator,
) -> None:
    height, width = sources.shape[:2]
    y, x = 0, 0
    for turn in range(1, len(path)):
        # After a diagonal step, the last pixel may be the only finished neighbour.
        from_y, from_x = y, x
        y, x = path[turn] // width, path[turn] % width
        finished = 0
        for dy, dx in ((-1, 0), (0, -1), (0, 1), (1, 0)):
            if 0 <= y + dy < height and 0 <= x + dx < width and sources[y + dy, x + dx, 0] >= 0:
                finished += 1
                if rng.random() * finished < 1:
                    from_y, from_x = y + dy, x + dx
        row = min(max(sources[from_y, from_x, 0] + y - from_y, 0), limits.shape[0] - 1)
        column = min(max(sources[from_y, from_x, 1] + x - from_x, 0), limits.shape[1] - 1)
        draw = rng.random() * limits[row, column]
        if draw < 1:
            cell_y, cell_x = row // cell_px, column // cell_px
            for jump in range(weights.shape[2]):
                draw -= weights[cell_y, cell_x, jump]
                if draw < 0:
                    row += offsets[cell_y, cell_x, jump, 0]
                    column += offsets[cell_y, cell_x, jump, 1]
                    break
        sources[y, x, 0], sources[y, x, 1] = row, column


@kernel
def _blend(sample: Pixels, sources: _Sources, falloff: _Floats, image: Pixels) -> None:
    """Average the colours that nearby pixels' patches would have given. Within a patch they all agree."""
    height, width, channels = image.shape
    reach = len(falloff) // 2
    for y in range(height):
        for x in range(width):
            total = np.float32(0)
            for near_y in range(max(0, y - reach), min(height, y + reach + 1)):
                for near_x in range(max(0, x - reach), min(width, x + reach + 1)):
                    row, column = sources[near_y, near_x, 0] + y - near_y, sources[near_y, near_x, 1] + x - near_x
                    if 0 <= row < sample.shape[0] and 0 <= column < sample.shape[1]:
                        weight = falloff[near_y - y + reach] * falloff[near_x - x + reach]
                        total += weight
                        for channel in range(channels):
                            image[y, x, channel] += weight * sample[row, column, channel]
            for channel in range(channels):
                image[y, x, channel] /= total
