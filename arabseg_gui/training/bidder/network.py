"""The bidder: each letter weighs the fragments within its reach, over several rounds, against its rivals."""

import torch
from torch import Tensor, nn

from arabseg_gui.core.alphabet import DOTS, LETTERS
from arabseg_gui.methods.neural.bidding import PATCH, PLACE_FACTS, SHAPE_FACTS
from arabseg_gui.methods.neural.symbols import SYMBOLS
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
_WIDTH, _HIDDEN, _LETTER, _TOLD, _ROUNDS, _KERNELS = 48, 96, 96, 10, 5, 4
_HIGHEST_BID = 12.0


def _traits() -> Tensor:
    """Tabulate symbols x traits, so that letters with one body, form or number of dots learn together."""
    rows = [
        {
            f"{sign} {form}",
            form,
            f"{family_of(sign)} {form}" if sign in LETTERS else "sign",
            f"dots {DOTS.get(sign, 'hamza' if sign[-1:] in tuple('أآؤئ') else 0)}",
        }
        for sign, form in SYMBOLS
    ]
    names = sorted(set().union(*rows))
    return torch.tensor([[float(name in row) for name in names] for row in rows])


def _kernels(links: Tensor, points: Tensor, real: Tensor) -> Tensor:
    """Weigh pairs of fragments four ways: close by, along the stroke each way, and across a gap."""
    two = (links @ links).clamp_(max=1)
    four = (two @ two).clamp_(max=1)
    eight = (four @ four).clamp_(max=1)
    x, y = points[..., 0], points[..., 1]
    dx, dy = x[:, :, None] - x[:, None], y[:, :, None] - y[:, None]
    along = four + 0.4 * eight
    leftwards = along * (40 * dx + 0.5).clamp_(0, 1)
    across = (1 - 9 * dx * dx - 3 * dy * dy).clamp_(min=0) * (1 - eight) * real[:, None]
    kernels = torch.stack([links + 0.5 * two, leftwards, along - leftwards, across * across], dim=1)
    return kernels / (kernels.sum(dim=3, keepdim=True) + 0.5)


class _Round(nn.Module):
    """One round of bidding, which starts from what each letter won in the round before."""

    def __init__(self) -> None:
        super().__init__()
        self.standing = nn.Linear(_TOLD + 6, _WIDTH)
        self.norm = nn.LayerNorm(_WIDTH)
        self.holding = nn.Linear(2 * _WIDTH + 2, _LETTER)
        self.talk = nn.Sequential(nn.Linear(3 * _LETTER, _LETTER), nn.ReLU(), nn.Linear(_LETTER, _LETTER))
        self.letter_norm = nn.LayerNorm(_LETTER)
        self.wish = nn.Linear(_LETTER, _HIDDEN)
        self.widen = nn.Linear(2 * _WIDTH, _HIDDEN, bias=False)
        self.narrow = nn.Linear(_HIDDEN, _WIDTH)
        self.bid = nn.Linear(_WIDTH, 1 + _TOLD)

    def forward(
        self, pairs: Tensor, letters: Tensor, standing: Tensor, kernels: Tensor, small: Tensor, joined: Tensor
    ) -> tuple[Tensor, Tensor, Tensor]:
        pairs = pairs + self.standing(standing)
        seen = self.norm(pairs)
        share = standing[..., 0]
        weights = torch.stack([share / 8, share * small], dim=1)
        mass = weights.sum(dim=2, keepdim=True)
        held = torch.cat([(weights @ seen / (mass + 0.5)).flatten(1), torch.log(mass[..., 0] + 0.1)], dim=1)
        letters = letters + self.holding(held)
        own = self.letter_norm(letters)
        before, after = torch.cat([own[:1], own[:-1]]), torch.cat([own[1:], own[-1:]])
        letters = letters + self.talk(torch.cat([before * joined[:, :1], own, after * joined[:, 1:]], dim=1))
        groups = seen.reshape(seen.shape[0], -1, _KERNELS, _WIDTH // _KERNELS).transpose(1, 2)
        around = (kernels @ groups).transpose(1, 2).flatten(2)
        hidden = self.widen(torch.cat([seen, around], dim=2)) + self.wish(self.letter_norm(letters))[:, None]
        pairs = pairs + self.narrow(hidden.relu_())
        return pairs, letters, self.bid(pairs)


class Bidder(nn.Module):
    """Gives each round's bids, as log odds against "no letter's", and two verdicts on each letter.

    These are the log odds that it has just its own ink, and that the ink is the letter that it is named as.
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
        self.opening = nn.Sequential(nn.ReLU(), nn.Linear(_WIDTH, 1 + _TOLD))
        self.rounds = nn.ModuleList(_Round() for _ in range(_ROUNDS))
        self.judge = nn.Sequential(nn.Linear(_LETTER + _WIDTH + 2, 64), nn.ReLU(), nn.Linear(64, 2))

    @staticmethod
    def _settle(bids: Tensor, told: Tensor, near: Tensor, points: Tensor, count: Tensor) -> Tensor:
        """Tell each bid its share, no letter's, which rivals won the rest, and its place in what was won."""
        odds = bids.exp()[..., None]
        letter = torch.ones_like(odds[:, :1]).cumsum(0)
        offers = torch.cat([odds, odds * letter, odds * told], dim=2).flatten(0, 1)
        totals = torch.zeros_like(count).expand(-1, offers.shape[1])
        totals = totals.scatter_add(0, near.reshape(-1, 1).expand(-1, offers.shape[1]), offers)
        totals = totals.index_select(0, near.flatten()).reshape(near.shape[0], near.shape[1], -1)
        unclaimed = 1 / (1 + totals[..., :1])
        share = odds * unclaimed
        side = ((totals[..., 1:2] - totals[..., :1] * letter) * unclaimed).detach()
        weights = share.detach()
        centre = (weights * points).sum(dim=1, keepdim=True) / (weights.sum(dim=1, keepdim=True) + 0.1)
        rivals = (totals[..., 2:] - odds * told) * unclaimed
        facts = [share, unclaimed, side.clamp(0, 1.5), side.clamp(-1.5, 0), torch.tanh(3 * (points - centre))]
        return torch.cat([*facts, rivals], dim=2)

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
        real = links.sum(dim=2).clamp(max=1)  # a batch pads short lists with fragments that have no links
        with torch.no_grad():
            kernels = _kernels(links, points, real)
        joined = (symbols[:, ::2] != 1).float()
        letters = self.names(self.traits[symbols].flatten(1))
        fragments = self.fragment(self.look(patches.float() / 100) + self.facts(shapes))
        gain, shift = self.ask(letters)[:, None].chunk(2, dim=2)
        given = torch.cat(
            [places, 4 * hints.clamp(min=0)[..., None], 4 * hints.clamp(max=0)[..., None]], dim=2
        )
        looks = fragments.index_select(0, near.flatten()).reshape(near.shape[0], near.shape[1], _WIDTH)
        pairs = (looks + self.place(given)) * (1 + gain) + shift
        small = shapes[:, 0][near]
        said = self.opening(pairs)
        rounds = []
        for bidding in [*self.rounds, None]:
            bids = _HIGHEST_BID * torch.tanh(said[..., 0] / 6) + _HIGHEST_BID * hints + 30 * (real - 1)
            rounds.append(bids)
            standing = self._settle(bids, said[..., 1:], near, points, shapes[:, :1])
            if bidding is not None:
                pairs, letters, said = bidding(pairs, letters, standing, kernels, small, joined)
        share = standing[..., :1].detach()
        contested = share * (1 - share)
        evidence = [
            letters / 4,
            (contested * pairs).sum(dim=1) / 8,
            torch.log(contested.sum(dim=1) + 0.01),
            torch.log(share.sum(dim=1) + 0.1),
        ]
        return rounds, self.judge(torch.cat(evidence, dim=1))


class LastRound(nn.Module):
    """The graph that ships, which gives only the last round's bids."""

    def __init__(self, bidder: Bidder) -> None:
        super().__init__()
        self.bidder = bidder

    def forward(self, *inputs: Tensor) -> tuple[Tensor, Tensor, Tensor]:
        rounds, verdicts = self.bidder(*inputs)
        return rounds[-1], verdicts[:, 0], verdicts[:, 1]
