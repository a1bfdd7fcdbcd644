from copy import deepcopy
from dataclasses import dataclass, replace

import pytest
from PySide6.QtCore import Qt
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QApplication, QFileDialog

from arabseg_gui.batch.recipe import Recipe
from arabseg_gui.batch.segmenting import compute
from arabseg_gui.core import editing
from arabseg_gui.core.cut import Cut
from arabseg_gui.truth.dataset import DataSet
from arabseg_gui.truth.model.annotation import Annotation
from arabseg_gui.ui.study.views import VIEWS
from arabseg_gui.ui.study.window import StudyWindow

LEFT = Qt.MouseButton.LeftButton


@dataclass
class Student:
    """Drives the Study window, which it reaches by the main window's shortcuts."""

    user: object

    @property
    def window(self):
        return self.user.window.findChild(StudyWindow)

    def show(self, view):
        self.user.activate()
        self.user.press(VIEWS[view].shortcut)
        self.come_back()
        return self.window.current_view

    def come_back(self):
        self.window.activateWindow()
        self.user.until(self.window.isActiveWindow)
        self.settle()

    def settle(self):
        for _ in range(3):  # painting asks for pictures, and a result may start the next job
            self.user.settle()
            self.window.repaint()

    def press(self, *keys):
        for key in keys:
            QTest.keySequence(self.window.windowHandle(), key)
            self.settle()

    def click(self, button):
        QTest.mouseClick(button, LEFT, pos=button.rect().center())
        self.settle()

    def click_item(self, view, row, twice=False):
        place = view.visualRect(view.model().index(row, 0)).center()
        send = QTest.mouseDClick if twice else QTest.mouseClick
        send(self.window.windowHandle(), LEFT, pos=view.viewport().mapTo(self.window, place))
        self.settle()

    def choose(self, box, value):
        row = box.findData(value)
        assert row >= 0
        box.showPopup()
        box.view().setCurrentIndex(box.model().index(row, 0))
        QTest.keyClick(box.view(), Qt.Key.Key_Return)
        QApplication.processEvents()
        self.come_back()

    def statuses(self):
        return [summary.status for summary in DataSet(self.user.session.dataset.root).summaries()]

    @staticmethod
    def texts(table):
        return [[cell.text for cell in row] for row in table.rows]


@pytest.fixture
def study(start):
    return lambda folder, **settings: Student(start(folder, **deepcopy(settings)))


@pytest.fixture
def annotate():
    """Confirm a drawn word with `histogram`'s two cuts, changed so that the method has a given fault."""

    def write(path, labels="", fault="", **fields):
        result = compute(path, Recipe("histogram"))
        word = result.segmentation
        assert len(word.cuts) == 2
        if fault == "extra":
            word = editing.delete_cut(word, 0)
        elif fault == "missed":
            word = editing.add_cut(word, Cut(((60, 40), (60, 110)), origin="drawn"))
        elif fault == "misplaced":
            word = editing.move_cut(word, 0, ((189, 40), (189, 110)))  # off its join, through a ring
        word = replace(word, labels=tuple(labels) or word.labels)
        dataset = DataSet(path.parent)
        annotation = Annotation(result.sha256, word, "confirmed", **fields)
        dataset.save(path.name, annotation, dataset.load(path.name).revision)

    return write


@pytest.fixture
def labelled(folder, annotate):
    """`histogram` is right on a.png, misses a cut on b.png, and has one too many on c.png."""
    annotate(folder / "a.png", "معم", writer="w1", blind=True)
    annotate(folder / "b.png", "عمفه", "missed", writer="w1")
    annotate(folder / "c.png", "صم", "extra", writer="<b>w2</b>")
    return folder


@pytest.fixture
def answer(monkeypatch):
    """Stands in for the user at a file dialog."""

    def give(path):
        monkeypatch.setattr(QFileDialog, "getExistingDirectory", lambda *_: str(path))
        monkeypatch.setattr(QFileDialog, "getSaveFileName", lambda *_: (str(path), "PNG (*.png)"))

    return give
