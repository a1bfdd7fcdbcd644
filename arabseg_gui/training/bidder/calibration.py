"""Fitting a word's confidence, by running a whole model on synthetic pages.

A fragment is a short piece of a stroke, and its owner is the index of its letter. A word's evidence is a few
measures of how doubtful the word looks. `methods.neural.doubt.EVIDENCE` names them.
"""

from collections.abc import Sequence
from itertools import pairwise
from pathlib import Path

import numpy as np
from scipy.optimize import minimize
from scipy.special import expit

from arabseg_gui.core.alphabet import CROSSED_OUT, PUNCTUATION, loosely, split_letters
from arabseg_gui.core.segmentation import PAPER
from arabseg_gui.imaging.word import WordImage
from arabseg_gui.methods import neural
from arabseg_gui.methods.neural.assembly import Outcome, share_out
from arabseg_gui.methods.neural.doubt import EVIDENCE
from arabseg_gui.methods.neural.fragments import Fragments, landmark_weights
from arabseg_gui.methods.neural.inference import load_bidder
from arabseg_gui.training.synthesis import Synthesiser
from arabseg_gui.training.synthesis.pages import SyntheticPage, lone_word, synthetic_page

_MARGIN = 20
_LONE_WORDS_PER_PAGE = 5
_STROKE_HARM = 0.25  # so four wrong fragments of a stroke make a word wrong
_LEAST_DOT_AREA = 0.6  # in square pen widths
# The fit pulls all weights towards one small value, because real writing differs from synthetic writing.
_USUAL_WEIGHT, _SHRINKAGE = 0.12, 0.07


def _without_signs(
    owner: np.ndarray, labels: Sequence[str | None]
) -> tuple[np.ndarray, list[str], np.ndarray]:
    """Leave out the punctuation, and renumber the other letters.

    `owner` holds each fragment's index into `labels`, or `len(labels)` for no letter. Return the new owners,
    the names of the kept letters (without spelling variants), and their old indices. A fragment of
    punctuation or of no letter gets the number of kept letters as its owner.
    """
    old_indices = np.flatnonzero([label not in PUNCTUATION for label in labels])
    kept_count = len(old_indices)
    new_index_of = np.full(len(labels) + 1, kept_count)  # the last entry is for no letter
    new_index_of[old_indices] = np.arange(kept_count)
    names = [loosely(labels[index] or "") for index in old_indices.tolist()]
    return new_index_of[owner], names, old_indices


def _harm(fragments: Fragments, truth: np.ndarray) -> np.ndarray:
    """Say how much harm each fragment does if its owner is wrong. A word whose harm adds up to 1 is wrong.

    `truth` holds each fragment's true letter. A person would correct a dot or the tip of a stroke. They would
    not correct a speck, or a cut that is only a little off.
    """
    weights = landmark_weights(fragments, truth)
    is_dot_or_tip = weights > 1
    is_plain_stroke = weights == 1
    is_speck_or_at_join = weights < 1
    # A fragment that touches one at a join is still so near the true cut that it does no harm.
    fragment, neighbour = fragments.directed_edges.T
    near_a_join = fragment[is_speck_or_at_join[neighbour]]
    is_plain_stroke[near_a_join] = False
    harm = np.where(is_plain_stroke | is_dot_or_tip, _STROKE_HARM, 0)
    is_large = fragments.area > _LEAST_DOT_AREA * fragments.stroke**2
    harm[is_dot_or_tip & is_large] += 1  # one of these is enough to make its word wrong
    return harm


def words_right(outcome: Outcome, truth: np.ndarray, labels: Sequence[str]) -> np.ndarray:
    """Tell for each found word whether it has the true letters, and each letter has its own ink.

    `truth` holds each fragment's owner as an index into `labels`, or `len(labels)` for no letter. Punctuation
    is ignored, since texts often leave it out.

    If a letter was missed or added, all later indices are shifted. So each found word is compared with the
    true letters on which most of its ink lies, and letters are counted from the start of the word.
    """
    draft = outcome.draft
    owner, found_names, old_indices = _without_signs(outcome.shares.owner, draft.labels)
    truth, true_names, _ = _without_signs(truth, labels)
    last_letters = np.flatnonzero(draft.ends)  # of each word, counted with the punctuation
    word_stops = np.searchsorted(old_indices, last_letters, side="right")  # counted without it
    true_count = len(true_names)
    has_true_letter = truth < true_count
    harm = _harm(draft.fragments, truth)
    is_right = []
    for first, stop in pairwise([0, *word_stops]):
        is_in_found_word = (owner >= first) & (owner < stop)
        shifts = (truth - owner)[is_in_found_word & has_true_letter]
        # A word that lies on no true letter is moved past the end, where it matches nothing.
        shift = int(np.median(shifts)) if len(shifts) else true_count
        true_first = first + shift
        true_stop = stop + shift
        is_in_true_word = (truth >= true_first) & (truth < true_stop) & has_true_letter
        is_in_only_one = is_in_found_word != is_in_true_word
        has_other_letter = is_in_found_word & (truth != owner + shift)
        word_harm = harm[is_in_only_one | has_other_letter].sum()
        has_true_names = found_names[first:stop] == true_names[true_first:true_stop]
        is_right.append(has_true_names and word_harm < 1)
    return np.array(is_right)


def as_scanned(owner: np.ndarray) -> tuple[np.ndarray, WordImage]:
    """Add a margin to a synthetic grid of owners. Return it, and its image in dark ink on paper."""
    owner = np.pad(owner, _MARGIN, constant_values=PAPER)
    return owner, WordImage(np.where(owner == PAPER, np.uint8(250), np.uint8(30)))


def _judge_page(page: SyntheticPage, model: Path, with_text: bool) -> tuple[np.ndarray, np.ndarray]:
    """Segment a page. Return the evidence (words x `EVIDENCE`), and whether each word is right."""
    owner, image = as_scanned(page.owner)
    was_resized = image.ink.shape != owner.shape
    has_several_lines = len(page.lines) > 1
    if was_resized or image.is_page != has_several_lines:  # it cannot be compared with its truth
        return np.empty((0, len(EVIDENCE))), np.empty(0, bool)
    text = " ".join(page.lines)
    typed_words = text.replace(CROSSED_OUT, "").split()  # nobody types what is crossed out
    given_text = " ".join(typed_words) if with_text else ""
    read_lines = neural.read_lines(image, neural.Params(str(model)), given_text)
    outcome = share_out(image, read_lines, load_bidder(model))
    labels = split_letters(text)
    letter_of_fragment = outcome.draft.fragments.tally(owner, len(labels))
    return outcome.evidence, words_right(outcome, letter_of_fragment, labels)


def fit_weights(evidence: np.ndarray, right: np.ndarray) -> dict[str, float]:
    """Fit a logistic regression that predicts whether each word is `right`.

    `evidence` is words x `EVIDENCE`. Each column is a reason for doubt, so more of it may only lower the
    confidence. That is why it is negated, and why its weights cannot be negative.
    """
    # The column of ones is for the first weight, "base": the log odds of a word with no doubt at all.
    inputs = np.column_stack([np.ones(len(right)), -evidence])

    def loss(weights: np.ndarray) -> tuple[float, np.ndarray]:
        """Return the loss and its gradient. The first weight is the base, which has no penalty."""
        log_odds = inputs @ weights
        log_total_odds = np.logaddexp(0, log_odds)  # log(1 + odds), without overflow
        cross_entropy = np.mean(log_total_odds - log_odds * right)
        gradient = inputs.T @ (expit(log_odds) - right) / len(right)
        from_usual = weights[1:] - _USUAL_WEIGHT
        penalty = (_SHRINKAGE / 2 * from_usual) @ from_usual  # a sum of squares
        gradient[1:] += _SHRINKAGE * from_usual
        return cross_entropy + penalty, gradient

    any_value = (None, None)
    not_negative = (0, None)
    bounds = [any_value] + [not_negative] * evidence.shape[1]
    weights = minimize(loss, np.zeros(inputs.shape[1]), jac=True, bounds=bounds).x
    return dict(zip(("base", *EVIDENCE), weights.round(4).tolist(), strict=True))


def fit_doubt(
    model: Path, synthesiser: Synthesiser, pages: int, left_out: Sequence[str] = ()
) -> dict[str, dict[str, float]]:
    """Fit the weights that turn a word's evidence into its confidence, on new synthetic pages and words.

    One set is for words whose text is given, and one for words without. No page has a word of `left_out`.
    """
    weights = {}
    for name, with_text in (("text", True), ("no text", False)):
        images = [
            synthetic_page(synthesiser, lines=4, phrases=2, left_out=left_out, crowded=False)
            for _ in range(pages)
        ]
        images += [lone_word(synthesiser, left_out) for _ in range(_LONE_WORDS_PER_PAGE * pages)]
        results = [_judge_page(page, model, with_text) for page in images]
        evidence, is_right = zip(*results, strict=True)
        weights[name] = fit_weights(np.concatenate(evidence), np.concatenate(is_right))
    return weights
