"""From centre lines to ink on paper: a hand's unevenness, the pen, and the page."""

import cv2
import numpy as np

from arabseg_gui.core.segmentation import NOISE, PAPER
from arabseg_gui.training.synthesis.paths import line


def distort(points: np.ndarray, strength: float, rng: np.random.Generator) -> np.ndarray:
    """Give points an uneven stretch along the word, an elastic warp, slant and skew."""
    points = points.astype(np.float32)
    for wavelength, amplitude in ((90, (3.5, 1.8)), (35, (1.1, 1.0)), (14, (0.3, 0.3))):
        waves = (rng.normal(0, 4.5 / wavelength, (2, 3))).astype(np.float32)
        push = (rng.normal(0, 0.7 * strength, (3, 2)) * amplitude).astype(np.float32)
        points += np.sin(points @ waves + rng.uniform(0, 6.3, 3).astype(np.float32)) @ push
    skew = rng.normal(0, 0.07 * strength) * min(1.0, 130 / (np.ptp(points[:, 0]) + 1))
    shape = np.array([[np.exp(rng.normal(0, 0.2 * strength)), skew], [rng.normal(0, 0.2 * strength), 1]])
    return np.asarray(points @ shape.astype(np.float32))


def stray_marks(points: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Make the centre line of a ruled line, a page edge or a few specks near the writing."""
    x0, y0 = points.min(axis=0)
    x1, y1 = points.max(axis=0)
    kind = rng.random()
    if kind < 0.3:
        y = (y0 - rng.uniform(-4, 12), y1 + rng.uniform(2, 12), rng.uniform(-4, 0))[rng.integers(3)]
        return line(
            np.array([x0 - rng.uniform(5, 25), y]), np.array([x1 + rng.uniform(5, 25), y + rng.normal(0, 2)])
        )
    if kind < 0.5:
        x = x0 - rng.uniform(5, 30) if rng.random() < 0.5 else x1 + rng.uniform(5, 30)
        return line(
            np.array([x, y0 - rng.uniform(8, 22)]), np.array([x + rng.normal(0, 2), y1 + rng.uniform(8, 22)])
        )
    spots = rng.uniform((x0 - 25, y0 - 15), (x1 + 25, y1 + 15), (rng.integers(2, 6), 2))
    clear = spots[np.abs(spots[:, None] - points[::8]).max(axis=2).min(axis=1) > 13]
    return np.concatenate([np.zeros((0, 2)), *(line(spot, spot + rng.normal(0, 1.2, 2)) for spot in clear)])


def neighbouring_lines(points: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Make the tips of strokes that reach in from the line above or below."""
    side = rng.choice([-1, 1])
    low, high = np.quantile(points[:, 1], [0.02, 0.98])
    x = points[:, 0].max() + points[:, 0].min() - points[:, 0]
    y = points[:, 1]
    tips = side * y < np.quantile(side * y, rng.uniform(0.01, 0.06))
    return np.asarray(np.column_stack([x, y + side * (high - low) * rng.uniform(1.0, 1.25)])[tips])


def broad_nib(
    points: np.ndarray, owners: np.ndarray, width: float, rng: np.random.Generator
) -> tuple[np.ndarray, np.ndarray]:
    """Repeat the points along the slanted edge of a fountain pen."""
    angle = rng.normal(2.2, 0.5)
    edge = np.linspace(-0.5, 0.5, 4)[:, None] * width * np.array([np.cos(angle), np.sin(angle)], np.float32)
    return (points[:, None] + edge).reshape(-1, 2), np.repeat(owners, len(edge))


def draw(
    points: np.ndarray, owners: np.ndarray, scale: float, pen: float, rng: np.random.Generator
) -> np.ndarray:
    """Draw an ownership grid with `scale` pixels to the unit. The pen is about `pen` units wide."""
    radius = max(0.8, pen * scale / 2)
    cells = np.rint((points.max(axis=0) - points) * scale + 1.5 * radius + 2).astype(np.intp)
    width, height = (cells.max(axis=0) + int(1.5 * radius) + 3).tolist()
    centre_lines = np.ones((height, width), np.uint8)
    centre_lines[cells[:, 1], cells[:, 0]] = 0
    distance, nearest = cv2.distanceTransformWithLabels(
        centre_lines, cv2.DIST_L2, 5, labelType=cv2.DIST_LABEL_PIXEL
    )
    owner_of = np.zeros(nearest.max() + 1, np.int16)
    owner_of[nearest[cells[::-1, 1], cells[::-1, 0]]] = owners[::-1]  # writing wins over clutter
    knots = (max(2, int(height / scale / 9)), max(2, int(width / scale / 9)))
    pressure = (radius * rng.normal(1, rng.uniform(0.03, 0.2), knots).clip(0.55, 1.45)).astype(np.float32)
    inked = distance <= cv2.resize(pressure, (width, height))
    return np.where(inked, owner_of.take(nearest), np.int16(PAPER))


def skip(owner: np.ndarray, radius: int, rng: np.random.Generator) -> None:
    """Break a few strokes, as a dry pen or a harsh threshold does."""
    cells = np.argwhere(owner >= 0)
    for row, column in cells[rng.integers(len(cells), size=rng.integers(1, 6))]:
        owner[max(0, row - radius) : row + radius + 1, max(0, column - radius) : column + radius + 1] = PAPER


def roughen(owner: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Fray the strokes' edges and wear small dots down, as a ballpoint on grainy paper does."""
    inked = owner != PAPER
    cover = cv2.GaussianBlur(inked.astype(np.float32), (0, 0), rng.uniform(0.6, 1.1))
    coarse = rng.standard_normal((owner.shape[0] // 2 + 1, owner.shape[1] // 2 + 1), np.float32)
    grain = cv2.resize(coarse, owner.shape[::-1]) * rng.uniform(0.08, 0.25)
    worn = np.where(cover > cover[inked].mean() * (rng.uniform(0.5, 0.72) + grain), owner, np.int16(PAPER))
    return worn if np.bincount(worn[worn >= 0], minlength=owner.max() + 1).all() else owner


def clip(owner: np.ndarray, rng: np.random.Generator) -> None:
    """Lose a strip along one side, as a careless crop does."""
    depth = int(len(owner) * rng.uniform(0.08, 0.2))
    np.rot90(owner, int(rng.integers(4)))[:depth] = PAPER


def photograph(owner: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Paint an ownership grid in RGB, with tinted, unevenly lit paper and blue or black ink."""
    cover = cv2.GaussianBlur(((owner >= 0) + 0.8 * (owner == NOISE)).astype(np.float32), (0, 0), 0.6)[
        ..., None
    ]
    paper = np.array([(252, 252, 250), (246, 240, 226), (232, 234, 236)][rng.integers(3)])
    ink = np.array([(30, 30, 36), (28, 48, 140), (50, 62, 105)][rng.integers(3)])
    light = cv2.resize(rng.uniform(0.9, 1, (2, 3)), owner.shape[::-1], interpolation=cv2.INTER_CUBIC)
    return np.asarray(((paper + cover * (ink - paper)) * light[..., None]).clip(0, 255).astype(np.uint8))
