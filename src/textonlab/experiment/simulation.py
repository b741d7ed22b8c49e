"""Simulated observers taking part in a study, directly or over HTTP. The database marks them as simulated."""

import threading
import time
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor, as_completed
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from textonlab.experiment.answers import Answer
from textonlab.experiment.sessions import DEAL_AGAIN_AT, NotAdmittedError, Progress
from textonlab.experiment.simulated_observer import CARELESS, Manner, SimulatedObserver, Truth


class Venue(Protocol):
    """Where observers take part: Sessions itself, or a client of a running server."""

    def join(self, *, simulated: bool) -> str: ...

    def progress(self, token: str) -> Progress: ...

    def answer(self, token: str, answers: Sequence[Answer]) -> None: ...


@dataclass(frozen=True)
class Simulation:
    observers: int
    judgements: int
    """Those that were acknowledged, practice and catch trials included."""
    seconds: float


def recruit(
    truth: Truth, count: int, *, sd_ln: float = 0, careless: float = 0, seed: int = 0
) -> list[SimulatedObserver]:
    """`count` observers, of whom the share `careless`, in random places, do not do the task."""
    rng = np.random.default_rng(seed)
    manners: list[Manner] = ["careful"] * count
    for turn, place in enumerate(rng.permutation(count)[: round(careless * count)]):
        manners[place] = CARELESS[turn % len(CARELESS)]
    return [
        SimulatedObserver(truth, stream, sd_ln=sd_ln, manner=manner)
        for stream, manner in zip(rng.spawn(count), manners, strict=True)
    ]


def run_observers(
    venue: Venue,
    observers: Sequence[SimulatedObserver],
    *,
    concurrency: int = 1,
    progress: Callable[[int, int], None] = lambda done, total: None,
) -> Simulation:
    """Send the observers through, `concurrency` at a time, until all have finished or the study is complete."""
    start, stop, counts = time.perf_counter(), threading.Event(), []
    with ThreadPoolExecutor(concurrency) as pool:
        try:
            for sitting in as_completed([pool.submit(_take_part, venue, observer, stop) for observer in observers]):
                counts.append(sitting.result())
                progress(len(counts), len(observers))
        finally:
            stop.set()
    return Simulation(sum(count > 0 for count in counts), sum(counts), time.perf_counter() - start)


def _take_part(venue: Venue, observer: SimulatedObserver, stop: threading.Event) -> int:
    """Answer as the page does: ask for more trials while a few are still in hand."""
    if stop.is_set():
        return 0
    try:
        token = venue.join(simulated=True)
    except NotAdmittedError:
        return 0
    acknowledged = 0
    while not stop.is_set() and (state := venue.progress(token)).waiting:
        all_dealt = state.answered + len(state.waiting) == state.total
        trials = state.waiting if all_dealt else state.waiting[:-DEAL_AGAIN_AT]
        venue.answer(token, [observer.answer(trial) for trial in trials])
        acknowledged += len(trials)
    return acknowledged
