"""Masks as run lengths: row by row within a box, starting with a run of empty cells."""

import msgspec
import numpy as np

_decode = msgspec.json.Decoder(list[int]).decode


def parse_runs(text: str) -> list[int]:
    """Return the numbers in a text. Raises ValueError."""
    try:
        return _decode(f"[{text.replace(' ', ',')}]")  # parsing as JSON is five times as fast as `int`
    except msgspec.DecodeError:
        return list(map(int, text.split()))


def to_runs(mask: np.ndarray) -> list[int]:
    """Return the lengths of a mask's runs. Empty and inked runs alternate, and the first run is empty."""
    cells = mask.ravel()
    changes = np.flatnonzero(np.diff(cells, prepend=False))
    return list(np.diff(changes, prepend=0, append=cells.size).tolist())


def runs_text(mask: np.ndarray) -> str:
    """Write a mask's run lengths as they are stored."""
    return " ".join(map(str, to_runs(mask)))


def from_runs(runs: list[int], height: int, width: int) -> np.ndarray:
    """Build a mask from its run lengths. Raises ValueError."""
    if min(runs, default=0) < 0 or sum(runs) != height * width:
        raise ValueError("a mask's runs do not fill its box")
    is_inked = np.arange(len(runs)) % 2 == 1
    return np.repeat(is_inked, runs).reshape(height, width)
