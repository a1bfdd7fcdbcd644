"""The reader's loss, and one step of its training.

The reader has two jobs. It names a symbol (a letter in one of its forms, a sign, a space or a blank) at each
frame, which is a narrow strip of the image. It also gives each cell, which is a small square of ink, to one
of the letters. `batches.batch_of` describes the arrays of a batch.
"""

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
_OUTER_LAYERS = ("fine.0", "symbols", "keys", "cell.3")  # see `Trainer`


def _reading_loss(log_probs: Tensor, symbols: Tensor, inside: Tensor, lengths: Tensor) -> Tensor:
    """Compute the CTC loss over only the paths that emit each symbol inside its window of frames.

    This teaches the network to emit each symbol near its centre. `log_probs` is words x frames x all symbols.
    `symbols` is words x their symbols, and `lengths` counts them. `inside` marks the windows, as words x
    their symbols x frames. The loss is per symbol.
    """
    is_symbol = functional.one_hot(symbols, len(SYMBOLS)).float()  # words x their symbols x all symbols
    inside_by_frame = inside.transpose(1, 2).float()  # words x frames x their symbols
    allowed = (inside_by_frame @ is_symbol) > 0  # shaped like `log_probs`
    allowed[..., BLANK] = True
    masked = log_probs.masked_fill(~allowed, _FORBIDDEN)
    # torch's CTC needs probabilities that sum to 1. So normalise them, and correct the loss for it below.
    log_allowed_mass = masked.logsumexp(dim=2, keepdim=True)
    normalised = masked - log_allowed_mass
    frames_first = normalised.transpose(0, 1)
    frame_counts = torch.full_like(lengths, log_probs.shape[1])
    ctc_loss = functional.ctc_loss(
        frames_first, symbols, frame_counts, lengths, reduction="sum", zero_infinity=True
    )
    return (ctc_loss - log_allowed_mass.sum()) / lengths.sum()


def _picked(values: Tensor, rows: Tensor) -> Tensor:
    """Pick some rows for each word, so that `result[word, pick]` is `values[word, rows[word, pick]]`.

    `values` is words x rows x columns, `rows` is words x picks, and the result is words x picks x columns.
    """
    row_of_value = rows[..., None].expand(-1, -1, values.shape[2])
    return values.gather(1, row_of_value)


def _peak_frames(log_probs: Tensor, symbols: Tensor, inside: Tensor) -> Tensor:
    """Find the allowed frame at which each symbol of a text is most likely, as words x their symbols.

    `log_probs` is words x frames x all symbols. `inside` (words x their symbols x frames) marks the allowed
    frames.
    """
    by_symbol = log_probs.detach().transpose(1, 2)  # words x all symbols x frames
    own_log_probs = _picked(by_symbol, symbols)  # shaped like `inside`
    return own_log_probs.masked_fill(~inside, -1e9).argmax(dim=2)


def _affinities(described: Tensor, columns: Tensor, keys: Tensor, peaks: Tensor) -> Tensor:
    """Score how well each cell of ink fits each symbol of its word, as `methods.neural.draft` does.

    A cell has a query vector, and points at where it expects its letter's centre. A symbol has a key vector
    and a centre. The score (cells x symbols) is high if the vectors match, and the cell points at the centre.

    Each row of `described` holds a cell's query, then its shift to the centre, and then its noise score.
    `columns` holds each cell's column. `peaks` (cells x symbols) holds each symbol's most likely frame.
    `keys` (cells x symbols x features) holds each symbol's key, and then its shift from that frame.
    """
    queries = described[:, None, :-2]
    # Positions are in frames. Adding 0.5 gives the middle of a cell or of a frame.
    cell_x = (columns + 0.5) * CELL / FRAME
    cell_shift = 2 * described[:, -2]  # the network gives it in steps of two frames
    pointed_at = cell_x + cell_shift
    symbol_shift = keys[..., -1]
    centres = peaks + 0.5 + symbol_shift
    miss = pointed_at[:, None] - centres
    likeness = (keys[..., :-1] * queries).sum(dim=2)
    smooth_distance = torch.sqrt(1 + miss * miss)  # like abs(miss), without the corner at 0
    return likeness - smooth_distance


def _ownership_loss(
    network: Network, maps: list[Tensor], keys: Tensor, peaks: Tensor, batch: dict[str, Tensor]
) -> Tensor:
    """Compute the loss, per cell of ink, of giving each of a batch's cells to its letter or to noise.

    `maps` and `keys` (words x frames x features) come from `Network.read`. `peaks` (words x symbols) holds
    the frame at which each symbol is most likely.
    """
    word, row, column, truth = batch["cells"].T  # each has one entry per cell
    symbol_keys = _picked(keys, peaks)  # words x symbols x features
    keys_for_cell = symbol_keys.index_select(0, word)  # cells x the symbols of its word x features
    described = network.describe(maps, word, row, column)
    scores = _affinities(described, column, keys_for_cell, peaks[word])  # cells x symbols
    is_no_letter = batch["symbols"][word] <= SPACE  # padding (0), or a space (1)
    scores = scores.masked_fill(is_no_letter, -1e4)  # so that these get a probability of 0
    owner_loss = functional.cross_entropy(scores, truth, ignore_index=NOISE)
    noise_scores = described[:, -1]
    noise_loss = functional.binary_cross_entropy_with_logits(noise_scores, (truth == NOISE).float())
    return _OWNER_WEIGHT * owner_loss + noise_loss


def _inside_windows(windows: Tensor, frame_count: int) -> Tensor:
    """Mark each symbol's allowed frames, as words x symbols x frames.

    `windows` is words x symbols x 2: the first and the last allowed frame.
    """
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
    network = network.to(memory_format=torch.channels_last)  # the layout of a batch's planes
    return Trainer(network, _OUTER_LAYERS)


def step(trainer: Trainer[Network], batch: Batch, rate: float) -> tuple[float, float]:
    """Learn from a batch at this learning rate. Return the reading loss and the ownership loss."""
    tensors = {name: torch.from_numpy(array).to(trainer.device) for name, array in batch.items()}
    reading_loss, ownership_loss = loss_of(trainer.network, tensors)
    trainer.step(reading_loss + ownership_loss, rate)
    return reading_loss.item(), ownership_loss.item()
