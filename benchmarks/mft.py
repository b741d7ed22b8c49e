"""The MFT: its speed beside gmic's `syntexturize_matchpatch`, and how well it rebuilds a picture from one block.

python -m benchmarks.mft            speed; needs gmic
python -m benchmarks.mft FOLDER     accuracy; needs Brodatz's D3.png and D22.png anywhere under FOLDER
"""

import sys
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from benchmarks.spectral import plate, print_speed
from textonlab.synth.mft import MftReconstruction, reconstruct_mft
from textonlab.synth.pixels import Pixels, as_pixels

# Fig. 24 a to d.
ABLATIONS: dict[str, dict[str, bool]] = {
    "all stages": {},
    "no energy": {"energy": False},
    "nor transform": {"energy": False, "transform": False},
    "nor shift": {"energy": False, "transform": False, "shift": False},
}
_POLE = -120 - 120j


def fm_pattern() -> Pixels:
    """Two families of logarithmic spirals about a pole outside a 256 px picture.

    Any part of it is any other, turned by the angle between them at the pole and scaled by their distances from it.
    """
    y, x = np.mgrid[:256, :256]
    log = np.log(x + 1j * y - _POLE)
    radial, angular = 210 * log.real, 60 * log.real + 170 * log.imag
    # Plain sinusoids would look the same mirrored, and several maps would be right.
    first, second = (np.sin(phase) + 0.3 * np.sin(2 * phase) for phase in (radial, angular))
    return as_pixels(0.5 + 0.25 * first + 0.17 * second)


def fm_errors(result: MftReconstruction) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    """Each inner block's error of rotation, in degrees, and of scale, as a share."""
    rows, columns = np.indices(result.correlations.shape)
    centres = (columns + 1j * rows) * result.block_px / 2 - (0.5 + 0.5j) - _POLE
    top, left = result.prototype
    prototype = left + 1j * top + (result.block_px - 1) / 2 * (1 + 1j) - _POLE
    # The nearest turn and scaling to each map, as a complex factor on frequencies u + iv.
    (vv, vu), (uv, uu) = np.moveaxis(result.maps, (2, 3), (0, 1))
    ratios = (((uu + vv) + 1j * (vu - uv)) / 2 / np.conj(prototype / centres))[1:-1, 1:-1]
    return np.abs(np.angle(ratios, deg=True)), np.abs(np.abs(ratios) - 1)


def correlation(first: Pixels, second: Pixels) -> float:
    return float(np.corrcoef(first.ravel(), second.ravel())[0, 1])


def print_accuracy(folder: Path) -> None:
    images = {"FM": fm_pattern(), "D3": plate(folder, "D3"), "D22": plate(folder, "D22")}
    degrees, shares = fm_errors(reconstruct_mft(images["FM"]))
    print(f"FM pattern, {degrees.size} blocks: median errors {np.median(degrees):.2f} degrees, {np.median(shares):.2%}")
    print(f"within 2 degrees and 3%: {np.mean((degrees < 2) & (shares < 0.03)):.0%}")
    print(f"{'correlation':14}", *(f"{name:>14}" for name in ABLATIONS))
    for name, image in images.items():
        for block_px in (8, 16, 32, 64):
            results = [reconstruct_mft(image, block_px=block_px, **stages) for stages in ABLATIONS.values()]
            print(f"{name:4}{block_px:3} px    ", *(f"{correlation(image, each.image):14.2f}" for each in results))


if __name__ == "__main__":
    if len(sys.argv) > 1:
        print_accuracy(Path(sys.argv[1]))
    else:
        print_speed("mft", "syntexturize_matchpatch", runs=1)
