"""A page's labels stay on their ink in the window, whatever happens to the page."""

import numpy as np
import pytest
from PIL import Image

from arabseg_gui import read_truth
from arabseg_gui.truth.dataset import DataSet
from arabseg_gui.ui.pages import layout_commands
from tests.truth.drawn_page import confirm, page_pixels, save_pages
from tests.ui.test_pages import combs, shape  # noqa: F401
from tests.ui.test_stored_labels import click, notices


@pytest.fixture
def pages(combs):  # noqa: F811
    return combs


def press(user, *keys):
    for key in keys:
        user.press(key)
        user.settle()


def save_book(path, *shifts):
    first, *rest = (Image.fromarray(np.roll(page_pixels(), shift, 0)) for shift in shifts)
    first.save(path, save_all=True, append_images=rest)


def test_a_page_on_its_side_is_turned_and_split_and_the_turn_can_be_undone(start, pages):
    Image.fromarray(np.rot90(page_pixels())).save(pages / "page.png")
    user = start(pages)
    user.settle()
    press(user, "Ctrl+]")
    assert shape(user) == [4, 4, 4]
    press(user, "Ctrl+Z")
    assert user.session.dataset.sample("page.png").load().size == (340, 620)
    press(user, "Ctrl+Y", "Return")
    again = DataSet(pages)
    ((name, _),) = again.truths()
    assert np.array_equal(again.sample(name).whole_page.load(grey=True).pixels, page_pixels())


def test_turns_and_a_change_between_them_are_undone_in_order(start, pages):
    save_pages(pages / "page.png")
    user = start(pages)
    user.settle()
    press(user, "Return")
    before = read_truth(pages)
    press(user, "Ctrl+]", "Return", "Ctrl+[")
    after = read_truth(pages)
    assert len(after) == 2
    press(user, "Ctrl+Z", "Ctrl+Z", "Ctrl+Z")
    assert read_truth(pages) == before
    press(user, "Ctrl+Z")
    assert not read_truth(pages)
    press(user, *["Ctrl+Y"] * 4)
    assert read_truth(pages) == after and not notices(user)


def test_a_page_keeps_its_labels_through_every_turn(start, pages):
    save_pages(pages / "page.png")
    user = start(pages)
    user.settle()
    press(user, "Return")
    before = read_truth(pages)
    for turns in (1, 2, 3, 4):
        press(user, "Ctrl+[")
        (truth,) = read_truth(pages).values()
        assert np.array_equal(truth.owner, np.rot90(next(iter(before.values())).owner, turns))
    assert read_truth(pages) == before and not notices(user)


def test_a_page_that_is_put_in_front_while_the_window_is_open_costs_no_word(start, pages):
    save_book(pages / "book.tif", 0, 20)
    user = start(pages)
    user.settle()
    press(user, "Return")
    save_book(pages / "book.tif", 40, 0, 20)
    press(user, "Return")
    assert user.session.name == "book.tif#p2w3"
    press(user, "Return")
    assert list(read_truth(pages)) == ["book.tif#p2w1", "book.tif#p2w2", "book.tif#p2w3"]
    assert user.application.folder_model.counts["confirmed"] == 3 and not notices(user)


def test_the_window_reports_a_displaced_word_as_the_api_does_and_puts_it_back(start, pages):
    save_pages(pages / "page.png")
    user = start(pages)
    user.settle()
    press(user, "Return", "Down")
    theirs = confirm(DataSet(pages), "page.png#w4")
    press(user, "Ctrl+J")
    with pytest.warns(UserWarning, match="1 confirmed word is not in the truth") as said:
        assert len(read_truth(pages)) == 1
    assert notices(user).replace("\u2068", "").replace("\u2069", "") == str(said[0].message)
    click(user.window, "Put them back")
    user.settle()
    assert theirs.truth in read_truth(pages).values() and not notices(user)


def test_the_words_of_a_replaced_page_are_not_counted_and_can_be_given_up(start, pages):
    save_pages(pages / "page.png")
    user = start(pages)
    user.settle()
    press(user, "Return")
    save_book(pages / "page.png", 20)
    press(user, "Down")
    assert "no longer the one that was labelled" in notices(user)
    assert user.application.folder_model.counts["confirmed"] == 0
    click(user.window, "Give them up")
    user.settle()
    assert not notices(user) and len(list(pages.rglob("*.word-*.resolved-*"))) == 1


def test_undoing_a_merge_warns_of_the_word_that_another_program_has_confirmed(start, pages):
    save_pages(pages / "page.png")
    user = start(pages)
    user.settle()
    layout_commands.merge_words(user.session, 1)
    user.settle()
    confirm(DataSet(pages), user.session.name)
    press(user, "Down", "Up", "Ctrl+Z")
    assert "1 confirmed word is not in the truth" in notices(user)
    press(user, "Ctrl+Y")
    assert len(read_truth(pages)) == 1 and not notices(user)


def test_undo_outlives_a_renamed_file(start, pages):
    save_pages(pages / "page.png")
    user = start(pages)
    user.settle()
    press(user, "Return")
    (pages / "page.png").rename(pages / "renamed.png")
    press(user, "F5", "Ctrl+Z")
    assert not read_truth(pages) and user.session.name == "renamed.png#w1"
