"""What holds for all four patch-based methods."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.stats import wasserstein_distance

from tests.synth.patch_samples import gravel, grow, lattice, steps
from textonlab.errors import InputError
from textonlab.synth.copying import copied_share
from textonlab.synth.images import read_image
from textonlab.synth.pixels import as_pixels

NAMES = ["ashikhmin", "jump-map", "quilting", "tsvq"]
VERBATIM = [
    ("ashikhmin", {}),
    ("ashikhmin", {"tile": False, "passes": 2}),
    ("ashikhmin", {"start_patch": 1, "edge_margin": 0}),
    ("jump-map", {"blend": 0}),
    ("jump-map", {"blend": 0, "order": "serpentine", "edge_margin": 0.4, "jumps": 8}),
    ("quilting", {}),
    ("quilting", {"tile": True}),
    ("tsvq", {}),
]


@pytest.mark.parametrize(("name", "options"), VERBATIM)
@settings(max_examples=15)
@given(
    sample_shape=st.tuples(st.integers(16, 50), st.integers(16, 50), st.sampled_from([1, 3])),
    shape=st.tuples(st.integers(1, 60), st.integers(1, 60)),
)
def test_any_shape_is_filled_with_the_samples_own_colours(name, options, sample_shape, shape):
    sample = as_pixels(np.random.default_rng(0).uniform(0.1, 1, sample_shape))
    image = grow(name, sample, shape, **options)
    assert image.shape == (*shape, sample_shape[2])
    assert set(map(bytes, image.reshape(-1, image.shape[2]))) <= set(map(bytes, sample.reshape(-1, image.shape[2])))


@pytest.mark.parametrize("name", NAMES)
@pytest.mark.parametrize("shape", [(1, 1), (1, 300), (300, 2)])
@pytest.mark.parametrize("sample_shape", [(16, 16), (16, 400)])
def test_a_flat_sample_gives_a_flat_picture(name, shape, sample_shape):
    image = grow(name, np.full((*sample_shape, 3), 0.25, np.float32), shape)
    assert image.shape == (*shape, 3)
    np.testing.assert_allclose(image, 0.25, atol=1e-6)


@pytest.mark.parametrize("name", NAMES)
def test_the_seed_alone_decides_the_picture(name):
    sample = gravel(48)
    first, other, again = (grow(name, sample, (64, 64), seed) for seed in (1, 2, 1))
    assert first.tobytes() == again.tobytes()
    assert np.mean(first != other) > 0.5
    assert np.array_equal(sample, gravel(48))


@pytest.mark.parametrize("name", NAMES)
def test_a_photograph_keeps_its_tones_and_grain_without_being_copied(name):
    sample = gravel(128)
    image = grow(name, sample, (200, 200))
    assert wasserstein_distance(image.ravel(), sample.ravel()) < 0.15 * sample.std()
    for axis in (0, 1):
        assert abs(np.diff(image, axis=axis)).mean() == pytest.approx(abs(np.diff(sample, axis=axis)).mean(), rel=0.2)
    assert copied_share(image, sample) < 0.2


@pytest.mark.parametrize("name", ["jump-map", "quilting", "tsvq"])
def test_stripes_stay_straight(name):
    stripes = as_pixels(np.repeat(lattice((1, 64)), 64, axis=0))
    image = grow(name, stripes, (96, 96))
    assert np.mean(abs(np.diff(image, axis=0)) < 1e-4) > 0.9
    assert image.std() == pytest.approx(stripes.std(), rel=0.1)


@pytest.mark.parametrize(("name", "options"), [("ashikhmin", {}), ("quilting", {"tile": True}), ("tsvq", {})])
@pytest.mark.parametrize("axis", [0, 1])
def test_tiling_leaves_no_seam_at_the_wrap_or_anywhere_else(name, options, axis):
    lines = np.mean([steps(grow(name, gravel(96), (131, 150), seed, **options), axis) for seed in range(4)], axis=0)
    assert lines.max() < 1.4


@pytest.mark.parametrize("name", ["ashikhmin", "quilting"])
@pytest.mark.parametrize("axis", [0, 1])
def test_without_tiling_opposite_edges_are_unrelated(name, axis):
    assert np.mean([steps(grow(name, gravel(96), (131, 150), seed, tile=False), axis)[-1] for seed in range(4)]) > 2


@pytest.mark.parametrize(
    ("name", "options", "message"),
    [
        ("ashikhmin", {"window": 6}, "odd side such as 7"),
        ("ashikhmin", {"window": 21}, "smaller window"),
        ("ashikhmin", {"start_patch": 17}, "start_patch of 17 px"),
        ("ashikhmin", {"guide_mask": np.ones((4, 4))}, "set guide too"),
        ("jump-map", {"levels": 4}, "spans 33 px"),
        ("jump-map", {"order": "spiral"}, "hilbert"),
        ("quilting", {"block": 32}, "smaller block"),
        ("quilting", {"block": 10, "overlap": 6}, "smaller overlap"),
        ("tsvq", {"levels": 4}, "fewer levels"),
    ],
)
def test_unsuitable_options_are_refused_with_a_mend(name, options, message):
    with pytest.raises(InputError, match=message):
        grow(name, gravel(32), (8, 8), **options)


@pytest.mark.parametrize("plate", ["D101", "D103", "D11", "D57", "D86", "D71"])
def test_tsvq_roughly_keeps_the_tones_of_its_papers_plates(shared, plate):
    sample = read_image(shared / "textures" / "brodatz-more" / f"{plate}.png")[:256:2, :256:2]
    assert wasserstein_distance(grow("tsvq", sample, (256, 256)).ravel(), sample.ravel()) < 0.4 * sample.std()
