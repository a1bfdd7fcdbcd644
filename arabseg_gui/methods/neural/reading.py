"""Which letters there are, and at which frames: read freely, or following a text."""

from dataclasses import dataclass, replace

import cv2
import numpy as np

from arabseg_gui.core.alphabet import LETTERS, loosely, split_letters, word_ends
from arabseg_gui.methods.neural.decoding import Reading, align, search
from arabseg_gui.methods.neural.inference import NetworkOutput
from arabseg_gui.methods.neural.symbols import BLANK, SPACE, SYMBOLS

_VOTE_WEIGHT, _SPREAD_WEIGHT = 1.5, 0.5
_SOFTNESS = 1.6  # the network is surer than it should be on hands unlike its training words
_OTHER_LETTER = 0.15  # a rival that only renames a letter says little about the cuts
_SUSPECT_SHARE = 0.3  # of the trust in a text, past which it is followed but flagged
_CLEAR_COUNT_SHARE = 0.13
_MISREAD = -8.0  # log odds of a letter of the text being taken for any other
_SPELT_LIKE = np.array(
    [[loosely(a) == loosely(b) for b, _ in SYMBOLS] for a in LETTERS],
    np.float32,
)


@dataclass(frozen=True)
class Letters:
    labels: tuple[str | None, ...]
    frames: np.ndarray
    ends: frozenset[int]
    """The letters that a space follows."""
    sureness: np.ndarray
    """For each pair of neighbours, the chance that the reading has no letter too many or few there."""
    rivals: tuple[tuple[Reading, float], ...] = ()
    """The other readings, each with its probability."""
    shortfall: float | None = None
    """The log odds by which a text that was followed is less likely than the free reading."""

    def only(self, kept: np.ndarray) -> "Letters":
        ends = frozenset(index for index, old in enumerate(kept.tolist()) if old in self.ends)
        labels = tuple(self.labels[index] for index in kept)
        return replace(
            self, labels=labels, frames=self.frames[kept], ends=ends, sureness=self.sureness[kept[:-1]] / 2
        )


def spelling(reading: Reading) -> list[str]:
    return [SYMBOLS[symbol][0] for symbol in reading.symbols if symbol != SPACE]


def _shared_start(first: list[str], second: list[str]) -> int:
    return next(
        (i for i, (a, b) in enumerate(zip(first, second, strict=False)) if a != b),
        min(len(first), len(second)),
    )


def _sureness(best: list[str], rivals: tuple[tuple[Reading, float], ...]) -> np.ndarray:
    doubt = np.zeros(max(0, len(best) - 1))
    for rival, chance in rivals:
        other = spelling(rival)
        if other != best:
            start = _shared_start(best, other)
            stop = len(best) - _shared_start(best[start:][::-1], other[start:][::-1])
            first = min(max(0, start - 1), len(doubt) - 1)
            doubt[first : max(stop, first + 1)] += chance * (_OTHER_LETTER if len(other) == len(best) else 1)
    return 1 - doubt


def _weighed(seen: NetworkOutput) -> np.ndarray:
    """Log odds with two more witnesses to whether a letter is at a frame.

    The cells each point at their letter's centre, and so vote. And doubt about which letter it is
    should not count against there being one.
    """
    frames = len(seen.log_probs)
    tally = np.bincount((2 * seen.pointers).clip(0, 2 * frames - 1).astype(int), minlength=2 * frames)
    smooth = cv2.GaussianBlur(
        tally[None] * (2 * frames / len(seen.cells)), (0, 0), 2, borderType=cv2.BORDER_CONSTANT
    )
    votes = np.interp(
        2 * (np.arange(frames) + 0.5 + seen.keys[:, -1]) - 0.5, np.arange(2 * frames), smooth[0]
    )
    weighed = seen.log_probs.copy()
    letters = weighed[:, SPACE + 1 :]
    spread = np.log(np.exp(letters).sum(axis=1) + 1e-30) - letters.max(axis=1)
    letters += (_VOTE_WEIGHT * np.log(votes + 0.2) + _SPREAD_WEIGHT * spread.clip(0, 4))[:, None]
    return weighed


def read(seen: NetworkOutput, prior_weight: float, letter_bonus: float) -> Letters:
    """The likeliest reading. Ink in which nothing is read is one letter with no name."""
    readings = [r for r in search(_weighed(seen), seen.prior, prior_weight, letter_bonus) if r.count]
    if not readings:
        return Letters((None,), np.array([len(seen.log_probs) // 2]), frozenset(), np.zeros(0))
    chances = np.exp((np.array([reading.score for reading in readings]) - readings[0].score) / _SOFTNESS)
    # The cuts depend on the number of letters, so readings that agree on it pool their chances.
    counts = np.array([reading.count for reading in readings])
    chosen = int((counts == np.bincount(counts, chances).argmax()).argmax())
    ranked = list(zip(readings, (chances / chances.sum()).tolist(), strict=True))
    best, rivals = ranked.pop(chosen)[0], tuple(ranked)
    symbols, labels = np.array(best.symbols), spelling(best)
    aligned = align(seen.log_probs[:, symbols], seen.log_probs[:, BLANK])
    assert aligned is not None  # the search found this very path
    is_letter = symbols != SPACE
    ends = frozenset((np.cumsum(is_letter)[~is_letter] - 1).tolist())
    return Letters(tuple(labels), aligned[0][is_letter], ends, _sureness(labels, rivals), rivals)


def _fit(odds: np.ndarray, letters: list[str]) -> tuple[np.ndarray, float] | None:
    """Align letters in any form and loose spelling. A sign that the network lacks may be anything."""
    anything = odds[:, SPACE + 1 :].sum(axis=1, keepdims=True)
    table = np.hstack([odds @ _SPELT_LIKE.T + np.exp(_MISREAD) * anything, anything + 1e-4])
    columns = [LETTERS.index(letter) if letter in LETTERS else -1 for letter in letters]
    return align(np.log(table[:, columns] + 1e-12), np.log(odds[:, BLANK] + odds[:, SPACE] + 1e-12))


def _count_odds(odds: np.ndarray, count: int) -> float:
    """The log odds that the ink holds so many letters, whichever they are."""
    any_letter, no_letter = (
        np.log(part.sum(axis=1) + 1e-12) for part in np.split(odds, [SPACE + 1], axis=1)[::-1]
    )
    aligned = align(np.repeat(any_letter[:, None], count, axis=1), no_letter, apart=True)
    return aligned[1] if aligned else -1e3


def follow_text(seen: NetworkOutput, free: Letters, text: str, trust: float) -> tuple[Letters, bool]:
    """The letters to use, and whether the text is suspect. One that fits badly leaves the free reading."""
    letters, odds = split_letters(text), np.exp(seen.log_probs)
    guided, unguided = _fit(odds, letters), _fit(odds, [label or "" for label in free.labels])
    if guided is None or unguided is None or 2 * sum(letter in LETTERS for letter in letters) < len(letters):
        return free, True
    shortfall = max(0.0, unguided[1] - guided[1])
    allowed = trust * max(1.0, len(letters) / 8)  # misreadings add up along a line
    fits, sureness = shortfall <= allowed, np.sqrt(free.sureness)
    if fits and len(letters) != len(free.labels):
        # In a clearly written word another count is a typo; in a doubtful one it is a help.
        doubt = 1 - free.sureness.min(initial=1)
        cost = _count_odds(odds, len(free.labels)) - _count_odds(odds, len(letters))
        fits = cost <= allowed * (_CLEAR_COUNT_SHARE + doubt)
        sureness = np.full(len(letters) - 1, 0.8 * np.exp(-shortfall / 10))
    if not fits:
        return replace(free, shortfall=shortfall), True
    followed = Letters(
        tuple(letters), guided[0], frozenset(word_ends(text)), sureness, free.rivals, shortfall
    )
    return followed, shortfall > _SUSPECT_SHARE * allowed


def name_letters(seen: NetworkOutput, count: int) -> list[str]:
    """The likeliest names for ink that is known to hold `count` letters; none if it is too narrow."""
    fitted = _fit(np.exp(seen.log_probs), [""] * count)
    if fitted is None:
        return []
    return [
        SYMBOLS[symbol + SPACE + 1][0] for symbol in seen.log_probs[fitted[0], SPACE + 1 :].argmax(axis=1)
    ]
