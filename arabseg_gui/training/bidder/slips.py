"""Fitting the check of a text, by running a whole model on synthetic pages whose texts have slips.

A slip is a spelling error, by the typist of the text or by the writer of the page. A rival is another word
that the ink may show. A witness is one kind of evidence for a rival.
"""

from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np
from scipy.optimize import minimize
from scipy.special import logsumexp

from arabseg_gui.core.alphabet import loosely
from arabseg_gui.methods import neural
from arabseg_gui.methods.neural.assembly import share_out
from arabseg_gui.methods.neural.checking import FITTED_KINDS
from arabseg_gui.methods.neural.inference import load_bidder
from arabseg_gui.methods.neural.rival_evidence import RivalEvidence
from arabseg_gui.training.bidder.calibration import as_scanned
from arabseg_gui.training.synthesis import Synthesiser, texts
from arabseg_gui.training.synthesis.pages import draw_page

Case = tuple[Sequence[RivalEvidence], int]
"""A word's rivals, and which word the ink shows: 0 for the text itself, 1 for the first rival, and so on."""

_WITNESSES = ("frames", "marks", "odd_letters", "spelling")
_LINES, _WORDS_A_LINE = 3, 7
_TYPIST_SHARE, _WRITER_SHARE, _RARE_SHARE = 0.12, 0.06, 0.25
_SHRINKAGE = 0.02


def _pairs(synthesiser: Synthesiser, left_out: Sequence[str]) -> dict[str, str]:
    """Choose a page's words. Map each word as it is typed in the text to the word as it is written."""
    rng = synthesiser.rng
    vocabulary = synthesiser.vocabulary
    pairs: dict[str, str] = {}
    while len(pairs) < _LINES * _WORDS_A_LINE:
        rank = len(vocabulary) ** rng.random() - 1  # Zipf's law: common words come most often
        if rng.random() < _RARE_SHARE:
            rank = len(vocabulary) * rng.random()
        typed = vocabulary[int(rank)]
        written = typed
        chance = rng.random() if len(typed) > 2 else 1
        if chance < _TYPIST_SHARE:
            typed = texts.misspelt(written, rng)
        elif chance < _TYPIST_SHARE + _WRITER_SHARE:
            written = texts.misspelt(typed, rng)
        if not texts.mentions(written, left_out):
            pairs[typed] = written
    return pairs


def _cases(model: Path, synthesiser: Synthesiser, left_out: Sequence[str]) -> Iterator[Case]:
    """Write a page, and segment it with its typed text. Yield a case for each word.

    A word is left out if its ink shows neither the typed word nor one of its rivals.
    """
    pairs = _pairs(synthesiser, left_out)
    lines = [" ".join(words) for words in np.reshape(list(pairs.values()), (_LINES, -1))]
    _, image = as_scanned(draw_page(synthesiser, lines, crowded=False))
    if not image.is_page:
        return
    read_lines = neural.read_lines(image, neural.Params(str(model)), " ".join(pairs))
    outcome = share_out(image, read_lines, load_bidder(model))
    for word in outcome.rivals:
        typed = "".join(outcome.draft.labels[index] or "" for index in word.letters)
        rivals = [rival for rival in word.rivals if rival.kind in FITTED_KINDS]
        spellings = [loosely(typed), *(loosely(rival.word) for rival in rivals)]
        if typed in pairs and loosely(pairs[typed]) in spellings:
            yield rivals, spellings.index(loosely(pairs[typed]))


def _as_tables(cases: Sequence[Case]) -> tuple[np.ndarray, np.ndarray]:
    """Tabulate the evidence (cases x rivals x witnesses) and the kinds (cases x rivals, -1 for padding)."""
    shape = (len(cases), max(len(rivals) for rivals, _ in cases))
    evidence = np.zeros((*shape, len(_WITNESSES)))
    kinds = np.full(shape, -1)
    for row, (rivals, _) in enumerate(cases):
        for column, rival in enumerate(rivals):
            evidence[row, column] = [getattr(rival, name) for name in _WITNESSES]
            kinds[row, column] = FITTED_KINDS.index(rival.kind)
    return evidence, kinds


def _log_odds(weights: np.ndarray, evidence: np.ndarray, kinds: np.ndarray) -> np.ndarray:
    """Give, for each case, the log odds of the text's own word, which are 0, and then of each rival."""
    weighted_evidence = evidence * weights[: len(_WITNESSES)]
    from_ink = weighted_evidence[..., :-1].sum(axis=2)
    from_spelling = weighted_evidence[..., -1]
    typist, writer = weights[len(_WITNESSES) :].reshape(2, -1)
    # Either person may have made the slip, so their odds are added. Spelling counts only for the typist.
    of_any_slip = np.logaddexp(typist[kinds] + from_spelling, writer[kinds])
    of_rivals = from_ink + of_any_slip
    of_rivals[kinds < 0] = -np.inf
    return np.column_stack([np.zeros(len(kinds)), of_rivals])


def fit_check_weights(cases: Sequence[Case]) -> dict[str, float]:
    """Find the weights under which `checking.check_word` gives the truth the highest probability."""
    evidence, kinds = _as_tables(cases)
    truth = [answer for _, answer in cases]
    # The weights are a factor for each witness, and then the log odds of each kind of slip.
    slips = [f"{who} {kind}" for who in ("typist", "writer") for kind in FITTED_KINDS]
    start = np.array([0.5] * len(_WITNESSES) + [-7.0] * len(slips))
    bounds = [(0, None)] * len(_WITNESSES) + [(None, 0)] * len(slips)

    def loss(weights: np.ndarray) -> float:
        log_odds = _log_odds(weights, evidence, kinds)
        cross_entropy = logsumexp(log_odds, axis=1) - log_odds[np.arange(len(cases)), truth]
        return float(cross_entropy.sum() + _SHRINKAGE * np.square(weights - start).sum())

    weights = minimize(loss, start, bounds=bounds).x
    return dict(zip([*_WITNESSES, *slips], weights.round(3).tolist(), strict=True))


def fit_check(
    model: Path, synthesiser: Synthesiser, pages: int, left_out: Sequence[str] = ()
) -> dict[str, float]:
    """Fit the weights of a model's check, on typists' slips, writers' slips and rare words."""
    return fit_check_weights([case for _ in range(pages) for case in _cases(model, synthesiser, left_out)])
