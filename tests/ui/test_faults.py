import errno
import os
import sys

import pytest
from PIL import Image
from PySide6.QtCore import Qt, QTimer
from PySide6.QtWidgets import QApplication, QMessageBox, QPushButton

from arabseg_gui.batch import cache
from arabseg_gui.methods import registry
from arabseg_gui.truth.dataset import DataSet
from arabseg_gui.ui.state.settings import Settings, load_settings, settings_file
from arabseg_gui.ui.toolkit import errors


def notices(user):
    banner = user.window.central.banner
    return " ".join(notice.text for notice in banner.notices) if banner.isVisible() else ""


def press(widget, text):
    QApplication.processEvents()
    next(
        button for button in widget.findChildren(QPushButton) if button.text() == text and button.isVisible()
    ).click()


def delete_a_cut(user):
    user.click((user.cut_columns[0], 100), Qt.MouseButton.RightButton)


@pytest.fixture
def begun(user):
    """On b.png. Whatever the test does, the confirmed a.png must come through."""
    user.press("Return")
    user.settle()
    truth = user.stored("a.png")
    yield user
    assert DataSet(user.session.dataset.root).load("a.png").annotation == truth


@pytest.mark.parametrize("code", [errno.ENOSPC, errno.EROFS])
def test_a_failed_save_is_shown_and_can_go_elsewhere(begun, folder, tmp_path, monkeypatch, code):
    real = os.replace

    def refuse(source, target):
        if folder.resolve() in target.parents:
            raise OSError(code, os.strerror(code))
        real(source, target)

    monkeypatch.setattr(os, "replace", refuse)
    begun.press("Return")
    assert os.strerror(code) in notices(begun)
    assert (begun.session.name, begun.window.isWindowModified()) == ("b.png", True)
    QTimer.singleShot(0, lambda: press(QApplication.activeModalWidget(), "Cancel"))
    assert not begun.window.close()
    (tmp_path / "rescue").mkdir()
    monkeypatch.setattr(
        "PySide6.QtWidgets.QFileDialog.getExistingDirectory", lambda *_: str(tmp_path / "rescue")
    )
    press(begun.window, "Save elsewhere…")
    assert not notices(begun) and not begun.window.isWindowModified()
    assert list(dict(DataSet(folder).truths())) == ["a.png", "b.png"]


def test_edits_outlast_a_folder_that_vanishes(begun, folder):
    away = folder.rename(folder.with_name("away"))
    delete_a_cut(begun)
    edited = begun.session.segmentation
    begun.press("Down")
    begun.ready()
    assert "Not saved" in notices(begun)
    away.rename(folder)
    press(begun.window, "Try again")
    assert begun.stored("b.png").segmentation == edited


def test_an_image_deleted_while_open_keeps_its_edits(begun, folder):
    (folder / "b.png").unlink()
    begun.session.refresh(from_disk=True)
    begun.ready()
    delete_a_cut(begun)
    assert "cannot be opened" in notices(begun)
    assert len(begun.stored("b.png").segmentation.cuts) == 1


def test_a_bad_image_names_its_cause_and_the_rest_go_on(begun, folder):
    (folder / "c.png").write_bytes(b"")
    begun.press("Down")
    begun.ready()
    assert "the file is empty" in notices(begun)
    begun.press("Return")
    begun.ready()
    assert (begun.session.name, notices(begun)) == ("b.png", "")


def test_a_replaced_image_is_noticed(begun, folder):
    delete_a_cut(begun)
    (folder / "c.png").unlink()  # it shows the same word, and would take the labels
    Image.open(folder / "b.png").rotate(0, translate=(0, 20), fillcolor=255).save(folder / "b.png")
    begun.session.refresh(from_disk=True)
    begun.ready()
    assert "was replaced" in notices(begun)
    assert len(begun.cut_columns) == 2


@pytest.mark.parametrize("content", [b'{"format": 1, "sha', b'{"format": 99}'])
def test_an_unreadable_annotation_is_reported_and_not_overwritten(begun, folder, content):
    (folder / "c.png.arabseg.json").write_bytes(content)
    begun.press("Down")
    begun.ready()
    begun.press("Return")
    assert "left untouched" in notices(begun)
    assert (folder / "c.png.arabseg.json").read_bytes() == content
    press(begun.window, "Set it aside and start again")
    assert begun.stored("c.png").status == "confirmed"
    assert [path.read_bytes() for path in folder.glob("*unreadable*")] == [content]


def test_two_windows_on_one_word_keep_both_versions(begun, start, folder):
    other = start(folder / "b.png")
    other.press("Return")
    theirs = (folder / "b.png.arabseg.json").read_bytes()
    delete_a_cut(begun)
    (kept,) = folder.glob("*concurrent*")
    assert kept.read_bytes() == theirs
    assert kept.name in notices(begun)


@pytest.mark.parametrize("content", [b"\xff\x00", b"[]", b'{"recent": 3}', b'{"preprocessing": {"x": 1}}'])
def test_damaged_settings_give_the_defaults(content):
    settings_file().parent.mkdir(parents=True)
    settings_file().write_bytes(content)
    assert load_settings() == Settings()


def test_odd_settings_and_a_damaged_cache_do_not_stop_the_window(begun, start, folder):
    shown = begun.session.segmentation
    results = {file: cache.get(file.name)[0] for file in cache.folder().glob("*/*")}
    assert shown in results.values()
    for file in results:
        file.write_bytes(b"junk")
    again = start(folder, layout=b"junk", geometry=b"junk", theme="?", language="?", layers=["?"])
    again.session.open_word("b.png")
    again.settle()
    assert again.session.segmentation == shown and notices(again) == ""
    total = again.application.folder_model.scorer.current.board.total
    assert (total.words, total.correct, total.errors) == (1, 2, 0)
    assert {file: cache.get(file.name)[0] for file in results} == results


def test_a_damaged_model_is_named_and_the_word_can_still_be_cut(begun, tmp_path):
    (tmp_path / "bad.npz").write_bytes(b"PKjunk")
    begun.session.methods.use_recipe(
        begun.session.settings.recipe("structural").with_value("model", str(tmp_path / "bad.npz"))
    )
    begun.settle()
    assert "bad.npz is damaged" in notices(begun)
    begun.click((240, 100))
    assert len(begun.stored("b.png").segmentation.cuts) == 1


def test_a_method_that_crashes_is_logged(begun, monkeypatch):
    monkeypatch.setattr(registry, "run_method", lambda *_: 1 / 0)
    begun.window.method.use_text.click()
    begun.ready()
    assert str(errors.log_file()) in notices(begun)
    assert "ZeroDivisionError" in errors.log_file().read_text(encoding="utf-8")


def test_an_unexpected_error_shows_the_log_and_keeps_the_edits(begun, monkeypatch):
    delete_a_cut(begun)
    monkeypatch.setattr(sys, "excepthook", sys.excepthook)
    errors.install_exception_hook()
    monkeypatch.setattr("arabseg_gui.core.editing.add_cut", lambda *_: 1 / 0)
    begun.press("A")
    (box,) = begun.window.findChildren(QMessageBox)
    assert str(errors.log_file()) in box.text()
    assert "ZeroDivisionError" in errors.log_file().read_text(encoding="utf-8")
    assert len(begun.cut_columns) == len(begun.stored("b.png").segmentation.cuts) == 1
