"""The reader's loss, and one step of its training."""

import torch
from torch import Tensor
from torch.nn import functional

from arabseg_gui.core.segmentation import NOISE
from arabseg_gui.methods.neural.symbols import BLANK, SPACE, SYMBOLS
from arabseg_gui.methods.neural.view import CELL, FRAME
from arabseg_gui.training.neural.network import Network
from arabseg_gui.training.optimiser import Trainer, has_bfloat16
from arabseg_gui.training.supply import Batch

_FORBIDDEN = -40.0


def _reading_loss(log_probs: Tensor, symbols: Tensor, inside: Tensor, lengths: Tensor) -> Tensor:
    """Compute CTC over only the paths that emit each symbol in its window. This pulls peaks to centres."""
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


def loss_of(network: Network, batch: dict[str, Tensor]) -> tuple[Tensor, Tensor]:
    """Give the reading loss per symbol, and the ownership loss per cell."""
    planes = batch["planes"].permute(0, 3, 1, 2) / 255
    symbols = batch["symbols"]
    windows = batch["windows"]
    frame = torch.arange(planes.shape[3] // FRAME, device=planes.device)
    inside = (windows[..., :1] <= frame) & (frame <= windows[..., 1:])
    with torch.autocast("cpu", enabled=has_bfloat16()):
        logits, keys, maps = network.read(planes)
    log_probs = logits.float().log_softmax(dim=2)
    keys = keys.float()
    reading = _reading_loss(log_probs, symbols, inside, batch["lengths"])

    if not len(batch["cells"]):
        return reading, reading * 0
    word, row, column, truth = batch["cells"].T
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


def step(trainer: Trainer[Network], batch: Batch, rate: float) -> tuple[float, float]:
    """Learn from a batch, and return its two losses."""
    tensors = {name: torch.from_numpy(array).to(trainer.device) for name, array in batch.items()}
    reading, ownership = loss_of(trainer.network, tensors)
    trainer.step(reading + ownership, rate)
    return reading.item(), ownership.item()
