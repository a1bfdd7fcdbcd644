"""Finding the single words whose text is wrong.

A "slip" is a text that is wrong by one letter.
"""

import math
import re
from collections.abc import Iterable

import numpy as np
from rapidfuzz.distance import Levenshtein

from arabseg_gui.core.alphabet import bare
from arabseg_gui.proofreading.evidence import ReadWord, can_be_read, probability_of
from arabseg_gui.proofreading.finding import Finding

_METHODS_ODDS = 1 / 6
"""The prior odds of a slip that `Verdict.slip` assumes: one word in seven."""
_TRUST = 0.75
"""The share of the method's log odds that counts. It learnt them on synthetic writing, which is easier."""
_ROUNDING = 1e-4  # keeps a probability away from 0 and 1
_USUAL_SHARE = 0.03
_USUAL_WORDS = 30
"""A corpus counts as if it had this many more words, with the usual share of slips."""
_ROUNDS = 50
_OTHER_WORD_PROBABILITY = 0.3
"""The probability that a text is wrong if the method read another word in its place."""
_NO_INK_PROBABILITY = 0.8
"""The probability that a word of the text is not written, if the method found no ink for it."""
_NO_INK_BESIDE_MISFIT_PROBABILITY = 0.4
"""The same probability if the neighbouring word does not fit its own text. It may hold both words' ink."""
_EDGES = re.compile(r"(?P<before>[^\w\u064b-\u0652]*)(?P<word>.*?)(?P<after>[^\w\u064b-\u0652]*)")
_LETTER_WITH_MARKS = re.compile(r".[\u064b-\u0652\u0670\u0640]*")


def _was_read_as_its_text(word: ReadWord) -> bool:
    """Say whether the word's letters spell its text, so that the method could match the text to the ink."""
    return word.reading == word.text or bare(word.reading) == bare(word.text)


def _log_likelihood_ratio(slip: float) -> float:
    """Return the log of how much likelier a word's ink is with a slip than without."""
    slip = min(max(slip, _ROUNDING), 1 - _ROUNDING)
    return _TRUST * math.log(slip / (1 - slip) / _METHODS_ODDS)


def share_of_slips(words: Iterable[ReadWord], corrected: int = 0) -> float:
    """Estimate the share of a corpus's words that had a slip, by expectation maximisation.

    `corrected` is the number of words that a person has already corrected. They count as slips too. Otherwise
    each correction would lower the probabilities of the remaining findings.
    """
    log_ratios = [
        _log_likelihood_ratio(word.doubt.slip) for word in words if word.doubt and _was_read_as_its_text(word)
    ]
    ratios = np.exp(log_ratios)
    share = _USUAL_SHARE
    # Each round finds every word's probability of a slip by Bayes' rule, and takes their mean as the share.
    # `_USUAL_WORDS` imaginary words with the usual share keep the estimate steady in a small corpus.
    for _ in range(_ROUNDS):
        probabilities = share * ratios / (share * ratios + 1 - share)
        expected_slips = float(probabilities.sum()) + corrected + _USUAL_SHARE * _USUAL_WORDS
        share = expected_slips / (len(ratios) + corrected + _USUAL_WORDS)
    return share


def _with_marks_of(text: str, suggestion: str) -> str:
    """Copy the text's vowel marks to the letters that the suggestion keeps. The method reads no vowels."""
    text_letters = _LETTER_WITH_MARKS.findall(text)
    suggested_letters = _LETTER_WITH_MARKS.findall(suggestion)
    steps = Levenshtein.opcodes(
        [letter[0] for letter in text_letters], [letter[0] for letter in suggested_letters]
    )
    for step in steps:
        if step.tag == "equal":
            suggested_letters[step.dest_start : step.dest_end] = text_letters[step.src_start : step.src_end]
    return "".join(suggested_letters)


def _with_marks_and_punctuation(text: str, suggestion: str | None) -> str | None:
    """Return a suggestion with the text's vowel marks, and with the punctuation around the text.

    Return None if there is no suggestion, or if the text has several words.
    """
    text_parts = _EDGES.fullmatch(text)
    suggested_parts = _EDGES.fullmatch(suggestion or "")
    if text_parts is None or suggested_parts is None or not suggested_parts["word"]:
        return None
    if " " in text_parts["word"]:  # it would replace two words by one
        return None
    return (
        text_parts["before"]
        + _with_marks_of(text_parts["word"], suggested_parts["word"])
        + text_parts["after"]
    )


def wrong_word(word: ReadWord, share: float) -> Finding | None:
    """Return a finding with the probability that a word's text is wrong, or None if it cannot be judged.

    `share` is the corpus's share of slips. If the page's text has words with no ink beside this word, the
    finding suggests removing those.
    """
    letter_finding = _finding_on_letters(word, share)
    has_missing_words_beside_it = bool(word.longer_text)
    if not has_missing_words_beside_it:
        return letter_finding
    probability = _NO_INK_PROBABILITY if _was_read_as_its_text(word) else _NO_INK_BESIDE_MISFIT_PROBABILITY
    # Suggest the word without the missing words. If its own letters are probably wrong too, correct them.
    suggestion = word.text
    if letter_finding and letter_finding.suggestion and letter_finding.probability > 0.5:
        probability = max(probability, letter_finding.probability)
        suggestion = letter_finding.suggestion
    return Finding(
        word.name, "word", text=word.longer_text, suggestion=suggestion or None, probability=probability
    )


def _finding_on_letters(word: ReadWord, share: float) -> Finding | None:
    """Estimate whether a word's own letters are wrong, and suggest others. Ignore any missing neighbours."""
    if word.doubt is None or not can_be_read(word.text):
        return None
    if _was_read_as_its_text(word):
        prior_log_odds = math.log(share / (1 - share))
        probability = probability_of(prior_log_odds + _log_likelihood_ratio(word.doubt.slip))
        suggestion = word.doubt.suggestion
    else:
        probability = _OTHER_WORD_PROBABILITY
        suggestion = word.reading
    suggestion = _with_marks_and_punctuation(word.text, suggestion)
    return Finding(word.name, "word", text=word.text, suggestion=suggestion, probability=probability)
