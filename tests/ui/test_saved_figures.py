"""Saving the word and All stages as figures. The Study views are in study/test_window.py."""

import threading
from xml.etree import ElementTree

import numpy as np
import pypdfium2
import pytest
from PIL import Image
from PySide6.QtCore import QPoint, Qt
from PySide6.QtGui import QWheelEvent
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QApplication, QFileDialog, QMessageBox

from arabseg_gui.ui.dialogs.all_stages import AllStages
from arabseg_gui.ui.dialogs.save_figure import save_figure
from arabseg_gui.ui.figure.blocks import Drawing, KeyEntry, Text
from arabseg_gui.ui.figure.page import Figure, encode
from arabseg_gui.ui.state.settings import load_settings
from arabseg_gui.ui.study.table import Table, TableCell
from arabseg_gui.ui.study.table_block import TableBlock

FEATURES = ["Vertical histogram", "Diagonal histograms", "Guiding-pixel paths"]


@pytest.fixture
def answer(monkeypatch):
    """Stands in for the user at the file dialog, and returns the paths that the dialog suggested."""
    suggested = []

    def give(path, kind=""):
        def dialog(_parent, _title, suggestion, _kinds):
            suggested.append(suggestion)
            return str(path), kind

        monkeypatch.setattr(QFileDialog, "getSaveFileName", dialog)
        return suggested

    return give


def texts_of(svg):
    return [element.text for element in ElementTree.fromstring(svg).findall(".//{*}text")]


def save_word(user):
    user.window.action_set["picture"].trigger()
    user.settle()


def open_all_stages(user):
    user.window.action_set["all-stages"].trigger()
    user.settle()
    return user.window.findChild(AllStages)


def test_the_word_is_saved_on_white_with_its_key_and_conditions(start, folder, answer, tmp_path):
    user = start(folder, theme="dark", parameters={"histogram": {"threshold": 2.0}})
    for name in ("word.png", "word.svg"):
        answer(tmp_path / name)
        save_word(user)
    with Image.open(tmp_path / "word.png") as picture:
        assert picture.info["dpi"] == pytest.approx((300, 300), abs=0.1)
        pixels = np.asarray(picture.convert("RGB")).astype(int)
    assert np.mean(pixels.min(axis=2) == 255) > 0.7
    right_quarter = pixels[:, -pixels.shape[1] // 4 :]
    assert np.sum(right_quarter[..., 2] > right_quarter[..., 0] + 80) > 5000  # the first letter's tint
    texts = texts_of((tmp_path / "word.svg").read_bytes())
    assert {"Cut", "Local minimum", "Vertical histogram, in stroke widths"} <= set(texts)
    assert "Data set: words. Word: a.png." in " ".join(texts)
    assert "histogram + script rules: no text given, threshold=2.0" in " ".join(texts)


def test_the_kind_gives_the_suffix_and_the_folder_is_remembered_between_runs(start, folder, answer, tmp_path):
    (tmp_path / "paper").mkdir()
    user = start(folder)
    suggested = answer(tmp_path / "paper" / "word", "PDF (*.pdf)")
    save_word(user)
    assert (tmp_path / "paper" / "word.pdf").read_bytes().startswith(b"%PDF")
    user.window.close()
    assert load_settings().figure_folder == str(tmp_path / "paper")
    save_word(start(folder))
    assert suggested[-1] == str(tmp_path / "paper" / "a-histogram")


def test_long_text_and_a_wide_table_stay_on_the_page(qtbot):
    table = Table("")
    qtbot.addWidget(table)
    columns = [f"column{index}" for index in range(30)]
    table.show_rows(["", *columns], [[TableCell("row"), *(TableCell(f"in-{name}") for name in columns)]])
    key = [KeyEntry.of("red", "circle", f"entry number {index}") for index in range(20)]
    figure = Figure("title " * 60, [TableBlock(table), Text("x" * 400)], key, ["condition " * 80])
    assert {f"in-{name}" for name in columns} <= set(texts_of(encode(figure, ".svg")))
    with pypdfium2.PdfDocument(encode(figure, ".pdf")) as document:
        pixels = np.asarray(document[0].render(scale=2).to_pil().convert("L"))
    inside = np.zeros(pixels.shape, bool)
    inside[8:-8, 8:-8] = True
    assert pixels[~inside].min() == 255
    assert pixels[inside].min() < 60


def test_a_picture_that_is_being_saved_is_finished_on_quitting(user, tmp_path):
    release = threading.Event()
    slow = Figure("title", [Drawing(0.5, lambda *_: release.wait())], [], [])
    save_figure(user.window, slow, tmp_path / "view.png", bool)
    assert not (tmp_path / "view.png").exists()
    threading.Timer(0.2, release.set).start()
    assert user.window.close()
    assert (tmp_path / "view.png").stat().st_size > 1000


def test_the_window_stays_to_say_that_such_a_picture_could_not_be_saved(user, tmp_path):
    save_figure(user.window, Figure("title", [], [], []), tmp_path / "gone" / "view.png", bool)
    assert not user.window.close()
    user.until(lambda: user.window.findChild(QMessageBox))
    assert "cannot be saved" in user.window.findChild(QMessageBox).text()
    user.window.findChild(QMessageBox).close()


def test_all_stages_zoom_together_follow_the_word_and_are_saved(user, tmp_path, answer):
    dialog = open_all_stages(user)
    grid = dialog.grid
    stages = [stage.name for stage in user.session.trace.stages]
    assert [cell.name for cell in grid.cells] == ["Original", *stages, *FEATURES, "The method's result"]
    width = grid.area.width()
    at = grid.frames()[3].center()
    nothing = Qt.MouseButton.NoButton, Qt.KeyboardModifier.NoModifier, Qt.ScrollPhase.NoScrollPhase, False
    QApplication.sendEvent(grid, QWheelEvent(at, at, QPoint(), QPoint(0, 480), *nothing))
    assert grid.area.width() < 0.6 * width
    answer(tmp_path / "f.svg")
    dialog.activateWindow()
    user.until(dialog.isActiveWindow)
    QTest.keySequence(dialog.windowHandle(), "Ctrl+P")
    user.settle()
    texts = texts_of((tmp_path / "f.svg").read_bytes())
    assert "(b) Grey" in texts
    assert "histogram + script rules: no text given" in " ".join(texts)
    user.session.step(1)
    user.settle()
    assert grid.cells[0].scene.picture is user.session.opened.picture


def test_all_stages_ends_with_the_methods_result_on_a_confirmed_word(user):
    user.click((user.cut_columns[0], 100), Qt.MouseButton.RightButton)
    user.press("Return")
    user.session.open_word("a.png")
    user.settle()
    assert user.session.confirmed
    assert len(user.session.segmentation.cuts) == 1
    last = open_all_stages(user).grid.cells[-1]
    assert len(last.scene.overlays.segmentation.cuts) == 2


def test_all_stages_has_no_result_in_blind_mode(start, folder):
    names = [cell.name for cell in open_all_stages(start(folder, blind=True)).grid.cells]
    assert "Grey" in names
    assert "The method's result" not in names


def test_all_stages_has_the_histograms_for_neural_too(start, folder):
    user = start(folder, method="neural")
    user.settle()
    vertical, diagonal, paths = (
        cell.scene.overlays.features for cell in open_all_stages(user).grid.cells[-4:-1]
    )
    assert vertical.minima
    assert [each.degrees for each in diagonal.diagonals] == [60, 45]
    assert paths.paths
