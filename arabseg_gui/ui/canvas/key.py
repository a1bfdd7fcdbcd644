"""The key (legend) of a word's picture: the name of each symbol, or "mark", that is drawn on it."""

from typing import NamedTuple

from PySide6.QtCore import QPointF, QRectF, Qt
from PySide6.QtGui import QColor, QImage, QPainter

from arabseg_gui.core.trace import Layer, Profile, Trace
from arabseg_gui.methods.registry import short_name
from arabseg_gui.ui.canvas import overlays as drawn
from arabseg_gui.ui.canvas.feature_drawing import (
    ANGLE_COLOURS,
    MINIMUM_COLOUR,
    PATH_KINDS,
    FeatureDrawing,
    draw_minimum,
)
from arabseg_gui.ui.canvas.overlays import Overlays
from arabseg_gui.ui.canvas.word_scene import WordScene
from arabseg_gui.ui.state.analysis import Analysis
from arabseg_gui.ui.state.layers import CUTS, DIAGONALS, LETTERS, MINIMA, OUTCOMES, PATHS, SPANS
from arabseg_gui.ui.toolkit import painting, theme
from arabseg_gui.ui.toolkit.i18n import tr, tr_noop

OUTCOME_NAMES = {
    "correct": tr_noop("Correct"),
    "misplaced": tr_noop("Misplaced"),
    "missed": tr_noop("Missed"),
    "extra": tr_noop("Extra"),
    "stray": tr_noop("Stray dot"),
}
VERTICAL_HISTOGRAM = "Vertical histogram"
DIAGONAL_HISTOGRAMS = frozenset(f"{degrees}° histogram" for degrees in ANGLE_COLOURS)
_SHAPES = {"points": "circle", "paths": "line", "regions": "square"}


class NamedMark(NamedTuple):
    """A mark and its translated name."""

    text: str
    colour: str
    shape: str
    """A shape of `painting.mark_image`, or "spike", "hollow spike", "frame" or "palette"."""


def swatch(colour: str, shape: str) -> QImage:
    """Draw a mark as a picture of 16 x 16 screen pixels."""
    if shape not in ("spike", "hollow spike", "frame", "palette"):
        return painting.mark_image(colour, shape)
    image = QImage(48, 48, QImage.Format.Format_ARGB32_Premultiplied)
    image.setDevicePixelRatio(3)
    image.fill(0)
    with QPainter(image) as painter:
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        if shape == "frame":
            painter.setPen(painting.pen(colour, 1.4, Qt.PenStyle.DotLine))
            painter.drawRoundedRect(QRectF(2, 2, 12, 12), 3, 3)
        elif shape == "palette":
            for index in range(3):
                painter.fillRect(QRectF(2 + 4 * index, 3, 4, 10), theme.letter_colour(index))
        else:
            draw_minimum(painter, QPointF(8, 3), low=shape == "spike")
    return image


def layer_entry(layer: Layer) -> NamedMark:
    return NamedMark(tr(layer.name), QColor(*layer.colour).name(), _SHAPES[layer.kind])


def ink_marks(scene: WordScene) -> list[NamedMark]:
    """List the key's entries for ink that is not a letter: the stage's colours, or noise and other words."""
    if scene.stage is not None:
        legend = scene.stage.legend.items()
        return [NamedMark(tr(name), QColor(*colour).name(), "square") for name, colour in legend]
    entries = []
    context = scene.overlays.context
    if LETTERS in scene.overlays.shown and (scene.has_noise or context):
        entries.append(NamedMark(tr("Noise"), theme.NOISE_COLOUR, "square"))
    if context:
        entries.append(NamedMark(tr("Other words"), "#c7c7c7", "square"))
    return entries


def _cut_entries(overlays: Overlays) -> list[NamedMark]:
    cuts = overlays.segmentation.cuts if overlays.segmentation else ()
    entries = []
    if CUTS in overlays.shown:
        entries.append(NamedMark(tr("Cut"), painting.CUT_COLOUR, "line"))
        if any(overlays.is_doubtful(cut) for cut in cuts):
            entries.append(NamedMark(tr("Doubtful cut"), painting.DOUBT_COLOUR, "line"))
    if overlays.doubted_letter is not None:
        entries.append(NamedMark(tr("Doubtful letter"), painting.DOUBT_COLOUR, "frame"))
    if SPANS in overlays.shown and (overlays.stretches or any(cut.span for cut in cuts)):
        entries.append(NamedMark(tr("A cut here is correct"), drawn.STRETCH_COLOUR, "square"))
    outcomes = {outcome for outcome, _ in overlays.marks}
    for outcome, name in OUTCOME_NAMES.items():
        if OUTCOMES in overlays.shown and outcome in outcomes:
            entries.append(NamedMark(tr(name), *painting.OUTCOME_MARKS[outcome]))
    return entries


def _feature_entries(features: FeatureDrawing) -> list[NamedMark]:
    entries = []
    if any(minimum.low for minimum in features.minima):
        entries.append(NamedMark(tr("Local minimum"), MINIMUM_COLOUR, "spike"))
    if any(not minimum.low for minimum in features.minima):
        entries.append(NamedMark(tr("Minimum above the threshold"), MINIMUM_COLOUR, "hollow spike"))
    for diagonal in features.diagonals:
        text = tr("{degrees}° histogram and gaps", degrees=diagonal.degrees)
        entries.append(NamedMark(text, diagonal.colour, "square"))
    if features.paths is not None:
        entries += [NamedMark(tr(name), colour, "line") for name, colour in PATH_KINDS.values()]
    return entries


def _trace_entries(overlays: Overlays) -> list[NamedMark]:
    entries = []
    candidates = overlays.candidates()
    if any(candidate.kept for candidate in candidates):
        entries.append(NamedMark(tr("Kept candidate"), drawn.KEPT_COLOUR, "circle"))
    if any(not candidate.kept for candidate in candidates):
        entries.append(NamedMark(tr("Rejected candidate"), drawn.REJECTED_COLOUR, "ring"))
    entries += [layer_entry(layer) for layer in overlays.layers() if layer.shapes]
    return entries


def marks_of(overlays: Overlays) -> list[NamedMark]:
    """List the marks that some overlays draw, without the selection's marks."""
    if overlays.segmentation is None:
        return []
    entries = _cut_entries(overlays) + _feature_entries(overlays.features) + _trace_entries(overlays)
    return list(dict.fromkeys(entries))


def handles_of(overlays: Overlays) -> list[NamedMark]:
    """List the handles of the selected cut."""
    if overlays.cut is None or CUTS not in overlays.shown:
        return []
    return [
        NamedMark(tr("Drag to tilt"), drawn.ACTIVE_COLOUR, "ring"),
        NamedMark(tr("Drag to widen"), drawn.ACTIVE_COLOUR, "diamond"),
    ]


def _unused_overlays(features: FeatureDrawing, plotted: Profile | None, trace: Trace) -> list[str]:
    """List the names of the shown overlays that the method does not use to choose its cuts.

    A method's trace holds the profiles and layers that it used. `plotted` is the histogram under the word.
    """
    used_profiles = {profile.name for profile in trace.profiles}
    used_layers = {layer.name for candidate in trace.candidates for layer in candidate.layers}
    used_layers |= {layer.name for layer in trace.layers}
    # A method that cuts at white gaps uses the histogram at each gap's angle, but its trace has no profile
    # for that. Only the candidates' numbers show the angle. The vertical histogram's angle is 90.
    gap_angles = {each.numbers.get("Angle") for each in trace.candidates if "Gap width" in each.numbers}
    by_vertical_gaps = plotted is not None and plotted.name == VERTICAL_HISTOGRAM and 90 in gap_angles
    unused = []
    if plotted is not None and plotted.name not in used_profiles and not by_vertical_gaps:
        unused.append(tr(plotted.name))
    if features.minima and VERTICAL_HISTOGRAM not in used_profiles:
        unused.append(tr(MINIMA))
    by_diagonal_gaps = any(angle != 90 for angle in gap_angles)
    if features.diagonals and used_profiles.isdisjoint(DIAGONAL_HISTOGRAMS) and not by_diagonal_gaps:
        unused.append(tr(DIAGONALS))
    if features.paths is not None and not any(name in used_layers for name, _ in PATH_KINDS.values()):
        unused.append(tr(PATHS))
    return unused


def unused_note(analysis: Analysis | None, features: FeatureDrawing, plotted: Profile | None) -> str:
    """Write the note that lists the shown overlays which the method does not use. It may be empty."""
    if analysis is None or analysis.recipe is None or analysis.preview or not analysis.is_traced:
        return ""
    unused = _unused_overlays(features, plotted, analysis.trace)
    if not unused:
        return ""
    method = short_name(analysis.recipe.method)
    return tr("Here {method} does not decide by: {overlays}", method=method, overlays=" · ".join(unused))
