"""F5 takes up a text that has changed in the folder's files."""

import pytest

from arabseg_gui.truth.dataset import DataSet
from arabseg_gui.truth.storage import safe_save
from arabseg_gui.truth.storage.safe_save import SaveError
from tests.truth.drawn_page import WORDS, give_text, save_pages, splitter
from tests.ui.test_pages import combs  # noqa: F401
from tests.ui.test_stored_labels import click, notices
from tests.ui.test_turned_and_changed_pages import press


@pytest.fixture
def page(combs):  # noqa: F811
    save_pages(combs / "page.png")
    give_text(combs / "page.png")
    return combs / "page.png"


def listed(user):
    return [each.text for each in user.application.folder_model.summaries.values()]


def test_f5_lays_the_text_on_a_page_that_is_not_yet_stored(start, page):
    user = start(page.parent)
    user.settle()
    words = give_text(page, {0: "جد"})
    press(user, "F5")
    assert listed(user) == words and user.window.central.bar.text.text() == "جد"


def test_a_confirmed_word_is_listed_and_takes_or_keeps_its_text_with_undo(start, page):
    user = start(page.parent)
    user.settle()
    press(user, "Return")
    words = give_text(page, {0: "جد", 1: "نم"})
    press(user, "F5")
    assert listed(user) == [WORDS[0], *words[1:]] and user.window.central.bar.text.text() == "نم"
    assert notices(user) == "Words that disagree with their given text: 1."
    click(user.window, "List them")
    user.settle()
    assert user.session.order == ["page.png#w1"] and "give this word the text" in notices(user)
    click(user.window, "Keep my text")
    assert not notices(user) and user.session.confirmed
    press(user, "Ctrl+Z")
    click(user.window, "Take the files' text")
    user.settle()
    assert listed(user) == words and user.session.segmentation.text == "جد"
    assert not user.session.confirmed and not user.session.document.rival_text


def test_a_word_that_both_changed_asks_first_and_the_other_changes_are_merged(start, page):
    dataset = DataSet(page.parent)
    corrected = ["نم", "سر", *WORDS[2:]]
    dataset.pages.save("page.png", splitter(dataset, "page.png", text=" ".join(corrected)).run())
    words = give_text(page, {0: "هل", 5: "جد"})
    user = start(page.parent)
    user.settle()
    merged = ["نم", "سر", *words[2:]]
    assert listed(user) == merged
    assert "هل" in notices(user) and "نم" in notices(user)
    click(user.window, "Keep my text")
    press(user, "F5")
    assert listed(user) == merged and not notices(user)
    press(user, "Ctrl+Z")
    click(user.window, "Take the files' text")
    user.settle()
    assert listed(user) == ["هل", "سر", *words[2:]] and not notices(user)


@pytest.mark.parametrize("own", [["نم", *WORDS[1:]], ["سر", "جد"] * 6], ids=["corrected", "pasted"])
def test_taking_the_files_text_can_be_undone(start, page, own):
    dataset = DataSet(page.parent)
    dataset.pages.save("page.png", splitter(dataset, "page.png", text=" ".join(own)).run())
    given = give_text(page, {0: "هل"})
    user = start(page.parent)
    user.settle()
    assert listed(user) == own and "هل" in notices(user)
    click(user.window, "Take the files' text")
    user.settle()
    assert listed(user) == given
    press(user, "Ctrl+Z")
    assert listed(user) == own and "files give" in notices(user)
    press(user, "Ctrl+Y")
    assert listed(user) == given and not notices(user)
    press(user, "Ctrl+Z")
    press(user, "F5")
    assert listed(user) == own and "files give" in notices(user)


def test_a_text_that_could_not_be_laid_is_offered(start, page, monkeypatch):
    def refuse(*_):
        raise SaveError("the disk is full")

    user = start(page.parent)
    user.settle()
    press(user, "Return")
    words = give_text(page, {1: "نم"})
    with monkeypatch.context() as patch:
        patch.setattr(safe_save, "save_bytes", refuse)
        press(user, "F5")
    assert listed(user) == WORDS and " ".join(words) in notices(user)
    click(user.window, "Take the files' text")
    user.settle()
    assert listed(user) == words
