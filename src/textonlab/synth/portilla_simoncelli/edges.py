"""The false edges that a Fourier transform sees where one side of a sample meets the other."""

import numpy as np
from scipy import fft

from textonlab.synth.pixels import Pixels

# Contrast is averaged along this much of a line, so that a long straight edge counts for more than fine grain.
_RUN_PX = 16
_NOTICEABLE_SHARE = 0.05


def has_false_edges(sample: Pixels) -> bool:
    """Whether the jumps at the wrap, beyond the sample's own strongest lines, hold much of its edge energy."""
    excess = total = 0.0
    for image in (sample, sample.transpose(1, 0, 2)):
        runs = image[:, : image.shape[1] // _RUN_PX * _RUN_PX].reshape(len(image), -1, _RUN_PX, image.shape[2])
        means = runs.mean(axis=2)
        energies = np.square(means - np.roll(means, 1, axis=0)).sum(axis=(1, 2))
        excess += max(energies[0] - energies[1:].max(), 0)
        total += energies.sum()
    return bool(excess > _NOTICEABLE_SHARE * total)


def periodic_component(sample: Pixels) -> Pixels:
    """The sample less the smooth image that has the same jumps at the wrap (Moisan, 2011)."""
    rows, columns, _ = sample.shape
    jumps = np.zeros(sample.shape)
    for image, border in ((sample, jumps), (sample.transpose(1, 0, 2), jumps.transpose(1, 0, 2))):
        border[0] += image[-1] - image[0]
        border[-1] -= image[-1] - image[0]
    laplacian = 2 * np.cos(2 * np.pi * fft.fftfreq(rows))[:, None] + 2 * np.cos(2 * np.pi * fft.rfftfreq(columns)) - 4
    laplacian[0, 0] = np.inf
    smooth = fft.irfft2(fft.rfft2(jumps, axes=(0, 1)) / laplacian[..., None], (rows, columns), axes=(0, 1))
    return (sample - smooth).astype(np.float32)
