"""A word in a figure: its picture, the key to its marks, and how its letters were found."""

import copy
from collections.abc import Mapping
from dataclasses import replace

from PySide6.QtCore import QRectF, QSizeF, Qt
from PySide6.QtGui import QColor, QPainter

from arabseg_gui.core.trace import Colour
from arabseg_gui.evaluation.cut_matching import DEFAULT_TOLERANCE
from arabseg_gui.ui.canvas import key as marks
from arabseg_gui.ui.canvas.overlays import ACTIVE_COLOUR, Overlays
from arabseg_gui.ui.canvas.profile_drawing import ProfileDrawing
from arabseg_gui.ui.canvas.word_canvas import WordCanvas
from arabseg_gui.ui.canvas.word_scene import WordScene
from arabseg_gui.ui.figure.blocks import Block, KeyEntry
from arabseg_gui.ui.figure.page import Figure
from arabseg_gui.ui.panels import conditions
from arabseg_gui.ui.state import layers
from arabseg_gui.ui.state.session import Session
from arabseg_gui.ui.toolkit import painting, theme
from arabseg_gui.ui.toolkit.i18n import tr

_TALLEST = 360
_HISTOGRAM_HEIGHT = 90
_MARGIN = 0.04
_WIDTH_FOR_FULL_MARKS = 360
"""In a narrower picture, the marks and lines shrink with the word."""


class WordPicture:
    """A block that shows an `area` of a scene, in the image's pixels, without selection or hover marks."""

    def __init__(self, scene: WordScene, area: QRectF, tallest: float = _TALLEST) -> None:
        self._scene = copy.copy(scene)
        self._scene.overlays = replace(
            scene.overlays,
            opacity=dict(scene.overlays.opacity),
            features=scene.overlays.features.at_rest(),
            candidate=scene.overlays.candidate if scene.overlays.trace else None,
            cut=None,
            letter=None,
            ink=None,
            hovered_cut=None,
            scan_line=None,
            sketch=None,
        )
        self._area = QRectF(area)
        self._tallest = tallest

    @classmethod
    def of(cls, canvas: WordCanvas) -> "WordPicture":
        """Make the picture of all the canvas's writing, or of the part in view if the user has zoomed."""
        if not canvas.fitted:
            return cls(canvas.content, canvas.view.viewRect())
        area = canvas.content.writing() | canvas.overlays.features.bounds()
        margin = _MARGIN * max(area.width(), area.height())
        return cls(canvas.content, area.adjusted(-margin, -margin, margin, margin))

    def height(self, width: float) -> float:
        if self._area.isEmpty():
            return 0
        return min(self._tallest, width * self._area.height() / self._area.width())

    def view(self, width: float) -> QRectF:
        """Return the part of the image that the picture shows at a width."""
        view = QRectF(self._area)
        if not view.isEmpty():
            view.setWidth(view.height() * width / self.height(width))
            view.moveCenter(self._area.center())
        return view

    def paint(self, painter: QPainter, box: QRectF) -> None:
        if self._area.isEmpty():
            return
        scale = box.height() / self._area.height()
        view = self.view(box.width())
        painter.save()
        painter.setClipRect(box, Qt.ClipOperation.IntersectClip)
        painter.translate(box.topLeft() - view.topLeft() * scale)
        painter.scale(scale, scale)
        mark_size = min(1, box.width() / _WIDTH_FOR_FULL_MARKS)
        self._scene.paint(painter, scale / mark_size, view)
        painter.restore()
        painter.setPen(painting.pen(theme.LIGHT.border, 0.8))
        painter.setBrush(Qt.BrushStyle.NoBrush)
        painter.drawRect(box)


class HistogramPicture:
    """A block with a histogram, each bin under its ink in the picture above."""

    def __init__(self, drawing: ProfileDrawing, word: WordPicture) -> None:
        self._drawing = replace(drawing, draggable=False)
        self._word = word

    def height(self, width: float) -> float:
        return _HISTOGRAM_HEIGHT

    def paint(self, painter: QPainter, box: QRectF) -> None:
        view = self._word.view(box.width())
        if view.isEmpty():
            return
        zoom = box.width() / view.width()
        to_screen = self._drawing.to_screen(box.height(), -view.left() * zoom, zoom)
        painter.save()
        painter.setClipRect(box, Qt.ClipOperation.IntersectClip)
        painter.translate(box.topLeft())
        self._drawing.paint(painter, QSizeF(box.size()), to_screen, theme.LIGHT)
        painter.restore()


def key_of_colours(legend: Mapping[str, Colour]) -> list[KeyEntry]:
    """Make the key of a stage from its legend."""
    return [KeyEntry.of(QColor(*colour), "square", tr(name)) for name, colour in legend.items()]


def key_of_letters() -> KeyEntry:
    return KeyEntry(marks.swatch("", "palette"), tr("Each colour is one letter"))


def key_of_cuts() -> KeyEntry:
    return KeyEntry.of(painting.CUT_COLOUR, "line", tr(layers.CUTS))


def key_of_outcomes(names: Mapping[str, str]) -> list[KeyEntry]:
    return [KeyEntry.of(*painting.OUTCOME_MARKS[kind], name) for kind, name in names.items()]


def _entries(named_marks: list[marks.NamedMark]) -> list[KeyEntry]:
    return [KeyEntry(marks.swatch(mark.colour, mark.shape), mark.text) for mark in dict.fromkeys(named_marks)]


def key_of(overlays: Overlays) -> list[KeyEntry]:
    """List the marks that some overlays draw in a figure."""
    named_marks = marks.marks_of(overlays)
    if overlays.candidate and overlays.trace:
        named_marks += [marks.layer_entry(layer) for layer in overlays.candidate.layers]
        named_marks.append(marks.NamedMark(tr("The chosen candidate"), ACTIVE_COLOUR, "line"))
    key = _entries(named_marks)
    if layers.LETTERS in overlays.shown:
        key.insert(0, key_of_letters())
    return key


def conditions_of(session: Session) -> list[str]:
    """Name the current word, and say how the method was run on it."""
    if session.dataset is None:
        return []
    sentences = [tr("Data set: {name}. Word: {word}.", name=session.dataset.root.name, word=session.name)]
    analysis = session.analysis
    if analysis and analysis.recipe:
        sentences.append(conditions.sentences([analysis.recipe.with_text(analysis.text_given)]))
    return sentences


def word_figure(session: Session, canvas: WordCanvas, histogram: ProfileDrawing | None) -> Figure:
    """Make the figure of the main window's word, with the layers that are on show."""
    overlays = canvas.overlays
    sentences = conditions_of(session)
    if session.confirmed:
        sentences.append(tr("The letters and cuts are the confirmed ones."))
    elif session.document and session.document.has_own_cuts:
        sentences.append(tr("The letters and cuts are the stored ones, and are not confirmed."))
    if overlays.marks and layers.OUTCOMES in overlays.shown:
        tolerance = session.settings.tolerance
        sentences.append(conditions.matching(DEFAULT_TOLERANCE if tolerance is None else tolerance))
    title = session.name
    if session.document and session.document.text:
        title = session.document.text
    word = WordPicture.of(canvas)
    content: list[Block] = [word]
    if histogram is not None:
        content.append(HistogramPicture(histogram, word))
    sentences.append(
        marks.unused_note(session.analysis, overlays.features, histogram.profile if histogram else None)
    )
    if canvas.content.stage is not None:  # a stage takes the place of the letters' colours
        overlays = replace(overlays, shown=overlays.shown - {layers.LETTERS})
    return Figure(title, content, key_of(overlays) + _entries(marks.ink_marks(canvas.content)), sentences)
