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
# Weights are drawn towards one small value, since real writing is unlike the kind that the networks learnt.
_USUAL_WEIGHT, _SHRINKAGE = 0.12, 0.07


def _without_signs(
    owner: np.ndarray, labels: Sequence[str | None]
) -> tuple[np.ndarray, list[str], np.ndarray]:
    """Leave out the punctuation. Return the owners, the loose names and the old indices of the rest."""
    kept = np.flatnonzero([label not in PUNCTUATION for label in labels])
    index = np.full(len(labels) + 1, len(kept))
    index[kept] = np.arange(len(kept))
    return index[owner], [loosely(labels[at] or "") for at in kept.tolist()], kept


def _harm(fragments: Fragments, truth: np.ndarray) -> np.ndarray:
    """Say how much harm each fragment does with the wrong owner. A word whose harm reaches 1 is wrong.

    A person would move a dot or the end of a stroke, but not a speck, nor a cut by very little.
    """
    weights = landmark_weights(fragments, truth)
    is_landmark = weights > 1
    is_plain = weights == 1
    own_end, other_end = fragments.directed_edges.T
    is_plain[own_end[weights[other_end] < 1]] = False  # it is near a join
    harm = np.where(is_plain | is_landmark, 0.25, 0)
    harm[is_landmark & (fragments.area > 0.6 * fragments.stroke**2)] += 1
    return harm


def words_right(outcome: Outcome, truth: np.ndarray, labels: Sequence[str]) -> np.ndarray:
    """Mark the words that have the true names, and in which each dot, tip and loop is its letter's.

    `truth` is the index into `labels` of each fragment's owner, or their number for no letter. A stop may
    be a letter or noise, since texts leave them out.
    """
    draft = outcome.draft
    owner, found, words = _without_signs(outcome.shares.owner, draft.labels)
    truth, names, _ = _without_signs(truth, labels)
    stops = np.searchsorted(words, np.flatnonzero(draft.ends), side="right")
    none = len(names)
    harm = _harm(draft.fragments, truth)
    right = []
    for first, stop in pairwise([0, *stops]):
        count = stop - first
        is_given = (owner >= first) & (owner < stop)
        # The word is compared with the true letters on which most of its ink lies.
        shifts = (truth - owner)[is_given & (truth < none)]
        true_first = first + (int(np.median(shifts)) if len(shifts) else none)
        is_meant = (truth >= true_first) & (truth < min(none, true_first + count))
        has_other_letter = truth - true_first != owner - first
        is_wrong = (is_given != is_meant) | (is_given & has_other_letter)
        has_true_names = found[first:stop] == names[true_first : true_first + count]
        right.append(has_true_names and harm[is_wrong].sum() < 1)
    return np.array(right)


def as_scanned(owner: np.ndarray) -> tuple[np.ndarray, WordImage]:
    """Add a margin to a synthetic grid of owners. Return it, and its image in dark ink on paper."""
    owner = np.pad(owner, _MARGIN, constant_values=PAPER)
    return owner, WordImage(np.where(owner == PAPER, np.uint8(250), np.uint8(30)))


def _judged(page: SyntheticPage, model: Path, with_text: bool) -> tuple[np.ndarray, np.ndarray]:
    """Segment a page. Return each word's evidence, and whether the word is right."""
    owner, image = as_scanned(page.owner)
    if image.ink.shape != owner.shape or image.is_page != (len(page.lines) > 1):
        return np.empty((0, len(EVIDENCE))), np.empty(0, bool)
    text = " ".join(page.lines)
    given = " ".join(text.replace(CROSSED_OUT, "").split()) if with_text else ""
    outcome = share_out(image, neural.read_lines(image, neural.Params(str(model)), given), load_bidder(model))
    labels = split_letters(text)
    return outcome.evidence, words_right(outcome, outcome.draft.fragments.tally(owner, len(labels)), labels)


def fit_weights(evidence: np.ndarray, right: np.ndarray) -> dict[str, float]:
    """Fit a logistic regression in which more evidence never makes a word surer."""
    inputs = np.column_stack([np.ones(len(right)), -evidence])

    def loss(weights: np.ndarray) -> tuple[float, np.ndarray]:
        """Return the loss and its gradient. The first weight is the base, which is not drawn to any value."""
        log_odds = inputs @ weights
        cross_entropy = np.mean(np.logaddexp(0, log_odds) - log_odds * right)
        gradient = inputs.T @ (expit(log_odds) - right) / len(right)
        unusual = weights[1:] - _USUAL_WEIGHT
        penalty = _SHRINKAGE / 2 * unusual @ unusual
        gradient[1:] += _SHRINKAGE * unusual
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
        made = [synthetic_page(synthesiser, 4, 2, left_out, crowded=False) for _ in range(pages)]
        made += [lone_word(synthesiser, left_out) for _ in range(_WORDS_A_PAGE * pages)]
        judged = [_judged(page, model, with_text) for page in made]
        weights[name] = fit_weights(*map(np.concatenate, zip(*judged, strict=True)))
    return weights
