"""Gabor synthesis: its speed beside gmic's `syntexturize`, and the accuracy figures of the paper's Section 5.1.

python -m benchmarks.gabor            speed; needs gmic
python -m benchmarks.gabor FOLDER     accuracy; needs Brodatz's plates, as D9.png and so on, anywhere under FOLDER
"""

import sys
from collections.abc import Sequence
from pathlib import Path

import numpy as np
from numpy.typing import NDArray
from scipy.cluster.vq import kmeans2, vq

from benchmarks.spectral import plate, print_speed
from textonlab.synth.gabor import GaborParameters
from textonlab.synth.gabor.channels import FILTER_WIDTHS
from textonlab.synth.pixels import Pixels, as_bytes

# The six that the paper shows, and four more: it does not name the rest of its ten.
PLATES = ("D12", "D15", "D17", "D29", "D38", "D68", "D9", "D19", "D24", "D84")
PAPER = {"histogram_db": 36, "low_pass_db": 28, "energies_db": 32, "bandwidth_levels": 0.62}


def snr_db(original: NDArray[np.float64], synthetic: NDArray[np.float64], *, rescale: bool) -> float:
    """Mean square over mean squared difference. Each texture is a row, and with `rescale` has one scale factor."""
    if rescale:
        synthetic = synthetic * ((original * synthetic).sum(axis=1) / (synthetic**2).sum(axis=1))[:, None]
    return float(10 * np.log10((original**2).sum() / ((original - synthetic) ** 2).sum()))


def level_error(original: NDArray[np.float64], synthetic: NDArray[np.float64]) -> float:
    """The mean difference of bandwidths, on five levels that k-means finds in the originals' (Section 4.2)."""
    before, after = ((bandwidths / FILTER_WIDTHS).ravel() for bandwidths in (original, synthetic))
    levels = np.sort(kmeans2(before, np.quantile(before, [0.1, 0.3, 0.5, 0.7, 0.9]), iter=50)[0])
    return float(np.abs(vq(before, levels)[0] - vq(after, levels)[0]).mean())


def accuracy(images: Sequence[Pixels], *, rounds: int, seed: int = 0) -> dict[str, float]:
    """Compare the parameters of grey pictures with those of their 8-bit syntheses."""
    originals = [GaborParameters.measure(image) for image in images]
    syntheses = [
        GaborParameters.measure(as_bytes(parameters.synthesize(image.shape[:2], seed=seed, rounds=rounds)))
        for parameters, image in zip(originals, images, strict=True)
    ]

    def both(field: str) -> NDArray[np.float64]:
        return np.array([[getattr(each.planes[0], field) for each in side] for side in (originals, syntheses)])

    return {
        "histogram_db": snr_db(*both("histogram"), rescale=False),
        # The mean grey is left out. It is matched almost exactly, and would swamp the other four.
        "low_pass_db": snr_db(*both("low_pass")[..., 1:], rescale=True),
        "energies_db": snr_db(*both("energies"), rescale=True),
        "bandwidth_levels": level_error(*both("bandwidths")),
    }


def print_accuracy(folder: Path) -> None:
    images = [plate(folder, name) for name in PLATES]
    print(f"{'':10}", *(f"{name:>18}" for name in PAPER))
    print(f"{'paper':10}", *(f"{value:18.2f}" for value in PAPER.values()))
    for rounds in (1, 2, 4):
        by_seed = np.array([list(accuracy(images, rounds=rounds, seed=seed).values()) for seed in range(5)])
        print(f"rounds={rounds:<3}", *(f"{values.mean():11.2f} ± {values.std():.2f}" for values in by_seed.T))


if __name__ == "__main__":
    if len(sys.argv) > 1:
        print_accuracy(Path(sys.argv[1]))
    else:
        # gmic takes several times as long to start as to run this, so one timing of it is mostly noise.
        print_speed("gabor", "syntexturize", runs=7)
