"""What a method saw and decided, as plain data that the window draws without knowing the method.

Coordinates are pixels of the upright original. Names, rules and the keys of `numbers` are fixed
English phrases with no figures formatted into them, so that they can be translated.
"""

from dataclasses import dataclass, field
from typing import Literal

import numpy as np

from arabseg_gui.core.cut import Point

Colour = tuple[int, int, int]


@dataclass(frozen=True)
class Stage:
    """A picture for the filmstrip: bool (True is ink), uint8 grey, or uint8 RGB."""

    name: str
    image: np.ndarray
    to_image: np.ndarray
    """The 2 x 3 affine map from this picture's (x, y) to the original's."""
    legend: dict[str, Colour] = field(default_factory=dict)


@dataclass(frozen=True)
class Profile:
    """A histogram. Bin i counts along the line through `positions[i]` that runs in `direction`."""

    name: str
    values: np.ndarray
    positions: np.ndarray
    """N x 2, on the baseline for vertical and diagonal scans, so that x lines up with the word."""
    direction: Point = (0.0, 1.0)
    threshold: float | None = None
    marked: tuple[int, ...] = ()
    """Bins of note: minima or white gaps."""
    stroke: float | None = None
    """The value that equals one stroke width. Where it is given, the scale is in stroke widths."""
    parameter: str = ""
    """The method's parameter that sets the threshold, on that scale. Dragging the line then changes it."""

    def is_low(self, index: int) -> bool:
        """Tell whether a bin is at or under the threshold. With no threshold, every bin is."""
        return self.threshold is None or bool(self.values[index] <= self.threshold)


@dataclass(frozen=True)
class Layer:
    """Shapes of one kind and colour. Each is N x 2: a set of points, a polyline or a polygon."""

    name: str
    kind: Literal["points", "paths", "regions"]
    shapes: tuple[np.ndarray, ...]
    colour: Colour


@dataclass(frozen=True)
class Candidate:
    """A place that the method weighed as a cut, and what decided it."""

    points: tuple[Point, ...]
    kept: bool
    rule: str
    numbers: dict[str, float | str] = field(default_factory=dict)
    layers: tuple[Layer, ...] = ()
    """Drawn only while this candidate is selected."""


@dataclass
class Trace:
    stages: list[Stage] = field(default_factory=list)
    profiles: list[Profile] = field(default_factory=list)
    layers: list[Layer] = field(default_factory=list)
    candidates: list[Candidate] = field(default_factory=list)
    line_profiles: list[Profile] = field(default_factory=list)
    """The profiles of a page's lines. They would overlap, so only one word's profiles are drawn."""
