"""How every benchmark takes a time."""

import time
from collections.abc import Callable

from threadpoolctl import threadpool_limits


def cpu_seconds(work: Callable[[], object], *, repeats: int = 5, warm: bool = True) -> float:
    """The least CPU time of `repeats` runs on one thread, after one untimed run if `warm`."""
    if warm:
        work()
    times = []
    with threadpool_limits(1):
        for _ in range(repeats):
            start = time.process_time()
            work()
            times.append(time.process_time() - start)
    return min(times)
