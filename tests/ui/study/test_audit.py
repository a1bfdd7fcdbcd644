import json

import pytest
from PySide6.QtCore import QPoint, Qt
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QDialog, QPushButton

from arabseg_gui.evaluation import audit_file
from tests.proofreading.corpus import lines

WORDS = 40


@pytest.fixture
def drawn(study, folder, add_word):
    """Bring a student to the first screen of a sample of thirty words."""
    for seed in range(3, WORDS):
        add_word(folder / f"{seed}.png", seed)
    student = study(folder)
    view = student.show("audit")
    view.plan.size_box.setValue(30)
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
    assert view.result.headline.text().startswith("No word meets") and not view.export.isEnabled()
    view.result.limit.setValue(20)
    assert view.result.headline.text() == "Accepted: 40 of 40 (100%)" and stored(student).limit == 0.2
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


def test_a_fixed_word_counts_as_wrong_and_cannot_be_called_right(drawn):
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
    student.press("Ctrl+Z")
    assert stored(student).verdicts == {}
    student.press("Ctrl+Y")
    student.click_item(cards, 0)
    finish(student, view)
    assert "Wrong in the sample: 1 of 30. The ink is at fault in 1," in view.result.detail.text()
    student.click(view.confirm)
    assert student.statuses().count("confirmed") == 30
    assert student.user.stored(item).status == "confirmed"
    student.click(view.more)
    assert view.sample.isVisible() and view.progress.text() == "Judged: 30 of 40, drawn from 40."
    assert 30 in cards.rows_in_view(whole=True) and cards.currentIndex().row() == 30


def test_the_limit_is_asked_first_and_sets_the_size(study, folder):
    student = study(folder)
    view = student.show("audit")
    size_for_three_percent = view.plan.size_box.value()
    view.plan.limit.setValue(5)
    assert 300 < view.plan.size_box.value() < size_for_three_percent
    view.plan.size_box.setValue(50)
    assert "too small" in view.plan.advice.text()
    student.click(view.empty.button)
    student.user.until(lambda: view.has_content)
    assert stored(student).limit == 0.05


def test_no_key_or_double_click_takes_a_wrong_word_for_right(drawn):
    student, view = drawn
    cards = view.sample.cards
    ink, text, flagged, opened = cards.items[:4]
    student.press("I", "Right", "T", "Right", "F")
    assert stored(student).reasons == {ink: "ink", text: "text"}
    assert student.user.stored(flagged).status == "flagged"
    for row in (0, 3):
        student.click_item(cards, row, twice=True)
        assert student.user.session.name == cards.items[row]
        student.come_back()
    student.press("Ctrl+A")
    wrong = {name for name, is_right in stored(student).verdicts.items() if not is_right}
    assert wrong == {ink, text, flagged, opened}


def test_a_wrong_word_is_marked_everywhere_and_the_others_are_confirmed_in_one_step(drawn):
    student, view = drawn
    user = student.user
    wrong = view.sample.cards.items[0]
    student.press("T")
    finish(student, view)
    student.click(view.confirm)
    assert student.statuses().count("confirmed") == 29
    student.click(view.review)
    user.settle()
    doubts = user.window.folder_model.doubts
    confidences = [doubts[name].confidence for name in user.session.order]
    assert len(user.session.order) == 11
    assert confidences == sorted(confidences, reverse=True)
    user.session.open_word(wrong)
    user.settle()
    assert any("judged this word wrong" in notice.text for notice in user.window.central.banner.notices)
    sheet = student.show("sheet")
    assert sheet.gallery.caption(wrong).note == "Wrong text"
    student.press("Ctrl+A")
    assert set(sheet.ticked) == set(user.session.order) - {wrong}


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


@pytest.mark.parametrize("focus", ["confirm", "limit"])
def test_confirming_the_judged_is_undone_and_redone_by_the_keys(drawn, focus):
    student, view = drawn
    finish(student, view)
    student.click(view.confirm)
    for key, confirmed_count in (("Ctrl+Z", 0), ("Ctrl+Y", 30)):
        {"confirm": view.confirm, "limit": view.result.limit}[focus].setFocus()
        student.press(key)
        assert student.statuses().count("confirmed") == confirmed_count


def test_a_word_that_is_retexted_before_its_verdict_is_judged_once_its_text_is_back(study, tmp_path):
    folder = lines(tmp_path / "lines").root
    student = study(folder, method="neural")
    user = student.user
    view = student.show("audit")
    assert view.plan.size_box.value() == 10
    student.click(view.empty.button)
    user.until(lambda: view.has_content)

    def retext(old, new):
        table = folder / "transcriptions.tsv"
        table.write_text(table.read_text("utf-8").replace(old, new), "utf-8")
        user.activate()
        user.press("F5")
        user.until(lambda: new in user.session.dataset.pages.layout("a.png").text)
        user.settle()
        student.show("audit")
        user.until(view.sample.isVisible)
        student.settle()

    retext("صديقي", "صديفي")
    finish(student, view)
    assert [name for name, is_right in stored(student).verdicts.items() if not is_right] == ["a.png#w3"]
    assert "Wrong in the sample: 0 of 10" in view.result.detail.text()
    assert not stored(student).wrong_words()
    student.click(view.confirm)
    assert "9 words were confirmed. Left out, because they have changed" in student.window.message.text()
    retext("صديفي", "صديقي")
    finish(student, view)
    assert all(stored(student).verdicts.values())


def test_the_review_opens_the_surest_word_even_if_the_list_is_not_ready_at_once(drawn):
    student, view = drawn
    session = student.user.session
    finish(student, view)
    least_sure = min(stored(student).words, key=lambda word: word.confidence)
    session.open_word(least_sure.name)
    student.user.settle()
    assert not student.user.window.folder_model.doubts
    view.review.click()
    student.user.settle()
    confidences = [student.user.window.folder_model.doubts[name].confidence for name in session.order]
    assert session.name == session.order[0] != least_sure.name
    assert confidences[0] == max(confidences)
