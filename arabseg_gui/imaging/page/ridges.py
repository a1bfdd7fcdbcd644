"""The centre lines of a page's writing, as the ridges of its blurred ink.

The page is shrunk until a letter is a few cells high, and bent so that its lines run level. The result is the
levelled page. A crest is a chain of cells that are stronger than the cells above and below them. A ridge is a
part of a crest that runs over ink. The pitch is the distance from one line to the next, in cells.
"""

from dataclasses import dataclass

import cv2
import numpy as np

from arabseg_gui.imaging.ink.components import Pieces

_LETTER = 6.0  # a letter's height, in cells of the shrunken page
_COARSE = 6  # slopes are measured on a coarser grid, whose cells are this many cells wide
_PAGE_ANGLES = np.radians(np.arange(-40, 41, 2))
_LOCAL_ANGLES = np.radians(np.arange(-15, 16, 3))
_LEAST_LIKENESS = 0.08  # of a page to itself when it is moved down by one line
_FEWEST_FACING_LINES = 5  # on each of two facing pages
_LARGEST_SAMPLE = 20_000  # points; that many are enough to measure an angle
_FACING_PAGES_ASPECT = 1.15  # an image of two facing pages is more than this times as wide as it is high


@dataclass
class _Ridge:
    """A curve on the levelled page. It has one row `y` for each of its columns `x`."""

    x: np.ndarray
    y: np.ndarray


def _blur(image: np.ndarray, along: float, across: float) -> np.ndarray:
    """Blur an image by different amounts along and across its rows.

    Along the rows, three box blurs replace a Gaussian blur, as their cost does not grow with their width.
    """
    box_width = int(2 * along) | 1  # an odd number
    for _ in range(3):
        image = cv2.blur(image, (box_width, 1), borderType=cv2.BORDER_CONSTANT)
    return np.asarray(cv2.GaussianBlur(image, (1, 0), 0, sigmaY=across, borderType=cv2.BORDER_CONSTANT))


def _bands(density: np.ndarray, along: float, across: float) -> np.ndarray:
    """Filter the ink's density so that it is positive in level bands of ink, and negative between them.

    The result is a blur minus a taller blur. `along` and `across` are the sizes of the first, in cells.
    """
    smooth = _blur(density, along, across)
    return np.asarray(smooth - _blur(smooth, 0, 2 * across))


def _ink_counts(rows: np.ndarray, columns: np.ndarray, height: int, width: int) -> np.ndarray:
    """Count the points in each cell of a grid."""
    return np.bincount(rows * width + columns, minlength=height * width).reshape(height, width)


def _sharpness_at(x: np.ndarray, y: np.ndarray, angle: float) -> float:
    """Measure how sharply points gather into lines that run at an angle, in radians.

    The points are counted in rows at that angle. If it is the true angle, full and empty rows alternate.
    """
    along = x * np.cos(angle) + y * np.sin(angle)
    across = y * np.cos(angle) - x * np.sin(angle)
    # Lines bend, so the points are counted in strips.
    strip_width = 20 * _LETTER
    strips = ((along - along.min()) / strip_width).astype(int)
    margin = 2 * int(_LETTER)
    rows = (across - across.min()).astype(int) + margin
    counts = _ink_counts(rows, strips, height=rows.max() + 1 + margin, width=strips.max() + 1)
    bands = _bands(counts.astype(np.float32), along=0, across=0.4 * _LETTER)
    return float((bands**2).sum())


def _sharpness(points: np.ndarray) -> np.ndarray:
    """Measure, for each of the page's possible angles, how sharply the points gather into lines."""
    stride = len(points) // _LARGEST_SAMPLE + 1
    x, y = points[::stride].T
    sharpness = np.array([_sharpness_at(x, y, angle) for angle in _PAGE_ANGLES])
    return np.asarray(sharpness * np.cos(_PAGE_ANGLES) ** 0.5)  # small angles are more likely


def _body_points(pieces: Pieces) -> np.ndarray:
    """List the cells of all pieces except dots, as N x 2 points (x, y) on the shrunken page."""
    is_body = pieces.extent > 0.4 * pieces.letter_height
    cells = is_body[pieces.piece]
    points = np.column_stack([pieces.columns[cells], pieces.rows[cells]])
    return np.asarray(points * (_LETTER / pieces.letter_height))


def page_angle(pieces: Pieces) -> float:
    """Find the direction of the lines, in radians."""
    points = _body_points(pieces)
    return float(_PAGE_ANGLES[_sharpness(points).argmax()]) if len(points) else 0.0


def levelness(pieces: Pieces) -> float:
    """Measure how many times more sharply the ink forms lines across the page than down it."""
    points = _body_points(pieces)
    if not len(points):
        return 1.0
    transposed = points[:, ::-1]
    return float(_sharpness(points).max() / _sharpness(transposed).max())


def _band_energy(density: np.ndarray, slope: float) -> np.ndarray:
    """Measure how strongly the ink forms bands of one slope around each place, on a coarse grid."""
    height, width = density.shape
    # Shear the page so that bands of this slope become level. Measure them there, and shear the result back.
    rise = abs(slope) * width
    shift_down = rise if slope > 0 else 0  # keeps the sheared page inside the image
    shear = np.array([[1, 0, 0], [-slope, 1, shift_down]])
    sheared = cv2.warpAffine(density, shear, (width, height + int(rise)))
    bands = _bands(sheared, along=3 * _LETTER, across=0.4 * _LETTER)
    energy = cv2.warpAffine(bands**2, shear, (width, height), flags=cv2.WARP_INVERSE_MAP)
    coarse_size = (max(2, width // _COARSE), max(2, height // _COARSE))
    energy = cv2.resize(energy, coarse_size, interpolation=cv2.INTER_AREA)
    return np.asarray(cv2.GaussianBlur(energy, (0, 0), 2.5 * _LETTER / _COARSE))


def _slopes(density: np.ndarray) -> np.ndarray:
    """Estimate the slope of the lines around each cell, as the one that gives the strongest bands."""
    height, width = density.shape
    tried_slopes = np.tan(_LOCAL_ANGLES)
    energies = np.array([_band_energy(density, slope) for slope in tried_slopes])  # slopes x rows x columns
    best_energy = energies.max(axis=0) + 1e-12
    # Average the tried slopes at each place. The high power lets only those near the best one count.
    weights = (energies / best_energy) ** 12 + 1e-9
    slope = np.tensordot(tried_slopes, weights, axes=1) / weights.sum(axis=0)
    # Blur the slopes, weighted by energy. A place with little ink then gets the slope of the writing nearby.
    sigma = 2 * _LETTER / _COARSE
    weighted_sum = cv2.GaussianBlur(slope * best_energy, (0, 0), sigma)
    total_weight = cv2.GaussianBlur(best_energy.astype(float), (0, 0), sigma) + 0.01 * best_energy.mean()
    return np.asarray(cv2.resize(weighted_sum / total_weight, (width, height)))


def _flow(slopes: np.ndarray) -> np.ndarray:
    """Trace curves across the page that follow the `slopes`.

    Each curve becomes one row of the levelled page. So entry [row, column] of the result is the y on the page
    from which that cell of the levelled page is read.
    """
    height, width = slopes.shape
    margin = min(int(0.14 * width), height)  # extra curves above and below, which may slope into the page
    middle = width // 2
    rows = np.arange(height)
    flow = np.empty((height + 2 * margin, width), np.float32)
    flow[:, middle] = np.arange(-margin, height + margin)
    # Follow the slopes from the middle column to the right, and then to the left.
    for direction, columns in ((1, range(middle + 1, width)), (-1, range(middle - 1, -1, -1))):
        for column in columns:
            previous_y = flow[:, column - direction]
            slopes_here = np.interp(previous_y, rows, slopes[:, column])
            flow[:, column] = previous_y + direction * slopes_here
    return flow


def _peaks(values: np.ndarray) -> np.ndarray:
    """List the indices at which values stop rising."""
    inner = values[1:-1]
    is_peak = (inner > values[:-2]) & (inner >= values[2:])
    return np.flatnonzero(is_peak) + 1


def _line_pitch(levelled: np.ndarray) -> float:
    """Measure the distance from line to line, in cells. If none is clear, return three letter heights."""
    bands = _bands(levelled, along=2 * _LETTER, across=0.25 * _LETTER)
    bands = bands[:, ::4]  # every fourth column is enough
    smallest_shift = int(0.8 * _LETTER)
    largest_shift = min(int(3.3 * _LETTER), len(bands) - 1)
    shifts = np.arange(smallest_shift, largest_shift)
    # How alike the page is to itself when moved down by each shift. The first strong peak is the next line.
    products = [(bands[shift:] * bands[:-shift]).sum() for shift in shifts]
    likeness = np.array(products) / ((bands**2).sum() + 1e-9)
    peaks = _peaks(likeness)
    least_likeness = max(_LEAST_LIKENESS, 0.6 * likeness[peaks].max(initial=0))
    strong_peaks = peaks[likeness[peaks] > least_likeness]
    return float(shifts[strong_peaks[0]]) if len(strong_peaks) else 3 * _LETTER


def _split_at_jumps(values: np.ndarray, largest_step: float) -> list[np.ndarray]:
    """Split rising values wherever one is more than `largest_step` above the one before."""
    return np.split(values, np.flatnonzero(np.diff(values) > largest_step) + 1)


def _crest_lines(crest: np.ndarray, strength: np.ndarray) -> list[tuple[np.ndarray, np.ndarray]]:
    """List each connected part of the mask `crest`, as its columns and one row for each of them.

    The part with the greatest sum of `strength` is first.
    """
    _, labels = cv2.connectedComponents(crest.view(np.uint8), connectivity=8)
    columns, rows = np.nonzero(crest.T)  # from left to right
    label = labels[rows, columns]
    order = np.argsort(label, kind="stable")
    # Split where the label changes. A chain holds one crest's indices into `rows` and `columns`.
    chain_starts = np.flatnonzero(np.diff(label[order])) + 1
    chains = np.split(order, chain_starts)
    chains.sort(key=lambda chain: -strength[rows[chain], columns[chain]].sum())
    lines = []
    for chain in chains:
        x, first_in_column = np.unique(columns[chain], return_index=True)
        lines.append((x, rows[chain][first_in_column]))
    return lines


def _inked_parts(is_free: np.ndarray, is_inked: np.ndarray, pitch: float) -> list[slice]:
    """Cut a crest into the parts that are free and run over ink, and return their slices.

    Both masks have an entry for each point of the crest. A point is free if no earlier ridge is near it.
    """
    parts = []
    free_runs = _split_at_jumps(np.flatnonzero(is_free), largest_step=1)
    for run in free_runs:
        # Cut at long gaps in the ink too, as the blur can link the end of one line to the start of another.
        inked_in_run = run[is_inked[run]]
        for inked_points in _split_at_jumps(inked_in_run, largest_step=pitch):
            if len(inked_points) >= 0.5 * _LETTER:
                parts.append(slice(inked_points[0], inked_points[-1] + 1))
    return parts


def _ridges(levelled: np.ndarray, pitch: float) -> list[_Ridge]:
    """Find the ridges of a levelled page, the strongest first.

    A crest is kept only where it runs over ink, and no stronger crest is near it.
    """
    bands = _bands(levelled, along=0.9 * pitch, across=0.19 * pitch)
    ink_nearby = _blur(levelled, along=0, across=0.15 * pitch)
    # A crest is at least as strong as the cells above and below it.
    strongest_of_three = cv2.dilate(bands, np.ones((3, 1), np.uint8))
    crest = (bands >= strongest_of_three) & (bands > 0)
    if not crest.any():
        return []
    typical_strength = np.average(bands[crest], weights=ink_nearby[crest] + 1e-9)
    crest &= bands > 0.12 * typical_strength  # drop the faint crests
    is_taken = np.zeros(levelled.shape, bool)  # the cells that are close to a ridge found so far
    reach = int(0.6 * pitch)
    offsets = np.arange(-reach, reach + 1)[:, None]  # the rows above and below a ridge that it takes
    ridges = []
    for x, y in _crest_lines(crest, bands):
        is_inked = ink_nearby[y, x] > 0.5 * typical_strength
        for part in _inked_parts(~is_taken[y, x], is_inked, pitch):
            ridges.append(_Ridge(x[part], y[part].astype(float)))
            close_rows = (y[part] + offsets).clip(0, len(levelled) - 1)
            is_taken[close_rows, x[part]] = True
    return ridges


def _possible_links(ridges: list[_Ridge], pitch: float) -> np.ndarray:
    """List the pairs of ridges that could be one line, the nearest first.

    The result is N x 2 indices into `ridges`: the left ridge, and the right one.
    """
    end_length = int(2 * pitch)  # the columns over which the height of a ridge's end is averaged
    left_x = np.array([ridge.x[0] for ridge in ridges], float)
    left_y = np.array([ridge.y[:end_length].mean() for ridge in ridges])
    right_x = np.array([ridge.x[-1] for ridge in ridges], float)
    right_y = np.array([ridge.y[-end_length:].mean() for ridge in ridges])
    # Entry [i, j] is about the step from the right end of ridge i to the left end of ridge j.
    gap = left_x - right_x[:, None]
    rise = np.abs(left_y - right_y[:, None])
    most_rise = np.where(gap < pitch, 0.62, 0.45) * pitch  # ends that are close may differ more in height
    lengths = right_x - left_x
    shorter = np.minimum(lengths, lengths[:, None])
    widest_gap = np.minimum(4 * pitch, pitch + 2 * shorter)  # a spot in the margin is not a word
    is_near = (gap > -0.5 * pitch) & (gap < widest_gap)
    is_further_right = (left_x > left_x[:, None]) & (right_x > right_x[:, None])
    fits = is_near & is_further_right & (rise < most_rise)
    pairs = np.argwhere(fits)
    costs = gap[fits] + 6 * rise[fits]  # a step up or down counts more than a step along
    return np.asarray(pairs[np.argsort(costs)])


def _joined(ridges: list[_Ridge], pitch: float) -> list[_Ridge]:
    """Link ridges that continue one another, the nearest first."""
    following: dict[int, int] = {}  # for a ridge's index, the index of the next ridge on its right
    followers: set[int] = set()
    for left, right in _possible_links(ridges, pitch).tolist():
        if left not in following and right not in followers:
            following[left] = right
            followers.add(right)
    lines = []
    line_starts = sorted(set(range(len(ridges))) - followers)
    for index in line_starts:
        parts = [ridges[index]]
        while index in following:
            index = following[index]
            parts.append(ridges[index])
        x = np.concatenate([part.x for part in parts])
        y = np.concatenate([part.y for part in parts])
        # Where two parts overlap, keep one row for each column.
        unique_x, first_in_column = np.unique(x, return_index=True)
        lines.append(_Ridge(unique_x, y[first_in_column]))
    return lines


def _gutter(levelled: np.ndarray) -> int | None:
    """Find the middle column of the one blank band between two facing pages, or None if there is none."""
    column_sums = levelled.sum(axis=0, keepdims=True)
    blur_width = int(_LETTER) | 1  # an odd number
    ink = cv2.blur(column_sums, (blur_width, 1)).ravel()
    inked_columns = np.flatnonzero(ink > 0.15 * np.percentile(ink, 75))
    count = len(inked_columns)
    if count < 24 * _LETTER:  # too narrow for two pages
        return None
    # Each gap is given by the index of the inked column before it. Those near the margins do not count.
    gaps = np.flatnonzero(np.diff(inked_columns) > _LETTER)
    gaps = gaps[(gaps > 0.1 * count) & (gaps < 0.9 * count)]
    if len(gaps) != 1:
        return None
    gap = gaps[0]
    is_near_middle = 0.3 < gap / count < 0.7
    return int(inked_columns[gap] + inked_columns[gap + 1]) // 2 if is_near_middle else None


def _is_beside(ridge: _Ridge, row: list[_Ridge], pitch: float) -> bool:
    """Say whether a ridge is at about the height of a row of ridges, and shares no column with them."""
    is_apart = all(ridge.x[0] > other.x[-1] or ridge.x[-1] < other.x[0] for other in row)
    drop = ridge.y.mean() - row[-1].y.mean()
    return is_apart and drop < 0.6 * pitch


def _in_reading_order(ridges: list[_Ridge], pitch: float) -> list[_Ridge]:
    """Join the ridges and sort them downwards, and from right to left where they stand side by side."""
    if not ridges:
        return []
    rows: list[list[_Ridge]] = []
    for ridge in sorted(_joined(ridges, pitch), key=lambda ridge: ridge.y.mean()):
        if rows and _is_beside(ridge, rows[-1], pitch):
            rows[-1].append(ridge)
        else:
            rows.append([ridge])
    return [ridge for row in rows for ridge in sorted(row, key=lambda ridge: -ridge.x[-1])]


def _lines(levelled: np.ndarray, facing_pages: bool) -> list[_Ridge]:
    """Find the lines of a levelled page in reading order. Of two facing pages, the right one is first."""
    pitch = _line_pitch(levelled)
    gutter = _gutter(levelled) if facing_pages else None
    if gutter:
        is_right = np.arange(levelled.shape[1]) >= gutter
        right_page = _in_reading_order(_ridges(np.where(is_right, levelled, 0), pitch), pitch)
        left_page = _in_reading_order(_ridges(np.where(is_right, 0, levelled), pitch), pitch)
        if min(len(right_page), len(left_page)) >= _FEWEST_FACING_LINES:
            return right_page + left_page
    return _in_reading_order(_ridges(levelled, pitch), pitch)


def _density(points: np.ndarray, margin: int, scale: float) -> np.ndarray:
    """Measure how much of each cell of the shrunken page is inked.

    Each point is one inked cell of the full page, so it covers `scale` squared of a shrunken cell.
    """
    x, y = points.astype(int).T
    density = _ink_counts(y, x, height=y.max() + margin, width=x.max() + margin) * scale**2
    # Limit the density, so that a blot does not pull a line towards it.
    highest_density = np.percentile(density[density > 0], 80)
    return np.asarray(np.minimum(density, highest_density), np.float32)


def find_centres(pieces: Pieces) -> list[np.ndarray]:
    """Find a polyline (N x 2, from left to right, in cells) along each line of writing, in reading order."""
    points = _body_points(pieces)
    if not len(points):
        return []
    # Turn the whole page so that its lines are about level.
    scale = _LETTER / pieces.letter_height
    cos, sin = np.cos(pieces.angle), np.sin(pieces.angle)
    rotation = np.array([[cos, -sin], [sin, cos]])
    points = points @ rotation
    margin = 3 * int(_LETTER)
    corner = points.min(axis=0) - margin
    density = _density(points - corner, margin, scale)

    # Bend it so that they are exactly level.
    flow = _flow(_slopes(density))
    height, width = flow.shape
    same_columns = np.tile(np.arange(width, dtype=np.float32), (height, 1))
    levelled = cv2.remap(density, same_columns, flow, cv2.INTER_LINEAR)

    # Find the lines there, and undo both steps.
    page_height, page_width = pieces.ink.shape
    centres = []
    for ridge in _lines(levelled, facing_pages=page_width > _FACING_PAGES_ASPECT * page_height):
        unbent_y = flow[ridge.y.astype(int), ridge.x]
        turned = np.column_stack([ridge.x, unbent_y]) + 0.5 + corner  # 0.5 gives the cells' centres
        centre = (turned @ rotation.T) / scale
        centres.append(centre[np.argsort(centre[:, 0])])
    return centres
