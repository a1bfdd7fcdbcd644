"""Digits, punctuation and the strokes that cross a word out.

The notation is as in `allographs`, except that x runs rightwards, as these are drawn. Lengths are in units:
an alef is 30 units tall. The ranges of the random values were chosen by eye.
"""

import numpy as np

from arabseg_gui.training.synthesis.choosing import one_of
from arabseg_gui.training.synthesis.paths import line, parse_path

_COMMAS = [
    "4,9 0,4 1,0 4,1 2,3",
    "4,9 0,4 3,0",
    "5,12 1,7 0,2 3,0 5,2 1,4",
    "3,7 0,3 1,0",
    "5,8 0,4! 5,1",
    "8,16 3,10 0,3 3,0 6,3 2,5",
    "6,14 1,8 0,2 4,0 5,4 1,4",
    "5,10 1,8 0,3 4,0",
    "2,2 3,-1 0,-6",
]
SIGNS = {
    ".": ["0,1 0.6,1.4", "0,0 1,1 1.4,0 0,0", "0,3 1.5,3.4"],
    "،": _COMMAS,
    "؛": ["4,17 0,12 1,8 4,9 2,11 + 2,0 2.6,1", "4,16 0,11 3,7 + 2,0 3,0.6", "5,19 0,12 2,7 4,9 + 3,1 3.5,0"],
    ":": ["0,11 0.7,11.6 + 0,1 0.7,1.6", "1,9 2,9.4 + 0,0 1,0.4"],
    "؟": ["10,19 6,24 0,21 1,15 6,11 6,6 + 6,0 6.6,0.6", "9,22 2,23 1,17 5,12 5,7 + 5,0 6,0.6"],
    "!": ["1,26 0.5,16 0,7 + 0,0 0.6,0.6"],
    "-": ["0,5 9,5", "0,3 14,4"],
    "/": ["0,-5 5,9 11,25"],
    # Brackets are mirrored in right-to-left text: the one that opens is on the right.
    "(": ["0,27 5,18 5,4 0,-6"],
    ")": ["5,27 0,18 0,4 5,-6"],
    '"': ["0,27 0,21 + 4,27 4,21", "2,26 0,23 2,20 + 6,26 4,23 6,20", "0,12 3,8 0,4 + 4,12 7,8 4,4"],
    "٠": ["0,9 1,10 1.5,8.5 0,9", "0,10 1.5,9"],
    "١": ["0,22 1,10 1,0", "0,20 2,0"],
    "٢": ["12,22 9,16 3,16 0,22! 2,10 3,0", "12,20 0,20! 2,10 3,0", "11,22 5,19 0,19! 3,9 5,0"],
    "٣": ["14,22 13,16 9,16 8,21! 7,16 3,16 0,22! 2,10 3,0", "13,22 11,17 8,20! 5,16 0,21! 3,0"],
    "٤": ["9,22 2,18 2,14 8,12! 1,7 1,2 11,1", "8,22 1,16! 7,12! 0,4! 11,0"],
    "٥": ["5,17 0,8 2,2 9,2 11,8 5,17", "5,14 0,8 4,2 10,6 8,13 4,14"],
    "٦": ["0,21 5,19 11,20! 11,10 13,0", "0,20 10,20! 11,0"],
    "٧": ["0,20 6,0! 12,20", "0,20 4,11 6,0! 8,11 13,21"],
    "٨": ["0,0 6,20! 12,0", "0,0 4,9 6,20! 8,9 13,0"],
    "٩": ["10,13 3,12 1,17 5,21 10,18 10,10 12,0"],
    "0": ["6,22 0,14 1,3 6,0 11,6 11,17 6,22"],
    "1": ["0,16 6,22! 6,0", "0,16 6,22! 6,0 + 0,0 12,0"],
    "2": ["0,17 5,22 11,18 8,9 0,0! 13,0", "1,18 6,22 10,16 4,3 0,1 3,4 12,0"],
    "3": ["0,19 6,22 10,17 4,12! 11,7 7,0 0,2"],
    "4": ["8,22 0,7! 14,7 + 10,15 10,0", "1,22 0,10! 11,10 + 11,22 10,0"],
    "5": ["12,22 2,22! 1,12! 8,13 11,6 6,0 0,2"],
    "6": ["10,22 3,16 0,5 5,0 11,4 8,11 1,7"],
    "7": ["0,22 12,22! 4,0", "0,21 11,22! 5,0 + 2,11 13,11"],
    "8": ["10,19 5,22 1,17 10,6 6,0 0,5 10,18"],
    "9": ["11,19 5,22 0,16 5,11 11,18! 10,6 3,0", "11,20 4,22 0,16 5,12 11,20! 10,0"],
}


def write_sign(sign: str, rng: np.random.Generator) -> np.ndarray:
    """Write a digit or punctuation mark that starts at x = 0."""
    path = parse_path(one_of(SIGNS[sign], rng))
    shake = min(0.7, 0.05 * np.ptp(path.controls))  # small signs shake less
    controls = path.controls + rng.normal(0, shake, path.controls.shape)
    points = path.basis @ controls  # the smooth curve through the control points
    log_size = rng.normal(0, 0.12)
    log_width_and_height = rng.normal(0, 0.1, size=2)
    points *= np.exp(log_size + log_width_and_height)  # two factors near 1
    points[:, 0] *= -1  # in a word, x runs leftwards
    floats = sign in ".،" and rng.random() < 0.4  # many hands put these above the baseline
    lift = rng.uniform(0, 13) if floats else rng.normal(0, 1.5)
    start_x = points[:, 0].min()
    return np.asarray(points + np.array([-start_x, lift]))


def _lines_through(start_x: float, end_x: float, y: float, rng: np.random.Generator) -> np.ndarray:
    """Draw one to five roughly level lines."""
    count = rng.integers(1, 6)
    exact_ends = [(start_x, y), (end_x, y)]
    ends = [rng.normal(loc=exact_ends, scale=3) for _ in range(count)]
    return np.concatenate([line(start, end, sag=rng.normal(0, 1)) for start, end in ends])


def _scribble(start_x: float, end_x: float, y: float, rng: np.random.Generator) -> np.ndarray:
    """Draw a row of loops. The pen goes round an ellipse while it moves from `start_x` to `end_x`."""
    loop_spacing = rng.uniform(4, 9)
    last_angle = 2 * np.pi * (end_x - start_x) / loop_spacing
    angles = np.arange(0, last_angle, step=0.04)  # one for each point, in radians
    half_width = rng.uniform(2, 7)
    phase = rng.uniform(0, 3)  # near 0 or 3 the loops close up into a zigzag
    half_height = rng.uniform(5, 11)
    xs = np.linspace(start_x, end_x, len(angles)) + half_width * np.sin(angles + phase)
    ys = y + half_height * np.sin(angles)
    return np.column_stack([xs, ys])


def cross_out(points: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Add lines through a word's points, or a scribble over them."""
    start_x = points[:, 0].min() - 3
    end_x = points[:, 0].max() + 3
    y = np.median(points[:, 1]) + 2
    draw = _lines_through if rng.random() < 0.7 else _scribble
    return np.concatenate([points, draw(start_x, end_x, y, rng)])
