"""Shaping a word in a font with HarfBuzz, and reducing it to the centre lines of its strokes."""

from itertools import pairwise
from pathlib import Path

import cv2
import numpy as np
import uharfbuzz as hb

from arabseg_gui.core.alphabet import DOTS, LETTERS
from arabseg_gui.imaging.ink.morphology import thin
from arabseg_gui.training.synthesis import marks

_ALEF_PIXELS = 36
_ALEF_UNITS = 30
_NO_LIGATURES = {"liga": False, "dlig": False, "clig": False}
_CURVE_STEPS = np.linspace(0, 1, 6)[1:, None]  # a column of five shares of the way along a curve: 0.2 to 1
_FINER = 3  # outlines are filled on a grid that is this many times finer
_TALLEST_DOT = 0.6 * _ALEF_PIXELS


class _Flattener:
    """A fontTools-style pen that collects polygons."""

    def __init__(self) -> None:
        self.outlines: list[list[np.ndarray]] = []

    def moveTo(self, point: tuple[float, float]) -> None:
        self.outlines.append([np.array(point, float)])

    def curveTo(self, *points: tuple[float, float]) -> None:
        """Add five points along a Bézier curve that starts at the outline's last point."""
        outline = self.outlines[-1]
        controls = [outline[-1], *np.array(points, float)]
        # De Casteljau's method: blend each two neighbours, until one is left. All five steps are computed
        # at once, so after the first round each entry has shape (5, 2).
        while len(controls) > 1:
            controls = [start + _CURVE_STEPS * (end - start) for start, end in pairwise(controls)]
        outline.extend(controls[0])

    qCurveTo = curveTo

    def lineTo(self, point: tuple[float, float]) -> None:
        self.outlines[-1].append(np.array(point, float))

    def closePath(self) -> None:
        pass


def _covered_pixels(outlines: list[np.ndarray]) -> np.ndarray:
    """List the x and y of the pixels inside a glyph's outlines.

    Outlines may overlap or make holes, so this uses the fonts' non-zero rule. Each outline adds 1 or -1 to
    the pixels inside it, by its direction. A pixel is covered if its sum is not zero.
    The outlines are filled on a finer grid, which is then read at the middle of each pixel.
    """
    if not outlines:
        return np.zeros((0, 2), int)
    points = np.concatenate(outlines)
    # The corners of a box around the outlines, with a small margin.
    low = np.floor(points.min(axis=0)).astype(int) - 1
    high = np.ceil(points.max(axis=0)).astype(int) + 2
    width, height = _FINER * (high - low)
    middle = _FINER // 2  # of a pixel, on the finer grid
    winding = np.zeros((height, width), np.int8)
    for outline in outlines:
        polygon = np.rint((outline - low) * _FINER + middle).astype(np.int32)
        inside = np.zeros(winding.shape, np.uint8)
        cv2.fillPoly(inside, [polygon], 1)
        area = cv2.contourArea(outline.astype(np.float32), oriented=True)
        direction = 1 if area > 0 else -1
        winding += inside.view(np.int8) * direction
    at_pixel_middles = winding[middle::_FINER, middle::_FINER]
    rows, columns = np.nonzero(at_pixel_middles)
    return np.asarray(np.column_stack([columns, rows]) + low)


def _skeleton_points(ink: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """List points along the middle of the strokes, and the pixel that each is in. Both hold x and y.

    There is also a point half-way between neighbouring pixels, which keeps a stretched stroke whole.
    `ink` is a mask with a margin of paper.
    """
    skeleton = thin(ink)
    rows, columns = np.nonzero(skeleton)
    centres = np.column_stack([columns, rows])
    pixels = [centres]
    points = [centres.astype(float)]
    for dx, dy in ((1, 0), (0, 1), (1, 1), (1, -1)):  # four directions find each pair of neighbours once
        has_neighbour = skeleton[rows + dy, columns + dx]
        with_neighbour = centres[has_neighbour]
        pixels.append(with_neighbour)
        points.append(with_neighbour + np.array([dx, dy]) / 2)
    return np.concatenate(points), np.concatenate(pixels)


def _with_written_dots(
    letter: str, points: np.ndarray, is_dot: np.ndarray, style: marks.DotStyle, rng: np.random.Generator
) -> np.ndarray:
    """Replace the points of a letter's printed dots with handwritten dots at about the same place."""
    dots = marks.dots(abs(DOTS[letter]), style, rng)
    up_or_down = np.sign(DOTS[letter])  # -1 for dots below the letter
    outwards = up_or_down * rng.uniform(0, 3)
    shift = rng.normal(loc=(0, outwards), scale=(1.8, 0.7))  # along x and y
    centre = points[is_dot].mean(axis=0) + shift
    moved_dots = dots - dots.mean(axis=0) + centre
    return np.concatenate([points[~is_dot], moved_dots])


def _piece_sizes(ink: np.ndarray, pixels: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Give, for each pixel (x, y), the area and the height of the connected piece of ink that holds it."""
    _, pieces, stats, _ = cv2.connectedComponentsWithStats(ink.view(np.uint8), connectivity=8)
    x, y = pixels.T
    piece_of_pixel = pieces[y, x]
    return stats[piece_of_pixel, cv2.CC_STAT_AREA], stats[piece_of_pixel, cv2.CC_STAT_HEIGHT]


class Typeface:
    """A font that writes words as centre lines. It is `complete` if it has every Arabic letter."""

    def __init__(self, path: Path) -> None:
        self.name = path.stem
        self._font = hb.Font(hb.Face(hb.Blob(path.read_bytes())))
        self._glyphs: dict[int, np.ndarray] = {}
        self.complete = all(self._font.get_nominal_glyph(ord(letter[-1])) for letter in LETTERS)
        alef_glyph = self._font.get_nominal_glyph(ord("ا")) or 0  # glyph 0 stands for a missing character
        alef_box = self._font.get_glyph_extents(alef_glyph)
        alef_height = abs(alef_box.height) if alef_box else 0
        font_size = self._font.face.upem  # in the font's own units
        least_height = 0.3 * font_size  # in case the font has no proper alef
        self._scale = _ALEF_PIXELS / max(alef_height, least_height)  # pixels per font unit

    def _pixels(self, glyph: int) -> np.ndarray:
        """List the x and y (upwards) of the pixels that a glyph covers."""
        if glyph not in self._glyphs:
            pen = _Flattener()
            self._font.draw_glyph_with_pen(glyph, pen)
            outlines = [np.array(outline) * self._scale for outline in pen.outlines if len(outline) > 2]
            self._glyphs[glyph] = _covered_pixels(outlines)
        return self._glyphs[glyph]

    def _shaped(self, letters: list[str]) -> list[tuple[int, np.ndarray]]:
        """Let HarfBuzz choose and place a word's glyphs.

        Return, for each glyph, the index of its letter and the x and y of its pixels.
        """
        buffer = hb.Buffer()
        buffer.add_codepoints([ord(character) for character in "".join(letters)])
        buffer.guess_segment_properties()
        hb.shape(self._font, buffer, _NO_LIGATURES)
        # A lam-alef is one letter of two characters.
        letter_of_character = [index for index, letter in enumerate(letters) for _ in letter]
        glyphs = []
        x = 0
        for info, position in zip(buffer.glyph_infos, buffer.glyph_positions, strict=True):
            corner = np.array([x + position.x_offset, position.y_offset])
            offset = np.rint(corner * self._scale).astype(int)
            # After shaping, `cluster` is the index of the glyph's character, and `codepoint` is the glyph.
            letter_index = letter_of_character[info.cluster]
            pixels = self._pixels(info.codepoint) + offset
            glyphs.append((letter_index, pixels))
            x += position.x_advance
        return glyphs

    def _owners(self, letters: list[str]) -> tuple[np.ndarray, np.ndarray] | None:
        """Print a word as a grid of letter indices, with -1 for paper.

        Also return the x and y that the grid's first pixel has in the word. Return None if a letter gets
        no pixels.
        """
        glyphs = self._shaped(letters)
        drawn_letters = {index for index, pixels in glyphs if len(pixels)}
        if len(drawn_letters) < len(letters):
            return None  # a ligature drew two letters as one glyph
        all_pixels = np.concatenate([pixels for _, pixels in glyphs])
        margin = 2
        corner = all_pixels.min(axis=0) - margin
        width, height = all_pixels.max(axis=0) - corner + 1 + margin
        owner = np.full((height, width), -1, np.int16)
        for index, pixels in glyphs:
            x, y = (pixels - corner).T
            owner[y, x] = index
        return owner, corner

    def write(
        self, letters: list[str], style: marks.DotStyle, rng: np.random.Generator
    ) -> list[np.ndarray] | None:
        """Print a word, thin it to centre lines, and replace its dots with handwritten ones.

        Return each letter's points in the units of `pen`, or None if the font cannot keep the letters apart.
        """
        grid_and_corner = self._owners(letters)
        if grid_and_corner is None:
            return None
        owner, corner = grid_and_corner
        ink = owner >= 0
        points, pixels = _skeleton_points(ink)
        scale = _ALEF_UNITS / _ALEF_PIXELS
        points = (points + corner) * (-scale, scale)  # the pen's x runs leftwards
        points[:, 0] -= points[:, 0].min()

        # These arrays have an entry for each point.
        areas, heights = _piece_sizes(ink, pixels)
        x, y = pixels.T
        letter_of_point = owner[y, x]
        letter_points = []
        for index, letter in enumerate(letters):
            is_own = letter_of_point == index
            if not is_own.any():
                return None
            # A point belongs to a dot if its piece of ink is short, and is not its letter's largest.
            is_smaller = areas[is_own] < areas[is_own].max()
            is_dot = is_smaller & (heights[is_own] < _TALLEST_DOT)
            if letter in DOTS and is_dot.any():
                letter_points.append(_with_written_dots(letter, points[is_own], is_dot, style, rng))
            else:
                letter_points.append(points[is_own])
        return letter_points
