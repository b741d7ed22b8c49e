"""Each texture's window by every measure, from the picture that observers saw."""

from collections.abc import Callable, Mapping
from pathlib import Path

from textonlab.analysis.calibration import Calibration
from textonlab.analysis.measures import MEASURES, Measure
from textonlab.analysis.window import Surface, Window, window_of
from textonlab.errors import InputError
from textonlab.experiment.building.originals import decode_png
from textonlab.experiment.study import Study


def load_calibration(study: Study, *, simulated: bool) -> Calibration | None:
    """The one that study.toml names, if it may enter this analysis."""
    if not study.settings.calibration:
        return None
    path = study.folder / study.settings.calibration
    calibration = Calibration.load(path)
    if calibration.simulated and not simulated:
        raise InputError(
            f"{path} comes from simulated observers, who never enter an analysis of people. "
            "In study.toml, name a calibration from people, or take that line out to use the published constants."
        )
    return calibration


def measure_originals(
    originals: Mapping[str, Path],
    calibration: Calibration | None,
    as_published: bool,
    progress: Callable[[int, int], None],
) -> dict[Measure, dict[str, Window]]:
    """An original that is lost or damaged is left out, since the answers about it can still be fitted."""
    windows: dict[Measure, dict[str, Window]] = {measure: {} for measure in MEASURES}
    for done, (texture, path) in enumerate(originals.items(), 1):
        if (surface := _read(path)) is not None:
            for measure in MEASURES:
                windows[measure][texture] = window_of(surface, measure, as_published, calibration)
        progress(done, len(originals))
    return windows


def _read(original: Path) -> Surface | None:
    try:
        return Surface(decode_png(original.read_bytes()))
    except (OSError, SyntaxError):  # Pillow raises the second for a broken chunk
        return None
