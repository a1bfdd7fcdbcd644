"""The bidder's loss, and the hints that it is taught to follow."""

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


def trainer_for(network: Bidder) -> Trainer[Bidder]:
    return Trainer(network, _HEADS)


def _is_real(batch: Inputs) -> np.ndarray:
    """Mark the fragments in each letter's reach that are not padding. Each of those is linked to itself."""
    return batch["links"].diagonal(axis1=1, axis2=2) > 0


def loss_of(network: Bidder, batch: Inputs) -> tuple[Tensor, np.ndarray]:
    """Give a batch's loss, and the owner that the network finds for each fragment."""
    tensor = partial(torch.as_tensor, device=network.traits.device)
    rounds, verdicts = network(*(tensor(batch[name]) for name in INPUTS))
    near = batch["near"]
    truth = batch["truth"]
    count = len(batch["truth"])
    letter = np.broadcast_to(np.arange(len(near))[:, None], near.shape)
    is_true = (truth[near] == letter) & _is_real(batch)
    reached = (truth < 0) | (np.bincount(near[is_true], minlength=count) > 0)
    # Most of the other lines' ink is far away and easy, and should not drown the rest.
    weights = tensor(batch["weights"] * reached * np.where(truth < 0, 0.6, 1).astype(np.float32))
    index = tensor(near.ravel())
    bids = torch.stack(rounds).flatten(1)
    totals = bids.new_ones(len(rounds), count).index_add(1, index, bids.exp())
    won = bids.new_zeros(len(rounds), count).index_add(1, index, bids * tensor(is_true.ravel()))
    loss = tensor(_ROUND_WEIGHTS) @ (totals.log() - won) @ weights / weights.sum()

    last = bids[-1].numpy(force=True)
    order = np.flatnonzero(last > 0)[np.argsort(last[last > 0])]
    found = np.full(count, -1)
    found[near.ravel()[order]] = letter.ravel()[order]
    astray = (found != truth) & (batch["weights"] >= 1)
    is_right = ~np.isin(np.arange(len(near)), [found[astray], truth[astray]])
    wanted = np.column_stack([is_right, batch["named"]])
    judging = functional.binary_cross_entropy_with_logits(verdicts, tensor(wanted).float())
    return loss + 0.3 * judging, found


def _with_hints(batch: Inputs, found: np.ndarray, rng: np.random.Generator) -> Inputs:
    """Add one hint for each word that the network got wrong, as a person would give it."""
    near, truth = batch["near"], batch["truth"]
    astray = rng.permutation(np.flatnonzero((found != truth) & (batch["weights"] >= 1)))
    word_of = np.cumsum(batch["symbols"][:, 0] == SPACE)
    hinted = astray[np.unique(word_of[np.where(truth < 0, found, truth)[astray]], return_index=True)[1]]
    told = np.where(truth[near] == np.arange(len(near))[:, None], 1, -1)
    hints = np.where(np.isin(near, hinted), told, batch["hints"]) * _is_real(batch)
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
        loss, found = loss_of(self._trainer.network, batch)
        self._trainer.step(loss, rate)
        self._last = batch, found
        return float(loss.item())
