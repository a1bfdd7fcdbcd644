"""How words are spelt: a character n-gram model, which a reading is weighed against."""

from collections.abc import Mapping
from functools import cache, lru_cache

import numpy as np

from arabseg_gui.core.alphabet import LETTER, LETTERS, split_letters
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


def _mask(length: int) -> int:
    """Return the bits that hold the last `length` letters of a context."""
    return (1 << _BITS * length) - 1


def after(context: int, letter: int) -> int:
    """Add a letter to a context."""
    return (context << _BITS | letter + 1) & _mask(ORDER - 1)


class Spelling:
    """Witten-Bell interpolated n-grams within words. `grams` is sorted, and packed as contexts are."""

    def __init__(self, grams: np.ndarray, counts: np.ndarray, smoothing: float = 3.0) -> None:
        self.grams = grams
        self.counts = counts
        self._smoothing = smoothing
        self._probs = lru_cache(maxsize=20_000)(self._interpolate)
        self.log_probs = lru_cache(maxsize=20_000)(lambda context: np.log(self._probs(context)).tolist())
        """For a context, the log probability of each letter, and last that of the word's end."""

    @classmethod
    def of(cls, words: Mapping[str, float], smoothing: float = 3.0) -> "Spelling":
        """Count the n-grams in words of Arabic letters, each with its weight."""
        longest_grams = []
        weights = []
        for word, weight in words.items():
            context = WORD_START
            for letter in (*(_INDEX[letter] for letter in split_letters(word)), END):
                longest_grams.append(context << _BITS | letter + 1)
                weights.append(weight)
                context = after(context, letter)
        full_grams = np.array(longest_grams, np.int64)
        full_weights = np.array(weights)
        all_grams = []
        all_weights = []
        for length in range(1, ORDER + 1):  # the shorter n-grams are the ends of the longest ones
            is_long_enough = full_grams >> _BITS * (length - 1) > 0
            all_grams.append(full_grams[is_long_enough] & _mask(length))
            all_weights.append(full_weights[is_long_enough])
        grams, gram_index = np.unique(np.concatenate(all_grams), return_inverse=True)
        return cls(grams, np.bincount(gram_index, np.concatenate(all_weights)), smoothing)

    def _interpolate(self, context: int) -> np.ndarray:
        """Mix the counts of the letters after a context with the probabilities after a shorter one."""
        if context:
            length = (context.bit_length() - 1) // _BITS + 1
            shorter_probs = self._probs(context & _mask(length - 1))
        else:
            shorter_probs = np.full(END + 1, 1 / (END + 1))
        # The n-grams that begin with this context stand together in the sorted array.
        first, stop = self.grams.searchsorted((context << _BITS, (context + 1) << _BITS)).tolist()
        if first == stop:
            return shorter_probs
        mass = shorter_probs * (self._smoothing * (stop - first))
        letters = (self.grams[first:stop] & _mask(1)) - 1
        mass[letters] += self.counts[first:stop]
        return np.asarray(mass / mass.sum())

    def score(self, word: str) -> float:
        """Return the log probability of a word of Arabic letters."""
        context = WORD_START
        total = 0.0
        for letter in LETTER.findall(word):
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
