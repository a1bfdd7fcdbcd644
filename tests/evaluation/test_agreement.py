"""Two annotators on one page, who need not have given its words the same ink."""

import numpy as np
import pytest

from arabseg_gui.core.cut import Cut
from arabseg_gui.core.splitting import apply_cuts
from arabseg_gui.evaluation.agreement import agree
from arabseg_gui.labelling import layout_editing as editing
from arabseg_gui.labelling.editor import Editor
from arabseg_gui.truth.dataset import DataSet
from tests.truth.drawn_page import LEFTS, confirm, save_pages, split_page


@pytest.fixture
def folders(tmp_path):
    made = []
    for name in ("one", "two"):
        (tmp_path / name).mkdir()
        save_pages(tmp_path / name / f"{name}.png")
        made.append(DataSet(tmp_path / name))
        split_page(made[-1], f"{name}.png")
    return made


def test_a_dot_that_one_gave_to_another_word_is_a_difference(folders):
    first, second = folders
    layout = second.pages.layout("two.png")
    dot = editing.pieces_in(layout, (550, 85, 570, 100), editing.ink_mask(layout))
    second.pages.save("two.png", editing.remove_word(editing.give(layout, dot, 12), 12))
    for dataset in folders:
        for name in dataset.names[:3]:
            confirm_at(dataset, name, 60, 20)
    confirm(first, first.names[4])
    for one, other, alone in ((first, second, "only_first"), (second, first, "only_second")):
        result = agree(one, other)
        (difference,) = result.differences
        assert difference.pair == ((one.names[0],), (other.names[0],))
        assert (difference.score.counts.stray, difference.score.counts.correct) == (1, 2)
        assert result.board.total.words == 3 and not result.problems
        assert getattr(result, alone) == result.only_first + result.only_second == [first.names[4]]


def confirm_at(dataset, name, *cuts):
    """Cut a word of the first line, so many pixels from its left end."""
    sample = dataset.sample(name)
    uncut = sample.image().uncut
    y = 78 - sample.offset[1]
    left = uncut.letters[0].box[0]
    document = Editor(dataset, "tester").open(name, sample.sha256())
    document.propose(apply_cuts(uncut, [Cut(((left + x, y - 9.0), (left + x, y + 5.0))) for x in cuts]), None)
    document.set_status("confirmed")


def test_a_word_that_the_other_has_in_two_parts_is_compared_with_both(folders):
    first, second = folders
    second.pages.save("two.png", editing.merge_words(second.pages.layout("two.png"), 1, 2))
    pitch = LEFTS[0] - LEFTS[1]
    confirm_at(second, second.names[0], *np.add([60, 20], pitch).tolist(), 110, 60, 20)
    for name in first.names[:2]:
        confirm_at(first, name, 60, 20)
    result = agree(first, second)
    assert [difference.pair for difference in result.differences] == [
        (tuple(first.names[:2]), (second.names[0],))
    ]
    assert (result.board.total.correct, result.board.total.errors) == (5, 0)
    assert result.only_first == result.only_second == []
