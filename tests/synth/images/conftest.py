import numpy as np
import pytest
from PIL import Image


@pytest.fixture
def colour(rng):
    return rng.integers(0, 256, (24, 40, 3), dtype=np.uint8)


@pytest.fixture
def saved(tmp_path):
    """Save bytes as they are, or an array or picture through Pillow, and give the path."""

    def save(picture, name="bark.png", **options):
        path = tmp_path / name
        if isinstance(picture, bytes):
            path.write_bytes(picture)
        else:
            (Image.fromarray(picture) if isinstance(picture, np.ndarray) else picture).save(path, **options)
        return path

    return save
