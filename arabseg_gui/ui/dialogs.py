"""The small dialogs of the main window."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING

from PySide6.QtCore import QSize, Qt
from PySide6.QtWidgets import QApplication, QDialog, QGridLayout, QInputDialog, QLayout, QWidget

import arabseg_gui
from arabseg_gui.truth.editor import default_annotator
from arabseg_gui.ui import faults, widgets
from arabseg_gui.ui.i18n import later, tr

if TYPE_CHECKING:
    from arabseg_gui.ui.window import MainWindow

_MOUSE = (
    (later("Add cut"), later("Click")),
    (later("Move a cut, an end or a bend"), later("Drag")),
    (later("Delete cut"), later("Right-click")),
    (later("Add or remove a bend"), later("Double-click")),
    (later("Draw a free cut"), later("Shift and drag")),
    (later("Give a dot to a letter"), later("Drag")),
    (later("Zoom"), later("Scroll")),
)
_SHEET_COLUMNS = 3


def show_dialog(parent: QWidget | None, title: str, layout: QLayout, size: QSize | None = None) -> QDialog:
    dialog = QDialog(parent)
    dialog.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
    dialog.setWindowTitle(title)
    dialog.setLayout(layout)
    if size is not None:
        dialog.resize(size)
    dialog.show()
    return dialog


def show_shortcuts(window: MainWindow) -> QDialog:
    sections = {tr("Mouse"): [(tr(what), tr(how)) for what, how in _MOUSE], **window.commands.sheet}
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
    return show_dialog(window, tr("Shortcuts"), widgets.column(widgets.scrolled(content)), size)


def show_about(window: MainWindow) -> None:
    lines = [
        tr("A workbench for splitting handwritten Arabic words into letters."),
        tr("The Arabic interface was translated by a language model, and no person has reviewed it."),
        tr("Built with Qt for Python (LGPL), pyqtgraph, Material Design Icons and Noto Sans Arabic."),
        tr("The log: {path}", path=faults.log_file()),
    ]
    box = widgets.tell(window, f"arabseg-gui {arabseg_gui.__version__}", "\n\n".join(lines))
    box.setIconPixmap(QApplication.windowIcon().pixmap(64, 64))


def ask_annotator(window: MainWindow) -> None:
    bench = window.bench
    before = default_annotator() if bench.settings.annotator is None else bench.settings.annotator
    prompt = tr("The name that is stored with your annotations")
    name, accepted = QInputDialog.getText(window, tr("Annotator's name…"), prompt, text=before)
    if accepted:
        bench.settings.annotator = name.strip()
        if bench.editor:
            bench.editor.annotator = name.strip()


def save_picture(window: MainWindow, view: QWidget) -> None:
    from arabseg_gui.ui.pictures import ask_to_save_view

    name = f"{Path(window.bench.name).stem}-{window.bench.recipe.method}"
    ask_to_save_view(view, name, lambda path: window.bench.said.emit(tr("Saved {path}.", path=path)))
