"""Ashikhmin's method: each pixel continues the patch of whichever neighbour fits best.

The state is `sources`: for each output pixel, the flat index of the sample pixel that it copies.
"""

from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray
from PIL import Image
from pydantic import Field, model_validator

from textonlab.errors import InputError
from textonlab.synth.jit import kernel
from textonlab.synth.neighbourhoods import WindowSide, gather, square_offsets
from textonlab.synth.options import AlgorithmOptions, Picture
from textonlab.synth.pixels import Pixels, Shape

_GUIDED_PASSES = 5
_CLOSING_WINDOWS = 4
_RESTART_TRIES = 2
_EDGE = 1.5
_FORBIDDEN = np.float32(np.inf)

_Sources = NDArray[np.int32]
_Floats = NDArray[np.float32]


class Options(AlgorithmOptions):
    window: WindowSide | None = Field(
        None, ge=3, le=31, description="Side of the neighbourhood in px, odd. Default: 5 to 9, by the sample's size."
    )
    passes: int | None = Field(None, ge=1, le=20, description="Sweeps over the output. Default: 1, or 5 with a guide.")
    tile: bool = Field(True, description="Make opposite edges of the output join.")
    edge_margin: float = Field(
        0.2, ge=0, le=0.5, description="Share of the sample, at its edges, in which a patch looks for a way out."
    )
    guide: Picture | None = Field(None, description="A picture whose colours the output follows; stretched to fit.")
    guide_mask: Picture | None = Field(None, description="White where the guide is painted. Default: everywhere.")
    guide_weight: float = Field(1.0, gt=0, le=100, description="Weight of the guide against the texture's continuity.")

    @model_validator(mode="after")
    def _mask_has_a_guide(self) -> Self:
        if self.guide_mask is not None and self.guide is None:
            raise ValueError("guide_mask says where a guide is painted, so set guide too")
        return self

    def for_sample(self, sample_shape: Shape) -> Self:
        side_px = min(sample_shape)
        window = self.window or (5 if side_px < 40 else 7 if side_px < 100 else 9)
        if 2 * window > side_px:
            raise InputError(
                f"ashikhmin's window of {window} px is more than half of the {side_px} px sample. "
                "Use a smaller window or a larger sample."
            )
        passes = self.passes or (1 if self.guide is None else _GUIDED_PASSES)
        return self.model_copy(update={"window": window, "passes": passes})


class _Sample(NamedTuple):
    values: _Floats  # flat
    height: int
    width: int
    channels: int
    radius: int
    edge_costs: _Floats  # flat; infinite where the window would leave the sample


class _Guide(NamedTuple):
    colours: Pixels
    weights: _Floats  # 0 where not painted; empty without a guide


def synthesize(sample: Pixels, shape: Shape, rng: np.random.Generator, options: Options) -> Pixels:
    """Grow a picture of `shape` from pixels of `sample`."""
    options = options.for_sample(sample.shape[:2])
    assert options.window
    assert options.passes
    radius = options.window // 2
    fair_error = _fair_error(sample, options.window, rng)
    edge_costs = _edge_costs(sample.shape[:2], radius, options.edge_margin, _EDGE * fair_error)
    source = _Sample(sample.ravel(), *sample.shape, radius, edge_costs.ravel())

    # The canvas always wraps. Where it need not tile, the rows that grew from noise and the join are cut off.
    spare_px = 0 if options.tile else _CLOSING_WINDOWS * options.window
    spare = ((spare_px, spare_px // 2), (spare_px // 2, 0))
    canvas_shape = (shape[0] + sum(spare[0]), shape[1] + sum(spare[1]))
    guide = _fit_guide(options, shape, spare, sample.shape[2])
    sources = rng.choice(np.flatnonzero(np.isfinite(edge_costs)).astype(np.int32), canvas_shape)

    free = np.zeros(len(sources), np.float32)
    _sweep(source, guide, sources, free, False, rng)
    if options.tile:
        _sweep(source, guide, sources, _closing_costs(shape[0], options.window, fair_error), False, rng)
    for _ in range(options.passes - 1):
        _sweep(source, guide, sources, free, True, rng)
    kept = sources[spare_px : spare_px + shape[0], spare_px // 2 :]
    return sample.reshape(-1, sample.shape[2])[kept]


def _fair_error(sample: Pixels, window_px: int, rng: np.random.Generator) -> float:
    """The error of a good chance match between two L-shaped neighbourhoods: the scale of every other cost."""
    radius = window_px // 2
    centres = rng.integers(radius, np.array(sample.shape[:2]) - radius, (2048, 2))
    vectors = gather(sample, centres, square_offsets(window_px)[: window_px**2 // 2])
    return float(np.quantile(np.square(vectors[::2] - vectors[1::2]).sum(axis=1), 0.25))


def _edge_costs(sample_shape: Shape, radius: int, margin: float, full_cost: float) -> _Floats:
    """A cost that rises towards the bottom and sides, where a patch would otherwise end in a straight seam."""
    height, width = (side - 2 * radius for side in sample_shape)
    from_bottom = np.arange(height)[::-1, None] / height
    from_side = 2 * np.minimum(np.arange(width), np.arange(width)[::-1]) / width
    depth = np.maximum(0, margin - np.minimum(from_bottom, from_side)) / (margin or 1)
    return np.pad((full_cost * depth).astype(np.float32), radius, constant_values=_FORBIDDEN)


def _closing_costs(height: int, window_px: int, fair_error: float) -> _Floats:
    """For each top row, redone to follow on from the bottom, the rising cost of not rejoining what was there."""
    rows = min(_CLOSING_WINDOWS * window_px * 2, height // 2)
    progress = np.clip(np.arange(rows) / max(rows, 1) * 2 - 1, 0, None)
    return (fair_error * 2 * progress / (1 - progress)).astype(np.float32)


def _fit_guide(options: Options, shape: Shape, spare: tuple[Shape, Shape], channels: int) -> _Guide:
    if options.guide is None:
        return _Guide(np.empty((0, 0, channels), np.float32), np.empty((0, 0), np.float32))
    mask = np.ones((1, 1, 1), np.float32) if options.guide_mask is None else options.guide_mask
    colours = np.pad(_stretch(options.guide, shape, channels), (*spare, (0, 0)), mode="edge")
    weights = np.pad(_stretch(mask, shape, 1)[..., 0], spare, mode="edge")
    return _Guide(colours, weights * np.float32(options.guide_weight))


def _stretch(picture: Pixels, shape: Shape, channels: int) -> Pixels:
    if picture.shape[2] > channels:
        picture = picture @ np.array([[0.299], [0.587], [0.114]], np.float32)
    planes = [
        Image.fromarray(plane).resize(shape[::-1], Image.Resampling.BILINEAR) for plane in picture.transpose(2, 0, 1)
    ]
    return np.dstack([np.asarray(plane) for plane in planes] * (channels // len(planes)))


@kernel
def _sweep(
    sample: _Sample, guide: _Guide, sources: _Sources, change_costs: _Floats, whole: bool, rng: np.random.Generator
) -> None:
    """Choose anew, in raster order, the source of each pixel in the first `len(change_costs)` rows.

    Candidates come from the L of pixels above and to the left, or from the `whole` window.
    """
    height, width = sources.shape
    radius = sample.radius
    side = 2 * radius + 1
    proposers = side * side if whole else side * side // 2
    compared = side * side if guide.weights.size else proposers
    window = np.empty(side * side, np.int32)
    candidates = np.empty(side * side + _RESTART_TRIES + 1, np.int32)
    wanted = np.empty(side * side * sample.channels, np.float32)
    weights = np.empty(len(wanted), np.float32)
    proposed_for = np.zeros(len(sample.edge_costs), np.int32)
    rows, columns = np.empty(side, np.int32), np.empty(width + side, np.int32)
    for index in range(width + side):
        columns[index] = (index - radius) % width

    for y in range(len(change_costs)):
        for index in range(side):
            rows[index] = (y + index - radius) % height
        for x in range(width):
            stamp = y * width + x + 1
            count, cell, restart = 0, 0, False
            for dy in range(side if whole else radius + 1):
                for dx in range(min(side, proposers - cell)):
                    window[cell] = sources[rows[dy], columns[x + dx]]
                    candidate = window[cell] - (dy - radius) * sample.width - (dx - radius)
                    cell += 1
                    if proposed_for[candidate] != stamp:
                        proposed_for[candidate] = stamp
                        restart |= sample.edge_costs[candidate] > 0
                        if sample.edge_costs[candidate] < _FORBIDDEN:
                            candidates[count] = candidate
                            count += 1
            old = sources[y, x]
            if change_costs[y] > 0 and proposed_for[old] != stamp:
                candidates[count] = old
                count += 1
            for _ in range(_RESTART_TRIES if restart else 0):
                row = radius + int(rng.random() * (sample.height - 2 * radius))
                candidates[count] = row * sample.width + radius + int(rng.random() * (sample.width - 2 * radius))
                count += 1
            if count == 1:
                sources[y, x] = candidates[0]
                continue

            for cell in range(compared):
                weight = np.float32(cell < proposers and cell != side * side // 2)
                painted = False
                if guide.weights.size and cell >= side * side // 2:
                    row, column = rows[cell // side], columns[x + cell % side]
                    painted = guide.weights[row, column] > 0
                    if painted:
                        weight = guide.weights[row, column]
                for channel in range(sample.channels):
                    index = cell * sample.channels + channel
                    weights[index] = weight
                    if painted:
                        wanted[index] = guide.colours[row, column, channel]
                    else:
                        wanted[index] = sample.values[window[min(cell, proposers - 1)] * sample.channels + channel]

            least = _FORBIDDEN
            for index in range(count):
                candidate = candidates[index]
                cost = sample.edge_costs[candidate] + (change_costs[y] if candidate != old else np.float32(0))
                start = (candidate - radius * sample.width - radius) * sample.channels
                done = 0
                while done < compared * sample.channels and cost < least:
                    run = min(side * sample.channels, compared * sample.channels - done)
                    for k in range(run):
                        difference = sample.values[np.uint64(start + k)] - wanted[np.uint64(done + k)]
                        cost += weights[np.uint64(done + k)] * difference * difference
                    done += run
                    start += sample.width * sample.channels
                if cost < least:
                    least = cost
                    sources[y, x] = candidate
