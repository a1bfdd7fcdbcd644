"""The reader's batches, its loss, and one step of its training."""

from collections.abc import Sequence

import numpy as np
import torch
from torch import Tensor
from torch.nn import functional

from arabseg_gui.core.segmentation import NOISE, PAPER
from arabseg_gui.methods.neural.symbols import BLANK, SPACE, SYMBOLS
from arabseg_gui.methods.neural.view import CELL, FRAME, ROWS
from arabseg_gui.training.neural.network import Network
from arabseg_gui.training.neural.samples import TrainingSample
from arabseg_gui.training.optimiser import Trainer, has_bfloat16

_CELLS_PER_COLUMN = 0.7
_FORBIDDEN = -40.0


def batches(
    samples: Sequence[TrainingSample], columns: int, rng: np.random.Generator
) -> list[list[TrainingSample]]:
    """Batches of about so many columns, in random order. Like widths go together, which saves padding."""
    widths = np.array([sample.planes.shape[2] for sample in samples])
    order = np.argsort(widths + rng.uniform(0, 16, len(widths)))
    count = max(1, round(widths.sum() / columns))
    number = (np.cumsum(widths[order]) - 1) * count // widths.sum()
    return [
        [samples[index] for index in order[number == each]] for each in rng.permutation(np.unique(number))
    ]


def _reading_loss(log_probs: Tensor, symbols: Tensor, inside: Tensor, lengths: Tensor) -> Tensor:
    """CTC over only the paths that emit each symbol inside its window, which pulls peaks to centres."""
    allowed = (inside.transpose(1, 2).float() @ functional.one_hot(symbols, len(SYMBOLS)).float()) > 0
    allowed[..., BLANK] = True
    masked = log_probs.masked_fill(~allowed, _FORBIDDEN)
    # torch's CTC gradient assumes normalised odds, so the mass that is masked out is charged apart.
    mass = masked.logsumexp(dim=2, keepdim=True)
    frames = torch.full_like(lengths, log_probs.shape[1])
    paths = functional.ctc_loss(
        (masked - mass).transpose(0, 1), symbols, frames, lengths, reduction="sum", zero_infinity=True
    )
    return (paths - mass.sum()) / lengths.sum()


def loss_of(
    network: Network, batch: Sequence[TrainingSample], rng: np.random.Generator
) -> tuple[Tensor, Tensor]:
    """The reading loss per symbol, and the ownership loss per cell."""
    # Few distinct widths let the convolution library reuse its plans.
    width = -(-max(sample.planes.shape[2] for sample in batch) // 16) * 16
    longest = max(len(sample.symbols) for sample in batch)
    planes = np.zeros((len(batch), ROWS, width, 2), np.float32)
    cells = np.full((len(batch), ROWS // CELL, width // CELL), PAPER, np.int8)
    padded = np.zeros((len(batch), longest), np.int64)
    windows = np.full((len(batch), longest, 2), -1)
    for index, sample in enumerate(batch):
        planes[index, :, : sample.planes.shape[2]] = sample.planes.transpose(1, 2, 0)
        padded[index, : len(sample.symbols)] = sample.symbols
        windows[index, : len(sample.symbols)] = sample.windows
        if sample.cells is not None:
            cells[index, :, : sample.cells.shape[1]] = sample.cells
    frame = np.arange(width // FRAME)
    inside = torch.from_numpy((windows[..., :1] <= frame) & (frame <= windows[..., 1:]))
    symbols = torch.from_numpy(padded)
    lengths = torch.tensor([len(sample.symbols) for sample in batch])
    with torch.autocast("cpu", enabled=has_bfloat16()):
        logits, keys, maps = network.read(torch.from_numpy(planes / 255).permute(0, 3, 1, 2))
    log_probs = logits.float().log_softmax(dim=2)
    keys = keys.float()
    reading = _reading_loss(log_probs, symbols, inside, lengths)

    inked = np.argwhere(cells != PAPER)
    if not len(inked):
        return reading, reading * 0
    inked = inked[rng.random(len(inked)) < _CELLS_PER_COLUMN * width * len(batch) / len(inked)]
    word, row, column = torch.from_numpy(inked.T.copy())
    truth = torch.from_numpy(cells[tuple(inked.T)].astype(np.int64))
    own_odds = log_probs.detach().transpose(1, 2).gather(1, symbols[..., None].expand(-1, -1, len(frame)))
    peaks = own_odds.masked_fill(~inside, -1e9).argmax(dim=2)
    letter_keys = keys.gather(1, peaks[..., None].expand(-1, -1, keys.shape[2])).index_select(0, word)
    described = network.describe(maps, word, row, column)
    # The same sum as the affinities in `methods.neural.draft`.
    pointed = (column + 0.5) * CELL / FRAME + 2 * described[:, -2]
    miss = pointed[:, None] - (peaks[word] + 0.5 + letter_keys[..., -1])
    scores = (letter_keys[..., :-1] * described[:, None, :-2]).sum(dim=2) - torch.sqrt(1 + miss * miss)
    owners = functional.cross_entropy(
        scores.masked_fill(symbols[word] <= SPACE, -1e4), truth, ignore_index=NOISE
    )
    noise = functional.binary_cross_entropy_with_logits(described[:, -1], (truth == NOISE).float())
    return reading, 1.5 * owners + noise


def trainer_for(network: Network) -> Trainer[Network]:
    return Trainer(network.to(memory_format=torch.channels_last), ("fine.0", "symbols", "keys", "cell.3"))


def step(
    trainer: Trainer[Network], batch: Sequence[TrainingSample], rate: float, rng: np.random.Generator
) -> tuple[float, float]:
    """Learn from a batch, and return its two losses."""
    reading, ownership = loss_of(trainer.network, batch, rng)
    trainer.step(reading + ownership, rate)
    return reading.item(), ownership.item()
