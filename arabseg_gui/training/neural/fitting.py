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

_FORBIDDEN = -40.0  # the log probability of a symbol outside its window
_OWNER_WEIGHT = 1.5


def _reading_loss(log_probs: Tensor, symbols: Tensor, inside: Tensor, lengths: Tensor) -> Tensor:
    """Compute the CTC loss over only the paths that emit each symbol inside its window of frames.

    This teaches the network to emit each symbol near its centre. `log_probs` is words x frames x all symbols.
    `inside` marks the windows, as words x their symbols x frames.
    """
    is_symbol = functional.one_hot(symbols, len(SYMBOLS)).float()
    allowed = (inside.transpose(1, 2).float() @ is_symbol) > 0  # shaped like `log_probs`
    allowed[..., BLANK] = True
    masked = log_probs.masked_fill(~allowed, _FORBIDDEN)
    # torch's CTC needs probabilities that sum to 1. So normalise them, and add the masked part to the loss.
    log_allowed_mass = masked.logsumexp(dim=2, keepdim=True)
    normalised = (masked - log_allowed_mass).transpose(0, 1)
    frames = torch.full_like(lengths, log_probs.shape[1])
    ctc_loss = functional.ctc_loss(normalised, symbols, frames, lengths, reduction="sum", zero_infinity=True)
    return (ctc_loss - log_allowed_mass.sum()) / lengths.sum()


def _picked(values: Tensor, rows: Tensor) -> Tensor:
    """Pick some rows for each word. `values` is words x rows x columns, and `rows` is words x picks."""
    return values.gather(1, rows[..., None].expand(-1, -1, values.shape[2]))


def _peak_frames(log_probs: Tensor, symbols: Tensor, inside: Tensor) -> Tensor:
    """Find the frame of its window at which each symbol is most likely, as words x symbols."""
    own_log_probs = _picked(log_probs.detach().transpose(1, 2), symbols)
    return own_log_probs.masked_fill(~inside, -1e9).argmax(dim=2)


def _affinities(described: Tensor, columns: Tensor, keys: Tensor, peaks: Tensor) -> Tensor:
    """Score how well each cell fits each symbol of its word, as `methods.neural.draft` does.

    Each row of `described` holds a cell's query, its shift towards its letter's centre, and its noise score.
    `keys` holds each symbol's key, and its shift from its peak frame to its centre. The score is high if the
    query matches the key, and the cell points at that centre. Positions are in frames.
    """
    queries = described[:, None, :-2]
    pointed_at = (columns + 0.5) * CELL / FRAME + 2 * described[:, -2]
    centres = peaks + 0.5 + keys[..., -1]
    miss = pointed_at[:, None] - centres
    likeness = (keys[..., :-1] * queries).sum(dim=2)
    return likeness - torch.sqrt(1 + miss * miss)


def _ownership_loss(
    network: Network, maps: list[Tensor], keys: Tensor, peaks: Tensor, batch: dict[str, Tensor]
) -> Tensor:
    """Compute the loss, per cell, of giving each of a batch's cells to its letter or to noise."""
    word, row, column, truth = batch["cells"].T
    symbol_keys = _picked(keys, peaks).index_select(0, word)  # for each cell, those of its word
    described = network.describe(maps, word, row, column)
    scores = _affinities(described, column, symbol_keys, peaks[word])
    is_no_letter = batch["symbols"][word] <= SPACE  # padding, or a space
    scores = scores.masked_fill(is_no_letter, -1e4)
    owner_loss = functional.cross_entropy(scores, truth, ignore_index=NOISE)
    noise_scores = described[:, -1]
    noise_loss = functional.binary_cross_entropy_with_logits(noise_scores, (truth == NOISE).float())
    return _OWNER_WEIGHT * owner_loss + noise_loss


def _inside_windows(windows: Tensor, frame_count: int) -> Tensor:
    """Mark each symbol's allowed frames, as words x symbols x frames."""
    frames = torch.arange(frame_count, device=windows.device)
    first = windows[..., :1]
    last = windows[..., 1:]
    return (first <= frames) & (frames <= last)


def loss_of(network: Network, batch: dict[str, Tensor]) -> tuple[Tensor, Tensor]:
    """Give the reading loss per symbol, and the ownership loss per cell."""
    planes = batch["planes"].permute(0, 3, 1, 2) / 255  # words x planes x rows x columns
    with torch.autocast("cpu", enabled=has_bfloat16()):
        logits, keys, maps = network.read(planes)
    log_probs = logits.float().log_softmax(dim=2)
    inside = _inside_windows(batch["windows"], frame_count=planes.shape[3] // FRAME)
    reading_loss = _reading_loss(log_probs, batch["symbols"], inside, batch["lengths"])
    if not len(batch["cells"]):  # only the texts of these words are known
        return reading_loss, reading_loss * 0
    peaks = _peak_frames(log_probs, batch["symbols"], inside)
    return reading_loss, _ownership_loss(network, maps, keys.float(), peaks, batch)


def trainer_for(network: Network) -> Trainer[Network]:
    return Trainer(network.to(memory_format=torch.channels_last), ("fine.0", "symbols", "keys", "cell.3"))


def step(trainer: Trainer[Network], batch: Batch, rate: float) -> tuple[float, float]:
    """Learn from a batch, and return its two losses."""
    tensors = {name: torch.from_numpy(array).to(trainer.device) for name, array in batch.items()}
    reading_loss, ownership_loss = loss_of(trainer.network, tensors)
    trainer.step(reading_loss + ownership_loss, rate)
    return reading_loss.item(), ownership_loss.item()
