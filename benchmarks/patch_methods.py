"""Warm, single-thread CPU time of the patch-based methods, beside G'MIC's `syntexturize_matchpatch`.

Each grows 512 px from a 128 px colour sample; the jump map's time includes its analysis. Then quilting grows 2048 px
from a large sample, and the copying measure is timed at a study's size. Needs the `gmic` program.
"""

from collections.abc import Callable

import numpy as np
from skimage import data, transform

from benchmarks.gmic import gmic_seconds
from benchmarks.timing import cpu_seconds
from textonlab.synth import jump_map
from textonlab.synth.copying import copied_share
from textonlab.synth.pixels import Pixels, as_pixels
from textonlab.synth.registry import ALGORITHMS

TARGET_SPEED_UPS = {"ashikhmin": 10, "jump-map": 3, "quilting": 3, "tsvq": 1}


def synthesis(name: str, sample: Pixels, size_px: int) -> Callable[[], Pixels]:
    rng, shape = np.random.default_rng(0), (size_px, size_px)
    if name == "jump-map":  # `run` would reuse the analysis of the run before
        options = jump_map.Options()
        return lambda: jump_map.walk(jump_map.analyse(sample, options), shape, rng, options)
    return lambda: ALGORITHMS[name].run(sample, shape, rng)


def main() -> None:
    photograph = as_pixels(np.dstack([data.gravel(), data.grass(), data.brick()]))  # type: ignore[no-untyped-call]
    sample = photograph[:128, :128].copy()
    peer_s = gmic_seconds("syntexturize_matchpatch", sample, 512)
    print(f"{'gmic':10} {peer_s:6.3f} s")
    for name, target in TARGET_SPEED_UPS.items():
        seconds = cpu_seconds(synthesis(name, sample, 512))
        print(f"{name:10} {seconds:6.3f} s  {peer_s / seconds:5.1f} times as fast (target {target})")

    for side_px in (600, 1500):
        large = as_pixels(transform.resize(photograph, (side_px, side_px)))  # type: ignore[no-untyped-call]
        seconds = cpu_seconds(synthesis("quilting", large, 2048), repeats=2, warm=False)
        print(f"quilting, {side_px} px to 2048 px: {seconds:.2f} s")

    original = photograph[:350, :350]
    stimulus = synthesis("ashikhmin", original, 350)()
    print(f"copied_share at 350 px: {1000 * cpu_seconds(lambda: copied_share(stimulus, original)):.0f} ms")


if __name__ == "__main__":
    main()
