"""A photograph's window: the smallest crop of it that people still see as a texture."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from textonlab.analysis.calibration import Calibration
from textonlab.analysis.dependence.decay import Decay
from textonlab.analysis.dependence.measuring import measure_decay
from textonlab.analysis.ideal_observer import PUBLISHED_OBSERVERS, IdealObserver, perceptual_window
from textonlab.analysis.measures import Measure, find_measure


@dataclass(frozen=True)
class Window:
    """`window_px` and `decay` are in the photograph's own pixels."""

    window_px: float
    decay: Decay
    observer: IdealObserver
    as_published: bool
    warnings: tuple[str, ...] = ()


def measure_window(
    image: NDArray[np.floating],
    *,
    measure: Measure = "moran",
    as_published: bool = False,
    calibration: Calibration | None = None,
) -> Window:
    """Measure an image of rows x columns x channels, from 0 to 1. A calibration supplies its constants and method."""
    measure = find_measure(measure)
    observer = calibration.observer(measure) if calibration else PUBLISHED_OBSERVERS[measure]
    weights = np.array([0.299, 0.587, 0.114] if image.shape[2] == 3 else [1], dtype=np.float32)
    decay = measure_decay(image.astype(np.float32) @ weights, measure)
    return Window(min(perceptual_window(decay, observer), 1e5), decay, observer, as_published)
