"""How words are spelt: a character n-gram model, which a reading is weighed against."""

from collections.abc import Mapping
from functools import cache, lru_cache

import numpy as np

from arabseg_gui.core.alphabet import LETTERS, split_letters
from arabseg_gui.core.paths import resource
from arabseg_gui.methods.weights import load_model

MODEL_FILE = "spelling.npz"
ORDER = 7
END = len(LETTERS)
"""The index, among the letters, of a word's end."""

_BITS = 6
_INDEX = {letter: index for index, letter in enumerate(LETTERS)}
WORD_START = END + 1
"""The context before a word's first letter. A context packs the last letters into one number."""


def after(context: int, letter: int) -> int:
    """Add a letter to a context."""
    return (context << _BITS | letter + 1) & ((1 << _BITS * (ORDER - 1)) - 1)


class Spelling:
    """Witten-Bell interpolated n-grams within words. `grams` is sorted, and packed as contexts are."""

    def __init__(self, grams: np.ndarray, counts: np.ndarray, smoothing: float = 3.0) -> None:
        self.grams, self.counts, self._smoothing = grams, counts, smoothing
        self._probs = lru_cache(maxsize=20_000)(self._interpolate)
        self.log_probs = lru_cache(maxsize=20_000)(lambda context: np.log(self._probs(context)).tolist())
        """For a context, the log probability of each letter, and last that of the word's end."""

    @classmethod
    def of(cls, words: Mapping[str, float], smoothing: float = 3.0) -> "Spelling":
        """Count the n-grams in words of Arabic letters, each with its weight."""
        longest, weights = [], []
        for word, weight in words.items():
            context = WORD_START
            for letter in (*(_INDEX[letter] for letter in split_letters(word)), END):
                longest.append(context << _BITS | letter + 1)
                weights.append(weight)
                context = after(context, letter)
        full = np.array(longest, np.int64)
        reach = [full >> _BITS * order > 0 for order in range(ORDER)]
        every = [full[own] & ((1 << _BITS * (order + 1)) - 1) for order, own in enumerate(reach)]
        grams, which = np.unique(np.concatenate(every), return_inverse=True)
        return cls(
            grams, np.bincount(which, np.concatenate([np.array(weights)[own] for own in reach])), smoothing
        )

    def _interpolate(self, context: int) -> np.ndarray:
        oldest = (context.bit_length() - 1) // _BITS * _BITS
        shorter = self._probs(context & ((1 << oldest) - 1)) if context else np.full(END + 1, 1 / (END + 1))
        first, stop = self.grams.searchsorted((context << _BITS, context + 1 << _BITS))
        if first == stop:
            return shorter
        mass = shorter * (self._smoothing * (stop - first))
        mass[(self.grams[first:stop] & ((1 << _BITS) - 1)) - 1] += self.counts[first:stop]
        return np.asarray(mass / mass.sum())

    def score(self, word: str) -> float:
        """Return the log probability of a word of Arabic letters."""
        context = WORD_START
        total = 0.0
        for letter in split_letters(word):
            total += self.log_probs(context)[_INDEX[letter]]
            context = after(context, _INDEX[letter])
        return float(total + self.log_probs(context)[END])

    def arrays(self) -> dict[str, np.ndarray]:
        """Return the arrays to store: differences and coarse logarithms, which compress well."""
        levels = np.rint(4 * np.log2(self.counts)).clip(0, 255).astype(np.uint8)
        return {"steps": np.diff(self.grams, prepend=0), "levels": levels}


@cache
def arabic() -> Spelling:
    """Load the shipped model of everyday Arabic."""
    arrays = load_model(resource("models", MODEL_FILE), "spelling")
    return Spelling(np.cumsum(arrays["steps"]), np.exp2(arrays["levels"] / np.float32(4)))
