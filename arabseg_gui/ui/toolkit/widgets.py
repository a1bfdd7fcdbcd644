"""Small widgets in the application's style. Users' text is never read as markup."""

import html
from collections.abc import Callable, Mapping

from PySide6.QtCore import QObject, QSize, Qt, QTimer
from PySide6.QtGui import QPainter, QPaintEvent
from PySide6.QtWidgets import (
    QBoxLayout,
    QComboBox,
    QDialog,
    QFrame,
    QHBoxLayout,
    QLabel,
    QLayout,
    QMessageBox,
    QPushButton,
    QScrollArea,
    QSizePolicy,
    QToolButton,
    QVBoxLayout,
    QWidget,
)

from arabseg_gui.ui.toolkit import theme
from arabseg_gui.ui.toolkit.focus import after_typing

Part = QWidget | QLayout | None
"""A part of a row or column. None is empty space that stretches."""
WINDOW_FRAME = QSize(8, 40)
"""Roughly what a desktop adds around a window."""


class CoalescingTimer(QTimer):
    """Calls a function once, shortly after the first of any number of requests."""

    def __init__(self, parent: QObject, function: Callable[[], object], milliseconds: int = 100) -> None:
        super().__init__(parent, singleShot=True, interval=milliseconds)
        self.timeout.connect(function)

    def request(self) -> None:
        if not self.isActive():
            self.start()


def label(text: str = "", role: str = "", wrap: bool = False) -> QLabel:
    """Make a plain-text label. Its `role` may be muted, heading, strong, title or key."""
    return _set_up(QLabel(), text, role, wrap)


def one_line(role: str = "") -> QLabel:
    """Make a label that never widens the window. Text that does not fit ends in an ellipsis."""
    widget = _set_up(_ElidedLabel(), "", role, wrap=False)
    widget.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Preferred)
    return widget


class _ElidedLabel(QLabel):
    def paintEvent(self, event: QPaintEvent) -> None:
        box = self.contentsRect()
        shown = self.fontMetrics().elidedText(self.text(), Qt.TextElideMode.ElideRight, box.width())
        if shown == self.text():
            super().paintEvent(event)
            return
        with QPainter(self) as painter:
            painter.setPen(self.palette().color(self.foregroundRole()))
            painter.drawText(box, int(self.alignment()), shown)


def _set_up(widget: QLabel, text: str, role: str, wrap: bool) -> QLabel:
    widget.setTextFormat(Qt.TextFormat.PlainText)
    widget.setText(text)
    widget.setProperty("role", role)
    widget.setWordWrap(wrap)
    # Otherwise a label aligns by its own text's direction, and not by the interface's.
    side = Qt.AlignmentFlag.AlignRight if widget.isRightToLeft() else Qt.AlignmentFlag.AlignLeft
    widget.setAlignment(side | Qt.AlignmentFlag.AlignAbsolute | Qt.AlignmentFlag.AlignVCenter)
    return widget


def plain_tip(text: str) -> str:
    """Make a tooltip that shows `text` as it is, with no markup."""
    return f"<p style='white-space:pre-wrap'>{html.escape(text)}</p>"


def named(widget: QWidget, name: str, tip: str = "") -> None:
    """Give a widget its accessible name and its tooltip, which by default is the name."""
    widget.setAccessibleName(name)
    widget.setToolTip(plain_tip(tip or name))


def button(
    text: str, clicked: Callable[[], object] | None = None, icon: str = "", primary: bool = False
) -> QPushButton:
    widget = QPushButton(text)
    widget.setProperty("role", "primary" if primary else "")
    widget.setFocusPolicy(Qt.FocusPolicy.TabFocus)
    widget.setAutoDefault(False)  # an Enter meant for a word must not answer a dialog that has just opened
    if icon:
        widget.setIcon(theme.icon(icon, "on_accent" if primary else "text"))
    if clicked:
        widget.clicked.connect(lambda: clicked())
    return widget


def icon_button(icon: str, name: str, clicked: Callable[[], object] | None = None) -> QToolButton:
    widget = QToolButton()
    widget.setIcon(theme.icon(icon, "muted"))
    named(widget, name)
    if clicked:
        widget.clicked.connect(lambda: clicked())
    return widget


def choice(name: str, options: Mapping[str, str]) -> QComboBox:
    """Make a drop-down from {value: shown text}. Its `currentData` is the value."""
    widget = QComboBox()
    widget.setFocusPolicy(Qt.FocusPolicy.TabFocus)
    widget.setSizeAdjustPolicy(QComboBox.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon)
    widget.setMinimumContentsLength(5)
    widget.setMaxVisibleItems(20)
    named(widget, name)
    set_options(widget, options)
    return widget


def set_options(widget: QComboBox, options: Mapping[str, str], chosen: str | None = None) -> None:
    """Refill a drop-down without signals, keeping its choice where that is still offered."""
    if chosen is None:
        chosen = widget.currentData()
    was_blocked = widget.blockSignals(True)
    current_options = [(widget.itemData(index), widget.itemText(index)) for index in range(widget.count())]
    if current_options != list(options.items()):
        widget.clear()
        for value, text in options.items():
            widget.addItem(text, value)
        widget.view().setMinimumWidth(widget.view().sizeHintForColumn(0) + 24)
    widget.setCurrentIndex(max(0, widget.findData(chosen)))
    widget.blockSignals(was_blocked)


def _fill(box: QBoxLayout, parts: tuple[Part, ...], margin: int, spacing: int) -> None:
    box.setContentsMargins(margin, margin, margin, margin)
    box.setSpacing(spacing)
    for part in parts:
        if part is None:
            box.addStretch(1)
        elif isinstance(part, QLayout):
            box.addLayout(part)
        else:
            box.addWidget(part)


def row(*parts: Part, margin: int = 0, spacing: int = 6) -> QHBoxLayout:
    box = QHBoxLayout()
    _fill(box, parts, margin, spacing)
    return box


def column(*parts: Part, margin: int = 0, spacing: int = 6) -> QVBoxLayout:
    box = QVBoxLayout()
    _fill(box, parts, margin, spacing)
    return box


def framed(layout: QLayout, role: str = "") -> QFrame:
    """Put a frame around a layout. Its `role` may be card, band, warning or error."""
    frame = QFrame()
    frame.setProperty("role", role)
    frame.setLayout(layout)
    return frame


class Fold(QWidget):
    """A heading that shows or hides what is under it. It starts closed."""

    def __init__(self, title: str, *parts: Part) -> None:
        super().__init__()
        self.switch = QToolButton()
        self.switch.setText(title)
        self.switch.setCheckable(True)
        self.switch.setToolButtonStyle(Qt.ToolButtonStyle.ToolButtonTextBesideIcon)
        self.switch.toggled.connect(self._show_content)
        self._content = framed(column(*parts))
        self.setLayout(column(row(self.switch, None), self._content))
        self._show_content(False)

    @property
    def is_open(self) -> bool:
        return self.switch.isChecked()

    def _show_content(self, shown: bool) -> None:
        closed = "chevron-left" if self.isRightToLeft() else "chevron-right"
        self.switch.setIcon(theme.icon("chevron-down" if shown else closed, "muted"))
        self._content.setVisible(shown)


def scrolled(content: QWidget) -> QScrollArea:
    area = QScrollArea()
    area.setWidgetResizable(True)
    area.setFocusPolicy(Qt.FocusPolicy.NoFocus)
    area.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
    area.setWidget(content)
    return area


def clear(layout: QLayout) -> None:
    while (item := layout.takeAt(0)) is not None:
        if (widget := item.widget()) is not None:
            widget.hide()
            widget.deleteLater()
        elif (inner := item.layout()) is not None:
            clear(inner)


def show_dialog(
    parent: QWidget | None, title: str, layout: QLayout, size: QSize | None = None, *, unasked: bool = False
) -> QDialog:
    """Show a dialog. An `unasked` one, such as a long task's result, waits until typing has ended."""
    dialog = QDialog(parent)
    dialog.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
    dialog.setWindowTitle(title)
    dialog.setLayout(layout)
    if size is not None:
        dialog.resize(size)
    if unasked:
        after_typing(dialog, dialog.show)
    else:
        dialog.show()
    return dialog


def tell(
    parent: QWidget | None, text: str, more: str = "", details: str = "", warn: bool = False
) -> QMessageBox:
    """Show a message without blocking the caller, and without interrupting typing."""
    box = QMessageBox(parent)
    box.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
    box.setWindowTitle("arabseg-gui")
    box.setTextFormat(Qt.TextFormat.PlainText)
    symbol = theme.icon("alert-outline", "warning") if warn else theme.icon("information-outline", "accent")
    box.setIconPixmap(symbol.pixmap(36, 36))
    box.setText(f"{text}\n\n{more}" if more else text)
    box.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
    box.setDetailedText(details)
    box.setStandardButtons(QMessageBox.StandardButton.Ok)
    after_typing(box, box.open)
    return box
