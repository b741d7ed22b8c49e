import numpy as np
import pytest
from PIL import Image
from skimage import data

from tests.analysis.sizing.surfaces import photograph, tiles
from textonlab.analysis.calibration import CalibratedScore, Calibration
from textonlab.auto_size import recommend_size, synthesize
from textonlab.errors import InputError, InputWarning

GRAVEL = data.gravel()[:200, :260]


def test_as_published_is_score_times_window_times_margin_from_the_top_left():
    advice = recommend_size(data.gravel(), as_published=True)
    assert advice.sample_px == round(0.53 * 125.6 * 1.5)
    assert (advice.crop.left, advice.crop.top, advice.decided_by) == (0, 0, "window")


def test_a_file_a_pil_image_and_any_array_get_the_same_advice(tmp_path):
    Image.fromarray(GRAVEL).save(tmp_path / "gravel.png")
    deep = GRAVEL.astype(np.uint16) * 257
    pictures = [Image.fromarray(GRAVEL), Image.fromarray(GRAVEL).convert("P"), Image.fromarray(deep)]
    windows = [recommend_size(form).window_px for form in (tmp_path / "gravel.png", deep, GRAVEL / 255, *pictures)]
    assert windows == pytest.approx([recommend_size(GRAVEL).window_px] * 6, rel=1e-3)


def test_transparency_in_a_pil_image_is_warned_of():
    picture = Image.fromarray(np.dstack([GRAVEL, GRAVEL]))
    with pytest.warns(InputWarning, match="transparency"):
        recommend_size(picture)


def test_only_the_default_sees_a_lattice():
    floor = tiles(400, 120)
    advice = recommend_size(floor)
    assert (advice.decided_by, advice.sample_px) == ("lattice", pytest.approx(240, abs=5))
    assert recommend_size(floor, as_published=True).sample_px < 120


def test_a_mixed_photograph_is_warned_of():
    halves = np.hstack([photograph("gravel")[:, :256], photograph("brick")[:, 256:]])
    assert "not one homogeneous texture" in recommend_size(halves).warnings[-1]


def test_ones_own_algorithm_needs_a_score_from_somewhere():
    calibration = Calibration(study="s", simulated=False, scores={"moran": {"mine": CalibratedScore(score=0.3, n=8)}})
    assert recommend_size(GRAVEL, algorithm="mine", calibration=calibration).score == 0.3
    assert recommend_size(GRAVEL, algorithm="mine", score=0.6).score == 0.6
    with pytest.raises(InputError, match="Did you mean mine"):
        recommend_size(GRAVEL, algorithm="mime", calibration=calibration)


def test_synthesis_draws_on_the_advised_crop_alone():
    # Each pixel's colour tells where it came from.
    rows, columns = np.indices(GRAVEL.shape)
    coded = np.dstack([GRAVEL * np.uint16(257), rows, columns]).astype(np.uint16)
    made = synthesize(coded, (90, 70), algorithm="ashikhmin")
    crop = made.crop
    assert (made.image.shape, crop) == ((70, 90, 3), made.advice.crop)
    assert crop.width < 200
    assert np.array_equal(made.sample, crop.cut(coded))
    assert np.isin(made.image[..., 1], range(crop.top, crop.top + crop.height)).all()
    assert np.isin(made.image[..., 2], range(crop.left, crop.left + crop.width)).all()


@pytest.mark.parametrize("image", [GRAVEL, GRAVEL[..., None] / 255, np.dstack([GRAVEL] * 3), GRAVEL > 128])
def test_the_picture_comes_back_in_the_callers_form(image):
    made = synthesize(image, 48, sample_size=40)
    assert (made.image.dtype, made.image.shape) == (image.dtype, (48, 48, *image.shape[2:]))
    assert (made.sample.shape[:2], made.advice) == ((40, 40), None)


def test_the_seed_decides_the_picture():
    first, again, other = (synthesize(GRAVEL, 64, sample_size="full", seed=seed) for seed in (1, 1, 2))
    assert np.array_equal(first.sample, GRAVEL)
    assert np.array_equal(first.image, again.image)
    assert not np.array_equal(first.image, other.image)


def test_the_reported_options_make_the_same_picture_again():
    made = synthesize(GRAVEL, 64, algorithm="quilting", sample_size=48)
    again = synthesize(GRAVEL, 64, algorithm="quilting", sample_size=48, options=made.options)
    assert np.array_equal(made.image, again.image)


@pytest.mark.parametrize(
    ("mistake", "cause"),
    [
        ({"size": 10**5}, "past the limit"),
        ({"size": 1.5}, "not a size"),
        ({"seed": -1}, "not a seed"),
        ({"sample_size": "big"}, "not a sample size"),
        ({"sample_size": 4}, "4x4 px sample"),
        ({"options": {"colour": 1}}, "no option colour"),
        ({"algorithm": "ashikmin"}, "Did you mean ashikhmin"),
    ],
)
def test_mistakes_are_refused_before_the_photograph_is_read(mistake, cause):
    with pytest.raises(InputError, match=cause):
        synthesize("absent.png", **mistake)


@pytest.mark.parametrize(("image", "sample_size"), [(GRAVEL, 201), (GRAVEL[:10], "auto")])
def test_a_photograph_smaller_than_its_sample_is_refused(image, sample_size):
    with pytest.raises(InputError, match=r"260x.*too small"):
        synthesize(image, sample_size=sample_size)
