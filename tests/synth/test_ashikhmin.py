import numpy as np
import pytest

from tests.synth.patch_samples import coherence, gravel, grow, labelled, sources_of
from textonlab.synth.ashikhmin.sweep import Guide, Sample, sweep
from textonlab.synth.images import write_image


def sweep_pixel_by_pixel(sample, sources, radius, whole, guide):
    """The method as usually stated, for a start from which no proposal leaves the sample."""
    height, width = sources.shape[:2]
    window = [(dy, dx) for dy in range(-radius, radius + 1) for dx in range(-radius, radius + 1)]
    causal, rest = window[: len(window) // 2], window[len(window) // 2 :]
    for y, x in np.ndindex(height, width):
        at = {(dy, dx): ((y + dy) % height, (x + dx) % width) for dy, dx in window}
        wanted = {offset: sample[*sources[at[offset]]] for offset in causal}
        if guide is not None:
            wanted |= {offset: guide[at[offset]] for offset in rest}
        errors = {
            candidate: sum(np.square(sample[*np.add(candidate, d)] - colour).sum() for d, colour in wanted.items())
            for candidate in {tuple(sources[at[offset]] - offset) for offset in (window if whole else causal)}
        }
        sources[y, x] = min(errors, key=errors.get)


@pytest.mark.parametrize(("whole", "guided"), [(False, False), (True, False), (True, True)])
def test_a_sweep_chooses_as_the_plain_method_does(rng, whole, guided):
    sample = rng.random((200, 200, 3), np.float32)
    expected = rng.integers(70, 130, (10, 14, 2))
    sources = (expected @ (200, 1)).astype(np.int32)
    colours = rng.random((10, 14, 3), np.float32)
    guide = Guide(colours, np.ones((10, 14) if guided else (0, 0), np.float32))
    prepared = Sample(sample.ravel(), 200, 3, 2, np.zeros(200 * 200, np.float32), np.zeros(1, np.int32), 0.0)

    sweep(prepared, guide, sources, np.zeros(10, np.float32), rng, whole=whole)
    sweep_pixel_by_pixel(sample, expected, 2, whole, colours if guided else None)
    assert np.array_equal(sources, expected @ (200, 1))


def test_patches_grow_from_noise_and_stay_in_the_valid_region():
    image = grow("ashikhmin", labelled(gravel(64)), (128, 128), window=7, start_patch=1, edge_margin=0)
    assert coherence(image) > 0.8
    assert (sources_of(image).min(), sources_of(image).max()) == (3, 60)


def test_the_edge_margin_ends_more_patches_before_the_bottom_row():
    def share_at_bottom(edge_margin):
        image = grow("ashikhmin", labelled(gravel(64)), (256, 256), window=5, edge_margin=edge_margin)
        return np.mean(sources_of(image)[..., 0] == 61)

    assert share_at_bottom(0.2) < 0.75 * share_at_bottom(0)


@pytest.mark.parametrize("tile", [True, False])
def test_a_guide_steers_the_picture_only_where_it_is_painted(tmp_path, tile):
    guide, mask = np.zeros((20, 20, 3), np.float32), np.zeros((10, 10))
    guide[:, 10:], mask[:5] = 1, 1
    write_image(tmp_path / "guide.png", guide)
    sample = gravel(96)
    image = grow("ashikhmin", sample, (160, 160), guide=tmp_path / "guide.png", guide_mask=mask, tile=tile)
    contrast = image[:, 85:].mean(axis=(1, 2)) - image[:, :75].mean(axis=(1, 2))
    assert contrast[:70].mean() > 1.5 * sample.std()
    assert abs(contrast[100:].mean()) < 0.5 * sample.std()
