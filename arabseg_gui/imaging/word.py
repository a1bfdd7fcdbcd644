"""A word image with its preprocessing stages, each computed when first asked for."""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Literal

import numpy as np

from arabseg_gui.core.params import param
from arabseg_gui.core.segmentation import NOISE, PAPER, Segmentation
from arabseg_gui.core.trace import Stage
from arabseg_gui.imaging import binarise
from arabseg_gui.imaging.clutter import find_clutter
from arabseg_gui.imaging.frame import Frame
from arabseg_gui.imaging.measures import stroke_width

_GRID_ROWS = 300  # enough for any single line of writing that fills its image
_MAX_GRID_CELLS = 4_000_000
_MIN_STROKE_CELLS = 2.5


@dataclass(frozen=True)
class Preprocessing:
    threshold: Literal["local", "otsu"] = param("local", "Threshold", "How ink is told from paper.")
    correct_light: bool = param(True, "Correct the light", "Even out shadows before thresholding.")
    remove_clutter: bool = param(True, "Remove clutter", "Treat specks, ruled lines and page edges as noise.")
    straighten: bool = param(True, "Straighten", "Undo skew and slant before the published methods look.")


class WordImage:
    """Masks are on the same grid as `Segmentation.owner`: one cell for `step` x `step` pixels."""

    def __init__(self, pixels: np.ndarray, settings: Preprocessing | None = None) -> None:
        self.settings = settings or Preprocessing()
        height, width = pixels.shape[:2]
        self.size = (width, height)
        grey = binarise.to_grey(pixels)
        finest = math.ceil(math.sqrt(width * height / _MAX_GRID_CELLS))
        self._find_ink(grey, max(finest, math.ceil(min(width, height) / _GRID_ROWS)))
        # Small writing on a large page needs a finer grid than the page's size suggests.
        if self.step > finest and self.stroke_cells < _MIN_STROKE_CELLS:
            self._find_ink(grey, max(finest, int(self.step * self.stroke_cells / (_MIN_STROKE_CELLS + 1))))

    def _find_ink(self, grey: np.ndarray, step: int) -> None:
        self.step = step
        self.grey = binarise.dark_on_light(binarise.shrink(grey, step))
        self.flat = binarise.correct_light(self.grey) if self.settings.correct_light else self.grey
        threshold = binarise.local_ink if self.settings.threshold == "local" else binarise.otsu_ink
        self.binary = threshold(self.flat)
        self.ink = self.binary & ~find_clutter(self.binary) if self.settings.remove_clutter else self.binary
        self.stroke_cells = stroke_width(self.ink)

    @property
    def stroke_width(self) -> float:
        """In original pixels."""
        return round(float(self.stroke_cells * self.step), 2)

    @cached_property
    def uncut(self) -> Segmentation:
        """All the writing as one letter, and the clutter as noise. A blank image has no letters."""
        owner = np.full(self.ink.shape, PAPER, np.int16)
        owner[self.binary] = NOISE
        owner[self.ink] = 0
        word = Segmentation(owner, self.step, self.size, self.stroke_width)
        return replace(word, labels=(None,)) if self.ink.any() else word

    @cached_property
    def frame(self) -> Frame:
        """The writing, straightened and brought to a standard size."""
        return Frame(self.ink, self.step, self.stroke_cells, self.settings.straighten)

    @property
    def to_image(self) -> np.ndarray:
        """The 2 x 3 affine map from the grid to the original."""
        return np.array([[self.step, 0.0, 0.0], [0.0, self.step, 0.0]])

    def stages(self) -> list[Stage]:
        on_grid = {
            "Grey": self.grey,
            "Light corrected": self.flat,
            "Otsu threshold": binarise.otsu_ink(self.flat),
            "Local threshold": binarise.local_ink(self.flat),
            "Clutter removed": self.ink,
        }
        stages = [Stage(name, image, self.to_image) for name, image in on_grid.items()]
        return stages + (self.frame.stages() if self.ink.any() else [])


Word = WordImage
"""The name under which methods written for release 0.1 import it."""
