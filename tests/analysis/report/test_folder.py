import pytest

from textonlab.analysis.report.folder import INVENTORY, replace_results
from textonlab.errors import InputError


def names(folder):
    return sorted(path.relative_to(folder).as_posix() for path in folder.rglob("[!.]*"))


def test_only_what_the_last_analysis_wrote_is_removed(tmp_path):
    replace_results(tmp_path, {"expertise.csv": b"", "figures/ranking.svg": b"", "scores.csv": b"1"}, simulated=False)
    (tmp_path / "notes.csv").touch()
    replace_results(tmp_path, {"scores.csv": b"2"}, simulated=False)
    assert names(tmp_path) == ["notes.csv", "scores.csv"]
    assert (tmp_path / "scores.csv").read_bytes() == b"2"


def test_an_edited_inventory_cannot_reach_outside_the_folder(tmp_path):
    (folder := tmp_path / "results").mkdir()
    (outside := tmp_path / "answers.csv").touch()
    (folder / INVENTORY).write_bytes(b"../answers.csv\n\xff\n" + bytes(outside))
    replace_results(folder, {"scores.csv": b""}, simulated=False)
    assert outside.exists()


def test_peoples_results_copied_over_simulated_ones_are_safe(tmp_path):
    simulated = {"thresholds.csv": b"texture,simulated\r\nbark,true\r\n"}
    replace_results(tmp_path, simulated, simulated=True)
    replace_results(tmp_path, simulated, simulated=True)
    (tmp_path / "thresholds.csv").write_bytes(people := b"texture\r\nsimulated marble\r\n")
    with pytest.raises(InputError, match="results from people"):
        replace_results(tmp_path, simulated, simulated=True)
    assert (tmp_path / "thresholds.csv").read_bytes() == people
