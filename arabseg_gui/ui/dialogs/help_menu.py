"""The dialogs of the Help menu."""

from PySide6.QtWidgets import QApplication, QDialog, QGridLayout, QWidget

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
_SHEET_COLUMNS = 3


def show_shortcuts(window: QWidget, shortcuts: dict[str, list[tuple[str, str]]]) -> QDialog:
    sections = {tr("Mouse"): [(tr(what), tr(how)) for what, how in _MOUSE], **shortcuts}
    columns = [QGridLayout() for _ in range(_SHEET_COLUMNS)]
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
    note = tr("Letter keys are named as on a Latin keyboard; the same keys work under an Arabic layout.")
    sheet = widgets.row(*(widgets.column(grid, None) for grid in columns), spacing=32)
    content = widgets.framed(widgets.column(sheet, widgets.label(note, "muted"), margin=16, spacing=12))
    size = content.sizeHint().boundedTo(window.screen().availableSize() * 0.92)
    return widgets.show_dialog(window, tr("Shortcuts"), widgets.column(widgets.scrolled(content)), size)


def show_about(window: QWidget) -> None:
    lines = [
        tr("A workbench for splitting handwritten Arabic words into letters."),
        tr("The Arabic interface was translated by a language model, and no person has reviewed it."),
        tr("Built with Qt for Python (LGPL), pyqtgraph, Material Design Icons and Noto Sans Arabic."),
        tr("The log: {path}", path=errors.log_file()),
    ]
    box = widgets.tell(window, f"arabseg-gui {arabseg_gui.__version__}", "\n\n".join(lines))
    box.setIconPixmap(QApplication.windowIcon().pixmap(64, 64))
