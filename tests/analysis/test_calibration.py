import json

import pytest

from textonlab.analysis.calibration import CalibratedScore, Calibration
from textonlab.analysis.ideal_observer import IdealObserver
from textonlab.errors import InputError

CALIBRATION = Calibration(
    study="écorce",
    simulated=False,
    observers={"mi": IdealObserver(8, 0.6, 0.9, (1.5, 6))},
    scores={"moran": {"mine": CalibratedScore(score=0.4, low=0.3, high=0.55, spread=0.2, n=12, margin=1.31)}},
)
TEXT = CALIBRATION.model_dump_json()


def test_it_is_found_again_by_its_file_its_folder_or_its_study(tmp_path):
    file = tmp_path / "results" / "calibration.json"
    file.parent.mkdir()
    CALIBRATION.save(file)
    assert [Calibration.load(path) for path in (file, file.parent, tmp_path)] == [CALIBRATION] * 3


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_it_survives_being_saved_by_notepad(tmp_path, encoding):
    (tmp_path / "c.json").write_text(TEXT, encoding=encoding)
    assert Calibration.load(tmp_path / "c.json") == CALIBRATION


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (json.dumps({"format_version": 7, "scores": "another form"}), "format version 7.*Upgrade"),
        (TEXT[:-9], "not JSON .line 1"),
        ("[]", "not a calibration"),
        (TEXT.replace('"score":0.4', '"score":-1'), "scores.moran.mine.score"),
        (TEXT.replace('"score":0.4', '"score":NaN'), "scores.moran.mine.score"),
        (TEXT.replace('"k2":0.6', '"k2":NaN'), "observers"),
        (TEXT.replace('"k2":0.6', '"k2":0'), "mi needs positive constants"),
        (TEXT.replace('"simulated":false,', ""), "simulated"),
    ],
)
def test_a_file_that_cannot_be_used_is_refused_with_the_cause(tmp_path, text, cause):
    (tmp_path / "c.json").write_text(text, encoding="utf-8")
    with pytest.raises(InputError, match=f"c.json.*{cause}"):
        Calibration.load(tmp_path / "c.json")


def test_a_study_that_was_never_analysed_is_named(tmp_path):
    with pytest.raises(InputError, match=r"no calibration at .*textonlab analyse"):
        Calibration.load(tmp_path)
