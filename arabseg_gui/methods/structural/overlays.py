"""The structural method's pictures: the guiding pixels, the points and their paths."""

from collections.abc import Iterable

import numpy as np

from arabseg_gui.core.picture import PATH_COLOURS
from arabseg_gui.core.trace import Layer, Stage
from arabseg_gui.imaging.features import guiding_pixels
from arabseg_gui.imaging.features.frame import Frame
from arabseg_gui.imaging.features.subwords import SubWord
from arabseg_gui.methods.common import drawing
from arabseg_gui.methods.structural.points import Point

_GUIDES = {
    "Pt: top-bound": (guiding_pixels.TOP, drawing.pale(drawing.SKY)),
    "Pb: bottom-bound": (guiding_pixels.BOTTOM, drawing.pale(drawing.ORANGE)),
    "Pr: right-bound": (guiding_pixels.RIGHT, drawing.PURPLE),
    "Pl: left-bound": (guiding_pixels.LEFT, drawing.YELLOW),
    "Enclosed": (guiding_pixels.ENCLOSED, drawing.pale(drawing.GREEN)),
    "Skeleton": (guiding_pixels.INK, drawing.BLACK),
}
_PATHS = {
    "top": ("Top-bound paths", PATH_COLOURS["top"]),
    "bottom": ("Bottom-bound paths", PATH_COLOURS["bottom"]),
    "loop": ("Closed-loop paths", PATH_COLOURS["loop"]),
}
_POINTS = {
    "end": ("End points", drawing.SKY),
    "branch": ("Branch points", drawing.ORANGE),
    "cross": ("Cross points", drawing.PURPLE),
    "corner": ("Corner points", drawing.YELLOW),
}


def guide_stage(frame: Frame, guides: np.ndarray) -> Stage:
    """Make a picture of the frame's `guiding_map`, with a colour for each kind of pixel."""
    parts = {name: (guides == value, colour) for name, (value, colour) in _GUIDES.items()}
    return frame.stage("Guiding pixels", parts)


def path_layers(frame: Frame, points: Iterable[Point]) -> tuple[Layer, ...]:
    """Make a layer for each kind of guiding path that starts at the points."""
    paths = [path for point in points for path in point.paths]
    layers: tuple[Layer, ...] = ()
    for kind, (name, colour) in _PATHS.items():
        through_pixel_centres = [np.add(path.points, 0.5) for path in paths if path.kind == kind]
        layers += drawing.layers(frame, name, "paths", through_pixel_centres, colour)
    return layers


def point_layers(frame: Frame, points: list[tuple[SubWord, Point]]) -> tuple[Layer, ...]:
    """Make a layer for each kind of point. Each point comes with its sub-word, as it is relative to that."""
    layers: tuple[Layer, ...] = ()
    for kind, (name, colour) in _POINTS.items():
        positions = [
            (part.x + point.x + 0.5, part.y + point.y + 0.5) for part, point in points if point.kind == kind
        ]
        layers += drawing.layers(frame, name, "points", [positions], colour)
    return layers
