"""Checking by looking: the page's letters, the way to the next word, and what is shown unasked."""

import numpy as np
import pytest

from arabseg_gui.truth.dataset import DataSet
from arabseg_gui.ui.state import edits
from tests.truth import drawn_page

PAGE = "page.png"


@pytest.fixture
def on_page(start, tmp_path):
    """On the first word of a drawn page, whose second word is confirmed."""
    (folder := tmp_path / "pages").mkdir()
    drawn_page.save_pages(folder / PAGE)
    drawn_page.split_page(dataset := DataSet(folder), PAGE)
    drawn_page.confirm(dataset, f"{PAGE}#w2")
    return start(folder)


def press(user, *keys):
    for key in keys:
        user.press(key)
        user.settle()


def statuses(user):
    return [each.status for each in DataSet(user.session.dataset.root).summaries()]


def test_enter_passes_over_words_that_are_done_and_comes_round_to_those_that_were_left(user):
    press(user, "Down", "Return", "Home", "Return")
    assert user.session.name == "c.png"
    press(user, "Ctrl+Z", "End", "Return")
    assert user.session.name == "a.png"
    user.press("Return")
    assert user.session.name == "a.png" and "No other word" in user.window.message.text()


def test_a_line_is_shown_in_colour_then_confirmed_but_for_a_word_against_its_text(on_page):
    user = on_page
    canvas = on_page.window.central.page.canvas
    user.session.open_word(f"{PAGE}#w3")
    user.settle()
    edits.set_text(user.session, "ب" * 9)
    press(user, "Home", "Shift+Return")
    assert len(canvas.words.letters) == 12 and statuses(user).count("confirmed") == 1
    picture = canvas.grab().toImage()
    teeth = {picture.pixel(canvas.to_screen((x, 60)).toPoint()) for x in (342, 382, 422)}
    assert len(teeth) == 3
    press(user, "Shift+Return")
    assert statuses(user)[:5] == ["confirmed", "confirmed", "new", "confirmed", "new"]
    assert user.session.name == f"{PAGE}#w3"
    press(user, "Shift+Return")
    assert user.session.name == f"{PAGE}#w5"
    press(user, "Ctrl+Z")
    assert statuses(user).count("confirmed") == 1


def test_blind_mode_colours_no_proposal_on_the_page(on_page):
    on_page.window.action_set["blind"].trigger()
    press(on_page, "B")
    assert list(on_page.window.central.page.canvas.words.letters) == [2]


def test_a_neighbours_ink_is_dragged_into_the_word_and_undone(on_page):
    user = on_page
    dataset = on_page.session.dataset
    user.window.canvas.zoom_by(0.3)
    before = dataset.pages.layout(PAGE)
    offset = dataset.sample(user.session.name).offset
    user.drag(*(tuple(np.subtract(point, offset)) for point in ((422, 60), (470, 60), (492, 60))))
    assert "no longer confirmed" in user.window.message.text()
    user.settle()
    assert user.session.name == user.session.order[0]
    assert dataset.sample(user.session.name).region.ink_box()[0] <= 420
    assert statuses(user)[:2] == ["edited", "edited"]
    press(user, "Ctrl+Z")
    assert (dataset.pages.layout(PAGE), user.session.name) == (before, f"{PAGE}#w1")
    assert statuses(user)[:2] == ["new", "confirmed"]


def test_neural_folds_its_tuning_away_unless_it_was_changed(start, folder):
    user = start(folder, method="neural")
    user.settle()
    user.press("1")
    form = user.window.method.form
    assert [name for name, field in form.fields.items() if field.isVisible()] == ["model", "word_list"]
    user.session.methods.use_recipe(user.session.methods.recipe.with_value("letter_bonus", 1))
    assert form.fields["letter_bonus"].isVisible()
    form.more.click()
    assert not form.fields["letter_bonus"].isVisible()
