"""The dialogs of the Help menu."""

from PySide6.QtCore import QSize
from PySide6.QtWidgets import QApplication, QDialog, QGridLayout, QStyle, QWidget

import arabseg_gui
from arabseg_gui.ui.toolkit import errors, widgets
from arabseg_gui.ui.toolkit.i18n import tr, tr_noop

_MOUSE = (
    (tr_noop("Add cut"), tr_noop("Click")),
    (tr_noop("Move a cut, an end or a bend"), tr_noop("Drag")),
    (tr_noop("Delete cut"), tr_noop("Right-click")),
    (tr_noop("Add or remove a bend"), tr_noop("Double-click")),
    (tr_noop("Draw a free cut"), tr_noop("Shift and drag")),
    (tr_noop("Give a dot to a letter"), tr_noop("Drag")),
    (tr_noop("Zoom"), tr_noop("Scroll")),
)
_MOST_COLUMNS = 4


def _sheet(sections: dict[str, list[tuple[str, str]]], count: int) -> QWidget:
    columns = [QGridLayout() for _ in range(count)]
    for title, lines in sorted(sections.items(), key=lambda section: -len(section[1])):
        grid = min(columns, key=QGridLayout.rowCount)
        grid.setVerticalSpacing(3)
        heading = widgets.label(title, "heading")
        heading.setContentsMargins(0, 8, 0, 0)
        grid.addWidget(heading, grid.rowCount(), 0)
        for text, keys in lines:
            row = grid.rowCount()
            grid.addWidget(widgets.label(text.removesuffix("…")), row, 0)
            grid.addLayout(widgets.row(None, widgets.label(keys, "key")), row, 1)
    note = tr(
        "Keys are named as on a Latin keyboard. The keys in the same places work under Arabic, Persian and "
        "Urdu layouts."
    )
    grids = widgets.row(*(widgets.column(grid, None) for grid in columns), spacing=24)
    return widgets.framed(
        widgets.column(grids, widgets.label(note, "muted", wrap=True), margin=16, spacing=12)
    )


def show_shortcuts(window: QWidget, shortcuts: dict[str, list[tuple[str, str]]]) -> QDialog:
    """In as many columns as the screen has room for. What is then too tall scrolls."""
    sections = {tr("Mouse"): [(tr(what), tr(how)) for what, how in _MOUSE], **shortcuts}
    room = window.screen().availableSize() - widgets.WINDOW_FRAME
    scroll_bar = window.style().pixelMetric(QStyle.PixelMetric.PM_ScrollBarExtent) + 4
    for count in range(_MOST_COLUMNS, 0, -1):
        sheet = _sheet(sections, count)
        sheet.setParent(window)  # its size depends on the window's style sheet
        sheet.ensurePolished()
        width = sheet.minimumSizeHint().width()
        if width + scroll_bar <= room.width() or count == 1:
            break
        sheet.deleteLater()
    size = QSize(width + scroll_bar, sheet.heightForWidth(width) + 4).boundedTo(room)
    return widgets.show_dialog(window, tr("Shortcuts"), widgets.column(widgets.scrolled(sheet)), size)


def show_about(window: QWidget) -> None:
    lines = [
        tr("A workbench for splitting handwritten Arabic words into letters."),
        tr("The Arabic interface was translated by a language model, and no person has reviewed it."),
        tr("Built with Qt for Python (LGPL), pyqtgraph, Material Design Icons and Noto Sans Arabic."),
        tr("The log: {path}", path=errors.log_file()),
    ]
    box = widgets.tell(window, f"arabseg-gui {arabseg_gui.__version__}", "\n\n".join(lines))
    box.setIconPixmap(QApplication.windowIcon().pixmap(64, 64))
