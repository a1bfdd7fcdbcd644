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
_CURVE = np.linspace(0, 1, 6)[1:, None]


class _Flattener:
    """A fontTools-style pen that collects polygons."""

    def __init__(self) -> None:
        self.outlines: list[list[np.ndarray]] = []

    def moveTo(self, point: tuple[float, float]) -> None:
        self.outlines.append([np.array(point, float)])

    def curveTo(self, *points: tuple[float, float]) -> None:
        controls = [self.outlines[-1][-1], *np.array(points, float)]
        while len(controls) > 1:  # de Casteljau
            controls = [a + _CURVE * (b - a) for a, b in pairwise(controls)]
        self.outlines[-1].extend(controls[0])

    qCurveTo = curveTo

    def lineTo(self, point: tuple[float, float]) -> None:
        self.outlines[-1].append(np.array(point, float))

    def closePath(self) -> None:
        pass


class Typeface:
    def __init__(self, path: Path) -> None:
        self.name = path.stem
        self._font = hb.Font(hb.Face(hb.Blob(path.read_bytes())))
        self._glyphs: dict[int, np.ndarray] = {}
        self.complete = all(self._font.get_nominal_glyph(ord(letter[-1])) for letter in LETTERS)
        alef = self._font.get_glyph_extents(self._font.get_nominal_glyph(ord("ا")) or 0)
        self._scale = _ALEF_PIXELS / max(abs(alef.height) if alef else 0, 0.3 * self._font.face.upem)

    def _pixels(self, glyph: int) -> np.ndarray:
        """List the x and y (upwards) of the pixels that a glyph covers."""
        if glyph not in self._glyphs:
            pen = _Flattener()
            self._font.draw_glyph_with_pen(glyph, pen)
            outlines = [np.array(outline) * self._scale for outline in pen.outlines if len(outline) > 2]
            covered = np.zeros((0, 2), int)
            if outlines:
                every = np.concatenate(outlines)
                low = np.floor(every.min(axis=0)).astype(int) - 1
                winding = np.zeros(3 * (np.ceil(every.max(axis=0)).astype(int) - low + 2)[::-1], np.int8)
                for outline in outlines:  # the non-zero rule, since outlines may overlap
                    inside = np.zeros(winding.shape, np.uint8)
                    cv2.fillPoly(inside, [np.rint((outline - low) * 3 + 1).astype(np.int32)], 1)
                    area = cv2.contourArea(outline.astype(np.float32), oriented=True)
                    winding += inside.view(np.int8) * (1 if area > 0 else -1)
                covered = np.argwhere(winding[1::3, 1::3])[:, ::-1] + low
            self._glyphs[glyph] = covered
        return self._glyphs[glyph]

    def _owners(self, letters: list[str]) -> tuple[np.ndarray, np.ndarray] | None:
        buffer = hb.Buffer()
        buffer.add_codepoints([ord(character) for character in "".join(letters)])
        buffer.guess_segment_properties()
        hb.shape(self._font, buffer, _NO_LIGATURES)
        letter_of = [index for index, letter in enumerate(letters) for _ in letter]
        placed = []
        x = 0
        for info, at in zip(buffer.glyph_infos, buffer.glyph_positions, strict=True):
            offset = np.rint(np.array([x + at.x_offset, at.y_offset]) * self._scale).astype(int)
            placed.append((letter_of[info.cluster], self._pixels(info.codepoint) + offset))
            x += at.x_advance
        if len({index for index, pixels in placed if len(pixels)}) < len(letters):
            return None  # a ligature drew two letters as one glyph
        every = np.concatenate([pixels for _, pixels in placed])
        low = every.min(axis=0) - 2
        owner = np.full((every.max(axis=0) - low + 3)[::-1], -1, np.int16)
        for index, pixels in placed:
            owner[pixels[:, 1] - low[1], pixels[:, 0] - low[0]] = index
        return owner, low

    def write(
        self, letters: list[str], style: marks.DotStyle, rng: np.random.Generator
    ) -> list[np.ndarray] | None:
        """Write each letter's points in the pen's units, or None if the font cannot keep letters apart."""
        shaped = self._owners(letters)
        if shaped is None:
            return None
        owner, low = shaped
        skeleton = thin(owner >= 0)
        _, pieces, stats, _ = cv2.connectedComponentsWithStats((owner >= 0).view(np.uint8), connectivity=8)
        rows, columns = np.nonzero(skeleton)
        cells = [np.stack([columns, rows], axis=1)]
        dense = [np.stack([columns, rows], axis=1).astype(float)]
        for dx, dy in ((1, 0), (0, 1), (1, 1), (1, -1)):  # midpoints keep a stretched stroke whole
            cells.append(cells[0][skeleton[rows + dy, columns + dx]])
            dense.append(cells[-1] + (dx / 2, dy / 2))
        x, y = np.concatenate(cells).T
        points = (np.concatenate(dense) + low) * (-_ALEF_UNITS / _ALEF_PIXELS, _ALEF_UNITS / _ALEF_PIXELS)
        points[:, 0] -= points[:, 0].min()
        whose = owner[y, x]
        piece = pieces[y, x]
        written = []
        for index, letter in enumerate(letters):
            own, own_piece = points[whose == index], piece[whose == index]
            if not len(own):
                return None
            areas = stats[own_piece, cv2.CC_STAT_AREA]
            dot = (areas < areas.max()) & (stats[own_piece, cv2.CC_STAT_HEIGHT] < 0.6 * _ALEF_PIXELS)
            if letter in DOTS and dot.any():
                fresh = marks.dots(abs(DOTS[letter]), style, rng)
                away = np.sign(DOTS[letter]) * rng.uniform(0, 3)
                centre = own[dot].mean(axis=0) + rng.normal((0, away), (1.8, 0.7))
                own = np.concatenate([own[~dot], fresh - fresh.mean(axis=0) + centre])
            written.append(own)
        return written
