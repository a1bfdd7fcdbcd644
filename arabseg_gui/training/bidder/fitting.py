"""The bidder's loss, and the hints that it is taught to follow.

Each letter bids for the fragments of ink in its reach. `batch["near"]` lists those fragments, as letters x
reach. A hint tells the bidder the true owner of one fragment, as a user's correction does.
"""

from collections.abc import Callable
from functools import partial

import numpy as np
import torch
from torch import Tensor
from torch.nn import functional

from arabseg_gui.methods.neural.bidding import Inputs
from arabseg_gui.methods.neural.symbols import SPACE
from arabseg_gui.training.bidder.network import INPUTS, Bidder
from arabseg_gui.training.optimiser import Trainer

_HEADS = ("names", "facts", "place", "opening", "judge.2", "standing", "bid.")
_ROUND_WEIGHTS = (0.05, 0.1, 0.1, 0.2, 0.3, 1.0)
_HINTED_SHARE = 0.12
_OTHER_INK_WEIGHT = 0.6  # most of the other lines' ink is far away and easy, and should not drown the rest
_VERDICT_WEIGHT = 0.3


def trainer_for(network: Bidder) -> Trainer[Bidder]:
    return Trainer(network, _HEADS)


def _is_real(batch: Inputs) -> np.ndarray:
    """Mark the fragments in each letter's reach that are not padding. Each of those is linked to itself."""
    return batch["links"].diagonal(axis1=1, axis2=2) > 0


def _letter_of_bid(batch: Inputs) -> np.ndarray:
    """Give the index of the letter that makes each bid, as letters x reach."""
    near = batch["near"]
    return np.broadcast_to(np.arange(len(near))[:, None], near.shape)


def _bidding_loss(bids: Tensor, batch: Inputs) -> Tensor:
    """Compute the cross-entropy of each fragment's owner over all rounds. `bids` is rounds x bids."""
    tensor = partial(torch.as_tensor, device=bids.device)
    near = batch["near"]
    truth = batch["truth"]
    count = len(truth)
    is_true_bid = (truth[near] == _letter_of_bid(batch)) & _is_real(batch)
    # A fragment that is out of its own letter's reach cannot teach anything.
    has_true_bid = np.bincount(near[is_true_bid], minlength=count) > 0
    factors = np.where(truth < 0, _OTHER_INK_WEIGHT, has_true_bid).astype(np.float32)
    weights = tensor(batch["weights"] * factors)

    # These are rounds x fragments. The sum starts at 1, which is the odds of having no letter.
    fragment_of_bid = tensor(near.ravel())
    total_odds = bids.new_ones(len(bids), count).index_add(1, fragment_of_bid, bids.exp())
    true_bids = bids.new_zeros(len(bids), count).index_add(
        1, fragment_of_bid, bids * tensor(is_true_bid.ravel())
    )
    cross_entropy = total_odds.log() - true_bids
    return tensor(_ROUND_WEIGHTS) @ cross_entropy @ weights / weights.sum()


def _winners(bids: np.ndarray, batch: Inputs) -> np.ndarray:
    """Find the letter with the highest bid for each fragment, or -1 if no bid is above 0."""
    positive_bids = np.flatnonzero(bids > 0)
    lowest_first = positive_bids[np.argsort(bids[positive_bids])]  # so that the highest is written last
    winners = np.full(len(batch["truth"]), -1)
    winners[batch["near"].ravel()[lowest_first]] = _letter_of_bid(batch).ravel()[lowest_first]
    return winners


def _mistakes(batch: Inputs, winners: np.ndarray) -> np.ndarray:
    """List the fragments that matter and were given to the wrong owner."""
    return np.flatnonzero((winners != batch["truth"]) & (batch["weights"] >= 1))


def _verdict_loss(verdicts: Tensor, batch: Inputs, winners: np.ndarray) -> Tensor:
    """Compute the loss of the two verdicts that the bidder gives on each letter.

    The first says that the letter has exactly its own ink. The second says that its name is right.
    """
    mistakes = _mistakes(batch, winners)
    letters_in_mistakes = [winners[mistakes], batch["truth"][mistakes]]  # they took ink, or lost it
    has_own_ink = ~np.isin(np.arange(len(verdicts)), letters_in_mistakes)
    targets = torch.as_tensor(np.column_stack([has_own_ink, batch["named"]]), device=verdicts.device)
    return functional.binary_cross_entropy_with_logits(verdicts, targets.float())


def loss_of(network: Bidder, batch: Inputs) -> tuple[Tensor, np.ndarray]:
    """Give a batch's loss, and the owner that the network finds for each fragment."""
    inputs = [torch.as_tensor(batch[name], device=network.traits.device) for name in INPUTS]
    rounds, verdicts = network(*inputs)
    bids = torch.stack(rounds).flatten(1)
    winners = _winners(bids[-1].numpy(force=True), batch)
    loss = _bidding_loss(bids, batch) + _VERDICT_WEIGHT * _verdict_loss(verdicts, batch, winners)
    return loss, winners


def _with_hints(batch: Inputs, winners: np.ndarray, rng: np.random.Generator) -> Inputs:
    """Add one hint for each word that the network got wrong, as a person would give it."""
    near, truth = batch["near"], batch["truth"]
    mistakes = rng.permutation(_mistakes(batch, winners))
    # A mistake is in the word that should have had the ink or, for noise, in the word that took it.
    letters = np.where(truth[mistakes] < 0, winners[mistakes], truth[mistakes])
    word_of_letter = np.cumsum(batch["symbols"][:, 0] == SPACE)
    _, first_in_word = np.unique(word_of_letter[letters], return_index=True)
    is_hinted = np.isin(near, mistakes[first_in_word])
    answers = np.where(truth[near] == _letter_of_bid(batch), 1, -1)
    hints = np.where(is_hinted, answers, batch["hints"]) * _is_real(batch)
    return batch | {"hints": hints.astype(np.float32)}


class Course:
    """A run of the bidder's training.

    Now and then a batch is shown again, with hints where the bidder went wrong.
    """

    def __init__(
        self, trainer: Trainer[Bidder], next_batch: Callable[[], Inputs], rng: np.random.Generator
    ) -> None:
        self._trainer, self._next_batch, self._rng = trainer, next_batch, rng
        self._last: tuple[Inputs, np.ndarray] | None = None

    def step(self, rate: float) -> float:
        """Learn from one batch, and return its loss."""
        if self._last and self._rng.random() < _HINTED_SHARE:
            batch = _with_hints(*self._last, self._rng)
        else:
            batch = self._next_batch()
        loss, winners = loss_of(self._trainer.network, batch)
        self._trainer.step(loss, rate)
        self._last = batch, winners
        return float(loss.item())
