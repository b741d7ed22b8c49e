"""Size a sample, and synthesize from it, each in one call."""

import warnings
from collections.abc import Mapping
from dataclasses import dataclass, field
from numbers import Integral
from os import PathLike, fspath
from typing import Any, Literal

import numpy as np
from numpy.typing import DTypeLike, NDArray
from PIL import Image

from textonlab.analysis.calibration import Calibration
from textonlab.analysis.measures import Measure, find_measure
from textonlab.analysis.sizing.advice import SizeAdvice, advise
from textonlab.analysis.sizing.regions import Crop, Regions
from textonlab.analysis.sizing.rule import Rule, choose_rule
from textonlab.errors import InputError, InputWarning, suggest
from textonlab.synth.algorithm import Algorithm
from textonlab.synth.images import read_image
from textonlab.synth.pixels import MAX_INPUT_PIXELS, Pixels, Shape, as_pixels, check_output_shape
from textonlab.synth.registry import ALGORITHMS, DEFAULT_ALGORITHM, find_algorithm

ImageSource = str | PathLike[str] | Image.Image | NDArray[Any]
CalibrationSource = Calibration | str | PathLike[str]
SampleSize = Literal["auto", "full"] | int

DEFAULT_SIZE_PX = 512

# Nothing is known of what a user's own algorithm can take.
_ANY_SIDE_PX = (8, MAX_INPUT_PIXELS)


@dataclass(frozen=True)
class Synthesis:
    """A new picture, and all that is needed to make it again.

    `sample` is `crop` of the photograph. `advice` is None unless the sample was sized automatically.
    """

    image: NDArray[Any] = field(repr=False)
    sample: NDArray[Any] = field(repr=False)
    crop: Crop
    algorithm: str
    options: dict[str, Any]
    seed: int
    advice: SizeAdvice | None


@dataclass(frozen=True)
class Sizer:
    """Checked settings, with which any number of photographs can be sized."""

    rule: Rule
    limits_px: tuple[int, int]
    as_published: bool
    calibration: Calibration | None

    def advise(self, pixels: Pixels, name: str | None) -> SizeAdvice:
        return advise(
            pixels, self.rule, self.limits_px, name=name, as_published=self.as_published, calibration=self.calibration
        )


def make_sizer(
    algorithm: str,
    *,
    measure: str = "moran",
    as_published: bool = False,
    calibration: CalibrationSource | None = None,
    score: float | None = None,
    margin: float | None = None,
) -> Sizer:
    """Check the settings of `recommend_size`, before any photograph is read."""
    chosen = find_measure(measure)
    loaded = _loaded(calibration)
    if built_in := ALGORITHMS.get(algorithm):
        family, limits_px = built_in.family, (built_in.min_sample_px, built_in.max_sample_px)
    else:
        family, limits_px = None, _ANY_SIDE_PX
        scored = loaded.scores.get(chosen, {}) if loaded else {}
        if score is None and algorithm not in scored:
            raise InputError(
                f"There is no algorithm called {algorithm}. {suggest(algorithm, {**ALGORITHMS, **scored})} "
                f"For one of your own, give its score, or a calibration that scores it by the measure {chosen}."
            )
    rule = choose_rule(algorithm, family, chosen, calibration=loaded, score=score, margin=margin)
    return Sizer(rule, limits_px, as_published, loaded)


def recommend_size(
    image: ImageSource,
    *,
    algorithm: str = DEFAULT_ALGORITHM,
    measure: Measure = "moran",
    as_published: bool = False,
    calibration: CalibrationSource | None = None,
    score: float | None = None,
    margin: float | None = None,
) -> SizeAdvice:
    """How large a sample `algorithm` needs from a photograph (a file, a PIL image or an array), and where to cut it.

    The score and margin are those given, or else the calibration's, or else the paper's. `as_published` follows the
    paper to the letter, with none of the corrections for light, scale and lattices.
    """
    sizer = make_sizer(
        algorithm, measure=measure, as_published=as_published, calibration=calibration, score=score, margin=margin
    )
    return sizer.advise(_read(image), _name(image))


def synthesize(
    image: ImageSource,
    size: int | tuple[int, int] = DEFAULT_SIZE_PX,
    *,
    algorithm: str = DEFAULT_ALGORITHM,
    sample_size: SampleSize = "auto",
    seed: int = 0,
    calibration: CalibrationSource | None = None,
    options: Mapping[str, object] | None = None,
) -> Synthesis:
    """Grow a texture of `size` (a side, or width and height) from a photograph.

    The sample is the most representative square of the advised side ("auto") or of a given one, or the "full"
    photograph. An array gives arrays of its own dtype and dimensions; a file or a PIL image gives uint8.
    """
    method, shape = find_algorithm(algorithm), _output_shape(size)
    _check_choices(method, sample_size, seed)
    chosen = method.options(options)
    sizer = make_sizer(algorithm, calibration=calibration)

    pixels = _read(image)
    advice = sizer.advise(pixels, _name(image)) if sample_size == "auto" else None
    crop = advice.crop if advice else _chosen_crop(pixels, sample_size, _name(image))
    sample = crop.cut(pixels)
    method.check_sample(sample.shape[:2])
    chosen = chosen.for_sample(sample.shape[:2])
    grown = method.run(sample, shape, np.random.default_rng(seed), chosen)

    form = (image.dtype, image.ndim) if isinstance(image, np.ndarray) else (np.uint8, 2 if pixels.shape[2] == 1 else 3)
    resolved = chosen.model_dump(mode="json")
    return Synthesis(_in_form(grown, *form), _in_form(sample, *form), crop, algorithm, resolved, int(seed), advice)


def _loaded(calibration: CalibrationSource | None) -> Calibration | None:
    return Calibration.load(calibration) if isinstance(calibration, str | PathLike) else calibration


def _name(image: ImageSource) -> str | None:
    return fspath(image) if isinstance(image, str | PathLike) else None


def _read(image: ImageSource) -> Pixels:
    if isinstance(image, str | PathLike):
        return read_image(image)
    return as_pixels(_as_array(image) if isinstance(image, Image.Image) else image)


def _as_array(image: Image.Image) -> NDArray[Any]:
    """A PIL image's pixels as they stand: with no turn, so that a crop's position holds for the caller's image."""
    if image.mode == "F" or image.mode.startswith("I"):  # converting these would clip them
        return np.asarray(image)
    if image.has_transparency_data:
        image = image.convert("LA" if image.mode in ("L", "LA") else "RGBA")
        if np.asarray(image.getchannel("A")).min() < 255:
            warnings.warn("The image's transparency is ignored.", InputWarning, stacklevel=4)
    return np.asarray(image.convert("L" if image.mode in ("1", "L", "LA") else "RGB"))


def _output_shape(size: int | tuple[int, int]) -> Shape:
    sides = np.ravel(size)
    if sides.size not in (1, 2) or sides.dtype.kind not in "iu":
        raise InputError(f"{size!r} is not a size. Give whole pixels: a side, or (width, height).")
    shape = (int(sides[-1]), int(sides[0]))
    check_output_shape(shape)
    return shape


def _check_choices(method: Algorithm, sample_size: object, seed: object) -> None:
    if not isinstance(seed, Integral) or int(seed) < 0:
        raise InputError(f"{seed!r} is not a seed. Give a whole number from 0 up.")
    if isinstance(sample_size, Integral):
        method.check_sample((int(sample_size), int(sample_size)))
    elif sample_size not in ("auto", "full"):
        raise InputError(f"{sample_size!r} is not a sample size. Give auto, full, or a side in whole pixels.")


def _chosen_crop(pixels: Pixels, sample_size: SampleSize, name: str | None) -> Crop:
    height, width = pixels.shape[:2]
    if isinstance(sample_size, str):
        return Crop(0, 0, width, height)
    if sample_size > min(height, width):
        raise InputError(
            f"{name or 'The image'} is {width}x{height} px, too small for a {sample_size} px sample. "
            f"Ask for at most {min(height, width)} px, or for auto or full."
        )
    return Regions.of(pixels).most_representative(int(sample_size))


def _in_form(pixels: Pixels, dtype: DTypeLike, dimensions: int) -> NDArray[Any]:
    """The inverse of `as_pixels`."""
    kind = np.dtype(dtype)
    values = pixels[..., 0] if dimensions == 2 else pixels
    if kind.kind == "u":
        values = np.rint(values * (256**kind.itemsize - 1))
    return (values >= 0.5) if kind.kind == "b" else values.astype(kind)
