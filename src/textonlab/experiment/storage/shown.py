"""Which pictures have been put before an observer, and so may never change."""

import json
from dataclasses import dataclass

from sqlalchemy import Text, cast, select

from textonlab.experiment.storage.database import Database
from textonlab.experiment.storage.schema import observers, trials


@dataclass(frozen=True)
class Shown:
    """A trial counts from when it is dealt, because its answer may be on the way."""

    files: frozenset[str]
    """The files of every trial, simulated ones included."""
    stimuli: frozenset[str]
    """The ids of the stimuli in those trials."""
    stimuli_to_people: frozenset[str]


def shown(database: Database) -> Shown:
    with database.reading() as connection:
        rows = connection.execute(
            select(trials.c.stimulus, cast(trials.c.files, Text), observers.c.simulated).join(observers).distinct()
        ).all()
    return Shown(
        files=frozenset(file for _, files, _ in rows for file in json.loads(files)),
        stimuli=frozenset(stimulus for stimulus, _, _ in rows if stimulus),
        stimuli_to_people=frozenset(stimulus for stimulus, _, simulated in rows if stimulus and not simulated),
    )
