"""From a page's grey levels to its writing: without stains, ruled lines (rules), or the desk around it.

Darkness is the number of grey levels by which a pixel is darker than the paper. Grain is the darkness that
the paper's own noise reaches. Show-through is ink on the back of the sheet. `flat` is the evenly lit page.
"""

import cv2
import numpy as np

from arabseg_gui.imaging.ink import binarise
from arabseg_gui.imaging.ink.components import Pieces
from arabseg_gui.imaging.ink.leaders import dotted_lines
from arabseg_gui.imaging.ink.measures import hull_of
from arabseg_gui.imaging.page import ruled_lines

_MIN_DARKNESS = 22  # of 255; anything fainter is the paper's grain
_NOISY = 28  # of 255; a page whose grain is darker than this is smoothed
_EDGE = 0.47  # a stroke's edge lies where the darkness falls to this share of the stroke's own
_FAINTEST = 0.33  # of the usual ink's darkness
_DESK_LEVEL = 0.3  # of the sheet's brightness; anything darker lies outside it
_SHARP_EDGE = 0.09  # of the paper's brightness; a larger step between two cells is the sheet's edge
_SMALLEST_SHEET = 0.06  # of the image
_FEWEST_CRESTS = 8  # a crest is a darkest point of a stroke; a page with fewer is blank
_PEN_REACH = cv2.getStructuringElement(cv2.MORPH_ELLIPSE, (11, 11))
_RING = np.ones((3, 3), np.uint8)


def _step_for(grey: np.ndarray, wanted_step: int, fewest_cells: int) -> int:
    """Limit the step by which a page is shrunk, so that its shorter side keeps `fewest_cells`."""
    return max(1, min(wanted_step, min(grey.shape) // fewest_cells))


def dark_on_light(grey: np.ndarray) -> np.ndarray:
    """Invert the image if its strokes are lighter than their ground, as chalk on a board is.

    Only fine detail is tested, because a sheet on a dark desk is light on dark too.
    """
    step = _step_for(grey, wanted_step=max(grey.shape) // 500, fewest_cells=32)
    small = binarise.shrink(grey, step)
    background = cv2.medianBlur(small, 15)
    detail = small.astype(np.float32) - background
    detail = detail.clip(-80, 80)  # so that a few extreme pixels do not decide
    return 255 - grey if binarise.strokes_are_light(detail) else grey


def _paper(grey: np.ndarray) -> tuple[np.ndarray, int]:
    """Shrink the page and remove its strokes. Return that image, and the step by which it was shrunk."""
    step = _step_for(grey, wanted_step=round(max(grey.shape) / 600), fewest_cells=16)
    small = binarise.shrink(grey, step)
    return cv2.morphologyEx(small, cv2.MORPH_CLOSE, _PEN_REACH), step


def even_light(grey: np.ndarray) -> np.ndarray:
    """Even out the light, by dividing each pixel by the brightness of the paper around it.

    That brightness is measured so near to each stroke that stains count as paper.
    """
    flat = _divided_by_paper(grey)
    _, grain = _darkness(flat)
    if grain <= _NOISY:
        return flat
    # Smooth a noisy photo first, or its strokes would be rough and its ruled lines broken.
    return _divided_by_paper(cv2.GaussianBlur(grey, (0, 0), 1.0))


def _divided_by_paper(grey: np.ndarray) -> np.ndarray:
    """Divide each pixel by the brightness of the paper around it, so that paper becomes 255."""
    height, width = grey.shape
    paper, step = _paper(grey)
    # What is far darker than the sheet is a desk or a scanner's lid, and its grain is not ink.
    sheet_level = np.percentile(paper[::4, ::4], 80)  # the bright part of the image, from a sample
    is_desk = paper < _DESK_LEVEL * sheet_level
    outside = cv2.dilate(is_desk.view(np.uint8), _PEN_REACH).view(bool)
    paper[outside] = 1  # the division then makes it white
    paper = cv2.resize(paper, None, fx=step, fy=step, interpolation=cv2.INTER_LINEAR)
    return binarise.divide_by_paper(grey, paper[:height, :width])


def _darkness(flat: np.ndarray) -> tuple[np.ndarray, float]:
    """Measure how much darker than the paper each pixel is, and how dark the paper's grain is."""
    sample = flat[::5, ::5]  # every fifth row and column is enough
    # Most of a page is paper, so both percentiles are. Their difference shows how noisy the paper is.
    darker_paper, paper = np.percentile(sample, (30, 55))
    darkness = cv2.subtract(np.full_like(flat, int(paper)), flat)  # 0 where a pixel is lighter
    grain = float(5 * (paper - darker_paper))  # hardly any pixel of paper is darker than this
    return darkness, grain


def _ink_level(darkness: np.ndarray, darkest_nearby: np.ndarray, grain: float) -> float | None:
    """Measure the usual darkness of the strokes' crests, which are their darkest points. None if blank."""
    sample = darkness[::2]  # every second row is enough
    is_crest = (sample == darkest_nearby[::2]) & (sample > max(_MIN_DARKNESS, grain))
    crests = np.sort(sample[is_crest])
    if len(crests) < _FEWEST_CRESTS:
        return None
    # Take the 60th percentile, with each crest weighted by the square of its darkness.
    # Without the weights, the many faint crests of rules and show-through could decide.
    weight_so_far = np.cumsum(crests.astype(float) ** 2)
    usual_crest = np.searchsorted(weight_so_far, 0.6 * weight_so_far[-1])
    return float(crests[usual_crest])


def find_ink(flat: np.ndarray) -> np.ndarray:
    """Mark the ink of a page whose light is even.

    A pixel is ink if it is at least about half as dark as the darkest pixel near it. Then the connected
    pieces that are faint everywhere are dropped.
    """
    darkness, grain = _darkness(flat)
    darkest_nearby = cv2.dilate(darkness, np.ones((5, 5), np.uint8))
    ink_level = _ink_level(darkness, darkest_nearby, grain)
    if ink_level is None:
        return np.zeros(flat.shape, bool)
    faintest_pixel = max(0.2 * ink_level, 0.7 * grain, _MIN_DARKNESS / 2)
    edge_darkness = cv2.convertScaleAbs(darkest_nearby, alpha=_EDGE)  # _EDGE * darkest_nearby, in 8 bits
    threshold = cv2.max(edge_darkness, faintest_pixel)
    pieces = Pieces(darkness > threshold)
    faintest_piece = max(_FAINTEST * ink_level, 1.25 * grain, _MIN_DARKNESS)
    return pieces.mask(_max_per_piece(pieces, darkness) >= faintest_piece)


def _max_per_piece(pieces: Pieces, image: np.ndarray) -> np.ndarray:
    """Find the greatest value of an image under each piece."""
    return pieces.most(image.ravel()[pieces.cells]).astype(float)


def _without_rules(binary: np.ndarray, darkness: np.ndarray) -> np.ndarray:
    """Remove a form's boxes, dotted lines, and level and upright ruled lines."""
    ink = binary & ~ruled_lines.boxes(binary)
    width = binary.shape[1]
    pieces = Pieces(ink)
    letter_height = pieces.letter_height
    ink &= ~dotted_lines(pieces, pieces.stroke)
    longer_than_strokes = max(width / 5, 8 * letter_height)
    ink &= ~ruled_lines.level_rules(binary, darkness, length=min(longer_than_strokes, 0.9 * width))
    ink &= ~ruled_lines.upright_rules(ink, darkness, length=4 * letter_height)
    return np.asarray(ink)


def _on_sheet(grey: np.ndarray, pieces: Pieces) -> np.ndarray:
    """Mark the pieces that lie on the sheet, which is the large bright area with no sharp edge in it."""
    paper, step = _paper(grey)
    local_contrast = cv2.morphologyEx(paper, cv2.MORPH_GRADIENT, _RING)
    is_smooth = local_contrast < _SHARP_EDGE * paper
    # Sharp edges divide the image into smooth regions. Measure the size and the mean brightness of each.
    count, region_of_cell = cv2.connectedComponents(is_smooth.view(np.uint8), connectivity=4)
    regions = region_of_cell[is_smooth]
    sizes = np.bincount(regions, minlength=count)
    brightness_sums = np.bincount(regions, weights=paper[is_smooth], minlength=count)
    brightness = brightness_sums / sizes.clip(min=1)
    brightness[sizes <= _SMALLEST_SHEET * paper.size] = 0  # a small region cannot be the sheet
    # The sheet is the convex hull of the brightest regions.
    is_bright = brightness >= 0.8 * brightness.max()
    sheet_corners = hull_of(is_bright[region_of_cell])
    sheet = cv2.fillConvexPoly(np.zeros_like(paper), sheet_corners, 1)
    is_cell_on_sheet = sheet[pieces.rows // step, pieces.columns // step]
    share_on_sheet = pieces.mean(is_cell_on_sheet)
    return np.asarray(share_on_sheet > 0.5)


def _stains(pieces: Pieces, darkness: np.ndarray, peak: np.ndarray, usual_peak: float) -> np.ndarray:
    """Mark the faint or blurred pieces. `peak` is the darkness of each piece's darkest pixel.

    Pale writing still has sharp edges. Ink that shows through the paper, or has soaked into it, does not.
    """
    local_contrast = cv2.morphologyEx(darkness, cv2.MORPH_GRADIENT, _RING)
    edge_sharpness = _max_per_piece(pieces, local_contrast)
    usual_sharpness = np.median(edge_sharpness[pieces.piece])  # over the cells, so large pieces count more
    is_faint = peak < _FAINTEST * usual_peak
    is_blurred = edge_sharpness / peak < 0.5 * usual_sharpness / usual_peak
    return np.asarray(is_faint | is_blurred)


def _blots(pieces: Pieces) -> np.ndarray:
    """Mark the pieces that are far thicker than a stroke, and about as long as they are thick."""
    to_paper = cv2.distanceTransform(pieces.ink.view(np.uint8), cv2.DIST_L1, 3, dstType=cv2.CV_8U)
    radius = _max_per_piece(pieces, to_paper)
    is_thick = radius > max(2 * pieces.stroke, 0.25 * pieces.letter_height)
    is_compact = pieces.area < 9 * radius**2  # a disc has about 3 x radius², and a long stroke far more
    return np.asarray(is_thick & is_compact)


def _rule_remains(pieces: Pieces, rules: np.ndarray, is_pale: np.ndarray) -> np.ndarray:
    """Mark the narrow, weak pieces that touch a rule that was removed."""
    touches_rule = _max_per_piece(pieces, cv2.dilate(rules.view(np.uint8), _RING)) > 0
    is_fine = pieces.area < 0.5 * pieces.stroke * pieces.extent
    is_narrow = np.minimum(pieces.width, pieces.height) < pieces.stroke
    return np.asarray(touches_rule & is_narrow & (is_fine | is_pale))


def _on_desk(grey: np.ndarray, pieces: Pieces, peak: np.ndarray, usual_peak: float) -> np.ndarray:
    """Mark the pieces that lie beside the sheet, if they are paler than the writing.

    A hard shadow can look like the sheet's edge. But the writing in a shadow is as dark as the rest, so it
    stays.
    """
    outside = ~_on_sheet(grey, pieces)
    if outside.any() and not outside.all() and np.median(peak[outside]) < 0.75 * usual_peak:
        return outside
    return np.zeros_like(outside)


def find_writing(binary: np.ndarray, grey: np.ndarray, flat: np.ndarray) -> np.ndarray:
    """Remove rules and their remains, stains, show-through and specks from `binary`."""
    darkness, _ = _darkness(flat)
    ink = _without_rules(binary, darkness)
    pieces = Pieces(ink)
    if not pieces.count:
        return ink
    peak = _max_per_piece(pieces, darkness).clip(min=1)
    usual_peak = float(np.median(peak[pieces.piece]))  # over the cells, so large pieces count more
    is_speck = pieces.area < max(3, 0.2 * pieces.stroke**2)
    is_too_tall = pieces.height > 8 * pieces.letter_height
    is_clutter = is_speck | is_too_tall | _blots(pieces)
    is_clutter |= _stains(pieces, darkness, peak, usual_peak)
    is_clutter |= _rule_remains(pieces, rules=binary & ~ink, is_pale=peak < 0.6 * usual_peak)
    is_clutter |= _on_desk(grey, pieces, peak, usual_peak)
    return pieces.mask(~is_clutter)
