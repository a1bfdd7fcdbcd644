"""Which letters there are, and at which frames, when no text is given."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

import cv2
import numpy as np

from arabseg_gui.core.alphabet import CROSSED_OUT
from arabseg_gui.methods.neural.decoding import BEAM, Reading, align, likelihoods, search
from arabseg_gui.methods.neural.inference import NetworkOutput
from arabseg_gui.methods.neural.language import Spelling
from arabseg_gui.methods.neural.symbols import BLANK, FIRST_SIGN, SPACE, SYMBOLS

_VOTE_WEIGHT = 1.5
_SOFTNESS = 1.2  # the network is surer than it should be on hands unlike its training words
_OTHER_LETTER = 0.15  # a rival that only renames a letter says little about the cuts
_UNCLEAR, _LEAST_SWAY = 1.0, 0.2
_CLEAR_LEAD = 1.5  # log odds, from which other looks hardly ever change the reading of a word
_QUICK_BEAM = 4
_WORD_BEAM = 50  # a lone word is short, so a wide search costs little
_SURE_SPACE = 0.95
_UNSEEN_SPACE = -6.0
_SIGN_IN_A_WORD = -4.0
# Stored parameter sets hold values that suited a trigram. These make them suit the 7-gram.
_WEIGHT_SCALE, _WORD_BONUS, _LINE_BONUS = 2.0, 1.8, 1.4


@dataclass(frozen=True)
class ReadLetter:
    """A letter that was read. A line is a list of them, from right to left."""

    label: str | None
    frame: int
    space: bool = False
    """Whether a space follows."""
    confidence: float = 1.0
    """The chance that the reading has no letter too many or too few between this one and the next."""
    rival: tuple[str, float] | None = None
    """The next best reading of its word, with that reading's probability."""
    shortfall: float | None = None
    """The log odds by which the text's word is less likely than the free reading, if a text was given."""
    misfit: bool = False
    """Whether its word should be checked against the text."""
    missing: str = ""
    """A word of the text that belongs beside it, and was not found in the ink."""
    scrap: bool = False
    """Whether it is a neighbour's, in the crop of one word. It bids for its ink, which then is noise."""


def labels_of(reading: Reading) -> list[str]:
    return [SYMBOLS[symbol][0] for symbol in reading.symbols if symbol != SPACE]


def text_of(letters: Sequence[ReadLetter]) -> str:
    return "".join((letter.label or "") + " " * letter.space for letter in letters).strip()


def _shared_start(first: list[str], second: list[str]) -> int:
    return next(
        (i for i, (a, b) in enumerate(zip(first, second, strict=False)) if a != b),
        min(len(first), len(second)),
    )


def _confidence(best: list[str], rivals: Sequence[tuple[Reading, float]]) -> np.ndarray:
    doubt = np.zeros(len(best))
    for rival, chance in rivals:
        other = labels_of(rival)
        if other != best:
            start = _shared_start(best, other)
            stop = len(best) - _shared_start(best[start:][::-1], other[start:][::-1])
            first = max(0, min(start - 1, len(best) - 2))
            doubt[first : max(stop, first + 1)] += chance * (_OTHER_LETTER if len(other) == len(best) else 1)
    return 1 - doubt


def _weighed(output: NetworkOutput) -> np.ndarray:
    """Add a vote on where letters are to the log probabilities. Each cell points at its letter's centre."""
    frames = len(output.log_probs)
    tally = np.bincount((2 * output.pointers).clip(0, 2 * frames - 1).astype(int), minlength=2 * frames)
    smooth = cv2.GaussianBlur(
        tally[None] * (2 * frames / len(output.cells)), (0, 0), 2, borderType=cv2.BORDER_CONSTANT
    )
    votes = np.interp(
        2 * (np.arange(frames) + 0.5 + output.keys[:, -1]) - 0.5, np.arange(2 * frames), smooth[0]
    )
    weighed = output.log_probs.copy()
    weighed[:, SPACE + 1 : FIRST_SIGN] += _VOTE_WEIGHT * np.log(votes + 0.2)[:, None]
    return weighed


def _rescored(readings: list[Reading], output: NetworkOutput, start: int, stop: int) -> list[Reading]:
    """Score the readings of some frames again with the other looks, and sort them best first."""
    lead = readings[0].score - readings[1].score if len(readings) > 1 else math.inf
    if lead >= (math.inf if output.running else _CLEAR_LEAD) or not output.other_looks():
        return readings
    looks = []
    for look in (output.log_probs, *output.other_looks()):
        scale = len(look) / len(output.log_probs)
        looks.append(look[int(start * scale) : math.ceil(stop * scale)])
    scores = likelihoods(looks, readings)
    scores = np.maximum(scores - scores.max(axis=1, keepdims=True), -30)
    changes = (scores.mean(axis=0) - scores[0]).tolist()
    changed = [replace(one, score=one.score + change) for one, change in zip(readings, changes, strict=True)]
    return sorted(changed, key=lambda reading: -reading.score)


def _unclarity(log_probs: np.ndarray) -> float:
    """Rate how hard the writing is to read, up to 1, by the network's entropy for each letter."""
    probs = np.exp(log_probs)
    entropy = -(probs * log_probs).sum() / max(1.0, probs[:, SPACE + 1 :].sum())
    return float(np.clip(entropy / _UNCLEAR, _LEAST_SWAY, 1))


def _choose(readings: Sequence[Reading], log_probs: np.ndarray, start: int, pool: bool) -> list[ReadLetter]:
    chances = np.exp((np.array([reading.score for reading in readings]) - readings[0].score) / _SOFTNESS)
    # The cuts depend on the number of letters, so readings that agree on it may pool their chances.
    counts = np.array([reading.count for reading in readings])
    chosen = int((counts == np.bincount(counts, chances).argmax()).argmax()) if pool else 0
    rivals = list(zip(readings, (chances / chances.sum()).tolist(), strict=True))
    best = rivals.pop(chosen)[0]
    if not best.count:
        return []
    symbols = np.array(best.symbols)
    labels = labels_of(best)
    aligned = align(log_probs[:, symbols], log_probs[:, BLANK])
    assert aligned is not None  # the search found this very path
    is_letter = symbols != SPACE
    spaces = np.append(~is_letter[1:], True)[is_letter].tolist()
    rival = ("".join(labels_of(rivals[0][0])), rivals[0][1]) if rivals else None
    facts = zip(
        labels, aligned[0][is_letter].tolist(), spaces, _confidence(labels, rivals).tolist(), strict=True
    )
    return [ReadLetter(label, start + frame, space, sure, rival) for label, frame, space, sure in facts]


def read(
    output: NetworkOutput, spelling: Spelling, weight: float, letter_bonus: float, quick: bool = False
) -> list[ReadLetter]:
    """Find the likeliest reading of a word, or of a line. Ink with no reading is one nameless letter.

    A `quick` reading has a narrow beam and no second looks, which is enough to lay a text on a line.
    """
    beam = BEAM if output.running else _WORD_BEAM
    if quick:
        beam = _QUICK_BEAM
    weighed = _weighed(output)
    weight = weight * _WEIGHT_SCALE
    letter_bonus = letter_bonus + (_LINE_BONUS if output.running else _WORD_BONUS)
    if output.running:
        # Writers run words together, and only the spelling shows where.
        weighed[:, SPACE] = np.maximum(weighed[:, SPACE], _UNSEEN_SPACE)
    else:
        weighed[:, FIRST_SIGN:] += _SIGN_IN_A_WORD
        # A word that is plain to read stands as it is written, even if it is a name or nonsense.
        sway = _unclarity(output.log_probs)
        weight, letter_bonus = sway * weight, sway * letter_bonus
    # The spelling starts afresh at a space, so each stretch between sure ones gets the whole beam.
    breaks = np.flatnonzero(output.log_probs[:, SPACE] > np.log(_SURE_SPACE)).tolist()
    letters: list[ReadLetter] = []
    for before, stop in pairwise([-1, *breaks, len(weighed)]):
        frames = weighed[before + 1 : stop]
        readings = [r for r in search(frames, spelling, weight, letter_bonus, beam) if r.count or breaks]
        if not quick:
            readings = _rescored(readings, output, before + 1, stop)
        letters += _choose(readings, frames, before + 1, not output.running) if readings else []
    labels = [None, *(letter.label for letter in letters)]
    letters = [
        one for one, before in zip(letters, labels, strict=False) if not one.label == before == CROSSED_OUT
    ]
    letters = [replace(one, label=None, misfit=True) if one.label == CROSSED_OUT else one for one in letters]
    return letters or [ReadLetter(None, len(weighed) // 2)]
