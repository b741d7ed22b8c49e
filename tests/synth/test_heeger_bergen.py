import numpy as np
import pytest
from scipy import ndimage

from tests.synth.model_samples import AWKWARD, gravel, seam_ratio, stained_tissue
from textonlab.errors import InputError
from textonlab.synth.heeger_bergen import Histogram, reflected_subbands
from textonlab.synth.images import write_image
from textonlab.synth.pixels import as_pixels
from textonlab.synth.registry import ALGORITHMS
from textonlab.synth.steerable import Pyramid

ALGORITHM = ALGORITHMS["heeger-bergen"]
QUANTILES = np.linspace(0.05, 0.95, 10)


def grow(sample, shape=(96, 96), seed=0, **options):
    return ALGORITHM.run(sample, shape, np.random.default_rng(seed), ALGORITHM.options(options))


def streaks(rng, sigma):
    return as_pixels(np.clip(0.5 + ndimage.gaussian_filter(rng.standard_normal((64, 64)), sigma) / 2, 0, 1))


def test_matching_a_histogram_agrees_with_sorting(rng):
    target, image = rng.gamma(2, size=5000).astype(np.float32), rng.standard_normal(5000, np.float32)
    by_sorting = np.sort(target)[image.argsort().argsort()]
    Histogram.of([target], [1.0], 1024).impose(image)
    assert np.quantile(np.abs(image - by_sorting), 0.99) < 0.02


def test_pixels_and_bands_take_the_samples_histograms():
    sample = gravel(128, 128)
    output = grow(sample, (160, 160), iterations=10)
    assert np.quantile(output, QUANTILES) == pytest.approx(np.quantile(sample, QUANTILES), abs=1 / 255)
    got = Pyramid((160, 160), 3, 4).decompose(output[..., 0]).real_planes()
    for band, wanted in zip(got[1:], reflected_subbands(sample[..., 0], 3, 4)[1:], strict=True):
        assert np.quantile(band, QUANTILES) == pytest.approx(
            np.quantile(wanted, QUANTILES), abs=0.15 * wanted.std().item()
        )


def test_the_samples_edges_are_reflected():
    ramp = np.tile(np.linspace(0, 1, 64, dtype=np.float32), (64, 1))
    wrapped = Pyramid((64, 64), 2, 4).decompose(ramp).bands[0][0]
    assert np.abs(reflected_subbands(ramp, 2, 4)[1]).max() < np.abs(wrapped).max() / 30


def test_oblique_streaks_keep_their_slant(rng):
    noise = rng.standard_normal((64, 64))
    output = grow(as_pixels(0.5 + sum(np.roll(noise, (i, i), (0, 1)) for i in range(8)) / 30))
    along, across = (np.std(output - np.roll(output, (2, shift), (0, 1))) for shift in (2, -2))
    assert along < 0.93 * across


@pytest.mark.parametrize(("orientations", "oriented"), [(1, False), ("2", True), (4, True)])
def test_one_orientation_is_blind_to_direction(rng, orientations, oriented):
    output = grow(streaks(rng, (5, 1)), orientations=orientations)
    assert (np.diff(output, axis=0).std() < 0.7 * np.diff(output, axis=1).std()) == oriented


def test_colours_keep_their_mean_and_covariance():
    sample = stained_tissue()
    wanted, got = sample.reshape(-1, 3), grow(sample, (192, 192)).reshape(-1, 3)
    assert got.mean(axis=0) == pytest.approx(wanted.mean(axis=0), abs=0.005)
    assert np.cov(got.T) == pytest.approx(np.cov(wanted.T), rel=0.1)


@pytest.mark.parametrize("shape", [(96, 96), (75, 131)])
def test_the_output_tiles(shape):
    assert seam_ratio(grow(gravel(), shape)) < 2


@pytest.mark.parametrize("shape", [(1, 1), (1, 40), (3, 2), (17, 9)])
def test_any_shape_can_be_made_from_the_smallest_sample(shape):
    output = grow(stained_tissue(16), shape)
    assert output.shape == (*shape, 3)
    assert np.isfinite(output).all()


@pytest.mark.parametrize("name", AWKWARD)
def test_awkward_samples_keep_their_mean(name):
    assert grow(AWKWARD[name]).mean() == pytest.approx(AWKWARD[name].mean(), abs=0.1)


def test_a_flat_sample_gives_its_colour():
    assert grow(np.full((20, 20, 3), [0.2, 0.4, 0.9], np.float32), (2, 3))[1, 2] == pytest.approx([0.2, 0.4, 0.9])


def test_two_bins_lose_the_shape_of_the_histogram():
    sample = AWKWARD["stripes"]
    between = [np.mean(np.abs(grow(sample, bins=bins) - 0.5) < 0.15) for bins in (2, 256)]
    assert between == pytest.approx([0.5, 0], abs=0.02)


def test_a_seed_decides_the_picture():
    assert np.array_equal(grow(gravel(), seed=1), grow(gravel(), seed=1))
    assert not np.allclose(grow(gravel(), seed=1), grow(gravel(), seed=2), atol=0.1)


def test_a_mixture_has_the_weighted_mean_of_the_histograms():
    dark, light = gravel() * 0.4, np.repeat(0.6 + gravel(32, 40) * 0.4, 3, axis=2)
    assert np.mean(grow(dark, mix=light) > 0.5) == pytest.approx(0.5, abs=0.01)
    assert np.mean(grow(dark, mix=[light], mix_weights="3, 1") > 0.5) == pytest.approx(0.25, abs=0.01)


def test_textures_to_mix_can_be_named_in_text_or_in_a_list(tmp_path):
    for name in ("a.png", "b.png", "c, d.png"):
        write_image(tmp_path / name, gravel())
    for value, count in (("a.png", 1), ("a.png, b.png", 2), (["a.png", "c, d.png"], 2), ("c, d.png", 1)):
        assert len(ALGORITHM.options({"mix": value}, folder=tmp_path).model_dump(mode="json")["mix"]) == count


def test_a_starting_picture_shows_through_by_its_weight():
    wave = np.tile(0.5 + 0.5 * np.sin(np.arange(96) * np.pi / 24), (96, 1))
    weak, strong = (
        np.corrcoef(grow(stained_tissue(), start=wave[::2, ::2], start_weight=weight).mean(axis=2).flat, wave.flat)[
            0, 1
        ]
        for weight in (0.001, 0.5)
    )
    assert weak + 0.15 < strong
    assert strong > 0.5


def test_levels_follow_the_sample():
    assert [ALGORITHM.options().for_sample((side, 300)).levels for side in (16, 128, 256)] == [2, 3, 4]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"orientations": 3}, "1, 2 or 4"),
        ({"levels": 5}, "at most 4"),
        ({"mix_weights": "1,2"}, "has 2 numbers and needs 1"),
        ({"mix": np.zeros((8, 30))}, "30x8 px"),
        ({"mix": "absent.png"}, "absent.png"),
    ],
)
def test_unusable_options_are_refused(options, message):
    with pytest.raises(InputError, match=message):
        grow(gravel(), **options)


def test_a_huge_output_is_refused():
    with pytest.raises(InputError, match="4096x4096"):
        grow(gravel(), (8192, 8192))
