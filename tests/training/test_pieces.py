import cv2
import numpy as np

from arabseg_gui.cli.main import main
from arabseg_gui.core.alphabet import split_letters
from arabseg_gui.training.examples import gather, with_whole_pages
from arabseg_gui.training.neural.pieces import NO_INK, UNKNOWN_SIGN, lesson_of, real_sample
from arabseg_gui.training.synthesis import Synthesiser
from arabseg_gui.truth.dataset import DataSet

LINES = ["كتاب مدرسة قلم شمس جميل", "حديقة شجرة زهرة خبز حليب", "طريق مدينة قرية صباح مساء"]


def lesson(folder, pixels, text):
    cv2.imwrite(str(folder / "a.png"), pixels)
    (folder / "transcriptions.tsv").write_text(f"image\ttext\na.png\t{text}\n", "utf-8")
    (example,), left_out = gather(DataSet(folder))
    assert not left_out
    return lesson_of(example)


def test_a_line_with_a_comma_and_a_number_is_learnt_whole(tmp_path):
    pixels = Synthesiser(1).word("كتاب، 125 قلم", neat=True).pixels
    found = lesson(tmp_path, pixels, "كتاب, 125 قلم")
    assert " ".join(piece.text for piece in found.pieces) == "كتاب، 125 قلم" and not found.words_lost


def test_a_page_is_cut_into_its_words_and_an_unknown_sign_costs_one(tmp_path):
    synthesiser = Synthesiser(2)
    page = np.full((800, 1600, 3), 255, np.uint8)
    for row, text in enumerate(LINES):
        ink = synthesiser.ownership(text, neat=True) >= 0
        page[60 + 230 * row :, 1560 - ink.shape[1] :][: ink.shape[0], : ink.shape[1]][ink] = 30
    found = lesson(tmp_path, page, " ".join(LINES).replace("زهرة", "زهرگ"))
    assert [piece.text for piece in found.pieces] == " ".join(LINES).replace("زهرة", "").split()
    assert (found.reason, found.words_lost) == (UNKNOWN_SIGN, 1)
    assert (
        sum(piece.has_owners for piece in found.pieces) > 7 and len(found.lines) == 3
    )  # sure words teach owners
    rng = np.random.default_rng(0)
    for first, piece in enumerate(found.pieces):
        sample = real_sample(found.pieces, first, rng)
        assert len(sample.symbols) >= len(split_letters(piece.text)) and sample.planes.any()


def test_lines_that_were_split_are_still_learnt_whole(tmp_path):
    for number, text in enumerate(LINES):
        cv2.imwrite(str(tmp_path / f"{number}.png"), Synthesiser(number).word(text, neat=True).pixels)
        (tmp_path / f"{number}.gt.txt").write_text(text, "utf-8")
    assert main(["split", str(tmp_path), "--jobs", "1"]) == 0
    words = gather(DataSet(tmp_path))[0]
    lines = with_whole_pages(words)
    assert len(words) == 15 and sorted(line.text for line in lines) == sorted(LINES)
    assert [piece.text for piece in lesson_of(lines[0]).pieces] == lines[0].text.split()


def test_a_blank_image_teaches_nothing(tmp_path):
    found = lesson(tmp_path, np.full((60, 200), 255, np.uint8), "كتاب")
    assert (found.pieces, found.reason) == ([], NO_INK)
