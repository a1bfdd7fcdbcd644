"""An image of a word, a line or a page, with its preprocessing stages."""

import copy
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial

import cv2
import numpy as np

from arabseg_gui.core.segmentation import NOISE, PAPER, Segmentation
from arabseg_gui.core.trace import Stage
from arabseg_gui.imaging.features.frame import Frame
from arabseg_gui.imaging.ink import binarise
from arabseg_gui.imaging.ink.clutter import find_clutter
from arabseg_gui.imaging.ink.components import Pieces
from arabseg_gui.imaging.ink.cut_outs import with_paper_outside
from arabseg_gui.imaging.ink.measures import stroke_width
from arabseg_gui.imaging.ink.settings import Preprocessing
from arabseg_gui.imaging.page import binarise_page, line_finding
from arabseg_gui.imaging.page.line_finding import Outline
from arabseg_gui.imaging.page.line_stages import line_stages
from arabseg_gui.imaging.page.straightening import Straightening

__all__ = ["LineImage", "Outline", "Preprocessing", "Word", "WordImage"]

_GRID_ROWS = 300  # enough for any single line of writing that fills its image
_MAX_GRID_CELLS = 4_000_000
_MIN_STROKE_CELLS = 2.5
_LONG_LINE = 12  # letter heights; anything shorter shows no slope or bend that could be trusted
_LINE_ASPECT = 5  # an image of a line is more than this times as wide as it is high
_LINE_PIECES = 12
_LOWEST_LINE = 32  # cells
_FEWEST_LINE_STROKES = 40  # a long line has at least this many pen widths of inked columns

_Filter = Callable[[np.ndarray], np.ndarray]


def _holds_a_line(binary: np.ndarray) -> bool:
    """Say whether an image is too long, and has too many pieces of ink, for one word."""
    height, width = binary.shape
    if height < _LOWEST_LINE or width <= _LINE_ASPECT * height:
        return False
    label_count, _ = cv2.connectedComponents(binary.view(np.uint8))
    return bool(label_count > _LINE_PIECES)


@dataclass(frozen=True)
class LineImage:
    """One line of an image, as a method sees it."""

    image: "WordImage"
    straightening: Straightening | None = None
    """The way back to the whole image. None for a word, which is left as it is, and for an empty line."""
    outline: Outline | None = None
    """The outline that a file or a user gave for this line. None if the line was found automatically."""


class WordImage:
    """The ink of a word, a line or a page. Given `outlines`, it is a page with those lines.

    Masks are on the same grid as `Segmentation.owner`: one cell for `step` x `step` pixels.
    The stages are `grey`, `flat` (with even light), `binary` (all the ink) and `ink` (without clutter).
    """

    is_page = False
    _is_line = False
    warnings: tuple[str, ...] = ()
    """Why a page should not be taken for upright handwriting."""
    letter_height: float | None = None
    """The height in pixels of a typical sub-word, on a page and on each of its lines."""

    def __init__(
        self,
        pixels: np.ndarray,
        settings: Preprocessing | None = None,
        outlines: Sequence[Outline] | None = None,
    ) -> None:
        self.settings = settings or Preprocessing()
        height, width = pixels.shape[:2]
        self.size = (width, height)
        self._lines: tuple[LineImage, ...] | None = None
        grey = binarise.to_grey(pixels)
        if self.settings.remove_clutter:
            grey = with_paper_outside(grey)
        if outlines is not None:
            ink = line_finding.PageInk(grey, self.settings)
            lines = line_finding.given_lines(ink.pieces, outlines, ink.step)
            self._set_page(line_finding.Page(ink, lines), outlines)
            return
        # First treat the image as a word or a line. That result helps to decide whether it is a page.
        finest_step = math.ceil(math.sqrt(width * height / _MAX_GRID_CELLS))
        usual_step = math.ceil(min(width, height) / _GRID_ROWS)
        self._find_ink(grey, step=max(finest_step, usual_step))
        page = line_finding.find_page(
            grey, self.binary, self.ink, self.settings, partial(self._page_ink, grey)
        )
        if page:
            self._set_page(page, outlines=[None] * len(page.lines))
        elif self.step > finest_step and self.stroke_cells < _MIN_STROKE_CELLS:
            # Small writing on a large sheet needs a finer grid than the sheet's size suggests.
            finer_step = int(self.step * self.stroke_cells / (_MIN_STROKE_CELLS + 1))
            self._find_ink(grey, step=max(finest_step, finer_step))

    @classmethod
    def from_ink(
        cls,
        ink: np.ndarray,
        step: int = 1,
        settings: Preprocessing | None = None,
        letter_height: float | None = None,
    ) -> "WordImage":
        """Make a word or line from a mask of its ink, such as one cut out of a page. It is never a page."""
        image = cls.__new__(cls)  # skips __init__, which would look for the ink again
        image.settings = settings or Preprocessing()
        image.step = step
        image.letter_height = letter_height
        image.size = (ink.shape[1] * step, ink.shape[0] * step)
        image._lines = None
        image.binary = image.ink = np.ascontiguousarray(ink, bool)
        black_on_white = (~image.ink).view(np.uint8) * np.uint8(255)
        image.grey = image.flat = black_on_white
        image.stroke_cells = stroke_width(image.ink)
        return image

    @classmethod
    def from_lines(
        cls, lines: Sequence[np.ndarray], size: tuple[int, int], step: int, letter_height: float, turn: float
    ) -> "WordImage":
        """Make a page from the ink of its lines.

        Each array in `lines` lists one line's cells, as row * grid width + column. `size` (width, height) and
        `letter_height` are in pixels. `turn` is the lines' slope.
        """
        width, height = (math.ceil(side / step) for side in size)
        ink = np.zeros((height, width), bool)
        ink.ravel()[np.concatenate(lines)] = True
        image = cls.from_ink(ink, step, None, letter_height)
        image.is_page = True
        image.size = size
        line_images = []
        for cells in lines:
            rows, columns = np.divmod(cells, width)
            line_images.append(image._line_from_cells(rows, columns, letter_height / step, turn))
        image._lines = tuple(line_images)
        return image

    def part(self, wanted: np.ndarray) -> "WordImage":
        """Copy the image with only the writing inside the mask `wanted`. An emptied line keeps its place."""
        image = copy.copy(self)
        for name in ("uncut", "frame"):  # forget the cached values
            vars(image).pop(name, None)
        image.ink = self.ink & wanted
        image.binary = self.binary & (wanted | ~self.ink)  # the clutter stays everywhere
        image._lines = None
        if self.is_page:
            image._lines = tuple(self._part_of_line(line, wanted) for line in self.lines)
        return image

    def _part_of_line(self, line: LineImage, mask: np.ndarray) -> LineImage:
        """Keep only the cells of a line that are inside `mask`, and straighten them again."""
        straightening = line.straightening
        if straightening is None:
            return line
        is_kept = mask[straightening.rows, straightening.columns]
        if is_kept.all():
            return line
        return self._line_from_cells(
            straightening.rows[is_kept],
            straightening.columns[is_kept],
            straightening.letter_height,
            straightening.turn,
        )

    def _line_from_cells(
        self, rows: np.ndarray, columns: np.ndarray, letter_height: float, turn: float
    ) -> LineImage:
        if not len(rows):
            return self._line_image(None)
        return self._line_image(Straightening(rows, columns, letter_height, turn))

    def _find_ink(self, grey: np.ndarray, step: int) -> None:
        """Set the stages from `grey` to `ink` and the pen width, for a word or a line on a grid of `step`."""
        self.step = step
        self.grey = binarise.dark_on_light(binarise.shrink(grey, step))
        self._threshold(binarise.correct_light, binarise.local_ink)
        self._is_line = _holds_a_line(self.binary)
        if self._is_line:  # treat it as a page, since it may have ruled lines, stains and show-through
            self._threshold(binarise_page.even_light, binarise_page.find_ink)
        if not self.settings.remove_clutter:
            self.ink = self.binary
        elif self._is_line:
            self.ink = binarise_page.find_writing(self.binary, self.grey, self.flat)
        else:
            self.ink = self.binary & ~find_clutter(self.binary)
        self.stroke_cells = stroke_width(self.ink)

    def _page_ink(self, grey: np.ndarray) -> line_finding.PageInk:
        """Binarise the image as a page. For a long line, reuse the stages that `_find_ink` has made."""
        if self._is_line and self.step == 1 and not line_finding.is_grain(self.binary):
            return line_finding.PageInk.of_stages(self.grey, self.flat, self.binary, self.ink)
        return line_finding.PageInk(grey, self.settings)

    def _threshold(self, correct_light: _Filter, local_ink: _Filter) -> None:
        """Set `flat` and `binary`. Each of the two filters is used only if the settings ask for it."""
        self.flat = correct_light(self.grey) if self.settings.correct_light else self.grey
        self.binary = (
            local_ink(self.flat) if self.settings.threshold == "local" else binarise.otsu_ink(self.flat)
        )

    def _set_page(self, page: line_finding.Page, outlines: Sequence[Outline | None]) -> None:
        """Take over a page's stages and lines. Only the ink that belongs to a line counts as writing."""
        ink = page.ink
        self.is_page = True
        self.warnings = page.warnings
        self.step = ink.step
        self.grey = ink.grey
        self.flat = ink.flat
        self.binary = ink.binary
        self.letter_height = ink.pieces.letter_height * ink.step
        self.stroke_cells = ink.pieces.stroke
        self.ink = np.zeros(ink.binary.shape, bool)
        for line in page.lines:
            if line is not None:
                self.ink[line.rows, line.columns] = True
        self._lines = tuple(map(self._line_image, page.lines, outlines))

    def _line_image(self, line: Straightening | None, outline: Outline | None = None) -> LineImage:
        ink = line.ink if line else np.zeros((1, 1), bool)
        return LineImage(WordImage.from_ink(ink, self.step, self.settings, self.letter_height), line, outline)

    @property
    def lines(self) -> tuple[LineImage, ...]:
        """A page's lines in reading order. Any other image is one line, which is straightened if long."""
        if self._lines is None:
            self._lines = self._straightened_line()
        if self._lines or self.is_page:
            return self._lines
        # A word's only line is itself. That is not stored, as a reference cycle would keep its arrays alive.
        return (LineImage(self),)

    def _straightened_line(self) -> tuple[LineImage, ...]:
        """Return the writing as one straightened line, or nothing if it is short or straightening is off."""
        if not self.settings.straighten:
            return ()
        inked_columns = np.count_nonzero(self.ink.any(axis=0))
        if inked_columns < _FEWEST_LINE_STROKES * self.stroke_cells:
            return ()
        pieces = Pieces(self.ink)
        if np.ptp(pieces.columns) < _LONG_LINE * pieces.letter_height:
            return ()
        return (self._line_image(Straightening(pieces.rows, pieces.columns, pieces.letter_height)),)

    @property
    def stroke_width(self) -> float:
        """The pen's width in original pixels."""
        return round(float(self.stroke_cells * self.step), 2)

    @cached_property
    def uncut(self) -> Segmentation:
        """All the writing as one letter, and the clutter as noise. A blank image has no letters."""
        owner = np.full(self.ink.shape, PAPER, np.int16)
        owner[self.binary] = NOISE
        owner[self.ink] = 0
        blank = Segmentation(owner, self.step, self.size, self.stroke_width)
        return replace(blank, labels=(None,)) if self.ink.any() else blank

    @cached_property
    def frame(self) -> Frame:
        """The writing, straightened and brought to a standard size."""
        return Frame(self.ink, self.step, self.stroke_cells, self.settings.straighten)

    @property
    def to_image(self) -> np.ndarray:
        """The 2 x 3 affine map from the grid to the original."""
        return np.array([[self.step, 0.0, 0.0], [0.0, self.step, 0.0]])

    def stages(self) -> list[Stage]:
        """List the pictures of the preprocessing, for the trace."""
        local_ink = binarise_page.find_ink if self.is_page or self._is_line else binarise.local_ink
        on_grid = {
            "Grey": self.grey,
            "Light corrected": self.flat,
            "Otsu threshold": binarise.otsu_ink(self.flat),
            "Local threshold": local_ink(self.flat),
            "Clutter removed": self.ink,
        }
        stages = [Stage(name, image, self.to_image) for name, image in on_grid.items()]
        if straightened := [line.straightening for line in self.lines if line.straightening]:
            return stages + line_stages(straightened, self.ink.shape, self.step)
        return stages + (self.frame.stages() if self.ink.any() else [])


Word = WordImage
"""The name under which methods written for release 0.1 import it."""
