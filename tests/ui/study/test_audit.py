import json

import pytest
from PySide6.QtCore import QPoint, Qt
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QDialog, QPushButton

from arabseg_gui.evaluation import audit_file

WORDS = 40


@pytest.fixture
def drawn(study, folder, add_word):
    """A student at the first screen of a sample of thirty words."""
    for seed in range(3, WORDS):
        add_word(folder / f"{seed}.png", seed)
    student = study(folder)
    view = student.show("audit")
    view.size_box.setValue(30)
    student.click(view.empty.button)
    student.user.until(lambda: view.has_content)
    student.settle()
    return student, view


def stored(student):
    return audit_file.load(student.user.session.dataset)


def finish(student, view):
    screens = 0
    while view.sample.isVisible():
        student.press("Return")
        screens += 1
        assert screens < 9
    return screens


def test_a_sample_is_judged_by_screens_and_the_rest_goes_to_the_review(drawn, folder):
    student, view = drawn
    wrong = view.sample.cards.items[1]
    student.click_item(view.sample.cards, 1)
    assert stored(student).verdicts == {wrong: False}
    on_a_screen = len(view.sample.cards.rows_in_view(whole=True))
    assert finish(student, view) == -(-30 // on_a_screen)
    assert list(stored(student).verdicts.values()).count(True) == 29
    assert view.headline.text().startswith("No word meets") and not view.export.isEnabled()
    view.limit.setValue(20)
    assert view.headline.text() == "Accepted: 40 of 40 (100%)" and stored(student).limit == 0.2
    assert set(student.statuses()) == {"new"}  # judging makes no truth
    student.click(view.export)
    dialog = next(each for each in view.window().findChildren(QDialog) if each.isVisible())
    next(each for each in dialog.findChildren(QPushButton) if each.property("role") == "primary").click()
    student.user.until((table := folder.parent / "words-export/machine-labelled-yolo.csv").exists)
    student.settle()
    assert len(table.read_text("utf-8-sig").splitlines()) == WORDS  # a header, and all but the wrong word
    view.review.click()
    student.user.settle()
    assert student.user.session.order == [wrong]


def test_a_mended_word_counts_as_wrong_and_cannot_be_called_right(drawn):
    student, view = drawn
    cards = view.sample.cards
    card = cards.card(item := cards.items[0])
    corner = cards.picture_rect(item, card.size)
    scale = corner.width() / card.size.width()
    dot = (
        corner.topLeft() + (QPoint(180, 28).toPointF() - card.view.topLeft()) * card.zoom * scale
    ).toPoint()
    name = (corner.topLeft() + card.name_places()[0].center() * scale).toPoint()
    QTest.mousePress(cards.viewport(), Qt.MouseButton.LeftButton, pos=dot)
    QTest.mouseMove(cards.viewport(), name)
    QTest.mouseRelease(cards.viewport(), Qt.MouseButton.LeftButton, pos=name)
    student.settle()
    assert student.user.stored(item).status == "edited" and stored(student).verdicts == {item: False}
    student.click_item(cards, 0)
    finish(student, view)
    assert "Wrong in the sample: 1 of 30." in view.detail.text()
    student.click(view.more)
    assert view.sample.isVisible() and view.progress.text() == "Judged: 30 of 40, drawn from 40."
    assert 30 in cards.rows_in_view(whole=True) and cards.currentIndex().row() == 30


def test_other_parameters_put_the_audit_out_of_date_until_they_are_undone(drawn, folder):
    student, view = drawn
    methods = student.user.session.methods
    before = (folder / audit_file.AUDIT_FILE).read_text("utf-8")
    recipe = methods.recipe
    methods.use_recipe(recipe.with_value("preprocessing.threshold", "otsu"))
    student.show("audit")
    assert not view.has_content and "parameters have changed" in view.empty.text.text()
    methods.use_recipe(recipe)
    student.show("audit")
    assert view.sample.cards.items == [word[0] for word in json.loads(before)["words"][:30]]
