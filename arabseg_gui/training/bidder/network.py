"""The bidder: a network in which the letters bid for fragments of ink, over several rounds.

A pair is a letter and one of the fragments in its reach. Tensors of pairs are letters x reach x features.
Each pair gives a bid, and a message to its rivals, which are the other letters that bid for that fragment. A
pair's standing describes how it did in the round before.
"""

import torch
from torch import Tensor, nn

from arabseg_gui.core.alphabet import DOTS, LETTERS
from arabseg_gui.methods.neural.bidding import PATCH, PLACE_FACTS, SHAPE_FACTS
from arabseg_gui.methods.neural.symbols import SPACE, SYMBOLS
from arabseg_gui.training.synthesis.pen import family_of

INPUTS = {
    "patches": ("fragments",),
    "shapes": ("fragments",),
    "symbols": ("letters",),
    "near": ("letters", "reach"),
    "places": ("letters", "reach"),
    "links": ("letters", "reach", "reach"),
    "hints": ("letters", "reach"),
}
"""Each input's name, with those of its axes that vary in length."""
_WIDTH = 48  # the features of a pair
_HIDDEN = 96
_LETTER = 96  # the features of a letter
_MESSAGE = 10  # the features of the message that a pair sends to its rivals
_ROUNDS = 5
_KERNELS = 4
_HIGHEST_BID = 12.0
_PADDING_PENALTY = 30  # taken off the bids for padding, so that they never win


def _traits_of(sign: str, form: str) -> set[str]:
    """Name what a symbol is, and what it shares with others: its form, its body and its marks."""
    body = f"{family_of(sign)} {form}" if sign in LETTERS else "sign"
    has_sign_above = sign.endswith(("أ", "آ", "ؤ", "ئ"))
    marks = "hamza" if has_sign_above else DOTS.get(sign, 0)
    return {f"{sign} {form}", form, body, f"dots {marks}"}


def _traits() -> Tensor:
    """Tabulate symbols x traits, so that letters with one body, form or number of dots learn together."""
    rows = [_traits_of(sign, form) for sign, form in SYMBOLS]
    names = sorted(set().union(*rows))
    return torch.tensor([[float(name in row) for name in names] for row in rows])


def _kernels(links: Tensor, points: Tensor, is_real: Tensor) -> Tensor:
    """Make four sets of weights with which a fragment averages the features of other fragments.

    They select the fragments that are close by, leftwards along the stroke, rightwards along it, and across a
    gap. `is_real` is 0 for padding. The result is letters x 4 x reach x reach.
    """
    # Whether a fragment is within so many links of another.
    within_two = (links @ links).clamp_(max=1)
    within_four = (within_two @ within_two).clamp_(max=1)
    within_eight = (within_four @ within_four).clamp_(max=1)
    x, y = points[..., 0], points[..., 1]
    dx = x[:, :, None] - x[:, None]
    dy = y[:, :, None] - y[:, None]

    close_by = links + 0.5 * within_two
    along = within_four + 0.4 * within_eight
    is_left = (40 * dx + 0.5).clamp_(0, 1)  # a steep ramp from 0 to 1
    leftwards = along * is_left
    rightwards = along - leftwards
    nearness = (1 - 9 * dx * dx - 3 * dy * dy).clamp_(min=0)  # it reaches further up than sideways
    across = nearness * (1 - within_eight) * is_real[:, None]
    kernels = torch.stack([close_by, leftwards, rightwards, across * across], dim=1)
    return kernels / (kernels.sum(dim=3, keepdim=True) + 0.5)


def _per_pair(per_fragment: Tensor, near: Tensor) -> Tensor:
    """Turn fragments x features into letters x reach x features. `near` gives each pair's fragment."""
    return per_fragment.index_select(0, near.flatten()).reshape(near.shape[0], near.shape[1], -1)


def _summed_by_fragment(values: Tensor, near: Tensor, one_per_fragment: Tensor) -> Tensor:
    """Give each pair the sum of the `values` of all the pairs of its fragment.

    Only the shape of `one_per_fragment` is used. A plain count would become a constant in the exported graph.
    """
    rows = values.flatten(0, 1)
    width = rows.shape[1]
    zeros = torch.zeros_like(one_per_fragment).expand(-1, width)
    sums = zeros.scatter_add(0, near.reshape(-1, 1).expand(-1, width), rows)
    return _per_pair(sums, near)


class _Round(nn.Module):
    """One round of bidding, which starts from what each letter won in the round before."""

    def __init__(self) -> None:
        super().__init__()
        self.standing = nn.Linear(_MESSAGE + 6, _WIDTH)
        self.norm = nn.LayerNorm(_WIDTH)
        self.holding = nn.Linear(2 * _WIDTH + 2, _LETTER)
        self.talk = nn.Sequential(nn.Linear(3 * _LETTER, _LETTER), nn.ReLU(), nn.Linear(_LETTER, _LETTER))
        self.letter_norm = nn.LayerNorm(_LETTER)
        self.wish = nn.Linear(_LETTER, _HIDDEN)
        self.widen = nn.Linear(2 * _WIDTH, _HIDDEN, bias=False)
        self.narrow = nn.Linear(_HIDDEN, _WIDTH)
        self.bid = nn.Linear(_WIDTH, 1 + _MESSAGE)

    def forward(
        self,
        pairs: Tensor,
        letters: Tensor,
        standing: Tensor,
        kernels: Tensor,
        smallness: Tensor,
        joined: Tensor,
    ) -> tuple[Tensor, Tensor, Tensor]:
        """Update the pairs and the letters. Return both, and each pair's bid and message."""
        pairs = pairs + self.standing(standing)
        features = self.norm(pairs)
        letters = letters + self._from_own_ink(features, share=standing[..., 0], smallness=smallness)
        letters = letters + self._from_neighbours(letters, joined)
        around = self._around(features, kernels)
        offer = self.widen(torch.cat([features, around], dim=2))
        wish = self.wish(self.letter_norm(letters))[:, None]
        pairs = pairs + self.narrow((offer + wish).relu_())
        return pairs, letters, self.bid(pairs)

    def _from_own_ink(self, features: Tensor, share: Tensor, smallness: Tensor) -> Tensor:
        """Describe the ink that each letter has won, by its mean features and its amount.

        This is done twice: for all fragments, and for those of small pieces such as dots. `share` is how much
        of its fragment each pair has won.
        """
        weights = torch.stack([share / 8, share * smallness], dim=1)
        amounts = weights.sum(dim=2, keepdim=True)
        mean_features = weights @ features / (amounts + 0.5)
        log_amounts = torch.log(amounts[..., 0] + 0.1)
        return self.holding(torch.cat([mean_features.flatten(1), log_amounts], dim=1))

    def _from_neighbours(self, letters: Tensor, joined: Tensor) -> Tensor:
        """Mix each letter's features with those of the letters before and after it in its word."""
        own = self.letter_norm(letters)
        before = torch.cat([own[:1], own[:-1]])
        after = torch.cat([own[1:], own[-1:]])
        return self.talk(torch.cat([before * joined[:, :1], own, after * joined[:, 1:]], dim=1))

    @staticmethod
    def _around(features: Tensor, kernels: Tensor) -> Tensor:
        """Average each pair's features over nearby fragments. Each kernel takes its own group of features."""
        groups = features.reshape(features.shape[0], -1, _KERNELS, _WIDTH // _KERNELS).transpose(1, 2)
        return (kernels @ groups).transpose(1, 2).flatten(2)


class Bidder(nn.Module):
    """Gives each round's bids, and two verdicts on each letter.

    A bid is the log odds that a fragment belongs to the letter rather than to no letter. The verdicts are the
    log odds that the letter has exactly its own ink, and that its name is right.
    """

    traits: Tensor

    def __init__(self) -> None:
        super().__init__()
        self.register_buffer("traits", _traits(), persistent=False)
        self.names = nn.Linear(3 * self.traits.shape[1], _LETTER)
        nn.init.normal_(self.names.weight, std=0.25)
        self.look = nn.Sequential(nn.Linear(2 * PATCH * PATCH, 192), nn.ReLU(), nn.Linear(192, 96))
        self.facts = nn.Linear(SHAPE_FACTS, 96)
        self.fragment = nn.Sequential(nn.ReLU(), nn.Linear(96, _WIDTH))
        self.place = nn.Linear(PLACE_FACTS + 2, _WIDTH)
        self.ask = nn.Linear(_LETTER, 2 * _WIDTH)
        self.opening = nn.Sequential(nn.ReLU(), nn.Linear(_WIDTH, 1 + _MESSAGE))
        self.rounds = nn.ModuleList(_Round() for _ in range(_ROUNDS))
        self.judge = nn.Sequential(nn.Linear(_LETTER + _WIDTH + 2, 64), nn.ReLU(), nn.Linear(64, 2))

    @staticmethod
    def _standing_after(
        bids: Tensor, messages: Tensor, near: Tensor, points: Tensor, one_per_fragment: Tensor
    ) -> Tensor:
        """Work out each pair's standing after a round, as `_MESSAGE` + 6 features.

        In order, they are: the letter's share of the fragment; the share that no letter won; how far later
        letters won it; how far earlier letters won it; the fragment's x and y from the centre of the letter's
        ink; and the rivals' messages, weighted by their shares.
        """
        odds = bids.exp()[..., None]
        letter_number = torch.ones_like(odds[:, :1]).cumsum(0)  # the letters' numbers, from 1
        offers = torch.cat([odds, odds * letter_number, odds * messages], dim=2)
        totals = _summed_by_fragment(offers, near, one_per_fragment)
        unclaimed = 1 / (1 + totals[..., :1])
        share = odds * unclaimed
        # By how many letters the fragment's winners lie after this letter, on average.
        side = ((totals[..., 1:2] - totals[..., :1] * letter_number) * unclaimed).detach()
        won_share = share.detach()
        centre = (won_share * points).sum(dim=1, keepdim=True) / (won_share.sum(dim=1, keepdim=True) + 0.1)
        rival_messages = (totals[..., 2:] - odds * messages) * unclaimed
        later = side.clamp(0, 1.5)
        earlier = side.clamp(-1.5, 0)
        from_centre = torch.tanh(3 * (points - centre))
        return torch.cat([share, unclaimed, later, earlier, from_centre, rival_messages], dim=2)

    def _first_pairs(
        self, letters: Tensor, fragment_features: Tensor, places: Tensor, hints: Tensor
    ) -> Tensor:
        """Make each pair's first features from its fragment's features, place and hint.

        The pair's letter then scales and shifts them.
        """
        gain, shift = self.ask(letters)[:, None].chunk(2, dim=2)
        hint_for = 4 * hints.clamp(min=0)[..., None]
        hint_against = 4 * hints.clamp(max=0)[..., None]
        place_features = self.place(torch.cat([places, hint_for, hint_against], dim=2))
        return (fragment_features + place_features) * (1 + gain) + shift

    def _verdicts(self, letters: Tensor, pairs: Tensor, share: Tensor) -> Tensor:
        """Judge each letter from its features, the ink that it only partly won, and its total ink."""
        contested = share * (1 - share)
        evidence = [
            letters / 4,
            (contested * pairs).sum(dim=1) / 8,
            torch.log(contested.sum(dim=1) + 0.01),
            torch.log(share.sum(dim=1) + 0.1),
        ]
        return self.judge(torch.cat(evidence, dim=1))

    def forward(
        self,
        patches: Tensor,
        shapes: Tensor,
        symbols: Tensor,
        near: Tensor,
        places: Tensor,
        links: Tensor,
        hints: Tensor,
    ) -> tuple[list[Tensor], Tensor]:
        """Run all rounds. A hint is 1 where a fragment is surely the letter's, and -1 where it is not."""
        points = places[..., :2]
        links = links.float()
        is_real = links.sum(dim=2).clamp(max=1)  # a batch pads short lists with fragments that have no links
        with torch.no_grad():
            kernels = _kernels(links, points, is_real)
        # Each row of `symbols` holds the symbol before a letter, its own, and the one after it.
        joined = (symbols[:, ::2] != SPACE).float()
        letters = self.names(self.traits[symbols].flatten(1))
        fragments = self.fragment(self.look(patches.float() / 100) + self.facts(shapes))
        pairs = self._first_pairs(letters, _per_pair(fragments, near), places, hints)
        smallness = shapes[:, 0][near]  # 1 over the number of fragments in a piece, so 1 for a dot
        rounds = []

        def bid(outputs: Tensor) -> Tensor:
            """Add this round's bids to `rounds`, from the pairs' outputs. Return the pairs' standing."""
            own_bids = _HIGHEST_BID * torch.tanh(outputs[..., 0] / 6)
            bids = own_bids + _HIGHEST_BID * hints + _PADDING_PENALTY * (is_real - 1)
            rounds.append(bids)
            return self._standing_after(bids, outputs[..., 1:], near, points, one_per_fragment=shapes[:, :1])

        standing = bid(self.opening(pairs))
        for bidding in self.rounds:
            pairs, letters, outputs = bidding(pairs, letters, standing, kernels, smallness, joined)
            standing = bid(outputs)
        return rounds, self._verdicts(letters, pairs, share=standing[..., :1].detach())


class LastRound(nn.Module):
    """The graph that ships, which gives only the last round's bids."""

    def __init__(self, bidder: Bidder) -> None:
        super().__init__()
        self.bidder = bidder

    def forward(self, *inputs: Tensor) -> tuple[Tensor, Tensor, Tensor]:
        rounds, verdicts = self.bidder(*inputs)
        return rounds[-1], verdicts[:, 0], verdicts[:, 1]
