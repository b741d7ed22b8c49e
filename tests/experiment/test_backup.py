from tests.experiment.blank import blank_study


def test_an_empty_database_does_not_pass_for_a_backup_of_one_that_is_elsewhere(tmp_path, cli):
    study = blank_study(tmp_path / "study")
    outcome = cli("backup", study.folder, "-o", tmp_path / "copy.db")
    assert (outcome.code, outcome.out) == (2, "")
    assert "TEXTONLAB_DATABASE" in outcome.err
    assert [path.name for path in tmp_path.iterdir()] == ["study"]
