import pytest
from PySide6.QtCore import QPoint, QPointF, Qt
from PySide6.QtGui import QWheelEvent
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QApplication, QInputDialog, QLabel, QMessageBox

from arabseg_gui.batch import parameter_sets
from arabseg_gui.batch.recipe import Recipe
from arabseg_gui.core.errors import ArabsegError
from arabseg_gui.recognition.letter_classifiers import CLASSIFIERS
from arabseg_gui.truth.dataset import DataSet
from arabseg_gui.truth.storage.safe_save import SUFFIX
from arabseg_gui.ui.figure.page import encode
from arabseg_gui.ui.state import scorer
from arabseg_gui.ui.study import by_letter

RULES = "histogram + script rules"
NO_CUTS = {"histogram": {"threshold": 0.5}}  # thinner than any join


def open_tab(student, page, title):
    bar = page.tabs.tabBar()
    titles = [bar.tabText(index) for index in range(bar.count())]
    QTest.mouseClick(bar, Qt.MouseButton.LeftButton, pos=bar.tabRect(titles.index(title)).center())
    student.settle()
    return page.section


def tick_method(student, page, name):
    page.menu.popup(QPoint())
    action = next(action for action in page.menu.actions() if action.text() == name)
    QTest.mouseClick(page.menu, Qt.MouseButton.LeftButton, pos=page.menu.actionGeometry(action).center())
    student.come_back()


def sweep(student, page, values):
    page.values.setFocus()
    page.values.setText(values)
    student.press("Return")


def test_words_are_listed_as_better_or_worse(study, labelled):
    student = study(labelled, parameters=NO_CUTS)
    page = student.show("compare")
    assert [title.text() for title in page.pair.titles] == [RULES, f"{RULES}, tuned"]
    assert (page.better.items, page.worse.items) == ([], [("a.png", 0, 2), ("b.png", 1, 3)])
    assert "from 71.4% to 0.0%" in page.summary.text()
    student.click(page.swap)
    student.click_item(page.better, 1)
    assert page.word_name.text() == "b.png"
    kinds = [[kind for kind, _ in canvas.overlays.marks] for canvas in page.pair.canvases]
    assert kinds == [["missed"] * 3, ["correct", "correct", "missed"]]
    student.press("O")
    assert student.user.session.name == "b.png"


def test_an_unconfirmed_word_is_compared_with_linked_zoom(study, folder):
    student = study(folder, parameters=NO_CUTS)
    first, second = student.show("compare").pair.canvases
    assert [len(canvas.overlays.segmentation.cuts) for canvas in (first, second)] == [2, 0]
    fitted = second.zoom
    at = QPointF(60, 60)
    still = Qt.MouseButton.NoButton, Qt.KeyboardModifier.NoModifier, Qt.ScrollPhase.NoScrollPhase, False
    QApplication.sendEvent(first.viewport(), QWheelEvent(at, at, QPoint(), QPoint(0, 480), *still))
    assert second.zoom > 1.5 * fitted
    assert second.to_image(at) == pytest.approx(first.to_image(at), abs=1)
    QTest.mouseDClick(first.viewport(), Qt.MouseButton.LeftButton)
    assert second.zoom == pytest.approx(fitted)


def test_another_recipe_scores_only_the_edited_word_again(study, labelled, monkeypatch):
    student = study(labelled, parameters=NO_CUTS)
    page = student.show("compare")
    asked = []
    score_words = scorer.score_words
    monkeypatch.setattr(scorer, "score_words", lambda *given: asked.append(given[2]) or score_words(*given))
    student.user.activate()
    student.user.click((60, 52))
    student.user.press("Return")
    student.come_back()
    assert asked == [["a.png"]] * 2  # once for each recipe
    assert ("a.png", 1, 3) in page.worse.items


@pytest.mark.parametrize("language", ["en", "ar"])
def test_a_sweep_offers_its_best_value_and_saves_it_by_name(study, labelled, monkeypatch, language):
    student = study(labelled, parameters=NO_CUTS, language=language)
    page = student.show("sweep")
    sweep(student, page, "٢ ، 0.5; 2.0")
    assert [(value, rate.strip("\u2066\u2069")) for value, rate in student.texts(page.table)] == [
        ("0.5", "0.0%"),
        ("1.6", "71.4%"),
        ("2", "71.4%"),
    ]
    assert [bool(row[0].note) for row in page.table.rows] == [False, True, False]  # the default was added
    student.click_item(page.table, 2)
    monkeypatch.setattr(QInputDialog, "getText", lambda *_: ("mine", True))
    student.click(page.save)
    assert parameter_sets.load("mine").params == {"threshold": 2}
    student.click(page.use)
    assert student.user.session.methods.recipe.params == {"threshold": 2}
    student.click_item(page.table, 0)
    monkeypatch.setattr(QMessageBox, "exec", lambda _: QMessageBox.StandardButton.No)
    student.click(page.save)
    assert parameter_sets.load("mine").params == {"threshold": 2}


def test_a_switch_is_swept_over_its_two_values(study, labelled):
    student = study(labelled)
    page = student.show("sweep")
    student.choose(page.parameter, "preprocessing.straighten")
    student.click(page.start)
    assert [row[0] for row in student.texts(page.table)] == ["Off", "On"]


def test_a_sweep_as_published_offers_no_preprocessing_that_the_paper_overrules(study, labelled):
    student = study(labelled)
    page = student.show("sweep")
    assert page.parameter.findData("preprocessing.straighten") >= 0
    student.choose(page.method, "published:histogram")
    assert page.parameter.findData("preprocessing.straighten") == -1


@pytest.mark.parametrize(
    ("values", "cause"), [("1 x", "not 'x'"), ("99", "from 0.5 to 5"), (" ", "from 1 to 50")]
)
def test_bad_values_are_refused_with_their_cause(study, labelled, qtbot, values, cause):
    student = study(labelled)
    page = student.show("sweep")
    with qtbot.captureExceptions() as raised:
        sweep(student, page, values)
    assert isinstance(raised[0][1], ArabsegError)
    assert cause in str(raised[0][1])


def test_the_figures_of_two_parameter_sets(study, labelled):
    parameter_sets.save("<i>none", Recipe("histogram", NO_CUTS["histogram"]))
    student = study(labelled)
    page = student.show("figures")
    tick_method(student, page, "<i>none")
    overview = page.section
    assert [row[:3] for row in student.texts(overview.table)] == [
        [RULES, "71.4%", "71.4%"],
        ["<i>none", "0.0%", "0.0%"],
    ]
    assert overview.table.rows[0][1].note == "35.9–100.0"
    assert "<i>none: histogram + script rules, no text given, threshold=0.5." in overview.conditions.text()
    (test,) = student.texts(overview.tests)
    assert test[:3] + test[4:] == [RULES, "<i>none", "+71.4", "2", "0", "3"]

    rates = open_tab(student, page, "Every rate")
    for words, recall in (("all", "83.3%"), ("writer:w1", "80.0%"), ("blind", "100.0%")):
        student.choose(rates.words, words)
        assert ["Recall", recall, "0.0%"] in student.texts(rates.table)

    writers = open_tab(student, page, "Writers")
    assert student.texts(writers.table) == [["<b>w2</b>", "1", "50.0%", "0.0%"], ["w1", "2", "80.0%", "0.0%"]]

    truth = open_tab(student, page, "Bias and effort")
    assert student.texts(truth.origins) == [["Untouched proposals", "histogram", "5"], ["Drawn", "–", "1"]]
    assert student.texts(truth.blind)[0] == [RULES, "100.0%", "1"]


def test_the_paired_tests_and_the_papers_rates_are_folded_away_also_in_a_figure(study, labelled):
    student = study(labelled)
    page = student.show("figures")
    tick_method(student, page, "histogram as published")
    for tab, table in (("Overview", "tests"), ("Every rate", "papers")):
        section = open_tab(student, page, tab)
        assert not getattr(section, table).isVisible()
        parts = len(page.figure().content)
        student.click(section.fold.switch)
        assert getattr(section, table).isVisible()
        assert len(page.figure().content) > parts
    assert ["Histogram paper"] in student.texts(section.papers)
    assert ["Histogram paper"] not in student.texts(section.table)


def test_horizontal_ann_is_said_to_take_its_vertical_cuts_from_histogram(study, labelled):
    student = study(labelled)
    page = student.show("figures")
    tick_method(student, page, "horizontal-ann as published")
    drawing = encode(page.figure(), ".svg").decode()
    assert drawing.count(">its vertical cuts are histogram's<") == 1


def test_a_choice_of_as_published_stays_when_the_main_window_changes_its_form(study, labelled):
    student = study(labelled)
    page = student.show("compare")
    student.choose(page.first, "published:histogram")
    methods = student.user.session.methods
    student.user.activate()
    methods.use_recipe(methods.recipe.with_value("as_published", True))
    student.come_back()
    assert [title.text() for title in page.pair.titles] == ["histogram as published", RULES]


@pytest.mark.parametrize("view", ["compare", "sweep", "figures", "failures"])
def test_a_view_starts_as_published_if_the_main_window_is(study, labelled, view):
    student = study(labelled, parameters={"histogram": {"as_published": True}})
    page = student.show(view)
    if view == "sweep":
        student.click(page.start)
    assert "histogram as published: no text given" in " ".join(page.figure().conditions)


def test_the_failure_gallery_switches_to_as_published_and_keeps_the_tuning(study, labelled):
    student = study(labelled, parameters=NO_CUTS)
    page = student.show("failures")
    student.choose(page.method, "published:histogram")
    assert student.user.session.methods.recipe.params["as_published"]
    assert "histogram as published: " in page.summary.text()
    student.choose(page.method, "histogram")
    assert student.user.session.methods.recipe.params == NO_CUTS["histogram"]


@pytest.mark.parametrize("view", ["compare", "sweep", "figures", "failures"])
def test_untouched_proposals_are_warned_of_whichever_method_is_scored(study, labelled, view):
    student = study(labelled, method="control")
    page = student.show(view)
    if view == "sweep":
        student.click(page.start)
    warning = "untouched proposals of histogram: 5 of 6"
    assert any(warning in label.text() and label.isVisible() for label in page.findChildren(QLabel))
    assert warning in " ".join(page.figure().conditions)


def test_a_figure_has_the_same_interval_in_the_sweep_and_among_the_methods(study, labelled):
    student = study(labelled)
    among_methods = student.show("figures").section.table.rows[0][1]
    page = student.show("sweep")
    sweep(student, page, "1.6")
    assert among_methods.note
    assert page.table.rows[0][1][:2] == among_methods[:2]


def test_each_stacked_pair_has_a_row_for_precision_and_one_for_recall():
    pair = {"pair": "ل ح", "true": 4, "found": 2, "correct": 1, "precision": 0.5, "recall": 0.25}
    unread = {"letters": []}
    methods = [{"recognition": unread, "stacked_pairs": pairs} for pairs in ([pair], [])]
    rows = [[cell.text for cell in row] for row in by_letter.rows(methods)]
    assert rows == [
        ["Stacked pairs"],
        ["\u2068ل ح\u2069 (4): Precision", "50.0%", "–"],
        ["\u2068ل ح\u2069 (4): Recall", "25.0%", "–"],
    ]


def test_fitted_words_are_left_out_and_counted(study, labelled, monkeypatch):
    seen = frozenset({DataSet(labelled).summary("c.png").sha256})
    monkeypatch.setattr(Recipe, "fitted_on", lambda _: seen)
    student = study(labelled)
    (row,) = student.texts(student.show("figures").section.table)
    assert (row[1], row[-2], row[-1]) == ("80.0%", "2", "1")


def test_the_confusion_matrix_of_a_classifier(study, folder, annotate, monkeypatch):
    annotate(folder / "a.png", "معم")
    read_letters = "arabseg_gui.batch.recipe.read_letters"
    monkeypatch.setattr(read_letters, lambda word, *_: word.with_labels(["م"] * len(word.labels)))
    student = study(folder, reader=next(iter(CLASSIFIERS)))
    section = open_tab(student, student.show("figures"), "Recognition")
    assert student.texts(section.table) == [[RULES, "66.7%", "0.0%"]]
    assert student.texts(section.commonest) == [["ع", "م", "1"]]
    matrix = section.matrix
    assert (matrix.rows, matrix.columns) == (["ع", "م"], ["ع", "م", ""])
    assert matrix.describe(QPoint(matrix.width() * 5 // 8, matrix.height() * 5 // 6)).endswith("2 of 2")
    rates = open_tab(student, student.window.current_view, "Every rate")
    assert ["All letters (3): Recall", "66.7%"] in student.texts(rates.by_letter)


def test_a_damaged_annotation_is_named_and_the_rest_are_scored(study, labelled):
    (labelled / f"c.png{SUFFIX}").write_text("{")
    overview = study(labelled).show("figures").section
    assert "Confirmed words: 2" in overview.basis.text()
    assert "The first is c.png" in overview.basis.text()


def test_a_damaged_parameter_set_is_named_in_place(study, labelled):
    parameter_sets.save("mine", Recipe("histogram"))
    (parameter_sets.folder() / "mine.json").write_text("{")
    student = study(labelled)
    page = student.show("figures")
    tick_method(student, page, "mine")
    assert not page.has_content
    assert "'mine' cannot be used" in page.empty.text.text()
