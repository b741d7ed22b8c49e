import json

import numpy as np
import pytest
from skimage import data

from textonlab.errors import InputError
from textonlab.synth.gabor import GaborParameters
from textonlab.synth.pixels import as_pixels
from textonlab.synth.registry import find_algorithm

GREY, COLOUR = data.gravel()[:80, :70], data.immunohistochemistry()[:80, :70]


@pytest.fixture
def saved(tmp_path):
    GaborParameters.measure(GREY).save(tmp_path / "gravel.json")
    return tmp_path / "gravel.json"


@pytest.mark.parametrize(("sample", "planes"), [(GREY, 1), (COLOUR, 3), (np.dstack([GREY] * 3), 1)])
def test_the_file_alone_gives_what_the_sample_gives(tmp_path, sample, planes):
    measured = GaborParameters.measure(sample)
    measured.save(tmp_path / "texture.json")
    loaded = GaborParameters.load(tmp_path / "texture.json")
    assert loaded == measured
    assert loaded.as_array().shape == (planes, 69)
    from_sample = find_algorithm("gabor").run(as_pixels(sample), (90, 75), np.random.default_rng(3))
    assert loaded.synthesize((90, 75), seed=3).tobytes() == from_sample.tobytes()


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_file_saved_again_on_windows_reads_the_same(saved, encoding):
    saved.write_text(saved.read_text(), encoding=encoding, newline="\r\n")
    assert GaborParameters.load(saved) == GaborParameters.measure(GREY)


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        (lambda file: file.update(format_version=2), "format version 2"),
        (lambda file: file.pop("format"), "does not hold Gabor parameters"),
        (lambda file: file.update(planes=[]), "must be one plane"),
        (lambda file: file["planes"][0]["energies"].pop(), "planes/0/energies"),
        (lambda file: file["planes"][0].update(energies=[float("nan")] * 16), "planes/0/energies/0"),
        (lambda file: file["planes"][0].update(bandwidths=[[0, 0]] * 16), "planes/0/bandwidths"),
        (lambda file: file["planes"][0].update(histogram=[0] * 16), "histogram must sum"),
    ],
)
def test_a_damaged_file_is_refused_by_name(saved, damage, message):
    contents = json.loads(saved.read_text())
    damage(contents)
    saved.write_text(json.dumps(contents))
    with pytest.raises(InputError, match=rf"gravel\.json.*{message}"):
        GaborParameters.load(saved)


def test_a_cut_off_file_is_refused(saved):
    saved.write_text(saved.read_text()[:200])
    with pytest.raises(InputError, match="not valid JSON"):
        GaborParameters.load(saved)


def test_the_limits_hold_from_python_too():
    with pytest.raises(InputError, match="32 to 2048 px"):
        GaborParameters.measure(GREY[:20])
    parameters = GaborParameters.measure(GREY)
    with pytest.raises(InputError, match="past the limit"):
        parameters.synthesize((10_000, 10_000))
    with pytest.raises(InputError, match="rounds"):
        parameters.synthesize((64, 64), rounds=0)
