"""Pictures whose grain, light and lattice are known."""

import numpy as np
from PIL import Image
from scipy.ndimage import gaussian_filter
from skimage import data


def photograph(name):
    return (getattr(data, name)() / np.float32(255))[..., None]


def grain(side=350, blur_px=0.7, *, deviation=0.08, seed=0):
    noise = gaussian_filter(np.random.default_rng(seed).normal(size=(side, side)), blur_px)
    return np.clip(0.55 + deviation * noise / noise.std(), 0, 1).astype(np.float32)[..., None]


def coordinates(side, degrees=0):
    """Each pixel's x and y on turned axes, whose origin is away from the corner."""
    turned = (np.arange(side) + 1j * np.arange(side)[:, None]) * np.exp(1j * np.radians(degrees)) + 61 + 37j
    return turned.real[..., None], turned.imag[..., None]


def tiles(side, spacing_px, *, degrees=0, crossed=True):
    x, y = coordinates(side, degrees)
    return grain(side) - np.float32(0.2) * ((x % spacing_px < 2) | (crossed & (y % spacing_px < 2)))


def bricks(side, length_px, course_px):
    x, y = coordinates(side)
    joints = (y % course_px < 3) | ((x + y // course_px % 2 * length_px / 2) % length_px < 3)
    return grain(side) - np.float32(0.25) * joints


def enlarged(image, factor):
    picture = Image.fromarray(np.rint(image[..., 0] * 255).astype(np.uint8))
    large = picture.resize((picture.width * factor, picture.height * factor), Image.Resampling.BICUBIC)
    return (np.asarray(large) / np.float32(255))[..., None]
