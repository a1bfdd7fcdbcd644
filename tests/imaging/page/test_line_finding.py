import json
import unicodedata
from functools import cache
from pathlib import Path

import cv2
import numpy as np
import pytest
from PIL import Image, ImageDraw, ImageFont

from arabseg_gui.batch import cache as result_cache
from arabseg_gui.cli.main import main
from arabseg_gui.core.alphabet import positions
from arabseg_gui.core.paths import sample_folder
from arabseg_gui.core.segmentation import PAPER
from arabseg_gui.core.trace import Trace
from arabseg_gui.imaging.io.loader import load_image
from arabseg_gui.imaging.page import orientation
from arabseg_gui.imaging.word import Outline, WordImage
from arabseg_gui.methods.registry import METHODS, TEXT_MISFIT, run_method
from arabseg_gui.training.sample_data import PAGE_LINES, PAGE_NAME
from arabseg_gui.training.synthesis.synthesiser import packaged_font

SHARED = Path(__file__).parents[3].parent / "shared" / "data"


@cache
def written_lines():
    """Cut the ink of each line out of the sample page, from between its rules."""
    ink = load_image(sample_folder() / PAGE_NAME, grey=True).pixels < 125
    bands = [ink[top : top + 170] for top in range(115, 800, 150)]
    lines = []
    for band in bands:
        _, pieces, _, centres = cv2.connectedComponentsWithStats(band.astype(np.uint8))
        lines.append(band & (np.abs(centres[:, 1] - 90) < 65)[pieces])
    return lines


def owners(pitch=150, bend=0.0, count=5):
    """Lay the written lines on a page. Each cell of the result holds PAPER or a line's index."""
    width = written_lines()[0].shape[1]
    grid = np.full((pitch * count + 300, width), PAPER, np.int16)
    for index, line in enumerate(written_lines()[:count]):
        rows, columns = np.nonzero(line)
        grid[rows + 80 + pitch * index + np.rint(bend * np.sin(columns / 260)).astype(int), columns] = index
    return grid


def turned(grid, degrees):
    grid = np.pad(grid, 200, constant_values=PAPER)
    matrix = cv2.getRotationMatrix2D((grid.shape[1] / 2, grid.shape[0] / 2), degrees, 1)
    return cv2.warpAffine(grid, matrix, grid.shape[::-1], flags=cv2.INTER_NEAREST, borderValue=PAPER)


def scan(grid, ink=30, paper=245):
    return np.where(grid >= 0, ink, paper).astype(np.uint8)


def found_owners(image):
    grid = np.full(image.ink.shape, PAPER)
    for index, line in enumerate(image.lines):
        if line.straightening:
            grid[line.straightening.rows, line.straightening.columns] = index
    return grid


def agreement(image, truth):
    found = found_owners(image)
    return (found == truth)[(found >= 0) | (truth >= 0)].mean()


@pytest.mark.parametrize("count", [1, 2])
def test_a_long_low_crop_has_as_many_lines_as_it_shows(count):
    crop = scan(owners(pitch=110, count=count)[70 : 150 + 110 * count])
    assert crop.shape[1] > 3 * crop.shape[0]
    assert len(WordImage(crop).lines) == count


def type_on(pixels, place, text, size=44):
    picture = Image.fromarray(pixels)
    font = ImageFont.truetype(packaged_font(), size, layout_engine=ImageFont.Layout.BASIC)
    ImageDraw.Draw(picture).text(place, text, 20, font)
    return np.array(picture)


@pytest.mark.parametrize(
    ("pitch", "bend", "degrees", "least"),
    [(150, 0, 0, 0.999), (150, 45, 0, 0.995), (150, 0, 25, 0.995), (120, 25, -12, 0.99), (85, 0, 0, 0.95)],
    ids=["level", "curved", "sloping", "both", "touching"],
)
def test_each_stroke_and_dot_goes_to_its_line(pitch, bend, degrees, least):
    truth = turned(owners(pitch, bend), degrees)
    image = WordImage(scan(truth))
    assert image.is_page and len(image.lines) == 5 and not image.warnings
    assert agreement(image, truth) > least


def ruled(pixels, shade, squared=False):
    rules = np.full_like(pixels, 255)
    for y in range(40, len(pixels), 70):
        cv2.line(rules, (0, y), (pixels.shape[1], y + 14), shade, 2)
    for x in range(30, pixels.shape[1] * squared, 70):
        cv2.line(rules, (x, 0), (x - 12, len(pixels)), shade, 2)
    return np.minimum(pixels, rules)


def stained(pixels):
    y, x = np.indices(pixels.shape)
    stain = 1 - 0.55 * np.exp(-(np.hypot(x - 700, y - 400) ** 2) / 60**2)
    through = cv2.GaussianBlur(pixels[::-1, ::-1].astype(float), (0, 0), 3) / 245
    return (pixels * stain * (0.8 + 0.2 * through) * np.interp(x, [300, 420], [0.55, 1])).astype(np.uint8)


def on_a_desk(pixels):
    grain = cv2.resize(np.random.default_rng(0).normal(110, 14, (250, 12)), pixels.shape[::-1])
    sheet = np.zeros(pixels.shape, bool)
    sheet[60:-130, 50:-30] = True
    return np.where(sheet, pixels, grain).astype(np.uint8)


PAPERS = {
    "faint": lambda pixels: (205 + 0.18 * pixels).astype(np.uint8),
    "ruled": lambda pixels: ruled(pixels, 40),
    "squared": lambda pixels: ruled(pixels, 150, squared=True),
    "stained": stained,
    "desk": on_a_desk,
    "chalk": lambda pixels: 255 - pixels,
}


@pytest.mark.parametrize("paper", PAPERS)
def test_the_paper_is_not_taken_for_writing(paper):
    truth = owners()
    image = WordImage(PAPERS[paper](scan(truth)))
    assert len(image.lines) == 5 and not image.warnings
    assert agreement(image, truth) > 0.93


def test_a_word_or_a_line_is_never_a_page():
    for path in sorted(sample_folder().glob("synthetic-[0-9]*.png"))[::3]:
        image = WordImage(load_image(path).pixels)
        assert not image.is_page and image.lines[0].image is image
    between_neighbours = WordImage(scan(owners(100))[205:340])
    assert not between_neighbours.is_page and not run_method("histogram", between_neighbours).lines


def test_a_long_line_is_laid_level_and_its_letters_come_back_where_they_were():
    level = np.hstack([line[:, line.any(axis=0).argmax() - 30 :] for line in written_lines()[:3]])
    rows, columns = np.nonzero(level)
    ink = np.zeros((290, level.shape[1]), bool)
    ink[rows + np.rint(55 + 50 * np.sin(columns / 500)).astype(int), columns] = True
    image = WordImage(scan(ink - 1))
    trace = Trace()
    assert not image.is_page and len(image.lines[0].image.ink) < 0.75 * np.ptp(np.nonzero(ink)[0])
    segmentation = run_method("histogram", image, trace=trace)
    assert np.array_equal(segmentation.owner >= 0, image.ink) and not segmentation.lines
    assert trace.profiles and "Straightened" in [stage.name for stage in trace.stages]


@pytest.mark.parametrize("method", METHODS)
def test_every_method_gives_lines_words_and_letters_in_the_page_s_pixels(method):
    truth = turned(owners(count=3), 10)
    image = WordImage(scan(truth))
    trace = Trace()
    segmentation = run_method(method, image, trace=trace)
    assert len(segmentation.lines) == 3
    for index, line in enumerate(segmentation.lines):
        own = (segmentation.owner >= line.first) & (segmentation.owner < line.stop)
        assert (truth[own] == index).mean() > 0.99 and own.sum() > 0.95 * (truth == index).sum()
        outline = cv2.fillPoly(np.zeros(truth.shape, np.uint8), [np.array(line.polygon, np.int32)], 1)
        assert outline[own].all()
        assert all(outline[int(y), int(x)] for x, y in line.baseline[1:-1])
        for cut in segmentation.cuts[line.first : line.stop - 1]:
            assert cv2.pointPolygonTest(np.float32(line.polygon), cut.middle, True) > -15
        words = segmentation.words(line)
        assert abs(len(words) - len(PAGE_LINES[index].split())) <= 2
        assert words[0].first == line.first and words[-1].stop == line.stop and words[0].box > words[-1].box
    assert {"Lines", "Straightened"} <= {stage.name for stage in trace.stages}
    kept = {candidate.points for candidate in trace.candidates if candidate.kept}
    assert kept & {cut.points for cut in segmentation.cuts}


def test_a_text_that_does_not_fit_flags_its_own_line():
    image = WordImage(scan(owners(count=3)))
    counts = [line.stop - line.first for line in run_method("histogram", image).lines]
    text = "\n".join("ب" * (count + (index == 1)) for index, count in enumerate(counts))
    assert [line.warnings for line in run_method("histogram", image, text=text).lines] == [
        (),
        (TEXT_MISFIT,),
        (),
    ]
    assert run_method("histogram", image, text="ب" * sum(counts)).text == "\n".join("ب" * n for n in counts)


def test_given_lines_replace_the_found_ones():
    truth = owners()
    width = owners().shape[1]
    band = [(0, 390), (width, 390), (width, 545), (0, 545)]
    blank = [(0, 0), (90, 0), (90, 40), (0, 40)]
    outlines = [Outline(polygon=band), Outline(polygon=blank), Outline(baseline=[(width, 175), (0, 175)])]
    image = WordImage(scan(truth), outlines=outlines)
    assert agreement(image, np.select([truth == 2, truth == 0], [0, 2], PAPER)) > 0.97
    lines = run_method("histogram", image).lines
    assert lines[0].polygon == tuple(band) and lines[1].first == lines[1].stop and lines[2].polygon


def test_facing_pages_are_read_one_after_the_other():
    right, left = owners(), owners()
    truth = np.hstack([np.where(left >= 0, left + 5, PAPER), right])
    assert agreement(WordImage(scan(truth)), truth) > 0.99


@pytest.mark.parametrize("apart", [0, 30], ids=["table", "separate boxes"])
def test_a_form_s_boxes_and_prompt_are_left_out_and_its_words_read_in_order(apart):
    line = written_lines()[1]
    inked = np.flatnonzero(line.any(axis=0))
    words = [
        line[:, run[0] : run[-1] + 1] for run in np.split(inked, np.flatnonzero(np.diff(inked) > 22) + 1)
    ]
    words = [word for word in words if 90 < word.shape[1] < 290]
    truth = np.full((1100, 1900), PAPER)
    pixels = type_on(scan(truth), (700, 50), "Write one word in each of these boxes")
    for box in range(12):
        x = 1350 - box % 4 * (360 + apart)
        y = 230 + box // 4 * (220 + apart)
        word = words[box % len(words)]
        cv2.rectangle(pixels, (x, y), (x + 360, y + 220), 20, 3)
        truth[y + 20 : y + 190, x + 40 : x + 40 + word.shape[1]][word] = box
    image = WordImage(np.minimum(pixels, scan(truth)))
    assert not image.warnings and (image.ink == (truth >= 0))[image.binary].mean() > 0.99
    segmentation = run_method("histogram", image)
    boxes = [truth[segmentation.owner == letter.index].max() for letter in segmentation.letters]
    assert boxes == sorted(boxes) and set(boxes) == set(range(12))
    assert all(cut.space for cut, change in zip(segmentation.cuts, np.diff(boxes), strict=True) if change)


def shaped(text):
    """Write Arabic in presentation forms, from left to right. Pillow cannot shape it on every system."""
    signs = []
    for sign, position in zip(text, positions(text), strict=True):
        try:
            signs.append(unicodedata.lookup(f"{unicodedata.name(sign)} {position} FORM"))
        except KeyError:  # a space or a stop has only one form
            signs.append(sign)
    return "".join(reversed(signs))


def printed_page():
    pixels = np.full((900, 1100), 250, np.uint8)
    for index, line in enumerate(PAGE_LINES):
        pixels = type_on(pixels, (80, 100 + 130 * index), shaped(f"{line} {PAGE_LINES[index - 1]}"))
    return pixels


def pebbles():
    noise = cv2.GaussianBlur(np.random.default_rng(0).normal(0, 1, (600, 800)), (0, 0), 3)
    return np.where(noise > 1.2 * noise.std(), 40, 220).astype(np.uint8)


@pytest.mark.parametrize(
    ("make", "warning"),
    [
        (lambda: np.full((900, 700), 240, np.uint8), orientation.BLANK),
        (lambda: ruled(np.full((900, 700), 240, np.uint8), 120, squared=True), orientation.BLANK),
        (lambda: np.rot90(scan(owners()), 1), orientation.SIDEWAYS),
        (lambda: np.rot90(scan(owners()), 2), orientation.UPSIDE_DOWN),
        (lambda: np.rot90(scan(owners()), 3), orientation.SIDEWAYS),
        (printed_page, orientation.PRINTED),
        (pebbles, orientation.NOT_WRITING),
    ],
)
def test_a_bad_page_says_what_is_wrong_on_every_line(make, warning):
    segmentation = run_method("histogram", WordImage(np.ascontiguousarray(make())))
    assert segmentation.warnings == (warning,)
    assert all(line.warnings == (warning,) for line in segmentation.lines)
    assert bool(segmentation.letters) == (warning != orientation.BLANK)


@pytest.mark.parametrize(
    ("across", "down", "block"), [(0.5, 0.5, 1), (0.5, 0.5, 2), (1, 0.5, 1), (1.3, 1.3, 1)]
)
def test_print_is_told_from_a_neat_hand_at_any_resolution(across, down, block):
    for page, is_print in (
        (printed_page(), True),
        (load_image(sample_folder() / PAGE_NAME, True).pixels, False),
    ):
        pixels = cv2.resize(page, None, fx=across, fy=down, interpolation=cv2.INTER_AREA)
        assert (
            orientation.PRINTED in WordImage(pixels.repeat(block, 0).repeat(block, 1)).warnings
        ) == is_print


@pytest.mark.parametrize("share", [0.1, 0.3])
def test_a_line_of_noise_is_not_cut_into_letters(share):
    noise = np.where(np.random.default_rng(0).random((100, 3000)) < share, 0, 255).astype(np.uint8)
    segmentation = run_method("histogram", WordImage(noise))
    assert not segmentation.letters and segmentation.warnings == (orientation.NOT_WRITING,)


def test_segment_prints_the_page_record(capsys):
    assert main(["segment", str(sample_folder() / PAGE_NAME), "--use-text", "--jobs", "1"]) == 0
    record = json.loads(capsys.readouterr().out)
    assert record["page"] == 1 and record["text"] == "\n".join(PAGE_LINES) and not record["warnings"]
    assert len(record["cuts"]) == len(record["letters"]) - 1
    for line, text in zip(record["lines"], PAGE_LINES, strict=True):
        assert line["text"] == text and [word["text"] for word in line["words"]] == text.split()
        for word in line["words"]:
            assert (
                "".join(letter["text"] for letter in record["letters"][slice(*word["letters"])])
                == word["text"]
            )


def test_the_cache_keeps_a_page_s_lines():
    segmentation = run_method("histogram", WordImage(scan(owners(count=2))), text="ب")
    result_cache.put("f" * 64, segmentation, 1.0)
    assert len(segmentation.lines) == 2 and result_cache.get("f" * 64)[0].lines == segmentation.lines


@pytest.mark.skipif(not SHARED.is_dir(), reason="the real pages are not part of the repository")
@pytest.mark.parametrize(
    ("name", "count"),
    [("paragraphs/user029_1.jpg", 7), ("paragraphs/user018_2.jpg", 7), ("paragraphs/user035_3.jpg", 2)],
)
def test_real_paragraphs_have_their_lines(name, count):
    image = WordImage(load_image(SHARED / name, grey=True).pixels)
    assert len(image.lines) == count and not image.warnings
