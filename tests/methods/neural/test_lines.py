"""Whole synthetic pages: ink that the line finder misplaces, and the confidence of words."""

from itertools import product

import numpy as np
import pytest

from arabseg_gui import segment
from arabseg_gui.core.alphabet import split_letters
from arabseg_gui.core.paths import sample_folder
from arabseg_gui.core.segmentation import NOISE, PAPER
from arabseg_gui.imaging.word import WordImage
from arabseg_gui.methods import neural
from arabseg_gui.methods.neural.assembly import share_out
from arabseg_gui.methods.neural.doubt import EVIDENCE, letter_verdicts, verdicts_of
from arabseg_gui.methods.neural.inference import load_bidder
from arabseg_gui.methods.registry import run_method
from arabseg_gui.training.bidder.calibration import words_right
from arabseg_gui.training.synthesis import Synthesiser
from arabseg_gui.training.synthesis.pages import synthetic_page

LINES = ["كتب الطبيب بيانا جديدا", "مع علم سهل واسع"]


@pytest.fixture(scope="module")
def page():
    """Two lines close together, as a grid of letters. The second has no marks of its own."""
    synthesiser = Synthesiser(6)
    owner = np.full((260, 900), PAPER, np.int16)
    first = 0
    for row, text in enumerate(LINES):
        line = synthesiser.ownership(text, neat=True)
        top = 80 + 95 * row - int(np.median(np.nonzero(line >= 0)[0]))
        np.copyto(
            owner[top:, 880 - line.shape[1] :][: len(line), : line.shape[1]], line + first, where=line >= 0
        )
        first += line.max() + 1
    return owner


def test_a_line_takes_its_dots_back_from_the_next(page):
    rows, columns = np.indices(page.shape)
    upper = (page >= 0) & (page < 20)
    lost = upper & (rows > 92) & (columns > columns[page >= 20].min())
    lines = [np.flatnonzero(upper & ~lost), np.flatnonzero((page >= 20) | lost)]
    result = run_method("neural", WordImage.from_lines(lines, (900, 260), 1, 55, 0), text="\n".join(LINES))
    assert result.text == "\n".join(LINES) and lost.sum() > 100
    assert (result.owner == page)[lost].mean() > 0.8


def test_a_line_with_another_lines_text_gets_one_warning_and_its_words_no_trust(page):
    lines = [np.flatnonzero((page >= 0) & (page < 20)), np.flatnonzero(page >= 20)]
    image = WordImage.from_lines(lines, (900, 260), 1, 55, 0)
    result = run_method("neural", image, text=f"{LINES[0]}\nقطفت زهرتين حديقة شخص")
    assert [len(line.warnings) for line in result.lines] == [0, 1]
    for word in result.words():
        on_second_line = word.first >= result.lines[1].first
        assert (word.confidence == 0) == on_second_line
        assert (word.doubt == "Its whole line does not fit the text") == on_second_line


def test_most_of_a_rule_that_runs_through_the_dots_is_no_letters(page):
    ink = (page >= 0) & (page < 20)
    shares = []
    for top, left in product(range(100, 120, 4), (350, 450, 550)):
        place = np.s_[top : top + 2, left : left + 170]
        scrap = np.zeros(page.shape, bool)
        scrap[place] = ~ink[place]
        image = WordImage.from_lines([np.flatnonzero(ink | scrap)], (900, 260), 1, 55, 0)
        result = run_method("neural", image, text=LINES[0])
        assert result.text == LINES[0]
        shares.append((result.owner[scrap] == NOISE).mean())
    assert np.mean(shares) > 0.7


def test_confidence_tells_right_words_from_wrong_ones_on_new_pages():
    synthesiser = Synthesiser(77)
    sure = []
    right = []
    reasons = []
    for _ in range(10):
        made = synthetic_page(synthesiser, 3, 2, crowded=False)
        owner = np.pad(made.owner, 20, constant_values=PAPER)
        text = " ".join(made.lines)
        image = WordImage(np.where(owner == PAPER, np.uint8(250), np.uint8(30)))
        if image.step == 1:
            labels = split_letters(text)
            lines = neural.read_lines(image, neural.Params(), text.replace("█", ""))
            outcome = share_out(image, lines, load_bidder())
            verdicts = verdicts_of(outcome.evidence, load_bidder().doubt["text"])
            sure += [verdict.confidence for verdict in verdicts]
            reasons += [bool(verdict.doubt) for verdict in verdicts]
            right += [*words_right(outcome, outcome.draft.fragments.tally(owner, len(labels)), labels)]
    sure, right, reasons = np.array(sure), np.array(right), np.array(reasons)
    assert (sure[right][:, None] > sure[~right]).mean() > 0.8
    assert abs(sure.mean() - right.mean()) < 0.1
    assert reasons[sure < 0.5].all() and not reasons[sure > 0.95].any()


def test_a_doubt_is_about_the_letter_that_adds_most_to_it():
    names = list(EVIDENCE)
    weights = dict.fromkeys(names, 3.0) | {"base": 2.0}
    word_of = np.array([0, 0, 1, 1, 1, 2, 2])
    by_letter = np.zeros((7, len(names)))
    by_letter[3, names.index("missing marks")] = 1
    by_letter[5, names.index("misfit")] = 1
    evidence = np.maximum.reduceat(by_letter, [0, 2, 5])
    verdicts = letter_verdicts(evidence, by_letter, word_of, weights)
    assert [index for index, verdict in enumerate(verdicts) if verdict.blamed] == [3]
    assert [verdicts[index].doubt for index in (0, 3, 5)] == [
        "",
        "A letter lacks its dots",
        "It does not fit the text",
    ]


def test_no_cut_is_less_sure_than_its_word():
    for path in sorted(sample_folder().glob("synthetic-[0-9]*.png"))[::4]:
        result = segment(path)
        assert min((cut.confidence for cut in result.cuts), default=1) >= result.confidence, path.name
