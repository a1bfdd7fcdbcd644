"""Telling by the ink whether a text is stored back to front."""

from collections.abc import Callable, Sequence

from arabseg_gui.core.alphabet import bare, letters_turned

_CLEARLY_NEARER = 0.75  # of the edit distance of the text as it stands


def _words_turned(text: str) -> str:
    return " ".join(text.split()[::-1])


def _each_word_turned(text: str) -> str:
    return " ".join(map(letters_turned, text.split()))


_TURNS = (letters_turned, _each_word_turned, _words_turned)


def best_turning(texts: Sequence[str], readings: Sequence[str]) -> Callable[[str], str] | None:
    """Find the reversal that brings the lines' texts clearly nearer to what is read in their ink, if any."""
    from rapidfuzz.distance import Levenshtein

    def distance(turn: Callable[[str], str]) -> int:
        pairs = zip(texts, readings, strict=True)
        return sum(Levenshtein.distance(bare(turn(text)), bare(reading)) for text, reading in pairs if text)

    best = min(_TURNS, key=distance)
    as_stored = distance(lambda text: text)
    return best if distance(best) < _CLEARLY_NEARER * as_stored else None


def is_turned(text: str, given: str) -> bool:
    """Say whether a text is a given one, turned round."""
    return text != given and any(turn(given) == text for turn in _TURNS)
