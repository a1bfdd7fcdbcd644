"""The manual, read from the Markdown files that ship with the app."""

import re
from functools import partial
from pathlib import Path
from typing import Any

from PySide6.QtCore import QSize, Qt, QUrl
from PySide6.QtGui import (
    QDesktopServices,
    QImage,
    QImageReader,
    QResizeEvent,
    QTextBlock,
    QTextCursor,
    QTextDocument,
    QTextTable,
)
from PySide6.QtWidgets import QDialog, QTextBrowser, QWidget

from arabseg_gui.core.paths import docs_folder
from arabseg_gui.ui.background.threads import Job, run_in_background
from arabseg_gui.ui.toolkit import theme, widgets
from arabseg_gui.ui.toolkit.i18n import tr

_SIZE = QSize(900, 760)
_MARGIN = 24


def _fitted(path: str, room: int, ratio: float, blank: bool = False) -> QImage:
    """Read a picture, and shrink it smoothly to the width `room`. `ratio` is the screen's pixel ratio.

    With `blank`, return an empty picture of that size, as a placeholder until the real one is read.
    """
    reader = QImageReader(path)
    size = reader.size()
    if size.isEmpty():
        return QImage()
    size *= min(1, room / size.width()) * ratio
    if blank:
        picture = QImage(size, QImage.Format.Format_Alpha8)
        picture.fill(0)
    else:
        picture = reader.read().scaled(size, mode=Qt.TransformationMode.SmoothTransformation)
    picture.setDevicePixelRatio(ratio)
    return picture


def _anchor_of(heading: str) -> str:
    """Turn a heading into its anchor, as GitHub does."""
    without_punctuation = re.sub(r"[^\w -]", "", heading.lower())
    return without_punctuation.replace(" ", "-")


class Manual(QTextBrowser):
    """A browser that follows links between the manual's pages, and leaves web links to the system's."""

    def __init__(self) -> None:
        super().__init__()
        self.setLayoutDirection(Qt.LayoutDirection.LeftToRight)
        self.setAccessibleName(tr("User guide"))
        self.setOpenLinks(False)
        self._loading: Job | None = None
        self._pictures_soon = widgets.CoalescingTimer(self, self._load_pictures, 30)
        self.anchorClicked.connect(self._follow)

    def doSetSource(self, name: QUrl | str, *kind: Any) -> None:
        self.document().setLayoutEnabled(False)  # so that the page is laid out once, when it has its style
        super().doSetSource(name, *kind)
        self._style_page()
        self.document().setLayoutEnabled(True)
        self._pictures_soon.request()

    def _follow(self, link: QUrl) -> None:
        target = self.source().resolved(link)
        if not target.isLocalFile():
            QDesktopServices.openUrl(target)
        elif Path(target.toLocalFile()).is_file():
            self.setSource(target)
            self._scroll_to(target.fragment())

    def _style_page(self) -> None:
        document = self.document()
        document.setUndoRedoEnabled(False)
        document.setDocumentMargin(_MARGIN)
        for table in document.rootFrame().childFrames():
            if isinstance(table, QTextTable):
                style = table.format()
                style.setCellPadding(5)
                style.setBorderCollapse(True)
                style.setBorderBrush(Qt.GlobalColor.gray)
                table.setFormat(style)
        for heading in self._headings():
            spacing = heading.blockFormat()
            spacing.setTopMargin(20)
            spacing.setBottomMargin(8)
            QTextCursor(heading).setBlockFormat(spacing)

    def _headings(self) -> list[QTextBlock]:
        document = self.document()
        blocks = [document.findBlockByNumber(number) for number in range(document.blockCount())]
        return [block for block in blocks if block.blockFormat().headingLevel()]

    def _scroll_to(self, anchor: str) -> None:
        """Scroll to the heading that an anchor names, since Qt gives Markdown headings no anchors."""
        for heading in self._headings():
            if _anchor_of(heading.text()) == anchor:
                layout = self.document().documentLayout()
                layout.documentSize()  # this finishes the layout, which sets the scroll bar's range
                self.verticalScrollBar().setValue(int(layout.blockBoundingRect(heading).top()))

    def loadResource(self, kind: int, name: QUrl | str) -> object:
        if kind != QTextDocument.ResourceType.ImageResource.value:
            return super().loadResource(kind, name)
        load = self._picture_loader(QUrl(name))
        return load(blank=True)

    def _picture_loader(self, name: QUrl) -> "partial[QImage]":
        """Make a function that reads a picture for the present width. It may run on any thread."""
        room = max(100, self.width() - 2 * _MARGIN - 34)  # always leave room for a scroll bar
        path = self.source().resolved(name).toLocalFile()
        return partial(_fitted, path, room, self.devicePixelRatioF())

    def _load_pictures(self) -> None:
        document = self.document()
        names = [QUrl(each.toImageFormat().name()) for each in document.allFormats() if each.isImageFormat()]
        loaders = [self._picture_loader(name) for name in names]

        def show(pictures: list[QImage]) -> None:
            for name, picture in zip(names, pictures, strict=True):
                for url in (name, document.baseUrl().resolved(name)):
                    document.addResource(QTextDocument.ResourceType.ImageResource, url, picture)
            document.markContentsDirty(0, document.characterCount())

        if self._loading:
            self._loading.cancel()
        self._loading = run_in_background(self, lambda _: [load() for load in loaders], show)

    def resizeEvent(self, event: QResizeEvent) -> None:
        super().resizeEvent(event)
        if event.size().width() != event.oldSize().width():
            self._pictures_soon.request()


def show_user_guide(window: QWidget) -> QDialog:
    manual = Manual()
    manual.setStyleSheet(f"QTextBrowser {{ border: none; background: {theme.current().panel}; }}")
    back = widgets.button(tr("Back"), manual.backward)
    back.setEnabled(False)
    manual.backwardAvailable.connect(back.setEnabled)
    bar = widgets.row(back, widgets.button(tr("User guide"), manual.home), None, margin=8)
    size = _SIZE.boundedTo(window.screen().availableSize() - widgets.WINDOW_FRAME)
    dialog = widgets.show_dialog(window, tr("User guide"), widgets.column(bar, manual, spacing=0), size)
    manual.setFocus()
    start = QUrl.fromLocalFile(docs_folder() / "user-guide.md")
    once_painted = widgets.CoalescingTimer(manual, lambda: manual.setSource(start), 20)
    once_painted.request()
    return dialog
