"""Zelinka and Garland's jump map: a random walk through the sample that now and then jumps to a similar place."""

import hashlib
from typing import Self

import numpy as np
from pydantic import Field

from textonlab.errors import InputError
from textonlab.synth.jump_map.analysis import JumpMap, analyse, footprint_px
from textonlab.synth.jump_map.orders import Order
from textonlab.synth.jump_map.walk import walk
from textonlab.synth.neighbourhoods import WindowSide
from textonlab.synth.options import AlgorithmOptions
from textonlab.synth.pixels import Pixels, Shape

_MAX_DEFAULT_LEVELS = 4


class Options(AlgorithmOptions):
    window: WindowSide = Field(5, ge=3, le=9, description="Side of the neighbourhood at each level, odd.")
    levels: int | None = Field(
        None, ge=1, le=6, description="Pyramid levels in a neighbourhood. Default: 1 to 4, by the sample's size."
    )
    jumps: int = Field(3, ge=1, le=8, description="Jumps kept for each pixel of the sample.")
    edge_margin: float = Field(
        0.2, ge=0, le=0.4, description="Share of the sample, at each edge, in which jumps grow more likely."
    )
    run: float | None = Field(
        None, ge=1, le=1e6, description="Mean number of pixels between jumps. Default: by the sample's size."
    )
    order: Order = Field("hilbert", description="The order in which output pixels are visited.")
    blend: int = Field(0, ge=0, le=8, description="Distance in px over which neighbouring patches are mixed.")

    def for_sample(self, sample_shape: Shape) -> Self:
        side_px = min(sample_shape)
        fitting = [n for n in range(1, _MAX_DEFAULT_LEVELS + 1) if footprint_px(self.window, n) <= side_px / 3]
        levels = self.levels or max(fitting, default=1)
        if footprint_px(self.window, levels) > side_px * 0.6:
            raise InputError(
                f"jump-map's window of {self.window} over {levels} levels spans {footprint_px(self.window, levels)} "
                f"px, too much of a {side_px} px sample. Use fewer levels, a smaller window or a larger sample."
            )
        return self.model_copy(update={"levels": levels, "run": self.run or float(side_px)})


_last_analysis: dict[tuple[object, ...], JumpMap] = {}


def synthesize(sample: Pixels, shape: Shape, rng: np.random.Generator, options: Options) -> Pixels:
    """Analyse `sample`, unless it was the last one analysed, and walk through it."""
    options = options.for_sample(sample.shape[:2])
    assert options.levels
    assert options.run
    settings = (options.window, options.levels, options.jumps, options.edge_margin)
    key = (hashlib.sha256(sample.tobytes()).digest(), sample.shape, settings)
    jump_map = _last_analysis.get(key)
    if jump_map is None:
        _last_analysis.clear()
        jump_map = _last_analysis[key] = analyse(sample, *settings)
    return walk(jump_map, shape, rng, run_px=options.run, order=options.order, blend_px=options.blend)


def forget_analysis() -> None:
    """Drop the analysis that `synthesize` keeps, so that the next call pays for its own."""
    _last_analysis.clear()
