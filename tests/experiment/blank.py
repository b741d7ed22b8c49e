"""Studies with a manifest but no pictures, and ways of taking part in them."""

import numpy as np
import tomlkit

from benchmarks.blank_study import PAPER_SIZES, blank_manifest, draw_truth
from textonlab.experiment.answers import Answer
from textonlab.experiment.study import Study


def blank_study(folder, *, truth=None, sizes=PAPER_SIZES, pictures_per_size=1, **settings):
    """Two textures by two algorithms, unless `truth` names others, each predicted at 120 px."""
    truth = truth or draw_truth(2, np.random.default_rng(0), "ab")
    (folder / "stimuli").mkdir(parents=True, exist_ok=True)
    (folder / "study.toml").write_text(
        tomlkit.dumps({"format_version": 1, "design": "fixed", **settings}), encoding="utf-8"
    )
    blank_manifest(dict.fromkeys(truth, 120), sizes, pictures_per_size).write(folder / "stimuli" / "manifest.json")
    return Study.open(folder)


def attentive(trial):
    """Right on obvious trials, and "yes" from 150 px."""
    response = trial.expected or ("yes" if trial.level >= 150 else "no")
    return Answer(key=trial.key, response=response, response_ms=1500)


def sit(sessions, token, answer=attentive, stop_after=None):
    """Answer one trial at a time, and return those answered."""
    done = []
    while len(done) != stop_after and (waiting := sessions.progress(token).waiting):
        sessions.answer(token, [answer(waiting[0])])
        done.append(waiting[0])
    return done


def scored(trials):
    return [trial for trial in trials if trial.kind == "scored"]
