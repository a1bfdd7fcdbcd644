"""Where a folder's annotations are kept, and settling between two versions of one."""

import time
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path

from PySide6.QtCore import QSize, Qt
from PySide6.QtGui import QPixmap
from PySide6.QtWidgets import QDialog, QFileDialog, QFrame, QLabel, QPlainTextEdit, QWidget

from arabseg_gui.core.errors import ArabsegError
from arabseg_gui.labelling import page_editor
from arabseg_gui.truth.model import annotation_file, layout
from arabseg_gui.truth.model.sample_name import page_of
from arabseg_gui.truth.storage import safe_save
from arabseg_gui.truth.storage.conflicts import Conflict, about_conflicts, last_changed
from arabseg_gui.truth.storage.losses import Loss
from arabseg_gui.ui.panels.banner import Banner, Notice
from arabseg_gui.ui.panels.word_filter import STATUS_NAMES
from arabseg_gui.ui.state import saving
from arabseg_gui.ui.state.session import Session
from arabseg_gui.ui.toolkit import errors, painting, widgets
from arabseg_gui.ui.toolkit.i18n import tr, tr_message

_PICTURE = QSize(280, 130)
_LOSSES_SHOWN = 2


def choose_store(parent: QWidget, session: Session) -> None:
    if folder := QFileDialog.getExistingDirectory(parent, tr("Choose a folder for the annotations")):
        saving.use_store(session, Path(folder))


def ask_store(parent: QWidget, session: Session) -> QDialog:
    assert session.dataset is not None
    store = session.dataset.store

    def choose(folder_is_wanted: bool) -> None:
        dialog.close()
        choose_store(parent, session) if folder_is_wanted else saving.use_store(session, None)

    where = (
        tr("Annotations are kept in {path}.", path=store)
        if store
        else tr("Annotations are kept beside the images.")
    )
    note = tr(
        "Those in another folder come before those beside the images. Changing the folder moves no file."
    )
    beside = widgets.button(tr("Use the images' folder"), lambda: choose(False))
    beside.setEnabled(store is not None)
    buttons = widgets.row(None, beside, widgets.button(tr("Choose a folder…"), lambda: choose(True)))
    content = widgets.column(
        widgets.label(where, wrap=True),
        widgets.label(note, "muted", wrap=True),
        buttons,
        margin=16,
        spacing=12,
    )
    dialog = widgets.show_dialog(parent, tr("Where annotations are kept"), content, QSize(480, 0))
    return dialog


def _describe(path: Path, picture: QLabel) -> list[str]:
    if not path.exists():
        return [tr("There is no annotation.")]
    facts = [time.strftime("%Y-%m-%d %H:%M", time.localtime(last_changed(path) / 1e9))]
    try:
        if path.is_dir():
            return [
                *facts,
                tr("Labelled words: {count}", count=len(list(path.glob("*.word-*" + safe_save.SUFFIX)))),
            ]
        data = safe_save.read_bytes(path) or b""
        if ".layout.arabseg" in path.name:
            page = layout.decode(data)
            return [
                *facts,
                tr("Lines: {lines}. Words: {words}.", lines=len(page.lines), words=len(list(page.words()))),
            ]
        annotation = annotation_file.decode(data)
    except ArabsegError as error:
        return [*facts, errors.describe(error)]
    if annotation.segmentation:
        picture.setPixmap(QPixmap.fromImage(painting.word_thumbnail(annotation.segmentation, _PICTURE)))
    return [tr(STATUS_NAMES[annotation.status]), annotation.known_text, annotation.annotator, *facts]


class ConflictDialog(QDialog):
    """Shows each conflict in turn, both ways. The version that is not chosen stays on disk."""

    def __init__(self, session: Session, parent: QWidget) -> None:
        super().__init__(parent)
        self.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        self.setWindowTitle(tr("Conflicting copies"))
        self._session = session
        self._left = list(session.conflicts)
        self._changed = False
        self._title, self._versions = widgets.label(role="strong"), widgets.row(spacing=12)
        note = widgets.label(tr("The version that you do not choose is kept on disk, but not used."), "muted")
        buttons = widgets.row(note, None, widgets.button(tr("Decide later"), self._next))
        self.setLayout(widgets.column(self._title, self._versions, buttons, margin=16, spacing=12))
        self.finished.connect(self._show_changes)
        session.flush()
        self._show()

    def _version(self, conflict: Conflict, is_copy: bool) -> QFrame:
        path = conflict.copy if is_copy else conflict.live
        picture = QLabel()
        picture.setMinimumSize(_PICTURE)
        facts = "  ·  ".join(f"\u2068{fact}\u2069" for fact in _describe(path, picture) if fact)
        choose = widgets.button(
            tr("Use the copy") if is_copy else tr("Keep the one in use"), lambda: self.settle(is_copy)
        )
        parts = widgets.label(path.name, "muted", wrap=True), picture, widgets.label(facts, wrap=True)
        return widgets.framed(widgets.column(*parts, None, choose, margin=10), "card")

    def _show(self) -> None:
        conflict = self._left[0]
        self._title.setText(tr("{name} (left to settle: {count})", name=conflict.name, count=len(self._left)))
        widgets.clear(self._versions)
        for is_copy in (False, True):
            self._versions.addWidget(self._version(conflict, is_copy), 1)

    def settle(self, use_copy: bool) -> None:
        assert self._session.dataset is not None
        page_editor.settle(self._session.dataset, self._left[0], use_copy)
        self._changed = True
        self._next()

    def _next(self) -> None:
        del self._left[0]
        self._show() if self._left else self.accept()

    def _show_changes(self) -> None:
        if self._changed:
            self._session.read_again()


def _remedies(session: Session, loss: Loss) -> dict[str, Callable[[], object]]:
    def then_read_again(remedy: Callable[[], object]) -> None:
        session.flush()
        remedy()
        session.read_again()

    dataset = session.dataset
    remedies = dict[str, Callable[[], object]]()
    assert dataset is not None
    if loss.cause in ("displaced", "no layout"):
        remedies[tr("Put them back")] = partial(page_editor.put_back, dataset, loss.name)
    elif loss.files:
        remedies[tr("Try again")] = bool
    elif loss.cause == "layout" and dataset.pages.find(loss.name).page.problem:
        remedies[tr("Set the damaged file aside")] = partial(dataset.set_aside, loss.name)
    if loss.files:
        remedies[tr("Give them up")] = loss.give_up
    return {label: partial(then_read_again, remedy) for label, remedy in remedies.items()}


def _list_losses(banner: Banner) -> None:
    view = QPlainTextEdit(
        "\n".join(tr_message(loss.message) for loss in banner.session.losses), readOnly=True
    )
    widgets.show_dialog(
        banner, tr("Labels that cannot be used"), widgets.column(view, margin=8), QSize(760, 320)
    )


def about_the_folder(banner: Banner) -> list[Notice]:
    """The reasons why some of the folder's labels may not be in view, with their remedies."""
    session = banner.session
    dataset = banner.session.dataset
    notices = []
    if dataset is None:
        return []
    if dataset.store_missing:
        text = tr("This folder's annotations are kept in {path}, which is not there.", path=dataset.store)
        remedies: dict[str, Callable[[], object]] = {
            tr("Try again"): session.read_again,
            tr("Relink…"): lambda: ask_store(banner, session),
        }
        notices.append(Notice(text, True, remedies))
    if path := dataset.store_left_behind:
        text = tr("Before this folder was renamed, its annotations were kept in {path}.", path=path)
        remedies = {
            tr("Relink"): lambda: saving.use_store(session, path),
            tr("Do not use it"): lambda: saving.use_store(session, None),
        }
        notices.append(Notice(text, True, remedies))
    if session.conflicts:
        text = tr_message(about_conflicts(session.conflicts))
        notices.append(banner.once(text, {tr("Resolve…"): lambda: ConflictDialog(session, banner).open()}))
    here = page_of(session.name)
    losses = [each for each in session.losses if each.cause != "damaged" or each.name != session.name]
    for loss in sorted(losses, key=lambda each: each.name != here)[:_LOSSES_SHOWN]:
        notices.append(
            replace(banner.once(tr_message(loss.message), _remedies(session, loss)), serious=bool(loss.files))
        )
    if len(losses) > _LOSSES_SHOWN:
        more = tr("Labels that cannot be used as they are: {number}.", number=len(losses))
        notices.append(Notice(more, remedies={tr("List them"): partial(_list_losses, banner)}))
    if folders := dataset.listing.unreadable_folders:
        notices.append(
            banner.once(tr("These subfolders cannot be read: {names}", names=", ".join(folders[:5])))
        )
    return notices
