"""A text that shows where it differs from another one."""

from PySide6.QtCore import QPointF, Qt
from PySide6.QtGui import QColor, QPainter, QPaintEvent, QTextCharFormat, QTextLayout, QTextOption
from PySide6.QtWidgets import QSizePolicy, QWidget
from rapidfuzz.distance import Levenshtein

from arabseg_gui.core.alphabet import bare, loosely
from arabseg_gui.ui.toolkit import theme, widgets

_LARGEST_POINTS = 22
_SMALLEST_POINTS = 9
_HEIGHT = 62
_PAD = 8


def differing(text: str, other: str) -> list[range]:
    """Return the ranges of the characters of `text` that differ from `other`.

    Two single words are compared letter by letter. Longer texts are compared word by word.
    """
    words = text.split(" ")
    if len(words) == 1 and " " not in other:
        blocks = Levenshtein.opcodes(loosely(text), loosely(other))
        return [range(each.src_start, each.src_end) for each in blocks if each.tag in ("replace", "delete")]
    word_starts = [0]
    for word in words:
        word_starts.append(word_starts[-1] + len(word) + 1)
    blocks = Levenshtein.opcodes(list(map(bare, words)), list(map(bare, other.split(" "))))
    changed_blocks = [each for each in blocks if each.tag in ("replace", "delete")]
    return [range(word_starts[each.src_start], word_starts[each.src_end] - 1) for each in changed_blocks]


class MarkedText(QWidget):
    """Shows an Arabic text, with a colour behind some of its letters. They stay joined."""

    def __init__(self, name: str, colour: QColor) -> None:
        super().__init__()
        self.text = ""
        self.marked: list[range] = []
        self._colour = colour
        self.setAccessibleName(name)
        self.setFixedHeight(_HEIGHT)
        self.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Fixed)

    def show_text(self, text: str, other: str | None) -> None:
        self.text = text
        self.marked = differing(text, other) if text and other else []
        self.setAccessibleDescription(text)
        self.setToolTip(widgets.plain_tip(text) if text else "")
        self.update()

    def _laid_out(self, points: int) -> QTextLayout:
        option = QTextOption(Qt.AlignmentFlag.AlignHCenter)
        option.setTextDirection(Qt.LayoutDirection.RightToLeft)
        lines = QTextLayout(self.text, theme.arabic(points))
        lines.setTextOption(option)
        lines.beginLayout()
        top = 0.0
        while (line := lines.createLine()).isValid():
            line.setLineWidth(self.width() - 2 * _PAD)
            line.setPosition(QPointF(0, top))
            top += line.height()
        lines.endLayout()
        return lines

    def paintEvent(self, event: QPaintEvent) -> None:
        for points in range(_LARGEST_POINTS, _SMALLEST_POINTS - 1, -1):
            lines = self._laid_out(points)
            if lines.boundingRect().height() <= self.height():
                break
        marks = []
        for letters in self.marked:
            mark = QTextLayout.FormatRange()
            mark.start = letters.start
            mark.length = len(letters)
            mark.format = QTextCharFormat()
            mark.format.setBackground(self._colour)
            marks.append(mark)
        top = max(0.0, (self.height() - lines.boundingRect().height()) / 2)
        with QPainter(self) as painter:
            painter.setPen(QColor(theme.current().text))
            lines.draw(painter, QPointF(_PAD, top), marks)
