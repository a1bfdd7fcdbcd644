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
# The shares of the words that are typed wrongly, that are written wrongly, and that are rare.
_TYPIST_SHARE, _WRITER_SHARE, _RARE_SHARE = 0.12, 0.06, 0.25
_SHRINKAGE = 0.02  # how strongly the fit pulls the weights towards their starting values


def _typed_and_written_words(synthesiser: Synthesiser, left_out: Sequence[str]) -> dict[str, str]:
    """Choose a page's words. Map each word as it is typed in the text to the word as it is written."""
    rng = synthesiser.rng
    vocabulary = synthesiser.vocabulary
    pairs: dict[str, str] = {}
    while len(pairs) < _LINES * _WORDS_A_LINE:
        # The vocabulary starts with the commonest words. This power picks low ranks most often (Zipf's law).
        rank = (len(vocabulary) ** rng.random()) - 1
        if rng.random() < _RARE_SHARE:  # all ranks are equally likely
            rank = len(vocabulary) * rng.random()
        typed = vocabulary[int(rank)]
        written = typed
        if len(typed) > 2:  # a shorter word is never misspelt
            draw = rng.random()
            if draw < _TYPIST_SHARE:
                typed = texts.misspelt(written, rng)
            elif draw < _TYPIST_SHARE + _WRITER_SHARE:
                written = texts.misspelt(typed, rng)
        if not texts.mentions(written, left_out):
            pairs[typed] = written
    return pairs


def _cases(model: Path, synthesiser: Synthesiser, left_out: Sequence[str]) -> Iterator[Case]:
    """Write a page, and segment it with a typed text that has spelling errors.

    For each word, yield its rivals (other words that the ink may show), and which word was really written. A
    word is left out if neither the typed word nor one of its rivals was written.
    """
    written_by_typed = _typed_and_written_words(synthesiser, left_out)
    words_by_line = np.reshape(list(written_by_typed.values()), (_LINES, _WORDS_A_LINE))
    lines = [" ".join(words) for words in words_by_line]
    _, image = as_scanned(draw_page(synthesiser, lines, crowded=False))
    if not image.is_page:
        return
    typed_text = " ".join(written_by_typed.keys())
    read_lines = neural.read_lines(image, neural.Params(str(model)), typed_text)
    outcome = share_out(image, read_lines, load_bidder(model))
    for word in outcome.rivals:
        typed = "".join(outcome.draft.labels[index] or "" for index in word.letters)
        if typed not in written_by_typed:
            continue
        written = loosely(written_by_typed[typed])
        rivals = [rival for rival in word.rivals if rival.kind in FITTED_KINDS]
        spellings = [loosely(typed), *(loosely(rival.word) for rival in rivals)]
        if written in spellings:
            yield rivals, spellings.index(written)


def _as_tables(cases: Sequence[Case]) -> tuple[np.ndarray, np.ndarray]:
    """Put the rivals of all cases into two arrays, which are padded to the largest number of rivals.

    The first is the evidence, as cases x rivals x `_WITNESSES`. The second (cases x rivals) holds each
    rival's kind of error as an index into `FITTED_KINDS`, or -1 for padding.
    """
    shape = (len(cases), max(len(rivals) for rivals, _ in cases))
    evidence = np.zeros((*shape, len(_WITNESSES)))
    kinds = np.full(shape, -1)
    for row, (rivals, _) in enumerate(cases):
        for column, rival in enumerate(rivals):
            evidence[row, column] = [getattr(rival, name) for name in _WITNESSES]
            kinds[row, column] = FITTED_KINDS.index(rival.kind)
    return evidence, kinds


def _log_odds(weights: np.ndarray, evidence: np.ndarray, kinds: np.ndarray) -> np.ndarray:
    """Give the log odds of each word that the ink may show, against the typed word, as cases x (1 + rivals).

    Column 0 is the typed word itself, so it is 0. `evidence` and `kinds` come from `_as_tables`. `weights`
    holds a factor for each of `_WITNESSES`, then the log odds of each kind of error by the typist, and then
    the same for the writer.
    """
    factors = weights[: len(_WITNESSES)]
    typist_log_odds, writer_log_odds = weights[len(_WITNESSES) :].reshape(2, -1)
    weighted_evidence = evidence * factors
    # The last of `_WITNESSES` is the spelling. The others are about the ink.
    from_ink = weighted_evidence[..., :-1].sum(axis=2)
    from_spelling = weighted_evidence[..., -1]
    # Either person may have made the error, so their odds are added. Spelling counts only for the typist.
    of_any_error = np.logaddexp(typist_log_odds[kinds] + from_spelling, writer_log_odds[kinds])
    of_rivals = from_ink + of_any_error
    is_padding = kinds < 0
    of_rivals[is_padding] = -np.inf
    of_typed_word = np.zeros(len(kinds))
    return np.column_stack([of_typed_word, of_rivals])


def fit_check_weights(cases: Sequence[Case]) -> dict[str, float]:
    """Find the weights under which `checking.check_word` gives the truth the highest probability."""
    evidence, kinds = _as_tables(cases)
    truth = [answer for _, answer in cases]
    # The weights are a factor for each kind of evidence, and then the log odds of each kind of error.
    slips = [f"{who} {kind}" for who in ("typist", "writer") for kind in FITTED_KINDS]
    start_factors = [0.5] * len(_WITNESSES)
    start_log_odds = [-7.0] * len(slips)  # about one in a thousand
    start = np.array(start_factors + start_log_odds)
    not_negative = (0, None)
    not_positive = (None, 0)
    bounds = [not_negative] * len(_WITNESSES) + [not_positive] * len(slips)

    def loss(weights: np.ndarray) -> float:
        log_odds = _log_odds(weights, evidence, kinds)
        of_true_word = log_odds[np.arange(len(cases)), truth]
        cross_entropy = logsumexp(log_odds, axis=1) - of_true_word
        penalty = _SHRINKAGE * np.square(weights - start).sum()
        return float(cross_entropy.sum() + penalty)

    weights = minimize(loss, start, bounds=bounds).x
    return dict(zip([*_WITNESSES, *slips], weights.round(3).tolist(), strict=True))


def fit_check(
    model: Path, synthesiser: Synthesiser, pages: int, left_out: Sequence[str] = ()
) -> dict[str, float]:
    """Fit the weights with which a model finds spelling errors in a given text, on new synthetic pages."""
    return fit_check_weights([case for _ in range(pages) for case in _cases(model, synthesiser, left_out)])
