"""The window says when labels may be out of view, and brings them back."""

from PySide6.QtWidgets import QFileDialog, QPushButton

from arabseg_gui.ui.dialogs.conflicts import ConflictDialog
from arabseg_gui.ui.state import saving


def click(parent, text):
    next(
        each for each in parent.findChildren(QPushButton) if each.text() == text and each.isVisible()
    ).click()


def notices(user):
    return " ".join(notice.text for notice in user.window.central.banner.notices)


def test_a_store_is_named_and_relinked_after_either_folder_has_moved(
    start, user, folder, tmp_path, monkeypatch
):
    (tmp_path / "store").mkdir()
    saving.use_store(user.session, tmp_path / "store")
    user.ready()
    user.press("Return")
    assert user.window.words.notes.text() == "Annotations are kept in store."
    user.window.close()
    user = start(folder.rename(tmp_path / "renamed"))
    assert "Before this folder was renamed" in notices(user) and user.stored("a.png") is None
    click(user.window, "Relink")
    assert not notices(user) and user.stored("a.png").status == "confirmed"
    (tmp_path / "store").rename(tmp_path / "moved")
    user.press("F5")
    user.ready()
    assert "which is not there" in notices(user)
    monkeypatch.setattr(QFileDialog, "getExistingDirectory", lambda *_: str(tmp_path / "moved"))
    click(user.window, "Relink…")
    click(user.window, "Choose a folder…")
    assert not notices(user) and user.stored("a.png").status == "confirmed"


def test_a_conflict_copy_is_shown_and_taken(user, folder):
    user.press("Return")
    (folder / "a.png.arabseg.json").rename(folder / "a.png.arabseg (Salma's conflicted copy).json")
    (folder / "scan.cr2").touch()
    user.press("Up")
    user.ready()
    user.press("F", "F5")
    user.settle()
    assert "conflicting copy" in notices(user)
    assert user.window.words.notes.text() == "1 other file was passed over"
    click(user.window, "Resolve…")
    click(user.window.findChild(ConflictDialog), "Use the copy")
    user.settle()
    assert user.stored("a.png").status == "confirmed" and not notices(user)


def test_renumbered_images_show_their_own_labels(start, user, folder):
    user.press("End")
    user.ready()
    user.press("Return")
    user.window.close()
    for old, new in ("cd", "bc", "ab"):
        (folder / f"{old}.png").rename(folder / f"{new}.png")
    user = start(folder / "d.png")
    user.settle()
    assert user.session.confirmed and user.application.folder_model.counts["confirmed"] == 1
