"""The probability that a word needs no correction, and the chief reason to doubt it."""

from collections.abc import Mapping, Sequence

import numpy as np

from arabseg_gui.core.alphabet import LETTERS
from arabseg_gui.core.messages import Message
from arabseg_gui.core.segmentation import Verdict
from arabseg_gui.methods.neural.auction import Shares
from arabseg_gui.methods.neural.draft import Draft
from arabseg_gui.methods.neural.fragments import landmark_weights
from arabseg_gui.methods.neural.marks import NEEDS
from arabseg_gui.methods.neural.reading import ReadLetter

_FOREIGN = Message("Some ink may be another word's")
_MARK = Message("A dot's owner is unsure")
_MISSING = Message("A letter lacks its dots")
_SURPLUS = Message("A letter has a stray mark")
_SPLIT = Message("Two letters are hard to part")
_SHAPE = Message("A letter has an odd shape")
_READING = Message("It is hard to read")
_MISFIT = Message("It does not fit the text")

EVIDENCE = {
    "contested with other words": _FOREIGN,
    "touching other ink": _FOREIGN,
    "outlying ink": _FOREIGN,
    "contested marks": _MARK,
    "contested strokes": _SPLIT,
    "reader's dissent": _SPLIT,
    "bidder's doubt": _SHAPE,
    "missing marks": _MISSING,
    "surplus marks": _SURPLUS,
    "tiny letter": _SHAPE,
    "rival readings": _READING,
    "shortfall": _MISFIT,
    "misfit": _MISFIT,
}
"""What is weighed, with the reason that it stands for. Each is 0 for a plain word, and grows with doubt."""

_USUAL_SHORTFALL = 5.0  # real writing often falls this short of its right text, unlike synthetic
_LETTER_RADIUS = 0.55  # units from its centre, within which most of a letter lies
_WORTH_A_REASON = 0.85
_MOST_IF_MISFIT = 0.5
_MARKED = frozenset(NEEDS) - {"ي"}  # a final ي is often left bare
_ONE_STROKE = frozenset(LETTERS) - _MARKED - {*"اكطيى", "لا"}


def _shape_faults(draft: Draft, owner: np.ndarray) -> list[np.ndarray]:
    """For each letter: whether it lacks its marks, whether it has one too many, and how tiny it is."""
    fragments = draft.fragments
    count = len(draft.labels)
    parts, part = np.unique(fragments.piece * (count + 1) + owner, return_inverse=True)
    visible = np.bincount(part, fragments.area) > 0.3 * fragments.stroke**2
    pieces = np.bincount(parts[visible] % (count + 1), minlength=count + 1)[:count]
    length = np.bincount(owner, fragments.length, count + 1)[:count] / fragments.unit
    return [
        (pieces < 2) & np.array([label in _MARKED for label in draft.labels]),
        (pieces > 1) & np.array([label in _ONE_STROKE for label in draft.labels]),
        np.log(0.4 / (length + 0.02)).clip(0) * np.array([label in LETTERS for label in draft.labels]),
    ]


def evidence_of(
    draft: Draft, shares: Shares, believed: np.ndarray, right: np.ndarray, letters: Sequence[ReadLetter]
) -> np.ndarray:
    """Words x EVIDENCE. `believed` is the draft's probability for each winner, `right` the bidder's own."""
    fragments = draft.fragments
    count = len(draft.labels)
    words = int(draft.ends.sum())
    word_of = np.append(np.cumsum(draft.ends) - draft.ends, words)
    weights = np.minimum(landmark_weights(fragments, shares.owner), 2) ** 2 / 4
    own, other = word_of[shares.owner], word_of[shares.rival]
    risk = weights * (1 - shares.won(shares.probs))
    is_mark = np.bincount(fragments.piece)[fragments.piece] <= 3

    def summed(word: np.ndarray, values: np.ndarray) -> np.ndarray:
        return np.bincount(word, values, words + 1)[:words]

    def most(values: Sequence[float] | np.ndarray) -> np.ndarray:
        return np.asarray(np.maximum.reduceat(values, np.searchsorted(word_of, np.arange(words))), float)

    contested = [
        summed(own, risk * (own != other)) + summed(other, risk * (own != other)),
        summed(own, risk * (own == other) * is_mark),
        summed(own, risk * (own == other) * ~is_mark),
        summed(own, weights * (1 - believed) ** 2) / 10,
        summed(word_of[:count], np.logaddexp(0, -right)) / 10,
    ]
    foreign, *contested = np.log1p(np.array(contested) / 0.01)
    meeting = own[fragments.edges][own[fragments.edges[:, 0]] != own[fragments.edges[:, 1]]].ravel()
    centres = np.append(draft.centres, [(0, 0)], axis=0)[shares.owner]
    outlying = (np.hypot(*(fragments.centres - centres).T) / fragments.unit - _LETTER_RADIUS).clip(0)
    missing, surplus, tiny = _shape_faults(draft, shares.owner)
    return np.column_stack(
        [
            foreign,
            np.log1p(2 * summed(meeting, np.ones(len(meeting)))),
            np.log1p(10 * summed(own, weights * outlying)),
            *contested,
            most(missing),
            most(surplus),
            most(tiny),
            np.log1p(20 * most([1 - letter.confidence for letter in letters])),
            np.log1p(most([max(0.0, (letter.shortfall or 0) - _USUAL_SHORTFALL) for letter in letters]) / 8),
            most([letter.misfit for letter in letters]),
        ]
    )


def verdicts_of(evidence: np.ndarray, weights: Mapping[str, float]) -> list[Verdict]:
    """A verdict for each word, by logistic regression. `weights` has one for each of EVIDENCE, and a base."""
    blame = evidence * [weights[name] for name in EVIDENCE]
    misfit = evidence[:, -1] > 0
    confidence = 1 / (1 + np.exp(blame.sum(axis=1) - weights["base"]))
    confidence = np.where(misfit, np.minimum(confidence, _MOST_IF_MISFIT), confidence).round(4)
    # What every word has a little of is no reason.
    reasons = np.where(misfit, -1, (blame * (evidence > 0.5)).argmax(axis=1))
    return [
        Verdict(sure, [*EVIDENCE.values()][reason] if sure < _WORTH_A_REASON else "")
        for sure, reason in zip(confidence.tolist(), reasons.tolist(), strict=True)
    ]


def clean_cuts(draft: Draft, shares: Shares) -> np.ndarray:
    """For each letter, how surely its ink comes apart from the next one's."""
    risk = np.minimum(landmark_weights(draft.fragments, shares.owner), 1) * (1 - shares.won(shares.probs))
    between = np.abs(shares.owner - shares.rival) == 1
    clean = np.ones(len(draft.labels) + 1)
    np.minimum.at(clean, np.minimum(shares.owner, shares.rival)[between], 1 - risk[between])
    return clean[:-1]
