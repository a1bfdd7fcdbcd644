"""Telling by the ink whether a text is stored back to front."""

from collections.abc import Callable, Sequence

from arabseg_gui.core.alphabet import bare, letters_turned

_CLEARLY_NEARER = 0.75  # a reversal must bring the edit distance below this share of what it was


def _word_order_reversed(text: str) -> str:
    return " ".join(text.split()[::-1])


def _each_word_reversed(text: str) -> str:
    return " ".join(map(letters_turned, text.split()))


_REVERSALS = (letters_turned, _each_word_reversed, _word_order_reversed)


def best_turning(texts: Sequence[str], readings: Sequence[str]) -> Callable[[str], str] | None:
    """Find out whether some lines' texts are stored in reverse.

    `readings` holds, for each of the `texts`, what was recognised in the image of that line.
    Return the function that reverses a text in the way that fits best. Return None if no way is clearly
    better than the texts as they are.
    """
    from rapidfuzz.distance import Levenshtein

    def distance(reverse: Callable[[str], str]) -> int:
        """Add up the edit distances between the texts, reversed in this way, and their readings."""
        total = 0
        for text, reading in zip(texts, readings, strict=True):
            if text:
                total += Levenshtein.distance(bare(reverse(text)), bare(reading))
        return total

    best = min(_REVERSALS, key=distance)
    as_stored = distance(lambda text: text)
    return best if distance(best) < _CLEARLY_NEARER * as_stored else None


def is_turned(text: str, given: str) -> bool:
    """Say whether `text` is `given` with its letters or its words in reverse order."""
    return text != given and any(reverse(given) == text for reverse in _REVERSALS)
