"""The bidder's loss, and the hints that it is taught to follow.

Each letter bids for the fragments of ink in its reach, which means near it. A bid is the log odds that the
fragment is the letter's. A hint tells the bidder the true owner of one fragment, as a user's correction does.

A batch holds the network's inputs and these arrays:
- `near` (letters x reach): the index of the fragment that each bid is for;
- `truth` (fragments): each fragment's true letter, or -1 for none;
- `weights` (fragments): how much a wrong owner matters, where 1 is usual;
- `named` (letters): whether the letter's label agrees with its ink.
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

_OUTER_LAYERS = ("names", "facts", "place", "opening", "judge.2", "standing", "bid.")  # see `Trainer`
_ROUND_WEIGHTS = (0.05, 0.1, 0.1, 0.2, 0.3, 1.0)
_HINTED_SHARE = 0.12  # of the steps
_OTHER_INK_WEIGHT = 0.6  # most of the other lines' ink is far away and easy, so it counts less
_VERDICT_WEIGHT = 0.3


def trainer_for(network: Bidder) -> Trainer[Bidder]:
    return Trainer(network, _OUTER_LAYERS)


def _is_real(batch: Inputs) -> np.ndarray:
    """Mark the entries of each letter's reach that are fragments and not padding, as letters x reach."""
    # A real fragment is linked to itself, and padding has no links.
    self_links = batch["links"].diagonal(axis1=1, axis2=2)
    return self_links > 0


def _letter_of_bid(batch: Inputs) -> np.ndarray:
    """Give the index of the letter that makes each bid, as letters x reach."""
    near = batch["near"]
    return np.broadcast_to(np.arange(len(near))[:, None], near.shape)


def _fragment_weights(batch: Inputs, is_true_bid: np.ndarray) -> np.ndarray:
    """Weigh each fragment in the loss. `is_true_bid` (letters x reach) marks the bids of the true owners."""
    truth = batch["truth"]
    # A fragment that is out of its own letter's reach cannot teach anything, so its weight becomes 0.
    has_true_bid = np.bincount(batch["near"][is_true_bid], minlength=len(truth)) > 0
    factors = np.where(truth < 0, _OTHER_INK_WEIGHT, has_true_bid).astype(np.float32)
    return np.asarray(batch["weights"] * factors)


def _bidding_loss(bids: Tensor, batch: Inputs) -> Tensor:
    """Compute the cross-entropy of each fragment's owner, weighted over all fragments and rounds.

    `bids` is rounds x (letters * reach). The probability of an owner is the softmax of the bids for the
    fragment, where "no letter" always bids 0.
    """
    tensor = partial(torch.as_tensor, device=bids.device)
    near = batch["near"]
    truth = batch["truth"]
    is_true_bid = (truth[near] == _letter_of_bid(batch)) & _is_real(batch)
    weights = tensor(_fragment_weights(batch, is_true_bid))

    # `index_add` adds each bid's value to the column of its fragment. Its results are rounds x fragments.
    shape = (len(bids), len(truth))
    fragment_of_bid = tensor(near.ravel())
    no_letter_odds = bids.new_ones(shape)
    total_odds = no_letter_odds.index_add(1, fragment_of_bid, bids.exp())
    only_true_bids = bids * tensor(is_true_bid.ravel())
    bid_of_true_owner = bids.new_zeros(shape).index_add(1, fragment_of_bid, only_true_bids)
    cross_entropy = total_odds.log() - bid_of_true_owner
    loss_of_fragment = tensor(_ROUND_WEIGHTS) @ cross_entropy
    return (loss_of_fragment @ weights) / weights.sum()


def _winners(bids: np.ndarray, batch: Inputs) -> np.ndarray:
    """Find the letter with the highest bid for each fragment, or -1 if no bid is above 0.

    `bids` holds one round's bids, flattened from letters x reach.
    """
    fragment_of_bid = batch["near"].ravel()
    letter_of_bid = _letter_of_bid(batch).ravel()
    positive_indices = np.flatnonzero(bids > 0)
    lowest_first = positive_indices[np.argsort(bids[positive_indices])]
    winners = np.full(len(batch["truth"]), -1)
    # A fragment with several bids is written several times. Its highest bid comes last, so that one stays.
    winners[fragment_of_bid[lowest_first]] = letter_of_bid[lowest_first]
    return winners


def _mistakes(batch: Inputs, winners: np.ndarray) -> np.ndarray:
    """List the fragments that matter and have the wrong owner. `winners` holds each fragment's letter."""
    matters = batch["weights"] >= 1  # specks, and the fragments at a join, weigh less
    return np.flatnonzero((winners != batch["truth"]) & matters)


def _verdict_loss(verdicts: Tensor, batch: Inputs, winners: np.ndarray) -> Tensor:
    """Compute the loss of the two verdicts that the bidder gives on each letter.

    `verdicts` is letters x 2: the log odds that the letter has exactly its own ink, and that its name is
    right. `winners` holds the letter that won each fragment.
    """
    mistakes = _mistakes(batch, winners)
    letters = np.arange(len(verdicts))
    took_wrong_ink = np.isin(letters, winners[mistakes])
    lost_own_ink = np.isin(letters, batch["truth"][mistakes])
    has_own_ink = ~(took_wrong_ink | lost_own_ink)
    has_right_name = batch["named"]
    targets = torch.as_tensor(np.column_stack([has_own_ink, has_right_name]), device=verdicts.device)
    return functional.binary_cross_entropy_with_logits(verdicts, targets.float())


def loss_of(network: Bidder, batch: Inputs) -> tuple[Tensor, np.ndarray]:
    """Give a batch's loss, and the owner that the network finds for each fragment."""
    inputs = [torch.as_tensor(batch[name], device=network.traits.device) for name in INPUTS]
    bids_by_round, verdicts = network(*inputs)
    bids = torch.stack(bids_by_round).flatten(1)  # rounds x (letters * reach)
    last_bids = bids[-1].numpy(force=True)
    winners = _winners(last_bids, batch)
    loss = _bidding_loss(bids, batch) + _VERDICT_WEIGHT * _verdict_loss(verdicts, batch, winners)
    return loss, winners


def _with_hints(batch: Inputs, winners: np.ndarray, rng: np.random.Generator) -> Inputs:
    """Copy a batch, and tell it the true owner of one wrong fragment in each word, as a person would.

    `winners` holds the letter to which the network gave each fragment.
    """
    near, truth = batch["near"], batch["truth"]
    wrong_fragments = rng.permutation(_mistakes(batch, winners))
    # A mistake counts for the letter that should have had the ink or, for noise, the letter that took it.
    is_noise = truth[wrong_fragments] < 0
    letters = np.where(is_noise, winners[wrong_fragments], truth[wrong_fragments])
    starts_word = batch["symbols"][:, 0] == SPACE  # column 0 holds the symbol before the letter
    word_of_letter = np.cumsum(starts_word)
    # The mistakes are shuffled, so the first of each word is a random one.
    _, first_in_word = np.unique(word_of_letter[letters], return_index=True)
    # These are letters x reach. A hint is 1 for the fragment's true letter, and -1 for all other letters.
    is_hinted = np.isin(near, wrong_fragments[first_in_word])
    true_hints = np.where(truth[near] == _letter_of_bid(batch), 1, -1)
    hints = np.where(is_hinted, true_hints, batch["hints"]) * _is_real(batch)
    return batch | {"hints": hints.astype(np.float32)}


class Course:
    """A run of the bidder's training.

    Now and then a batch is shown again, with hints where the bidder went wrong.
    """

    def __init__(
        self, trainer: Trainer[Bidder], next_batch: Callable[[], Inputs], rng: np.random.Generator
    ) -> None:
        self._trainer = trainer
        self._next_batch = next_batch
        self._rng = rng
        self._last: tuple[Inputs, np.ndarray] | None = None  # the last batch, and its fragments' winners

    def step(self, rate: float) -> float:
        """Learn from one batch, and return its loss."""
        if self._last and self._rng.random() < _HINTED_SHARE:
            last_batch, last_winners = self._last
            batch = _with_hints(last_batch, last_winners, self._rng)
        else:
            batch = self._next_batch()
        loss, winners = loss_of(self._trainer.network, batch)
        self._trainer.step(loss, rate)
        self._last = batch, winners
        return float(loss.item())
