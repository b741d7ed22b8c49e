"""The cost of a whole `textonlab` command, start-up and worker processes included."""

import os
import subprocess
import sys
import time
from contextlib import suppress
from dataclasses import dataclass

import psutil

TEXTONLAB = (sys.executable, "-m", "textonlab")

_POLL_S = 0.05
_POLLS_PER_CENSUS = 10


@dataclass(frozen=True)
class Cost:
    seconds: float
    cpu_seconds: float
    peak_mb: float

    def __str__(self) -> str:
        return f"{self.seconds:6.1f} s {self.cpu_seconds:6.1f} CPU s {self.peak_mb:5.0f} MB"


def run_command(*arguments: object) -> Cost:
    """Wall time; and the CPU time (not on Windows) and peak resident memory of the command and its workers."""
    started, peak_bytes, polls = time.perf_counter(), 0, 0
    cpu_before = _children_cpu_seconds()
    command = [*TEXTONLAB, *map(str, arguments)]
    process = psutil.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
    while process.poll() is None:
        with suppress(psutil.NoSuchProcess):
            if polls % _POLLS_PER_CENSUS == 0:
                family = [process, *process.children()]
            peak_bytes = max(peak_bytes, sum(member.memory_info().rss for member in family))
        polls += 1
        time.sleep(_POLL_S)
    if process.returncode:
        raise subprocess.CalledProcessError(process.returncode, command)
    return Cost(time.perf_counter() - started, _children_cpu_seconds() - cpu_before, peak_bytes / 1e6)


def _children_cpu_seconds() -> float:
    times = os.times()
    return times.children_user + times.children_system
