"""The confusion matrix as a heat map: true letters down, letters read across."""

from collections import Counter

from PySide6.QtCore import QEvent, QPoint, QRect, QRectF, Qt
from PySide6.QtGui import QColor, QHelpEvent, QPainter, QPaintEvent
from PySide6.QtWidgets import QToolTip, QWidget

from arabseg_gui.core.alphabet import LETTERS
from arabseg_gui.ui.figure.blocks import WIDTH, Block, Drawing
from arabseg_gui.ui.toolkit import painting, theme, widgets
from arabseg_gui.ui.toolkit.i18n import tr

_CELL = 21
_MOST_LABELS = 70  # labels are free text, so there can be any number
_DARK_CELL_SHARE = 0.55  # a cell with a larger share of its row needs another text colour
NOT_READ = "–"


def _in_order(counts: Counter[tuple[str, str]]) -> list[str]:
    """List the labels that occur: the letters in the order of the alphabet, and then any others."""
    used = {label for pair in counts for label in pair}
    others = sorted(used - {*LETTERS, ""})
    ordered = [*LETTERS, *others][:_MOST_LABELS]
    return [label for label in ordered if label in used]


def _brief(count: int) -> str:
    return str(count) if count < 1000 else f"{count // 1000}k"


def _totals(counts: Counter[tuple[str, str]]) -> Counter[str]:
    totals = Counter[str]()
    for (true, _), count in counts.items():
        totals[true] += count
    return totals


def _box(row: int, column: int) -> QRect:
    """Return the rectangle of a cell. Row -1 and column -1 hold the labels."""
    return QRect(_CELL * (column + 1), _CELL * (row + 1), _CELL - 1, _CELL - 1)


def _paint(painter: QPainter, counts: Counter[tuple[str, str]], colours: theme.Theme) -> None:
    rows = _in_order(counts)
    columns = [*rows, ""]  # the last is for letters that were not read
    totals = _totals(counts)
    centred = Qt.AlignmentFlag.AlignCenter | Qt.TextFlag.TextDontClip
    count_font = painter.font()
    count_font.setPixelSize(9)
    painter.setPen(QColor(colours.text))
    painter.setFont(theme.arabic(10))
    for index, label in enumerate(columns):
        painter.drawText(_box(-1, index).translated(0, -3), centred, label[:2] or NOT_READ)
        painter.drawText(_box(index, -1).translated(0, -2), centred, label[:2])
    painter.setFont(count_font)
    for row, true in enumerate(rows):
        for column, read in enumerate(columns):
            box = _box(row, column)
            count = counts[true, read]
            if not count:
                painter.fillRect(box, QColor(colours.window))
                continue
            share = count / totals[true]
            colour = colours.accent if true == read else colours.bad
            painter.fillRect(box, painting.faded(colour, round(45 + 210 * share)))
            painter.setPen(QColor(colours.on_accent if share > _DARK_CELL_SHARE else colours.text))
            painter.drawText(box, centred, _brief(count))


class ConfusionMatrix(QWidget):
    """Paints how often each true letter was read as each other."""

    def __init__(self) -> None:
        super().__init__()
        self.setLayoutDirection(Qt.LayoutDirection.LeftToRight)
        self.setAccessibleName(tr("Confusion matrix"))
        self.show_counts(Counter())

    def show_counts(self, counts: Counter[tuple[str, str]]) -> None:
        self.counts = counts
        self._totals = _totals(counts)
        self.rows = _in_order(counts)
        self.columns = [*self.rows, ""]
        self.setFixedSize(_CELL * (len(self.columns) + 1), _CELL * (len(self.rows) + 1))
        self.update()

    def paintEvent(self, event: QPaintEvent) -> None:
        with QPainter(self) as painter:
            _paint(painter, self.counts, theme.current())

    def block(self) -> Block:
        """Make the matrix a part of a figure. A large one is shrunk to the figure's width."""
        counts = self.counts
        scale = min(1, WIDTH / self.width())
        left = (WIDTH - scale * self.width()) / 2

        def draw(painter: QPainter, box: QRectF) -> None:
            painter.translate(box.left() + left, box.top())
            painter.scale(scale, scale)
            _paint(painter, counts, theme.LIGHT)

        return Drawing(scale * self.height() / WIDTH, draw)

    def describe(self, point: QPoint) -> str:
        """Say what the cell under a point counts. The text is empty outside the cells."""
        row = point.y() // _CELL - 1
        column = point.x() // _CELL - 1
        if not (0 <= row < len(self.rows) and 0 <= column < len(self.columns)):
            return ""
        true = self.rows[row]
        read = self.columns[column]
        count = self.counts[true, read]
        total = self._totals[true]
        return tr(
            "{true} read as {read}: {count} of {total}",
            true=true,
            read=read or NOT_READ,
            count=count,
            total=total,
        )

    def event(self, event: QEvent) -> bool:
        if event.type() == QEvent.Type.ToolTip and isinstance(event, QHelpEvent):
            text = self.describe(event.pos())
            tip = widgets.plain_tip(text) if text else ""
            QToolTip.showText(event.globalPos(), tip, self)
            return True
        return super().event(event)
