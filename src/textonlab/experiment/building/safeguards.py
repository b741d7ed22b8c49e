"""What people have seen may not change, nor be joined by pictures of another kind under the same name."""

import json
import os
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import NoReturn

from textonlab.errors import InputError
from textonlab.experiment.building.own_pictures import SuppliedPictures
from textonlab.experiment.building.recipe import Recipe
from textonlab.experiment.manifest import Manifest, Stimulus
from textonlab.experiment.study import DATABASE_VARIABLE, Study


@dataclass(frozen=True)
class Seen:
    """What the database says was dealt. `stimuli` and `files` include what went to simulated observers."""

    files: frozenset[str] = frozenset()
    stimuli: frozenset[str] = frozenset()
    stimuli_to_people: frozenset[str] = frozenset()


def look(study: Study) -> Seen:
    """Ask the database, unless there is none yet."""
    address = os.environ.get(DATABASE_VARIABLE) or study.settings.database or "study.db"
    if "://" not in address and not (study.folder / address).exists():
        return Seen()
    from textonlab.experiment.storage.database import locate
    from textonlab.experiment.storage.shown import shown

    url = locate(address, study.folder)
    if url.get_backend_name() == "sqlite" and not (study.folder / str(url.database)).exists():
        return Seen()
    with study.open_database() as database:
        found = shown(database)
    return Seen(found.files, found.stimuli, found.stimuli_to_people)


def check_task(study: Study, last: Manifest | None, seen: Seen) -> None:
    if last and last.task != study.settings.task and seen.stimuli_to_people:
        raise InputError(
            f'People have already done the task "{last.task}" in this study. '
            "Put that back in study.toml, and make a new study for the other task."
        )


def recipes_to_recheck(judged: Iterable[Stimulus], recipes: Sequence[Recipe]) -> list[tuple[Recipe, Stimulus]]:
    """Refuse any change of series, and return the judged stimuli whose code has changed, with their recipes.

    Only making those again can tell a new comment, or a second function in the file, from a new algorithm.
    """
    current = {(recipe.texture.name, recipe.algorithm): recipe for recipe in recipes if recipe.use == "scored"}
    doubtful = []
    for stimulus in judged:
        kin = current.get((stimulus.texture, stimulus.algorithm))
        if kin is None or stimulus.series.get("practice"):
            continue
        if stimulus.series != kin.series:
            _refuse_series(stimulus, kin)
        recipe = replace(kin, sample_px=stimulus.sample_px, position=stimulus.position, seed=stimulus.seed)
        if not recipe.is_met_by(stimulus):
            doubtful.append((recipe, stimulus))
    return doubtful


def _refuse_series(stimulus: Stimulus, recipe: Recipe) -> NoReturn:
    key = next(key for key in recipe.series | stimulus.series if recipe.series.get(key) != stimulus.series.get(key))
    if key == "original":
        _refuse(
            recipe,
            "its original has changed",
            "Put back the photograph and original_px, or give the photograph a new name in originals/.",
        )
    was, now = (json.dumps(series.get(key), ensure_ascii=False) for series in (stimulus.series, recipe.series))
    _refuse(recipe, f"{key} has changed from {was} to {now}", _undo_or_rename(recipe))


def refuse_code(recipe: Recipe, failure: str | None = None) -> NoReturn:
    if failure:
        change = f"since a change to its files the picture at {recipe.sample_px} px cannot be made ({failure})"
    elif isinstance(recipe.method, SuppliedPictures):
        change = f"the picture for {recipe.sample_px} px in {recipe.method.folder} has been replaced"
    else:
        change = f"its code has changed and gives another picture at {recipe.sample_px} px"
    _refuse(recipe, change, _undo_or_rename(recipe))


def _undo_or_rename(recipe: Recipe) -> str:
    if not recipe.algorithm:
        return "Undo the change."
    return f"Undo the change, or give the algorithm a new name, such as [algorithms.{recipe.algorithm}-2]."


def _refuse(recipe: Recipe, change: str, mend: str) -> NoReturn:
    condition = f"{recipe.texture.name} by {recipe.algorithm}" if recipe.algorithm else recipe.texture.name
    raise InputError(
        f"People have been shown {condition}, and {change}. Old and new answers would be pooled into one wrong "
        f"threshold, so the stimuli were left as they are. {mend}"
    )
