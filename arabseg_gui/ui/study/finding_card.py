"""One finding of the proofreading: its ink, its text and the suggestion."""

from functools import partial
from typing import NamedTuple

import numpy as np
from PySide6.QtCore import QRectF, Qt
from PySide6.QtGui import QImage, QPainter, QPaintEvent
from PySide6.QtWidgets import QGridLayout, QLineEdit, QSizePolicy, QStackedWidget, QWidget

from arabseg_gui.core.segmentation import Box
from arabseg_gui.core.task import Task
from arabseg_gui.proofreading.deciding import line_of
from arabseg_gui.proofreading.finding import Finding
from arabseg_gui.truth.dataset import DataSet
from arabseg_gui.ui.background.threads import Job, run_in_background
from arabseg_gui.ui.study.numbers import in_order
from arabseg_gui.ui.study.text_difference import MarkedText
from arabseg_gui.ui.toolkit import errors, painting, theme, widgets
from arabseg_gui.ui.toolkit.i18n import tr

_CONTEXT = 1.0
"""The line is shown this many times a word's width to either side of it."""
_MOST_ENLARGED = 4.0


class Ink(NamedTuple):
    """The picture of a finding."""

    image: QImage
    word: QRectF | None = None
    """Where a word of a line is in it."""

    def draw(self, painter: QPainter, room: QRectF) -> None:
        largest = QRectF(0, 0, _MOST_ENLARGED * self.image.width(), _MOST_ENLARGED * self.image.height())
        largest.moveCenter(room.center())
        place = painting.fitted(self.image.size(), room.intersected(largest))
        painter.drawImage(place, self.image)
        if self.word:
            scale = place.width() / self.image.width()
            frame = QRectF(place.topLeft() + self.word.topLeft() * scale, self.word.size() * scale)
            painter.setPen(painting.pen(theme.LIGHT.accent, 2))
            painter.setBrush(Qt.BrushStyle.NoBrush)
            painter.drawRoundedRect(frame.adjusted(-3, -3, 3, 3), 4, 4)


def _ink_of(dataset: DataSet, finding: Finding, _: Task) -> Ink:
    """Crop a finding's picture from its page. A word is shown with its neighbours. Raises ArabsegError."""
    pixels = dataset.sample(finding.page).page_picture().pixels
    layout = dataset.pages.layout(finding.page)
    word = dataset.pages.word(finding.sample)
    if layout is None or word is None:
        return Ink(painting.to_qimage(pixels))
    line_words = filter(None, map(dataset.pages.word, line_of(dataset, finding)))
    boxes = np.array([each.region.box for each in line_words])
    margin = round(layout.letter_height / 2)
    left, top = (boxes[:, :2].min(axis=0) - margin).clip(0).tolist()
    right, bottom = (boxes[:, 2:].max(axis=0) + margin).tolist()
    if finding.kind != "word":
        return Ink(painting.to_qimage(pixels[top:bottom, left:right]))
    return _word_in_its_line(pixels, word.region.box, (left, top, right, bottom), margin)


def _word_in_its_line(pixels: np.ndarray, word: Box, line: Box, margin: int) -> Ink:
    """Cut out a word with a part of its line to either side, and note where the word is."""
    x0, y0, x1, y1 = word
    width = x1 - x0
    height = y1 - y0
    reach = round(_CONTEXT * max(width, 2 * height))
    left = max(line[0], x0 - reach)
    top = max(line[1], y0 - 2 * margin)
    right = min(line[2], x1 + reach)
    bottom = min(line[3], y1 + 2 * margin)
    part = pixels[top:bottom, left:right]
    image = painting.to_qimage(part)
    scale = image.width() / part.shape[1]
    return Ink(image, QRectF((x0 - left) * scale, (y0 - top) * scale, width * scale, height * scale))


class _InkView(QWidget):
    """Paints a finding's picture, or why there is none."""

    def __init__(self) -> None:
        super().__init__()
        self.ink: Ink | None = None
        self.problem = ""
        self.setAccessibleName(tr("The ink"))
        self.setMinimumHeight(110)
        self.setSizePolicy(QSizePolicy.Policy.Expanding, QSizePolicy.Policy.Expanding)

    def paintEvent(self, event: QPaintEvent) -> None:
        with QPainter(self) as painter:
            painter.setRenderHints(painting.SMOOTH)
            if self.ink:
                self.ink.draw(painter, QRectF(self.rect()).adjusted(4, 4, -4, -4))
            else:
                painter.drawText(self.rect(), Qt.AlignmentFlag.AlignCenter, self.problem)


def _describe_suggestion(finding: Finding) -> str:
    if finding.kind == "duplicate":
        return tr("{other} is the same image, and has another text.", other=finding.source)
    if finding.source:
        return tr("The text of {other} fits this ink.", other=finding.source)
    if finding.suggestion:
        return tr("The suggestion was read from the ink.")
    return tr("There is no suggestion.")


class FindingCard(QWidget):
    """Shows a finding. A field for typing can take the suggestion's place."""

    def __init__(self) -> None:
        super().__init__()
        self._job: Job | None = None
        self._view = _InkView()
        colours = theme.current()
        self.probability = widgets.label(role="strong")
        self.name = widgets.one_line("muted")
        self.about = widgets.one_line("muted")
        self.text = MarkedText(tr("Text"), painting.faded(colours.bad, 70))
        self.suggestion = MarkedText(tr("Suggestion"), painting.faded(colours.good, 80))
        self.field = QLineEdit()
        self.field.setFont(theme.arabic(18))
        self.field.setLayoutDirection(Qt.LayoutDirection.RightToLeft)
        self.field.setAlignment(Qt.AlignmentFlag.AlignCenter)
        self.field.setMaxLength(1_000_000)
        self.field.setAccessibleName(tr("The right text"))
        self._offer = QStackedWidget()
        self._offer.addWidget(self.suggestion)
        self._offer.addWidget(self.field)
        self._offer.setFixedHeight(self.suggestion.height())
        grid = QGridLayout()
        grid.addWidget(self._view, 0, 1)
        grid.addWidget(widgets.label(tr("Text"), "muted"), 1, 0)
        grid.addWidget(self.text, 1, 1)
        grid.addWidget(widgets.label(tr("Suggestion"), "muted"), 2, 0)
        grid.addWidget(self._offer, 2, 1)
        grid.setColumnStretch(1, 1)
        grid.setVerticalSpacing(0)
        heading = widgets.row(self.probability, self.name, self.about, spacing=14)
        self.setLayout(widgets.column(widgets.framed(widgets.column(heading, grid, margin=10), "card")))

    @property
    def ink(self) -> Ink | None:
        return self._view.ink

    @property
    def is_shown(self) -> bool:
        """Whether the picture has arrived, or is known not to come."""
        return bool(self._view.ink or self._view.problem)

    @property
    def is_typing(self) -> bool:
        return self._offer.currentWidget() is self.field

    def start_typing(self, text: str) -> None:
        self.field.setText(text)
        self._offer.setCurrentWidget(self.field)
        self.field.setFocus()

    def stop_typing(self) -> None:
        self._offer.setCurrentWidget(self.suggestion)

    def clear(self) -> None:
        if self._job:
            self._job.cancel()
        self.stop_typing()
        self._show_ink(None)

    def show_finding(self, dataset: DataSet, finding: Finding, corrected: str | None = None) -> None:
        """Show a finding. If its text was already `corrected`, that text replaces the suggestion."""
        self.clear()
        offered = corrected or finding.suggestion
        share = in_order(f"{finding.probability:.0%}")
        self.probability.setText(tr("{share} likely to be wrong", share=share))
        self.name.setText(finding.sample)
        self.about.setText(tr("The text has been corrected.") if corrected else _describe_suggestion(finding))
        self.text.show_text(finding.text, offered)
        self.suggestion.show_text(offered or "", finding.text)
        work = partial(_ink_of, dataset, finding)
        self._job = run_in_background(self, work, self._show_ink, self._show_error, lane="pair", urgent=True)

    def _show_ink(self, ink: Ink | None) -> None:
        self._view.ink = ink
        self._view.problem = ""
        self._view.update()

    def _show_error(self, error: Exception) -> None:
        self._view.problem = errors.describe(error)
        self._view.update()
