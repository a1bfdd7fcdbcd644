"""Fitting a word's confidence, by running a whole model on synthetic pages."""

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
_WORDS_A_PAGE = 5
# The fit pulls all weights towards one small value, because real writing differs from synthetic writing.
_USUAL_WEIGHT, _SHRINKAGE = 0.12, 0.07


def _without_signs(
    owner: np.ndarray, labels: Sequence[str | None]
) -> tuple[np.ndarray, list[str], np.ndarray]:
    """Leave out the punctuation, and renumber the other letters.

    Return each fragment's new owner, the loose spelling of each letter, and each letter's old index. The
    owner of punctuation, or of no letter, is the number of letters.
    """
    old_indices = np.flatnonzero([label not in PUNCTUATION for label in labels])
    new_index_of = np.full(len(labels) + 1, len(old_indices))
    new_index_of[old_indices] = np.arange(len(old_indices))
    return new_index_of[owner], [loosely(labels[index] or "") for index in old_indices.tolist()], old_indices


def _harm(fragments: Fragments, truth: np.ndarray) -> np.ndarray:
    """Say how much harm each fragment does with the wrong owner. A word whose harm reaches 1 is wrong.

    A person would correct a dot or the tip of a stroke (a landmark). They would not correct a speck, or a
    cut that is only a little off.
    """
    weights = landmark_weights(fragments, truth)
    is_landmark = weights > 1
    is_plain = weights == 1
    own_end, other_end = fragments.directed_edges.T
    near_a_join = own_end[weights[other_end] < 1]  # the neighbours of the fragments at a join
    is_plain[near_a_join] = False
    harm = np.where(is_plain | is_landmark, 0.25, 0)
    harm[is_landmark & (fragments.area > 0.6 * fragments.stroke**2)] += 1
    return harm


def words_right(outcome: Outcome, truth: np.ndarray, labels: Sequence[str]) -> np.ndarray:
    """Tell for each word whether it has the true letters, and each dot, tip and loop is in its own letter.

    `truth` holds each fragment's owner as an index into `labels`, or `len(labels)` for no letter. Punctuation
    is ignored, since texts often leave it out.
    """
    draft = outcome.draft
    owner, found_names, old_indices = _without_signs(outcome.shares.owner, draft.labels)
    truth, true_names, _ = _without_signs(truth, labels)
    word_stops = np.searchsorted(old_indices, np.flatnonzero(draft.ends), side="right")
    no_letter = len(true_names)
    harm = _harm(draft.fragments, truth)
    is_right = []
    for first, stop in pairwise([0, *word_stops]):
        count = stop - first
        is_in_found_word = (owner >= first) & (owner < stop)
        # The word is compared with the true letters on which most of its ink lies.
        shifts = (truth - owner)[is_in_found_word & (truth < no_letter)]
        true_first = first + (int(np.median(shifts)) if len(shifts) else no_letter)
        is_in_true_word = (truth >= true_first) & (truth < min(no_letter, true_first + count))
        has_other_letter = truth - true_first != owner - first
        is_wrong = (is_in_found_word != is_in_true_word) | (is_in_found_word & has_other_letter)
        has_true_names = found_names[first:stop] == true_names[true_first : true_first + count]
        is_right.append(has_true_names and harm[is_wrong].sum() < 1)
    return np.array(is_right)


def as_scanned(owner: np.ndarray) -> tuple[np.ndarray, WordImage]:
    """Add a margin to a synthetic grid of owners. Return it, and its image in dark ink on paper."""
    owner = np.pad(owner, _MARGIN, constant_values=PAPER)
    return owner, WordImage(np.where(owner == PAPER, np.uint8(250), np.uint8(30)))


def _judge_page(page: SyntheticPage, model: Path, with_text: bool) -> tuple[np.ndarray, np.ndarray]:
    """Segment a page. Return each word's evidence, and whether the word is right."""
    owner, image = as_scanned(page.owner)
    if image.ink.shape != owner.shape or image.is_page != (len(page.lines) > 1):
        return np.empty((0, len(EVIDENCE))), np.empty(0, bool)
    text = " ".join(page.lines)
    given_text = " ".join(text.replace(CROSSED_OUT, "").split()) if with_text else ""
    read_lines = neural.read_lines(image, neural.Params(str(model)), given_text)
    outcome = share_out(image, read_lines, load_bidder(model))
    labels = split_letters(text)
    return outcome.evidence, words_right(outcome, outcome.draft.fragments.tally(owner, len(labels)), labels)


def fit_weights(evidence: np.ndarray, right: np.ndarray) -> dict[str, float]:
    """Fit a logistic regression that predicts whether each word is `right`.

    Each column of `evidence` is a reason for doubt, so more of it may only lower the confidence.
    """
    inputs = np.column_stack([np.ones(len(right)), -evidence])

    def loss(weights: np.ndarray) -> tuple[float, np.ndarray]:
        """Return the loss and its gradient. The first weight is the base, which has no penalty."""
        log_odds = inputs @ weights
        log_total_odds = np.logaddexp(0, log_odds)  # log(1 + odds), without overflow
        cross_entropy = np.mean(log_total_odds - log_odds * right)
        gradient = inputs.T @ (expit(log_odds) - right) / len(right)
        from_usual = weights[1:] - _USUAL_WEIGHT
        penalty = _SHRINKAGE / 2 * from_usual @ from_usual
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
    """Fit the weights of a model's doubt, with a text and without."""
    weights = {}
    for name, with_text in (("text", True), ("no text", False)):
        images = [synthetic_page(synthesiser, 4, 2, left_out, crowded=False) for _ in range(pages)]
        images += [lone_word(synthesiser, left_out) for _ in range(_WORDS_A_PAGE * pages)]
        results = [_judge_page(page, model, with_text) for page in images]
        evidence, is_right = zip(*results, strict=True)
        weights[name] = fit_weights(np.concatenate(evidence), np.concatenate(is_right))
    return weights
