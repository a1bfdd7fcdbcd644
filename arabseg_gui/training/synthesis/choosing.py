"""Random choices that the synthesiser's modules share."""

from collections.abc import Sequence
from typing import TypeVar

import numpy as np

_Choice = TypeVar("_Choice")


def one_of(choices: Sequence[_Choice], rng: np.random.Generator) -> _Choice:
    """Choose one item. Unlike `rng.choice`, this does not turn the items into an array."""
    return choices[int(rng.integers(len(choices)))]
