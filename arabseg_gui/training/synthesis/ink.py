"""From centre lines to ink on paper: a hand's unevenness, the pen, and the page.

Points are arrays of shape (count, 2). Their x runs leftwards, and their y upwards. Lengths are in units: an
alef is 30 units tall. An ownership grid (`owner`) holds PAPER, NOISE or a letter's index for each pixel.
The ranges of the random values were chosen by eye.
"""

import cv2
import numpy as np

from arabseg_gui.core.segmentation import NOISE, PAPER
from arabseg_gui.training.synthesis.choosing import one_of
from arabseg_gui.training.synthesis.paths import FULL_TURN, line

THINNEST_BROAD_NIB = 1.6
NIB_THICKNESS = 0.65  # of a broad nib, as a share of its width

# Long, middle and short waves that warp a word: the wavelength, and the strength along x and y.
_WARPS = ((90, (3.5, 1.8)), (35, (1.1, 1.0)), (14, (0.3, 0.3)))
_WIDEST_FULLY_SKEWED = 130  # wider writing is skewed less, or its ends would leave the line
_SPECK_CLEARANCE = 13  # from the writing, so that a speck is not taken for a dot
_PRESSURE_SPACING = 9  # the length over which the pen's pressure changes
_PAPER_COLOURS = ((252, 252, 250), (246, 240, 226), (232, 234, 236))
_INK_COLOURS = ((30, 30, 36), (28, 48, 140), (50, 62, 105))
_NOISE_DARKNESS = 0.8  # where the writing has 1
_NIB_POINTS = 4  # across the edge of a broad nib
_SMALLEST_RADIUS = 0.8  # of the pen, in pixels
_PRESSURE_RANGE = (0.55, 1.45)  # as factors on the pen's radius


def points_and_owners(letters: list[np.ndarray]) -> tuple[np.ndarray, np.ndarray]:
    """Join the letters' points into one array. Also return the index of each point's letter."""
    sizes = [len(points) for points in letters]
    return np.concatenate(letters), np.repeat(np.arange(len(letters)), sizes)


def _warp(
    points: np.ndarray,
    wavelength: float,
    amplitude: tuple[float, float],
    strength: float,
    rng: np.random.Generator,
) -> None:
    """Move points by the sum of three random sine waves, in place.

    `wavelength` is the rough length of a wave. `amplitude` times `strength` is roughly how far a wave moves
    a point, along x and y.
    """
    wave_count = 3
    frequencies = rng.normal(0, 4.5 / wavelength, (2, wave_count)).astype(np.float32)  # in radians per unit
    moves = rng.normal(0, 0.7 * strength, (wave_count, 2)) * amplitude  # the x and y move at each wave's peak
    phases = rng.uniform(0, FULL_TURN, wave_count).astype(np.float32)
    waves = np.sin(points @ frequencies + phases)  # (points, waves)
    points += waves @ moves.astype(np.float32)


def distort(points: np.ndarray, strength: float, rng: np.random.Generator) -> np.ndarray:
    """Return the points of some writing, randomly warped, stretched and slanted. `strength` is near 1."""
    points = points.astype(np.float32)
    for wavelength, amplitude in _WARPS:
        _warp(points, wavelength, amplitude, strength, rng)
    width = np.ptp(points[:, 0]) + 1
    skew = rng.normal(0, 0.07 * strength)  # the slope of the baseline
    skew *= min(1.0, _WIDEST_FULLY_SKEWED / width)
    stretch = np.exp(rng.normal(0, 0.2 * strength))  # a factor on the width, near 1
    lean = rng.normal(0, 0.2 * strength)  # how far upright strokes lean sideways, per unit of height
    transform = np.array([[stretch, skew], [lean, 1]], np.float32)
    return np.asarray(points @ transform)


def slant(points: np.ndarray, rng: np.random.Generator) -> None:
    """Let writing lean a little further to one side, in place."""
    x_per_y = rng.normal(0, 0.12)
    points[:, 0] += x_per_y * points[:, 1]


def _ruled_line(points: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Make a level line under the writing, over it, or along its baseline."""
    start_x, bottom = points.min(axis=0)
    end_x, top = points.max(axis=0)
    under = bottom - rng.uniform(-4, 12)
    over = top + rng.uniform(2, 12)
    along_baseline = rng.uniform(-4, 0)
    y = one_of((under, over, along_baseline), rng)
    start = np.array([start_x - rng.uniform(5, 25), y])
    end = np.array([end_x + rng.uniform(5, 25), y + rng.normal(0, 2)])
    return line(start, end)


def _page_edge(points: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Make an upright line before the writing or after it."""
    start_x, bottom = points.min(axis=0)
    end_x, top = points.max(axis=0)
    is_before = rng.random() < 0.5
    distance = rng.uniform(5, 30)
    x = start_x - distance if is_before else end_x + distance
    start = np.array([x, bottom - rng.uniform(8, 22)])
    end = np.array([x + rng.normal(0, 2), top + rng.uniform(8, 22)])
    return line(start, end)


def _specks(points: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Make up to five specks around the writing."""
    margin = np.array([25, 15], points.dtype)
    count = rng.integers(2, 6)
    low_corner = points.min(axis=0) - margin
    high_corner = points.max(axis=0) + margin
    spots = rng.uniform(low_corner, high_corner, (count, 2))
    some_points = points[::8]  # enough to measure a distance
    specks = [np.zeros((0, 2))]  # so that there is something to concatenate if no spot is used
    for spot in spots:
        distances = np.abs(spot - some_points).max(axis=1)  # along x or y, whichever is larger
        if distances.min() > _SPECK_CLEARANCE:
            specks.append(line(spot, spot + rng.normal(0, 1.2, 2)))
    return np.concatenate(specks)


def stray_marks(points: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Make the centre line of a ruled line, a page edge or a few specks near the writing."""
    kind = rng.random()
    if kind < 0.3:
        return _ruled_line(points, rng)
    if kind < 0.5:
        return _page_edge(points, rng)
    return _specks(points, rng)


def neighbouring_lines(points: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Make the tips of strokes that reach in from the line above or below.

    That line is a copy of the same writing, mirrored from left to right and moved up or down. Of a line
    above, only the lowest points are kept. Of a line below, only the highest.
    """
    side = rng.choice([-1, 1])  # below or above
    x, y = points.T
    bottom, top = np.quantile(y, [0.02, 0.98])  # without the few most extreme points
    tip_share = rng.uniform(0.01, 0.06)
    outwards = side * y  # smallest for the points of the copy that are nearest to the writing
    is_tip = outwards < np.quantile(outwards, tip_share)
    mirrored_x = x.max() + x.min() - x
    moved_y = y + side * (top - bottom) * rng.uniform(1.0, 1.25)
    return np.column_stack([mirrored_x[is_tip], moved_y[is_tip]])


def broad_nib(
    points: np.ndarray, owners: np.ndarray, width: float, rng: np.random.Generator
) -> tuple[np.ndarray, np.ndarray]:
    """Imitate a fountain pen: replace each point with a short, slanted row of points, `width` long.

    `owners` holds the index of each point's letter. Return the new points and their owners.
    """
    angle = rng.normal(2.2, 0.5)  # in radians
    direction = np.array([np.cos(angle), np.sin(angle)], np.float32)
    offsets = np.linspace(-0.5, 0.5, _NIB_POINTS) * width
    edge = np.outer(offsets, direction)  # (nib points, 2)
    repeated = points[:, None] + edge  # (points, nib points, 2)
    return repeated.reshape(-1, 2), np.repeat(owners, _NIB_POINTS)


def _pen_radii(shape: tuple[int, int], radius: float, scale: float, rng: np.random.Generator) -> np.ndarray:
    """Give the pen's radius at each pixel of a grid. `scale` is in pixels per unit.

    Random pressures are chosen on a coarse grid, which is then enlarged. So the radius changes slowly.
    """
    height, width = shape
    coarse_shape = [max(2, int(side / scale / _PRESSURE_SPACING)) for side in shape]
    unevenness = rng.uniform(0.03, 0.2)
    pressure = rng.normal(1, unevenness, coarse_shape).clip(*_PRESSURE_RANGE)
    radii = (radius * pressure).astype(np.float32)
    return np.asarray(cv2.resize(radii, (width, height)))


def _nearest_owners(
    shape: tuple[int, int], pixels: np.ndarray, owners: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Find, for each pixel of a grid, the owner of the nearest point and the distance to that point.

    `pixels` holds the column and row of each point, and `owners` the owner of each point.
    """
    columns, rows = pixels.T
    # OpenCV gives each zero pixel a label of its own, and each other pixel the label of the nearest zero.
    centre_lines = np.ones(shape, np.uint8)
    centre_lines[rows, columns] = 0
    distance, nearest_label = cv2.distanceTransformWithLabels(
        centre_lines, cv2.DIST_L2, cv2.DIST_MASK_5, labelType=cv2.DIST_LABEL_PIXEL
    )
    point_labels = nearest_label[rows, columns]
    owner_of_label = np.zeros(nearest_label.max() + 1, np.int16)
    # Where points share a pixel, the last assignment wins. The noise points come after the letters' points,
    # so going backwards lets the letters win.
    owner_of_label[point_labels[::-1]] = owners[::-1]
    return owner_of_label.take(nearest_label), distance


def draw(
    points: np.ndarray, owners: np.ndarray, scale: float, pen: float, rng: np.random.Generator
) -> np.ndarray:
    """Draw points with a round pen, and return the ownership grid.

    `owners` holds each point's letter index, or NOISE. `scale` is in pixels per unit, and `pen` is the pen's
    usual width in units.
    """
    radius = max(_SMALLEST_RADIUS, pen * scale / 2)
    widest_radius = 1.5 * radius  # a little more than the highest pressure gives
    # The points' x runs leftwards and their y upwards, so both are turned around.
    flipped = points.max(axis=0) - points
    # On every side, leave room for the pen and about two more pixels.
    pixels = np.rint(flipped * scale + widest_radius + 2).astype(np.intp)
    size = pixels.max(axis=0) + int(widest_radius) + 3
    width, height = size.tolist()

    nearest_owner, distance = _nearest_owners((height, width), pixels, owners)
    is_ink = distance <= _pen_radii((height, width), radius, scale, rng)
    return np.where(is_ink, nearest_owner, np.int16(PAPER))


def break_strokes(owner: np.ndarray, stroke: float, rng: np.random.Generator) -> None:
    """Erase a few small squares of ink, in place, as with a dry pen. `stroke` is the pen width in pixels."""
    radius = int(stroke / 2) + 1
    letter_pixels = np.argwhere(owner >= 0)
    count = rng.integers(1, 6)
    chosen = rng.integers(len(letter_pixels), size=count)
    for row, column in letter_pixels[chosen]:
        top = max(0, row - radius)
        left = max(0, column - radius)
        owner[top : row + radius + 1, left : column + radius + 1] = PAPER


def shows_all_letters(owner: np.ndarray, count: int) -> bool:
    """Say whether each of `count` letters has some ink in an ownership grid."""
    areas = np.bincount(owner[owner >= 0], minlength=count)
    return bool(areas.all())


def roughen(owner: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Make the strokes' edges rough and small dots smaller, as a ballpoint on grainy paper does.

    The ink is blurred, and stays only where it is darker than a threshold that varies at random. If that
    would erase a whole letter, the grid is returned unchanged.
    """
    height, width = owner.shape
    is_ink = owner != PAPER
    darkness = cv2.GaussianBlur(is_ink.astype(np.float32), (0, 0), sigmaX=rng.uniform(0.6, 1.1))
    # Noise that is made at half size and then enlarged has grains about two pixels wide.
    coarse = rng.standard_normal((height // 2 + 1, width // 2 + 1), np.float32)
    grain = cv2.resize(coarse, (width, height)) * rng.uniform(0.08, 0.25)
    share_of_mean = rng.uniform(0.5, 0.72) + grain
    threshold = darkness[is_ink].mean() * share_of_mean
    rough = np.where(darkness > threshold, owner, np.int16(PAPER))
    return rough if shows_all_letters(rough, owner.max() + 1) else owner


def clip(owner: np.ndarray, rng: np.random.Generator) -> None:
    """Erase a strip along one side of a grid, in place, as a careless crop does."""
    depth = int(len(owner) * rng.uniform(0.08, 0.2))
    turned = np.rot90(owner, int(rng.integers(4)))  # a view, with a random side at the top
    turned[:depth] = PAPER


def photograph(owner: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Paint an ownership grid in RGB, with tinted, unevenly lit paper and blue or black ink."""
    height, width = owner.shape
    darkness = (owner >= 0).astype(np.float32)
    darkness[owner == NOISE] = _NOISE_DARKNESS
    blurred = cv2.GaussianBlur(darkness, (0, 0), sigmaX=0.6)
    paper = np.array(one_of(_PAPER_COLOURS, rng))
    ink = np.array(one_of(_INK_COLOURS, rng))
    colours = paper + blurred[..., None] * (ink - paper)  # (height, width, RGB)
    coarse_light = rng.uniform(0.9, 1, size=(2, 3))  # a tiny grid, which gives smooth light when enlarged
    light = cv2.resize(coarse_light, (width, height), interpolation=cv2.INTER_CUBIC)
    lit = colours * light[..., None]
    return np.asarray(lit.clip(0, 255).astype(np.uint8))
