"""The centre lines of a page's writing, as the ridges of its blurred ink.

The page is shrunk until a letter is a few cells high, and bent so that its lines run level.
"""

from dataclasses import dataclass

import cv2
import numpy as np

from arabseg_gui.imaging.ink.components import Pieces

_LETTER = 6.0  # cells to a letter's height
_COARSE = 6  # cells to one of the grid on which slopes are measured
_PAGE_ANGLES = np.radians(np.arange(-40, 41, 2))
_LOCAL_ANGLES = np.radians(np.arange(-15, 16, 3))


@dataclass
class _Ridge:
    """A row of the levelled page for each of a run of its columns."""

    x: np.ndarray
    y: np.ndarray


def _blur(image: np.ndarray, along: float, across: float) -> np.ndarray:
    """Blur an image by different amounts along and across its rows.

    Three boxes stand in for the long Gaussian, at a cost that does not grow with its length.
    """
    for _ in range(3):
        image = cv2.blur(image, (int(2 * along) | 1, 1), borderType=cv2.BORDER_CONSTANT)
    return np.asarray(cv2.GaussianBlur(image, (1, 0), 0, sigmaY=across, borderType=cv2.BORDER_CONSTANT))


def _bands(density: np.ndarray, along: float, across: float) -> np.ndarray:
    """Filter the ink's density so that it is positive in level bands of ink, and negative between them."""
    smooth = _blur(density, along, across)
    return np.asarray(smooth - _blur(smooth, 0, 2 * across))


def _sharpness(points: np.ndarray) -> np.ndarray:
    """Measure, for each of the page's possible angles, how sharply the points pile up into lines."""
    every = len(points) // 20_000 + 1  # that many points are enough
    x, y = points[::every].T
    sharpness = []
    for angle in _PAGE_ANGLES:
        along = x * np.cos(angle) + y * np.sin(angle)
        across = y * np.cos(angle) - x * np.sin(angle)
        # Lines bend, so the piles are counted in strips.
        strip = ((along - along.min()) / (20 * _LETTER)).astype(int)
        row = (across - across.min()).astype(int)
        margin = 2 * int(_LETTER)
        height = row.max() + 1 + 2 * margin
        width = strip.max() + 1
        piles = np.bincount((row + margin) * width + strip, minlength=height * width)
        bands = _bands(piles.reshape(height, width).astype(np.float32), along=0, across=0.4 * _LETTER)
        sharpness.append((bands**2).sum())
    return np.asarray(sharpness * np.cos(_PAGE_ANGLES) ** 0.5)


def _body_points(pieces: Pieces) -> np.ndarray:
    """List the cells of all pieces but dots, as N x 2 points on the shrunken page."""
    bodies = (pieces.extent > 0.4 * pieces.letter_height)[pieces.piece]
    return np.asarray(
        np.column_stack([pieces.columns[bodies], pieces.rows[bodies]]) * (_LETTER / pieces.letter_height)
    )


def page_angle(pieces: Pieces) -> float:
    """Find the direction of the lines, in radians."""
    points = _body_points(pieces)
    return float(_PAGE_ANGLES[_sharpness(points).argmax()]) if len(points) else 0.0


def levelness(pieces: Pieces) -> float:
    """Measure how many times more sharply the ink forms lines across the page than down it."""
    points = _body_points(pieces)
    return float(_sharpness(points).max() / _sharpness(points[:, ::-1]).max()) if len(points) else 1.0


def _band_energy(density: np.ndarray, slope: float) -> np.ndarray:
    """Measure how strongly the ink forms bands of one slope around each place, on a coarse grid."""
    height, width = density.shape
    rise = abs(slope) * width
    shear = np.array([[1, 0, 0], [-slope, 1, rise if slope > 0 else 0]])  # it makes such bands level
    sheared = cv2.warpAffine(density, shear, (width, height + int(rise)))
    bands = _bands(sheared, along=3 * _LETTER, across=0.4 * _LETTER)
    energy = cv2.warpAffine(bands**2, shear, (width, height), flags=cv2.WARP_INVERSE_MAP)
    coarse_size = (max(2, width // _COARSE), max(2, height // _COARSE))
    energy = cv2.resize(energy, coarse_size, interpolation=cv2.INTER_AREA)
    return np.asarray(cv2.GaussianBlur(energy, (0, 0), 2.5 * _LETTER / _COARSE))


def _slopes(density: np.ndarray) -> np.ndarray:
    """Estimate the slope of the lines around each cell, as the one that gives the strongest bands."""
    height, width = density.shape
    energies = [_band_energy(density, slope) for slope in np.tan(_LOCAL_ANGLES)]
    best = np.max(energies, axis=0) + 1e-12
    weights = (np.array(energies) / best) ** 12 + 1e-9  # only the slopes near the best one count
    slope = np.tensordot(np.tan(_LOCAL_ANGLES), weights, 1) / weights.sum(axis=0)
    # Where there is little ink, the slope is that of the writing nearby.
    spread = cv2.GaussianBlur(slope * best, (0, 0), 2 * _LETTER / _COARSE)
    total = cv2.GaussianBlur(best.astype(float), (0, 0), 2 * _LETTER / _COARSE)
    return np.asarray(cv2.resize(spread / (total + 0.01 * best.mean()), (width, height)))


def _flow(slopes: np.ndarray) -> np.ndarray:
    """Map each row and column of the levelled page to a row of the page, along curves of these slopes."""
    height, width = slopes.shape
    margin = min(int(0.14 * width), height)
    middle = width // 2
    rows = np.arange(height)
    flow = np.empty((height + 2 * margin, width), np.float32)
    flow[:, middle] = np.arange(-margin, height + margin)
    # Follow the slopes from the middle column to the right, and then to the left.
    for way, columns in ((1, range(middle + 1, width)), (-1, range(middle - 1, -1, -1))):
        for column in columns:
            last = flow[:, column - way]
            flow[:, column] = last + way * np.interp(last, rows, slopes[:, column])
    return flow


def _line_pitch(level: np.ndarray) -> float:
    """Measure the distance from line to line. Lines further apart count as three letter heights apart."""
    bands = _bands(level, 2 * _LETTER, 0.25 * _LETTER)[:, ::4]
    lags = np.arange(int(0.8 * _LETTER), min(int(3.3 * _LETTER), len(bands) - 1))
    # How alike the page is to itself when moved down by each lag. The first strong peak is the next line.
    likeness = np.array([(bands[lag:] * bands[:-lag]).sum() for lag in lags]) / ((bands**2).sum() + 1e-9)
    inner = likeness[1:-1]
    is_peak = (inner > likeness[:-2]) & (inner >= likeness[2:]) & (inner > 0.08)
    peaks = np.flatnonzero(is_peak) + 1
    strong = peaks[likeness[peaks] > 0.6 * likeness[peaks].max(initial=0)]
    return float(lags[strong[0]]) if len(strong) else 3 * _LETTER


def _split_at_jumps(values: np.ndarray, largest_step: float) -> list[np.ndarray]:
    """Split rising values wherever one is more than `largest_step` above the one before."""
    return np.split(values, np.flatnonzero(np.diff(values) > largest_step) + 1)


def _crest_lines(crest: np.ndarray, strength: np.ndarray) -> list[tuple[np.ndarray, np.ndarray]]:
    """List each connected crest as its columns and one row for each of them, the strongest crest first."""
    _, labels = cv2.connectedComponents(crest.view(np.uint8), connectivity=8)
    columns, rows = np.nonzero(crest.T)  # from left to right
    label = labels[rows, columns]
    order = np.argsort(label, kind="stable")
    # A chain holds one crest's indices into `rows` and `columns`.
    chains = np.split(order, np.flatnonzero(np.diff(label[order])) + 1)
    chains.sort(key=lambda chain: -strength[rows[chain], columns[chain]].sum())
    lines = []
    for chain in chains:
        x, first = np.unique(columns[chain], return_index=True)
        lines.append((x, rows[chain][first]))
    return lines


def _ridges(level: np.ndarray, pitch: float) -> list[_Ridge]:
    """Find the strongest ridges, cut back to their ink and to where no stronger one runs close by."""
    bands = _bands(level, 0.9 * pitch, 0.19 * pitch)
    near = _blur(level, 0, 0.15 * pitch)
    crest = (bands >= cv2.dilate(bands, np.ones((3, 1), np.uint8))) & (bands > 0)
    if not crest.any():
        return []
    typical = np.average(bands[crest], weights=near[crest] + 1e-9)
    crest &= bands > 0.12 * typical
    taken = np.zeros(level.shape, bool)  # the cells that are close to a ridge found so far
    found = []
    reach = np.arange(-int(0.6 * pitch), int(0.6 * pitch) + 1)[:, None]
    for x, y in _crest_lines(crest, bands):
        free = np.flatnonzero(~taken[y, x])
        for run in _split_at_jumps(free, 1):
            ink = near[y[run], x[run]]
            inked = run[ink > 0.5 * typical]
            # The blur carries a ridge across gaps, even from the end of one line to the start of the next.
            for part in _split_at_jumps(inked, pitch):
                if len(part) >= 0.5 * _LETTER:
                    kept = slice(part[0], part[-1] + 1)
                    found.append(_Ridge(x[kept], y[kept].astype(float)))
                    taken[(y[kept] + reach).clip(0, len(level) - 1), x[kept]] = True
    return found


def _possible_links(ridges: list[_Ridge], pitch: float) -> np.ndarray:
    """List the pairs (left ridge, right ridge) that could be one line, the nearest first."""
    end = int(2 * pitch)  # the columns over which the height of a ridge's end is averaged
    left_x = np.array([ridge.x[0] for ridge in ridges], float)
    left_y = np.array([ridge.y[:end].mean() for ridge in ridges])
    right_x = np.array([ridge.x[-1] for ridge in ridges], float)
    right_y = np.array([ridge.y[-end:].mean() for ridge in ridges])
    # Entry [i, j] is about the step from the right end of ridge i to the left end of ridge j.
    gap = left_x - right_x[:, None]
    rise = np.abs(left_y - right_y[:, None])
    most_rise = np.where(gap < pitch, 0.62, 0.45) * pitch
    fits = (gap > -0.5 * pitch) & (gap < 4 * pitch) & (rise < most_rise)
    lengths = right_x - left_x
    fits &= gap < pitch + 2 * np.minimum(lengths, lengths[:, None])  # a spot in the margin is not a word
    fits &= (left_x > left_x[:, None]) & (right_x > right_x[:, None])
    cost = gap + 6 * rise
    return np.asarray(np.argwhere(fits)[np.argsort(cost[fits])])


def _joined(ridges: list[_Ridge], pitch: float) -> list[_Ridge]:
    """Link ridges that continue one another, the nearest first."""
    following: dict[int, int] = {}
    followers: set[int] = set()
    for left, right in _possible_links(ridges, pitch).tolist():
        if left not in following and right not in followers:
            following[left] = right
            followers.add(right)
    lines = []
    for index in sorted(set(range(len(ridges))) - followers):
        parts = [ridges[index]]
        while index in following:
            index = following[index]
            parts.append(ridges[index])
        x, first = np.unique(np.concatenate([part.x for part in parts]), return_index=True)
        lines.append(_Ridge(x, np.concatenate([part.y for part in parts])[first]))
    return lines


def _gutter(level: np.ndarray) -> int | None:
    """Find the column of the one blank band between two facing pages. Return None if there is none."""
    ink = cv2.blur(level.sum(axis=0, keepdims=True), (int(_LETTER) | 1, 1))[0]
    filled = np.flatnonzero(ink > 0.15 * np.percentile(ink, 75))
    if len(filled) < 24 * _LETTER:
        return None
    bands = np.flatnonzero(np.diff(filled) > _LETTER)
    bands = bands[(bands > 0.1 * len(filled)) & (bands < 0.9 * len(filled))]
    if len(bands) != 1 or not 0.3 < bands[0] / len(filled) < 0.7:
        return None
    return int(filled[bands[0]] + filled[bands[0] + 1]) // 2


def _in_reading_order(ridges: list[_Ridge], pitch: float) -> list[_Ridge]:
    """Join the ridges and sort them downwards, and from right to left where they stand side by side."""
    if not ridges:
        return []
    rows: list[list[_Ridge]] = []
    for ridge in sorted(_joined(ridges, pitch), key=lambda ridge: ridge.y.mean()):
        row = rows[-1] if rows else []
        apart = all(ridge.x[0] > other.x[-1] or ridge.x[-1] < other.x[0] for other in row)
        if row and apart and ridge.y.mean() - row[-1].y.mean() < 0.6 * pitch:
            row.append(ridge)
        else:
            rows.append([ridge])
    return [ridge for row in rows for ridge in sorted(row, key=lambda ridge: -ridge.x[-1])]


def _lines(level: np.ndarray, facing_pages: bool) -> list[_Ridge]:
    """Find the lines of a levelled page in reading order. Of two facing pages, the right one is first."""
    pitch = _line_pitch(level)
    gutter = _gutter(level) if facing_pages else None
    if gutter:
        is_right = np.arange(level.shape[1]) >= gutter
        right_page = _in_reading_order(_ridges(np.where(is_right, level, 0), pitch), pitch)
        left_page = _in_reading_order(_ridges(np.where(is_right, 0, level), pitch), pitch)
        if min(len(right_page), len(left_page)) >= 5:
            return right_page + left_page
    return _in_reading_order(_ridges(level, pitch), pitch)


def find_centres(pieces: Pieces) -> list[np.ndarray]:
    """Find a polyline (N x 2, from left to right, in cells) along each line of writing, in reading order."""
    points = _body_points(pieces)
    scale = _LETTER / pieces.letter_height
    if not len(points):
        return []
    angle = pieces.angle
    turn = np.array([[np.cos(angle), -np.sin(angle)], [np.sin(angle), np.cos(angle)]])
    points = points @ turn
    corner = points.min(axis=0) - 3 * _LETTER
    x, y = (points - corner).astype(int).T
    height, width = y.max() + 3 * int(_LETTER), x.max() + 3 * int(_LETTER)
    density = np.bincount(y * width + x, minlength=height * width).reshape(height, width) * scale**2
    density = np.minimum(density, np.percentile(density[density > 0], 80)).astype(np.float32)
    flow = _flow(_slopes(density))
    across = np.tile(np.arange(width, dtype=np.float32), (len(flow), 1))
    level = cv2.remap(density, across, flow, cv2.INTER_LINEAR)
    centres = []
    for ridge in _lines(level, facing_pages=pieces.ink.shape[1] > 1.15 * pieces.ink.shape[0]):
        on_page = np.column_stack([ridge.x, flow[ridge.y.astype(int), ridge.x]]) + 0.5 + corner
        centre = on_page @ turn.T / scale
        centres.append(centre[np.argsort(centre[:, 0])])
    return centres
