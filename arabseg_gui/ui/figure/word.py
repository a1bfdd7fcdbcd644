"""A word in a figure: its picture, the key to its marks, and how its letters were found."""

import copy
from collections.abc import Mapping
from dataclasses import replace

from PySide6.QtCore import QRectF, Qt
from PySide6.QtGui import QColor, QPainter

from arabseg_gui.core.trace import Colour
from arabseg_gui.evaluation.cut_matching import DEFAULT_TOLERANCE
from arabseg_gui.ui.canvas.feature_drawing import ANGLE_COLOURS, MINIMUM_COLOUR, PATH_KINDS
from arabseg_gui.ui.canvas.overlays import ACTIVE_COLOUR, KEPT_COLOUR, REJECTED_COLOUR, Overlays
from arabseg_gui.ui.canvas.word_canvas import WordCanvas
from arabseg_gui.ui.canvas.word_scene import WordScene
from arabseg_gui.ui.figure import facts
from arabseg_gui.ui.figure.blocks import KeyEntry
from arabseg_gui.ui.figure.page import Figure
from arabseg_gui.ui.panels import conditions
from arabseg_gui.ui.panels.legend import OUTCOME_NAMES, layer_swatch
from arabseg_gui.ui.state import layers
from arabseg_gui.ui.state.session import Session
from arabseg_gui.ui.toolkit import painting, theme
from arabseg_gui.ui.toolkit.i18n import tr

_TALLEST = 360
_MARGIN = 0.04
_WIDTH_FOR_FULL_MARKS = 360
"""In a narrower picture, the marks and lines shrink with the word."""


class WordPicture:
    """A block with some `area` of a scene, in the image's pixels. It leaves out what is only being edited."""

    def __init__(self, scene: WordScene, area: QRectF, tallest: float = _TALLEST) -> None:
        self._scene = copy.copy(scene)
        self._scene.overlays = replace(
            scene.overlays,
            opacity=dict(scene.overlays.opacity),
            features=replace(scene.overlays.features, drop_lines=False, lit_paths=(), path_key=False),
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
        """Take all of a canvas's writing, or the part in view if the user has zoomed."""
        if not canvas.fitted:
            return cls(canvas.content, canvas.view.viewRect())
        area = canvas.content.writing() | canvas.overlays.features.bounds()
        margin = _MARGIN * max(area.width(), area.height())
        return cls(canvas.content, area.adjusted(-margin, -margin, margin, margin))

    def height(self, width: float) -> float:
        if self._area.isEmpty():
            return 0
        return min(self._tallest, width * self._area.height() / self._area.width())

    def paint(self, painter: QPainter, box: QRectF) -> None:
        if self._area.isEmpty():
            return
        scale = box.height() / self._area.height()
        view = QRectF(0, 0, box.width() / scale, box.height() / scale)
        view.moveCenter(self._area.center())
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


def key_of_colours(legend: Mapping[str, Colour]) -> list[KeyEntry]:
    """Make the key of a stage from its legend."""
    return [KeyEntry.of(QColor(*colour), "square", tr(name)) for name, colour in legend.items()]


def key_of_letters() -> KeyEntry:
    return KeyEntry.of(theme.letter_colour(0), "square", tr("Each colour is one letter"))


def key_of_cuts() -> KeyEntry:
    return KeyEntry.of(painting.CUT_COLOUR, "line", tr(layers.CUTS))


def key_of_outcomes(names: Mapping[str, str]) -> list[KeyEntry]:
    return [KeyEntry.of(*painting.OUTCOME_MARKS[kind], name) for kind, name in names.items()]


def _key_of_features(overlays: Overlays) -> list[KeyEntry]:
    features = overlays.features
    key = []
    for diagonal in features.diagonals:
        colour = ANGLE_COLOURS.get(diagonal.degrees, theme.LIGHT.muted)
        key.append(KeyEntry.of(colour, "square", tr("Histogram at {degrees}°", degrees=diagonal.degrees)))
    if features.minima:
        key.append(KeyEntry.of(MINIMUM_COLOUR, "circle", tr("Minimum under the threshold")))
        key.append(KeyEntry.of(MINIMUM_COLOUR, "ring", tr("Minimum over the threshold")))
    if features.paths is not None:
        key += [KeyEntry.of(colour, "line", tr(name)) for name, colour in PATH_KINDS.values()]
    return key


def _key_of_trace(overlays: Overlays) -> list[KeyEntry]:
    if overlays.trace is None:
        return []
    shown = [layer for layer in overlays.trace.layers if layer.name in overlays.shown]
    if overlays.candidate:
        shown += overlays.candidate.layers
    swatches = {layer.name: layer_swatch(layer) for layer in shown}
    key = [KeyEntry(swatch, tr(name)) for name, swatch in swatches.items()]
    if any(candidate.kept for candidate in overlays.candidates()):
        key.append(KeyEntry.of(KEPT_COLOUR, "circle", tr(layers.KEPT)))
    if not all(candidate.kept for candidate in overlays.candidates()):
        key.append(KeyEntry.of(REJECTED_COLOUR, "ring", tr(layers.REJECTED)))
    if overlays.candidate:
        key.append(KeyEntry.of(ACTIVE_COLOUR, "line", tr("The chosen candidate")))
    return key


def key_of(overlays: Overlays) -> list[KeyEntry]:
    """List the marks that some overlays draw."""
    key = []
    cuts = overlays.segmentation.cuts if overlays.segmentation and layers.CUTS in overlays.shown else ()
    if layers.LETTERS in overlays.shown:
        key.append(key_of_letters())
    if cuts:
        key.append(key_of_cuts())
    proposed = [] if overlays.confirmed else [cut for cut in cuts if cut.origin == "proposed"]
    if any(cut.confidence < painting.DOUBTFUL for cut in proposed):
        key.append(KeyEntry.of(painting.DOUBT_COLOUR, "line", tr("Doubtful cut")))
    if layers.SPANS in overlays.shown and any(cut.span for cut in cuts):
        key.append(KeyEntry.of(theme.LIGHT.border, "square", tr(layers.SPANS)))
    if layers.OUTCOMES in overlays.shown:
        kinds = {kind for kind, _ in overlays.marks}
        key += key_of_outcomes({kind: tr(name) for kind, name in OUTCOME_NAMES.items() if kind in kinds})
    return key + _key_of_features(overlays) + _key_of_trace(overlays)


def conditions_of(session: Session) -> list[str]:
    """Name the current word, and say how the method was run on it."""
    if session.dataset is None:
        return []
    said = [tr("Data set: {name}. Word: {word}.", name=session.dataset.root.name, word=session.name)]
    analysis = session.analysis
    if analysis and analysis.recipe:
        said.append(conditions.sentences([analysis.recipe.with_text(analysis.text_given)]))
    return said


def word_figure(session: Session, canvas: WordCanvas) -> Figure:
    """Make the figure of the main window's word, with the layers that are on show."""
    overlays = canvas.overlays
    said = conditions_of(session)
    if session.confirmed:
        said.append(tr("The letters and cuts are the confirmed ones."))
    elif session.document and session.document.has_own_cuts:
        said.append(tr("The letters and cuts are the stored ones, and are not confirmed."))
    if overlays.marks and layers.OUTCOMES in overlays.shown:
        tolerance = session.settings.tolerance
        said.append(facts.of_matching(DEFAULT_TOLERANCE if tolerance is None else tolerance))
    title = (session.document and session.document.text) or session.name
    return Figure(title, [WordPicture.of(canvas)], key_of(overlays), said)
