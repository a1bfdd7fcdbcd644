"""Which letters there are, and at which frames, when no text is given."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import groupby, pairwise

import cv2
import numpy as np
from rapidfuzz.distance import Postfix, Prefix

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
# Stored parameter sets were tuned for a trigram spelling model. These adapt their values to the 7-gram.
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
    """Whether it is a scribble, or a bit of another word in this word's crop. Its ink becomes noise."""


def labels_of(reading: Reading) -> list[str]:
    return [SYMBOLS[symbol][0] for symbol in reading.symbols if symbol != SPACE]


def text_of(letters: Sequence[ReadLetter]) -> str:
    text = ""
    for letter in letters:
        text += letter.label or ""
        if letter.space:
            text += " "
    return text.strip()


def _confidence(best: list[str], rivals: Sequence[tuple[Reading, float]]) -> np.ndarray:
    """Compute a confidence for each letter of the best reading.

    It is 1, minus the probabilities of the rival readings that differ near that letter.
    """
    doubt = np.zeros(len(best))
    for rival, chance in rivals:
        other = labels_of(rival)
        if other == best:
            continue
        # The two readings differ from `start` to `stop`. The cut before that stretch is in doubt too.
        start = Prefix.similarity(best, other)
        stop = len(best) - Postfix.similarity(best[start:], other[start:])
        first = max(0, min(start - 1, len(best) - 2))
        share = _OTHER_LETTER if len(other) == len(best) else 1
        doubt[first : max(stop, first + 1)] += chance * share
    return 1 - doubt


def _with_centre_votes(output: NetworkOutput) -> np.ndarray:
    """Return the log probabilities, with letters favoured at the frames that many cells vote for.

    The network makes each cell of ink point at the centre of its letter. That is the cell's vote.
    """
    frames = len(output.log_probs)
    halves = 2 * frames  # votes are counted in half frames
    tally = np.bincount((2 * output.pointers).clip(0, halves - 1).astype(int), minlength=halves)
    density = tally[None] * (halves / len(output.cells))
    smooth = cv2.GaussianBlur(density, (0, 0), 2, borderType=cv2.BORDER_CONSTANT)[0]
    centres = np.arange(frames) + 0.5 + output.keys[:, -1]
    votes = np.interp(2 * centres - 0.5, np.arange(halves), smooth)
    log_probs = output.log_probs.copy()
    log_probs[:, SPACE + 1 : FIRST_SIGN] += _VOTE_WEIGHT * np.log(votes + 0.2)[:, None]
    return log_probs


def _rescored(readings: list[Reading], output: NetworkOutput, start: int, stop: int) -> list[Reading]:
    """Score the readings of frames `start` to `stop` again, and sort them best first.

    The new score also uses the other looks: the reader's output for the same ink at other sizes and slants.
    """
    if len(readings) < 2:
        return readings
    has_clear_lead = not output.running and readings[0].score - readings[1].score >= _CLEAR_LEAD
    if has_clear_lead or not output.other_looks():
        return readings
    looks = []
    for look in (output.log_probs, *output.other_looks()):
        scale = len(look) / len(output.log_probs)
        looks.append(look[int(start * scale) : math.ceil(stop * scale)])
    scores = likelihoods(looks, readings)
    scores = np.maximum(scores - scores.max(axis=1, keepdims=True), -30)
    # Replace the first look's part of each score by the mean of all the looks.
    changes = (scores.mean(axis=0) - scores[0]).tolist()
    rescored = [replace(one, score=one.score + change) for one, change in zip(readings, changes, strict=True)]
    return sorted(rescored, key=lambda reading: -reading.score)


def _difficulty(log_probs: np.ndarray) -> float:
    """Rate how hard the writing is to read, up to 1, by the network's entropy for each letter."""
    probs = np.exp(log_probs)
    entropy = -(probs * log_probs).sum() / max(1.0, probs[:, SPACE + 1 :].sum())
    return float(np.clip(entropy / _UNCLEAR, _LEAST_SWAY, 1))


def _letters_of(
    best: Reading, rivals: Sequence[tuple[Reading, float]], log_probs: np.ndarray, start: int
) -> list[ReadLetter]:
    """Place a reading's letters at their frames. `start` is the first frame of `log_probs` in its line."""
    if not best.count:
        return []
    symbols = np.array(best.symbols)
    labels = labels_of(best)
    aligned = align(log_probs[:, symbols], log_probs[:, BLANK])
    assert aligned is not None  # the search found this very path
    is_letter = symbols != SPACE
    frames = (start + aligned[0][is_letter]).tolist()
    spaces = np.append(~is_letter[1:], True)[is_letter].tolist()
    confidences = _confidence(labels, rivals).tolist()
    rival = None
    if rivals:
        second, chance = rivals[0]
        rival = "".join(labels_of(second)), chance
    return [
        ReadLetter(label, frame, space=space, confidence=confidence, rival=rival)
        for label, frame, space, confidence in zip(labels, frames, spaces, confidences, strict=True)
    ]


def _choose(readings: Sequence[Reading], by_count: bool) -> tuple[Reading, list[tuple[Reading, float]]]:
    """Choose among readings that are sorted best first. Also return the others, with their probabilities.

    With `by_count`, first find the likeliest number of letters, and take the best reading of that length.
    That number matters most for the cuts.
    """
    scores = np.array([reading.score for reading in readings])
    chances = np.exp((scores - scores[0]) / _SOFTNESS)
    chosen = 0
    if by_count:
        counts = [reading.count for reading in readings]
        chosen = counts.index(int(np.bincount(counts, chances).argmax()))
    rivals = list(zip(readings, (chances / chances.sum()).tolist(), strict=True))
    del rivals[chosen]
    return readings[chosen], rivals


def _with_scribbles_marked(letters: Sequence[ReadLetter]) -> list[ReadLetter]:
    """Replace each run of crossed-out signs by one letter with no label, which is flagged as a misfit."""
    marked = []
    for is_crossed_out, run in groupby(letters, lambda letter: letter.label == CROSSED_OUT):
        if is_crossed_out:
            marked.append(replace(next(run), label=None, misfit=True))
        else:
            marked.extend(run)
    return marked


def read(
    output: NetworkOutput, spelling: Spelling, weight: float, letter_bonus: float, quick: bool = False
) -> list[ReadLetter]:
    """Find the likeliest reading of a word or a line. Ink that cannot be read gives one unlabelled letter.

    `weight` is that of the spelling model. A `quick` reading has a narrow beam and no second looks, which is
    enough for aligning a text to a line.
    """
    log_probs = _with_centre_votes(output)
    weight *= _WEIGHT_SCALE
    if output.running:
        beam = BEAM
        letter_bonus += _LINE_BONUS
        # Writers run words together, and only the spelling shows where.
        log_probs[:, SPACE] = np.maximum(log_probs[:, SPACE], _UNSEEN_SPACE)
    else:
        beam = _WORD_BEAM
        log_probs[:, FIRST_SIGN:] += _SIGN_IN_A_WORD
        # Spelling counts for less in a clear word, so that a name or nonsense is read as it is written.
        difficulty = _difficulty(output.log_probs)
        weight *= difficulty
        letter_bonus = difficulty * (letter_bonus + _WORD_BONUS)
    if quick:
        beam = _QUICK_BEAM
    # The spelling starts afresh at a space, so each stretch between two sure spaces is searched alone.
    spaces = np.flatnonzero(output.log_probs[:, SPACE] > np.log(_SURE_SPACE)).tolist()
    letters: list[ReadLetter] = []
    for before, stop in pairwise([-1, *spaces, len(log_probs)]):
        start = before + 1
        readings = search(log_probs[start:stop], spelling, weight, letter_bonus, beam)
        if not spaces:  # this stretch holds all the ink, so an empty reading is wrong
            readings = [reading for reading in readings if reading.count]
        if not quick:
            readings = _rescored(readings, output, start, stop)
        if readings:
            best, rivals = _choose(readings, by_count=not output.running)
            letters += _letters_of(best, rivals, log_probs[start:stop], start)
    return _with_scribbles_marked(letters) or [ReadLetter(None, len(log_probs) // 2)]
