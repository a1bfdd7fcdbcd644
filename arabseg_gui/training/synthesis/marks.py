"""Dots, hamzas and vowel marks as pens make them."""

from dataclasses import dataclass

import numpy as np

from arabseg_gui.training.synthesis.allographs import HAMZAS, MADDAS, VOWELS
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
        return cls((0.03, 0.5, 0.95)[rng.integers(3)], rng.uniform(0.75, 1.35), 4 * rng.random() ** 2)


def _shaken(notations: list[str], rng: np.random.Generator) -> np.ndarray:
    path = parse_path(notations[rng.integers(len(notations))])
    controls = path.controls * rng.uniform(0.75, 1.3, 2) + rng.normal(0, 0.45, path.controls.shape)
    return np.asarray(path.basis @ controls)


def dots(count: int, style: DotStyle, rng: np.random.Generator) -> np.ndarray:
    """Write one to three dots that stand on y = 0, and are centred on x = 0."""
    if count > 1 and rng.random() < style.joined:
        if count == 3 and rng.random() < 0.2:
            return np.asarray(
                np.concatenate([_shaken(_DASHES, rng), dots(1, style, rng) + np.array([0, 5])]) * style.size
            )
        shape = _CARETS if count == 3 else _DASHES if rng.random() < 1 - style.curved else _CUPS
        return np.asarray(_shaken(shape, rng) * style.size * rng.uniform(0.85, 1.6))
    centres = np.array([[(0, 0)], [(-2.8, 0), (2.8, 0)], [(-3, 0), (3, 0), (0, 4.8)]][count - 1])
    centres = centres * style.size + rng.normal(0, 0.6, centres.shape)
    travel = rng.normal(0, 0.3 * style.tick + 0.1, centres.shape)
    travel += rng.normal(0, 0.25 * style.tick, 2)  # one writer's ticks lean the same way
    return np.concatenate([line(c - d, c + d) for c, d in zip(centres, travel, strict=True)])


def sign(letter: str, rng: np.random.Generator, hasty: bool = False) -> np.ndarray:
    """Write the hamza or madda of a letter that carries one."""
    shapes = MADDAS if letter == "آ" else HAMZAS + _HASTY_HAMZAS * hasty
    return np.asarray(_shaken(shapes, rng) * rng.uniform(0.8, 1.5))


def vowel(rng: np.random.Generator) -> np.ndarray:
    return _shaken(VOWELS, rng)


def tanween(rng: np.random.Generator) -> np.ndarray:
    """Write the two strokes over a final alef, which even unvowelled writing keeps."""
    return _shaken(["-3,3 3,0 + -3,7 3,4", "-2,4 0,0 + 2,5 4,1"], rng)


def shadda(rng: np.random.Generator) -> np.ndarray:
    return _shaken(["-4,4 -3,0 0,3! 2,0 4,4", "-4,4 -2,1! 0,3! 2,0! 4,3"], rng)


def place(mark: np.ndarray, body: np.ndarray, x: float, below: bool, gap: float) -> np.ndarray:
    """Put a mark clear of whatever part of the body is near `x`."""
    near = body[np.abs(body[:, 0] - x) < 4.5, 1]
    near = near if len(near) else body[:, 1]
    y = near.min() - gap - mark[:, 1].max() if below else near.max() + gap - mark[:, 1].min()
    return np.asarray(mark + np.array([x, y]))
