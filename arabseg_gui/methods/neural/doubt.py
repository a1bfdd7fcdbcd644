"""The probability that a word needs no correction, and the chief reason to doubt it.

Here a mark is a dot or a hamza, and a slip is one wrong letter in the given text.
"""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from arabseg_gui.core.alphabet import LETTERS
from arabseg_gui.core.messages import Message
from arabseg_gui.core.segmentation import Verdict
from arabseg_gui.methods.neural.auction import Shares
from arabseg_gui.methods.neural.checking import Check
from arabseg_gui.methods.neural.draft import Draft
from arabseg_gui.methods.neural.fragments import landmark_weights
from arabseg_gui.methods.neural.marks import NEEDS
from arabseg_gui.methods.neural.reading import ReadLetter

_FOREIGN = Message("Some ink may be another word's")
_MARK = Message("A dot's owner is unsure")
_MISSING = Message("A letter lacks its dots")
_SURPLUS = Message("A letter has a stray mark")
_SPLIT = Message("Two letters are hard to separate")
_SHAPE = Message("A letter has an odd shape")
_READING = Message("It is hard to read")
_ONE_OFF = Message("Its text may be one letter off")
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
_MISFIT_COLUMN = list(EVIDENCE).index("misfit")
_SUM_FACTORS = {
    "contested with other words": 100,
    "touching other ink": 2,
    "outlying ink": 10,
    "contested marks": 100,
    "contested strokes": 100,
    "reader's dissent": 10,
    "bidder's doubt": 10,
}
_PEAK_FACTORS = {"rival readings": 20, "shortfall": 1 / 8}
"""A word's evidence is log(1 + factor x the sum, or the peak, over its letters), or else the peak itself."""

_USUAL_SHORTFALL = 5.0  # real writing often falls this short of its right text, unlike synthetic
_LETTER_RADIUS = 0.55  # units from its centre, within which most of a letter lies
_WORTH_A_REASON = 0.85  # the confidence below which a reason is given
_LEAST_EVIDENCE = 0.5  # almost every word has a little evidence against it, which is not reported
_TINY_LETTER = 0.4  # a letter is tiny if its strokes are shorter than this share of an average letter's
_DOT_FRAGMENTS = 3  # a piece of so few fragments counts as a mark
_MOST_IF_MISFIT = 0.5
_MOST_BESIDE_A_GAP = 0.7
_MARKED = frozenset(NEEDS) - {"ي"}  # a final ي is often left bare
_ONE_STROKE = frozenset(LETTERS) - _MARKED - {*"اكطيى", "لا"}


def _shape_faults(draft: Draft, owner: np.ndarray) -> list[np.ndarray]:
    """Measure three faults of each letter: it lacks its marks, it has one too many, and it is tiny.

    `owner` holds each fragment's letter. The first two faults are judged by the number of separate pieces of
    ink that the letter has. The third is 0 for a normal letter, and grows as the letter gets shorter.
    """
    fragments = draft.fragments
    count = len(draft.labels)
    owner_count = count + 1  # the last owner is "no letter"
    # A part is one letter's share of one piece of ink. Its key packs the piece and the letter.
    part_keys, part_of_fragment = np.unique(fragments.piece * owner_count + owner, return_inverse=True)
    part_owners = part_keys % owner_count
    is_visible = np.bincount(part_of_fragment, weights=fragments.area) > fragments.speck_area
    piece_counts = np.bincount(part_owners[is_visible], minlength=owner_count)[:count]
    length = np.bincount(owner, weights=fragments.length, minlength=owner_count)[:count] / fragments.unit
    shortness = np.log(_TINY_LETTER / (length + 0.02)).clip(0)  # the 0.02 avoids a division by 0
    needs_marks = np.array([label in _MARKED for label in draft.labels])
    is_one_stroke = np.array([label in _ONE_STROKE for label in draft.labels])
    is_letter = np.array([label in LETTERS for label in draft.labels])
    lacks_marks = needs_marks & (piece_counts < 2)
    has_extra_mark = is_one_stroke & (piece_counts > 1)
    return [lacks_marks, has_extra_mark, np.where(is_letter, shortness, 0)]


def _distance_outside_owner(draft: Draft, owner: np.ndarray) -> np.ndarray:
    """Measure how far each fragment lies beyond the usual radius of its letter, in `Fragments.unit`."""
    fragments = draft.fragments
    centres = np.append(draft.centres, [(0, 0)], axis=0)  # "no letter" gets a centre that means nothing
    dx, dy = (fragments.centres - centres[owner]).T
    distance = np.hypot(dx, dy) / fragments.unit
    return np.asarray((distance - _LETTER_RADIUS).clip(0))


def _letter_evidence(
    draft: Draft,
    shares: Shares,
    draft_probs: np.ndarray,
    bidder_odds: np.ndarray,
    letters: Sequence[ReadLetter],
) -> dict[str, np.ndarray]:
    """Measure each kind of EVIDENCE for each letter.

    `draft_probs` holds, for each fragment, the reader's probability for the owner that it got. `bidder_odds`
    holds, for each letter, the bidder's log odds that it got exactly its own ink.
    """
    fragments = draft.fragments
    count = len(draft.labels)
    owner = shares.owner
    word_of = np.append(draft.word_of, draft.ends.sum())  # unowned ink counts as one more word
    # These have an entry for each fragment. The weight, from 0 to 1, says how much a wrong owner matters.
    weights = (np.minimum(landmark_weights(fragments, owner), 2) / 2) ** 2
    # A fragment's rival is its second likeliest owner, and its risk is the weighted chance of a wrong owner.
    in_one_word = word_of[owner] == word_of[shares.rival]
    risk = weights * (1 - shares.of_winners(shares.probs))
    risk_between_words = np.where(in_one_word, 0, risk)
    is_mark = fragments.piece_size <= _DOT_FRAGMENTS

    def sum_by_letter(letter: np.ndarray, values: np.ndarray) -> np.ndarray:
        """Add up the values of each letter, and leave out the values of "no letter"."""
        return np.bincount(letter, weights=values, minlength=count + 1)[:count]

    edge_owners = owner[fragments.edges]  # the two owners of each pair of touching fragments
    links_two_words = word_of[edge_owners[:, 0]] != word_of[edge_owners[:, 1]]
    touching_letters = edge_owners[links_two_words].ravel()
    excess_distance = _distance_outside_owner(draft, owner)
    bidder_doubt = np.logaddexp(0, -bidder_odds)  # turns log odds into -log(probability)
    missing, surplus, tiny = _shape_faults(draft, owner)
    may_have_foreign_ink = sum_by_letter(owner, risk_between_words)
    may_have_lost_ink = sum_by_letter(shares.rival, risk_between_words)
    return {
        "contested with other words": may_have_foreign_ink + may_have_lost_ink,
        "touching other ink": sum_by_letter(touching_letters, np.ones(len(touching_letters))),
        "outlying ink": sum_by_letter(owner, weights * excess_distance),
        "contested marks": sum_by_letter(owner, np.where(in_one_word & is_mark, risk, 0)),
        "contested strokes": sum_by_letter(owner, np.where(in_one_word & ~is_mark, risk, 0)),
        "reader's dissent": sum_by_letter(owner, weights * (1 - draft_probs) ** 2),
        "bidder's doubt": bidder_doubt,
        "missing marks": missing,
        "surplus marks": surplus,
        "tiny letter": tiny,
        "rival readings": np.array([1 - letter.confidence for letter in letters]),
        "shortfall": np.array([max(0.0, (letter.shortfall or 0) - _USUAL_SHORTFALL) for letter in letters]),
        "misfit": np.array([letter.misfit for letter in letters]),
    }


def evidence_of(
    draft: Draft,
    shares: Shares,
    draft_probs: np.ndarray,
    bidder_odds: np.ndarray,
    letters: Sequence[ReadLetter],
) -> tuple[np.ndarray, np.ndarray]:
    """Measure the evidence against each word and letter. Return words x EVIDENCE and letters x EVIDENCE.

    `draft_probs` holds, for each fragment, the draft's probability for the owner that won it. `bidder_odds`
    holds, for each letter, the bidder's log odds that it got exactly its own ink.
    """
    parts = _letter_evidence(draft, shares, draft_probs, bidder_odds, letters)
    by_letter = np.column_stack([parts[name] for name in EVIDENCE]).astype(float)
    word_starts = np.flatnonzero(np.append(True, draft.ends[:-1]))
    # Take the sum and the maximum over each word's letters. Each kind of evidence uses one of the two.
    sums = np.add.reduceat(by_letter, word_starts)
    peaks = np.maximum.reduceat(by_letter, word_starts)
    columns = []
    for index, name in enumerate(EVIDENCE):
        if name in _SUM_FACTORS:
            columns.append(np.log1p(_SUM_FACTORS[name] * sums[:, index]))
        elif name in _PEAK_FACTORS:
            columns.append(np.log1p(_PEAK_FACTORS[name] * peaks[:, index]))
        else:
            columns.append(peaks[:, index])
    return np.column_stack(columns), by_letter


def _is_misfit(evidence: np.ndarray) -> np.ndarray:
    """Say for each word of a words x EVIDENCE table whether it does not fit its text."""
    return np.asarray(evidence[:, _MISFIT_COLUMN] > 0)


def _chief_reasons(evidence: np.ndarray, weights: Mapping[str, float]) -> np.ndarray:
    """Find the column of `evidence` (words x EVIDENCE) that counts most against each word.

    If a word does not fit its text, that is always the chief reason.
    """
    weighted = evidence * [weights[name] for name in EVIDENCE]
    weighted[evidence <= _LEAST_EVIDENCE] = 0
    return np.where(_is_misfit(evidence), _MISFIT_COLUMN, weighted.argmax(axis=1))


def verdicts_of(evidence: np.ndarray, weights: Mapping[str, float]) -> list[Verdict]:
    """Judge each word by logistic regression on its row of `evidence`, which is words x EVIDENCE.

    `weights` has one for each name in EVIDENCE, and a "base": the log odds of a word with no evidence.
    """
    weighted = evidence * [weights[name] for name in EVIDENCE]
    log_odds_against = weighted.sum(axis=1) - weights["base"]
    confidences = 1 / (1 + np.exp(log_odds_against))
    confidences = np.where(_is_misfit(evidence), np.minimum(confidences, _MOST_IF_MISFIT), confidences)
    messages = list(EVIDENCE.values())
    reasons = _chief_reasons(evidence, weights).tolist()
    verdicts = []
    for confidence, reason in zip(confidences.round(4).tolist(), reasons, strict=True):
        message = messages[reason] if confidence < _WORTH_A_REASON else ""
        verdicts.append(Verdict(confidence, message))
    return verdicts


def letter_verdicts(
    evidence: np.ndarray, by_letter: np.ndarray, word_of: np.ndarray, weights: Mapping[str, float]
) -> list[Verdict]:
    """Give each letter its word's verdict, and blame the letter that adds most to the word's doubt.

    `evidence` is words x EVIDENCE, `by_letter` is letters x EVIDENCE, and `word_of` holds each letter's word.
    """
    word_verdicts = verdicts_of(evidence, weights)
    verdicts = [word_verdicts[word] for word in word_of.tolist()]
    for word, reason in enumerate(_chief_reasons(evidence, weights).tolist()):
        verdict = word_verdicts[word]
        if verdict.doubt in ("", _MISFIT):  # a misfit is about the whole word, so no letter is blamed
            continue
        word_letters = np.flatnonzero(word_of == word)
        letter_shares = by_letter[word_letters, reason]
        if letter_shares.max() > letter_shares.min():  # if all are equal, no letter stands out
            worst_letter = word_letters[letter_shares.argmax()]
            verdicts[worst_letter] = replace(verdict, blamed=True)
    return verdicts


def with_checks(
    verdicts: Sequence[Verdict], checks: Sequence[Check], labels: Sequence[str | None], word_of: np.ndarray
) -> list[Verdict]:
    """Lower each checked word's confidence by the chance that its text has a slip, which is one wrong letter.

    If a check suggests another spelling, that becomes the reason for doubt. `verdicts`, `labels` and
    `word_of` have an entry for each letter.
    """
    verdicts = list(verdicts)
    for check in checks:
        word_letters = np.flatnonzero(word_of == word_of[check.letters.start]).tolist()
        word_verdict = verdicts[word_letters[0]]  # all the letters of a word have the same confidence
        confidence = round(word_verdict.confidence * (1 - check.slip), 4)
        slip = round(max(check.slip, word_verdict.slip), 4)
        suggestion = None
        if check.suggestion is not None:  # put the word's punctuation back around it
            before = labels[word_letters[0] : check.letters.start]
            after = labels[check.letters.stop : word_letters[-1] + 1]
            suggestion = "".join(label or "" for label in (*before, check.suggestion, *after))
        for index in word_letters:
            verdict = replace(verdicts[index], confidence=confidence)
            if suggestion is not None:
                reason = Message("The ink may say {word}", word=suggestion)
                verdict = Verdict(confidence, reason, blamed=index == check.suspect, suggestion=suggestion)
            elif confidence < _WORTH_A_REASON and not verdict.doubt:
                verdict = Verdict(confidence, _ONE_OFF, blamed=index == check.suspect)
            verdicts[index] = replace(verdict, slip=slip)
    return verdicts


def _beside_missing_word(word: str) -> Message:
    return Message("The text has {word} next to this word, but it is not written", word=word)


def is_about_a_missing_word(doubt: str) -> bool:
    """Say whether a doubt is one that `with_missing_words` gives."""
    return isinstance(doubt, Message) and doubt.template == _beside_missing_word("").template


def with_missing_words(
    verdicts: Sequence[Verdict], letters: Sequence[ReadLetter], word_of: np.ndarray
) -> list[Verdict]:
    """Report each word of the text that was not found in the ink, as a doubt about the word beside it.

    That neighbour may hold the missing word's ink, so its confidence is limited too.
    """
    verdicts = list(verdicts)
    for letter, word in zip(letters, word_of.tolist(), strict=True):
        if not letter.missing:
            continue
        reason = _beside_missing_word(letter.missing)
        for index in np.flatnonzero(word_of == word).tolist():
            verdict = verdicts[index]
            if verdict.suggestion is None:
                confidence = min(verdict.confidence, _MOST_BESIDE_A_GAP)
                verdicts[index] = replace(verdict, confidence=confidence, doubt=reason, blamed=False)
    return verdicts


def clean_cuts(draft: Draft, shares: Shares) -> np.ndarray:
    """Estimate for each letter the confidence that its ink is rightly separated from the next letter's.

    Only the fragments count whose two likeliest owners are these two letters. The riskiest one decides.
    """
    importance = np.minimum(landmark_weights(draft.fragments, shares.owner), 1)
    chance_of_wrong_owner = 1 - shares.of_winners(shares.probs)
    risk = importance * chance_of_wrong_owner
    between_neighbours = np.abs(shares.owner - shares.rival) == 1
    earlier_letter = np.minimum(shares.owner, shares.rival)
    confidences = np.ones(len(draft.labels) + 1)  # the last entry is for no letter
    np.minimum.at(confidences, earlier_letter[between_neighbours], 1 - risk[between_neighbours])
    return confidences[:-1]
