"""Timing G'MIC, the peer of the synthesis benchmarks. Needs the `gmic` program, and Linux or macOS."""

import os
import resource
import shutil
import subprocess
from pathlib import Path
from tempfile import TemporaryDirectory

from textonlab.synth.images import write_image
from textonlab.synth.pixels import Pixels

_REPEATS = 3


def gmic_seconds(command: str, sample: Pixels, size_px: int) -> float:
    """CPU seconds that `command` takes on one thread to grow a square from `sample`, without gmic's start-up."""
    if shutil.which("gmic") is None:
        raise SystemExit("This benchmark needs the gmic program. On Debian: apt-get install gmic")
    with TemporaryDirectory() as folder:
        path = Path(folder) / "sample.png"
        write_image(path, sample)
        return _least_seconds(str(path), command, f"{size_px},{size_px}") - _least_seconds(str(path))


def _least_seconds(*arguments: str) -> float:
    times = []
    for _ in range(_REPEATS):
        start = _children_seconds()
        # Without the closing `remove`, gmic would try to display its result.
        subprocess.run(
            ["gmic", *arguments, "remove"], env=os.environ | {"OMP_NUM_THREADS": "1"}, check=True, capture_output=True
        )
        times.append(_children_seconds() - start)
    return min(times)


def _children_seconds() -> float:
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime
