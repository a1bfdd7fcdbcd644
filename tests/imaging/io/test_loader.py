import struct
import sys
import zlib
from pathlib import Path

import cv2
import numpy as np
import pytest
import tifffile
from PIL import Image, ImageOps

from arabseg_gui.imaging.ink.binarise import to_grey
from arabseg_gui.imaging.io import strips
from arabseg_gui.imaging.io.loader import ImageError, load_image, load_preview
from arabseg_gui.imaging.word import WordImage
from arabseg_gui.methods.registry import run_method


def clean_word():
    """Three uprights on a joining stroke, and a dot."""
    page = np.full((120, 300), 255, np.uint8)
    page[80:86, 40:260] = 0
    for x in (40, 147, 254):
        page[25:86, x : x + 6] = 0
    page[96:103, 146:153] = 0
    return Image.fromarray(page)


def in_alpha(colour):
    image = Image.new("RGBA", clean_word().size, colour)
    image.putalpha(ImageOps.invert(clean_word()))
    return image


def deep(bits):
    return Image.fromarray((np.asarray(clean_word()) / 255 * (2**bits - 1)).astype(np.uint16))


def turned():
    exif = Image.Exif()
    exif[0x0112] = 6
    return clean_word().rotate(90, expand=True), {"exif": exif, "quality": 95}


FILES = {
    "a.jpg": (clean_word(), {"quality": 85}),
    "a.jfif": (clean_word(), {"format": "JPEG"}),
    "a.avif": (clean_word(), {}),
    "a.bmp": (clean_word(), {}),
    "a.gif": (clean_word(), {}),
    "a.webp": (clean_word(), {}),
    "group4.tif": (clean_word().convert("1"), {"compression": "group4"}),
    "1bit.png": (clean_word().convert("1"), {}),
    "12bit.png": (deep(12), {}),
    "16bit.tif": (deep(16), {}),
    "float.tif": (Image.fromarray(np.asarray(clean_word(), np.float32) / 255), {}),
    "palette.png": (clean_word().convert("RGB").quantize(4), {}),
    "cmyk.jpg": (clean_word().convert("CMYK"), {"quality": 95}),
    "dark-alpha.png": (in_alpha("black"), {}),
    "light-alpha.png": (in_alpha("white"), {}),
    "negative.png": (ImageOps.invert(clean_word()), {}),
    "turned.jpg": turned(),
    "png-inside.JPG": (clean_word(), {"format": "PNG"}),
    "كلمة.png": (clean_word(), {}),
}


def boxes(pixels):
    return np.array([letter.box for letter in run_method("histogram", WordImage(pixels)).letters])


@pytest.mark.parametrize("name", FILES)
def test_every_kind_of_file_gives_the_same_letters(name, tmp_path):
    image, options = FILES[name]
    image.save(tmp_path / name, **options)
    expected = boxes(np.asarray(clean_word()))
    found = boxes(load_image(tmp_path / name).pixels)
    assert len(expected) > 1 and found.shape == expected.shape
    assert np.abs(found - expected).max() <= 2


@pytest.mark.parametrize("name", FILES)
def test_going_by_strips_changes_no_pixel(name, tmp_path, monkeypatch):
    image, options = FILES[name]
    image.save(tmp_path / name, **options)
    whole = load_image(tmp_path / name).pixels
    monkeypatch.setattr(strips, "STRIP_PIXELS", 2100)
    assert np.array_equal(load_image(tmp_path / name).pixels, whole)
    picture = load_image(tmp_path / name, grey=True, preview_pixels=whole.size)
    assert np.array_equal(picture.pixels, to_grey(whole)) and np.array_equal(picture.preview, whole)


@pytest.mark.parametrize("suffix", ["png", "tif", "jpg"])
@pytest.mark.parametrize("orientation", range(10))
def test_every_orientation_comes_out_upright(orientation, suffix, tmp_path, monkeypatch):
    monkeypatch.setattr(strips, "STRIP_PIXELS", 50)
    exif = Image.Exif()
    path = tmp_path / f"a.{suffix}"
    exif[0x0112] = orientation
    Image.fromarray(np.random.default_rng(0).integers(0, 256, (11, 17, 3), np.uint8)).save(path, exif=exif)
    with Image.open(path) as image:
        assert np.array_equal(load_image(path).pixels, ImageOps.exif_transpose(image))


@pytest.mark.parametrize("name", ["a.jpg", "turned.jpg", "dark-alpha.png", "16bit.tif"])
def test_a_preview_is_the_whole_word_made_small(name, tmp_path, monkeypatch):
    monkeypatch.setattr(strips, "STRIP_PIXELS", 2100)
    image, options = FILES[name]
    image.save(tmp_path / name, **options)
    preview = to_grey(load_preview(tmp_path / name, 150 * 60))
    assert preview.shape == (60, 150)
    assert np.abs(preview - np.asarray(clean_word().reduce(2), float)).mean() < 3


@pytest.mark.parametrize("scale", [1 / 3, 2, 9])
def test_the_resolution_does_not_change_the_letters(scale):
    page = np.asarray(clean_word())
    found = boxes(cv2.resize(page, None, fx=scale, fy=scale, interpolation=cv2.INTER_AREA))
    assert np.abs(found / scale - boxes(page)).max() <= 6


@pytest.mark.parametrize("suffix", ["png", "jpg", "tif", "webp", "gif", "bmp"])
@pytest.mark.parametrize("share", [0.05, 0.6])
def test_a_truncated_file_says_so(suffix, share, tmp_path):
    path = tmp_path / f"a.{suffix}"
    clean_word().save(path)
    path.write_bytes(path.read_bytes()[: int(path.stat().st_size * share)])
    with pytest.raises(ImageError, match="truncated"):
        load_image(path)


@pytest.mark.parametrize(
    ("data", "cause"), [(b"", "empty"), (b"some text", "not a PNG"), (None, "cannot be read")]
)
def test_a_file_that_is_no_image_names_the_cause(data, cause, tmp_path):
    if data is not None:
        (tmp_path / "a.png").write_bytes(data)
    with pytest.raises(ImageError, match=cause):
        load_image(tmp_path / "a.png")


def test_a_phone_s_heic_comes_out_upright():
    picture = load_image(Path(__file__).with_name("turned.heic"), grey=True)
    assert np.abs(picture.pixels - np.asarray(clean_word(), float)).mean() < 2


def test_without_a_heic_library_the_error_says_what_to_install(monkeypatch):
    monkeypatch.setitem(sys.modules, "pi_heif", None)
    monkeypatch.setitem(sys.modules, "pillow_heif", None)
    with pytest.raises(ImageError, match="pip install pillow-heif"):
        load_image(Path(__file__).with_name("turned.heic"))


@pytest.mark.parametrize("kind", ["float16", "float32", "float64"])
@pytest.mark.parametrize("layout", ["grey", "contig", "separate"])
@pytest.mark.parametrize(("white", "compression"), [(1, None), (255, "zlib")])
def test_float_tiffs_are_read(kind, layout, white, compression, tmp_path):
    expected = np.asarray(clean_word())
    samples = expected / 255 * white
    options = {}
    if layout != "grey":
        samples = np.stack([samples] * 3, axis=-1 if layout == "contig" else 0)
        options = {"photometric": "rgb", "planarconfig": layout}
    tifffile.imwrite(tmp_path / "a.tif", samples.astype(kind), compression=compression, **options)
    assert np.array_equal(load_image(tmp_path / "a.tif", grey=True).pixels, expected)


def test_a_float_tiff_with_lzw_keeps_its_colours(tmp_path):
    colours = np.random.default_rng(0).integers(0, 256, (9, 12, 3))
    cv2.imwrite(
        str(tmp_path / "a.tif"), np.float32(colours[..., ::-1] / 255), [cv2.IMWRITE_TIFF_COMPRESSION, 5]
    )
    assert np.array_equal(load_image(tmp_path / "a.tif").pixels, colours)


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("suffix", ["jpg", "png", "webp"])
def test_malformed_exif_does_not_condemn_a_sound_image(suffix, tmp_path):
    exif = Image.Exif()
    rng = np.random.default_rng(0)
    path = tmp_path / f"a.{suffix}"
    exif.update({0x0112: 1, 0x011A: 300.0, 0x0128: 2, 0x010F: "A maker"})
    for trial in range(120):
        data = bytearray(exif.tobytes())
        for place in rng.integers(6, len(data), 3):
            data[place] = rng.choice([0, 2, 5, 7, 255])
        clean_word().reduce(6).save(path, exif=bytes(data[: len(data) if trial % 4 else 6 + trial // 4]))
        assert sorted(load_image(path).size) == [20, 50]


def test_a_tiff_of_several_pages_needs_a_page_number(tmp_path):
    clean_word().save(tmp_path / "a.tif", save_all=True, append_images=[clean_word()] * 2)
    with pytest.raises(ImageError, match="3 pages"):
        load_image(tmp_path / "a.tif")


@pytest.mark.parametrize("side", [9_000, 100_000])
def test_a_huge_image_is_refused_from_its_header(side, tmp_path):
    clean_word().save(tmp_path / "a.png")
    data = bytearray((tmp_path / "a.png").read_bytes())
    data[16:24] = struct.pack(">II", side, side)
    data[29:33] = struct.pack(">I", zlib.crc32(data[12:29]))
    (tmp_path / "a.png").write_bytes(data)
    with pytest.raises(ImageError, match="80 megapixels"):
        load_image(tmp_path / "a.png")
