import shutil
import subprocess
import sys
import threading
import time
from xml.etree import ElementTree

import numpy as np
import pypdfium2
import pytest
from PIL import Image
from PySide6.QtCore import Qt
from PySide6.QtWidgets import (
    QAbstractButton,
    QAbstractItemView,
    QComboBox,
    QGraphicsView,
    QLabel,
    QLineEdit,
    QWidget,
)

from arabseg_gui.core.task import Task
from arabseg_gui.evaluation.cut_matching import MATCHING_RULE
from arabseg_gui.ui.background import threads
from arabseg_gui.ui.panels.long_task_bar import LongTaskBar
from arabseg_gui.ui.state import scorer
from arabseg_gui.ui.study.views import VIEWS

TUNED = {"histogram": {"threshold": 0.5}}


@pytest.fixture
def every_view(study, labelled, annotate, answer, tmp_path):
    """Yield each view in turn, once it has its content."""
    shutil.copytree(labelled, tmp_path / "theirs")
    annotate(tmp_path / "theirs" / "b.png")
    Image.open(labelled / "a.png").rotate(0, translate=(0, 9), fillcolor=255).save(labelled / "to audit.png")
    shutil.copy(labelled / "to audit.png", labelled / "to proofread.png")
    (labelled / "to audit.gt.txt").write_text("معم", "utf-8")
    (labelled / "to proofread.gt.txt").write_text("صم", "utf-8")

    def visit(**settings):
        student = study(labelled, parameters=TUNED, **settings)
        for name in VIEWS:
            page = student.show(name)
            if not page.has_content:
                answer(tmp_path / "theirs")
                student.click(page.empty.button)
            assert page.has_content, name
            yield student, name

    return visit


@pytest.fixture
def endless(monkeypatch):
    """Make scoring go on until it is cancelled. The event is set while it runs."""
    running, armed = threading.Event(), threading.Event()
    running.arm = armed.set

    def score_words(*given, real=scorer.score_words):
        if not armed.is_set():  # the main window's
            return real(*given)
        running.set()
        try:
            while True:
                next(each for each in given if isinstance(each, Task)).check()
                time.sleep(0.005)
        finally:
            running.clear()

    monkeypatch.setattr(scorer, "score_words", score_words)
    return running


def test_start_up_imports_no_view():
    code = "import sys, arabseg_gui.ui.application; print([m for m in sys.modules if '.ui.study.' in m])"
    printed = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout
    assert printed.strip() == "['arabseg_gui.ui.study.views']"


def test_every_view_is_saved_on_white_with_its_conditions_in_the_dark_theme(every_view, answer, tmp_path):
    for student, name in every_view(theme="dark"):
        for suffix in ("png", "svg", "pdf"):
            answer(tmp_path / f"{name}.{suffix}")
            student.press("Ctrl+P")
        with Image.open(tmp_path / f"{name}.png") as picture:
            pixels = np.asarray(picture.convert("L"))
        assert pixels.shape[1] == 2125, name
        assert pixels.shape[0] < 3000, name
        assert np.mean(pixels == 255) > 0.6, name
        assert pixels.min() < 60, name
        drawing = ElementTree.parse(tmp_path / f"{name}.svg")
        assert "Data set: words." in drawing.findtext("{*}desc"), name
        is_scored = name not in ("sheet", "letters", "proofread", "audit")
        assert (MATCHING_RULE in drawing.findtext("{*}desc")) == is_scored, name
        shown = " ".join(label.text() for label in student.window.current_view.findChildren(QLabel))
        assert (MATCHING_RULE in shown) == is_scored, name
        # Several SVG viewers draw a line that does not scale far too wide.
        stroked = [group for group in drawing.findall(".//{*}g") if group.get("stroke", "none") != "none"]
        lines = [
            group for group in stroked if group.find("*[@vector-effect='non-scaling-stroke']") is not None
        ]
        assert not lines, name
        with pypdfium2.PdfDocument(tmp_path / f"{name}.pdf") as document:
            assert len(document) == 1
            assert document[0].get_width() == pytest.approx(510, abs=1)


def test_a_figure_does_not_depend_on_the_theme_or_the_size_of_the_window(study, labelled, answer, tmp_path):
    for theme, size in (("light", (1300, 700)), ("dark", (900, 500))):
        student = study(labelled, theme=theme)
        student.show("figures")
        student.window.resize(*size)
        answer(tmp_path / f"{theme}.png")
        student.press("Ctrl+P")
        student.user.window.close()
    assert (tmp_path / "light.png").read_bytes() == (tmp_path / "dark.png").read_bytes()


def test_the_views_stand_under_the_title_of_their_job(study, labelled):
    student = study(labelled)
    student.show("figures")
    side = student.window.tabs["sheet"].parentWidget()
    parts = sorted(side.findChildren(QWidget), key=QWidget.y)
    assert [part.text().strip() for part in parts[:5]] == [
        "Check the labels",
        "Contact sheet",
        "Letter gallery",
        "Proofread",
        "Improve a method",
    ]


def test_arabic_views_mirror_but_their_plots_do_not(every_view):
    *_, (student, _) = every_view(language="ar", theme="dark")
    window = student.window
    assert window.tabs["sheet"].mapTo(window, window.rect().topLeft()).x() > window.width() / 2
    for view in window.findChildren(QGraphicsView):
        assert view.layoutDirection() == Qt.LayoutDirection.LeftToRight
        if plot := getattr(view, "plotItem", None):
            assert plot.layoutDirection() == Qt.LayoutDirection.LeftToRight
    assert window.minimumSizeHint().width() <= 1366
    assert window.minimumSizeHint().height() <= 700


def test_controls_have_names_and_text_is_never_markup(every_view):
    *_, (student, _) = every_view()
    for widget in student.window.findChildren(QWidget):
        if isinstance(widget, QLabel) and widget.text():
            assert widget.textFormat() == Qt.TextFormat.PlainText
        assert "<b>" not in widget.toolTip()
        is_control = isinstance(widget, QAbstractButton | QComboBox | QLineEdit | QAbstractItemView)
        is_part = widget.window() is not student.window or isinstance(widget.parent(), QAbstractItemView)
        if is_control and not is_part and widget.isVisibleTo(widget.parent()):
            assert widget.accessibleName() or widget.text(), widget


def test_views_say_when_nothing_is_confirmed(study, folder):
    student = study(folder)
    student.click(student.show("sweep").start)
    for name in ("sweep", "failures", "figures"):
        assert student.show(name).empty.title.text() == "No confirmed words to score"
    student.press("Ctrl+P")
    assert student.window.message.text() == "There is nothing to save yet."


def test_views_follow_the_main_window_to_another_folder(every_view, tmp_path):
    *_, (student, _) = every_view()
    (tmp_path / "nothing").mkdir()
    student.user.window.opener.open(tmp_path / "nothing")
    student.come_back()
    for name, view in VIEWS.items():
        student.press(view.shortcut)
        assert student.window.current_view is student.window.views[name]
        assert name == "compare" or not student.window.current_view.has_content
    assert student.window.views["compare"].pair.canvases[0].overlays.segmentation is None


def begin_endless_job(student, endless):
    figures = student.show("figures")
    endless.arm()
    figures.menu.aboutToShow.emit()
    next(action for action in figures.menu.actions() if "control" in action.text()).trigger()
    student.user.until(endless.is_set)


def test_the_figures_take_over_the_main_windows_scores(study, labelled, endless):
    student = study(labelled)
    student.user.settle()
    endless.arm()
    assert student.show("figures").has_content


def test_a_job_can_be_cancelled_and_started_again(study, labelled, endless, monkeypatch):
    student = study(labelled)
    begin_endless_job(student, endless)
    student.click(student.window.findChild(LongTaskBar).cancel)
    page = student.window.current_view
    assert not endless.is_set()
    assert page.empty.title.text() == "Stopped"
    monkeypatch.undo()
    student.click(page.empty.button)
    assert page.has_content


@pytest.mark.parametrize("ending", ["study", "main"])
def test_closing_a_window_ends_its_job(study, labelled, endless, ending):
    student = study(labelled)
    begin_endless_job(student, endless)
    main = student.user.window
    {"study": student.window.close, "main": main.close}[ending]()
    student.user.until(lambda: not endless.is_set() and threads.idle() and student.window is None)
    assert student.statuses() == ["confirmed"] * 3


def test_a_new_theme_shows_the_view_again_and_the_old_window_keeps_no_job_alive(study, labelled, endless):
    student = study(labelled)
    begin_endless_job(student, endless)
    old = student.user.window
    old.action_set["theme:dark"].trigger()
    student.user.until(lambda: student.user.window is not old)
    student.user.until(lambda: student.window is not None)
    assert student.window.isVisible() and student.window.tabs["figures"].isChecked()
    assert student.statuses() == ["confirmed"] * 3
    # The new view may have taken over the same scoring, which must then end with it.
    student.window.close()
    student.user.until(lambda: not endless.is_set() and threads.idle())
