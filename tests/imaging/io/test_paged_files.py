import json
import zlib

import numpy as np
import pypdfium2
import pytest
from PIL import Image

from arabseg_gui.cli.main import main
from arabseg_gui.core.files import hash_file
from arabseg_gui.imaging.io import limits
from arabseg_gui.imaging.io.loader import ImageError, load_image, load_preview, page_count


def sheet(number):
    """Draw a page that shows its number as that many bars."""
    pixels = np.full((301, 203), 255, np.uint8)
    for bar in range(number):
        pixels[100:160, 30 + 40 * bar : 36 + 40 * bar] = 0
    return Image.fromarray(pixels)


def write(path, count=3, **options):
    sheet(1).save(path, save_all=True, append_images=[sheet(n + 2) for n in range(count - 1)], **options)
    return path


@pytest.mark.parametrize(
    ("name", "options"),
    [("a.tif", {}), ("a.pdf", {}), ("a.pdf", {"resolution": 300}), ("a.pdf", {"resolution": 97})],
)
def test_each_page_has_the_pixels_of_its_scan(name, options, tmp_path):
    path = write(tmp_path / name, **options)
    assert page_count(path) == 3
    for number in (3, 1, 2):
        picture = load_image(path, grey=True, page=number)
        assert picture.sha256 == hash_file(path)
        assert np.array_equal(picture.pixels < 128, np.asarray(sheet(number)) < 128)
    assert 90 < len(load_preview(path, 100 * 67, page=2)) <= 100
    with pytest.raises(ImageError, match="no page 4"):
        load_image(path, page=4)


def test_a_tiff_s_thumbnail_is_not_a_page(tmp_path):
    import tifffile

    with tifffile.TiffWriter(tmp_path / "a.tif") as file:
        file.write(np.asarray(sheet(1).reduce(4)), subfiletype=1)
        file.write(np.asarray(sheet(2)))
    assert page_count(tmp_path / "a.tif") == 1
    assert np.array_equal(load_image(tmp_path / "a.tif").pixels, sheet(2))


@pytest.mark.parametrize("name", ["a.tif", "a.pdf"])
def test_too_many_pages_are_refused(name, tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "MAX_PAGES", 2)
    with pytest.raises(ImageError, match="limit of 2 pages"):
        page_count(write(tmp_path / name))


def test_a_huge_pdf_page_is_drawn_at_a_size_that_can_be_held(tmp_path):
    with pypdfium2.PdfDocument.new() as document:
        document.new_page(14_000, 14_000)
        document.save(tmp_path / "a.pdf")
    assert load_image(tmp_path / "a.pdf", grey=True).size == (4000, 4000)


def picture(width, height, more=b""):
    data = zlib.compress(np.asarray(sheet(2).resize((width, height))).tobytes())
    facts = b"/Subtype/Image/Width %d/Height %d/ColorSpace/DeviceGray/BitsPerComponent 8" % (width, height)
    return b"<<%s%s/Filter/FlateDecode/Length %d>>stream\n%s\nendstream" % (facts, more, len(data), data)


def drawn_pdf(path, content, *objects, page=b""):
    """Write a PDF page one inch square. The objects are numbered from 5, and so are the pictures' names."""
    names = b"".join(b"/I%d %d 0 R" % (n, n) for n in range(5, 5 + len(objects)))
    objects = (
        b"<</Type/Catalog/Pages 2 0 R>>",
        b"<</Type/Pages/Kids[3 0 R]/Count 1>>",
        b"<</Type/Page/Parent 2 0 R/MediaBox[0 0 72 72]/Contents 4 0 R/Resources<</XObject<<%s>>>>%s>>"
        % (names, page),
        b"<</Length %d>>stream\n%s\nendstream" % (len(content), content),
        *objects,
    )
    body = b"".join(b"%d 0 obj\n%s\nendobj\n" % each for each in enumerate(objects, 1))
    path.write_bytes(b"%PDF-1.4\n" + body + b"trailer<</Root 1 0 R>>\n%%EOF")
    return path


def placed(number, x=0, y=0, width=72, height=72):
    return b"q %g 0 0 %g %g %g cm /I%d Do Q " % (width, height, x, y, number)


ZIGZAG = b" ".join(b"%d %d" % (n % 70, 30 + n % 7) for n in range(90))
INK_NOTE = b"/Annots[<</Subtype/Ink/Rect[0 0 72 72]/C[0 0 0]/InkList[[%s]]>>]" % ZIGZAG
LAYERS = {
    "a soft mask": (400, placed(5), picture(50, 50, b"/SMask 6 0 R"), picture(400, 400)),
    "patches": (
        400,
        placed(5) + placed(6, 9, 9, 18, 9) + placed(6, 9, 40, 18, 9),
        picture(100, 100),
        picture(100, 50),
    ),
    "thin strips": (200, b"".join(placed(5, 0, 1.8 * n, 72, 1.8) for n in range(40)), picture(200, 5)),
    "a fax": (204, placed(5), picture(204, 98)),
    "a fine logo": (200, placed(5) + placed(6, 1, 1, 6, 6), picture(200, 200), picture(90, 90)),
}


@pytest.mark.parametrize("kind", LAYERS)
def test_a_pdf_is_drawn_at_the_resolution_of_its_ink(tmp_path, kind):
    side, *parts = LAYERS[kind]
    assert load_image(drawn_pdf(tmp_path / "a.pdf", *parts)).size == (side, side)


def test_ink_that_is_drawn_over_coarse_paper_is_sharp(tmp_path):
    pixels = load_image(drawn_pdf(tmp_path / "a.pdf", placed(5), picture(60, 60), page=INK_NOTE), True).pixels
    assert pixels.shape == (300, 300) and pixels[160, 250:290].min() < 100


@pytest.mark.parametrize("orientation", [3, 6, 8])
def test_each_uncompressed_page_of_a_tiff_is_turned_upright(tmp_path, orientation):
    import tifffile

    with tifffile.TiffWriter(tmp_path / "a.tif") as file:
        for number in (1, 2):
            stored = np.rot90(sheet(number), {3: 2, 6: 1, 8: 3}[orientation])
            file.write(stored, extratags=[(274, "H", 1, orientation)], metadata=None)
    assert all(np.array_equal(load_image(tmp_path / "a.tif", page=n).pixels, sheet(n)) for n in (1, 2))


def test_an_encrypted_or_truncated_pdf_says_which(tmp_path):
    data = write(tmp_path / "a.pdf", 1).read_bytes()
    (tmp_path / "cut.pdf").write_bytes(data[:200])
    with pytest.raises(ImageError, match="damaged"):
        load_image(tmp_path / "cut.pdf")
    lock = b"/Encrypt << /Filter /Standard /V 1 /R 2 /P -4 /O <%s> /U <%s> >>\n/Root" % (
        b"ab" * 32,
        b"cd" * 32,
    )
    (tmp_path / "locked.pdf").write_bytes(data.replace(b"/Root", lock))
    with pytest.raises(ImageError, match="encrypted"):
        page_count(tmp_path / "locked.pdf")


def test_one_bad_page_costs_only_that_page(tmp_path, capsys):
    data = bytearray(write(tmp_path / "a.pdf").read_bytes())
    second_scan = data.index(b"\xff\xd8\xff", data.index(b"\xff\xd8\xff") + 1)
    data[second_scan : second_scan + 300] = bytes(300)
    (tmp_path / "a.pdf").write_bytes(data)
    assert main(["segment", str(tmp_path / "a.pdf"), "--method", "histogram", "--jobs", "1"]) == 1
    records = [json.loads(line) for line in capsys.readouterr().out.splitlines()]
    assert [record["page"] for record in records] == [1, 2, 3]
    assert "damaged" in records[1]["error"]
    assert [len(records[index]["letters"]) for index in (0, 2)] == [1, 3]
    assert [line["words"][-1]["letters"][1] for line in records[2]["lines"]] == [3]


def test_each_page_may_have_its_own_text(tmp_path, capsys):
    write(tmp_path / "a.tif", 2)
    (tmp_path / "transcriptions.tsv").write_text("image\ttext\na.tif\tا\na.tif#p2\tدر\n", "utf-8")
    assert main(["segment", str(tmp_path), "--method", "histogram", "--use-text", "--jobs", "1"]) == 0
    assert [json.loads(line)["text"] for line in capsys.readouterr().out.splitlines()] == ["ا", "در"]
