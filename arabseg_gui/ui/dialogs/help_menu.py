"""The dialogs of the Help menu."""

from collections.abc import Iterator

from PySide6.QtCore import QSize, Qt
from PySide6.QtWidgets import QApplication, QDialog, QGridLayout, QStyle, QWidget

import arabseg_gui
from arabseg_gui.ui.background.time_slicer import TimeSlicer
from arabseg_gui.ui.toolkit import errors, widgets
from arabseg_gui.ui.toolkit.i18n import tr, tr_noop

_MOUSE = (
    (tr_noop("Add cut"), tr_noop("Click")),
    (tr_noop("Move a cut, an end or a bend"), tr_noop("Drag")),
    (tr_noop("Delete cut"), tr_noop("Right-click")),
    (tr_noop("Make noise of a speck or dot"), tr_noop("Right-click")),
    (tr_noop("Add or remove a bend"), tr_noop("Double-click")),
    (tr_noop("Draw a free cut"), tr_noop("Shift and drag")),
    (tr_noop("Give a dot to a letter"), tr_noop("Drag")),
    (tr_noop("Zoom"), tr_noop("Scroll")),
)
_MOST_COLUMNS = 4
_GAP = 24
_MARGIN = 16


def _section(title: str, lines: list[tuple[str, str]]) -> QWidget:
    grid = QGridLayout()
    grid.setContentsMargins(0, 8, 0, 0)
    grid.setVerticalSpacing(3)
    grid.setColumnStretch(0, 1)
    grid.addWidget(widgets.label(title, "heading"), 0, 0)
    for row, (text, keys) in enumerate(lines, 1):
        grid.addWidget(widgets.label(text.removesuffix("…")), row, 0)
        grid.addWidget(widgets.label(keys, "key"), row, 1, Qt.AlignmentFlag.AlignTrailing)
    return widgets.framed(grid)


def _height(sections: list[QWidget]) -> int:
    return sum(section.sizeHint().height() for section in sections)


def _columns(sections: list[QWidget], room: int) -> list[list[QWidget]]:
    """Share the sections among as many columns as fit in the width `room`, all about equally tall."""
    tallest_first = sorted(sections, key=lambda section: -section.sizeHint().height())
    for count in range(_MOST_COLUMNS, 0, -1):
        columns: list[list[QWidget]] = [[] for _ in range(count)]
        for section in tallest_first:
            shortest = min(columns, key=_height)
            shortest.append(section)
        widths = [max(section.sizeHint().width() for section in column) for column in columns if column]
        if sum(widths) + _GAP * (len(widths) - 1) <= room:
            break
    return columns


def show_shortcuts(window: QWidget, shortcuts: dict[str, list[tuple[str, str]]]) -> None:
    """List the shortcuts in as many columns as the screen has room for. What is then too tall scrolls."""
    all_shortcuts = {tr("Mouse"): [(tr(what), tr(how)) for what, how in _MOUSE], **shortcuts}
    room = window.screen().availableSize() - widgets.WINDOW_FRAME
    scroll_bar = window.style().pixelMetric(QStyle.PixelMetric.PM_ScrollBarExtent) + 4
    note = tr(
        "Keys are named as on a Latin keyboard. The keys in the same places work under Arabic, Persian and "
        "Urdu layouts."
    )
    row = widgets.row(spacing=_GAP)
    sheet = widgets.framed(
        widgets.column(row, widgets.label(note, "muted", wrap=True), margin=_MARGIN, spacing=12)
    )
    # Make the dialog before the sections: their sizes depend on the style sheet, which they get from it.
    dialog = QDialog(window)
    dialog.setWindowTitle(tr("Shortcuts"))
    dialog.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
    dialog.setLayout(widgets.column(widgets.scrolled(sheet)))

    def fill() -> Iterator[str]:
        sections = []
        for title, lines in all_shortcuts.items():
            section = _section(title, lines)
            sections.append(section)
            section.setParent(sheet)
            section.ensurePolished()
            yield ""
        for column in _columns(sections, room.width() - scroll_bar - 2 * _MARGIN):
            row.addLayout(widgets.column(*column, None, spacing=0))
        width = sheet.minimumSizeHint().width()
        dialog.resize(QSize(width + scroll_bar, sheet.heightForWidth(width) + 4).boundedTo(room))
        yield ""

    TimeSlicer(dialog).run(fill(), lambda _: dialog.show())


def show_about(window: QWidget) -> None:
    lines = [
        tr("A workbench for splitting handwritten Arabic words into letters."),
        tr("The Arabic interface was translated by a language model, and no person has reviewed it."),
        tr("Built with Qt for Python (LGPL), pyqtgraph, Material Design Icons and Noto Sans Arabic."),
        tr("The log: {path}", path=errors.log_file()),
    ]
    box = widgets.tell(window, f"arabseg-gui {arabseg_gui.__version__}", "\n\n".join(lines))
    box.setIconPixmap(QApplication.windowIcon().pixmap(64, 64))
