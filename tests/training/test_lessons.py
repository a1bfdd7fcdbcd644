"""What the two networks and the check are taught from."""

from itertools import islice

import numpy as np
import pytest

from arabseg_gui.core.alphabet import split_letters, word_ends
from arabseg_gui.core.segmentation import NOISE, PAPER
from arabseg_gui.methods.neural.checking import check_word
from arabseg_gui.methods.neural.fragments import find_fragments
from arabseg_gui.methods.neural.rival_evidence import RivalEvidence, WordRivals
from arabseg_gui.methods.neural.view import CELL
from arabseg_gui.training.bidder.lines import known_lines, with_slip
from arabseg_gui.training.bidder.slips import fit_check_weights
from arabseg_gui.training.neural.batches import batches
from arabseg_gui.training.neural.samples import synthetic_samples, synthetic_stream, varied
from arabseg_gui.training.synthesis import Synthesiser
from arabseg_gui.training.synthesis.pages import SyntheticPage, cut_out_line


def test_a_varied_samples_owners_still_lie_on_its_ink():
    synthesiser = Synthesiser(2)
    for sample in synthetic_samples(synthesiser, 10):
        changed = varied(sample, synthesiser.rng)
        rows, columns = changed.cells.shape
        ink = changed.planes[0].reshape(rows, CELL, columns, CELL).max(axis=(1, 3)) > 0
        assert ink[changed.cells != PAPER].mean() > 0.9
        assert not np.array_equal(changed.planes, sample.planes)


def test_a_batch_is_about_as_wide_as_asked_and_its_cells_name_its_letters():
    synthesiser = Synthesiser(3)
    for batch in islice(batches(synthetic_stream(synthesiser), 600, synthesiser.rng), 5):
        count, _, width, _ = batch["planes"].shape
        assert 600 <= count * width < 600 + width
        sample, _, _, owner = batch["cells"].T
        assert ((owner == NOISE) | (batch["symbols"][sample, owner] > 1)).all()


def test_a_slip_marks_one_letter_and_the_others_keep_their_ink():
    text = "كتب الطبيب بيانا"
    owner = Synthesiser(1).ownership(text, neat=True)
    (line,) = known_lines(
        find_fragments(owner != PAPER, owner), owner, [(split_letters(text), word_ends(text))]
    )
    changes = set()
    for seed in range(40):
        slipped = with_slip(line, np.random.default_rng(seed))
        changes.add(len(slipped.labels) - len(line.labels))
        assert np.count_nonzero(~slipped.is_label_right) == (slipped.labels != line.labels)
        assert len(slipped.centres) == len(slipped.labels)
        assert len(slipped.ends) == len(line.ends)
        for old, new in zip(line.truth, slipped.truth, strict=True):
            if old >= 0 and slipped.is_label_right[new]:
                assert slipped.labels[new] == line.labels[old]
    assert changes == {-1, 0, 1}


def test_a_cut_out_line_keeps_its_letters_and_takes_its_neighbours_for_noise():
    owner = np.full((90, 30), PAPER, np.int16)
    owner[5:40, 2] = 0
    owner[30:60, 10] = 1
    owner[30:60, 20] = 2
    owner[55:85, 25] = 3
    line = cut_out_line(SyntheticPage(owner, ["ا", "من", "و"]), np.random.default_rng(0))
    assert line.lines == ["من"]
    assert np.bincount(line.owner[line.owner >= 0]).tolist() == [30, 30]
    assert 15 <= np.count_nonzero(line.owner == NOISE) < 65


def test_the_checks_weights_are_found_again_from_cases_that_follow_them():
    rng = np.random.default_rng(0)
    cases = []
    for frames, marks in rng.normal(0, 3, (3000, 2)):
        rival = RivalEvidence("", "dots", 0, frames, round(marks), odd_letters=0, spelling=0)
        chance = 1 / (1 + np.exp(2 - 0.9 * frames))
        cases.append(([rival], int(rng.random() < chance)))
    weights = fit_check_weights(cases)
    assert weights["frames"] == pytest.approx(0.9, abs=0.1)
    assert weights["marks"] < 0.05
    slips = [check_word(WordRivals(range(1), rivals), weights).slip for rivals, _ in cases]
    assert np.mean(slips) == pytest.approx(np.mean([truth for _, truth in cases]), abs=0.01)
