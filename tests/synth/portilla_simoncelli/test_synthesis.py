import numpy as np
import pytest
from scipy.spatial import KDTree

from tests.synth.model_samples import AWKWARD, gravel, seam_ratio, stained_tissue
from textonlab.errors import InputError
from textonlab.synth.pixels import as_pixels
from textonlab.synth.portilla_simoncelli.statistics import portilla_simoncelli_statistics
from textonlab.synth.registry import ALGORITHMS

ALGORITHM = ALGORITHMS["portilla-simoncelli"]


def grow(sample, shape=(48, 48), seed=0, **options):
    return ALGORITHM.run(sample, shape, np.random.default_rng(seed), ALGORITHM.options(options))


def worst_match_db(sample, output, scales):
    wanted, got = (portilla_simoncelli_statistics(image, scales=scales) for image in (sample, output))
    del wanted["pixel_min"], wanted["pixel_max"]
    return min(-10 * np.log10(np.sum((got[name] - v) ** 2) / np.sum(v**2) + 1e-12) for name, v in wanted.items())


@pytest.mark.parametrize("shape", [(128, 128), (149, 135)])
def test_the_output_has_the_samples_statistics_and_tiles(shape):
    sample = gravel(128, 128)
    output = grow(sample, shape, edges="keep")
    assert worst_match_db(sample, output, 4) > 27
    assert seam_ratio(output) < 2


def test_the_output_is_no_shifted_copy():
    sample = gravel(128, 128)[..., 0]
    first, second = (
        np.fft.fft2((one - one.mean()) / one.std()) for one in (sample, grow(gravel(128, 128), (128, 128))[..., 0])
    )
    assert np.fft.ifft2(first * second.conj()).real.max() / sample.size < 0.35


def test_more_iterations_match_more_closely():
    few, many = (worst_match_db(gravel(), grow(gravel(), (64, 64), iterations=n, edges="keep"), 3) for n in (4, 40))
    assert many > few + 15


def test_colour_keeps_the_samples_covariance_and_makes_no_new_hues(rng):
    # Colours along a curve, which uncorrelated components alone would smear into a box.
    level = gravel()[..., 0] / gravel().max()
    sample = as_pixels(np.stack([level, 4 * level * (1 - level), level**4], axis=2))
    wanted, got = sample.reshape(-1, 3), grow(sample, (64, 64), edges="keep").reshape(-1, 3)
    assert np.cov(got.T) == pytest.approx(np.cov(wanted.T), abs=0.02 * wanted.var().item())
    gaussian = rng.multivariate_normal(wanted.mean(axis=0), np.cov(wanted.T), 4096)
    ours, unrelated = (np.quantile(KDTree(wanted).query(colours)[0], 0.9) for colours in (got, gaussian))
    assert ours < unrelated / 2


def test_a_tinted_sample_keeps_its_tint():
    tint = np.array([1, 0.7, 0.3], np.float32)
    output = grow(gravel(33, 47) * tint)
    assert output == pytest.approx(output[..., :1] * tint, abs=1e-4)
    assert output[..., 0].std() == pytest.approx(gravel(33, 47).std(), rel=0.1)


@pytest.mark.parametrize("edges", ["auto", "remove"])
def test_a_flat_sample_gives_its_colour(edges):
    output = grow(np.full((32, 32, 3), [0.2, 0.4, 0.9], np.float32), (5, 7), edges=edges)
    assert output == pytest.approx(np.full((5, 7, 3), [0.2, 0.4, 0.9]))


@pytest.mark.parametrize("name", AWKWARD)
def test_awkward_samples_keep_their_mean_and_contrast(name):
    sample, output = AWKWARD[name], grow(AWKWARD[name])
    assert output.mean() == pytest.approx(sample.mean(), abs=0.03)
    assert output.std() == pytest.approx(sample.std(), rel=0.4)


def test_stripes_stay_stripes():
    output = grow(AWKWARD["stripes"], (64, 64))
    assert np.diff(output, axis=0).std() < np.diff(output, axis=1).std() / 4


def test_uneven_light_leaves_hard_edges_only_if_they_are_kept(rng):
    sample = as_pixels(np.linspace(0.2, 0.8, 64) + rng.normal(0, 0.02, (64, 64)))
    auto, removed, kept = (grow(sample, (64, 64), edges=edges) for edges in ("auto", "remove", "keep"))
    assert np.array_equal(auto, removed)
    assert np.abs(np.diff(removed, axis=1)).max() < 0.15
    assert np.abs(kept - np.roll(kept, 1, axis=1)).max() > 0.3


@pytest.mark.parametrize("shape", [(1, 1), (3, 50), (9, 8), (17, 31)])
def test_any_shape_can_be_made_from_the_smallest_sample(shape):
    sample = stained_tissue(32)
    output = grow(sample, shape, iterations=3)
    assert output.shape == (*shape, 3)
    assert sample.min() <= output.min() <= output.max() <= sample.max()


@pytest.mark.parametrize("options", [{"scales": "1"}, {"scales": 4, "window": 15}, {"orientations": 3, "window": "3"}])
def test_other_models_give_other_pictures_of_the_same_contrast(options):
    output = grow(gravel(), (64, 64), edges="keep", **options)
    assert output.std() == pytest.approx(gravel().std(), rel=0.02)
    assert not np.allclose(output, grow(gravel(), (64, 64), edges="keep"), atol=0.05)


def test_a_seed_decides_the_picture():
    assert np.array_equal(grow(gravel(), seed=1), grow(gravel(), seed=1))
    assert not np.allclose(grow(gravel(), seed=1), grow(gravel(), seed=2), atol=0.1)


def test_scales_follow_the_sample():
    sides = (32, 63, 64, 127, 128, 2048)
    assert [ALGORITHM.options().for_sample((2048, side)).scales for side in sides] == [2, 2, 3, 3, 4, 4]


@pytest.mark.parametrize(("options", "message"), [({"scales": 5}, "at most 4"), ({"window": 6}, "must be odd")])
def test_unusable_options_are_refused(options, message):
    with pytest.raises(InputError, match=message):
        grow(gravel(), **options)


def test_a_huge_output_is_refused():
    with pytest.raises(InputError, match="2048x2048"):
        grow(gravel(), (4096, 4096))
