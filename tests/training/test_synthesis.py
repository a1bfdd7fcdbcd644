import gzip
import json

import cv2
import numpy as np
import pytest

from arabseg_gui.core.alphabet import CROSSED_OUT, LETTERS, split_letters
from arabseg_gui.core.errors import ArabsegError
from arabseg_gui.core.paths import sample_folder
from arabseg_gui.core.segmentation import NOISE
from arabseg_gui.imaging.word import WordImage
from arabseg_gui.training.synthesis import Synthesiser, texts
from arabseg_gui.training.synthesis.paths import parse_path
from arabseg_gui.training.synthesis.traced import read_traced
from arabseg_gui.truth.dataset import DataSet


def test_a_seed_gives_the_same_word():
    assert Synthesiser(4).word().truth == Synthesiser(4).word().truth != Synthesiser(5).word().truth


@pytest.mark.parametrize("font_share", [0, 1])
def test_every_letter_is_written_in_every_form_and_owns_ink(font_share):
    synthesiser = Synthesiser(0)
    synthesiser.font_share = font_share
    for letter in LETTERS:
        text = f"{letter}ب{letter}{letter} س{letter} {letter}"
        truth = synthesiser.word(text, scale=1).truth
        assert truth.text == text
        assert np.unique(truth.owner[truth.owner >= 0]).tolist() == list(range(len(split_letters(text))))


def test_the_owned_pixels_are_the_ink_of_the_picture():
    word = Synthesiser(1).word("مكتبة", neat=True, scale=3)
    ink = WordImage(word.pixels).ink
    owned = word.truth.owner >= 0
    assert (ink & owned).sum() / (ink | owned).sum() > 0.85
    rights = [letter.box[2] for letter in word.truth.letters]
    assert rights[0] > rights[2] > rights[4]


def test_a_forced_stack_is_joined_with_its_first_letter_on_top():
    synthesiser = Synthesiser(2)
    for _ in range(10):
        owner = synthesiser.word("لح", stack=True, neat=True).truth.owner
        assert np.nonzero(owner == 0)[0].mean() < np.nonzero(owner == 1)[0].mean()
        assert cv2.connectedComponents((owner >= 0).view(np.uint8))[0] == 2


def test_clutter_is_labelled_as_noise():
    synthesiser = Synthesiser(3)
    assert sum((synthesiser.word("باب", clutter=True).truth.owner == NOISE).any() for _ in range(10)) >= 6
    assert not (synthesiser.word("باب").truth.owner == NOISE).any()


def test_other_scripts_are_refused():
    with pytest.raises(ArabsegError, match="Arabic letters"):
        Synthesiser(0).word("word")


def test_a_word_that_is_left_out_is_caught_with_affixes_and_other_spellings():
    assert texts.mentions("والاسره", ["أسرة"]) and not texts.mentions("سور", ["أسرة"])


def test_the_samples_are_marked_as_synthetic_and_some_are_left_to_practise_on():
    samples = DataSet(sample_folder())
    truths = dict(samples.truths())
    assert (len(truths), len(samples.names)) == (36, 47)
    assert all(annotation.synthetic for annotation in truths.values())


def test_traced_strokes_become_allographs_at_the_scale_of_their_alef(tmp_path):
    tooth = [[100, 40], [101, 50], [100, 58], [96, 60], [90, 60]]
    alef = [[90, 60], [84, 58], [81, 40], [80, 20], [80, 0]]
    records = [
        {"text": text, "strokes": [["ٮ", tooth], [".", [[97, 70]]], ["ا", alef]]} for text in ("با", "سا")
    ]
    (tmp_path / "a.gz").write_bytes(gzip.compress("\n".join(map(json.dumps, records)).encode()))
    traced = read_traced(tmp_path / "a.gz")
    assert set(traced) == {("بتث", "initial"), ("ا", "final")}
    (notation,) = traced["ا", "final"]
    assert parse_path(notation).controls[[0, -1]].tolist() == [[0, 0], [5, 30]]


def test_a_running_line_has_its_signs_and_its_numbers_run_left_to_right():
    synthesiser = Synthesiser(3)
    for _ in range(10):
        truth = synthesiser.word(f"في 195، {CROSSED_OUT} كان", fast=True).truth
        assert truth.labels == ("ف", "ي", "1", "9", "5", "،", CROSSED_OUT, "ك", "ا", "ن")
        middles = truth.grid_boxes[:, [0, 2]].mean(axis=1)
        assert middles[7] < middles[6] < middles[5] < middles[2] < middles[3] < middles[4] < middles[0]
