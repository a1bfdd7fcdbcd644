"""The Accuracy tab, on words whose true cuts are `histogram`'s own."""

import pytest
from PySide6.QtCore import Qt
from PySide6.QtTest import QTest

from arabseg_gui import evaluate
from arabseg_gui.core.editing import move_cut
from arabseg_gui.evaluation.cut_matching import MATCHING_RULE
from arabseg_gui.ui.state import edits
from arabseg_gui.ui.study.window import StudyWindow
from arabseg_gui.ui.toolkit import widgets


def show_tab(user):
    panel = user.window.accuracy
    user.press("4")
    user.settle()
    user.until(lambda: "word_recognition" in panel.papers.cells and panel.interval.text())
    return panel


@pytest.fixture
def panel(user):
    for _ in range(2):
        user.press("Return")
        user.settle()
    return show_tab(user)


def test_the_sum_explains_the_figure_and_the_interval_is_that_of_a_report(user, folder):
    through_the_ring = ((305, 40), (305, 110))
    edits.apply(user.session, "Move cut", move_cut, 0, through_the_ring)
    for _ in range(2):
        user.press("Return")
        user.settle()
    panel = show_tab(user)
    assert "60.0%" in panel.headline.text()
    assert panel.sum.text().startswith("60.0% = 3 correct ÷ (3 + 2 × 1 misplaced + 0 missed + 0 extra).")
    assert MATCHING_RULE in panel.basis.text()
    low, high = evaluate(folder, "histogram", jobs=0)["methods"][0]["rates"]["cut_accuracy"]["interval"]
    assert f"{100 * low:.1f}–{high:.1%}" in panel.interval.text()


def test_the_warning_shows_for_another_method_too(user, panel):
    assert panel.bias.isVisible() and "This figure favours the method" in panel.bias.text()
    user.session.methods.use_method("horizontal-ann")
    user.until(lambda: "untouched proposals of histogram" in panel.bias.text())
    assert panel.bias.isVisible()
    assert "its vertical cuts are histogram's" in panel.basis.text()


def test_the_default_stands_beside_a_changed_parameter(user, panel):
    methods = user.session.methods
    original = methods.recipe
    assert not panel.default.isVisible()
    methods.use_recipe(original.with_value("threshold", 0.5))
    user.until(lambda: "100.0%" in panel.default.label.text())
    assert panel.default.isVisible() and "100.0%" not in panel.headline.text()
    methods.use_recipe(original.with_value("as_published", True))
    user.until(lambda: "as published" in panel.basis.text() and panel.interval.text())
    assert not panel.default.isVisible()


def test_the_papers_rates_are_folded_away(panel):
    cell = panel.papers.cells["histogram_correct"][1]
    assert not cell.isVisible()
    (fold,) = (fold for fold in panel.findChildren(widgets.Fold) if fold.isAncestorOf(cell))
    QTest.mouseClick(fold.switch, Qt.MouseButton.LeftButton)
    assert cell.isVisible()


def test_the_link_opens_compare_methods(panel):
    QTest.mouseClick(panel.compare, Qt.MouseButton.LeftButton)
    study = panel.window().findChild(StudyWindow)
    assert study.isVisible()
    assert study.current_view is study.views["figures"]
