"""Finding the single words whose text is wrong."""

import math
import re
from collections.abc import Iterable

import numpy as np
from rapidfuzz.distance import Levenshtein

from arabseg_gui.core.alphabet import bare
from arabseg_gui.proofreading.evidence import ReadWord, can_be_read, probability_of
from arabseg_gui.proofreading.finding import Finding

_METHODS_ODDS = 1 / 6
"""`Verdict.slip` supposes that one word in seven has a slip."""
_TRUST = 0.75
"""The share of the method's log odds that counts. It learnt them on synthetic writing, which is easier."""
_ROUNDING = 1e-4
_USUAL_SHARE = 0.03
_USUAL_WORDS = 30
"""A corpus counts as if it had this many more words, with the usual share of slips."""
_ROUNDS = 50
_OTHER_WORD = 0.3
"""The probability that a text is wrong if the method read another word in its place."""
_NO_INK = 0.8
"""The probability that a word of the text is not written, if the method found no ink for it."""
_NO_INK_BESIDE_A_MISFIT = 0.4
"""The same beside a word that does not fit its text, and so may hold the ink of both."""
_EDGES = re.compile(r"(?P<before>[^\w\u064b-\u0652]*)(?P<word>.*?)(?P<after>[^\w\u064b-\u0652]*)")
_LETTER_WITH_MARKS = re.compile(r".[\u064b-\u0652\u0670\u0640]*")


def _is_followed(word: ReadWord) -> bool:
    """Say whether the method could lay the word's text on its ink, and so has read just that."""
    return word.reading == word.text or bare(word.reading) == bare(word.text)


def _evidence(slip: float) -> float:
    """Return the log of how much likelier a word's ink is with a slip than without."""
    slip = min(max(slip, _ROUNDING), 1 - _ROUNDING)
    return _TRUST * math.log(slip / (1 - slip) / _METHODS_ODDS)


def share_of_slips(words: Iterable[ReadWord], corrected: int = 0) -> float:
    """Estimate the share of a corpus's words that had a slip, by expectation maximisation.

    The `corrected` ones count too, or the other findings would fade as the surest were dealt with.
    """
    evidence = [_evidence(word.doubt.slip) for word in words if word.doubt and _is_followed(word)]
    ratios = np.exp(evidence)
    share = _USUAL_SHARE
    for _ in range(_ROUNDS):
        probabilities = share * ratios / (share * ratios + 1 - share)
        slips = float(probabilities.sum()) + corrected + _USUAL_SHARE * _USUAL_WORDS
        share = slips / (len(ratios) + corrected + _USUAL_WORDS)
    return share


def _with_marks_of(text: str, suggestion: str) -> str:
    """Give the text's vowel marks back to the letters that a suggestion keeps. The method reads none."""
    given = _LETTER_WITH_MARKS.findall(text)
    offered = _LETTER_WITH_MARKS.findall(suggestion)
    steps = Levenshtein.opcodes([letter[0] for letter in given], [letter[0] for letter in offered])
    for step in steps:
        if step.tag == "equal":
            offered[step.dest_start : step.dest_end] = given[step.src_start : step.src_end]
    return "".join(offered)


def _in_place_of(text: str, suggestion: str | None) -> str | None:
    """Give a suggestion the text's vowel marks, and the punctuation that stands around the text."""
    given = _EDGES.fullmatch(text)
    offered = _EDGES.fullmatch(suggestion or "")
    if given is None or offered is None or not offered["word"]:
        return None
    if " " in given["word"]:  # it would replace two words by one
        return None
    return given["before"] + _with_marks_of(given["word"], offered["word"]) + given["after"]


def wrong_word(word: ReadWord, share: float) -> Finding | None:
    """Weigh a word in a corpus with this share of slips. Return None if there is nothing to weigh.

    Where the text has words with no ink beside it, the finding covers those too.
    """
    own = _wrong_letters(word, share)
    if not word.longer_text:
        return own
    probability = _NO_INK if _is_followed(word) else _NO_INK_BESIDE_A_MISFIT
    suggestion = word.text
    if own and own.suggestion and own.probability > 0.5:
        probability = max(probability, own.probability)
        suggestion = own.suggestion
    return Finding(
        word.name, "word", text=word.longer_text, suggestion=suggestion or None, probability=probability
    )


def _wrong_letters(word: ReadWord, share: float) -> Finding | None:
    if word.doubt is None or not can_be_read(word.text):
        return None
    if _is_followed(word):
        prior_log_odds = math.log(share / (1 - share))
        probability = probability_of(prior_log_odds + _evidence(word.doubt.slip))
        suggestion = word.doubt.suggestion
    else:
        probability = _OTHER_WORD
        suggestion = word.reading
    suggestion = _in_place_of(word.text, suggestion)
    return Finding(word.name, "word", text=word.text, suggestion=suggestion, probability=probability)
