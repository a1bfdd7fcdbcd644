"""Choosing between two versions of an annotation."""

import time
from pathlib import Path

from PySide6.QtCore import QSize, Qt
from PySide6.QtGui import QPixmap
from PySide6.QtWidgets import QDialog, QFrame, QLabel, QWidget

from arabseg_gui.core.errors import ArabsegError
from arabseg_gui.labelling import page_editor
from arabseg_gui.truth.model import annotation_file, layout
from arabseg_gui.truth.storage import safe_save
from arabseg_gui.truth.storage.conflicts import Conflict, last_changed
from arabseg_gui.ui.panels.word_filter import STATUS_NAMES
from arabseg_gui.ui.state.session import Session
from arabseg_gui.ui.toolkit import errors, painting, widgets
from arabseg_gui.ui.toolkit.i18n import tr

_PICTURE = QSize(280, 130)


def _describe(path: Path, picture: QLabel) -> list[str]:
    """List facts about one version of a file: a folder of words, a layout or an annotation.

    For an annotation with letters, also draw them into `picture`.
    """
    if not path.exists():
        return [tr("There is no annotation.")]
    changed_at = time.strftime("%Y-%m-%d %H:%M", time.localtime(last_changed(path) / 1e9))
    try:
        if path.is_dir():
            words = list(path.glob("*.word-*" + safe_save.SUFFIX))
            return [changed_at, tr("Labelled words: {count}", count=len(words))]
        data = safe_save.read_bytes(path) or b""
        if ".layout.arabseg" in path.name:
            page = layout.decode(data)
            word_count = len(list(page.words()))
            return [
                changed_at,
                tr("Lines: {lines}. Words: {words}.", lines=len(page.lines), words=word_count),
            ]
        annotation = annotation_file.decode(data)
    except ArabsegError as error:
        return [changed_at, errors.describe(error)]
    if annotation.segmentation:
        picture.setPixmap(QPixmap.fromImage(painting.word_thumbnail(annotation.segmentation, _PICTURE)))
    return [tr(STATUS_NAMES[annotation.status]), annotation.known_text, annotation.annotator, changed_at]


class ConflictDialog(QDialog):
    """Shows each conflict in turn, with both versions. The version that is not chosen stays on disk."""

    def __init__(self, session: Session, parent: QWidget) -> None:
        super().__init__(parent)
        self.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        self.setWindowTitle(tr("Conflicting copies"))
        self._session = session
        self._unsettled = list(session.conflicts)
        self._changed = False
        self._title = widgets.label(role="strong")
        self._versions = widgets.row(spacing=12)
        note = widgets.label(tr("The version that you do not choose is kept on disk, but not used."), "muted")
        buttons = widgets.row(note, None, widgets.button(tr("Decide later"), self._next))
        self.setLayout(widgets.column(self._title, self._versions, buttons, margin=16, spacing=12))
        self.finished.connect(self._show_changes)
        session.flush()
        self._show()

    def _version_card(self, conflict: Conflict, is_copy: bool) -> QFrame:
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
        conflict = self._unsettled[0]
        self._title.setText(
            tr("{name} (left to settle: {count})", name=conflict.name, count=len(self._unsettled))
        )
        widgets.clear(self._versions)
        for is_copy in (False, True):
            self._versions.addWidget(self._version_card(conflict, is_copy), 1)

    def settle(self, use_copy: bool) -> None:
        assert self._session.dataset is not None
        page_editor.settle(self._session.dataset, self._unsettled[0], use_copy)
        self._changed = True
        self._next()

    def _next(self) -> None:
        del self._unsettled[0]
        if self._unsettled:
            self._show()
        else:
            self.accept()

    def _show_changes(self) -> None:
        if self._changed:
            self._session.read_again()
