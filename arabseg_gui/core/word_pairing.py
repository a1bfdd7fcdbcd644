"""Pairing two lists of words in order, such as those found on a page with those of its text."""

from collections.abc import Sequence

import numpy as np

from arabseg_gui.core.alphabet import bare

_ANY_PAIR = 0.01  # so that a word which was misread altogether still takes its place in the text


def pair_words(found: Sequence[str], given: Sequence[str]) -> list[int | None]:
    """Pair the words in order, so that the pairs are most alike in sum.

    The result holds, for each found word, the index of its given word or None. Vowels, punctuation and loose
    spellings do not count. Punctuation that stands alone never pairs with a word, and an empty string pairs
    with anything.
    """
    from rapidfuzz import distance, process  # slow to import, and the window starts without it

    found_keys = [bare(word) for word in found]
    given_keys = [bare(word) for word in given]
    likeness = process.cdist(found_keys, given_keys, scorer=distance.Levenshtein.normalized_similarity)
    gain = _ANY_PAIR + likeness**2
    found_is_sign = [not key for key in found_keys]
    given_is_sign = [not key for key in given_keys]
    gain[np.not_equal.outer(found_is_sign, given_is_sign)] = -1
    found_is_empty = [not word for word in found]
    gain[found_is_empty] = np.where(given_is_sign, _ANY_PAIR / 2, _ANY_PAIR)
    # best[i, j] is the highest sum for the first i found words and the first j given ones.
    best = np.zeros((len(found) + 1, len(given) + 1))
    for row, gains in enumerate(gain):
        best[row + 1, 1:] = np.maximum.accumulate(np.maximum(best[row, 1:], best[row, :-1] + gains))
    pairs: list[int | None] = [None] * len(found)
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
