"""The manual, read from the Markdown files that ship with the app."""

import re
from functools import lru_cache
from pathlib import Path

from PySide6.QtCore import QSize, Qt, QUrl
from PySide6.QtGui import (
    QDesktopServices,
    QImage,
    QResizeEvent,
    QTextBlock,
    QTextCursor,
    QTextDocument,
    QTextTable,
)
from PySide6.QtWidgets import QDialog, QTextBrowser, QWidget

from arabseg_gui.core.paths import docs_folder
from arabseg_gui.ui.toolkit import theme, widgets
from arabseg_gui.ui.toolkit.i18n import tr

_SIZE = QSize(900, 760)
_MARGIN = 24


@lru_cache(maxsize=4)
def _fitted(path: str, room: int, ratio: float) -> QImage:
    picture = QImage(path)
    if not picture.isNull():
        width = round(min(room, picture.width()) * ratio)
        picture = picture.scaledToWidth(width, Qt.TransformationMode.SmoothTransformation)
        picture.setDevicePixelRatio(ratio)
    return picture


class Manual(QTextBrowser):
    """This browser follows links between the manual's pages, and leaves web links to the system's."""

    def __init__(self) -> None:
        super().__init__()
        self.setLayoutDirection(Qt.LayoutDirection.LeftToRight)
        self.setAccessibleName(tr("User guide"))
        self.setOpenLinks(False)
        self.anchorClicked.connect(self._follow)
        self.sourceChanged.connect(self._style_page)
        self.setSource(QUrl.fromLocalFile(docs_folder() / "user-guide.md"))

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
        blocks = map(self.document().findBlockByNumber, range(self.document().blockCount()))
        return [block for block in blocks if block.blockFormat().headingLevel()]

    def _scroll_to(self, anchor: str) -> None:
        """Qt gives Markdown headings no anchors."""
        for heading in self._headings():
            if re.sub(r"[^\w -]", "", heading.text().lower()).replace(" ", "-") == anchor:
                layout = self.document().documentLayout()
                layout.documentSize()  # which finishes the layout, and so the scroll bar's range
                self.verticalScrollBar().setValue(int(layout.blockBoundingRect(heading).top()))

    def loadResource(self, kind: int, name: QUrl | str) -> object:
        if kind != QTextDocument.ResourceType.ImageResource.value:
            return super().loadResource(kind, name)
        return self._picture(QUrl(name))

    def _picture(self, name: QUrl) -> QImage:
        """Qt would neither shrink a picture to the page nor scale it smoothly."""
        room = max(100, self.width() - 2 * _MARGIN - 34)  # with or without the scroll bar
        return _fitted(self.source().resolved(name).toLocalFile(), room, self.devicePixelRatioF())

    def _fit_pictures(self) -> None:
        document = self.document()
        for style in document.allFormats():
            if style.isImageFormat() and (name := style.toImageFormat().name()):
                for url in (QUrl(name), document.baseUrl().resolved(QUrl(name))):
                    document.addResource(QTextDocument.ResourceType.ImageResource, url, self._picture(url))
        document.markContentsDirty(0, document.characterCount())

    def resizeEvent(self, event: QResizeEvent) -> None:
        super().resizeEvent(event)
        if event.size().width() != event.oldSize().width():
            self._fit_pictures()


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
    return dialog
