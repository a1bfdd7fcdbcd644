"""The bidder: a network in which the letters bid for fragments of ink, over several rounds.

A fragment is a short piece of a stroke. A letter's reach is the list of the fragments that lie near it. A
pair is a letter and one of the fragments in its reach. Tensors of pairs are letters x reach x features.

In each round, each pair gives a bid (the log odds that the fragment is the letter's). It also sends a message
to its rivals, which are the other letters that bid for that fragment. A pair's standing is a few features
that say how it did in the round before.

The small numbers in this file keep the layers' inputs near a size of 1, or avoid a division by 0. The shipped
weights were fitted with them, so changing one needs a new training.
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
"""Each input's name, with the axes that vary in length."""
_WIDTH = 48  # the features of a pair
_HIDDEN = 96
_LETTER = 96  # the features of a letter
_MESSAGE = 10  # the features of the message that a pair sends to its rivals
_ROUNDS = 5
_KERNELS = 4  # the ways in which a pair averages the pairs around it; see `_kernels`
_HINT_GAIN = 4  # makes a hint larger than the other inputs of its layer
_HIGHEST_BID = 12.0
_PADDING_PENALTY = 30  # taken off the bids for padding, so that they never win


def _traits_of(sign: str, form: str) -> set[str]:
    """List the traits of a symbol: its own name, and what it shares with others (form, body and marks)."""
    body = f"{family_of(sign)} {form}" if sign in LETTERS else "sign"
    has_sign_above = sign.endswith(("أ", "آ", "ؤ", "ئ"))
    marks = "hamza" if has_sign_above else DOTS.get(sign, 0)
    return {f"{sign} {form}", form, body, f"dots {marks}"}


def _traits() -> Tensor:
    """Make a table of symbols x traits, which is 1 where a symbol has a trait.

    With it, letters that have the same body, form or number of dots learn from each other.
    """
    traits_by_symbol = [_traits_of(sign, form) for sign, form in SYMBOLS]
    all_traits = sorted(set().union(*traits_by_symbol))
    rows = [[float(trait in own_traits) for trait in all_traits] for own_traits in traits_by_symbol]
    return torch.tensor(rows)


def _kernels(links: Tensor, points: Tensor, is_real: Tensor) -> Tensor:
    """Make four sets of weights with which a fragment averages the features of other fragments.

    The sets select the fragments that are close by, leftwards along the stroke, rightwards along it, and
    across a gap. `links` (letters x reach x reach) is 1 where two fragments touch or are the same. `points`
    (letters x reach x 2) holds their x and y. `is_real` (letters x reach) is 0 for padding.

    The result is letters x 4 x reach x reach. Each row holds the weights that one fragment gives the others.
    """
    # Multiplying a table of links by itself doubles the number of steps along the stroke that it covers.
    within_two = (links @ links).clamp_(max=1)
    within_four = (within_two @ within_two).clamp_(max=1)
    within_eight = (within_four @ within_four).clamp_(max=1)
    x, y = points[..., 0], points[..., 1]
    # The position of the row's fragment, minus the position of the column's fragment.
    dx = x[:, :, None] - x[:, None, :]
    dy = y[:, :, None] - y[:, None, :]

    close_by = links + 0.5 * within_two  # nearer fragments count more
    along_stroke = within_four + 0.4 * within_eight
    is_left = (40 * dx + 0.5).clamp_(0, 1)  # a steep ramp from 0 to 1, around dx = 0
    leftwards = along_stroke * is_left
    rightwards = along_stroke - leftwards
    nearness = (1 - 9 * dx * dx - 3 * dy * dy).clamp_(min=0)  # falls to 0 on an ellipse that is tall and thin
    across_gap = nearness * (1 - within_eight) * is_real[:, None, :]
    kernels = torch.stack([close_by, leftwards, rightwards, across_gap * across_gap], dim=1)
    row_sums = kernels.sum(dim=3, keepdim=True)
    return kernels / (row_sums + 0.5)  # a row may be all 0


def _per_pair(per_fragment: Tensor, near: Tensor) -> Tensor:
    """Give each pair the features of its fragment, as letters x reach x features.

    `per_fragment` is fragments x features. `near` (letters x reach) holds the index of each pair's fragment.
    """
    rows = per_fragment.index_select(0, near.flatten())
    return rows.reshape(near.shape[0], near.shape[1], -1)


def _summed_by_fragment(values: Tensor, near: Tensor, one_per_fragment: Tensor) -> Tensor:
    """Give each pair the sum of the `values` of all the pairs that have the same fragment.

    `values` and the result are letters x reach x features. `near` holds the index of each pair's fragment.
    `one_per_fragment` is any tensor of fragments x 1, and only its shape is used. If the number of fragments
    were passed as an int, it would become a constant in the exported ONNX graph.
    """
    rows = values.flatten(0, 1)  # pairs x features
    width = rows.shape[1]
    zeros = torch.zeros_like(one_per_fragment).expand(-1, width)  # fragments x features
    fragment_of_value = near.reshape(-1, 1).expand(-1, width)  # shaped like `rows`
    sums = zeros.scatter_add(0, fragment_of_value, rows)
    return _per_pair(sums, near)


class _Round(nn.Module):
    """One round of bidding, which starts from what each letter won in the round before."""

    def __init__(self) -> None:
        super().__init__()
        # Stored weights are loaded by these attribute names, so the names cannot change.
        self.standing = nn.Linear(_MESSAGE + 6, _WIDTH)  # its inputs are listed in `Bidder._standing_after`
        self.norm = nn.LayerNorm(_WIDTH)
        # These update a letter: `holding` from the ink that it has won, and `talk` from its neighbours.
        self.holding = nn.Linear(2 * _WIDTH + 2, _LETTER)
        self.talk = nn.Sequential(nn.Linear(3 * _LETTER, _LETTER), nn.ReLU(), nn.Linear(_LETTER, _LETTER))
        self.letter_norm = nn.LayerNorm(_LETTER)
        # These update a pair. `wish` (from its letter) and `widen` (from its ink) feed one hidden layer.
        self.wish = nn.Linear(_LETTER, _HIDDEN)
        self.widen = nn.Linear(2 * _WIDTH, _HIDDEN, bias=False)
        self.narrow = nn.Linear(_HIDDEN, _WIDTH)
        self.bid = nn.Linear(_WIDTH, 1 + _MESSAGE)  # one bid, and then the message

    def forward(
        self,
        pairs: Tensor,
        letters: Tensor,
        standing: Tensor,
        kernels: Tensor,
        smallness: Tensor,
        has_neighbour: Tensor,
    ) -> tuple[Tensor, Tensor, Tensor]:
        """Update the features of the pairs and of the letters. Return both, and each pair's bid and message.

        `pairs` and `standing` are letters x reach x features, and `letters` is letters x features. The other
        arguments are described in the methods that they are passed to.
        """
        pairs = pairs + self.standing(standing)
        features = self.norm(pairs)
        won_share = standing[..., 0]
        letters = letters + self._from_own_ink(features, won_share, smallness)
        letters = letters + self._from_neighbours(letters, has_neighbour)

        nearby_features = self._nearby_averages(features, kernels)
        from_ink = self.widen(torch.cat([features, nearby_features], dim=2))
        from_letter = self.wish(self.letter_norm(letters))
        hidden = (from_ink + from_letter[:, None]).relu_()  # all pairs of a letter get the same `from_letter`
        pairs = pairs + self.narrow(hidden)
        return pairs, letters, self.bid(pairs)

    def _from_own_ink(self, features: Tensor, won_share: Tensor, smallness: Tensor) -> Tensor:
        """Describe the ink that each letter has won, by its mean features and its amount.

        This is done twice: for all fragments, and for small pieces of ink such as dots. `won_share` is how
        much of its fragment each pair has won. `smallness` is 1 for a dot, and near 0 for a fragment of a
        long stroke. Both are letters x reach. The result is letters x features.
        """
        weights_of_all = won_share / 8  # a letter has many fragments, so this keeps their sum near 1
        weights_of_small = won_share * smallness
        weights = torch.stack([weights_of_all, weights_of_small], dim=1)  # letters x 2 x reach
        amounts = weights.sum(dim=2, keepdim=True)  # letters x 2 x 1; they may be 0
        mean_features = (weights @ features) / (amounts + 0.5)  # letters x 2 x features
        log_amounts = torch.log(amounts[..., 0] + 0.1)
        return self.holding(torch.cat([mean_features.flatten(1), log_amounts], dim=1))

    def _from_neighbours(self, letters: Tensor, has_neighbour: Tensor) -> Tensor:
        """Mix each letter's features with the features of the letters before and after it in its word.

        `has_neighbour` (letters x 2) is 1 if the word has a letter before this one, and one after it.
        """
        own = self.letter_norm(letters)
        # Shift the rows by one. The repeated row at the end has no neighbour, so it is multiplied by 0.
        before = torch.cat([own[:1], own[:-1]])
        after = torch.cat([own[1:], own[-1:]])
        before = before * has_neighbour[:, :1]
        after = after * has_neighbour[:, 1:]
        return self.talk(torch.cat([before, own, after], dim=1))

    @staticmethod
    def _nearby_averages(features: Tensor, kernels: Tensor) -> Tensor:
        """Average each pair's features over nearby fragments, with the weights that `_kernels` makes.

        The features are split into four groups, and each group is averaged with its own kernel. `features`
        and the result are letters x reach x features.
        """
        letter_count = features.shape[0]
        groups = features.reshape(letter_count, -1, _KERNELS, _WIDTH // _KERNELS)
        groups = groups.transpose(1, 2)  # letters x kernels x reach x features of a group
        averages = kernels @ groups
        return averages.transpose(1, 2).flatten(2)


class Bidder(nn.Module):
    """Gives each round's bids, and two verdicts on each letter.

    A bid is the log odds that a fragment belongs to the letter rather than to no letter. The verdicts are the
    log odds that the letter has exactly its own ink, and that its name is right.
    """

    traits: Tensor

    def __init__(self) -> None:
        super().__init__()
        self.register_buffer("traits", _traits(), persistent=False)
        # Stored weights are loaded by these attribute names, so the names cannot change.
        # A letter's first features come from the traits of three symbols: its own and its neighbours'.
        self.names = nn.Linear(3 * self.traits.shape[1], _LETTER)
        nn.init.normal_(self.names.weight, std=0.25)
        # A fragment's features come from two small pictures (`look`) and from measures of shape (`facts`).
        self.look = nn.Sequential(nn.Linear(2 * PATCH * PATCH, 192), nn.ReLU(), nn.Linear(192, 96))
        self.facts = nn.Linear(SHAPE_FACTS, 96)
        self.fragment = nn.Sequential(nn.ReLU(), nn.Linear(96, _WIDTH))
        # These two make a pair's first features; see `_first_pairs`.
        self.place = nn.Linear(PLACE_FACTS + 2, _WIDTH)
        self.ask = nn.Linear(_LETTER, 2 * _WIDTH)
        # `opening` gives the first bids and messages, `rounds` the later ones, and `judge` the verdicts.
        self.opening = nn.Sequential(nn.ReLU(), nn.Linear(_WIDTH, 1 + _MESSAGE))
        self.rounds = nn.ModuleList(_Round() for _ in range(_ROUNDS))
        self.judge = nn.Sequential(nn.Linear(_LETTER + _WIDTH + 2, 64), nn.ReLU(), nn.Linear(64, 2))

    @staticmethod
    def _standing_after(
        bids: Tensor, messages: Tensor, near: Tensor, points: Tensor, one_per_fragment: Tensor
    ) -> Tensor:
        """Describe how each pair did in a round, as letters x reach x (6 + `_MESSAGE`) features.

        A fragment is shared among the letters in proportion to their odds, and "no letter" has odds of 1. In
        order, the features are: the letter's share; the share of no letter; how far later letters won the
        fragment; how far earlier letters won it; its x and y from the centre of the letter's ink; and the
        messages of the other letters, weighted by their shares.

        `bids` is letters x reach. `messages` and `points` (x and y) have one more axis.
        """
        odds = bids.exp()[..., None]  # letters x reach x 1
        letter_number = torch.ones_like(odds[:, :1]).cumsum(0)  # 1, 2, 3 and so on, as letters x 1 x 1
        # Three values are summed over all the letters that bid for a fragment. One call does all three.
        own_values = torch.cat([odds, odds * letter_number, odds * messages], dim=2)
        totals = _summed_by_fragment(own_values, near, one_per_fragment)
        total_odds = totals[..., :1]
        total_numbers = totals[..., 1:2]
        total_messages = totals[..., 2:]

        no_letter_share = 1 / (1 + total_odds)  # multiplying by this turns odds into a share
        share = odds * no_letter_share
        # By how many letters the fragment's winners lie after this letter, on average.
        winners_offset = (total_numbers - total_odds * letter_number) * no_letter_share
        winners_offset = winners_offset.detach()
        ink_weights = share.detach()
        point_sums = (ink_weights * points).sum(dim=1, keepdim=True)
        ink_centre = point_sums / (ink_weights.sum(dim=1, keepdim=True) + 0.1)  # a letter may have no ink
        rival_messages = (total_messages - odds * messages) * no_letter_share
        later = winners_offset.clamp(0, 1.5)
        earlier = winners_offset.clamp(-1.5, 0)
        from_centre = torch.tanh(3 * (points - ink_centre))  # limited to between -1 and 1
        return torch.cat([share, no_letter_share, later, earlier, from_centre, rival_messages], dim=2)

    def _first_pairs(
        self, letters: Tensor, fragment_features: Tensor, places: Tensor, hints: Tensor
    ) -> Tensor:
        """Make the first features of each pair of a letter and a fragment near it.

        `letters` is letters x features. `fragment_features`, `places` and the result are letters x reach x
        features. `places` says where the fragment lies, seen from the letter. `hints` (letters x reach) is 1
        if a person gave the fragment to this letter, -1 if they gave it to another owner, and otherwise 0.
        """
        # Each letter has a gain and a shift for each feature, which it applies to all of its pairs.
        gain_and_shift = self.ask(letters)[:, None]  # letters x 1 x (2 * features)
        gain, shift = gain_and_shift.chunk(2, dim=2)
        # The two kinds of hint are separate inputs, each letters x reach x 1.
        hint_for = _HINT_GAIN * hints.clamp(min=0)[..., None]
        hint_against = _HINT_GAIN * hints.clamp(max=0)[..., None]
        place_features = self.place(torch.cat([places, hint_for, hint_against], dim=2))
        return (fragment_features + place_features) * (1 + gain) + shift

    def _verdicts(self, letters: Tensor, pairs: Tensor, share: Tensor) -> Tensor:
        """Give the log odds that each letter has exactly its own ink, and that its name is right.

        `share` (letters x reach x 1) is how much of its fragment each pair won. The result is letters x 2.
        """
        doubt = share * (1 - share)  # 0 for a fragment that was clearly won or clearly lost
        # The divisors keep the inputs small, and the added numbers avoid log(0).
        letter_features = letters / 4
        doubtful_features = (doubt * pairs).sum(dim=1) / 8
        log_doubtful_ink = torch.log(doubt.sum(dim=1) + 0.01)
        log_won_ink = torch.log(share.sum(dim=1) + 0.1)
        evidence = torch.cat([letter_features, doubtful_features, log_doubtful_ink, log_won_ink], dim=1)
        return self.judge(evidence)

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
        """Run all rounds. Return each round's bids (letters x reach), and the verdicts (letters x 2).

        `methods.neural.bidding.bidder_inputs` makes the arguments, and `INPUTS` lists their first axes.
        A hint is 1 where a fragment is surely the letter's, -1 where it is surely not, and otherwise 0.
        """
        points = places[..., :2]  # each fragment's x and y, seen from the letter
        links = links.float()
        is_real = links.sum(dim=2).clamp(max=1)  # a batch pads short lists with fragments that have no links
        with torch.no_grad():
            kernels = _kernels(links, points, is_real)
        # Each row of `symbols` holds the symbol before a letter, its own, and the one after it.
        neighbour_symbols = symbols[:, ::2]
        has_neighbour = (neighbour_symbols != SPACE).float()
        letter_traits = self.traits[symbols].flatten(1)  # letters x the traits of all three symbols
        letters = self.names(letter_traits)
        picture_features = self.look(patches.float() / 100)  # the patches are grey values up to 255
        fragments = self.fragment(picture_features + self.facts(shapes))
        pairs = self._first_pairs(letters, _per_pair(fragments, near), places, hints)
        # The first measure of shape is 1 over the number of fragments in the connected piece, so 1 for a dot.
        smallness = shapes[:, 0][near]
        bids_by_round = []

        def finish_round(outputs: Tensor) -> Tensor:
            """Append this round's bids to `bids_by_round`, and return the pairs' standing.

            `outputs` is letters x reach x features: the raw bid, and then the message.
            """
            limited_bids = _HIGHEST_BID * torch.tanh(outputs[..., 0] / 6)
            bids = limited_bids + _HIGHEST_BID * hints + _PADDING_PENALTY * (is_real - 1)
            bids_by_round.append(bids)
            messages = outputs[..., 1:]
            return self._standing_after(bids, messages, near, points, one_per_fragment=shapes[:, :1])

        standing = finish_round(self.opening(pairs))
        for next_round in self.rounds:
            pairs, letters, outputs = next_round(pairs, letters, standing, kernels, smallness, has_neighbour)
            standing = finish_round(outputs)
        won_share = standing[..., :1].detach()
        return bids_by_round, self._verdicts(letters, pairs, won_share)


class LastRound(nn.Module):
    """The graph that ships, which gives only the last round's bids."""

    def __init__(self, bidder: Bidder) -> None:
        super().__init__()
        self.bidder = bidder

    def forward(self, *inputs: Tensor) -> tuple[Tensor, Tensor, Tensor]:
        """Return the last bids, and each letter's log odds of having its own ink and the right name."""
        bids_by_round, verdicts = self.bidder(*inputs)
        return bids_by_round[-1], verdicts[:, 0], verdicts[:, 1]
