"""Pairing two lists of words in order, such as the words found on a page and the words of its text."""

from collections.abc import Sequence

import numpy as np

from arabseg_gui.core.alphabet import bare

_LEAST_GAIN = 0.01  # of a pair of words, so that a wholly misread word is still paired
_NOT_ALLOWED = -1


def _gains(found: Sequence[str], given: Sequence[str]) -> np.ndarray:
    """Score how alike each found word is to each given one, as an array of shape (found, given)."""
    from rapidfuzz import distance, process  # slow to import, and the window starts without it

    found_keys = [bare(word) for word in found]
    given_keys = [bare(word) for word in given]
    likeness = process.cdist(found_keys, given_keys, scorer=distance.Levenshtein.normalized_similarity)
    gains = _LEAST_GAIN + likeness**2  # squared, so that one good pair beats two poor ones

    # Punctuation has no letters or digits, so its key is empty. It never pairs with a word.
    found_is_sign = [not key for key in found_keys]
    given_is_sign = [not key for key in given_keys]
    only_one_is_sign = np.not_equal.outer(found_is_sign, given_is_sign)  # (found, given)
    gains[only_one_is_sign] = _NOT_ALLOWED

    # A found word with no text pairs with anything, but prefers a word to punctuation.
    found_is_empty = [not word for word in found]
    gains[found_is_empty] = np.where(given_is_sign, _LEAST_GAIN / 2, _LEAST_GAIN)
    return np.asarray(gains)


def _best_sums(gains: np.ndarray) -> np.ndarray:
    """Fill the table whose entry [i, j] is the highest sum of gains for the first i found and j given words.

    `gains[i, j]` is the gain of pairing found word i with given word j. The pairs must keep their order.
    """
    found_count, given_count = gains.shape
    best = np.zeros((found_count + 1, given_count + 1))
    for row in range(found_count):
        # The two choices for this found word, with an entry for each given word.
        if_unpaired = best[row, 1:]
        if_paired = best[row, :-1] + gains[row]
        better = np.maximum(if_unpaired, if_paired)
        # A given word may stay unpaired too, so each entry is at least the one to its left.
        best[row + 1, 1:] = np.maximum.accumulate(better)
    return best


def pair_words(found: Sequence[str], given: Sequence[str]) -> list[int | None]:
    """Pair the words in order, so that the total similarity of the pairs is highest.

    The result holds, for each found word, the index of its given word or None. Vowels, punctuation and loose
    spellings do not count. Punctuation that stands alone never pairs with a word, and an empty string pairs
    with anything.
    """
    best = _best_sums(_gains(found, given))
    pairs: list[int | None] = [None] * len(found)
    # Walk back through the table. Two words are a pair if leaving out either one lowers the sum.
    row, column = len(found), len(given)
    while row and column:
        if best[row, column] == best[row, column - 1]:
            column -= 1
        elif best[row, column] == best[row - 1, column]:
            row -= 1
        else:
            row -= 1
            column -= 1
            pairs[row] = column
    return pairs
