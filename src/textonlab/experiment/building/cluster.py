"""Running jobs on a dask.distributed cluster."""

from collections.abc import Generator, Iterable
from itertools import islice
from typing import Any

from textonlab.errors import InputError
from textonlab.experiment.building.jobs import Job, Outcome, run_job

_PATIENCE_S = 30
_JOBS_PER_THREAD = 3


def run_on_cluster(jobs: Iterable[Job], address: str) -> Generator[Outcome, None, None]:
    """Outcomes as they come. The scheduler gives the jobs of a lost worker to the others."""
    with _connect(address) as client:
        from distributed import as_completed

        waiting = iter(jobs)
        running: dict[Any, Job] = {}
        finished = as_completed(loop=client.loop)

        def top_up() -> None:
            room = _JOBS_PER_THREAD * max(1, sum(client.nthreads().values())) - len(running)
            for job in islice(waiting, max(0, room)):
                future = client.submit(run_job, job, pure=False)
                running[future] = job
                finished.add(future)

        top_up()
        for future in finished:
            running.pop(future)
            yield from future.result()
            top_up()


def _connect(address: str) -> Any:
    try:
        from distributed import Client
    except ImportError:
        raise InputError(
            'A scheduler needs the extra "cluster". In the checkout, run: pip install ".[cluster]"'
        ) from None
    try:
        return Client(address, timeout=_PATIENCE_S, set_as_default=False)
    except (OSError, ValueError):
        raise InputError(f"No dask scheduler answers at {address}. Give the address that it printed.") from None
