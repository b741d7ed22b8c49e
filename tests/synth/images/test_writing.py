import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from PIL import Image

from textonlab.errors import InputError, InputWarning
from textonlab.synth.images import check_writable, encode_png, read_image, write_image


@pytest.mark.parametrize(
    ("extension", "name"), [("png", "PNG"), ("TIF", "TIFF"), ("webp", "WEBP"), ("bmp", "BMP"), ("ppm", "PPM")]
)
@pytest.mark.parametrize("channels", [1, 3])
def test_lossless_formats_read_back_exactly(tmp_path, colour, extension, name, channels):
    path = tmp_path / f"out.{extension}"
    write_image(path, colour[..., :channels] / 255)
    with Image.open(path) as written:
        assert written.format == name
    assert_allclose(read_image(path), colour[..., :channels] / 255, atol=1e-7)
    assert list(tmp_path.iterdir()) == [path]


def test_jpeg_keeps_even_coloured_noise_close(tmp_path, colour):
    write_image(tmp_path / "out.jpg", colour)
    assert np.abs(read_image(tmp_path / "out.jpg") - colour / 255).mean() < 4 / 255


def test_colour_written_as_pgm_is_grey_with_a_warning(tmp_path, colour):
    with pytest.warns(InputWarning, match="in grey"):
        write_image(tmp_path / "out.pgm", colour)
    assert_allclose(read_image(tmp_path / "out.pgm")[..., 0] * 255, colour @ [0.299, 0.587, 0.114], atol=0.51)


def test_no_metadata_passes_from_a_photograph_to_a_stimulus(saved, colour):
    tags = Image.Exif()
    tags[0x8825] = {1: "N", 2: (46.0, 31.0, 0.0)}
    pixels = read_image(saved(colour, "phone.jpg", exif=tags.tobytes(), comment="at home", dpi=(300, 300)))
    data, chunks = encode_png(pixels)[8:], set()
    while data:
        chunks.add(data[4:8])
        data = data[12 + int.from_bytes(data[:4]) :]
    assert chunks == {b"IHDR", b"IDAT", b"IEND"}
    assert_array_equal(read_image(saved(encode_png(pixels))), pixels)


@pytest.mark.parametrize(
    ("name", "cause"),
    [("out.pdf", "End it in .png"), ("out", "End it in"), ("no/out.png", "no folder"), ("", "folder")],
)
def test_a_bad_path_is_refused_before_any_work(tmp_path, name, cause):
    with pytest.raises(InputError, match=cause):
        check_writable(tmp_path / name)


def test_a_refused_picture_leaves_the_old_file(saved):
    path = saved(b"old", "out.webp")
    with pytest.raises(InputError, match="16383 px a side"):
        write_image(path, np.zeros((1, 20_000)))
    assert path.read_bytes() == b"old"
