"""From a page's grey levels to its writing: without stains, show-through, rules, or the desk around it."""

import cv2
import numpy as np

from arabseg_gui.imaging.ink import binarise
from arabseg_gui.imaging.ink.components import Pieces
from arabseg_gui.imaging.ink.leaders import dotted_lines
from arabseg_gui.imaging.ink.measures import hull_of
from arabseg_gui.imaging.page import ruled_lines

_MIN_DARKNESS = 22  # of 255; anything fainter is the paper's grain
_NOISY = 28  # the grain beyond which the page is smoothed
_EDGE = 0.47  # of a stroke's own darkness, at which its edge lies
_FAINTEST = 0.33  # of the usual ink's darkness
_PEN_REACH = cv2.getStructuringElement(cv2.MORPH_ELLIPSE, (11, 11))
_RING = np.ones((3, 3), np.uint8)


def dark_on_light(grey: np.ndarray) -> np.ndarray:
    """Invert chalk on a board. Only fine detail counts, as a sheet on a dark desk is light on dark too."""
    small = binarise.shrink(grey, max(1, min(max(grey.shape) // 500, min(grey.shape) // 32)))
    residual = (small.astype(np.float32) - cv2.medianBlur(small, 15)).clip(-80, 80)
    return 255 - grey if (residual * residual * residual).sum() > 0 else grey


def _paper(grey: np.ndarray) -> tuple[np.ndarray, int]:
    """Shrink the page and remove its strokes. Return it, and the pixels to each of its cells."""
    step = max(1, min(round(max(grey.shape) / 600), min(grey.shape) // 16))
    return cv2.morphologyEx(binarise.shrink(grey, step), cv2.MORPH_CLOSE, _PEN_REACH), step


def even_light(grey: np.ndarray) -> np.ndarray:
    """Divide by the paper's brightness, taken so near to each stroke that stains count as paper."""
    flat = _over_paper(grey)
    # A dim photo's noise would fray the strokes and break the rules. A scan is left sharp.
    return _over_paper(cv2.GaussianBlur(grey, (0, 0), 1.0)) if _darkness(flat)[1] > _NOISY else flat


def _over_paper(grey: np.ndarray) -> np.ndarray:
    paper, step = _paper(grey)
    # What is far darker than the sheet is a desk or a scanner's lid, and its grain is not ink.
    outside = cv2.dilate((paper < 0.3 * np.percentile(paper[::4, ::4], 80)).view(np.uint8), _PEN_REACH)
    paper[outside.view(bool)] = 1
    paper = cv2.resize(paper, None, fx=step, fy=step, interpolation=cv2.INTER_LINEAR)
    return np.asarray(
        cv2.divide(cv2.max(grey, 1), cv2.max(paper[: len(grey), : grey.shape[1]], 1), scale=255)
    )


def _darkness(flat: np.ndarray) -> tuple[np.ndarray, float]:
    """Measure how much darker than the paper each pixel is, and how dark the paper's grain is."""
    lower, paper = np.percentile(flat[::5, ::5], (30, 55))
    return cv2.subtract(np.full_like(flat, int(paper)), flat), float(5 * (paper - lower))


def find_ink(flat: np.ndarray) -> np.ndarray:
    """Find the pixels that are about half as dark as their stroke, in pieces that are dark enough."""
    darkness, grain = _darkness(flat)
    darkest = cv2.dilate(darkness, np.ones((5, 5), np.uint8))
    crests = darkness[::2][(darkness[::2] == darkest[::2]) & (darkness[::2] > max(_MIN_DARKNESS, grain))]
    if len(crests) < 8:
        return np.zeros(flat.shape, bool)
    # Rules and show-through may have more crests than the writing has, but they are fainter.
    crests = np.sort(crests)
    weights = np.cumsum(crests.astype(float) ** 2)
    level = float(crests[np.searchsorted(weights, 0.6 * weights[-1])])
    floor = max(0.2 * level, 0.7 * grain, _MIN_DARKNESS / 2)
    pieces = Pieces(darkness > cv2.max(cv2.convertScaleAbs(darkest, alpha=_EDGE), floor))
    peak = pieces.most(darkness.ravel()[pieces.cells])
    return pieces.mask(peak >= max(_FAINTEST * level, 1.25 * grain, _MIN_DARKNESS))


def _without_rules(binary: np.ndarray, darkness: np.ndarray) -> np.ndarray:
    ink = binary & ~ruled_lines.boxes(binary)
    width = binary.shape[1]
    pieces = Pieces(ink)
    height = pieces.letter_height
    ink &= ~dotted_lines(pieces, pieces.stroke)
    ink &= ~ruled_lines.level_rules(binary, darkness, min(max(width / 5, 8 * height), 0.9 * width))
    return np.asarray(ink & ~ruled_lines.upright_rules(ink, darkness, 4 * height))


def _on_sheet(grey: np.ndarray, pieces: Pieces) -> np.ndarray:
    """Mark the pieces that lie on the sheet, which is the large bright area with no sharp edge in it."""
    paper, step = _paper(grey)
    smooth = cv2.morphologyEx(paper, cv2.MORPH_GRADIENT, _RING) < 0.09 * paper
    count, areas = cv2.connectedComponents(smooth.view(np.uint8), connectivity=4)
    sizes = np.bincount(areas[smooth], minlength=count)
    brightness = (
        np.bincount(areas[smooth], paper[smooth], count) / sizes.clip(1) * (sizes > 0.06 * paper.size)
    )
    bright = (brightness >= 0.8 * brightness.max())[areas]
    sheet = cv2.fillConvexPoly(np.zeros_like(paper), hull_of(bright), 1)
    return np.asarray(pieces.mean(sheet[pieces.rows // step, pieces.columns // step]) > 0.5)


def find_writing(binary: np.ndarray, grey: np.ndarray, flat: np.ndarray) -> np.ndarray:
    """Remove rules and their remains, stains, show-through and specks from `binary`."""
    darkness, _ = _darkness(flat)
    pieces = Pieces(ink := _without_rules(binary, darkness))
    if not pieces.count:
        return ink
    stroke, height = pieces.stroke, pieces.letter_height

    def greatest(image: np.ndarray) -> np.ndarray:
        return pieces.most(image.ravel()[pieces.cells]).astype(float)

    peak = greatest(darkness).clip(1)
    edge = greatest(cv2.morphologyEx(darkness, cv2.MORPH_GRADIENT, _RING))
    usual_peak, usual_edge = (np.median(values[pieces.piece]) for values in (peak, edge))
    # Fading ink keeps its sharp edge. What shows through the paper, or has soaked into it, has none.
    stain = (peak < _FAINTEST * usual_peak) | (edge / peak < 0.5 * usual_edge / usual_peak)
    depth = greatest(cv2.distanceTransform(ink.view(np.uint8), cv2.DIST_L1, 3, dstType=cv2.CV_8U))
    blot = (depth > max(2 * stroke, 0.25 * height)) & (pieces.area < 9 * depth**2)
    beside_rule = greatest(cv2.dilate((binary & ~ink).view(np.uint8), _RING)) > 0
    weak = (pieces.area < 0.5 * stroke * pieces.extent) | (peak < 0.6 * usual_peak)
    remains = beside_rule & weak & (np.minimum(pieces.width, pieces.height) < stroke)
    odd_size = (pieces.area < max(3, 0.2 * stroke**2)) | (pieces.height > 8 * height)
    # A hard shadow has a sharp edge too, but what lies beyond it is as dark as the rest of the writing.
    desk = ~_on_sheet(grey, pieces)
    if desk.any() and not desk.all():
        desk &= np.median(peak[desk]) < 0.75 * usual_peak
    else:
        desk[:] = False
    return pieces.mask(~(stain | blot | remains | odd_size | desk))
