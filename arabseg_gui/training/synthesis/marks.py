"""Dots, hamzas and vowel marks as pens make them.

A mark is an array of points, of shape (count, 2). Their x runs leftwards, and their y upwards. Lengths are in
units: an alef is 30 units tall. The paths are in the notation of `allographs`.
"""

from dataclasses import dataclass

import numpy as np

from arabseg_gui.training.synthesis.allographs import HAMZAS, MADDAS, VOWELS
from arabseg_gui.training.synthesis.choosing import one_of
from arabseg_gui.training.synthesis.paths import line, parse_path

_CARETS = [
    "-6,0 0,4! 6,0",
    "-5,0 -3,5! 5,1",
    "-5,1 2,5! 4,0",
    "-5,0 0,4 5,0",
    "-4,0 0,5! 4,0",
    "-4,0 -2,4 2,4 4,0",
    "-4,0 0,5! 4,0! -3,0",
    "-5,0 -1,4! 3,1",
    "-3,0 -3,4 1,5 4,2 3,0",
]
_CUPS = [
    "-4,2 -1,0 2,0 4,2",
    "-4,1 -2,2! 1,0 4,1",
    "-4,0 -1,2 2,2 4,0",
    "-3,0 0,2! 3,0",
    "-4,1 3,2! 3,-1",
    "-4,2 -3,0 4,0",
    "-3,2 0,0! 3,2",
]
_HASTY_HAMZAS = ["-1,4 2,3 0,1! 3,0", "-1,4 2,2 -1,0", "-2,3 2,0", "-1,5 2,4! -2,1! 2,0 1,-2"]
_DASHES = ["-4,0 4,0", "-4,0 0,1 4,0", "-4,-1 -2,1 4,0", "-4,1 0,0 4,1", "-4,-1 -3,0 1,0 4,0"]
_DOT_CENTRES = {1: [(0, 0)], 2: [(-2.8, 0), (2.8, 0)], 3: [(-3, 0), (3, 0), (0, 4.8)]}
_NEAR = 4.5  # how far to each side of a mark the body must be kept clear


@dataclass(frozen=True)
class DotStyle:
    joined: float
    """The chance that two dots become a dash, and three a caret."""
    size: float
    tick: float
    """How far the pen travels in making one dot."""
    curved: float = 0.02
    """The chance that a dash is a cup, an arch or a hook."""

    @classmethod
    def random(cls, rng: np.random.Generator) -> "DotStyle":
        joined = one_of((0.03, 0.5, 0.95), rng)
        size = rng.uniform(0.75, 1.35)
        tick = 4 * rng.random() ** 2  # from 0 to 4 units; squaring makes short ticks commoner
        return cls(joined=joined, size=size, tick=tick)


def _shaken(notations: list[str], rng: np.random.Generator) -> np.ndarray:
    """Write one of the paths, a little stretched and uneven."""
    path = parse_path(one_of(notations, rng))
    stretched = path.controls * rng.uniform(0.75, 1.3, size=2)
    controls = stretched + rng.normal(0, 0.45, path.controls.shape)
    return np.asarray(path.basis @ controls)  # the smooth curve through the control points


def _joined_dots(count: int, style: DotStyle, rng: np.random.Generator) -> np.ndarray:
    """Write two dots as a dash or a cup. Write three as a caret, or as a dash with a dot over it."""
    if count == 3 and rng.random() < 0.2:
        dash = _shaken(_DASHES, rng)
        dot = dots(1, style, rng) + np.array([0, 5])
        return np.asarray(np.concatenate([dash, dot]) * style.size)
    if count == 3:
        shapes = _CARETS
    elif rng.random() < 1 - style.curved:
        shapes = _DASHES
    else:
        shapes = _CUPS
    return np.asarray(_shaken(shapes, rng) * style.size * rng.uniform(0.85, 1.6))


def dots(count: int, style: DotStyle, rng: np.random.Generator) -> np.ndarray:
    """Write one to three dots that stand on y = 0, and are centred on x = 0."""
    if count > 1 and rng.random() < style.joined:
        return _joined_dots(count, style, rng)
    centres = np.array(_DOT_CENTRES[count]) * style.size
    centres += rng.normal(0, 0.6, centres.shape)
    # Each dot is a very short line, which reaches this far to each side of its centre.
    reach = rng.normal(0, 0.3 * style.tick + 0.1, centres.shape)  # an x and a y for each dot
    reach += rng.normal(0, 0.25 * style.tick, size=2)  # the same for all, so that they lean alike
    ticks = [line(start, end) for start, end in zip(centres - reach, centres + reach, strict=True)]
    return np.concatenate(ticks)


def sign(letter: str, rng: np.random.Generator, hasty: bool = False) -> np.ndarray:
    """Write the hamza or madda of a letter that carries one."""
    if letter == "آ":
        shapes = MADDAS
    elif hasty:
        shapes = HAMZAS + _HASTY_HAMZAS
    else:
        shapes = HAMZAS
    return np.asarray(_shaken(shapes, rng) * rng.uniform(0.8, 1.5))


def vowel(rng: np.random.Generator) -> np.ndarray:
    return _shaken(VOWELS, rng)


def tanween(rng: np.random.Generator) -> np.ndarray:
    """Write the two strokes over a final alef, which even unvowelled writing keeps."""
    return _shaken(["-3,3 3,0 + -3,7 3,4", "-2,4 0,0 + 2,5 4,1"], rng)


def shadda(rng: np.random.Generator) -> np.ndarray:
    return _shaken(["-4,4 -3,0 0,3! 2,0 4,4", "-4,4 -2,1! 0,3! 2,0! 4,3"], rng)


def place(mark: np.ndarray, body: np.ndarray, x: float, *, below: bool, gap: float) -> np.ndarray:
    """Move a mark to `x`, and `gap` above or below the part of the body that is near `x`."""
    is_near = np.abs(body[:, 0] - x) < _NEAR
    heights = body[is_near, 1] if is_near.any() else body[:, 1]
    mark_heights = mark[:, 1]
    lift_if_below = heights.min() - gap - mark_heights.max()
    lift_if_above = heights.max() + gap - mark_heights.min()
    lift = lift_if_below if below else lift_if_above
    return np.asarray(mark + np.array([x, lift]))
