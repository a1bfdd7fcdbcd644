"""Checking each word of a text against its ink, for a letter too many, too few, or of another kind.

Such a mistake is called a slip, and a rival is a spelling that differs from the text by one slip. If the
typist slipped, the ink is better spelt than the text. If the writer slipped, the text is better spelt, so the
spelling model is not used for that case.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from arabseg_gui.methods.neural.rival_evidence import RivalEvidence, WordRivals

FITTED_KINDS = ("added", "dropped", "dots", "changed")
"""The kinds of rival whose odds a model's calibration gives, for a typist and for a writer."""

_SWAP_ODDS = -4.5  # lam and alef are swapped by copying out of a PDF, and by no writer
_FRAMES_AGAINST = -1.0  # the gain under which the frames speak against a rival
_WORTH_SUGGESTING = 0.18
"""The probability from which a rival is offered. A needless look costs less than a missed slip."""


@dataclass(frozen=True)
class Check:
    """What the ink says of one word of the text. Its indices count the letters of all lines."""

    letters: range
    slip: float
    """The probability that the text is one letter off."""
    suggestion: str | None
    """The likeliest other spelling, if it is worth a look."""
    suspect: int
    """The letter at which that spelling differs."""


def _log_odds(rival: RivalEvidence, weights: Mapping[str, float]) -> float:
    """Compute the log odds that the ink says a rival spelling, and not the given text.

    The two may differ by a mistake of the person who typed the text, or of the one who wrote the ink. The
    odds of both cases are added. Better spelling speaks for the rival only in the first case.
    """
    from_ink = weights["frames"] * rival.frames
    from_ink += weights["marks"] * rival.marks
    from_ink += weights["odd_letters"] * rival.odd_letters
    from_spelling = weights["spelling"] * rival.spelling
    if rival.kind not in FITTED_KINDS:  # the only other kind is a swap of lam and alef
        return from_ink + from_spelling + _SWAP_ODDS
    typist_mistake = weights[f"typist {rival.kind}"] + from_spelling
    writer_mistake = weights[f"writer {rival.kind}"]
    return from_ink + float(np.logaddexp(typist_mistake, writer_mistake))


def check_word(word: WordRivals, weights: Mapping[str, float]) -> Check:
    """Compare a word's text with its rivals, the spellings one edit away. The weights come from the model."""
    odds = [_log_odds(rival, weights) for rival in word.rivals]
    log_total = np.logaddexp.reduce([0, *odds])  # the 0 is for the text itself
    best = word.rivals[int(np.argmax(odds))]
    suggestion = None
    best_probability = math.exp(max(odds) - log_total)
    # The ink must support a suggestion too. Otherwise spelling alone would turn rare words into common ones.
    ink_allows_it = best.frames > _FRAMES_AGAINST
    if best_probability > _WORTH_SUGGESTING and ink_allows_it:
        suggestion = best.word
    text_probability = math.exp(-log_total)
    return Check(word.letters, 1 - text_probability, suggestion, best.suspect)
