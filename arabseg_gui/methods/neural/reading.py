"""Which letters there are, and at which frames, when no text is given.

A frame is a narrow strip of the line. A rival is a reading other than the chosen one.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import groupby
from typing import NamedTuple

import cv2
import numpy as np
from rapidfuzz.distance import Postfix, Prefix

from arabseg_gui.core.alphabet import CROSSED_OUT
from arabseg_gui.methods.neural.decoding import BEAM, Reading, align, likelihoods, search
from arabseg_gui.methods.neural.inference import NetworkOutput
from arabseg_gui.methods.neural.language import Spelling
from arabseg_gui.methods.neural.symbols import BLANK, FIRST_SIGN, SPACE, SYMBOLS

_VOTE_WEIGHT = 1.5
_LEAST_VOTES = 0.2  # added to each frame's votes, so that a frame with none can still hold a letter
_VOTE_BLUR = 2  # half frames
_WORST_LOOK = -30  # log odds; one look cannot count more than this against a reading
_SOFTNESS = 1.2  # the network is surer than it should be on hands unlike its training words
_OTHER_LETTER = 0.15  # a rival that only renames a letter says little about the cuts
_HARDEST_ENTROPY = 1.0  # for each letter; from here on, writing has the highest difficulty
_LEAST_DIFFICULTY = 0.2
_CLEAR_LEAD = 1.5  # log odds, from which other looks hardly ever change the reading of a word
_QUICK_BEAM = 4
_WORD_BEAM = 50  # a lone word is short, so a wide search costs little
_SURE_SPACE = 0.95  # a probability
_UNSEEN_SPACE = -6.0  # the lowest log probability of a space, at any frame of a line
_SIGN_IN_A_WORD = -4.0  # added to the log probability of digits and other signs, in a single word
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

    @property
    def has_text(self) -> bool:
        """Whether it was compared with a word of a given text."""
        return self.shortfall is not None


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
    """Compute a confidence for the cut after each letter of the best reading.

    `rivals` are the other readings, with their probabilities. A confidence is 1, minus the probabilities of
    the rivals that differ near that letter.
    """
    doubt = np.zeros(len(best))
    last_cut = len(best) - 2
    for rival, probability in rivals:
        other = labels_of(rival)
        if other == best:
            continue
        # Without their common beginning and their common end, the two differ from `start` to `stop`.
        start = Prefix.similarity(best, other)
        common_end_length = Postfix.similarity(best[start:], other[start:])
        stop = len(best) - common_end_length
        # The cut before those letters is in doubt too, and at least one cut always is.
        first_cut = max(0, min(start - 1, last_cut))
        stop_cut = max(stop, first_cut + 1)
        share = _OTHER_LETTER if len(other) == len(best) else 1
        doubt[first_cut:stop_cut] += probability * share
    return 1 - doubt


def _favouring_letter_centres(output: NetworkOutput) -> np.ndarray:
    """Copy the log probabilities (frames x symbols), and raise the letters where a letter's centre is likely.

    For each cell of ink, the network guesses where the centre of its letter is. Each guess is one vote.
    """
    frames = len(output.log_probs)
    # Count the votes in bins of half a frame. Scale them to a mean of 1, and smooth them.
    bins = 2 * frames
    bin_of_vote = (2 * output.centre_guesses).clip(0, bins - 1).astype(int)
    counts = np.bincount(bin_of_vote, minlength=bins)
    density = counts[None] * (bins / len(output.cells))  # a picture of one row, for OpenCV
    smooth = cv2.GaussianBlur(density, (0, 0), _VOTE_BLUR, borderType=cv2.BORDER_CONSTANT)[0]
    # Each frame gets the votes at the place where its letter would have its centre.
    centre_shifts = output.keys[:, -1]
    centres = np.arange(frames) + 0.5 + centre_shifts
    centres_in_bins = 2 * centres - 0.5
    votes = np.interp(centres_in_bins, np.arange(bins), smooth)
    letter_columns = slice(SPACE + 1, FIRST_SIGN)
    log_probs = output.log_probs.copy()
    log_probs[:, letter_columns] += _VOTE_WEIGHT * np.log(votes + _LEAST_VOTES)[:, None]
    return log_probs


def _rescored(readings: list[Reading], output: NetworkOutput, start: int, stop: int) -> list[Reading]:
    """Score the readings of frames `start` to `stop` again, and sort them best first.

    A look is the reader's output for the ink at one size and slant. The old scores use only the first look,
    and the new ones use the mean of all looks.
    """
    if len(readings) < 2:
        return readings
    has_clear_lead = not output.is_line and readings[0].score - readings[1].score >= _CLEAR_LEAD
    if has_clear_lead or not output.other_looks():
        return readings
    looks = []
    for look in (output.log_probs, *output.other_looks()):
        scale = len(look) / len(output.log_probs)  # a narrower look has fewer frames
        looks.append(look[int(start * scale) : math.ceil(stop * scale)])
    scores = likelihoods(looks, readings)  # looks x readings
    relative_scores = scores - scores.max(axis=1, keepdims=True)
    scores = np.maximum(relative_scores, _WORST_LOOK)
    # Replace the first look's part of each score by the mean of all the looks.
    changes = (scores.mean(axis=0) - scores[0]).tolist()
    rescored = [replace(one, score=one.score + change) for one, change in zip(readings, changes, strict=True)]
    return sorted(rescored, key=lambda reading: -reading.score)


def _difficulty(log_probs: np.ndarray) -> float:
    """Rate how hard the writing is to read, up to 1, by the network's entropy for each letter."""
    probs = np.exp(log_probs)
    entropy = -(probs * log_probs).sum()
    expected_letters = probs[:, SPACE + 1 :].sum()  # the symbols after SPACE are the letters and signs
    entropy_per_letter = entropy / max(1.0, expected_letters)
    return float(np.clip(entropy_per_letter / _HARDEST_ENTROPY, _LEAST_DIFFICULTY, 1))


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
    symbol_frames, _ = aligned
    is_letter = symbols != SPACE
    frames = (start + symbol_frames[is_letter]).tolist()
    space_follows = np.append(~is_letter[1:], True)  # the reading's last symbol also ends a word
    spaces = space_follows[is_letter].tolist()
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
        chance_of_count = np.bincount(counts, weights=chances)
        chosen = counts.index(int(chance_of_count.argmax()))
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


class _SearchSettings(NamedTuple):
    """What the search for a reading is given."""

    log_probs: np.ndarray
    spelling_weight: float
    letter_bonus: float
    beam_width: int


def _line_settings(output: NetworkOutput, weight: float, letter_bonus: float) -> _SearchSettings:
    """Adapt the user's spelling weight and letter bonus, and the reader's output, to a line of words."""
    log_probs = _favouring_letter_centres(output)
    # Writers often leave no gap between words. So allow a space anywhere, and let the spelling decide.
    log_probs[:, SPACE] = np.maximum(log_probs[:, SPACE], _UNSEEN_SPACE)
    return _SearchSettings(log_probs, weight * _WEIGHT_SCALE, letter_bonus + _LINE_BONUS, BEAM)


def _word_settings(output: NetworkOutput, weight: float, letter_bonus: float) -> _SearchSettings:
    """Adapt the user's spelling weight and letter bonus, and the reader's output, to a single word."""
    log_probs = _favouring_letter_centres(output)
    log_probs[:, FIRST_SIGN:] += _SIGN_IN_A_WORD
    # Spelling counts for less in a clear word, so that a name or nonsense is read as it is written.
    difficulty = _difficulty(output.log_probs)
    return _SearchSettings(
        log_probs,
        spelling_weight=weight * _WEIGHT_SCALE * difficulty,
        letter_bonus=difficulty * (letter_bonus + _WORD_BONUS),
        beam_width=_WORD_BEAM,
    )


def _between_sure_spaces(log_probs: np.ndarray) -> list[tuple[int, int]]:
    """Split the frames at those that surely hold a space. Return the start and stop of each part."""
    spaces = np.flatnonzero(log_probs[:, SPACE] > np.log(_SURE_SPACE)).tolist()
    starts = [0, *(space + 1 for space in spaces)]
    stops = [*spaces, len(log_probs)]
    return list(zip(starts, stops, strict=True))


def read(
    output: NetworkOutput, spelling: Spelling, weight: float, letter_bonus: float, quick: bool = False
) -> list[ReadLetter]:
    """Find the likeliest reading of a word or a line. Ink that cannot be read gives one unlabelled letter.

    `weight` is the spelling model's weight, and `letter_bonus` is added to the score for each letter.
    A `quick` reading tries fewer alternatives, and does not look at the ink again at other sizes.
    """
    if output.is_line:
        settings = _line_settings(output, weight, letter_bonus)
    else:
        settings = _word_settings(output, weight, letter_bonus)
    beam_width = _QUICK_BEAM if quick else settings.beam_width
    # The spelling model starts again after a space, so each part can be searched alone.
    parts = _between_sure_spaces(output.log_probs)
    letters: list[ReadLetter] = []
    for start, stop in parts:
        log_probs = settings.log_probs[start:stop]
        readings = search(log_probs, spelling, settings.spelling_weight, settings.letter_bonus, beam_width)
        if len(parts) == 1:  # this part holds all the ink, so an empty reading is wrong
            readings = [reading for reading in readings if reading.count]
        if not quick:
            readings = _rescored(readings, output, start, stop)
        if readings:
            best, rivals = _choose(readings, by_count=not output.is_line)
            letters += _letters_of(best, rivals, log_probs, start)
    if not letters:
        middle_frame = len(output.log_probs) // 2
        return [ReadLetter(None, middle_frame)]
    return _with_scribbles_marked(letters)
