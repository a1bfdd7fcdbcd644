"""How words are spelt: a character n-gram model, which a reading is weighed against.

An n-gram is a run of letters. It is packed into one integer, with `_BITS` bits for each letter and the last
letter in the lowest bits. A letter is stored as its index plus 1, so that 0 means that there is no letter.
A context is the packed letters that come before the next one.
"""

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
"""The context before a word's first letter. It is the packed END, as if another word had just ended."""
_LEVELS_PER_DOUBLING = 4  # a count is stored as a rounded logarithm, with this many steps from n to 2n


def _mask(length: int) -> int:
    """Return the bits that hold the last `length` letters of a context."""
    return (1 << (_BITS * length)) - 1


_CONTEXT_MASK = _mask(ORDER - 1)


def after(context: int, letter: int) -> int:
    """Add a letter's index to a packed context, and keep only the last `ORDER - 1` letters."""
    gram = (context << _BITS) | (letter + 1)
    return gram & _CONTEXT_MASK


class Spelling:
    """Witten-Bell interpolated n-grams within words. `grams` is sorted, and packed as contexts are."""

    def __init__(self, grams: np.ndarray, counts: np.ndarray, smoothing: float = 3.0) -> None:
        self.grams = grams
        self.counts = counts
        self._smoothing = smoothing
        self._probs = lru_cache(maxsize=20_000)(self._interpolate)
        self.log_probs = lru_cache(maxsize=20_000)(lambda context: np.log(self._probs(context)).tolist())
        """For a context, the log probability of each letter, and then of the word's end."""

    @classmethod
    def of(cls, words: Mapping[str, float], smoothing: float = 3.0) -> "Spelling":
        """Count the n-grams in words of Arabic letters. `words` maps each word to its weight."""
        # At each letter and at the word's end, list the longest n-gram that ends there.
        longest_grams = []
        weights = []
        for word, weight in words.items():
            indices = [_INDEX[letter] for letter in split_letters(word)]
            context = WORD_START
            for index in [*indices, END]:
                stored_letter = index + 1  # 0 is kept for "no letter"
                longest_grams.append((context << _BITS) | stored_letter)
                weights.append(weight)
                context = after(context, index)
        full_grams = np.array(longest_grams, np.int64)
        full_weights = np.array(weights)
        # The shorter n-grams are the ends of the longest ones.
        all_grams = []
        all_weights = []
        for length in range(1, ORDER + 1):
            is_long_enough = full_grams > _mask(length - 1)  # it has more than `length - 1` letters
            all_grams.append(full_grams[is_long_enough] & _mask(length))
            all_weights.append(full_weights[is_long_enough])
        grams, gram_index = np.unique(np.concatenate(all_grams), return_inverse=True)
        counts = np.bincount(gram_index, weights=np.concatenate(all_weights))
        return cls(grams, counts, smoothing)

    def _interpolate(self, context: int) -> np.ndarray:
        """Compute the probability of each letter after a packed context, and then of the word's end.

        The context's own counts are mixed with the probabilities for the context without its first letter.
        The more different letters were seen after the context, the more the shorter context counts.
        """
        if context:
            length = (context.bit_length() - 1) // _BITS + 1  # in letters
            shorter_probs = self._probs(context & _mask(length - 1))
        else:  # with no context left, all are equally likely
            shorter_probs = np.full(END + 1, 1 / (END + 1))
        # The n-grams that begin with this context stand together in the sorted array.
        gram_range = (context << _BITS, (context + 1) << _BITS)
        first, stop = self.grams.searchsorted(gram_range).tolist()
        different_letters = stop - first
        if not different_letters:
            return shorter_probs
        weights = shorter_probs * (self._smoothing * different_letters)
        next_letters = (self.grams[first:stop] & _mask(1)) - 1  # unpack the index of each last letter
        weights[next_letters] += self.counts[first:stop]
        return np.asarray(weights / weights.sum())

    def score(self, word: str) -> float:
        """Return the log probability of a word of Arabic letters."""
        context = WORD_START
        total = 0.0
        for letter in LETTER.findall(word):
            total += self.log_probs(context)[_INDEX[letter]]
            context = after(context, _INDEX[letter])
        return float(total + self.log_probs(context)[END])

    def arrays(self) -> dict[str, np.ndarray]:
        """Return the model as arrays that compress well. `arabic` reads them back.

        The steps are the differences between the sorted n-grams. The levels are the counts' logarithms.
        """
        levels = np.rint(_LEVELS_PER_DOUBLING * np.log2(self.counts))
        return {"steps": np.diff(self.grams, prepend=0), "levels": levels.clip(0, 255).astype(np.uint8)}


@cache
def arabic() -> Spelling:
    """Load the shipped model of everyday Arabic."""
    arrays = load_model(resource("models", MODEL_FILE), "spelling")
    # Undo the packing of `Spelling.arrays`.
    grams = np.cumsum(arrays["steps"])
    counts = np.exp2(arrays["levels"] / np.float32(_LEVELS_PER_DOUBLING))
    return Spelling(grams, counts)
