"""A result against a transcription, which needs no true cuts. It serves words, lines and pages alike."""

import re
from collections.abc import Sequence

from arabseg_gui.core.alphabet import clean_text, for_scoring, split_letters
from arabseg_gui.core.segmentation import Segmentation
from arabseg_gui.evaluation.rates import Counts

_ARABIC_WORD = re.compile("[\u0621-\u064a\u066e-\u06d3\u0750-\u077f]+")


def arabic_words(text: str) -> list[str]:
    """List the runs of Arabic letters, without vowel marks, digits or punctuation."""
    return _ARABIC_WORD.findall(clean_text(text))


def _distance(true: Sequence[str], read: Sequence[str]) -> int:
    from rapidfuzz.distance import Levenshtein  # slow to import, and the window starts without it

    return Levenshtein.distance(true, read)


def character_errors(text: str, reading: str) -> tuple[int, int]:
    """Return the edit distance between two texts' Arabic letters, and the number of those in `text`."""
    true, read = ("".join(arabic_words(each)) for each in for_scoring(clean_text(text), reading))
    return _distance(true, read), len(true)


def word_errors(text: str, reading: str) -> tuple[int, int]:
    """Return the edit distance between two texts in whole words, and the number of words in `text`."""
    true, read = map(arabic_words, for_scoring(clean_text(text), reading))
    return _distance(true, read), len(true)


def text_counts(text: str, found: Segmentation, is_reading: bool = True) -> Counts:
    """Count a result's errors against a text.

    `is_reading` says that the method chose the labels without seeing the text. If it is false, the labels are
    not scored, and only the number of letters is compared.
    """
    letters = len(split_letters(text))
    if not letters:
        return Counts()
    miscounted = abs(len(found.labels) - letters)
    counts = Counts(texts=1, count_exact=int(not miscounted), text_letters=letters, miscounted=miscounted)
    if not is_reading:
        return counts
    wrong_characters, characters = character_errors(text, found.text)
    wrong_words, words = word_errors(text, found.text)
    return counts._replace(
        characters=characters, character_errors=wrong_characters, text_words=words, word_errors=wrong_words
    )
