import numpy as np
import pytest
import tifffile
from numpy.testing import assert_allclose, assert_array_equal

from tests.synth.images.files import png
from textonlab.errors import InputError, InputWarning
from textonlab.synth.images import read_image


@pytest.fixture
def deep(rng):
    return rng.integers(0, 65536, (24, 40, 3), dtype=np.uint16)


@pytest.fixture
def tiff(tmp_path):
    def save(samples, **options):
        options.setdefault("photometric", "rgb" if samples.ndim == 3 else "minisblack")
        tifffile.imwrite(tmp_path / "bark.tif", samples, **options)
        return tmp_path / "bark.tif"

    return save


@pytest.mark.parametrize("channels", [1, 3])
@pytest.mark.parametrize("opaque_alpha", [False, True])
def test_a_png_keeps_all_sixteen_bits(saved, deep, channels, opaque_alpha):
    samples = np.dstack([deep[..., :channels], np.full((24, 40, int(opaque_alpha)), 65535, np.uint16)])
    assert_allclose(read_image(saved(png(samples))), deep[..., :channels] / 65535, atol=1e-7)


@pytest.mark.parametrize("byteorder", "<>")
@pytest.mark.parametrize("compression", [None, "zlib"])
@pytest.mark.parametrize("layout", ["grey", "colour", "tiles", "planes"])
def test_a_tiff_keeps_all_sixteen_bits(tiff, deep, byteorder, compression, layout):
    samples, options = {
        "grey": (deep[..., 0], {}),
        "colour": (deep, {}),
        "tiles": (deep, {"tile": (16, 16)}),
        "planes": (np.moveaxis(deep, 2, 0), {"planarconfig": "separate"}),
    }[layout]
    pixels = read_image(tiff(samples, byteorder=byteorder, compression=compression, **options))
    assert_allclose(pixels, (deep[..., :1] if layout == "grey" else deep) / 65535, atol=1e-7)


@pytest.mark.parametrize("dtype", ["u2", "f4"])
def test_a_deep_tiff_is_turned_upright(tiff, deep, dtype):
    samples = deep if dtype == "u2" else (deep / 65535).astype(dtype)
    assert_allclose(read_image(tiff(np.rot90(samples), extratags=[(274, "H", 1, 6)])), deep / 65535, atol=1e-7)


def test_a_tiff_in_which_zero_is_white_is_inverted(tiff, deep):
    assert_allclose(read_image(tiff(deep[..., 0], photometric="miniswhite")), 1 - deep[..., :1] / 65535, atol=1e-7)


@pytest.mark.parametrize("white", [1023, 65535])
@pytest.mark.parametrize(("magic", "channels"), [("P5", 1), ("P6", 3)])
def test_pgm_and_ppm_are_scaled_by_their_stated_white(saved, deep, white, magic, channels):
    samples = deep[..., :channels] % np.int32(white + 1)
    path = saved(f"{magic} 40 24 {white}\n".encode() + samples.astype(">u2").tobytes(), "bark.pnm")
    assert_allclose(read_image(path), samples / white, atol=1e-5)


@pytest.mark.parametrize("dtype", ["<f2", "<f4", ">f4", "<f8"])
@pytest.mark.parametrize("compression", [None, "zlib"])
@pytest.mark.parametrize("grey", [False, True])
def test_floats_from_zero_to_one_are_kept(tiff, deep, dtype, compression, grey):
    samples = ((deep[..., 0] if grey else deep) / 65535).astype(dtype)
    assert_allclose(read_image(tiff(samples, compression=compression)), np.atleast_3d(samples), atol=1e-7)


@pytest.mark.parametrize(
    ("dtype", "low", "high", "black", "white"),
    [
        ("u2", 100, 4000, 0, 4095),
        ("u2", 291, 694, 0, 1023),
        ("u2", 3, 250, 0, 255),
        ("f4", 3, 250, 0, 255),
        ("f4", 0.5, 3, 0, 3),
        ("f4", -1, 1, -1, 1),
        ("i2", -500, 1500, -500, 1500),
        ("i1", -100, 100, -100, 100),
        ("u4", 0, 4e9, 0, 4e9),
    ],
)
def test_other_ranges_are_scaled_and_not_clipped(tiff, dtype, low, high, black, white):
    samples = np.linspace(low, high, 48).reshape(6, 8).astype(dtype)
    with pytest.warns(InputWarning, match="taken as black"):
        pixels = read_image(tiff(samples))
    assert_allclose(pixels[..., 0], (samples.astype(float) - black) / (white - black), atol=1e-6)


@pytest.mark.parametrize("darkening", [1, 32])
def test_an_eight_bit_picture_widened_to_sixteen_is_unchanged(saved, colour, darkening):
    narrow = colour // darkening
    assert_array_equal(read_image(saved(png(narrow.astype(np.uint16) * 257), "wide.png")), read_image(saved(narrow)))


def test_premultiplied_floats_are_divided_by_their_alpha(tiff):
    samples = np.array([[[0.1, 0.2, 0.4, 0.5], [0.2, 0.4, 0.8, 1], [0, 0, 0, 0]]], np.float32)
    with pytest.warns(InputWarning, match="transparency"):
        assert_allclose(read_image(tiff(samples, extrasamples=["assocalpha"]))[0], [[0.2, 0.4, 0.8]] * 3, atol=1e-6)


def test_nan_is_refused(tiff):
    with pytest.raises(InputError, match=r"bark\.tif holds NaN"):
        read_image(tiff(np.array([[0, np.nan]], np.float32)))


def test_a_multispectral_tiff_is_refused(tiff):
    with pytest.raises(InputError, match="kind of TIFF"):
        read_image(tiff(np.zeros((8, 8, 5), np.float32), photometric="minisblack", planarconfig="contig"))
