"""The reader network: a small CNN, an LSTM that reads its columns, and a head that ties cells to letters.

A frame is a strip of 4 pixel columns, and a cell is a square of 2 x 2 pixels. The network gives each frame a
key vector, and each cell a query vector. A cell belongs to a letter if its query matches that letter's key.
"""

import torch
from torch import Tensor, nn
from torch.nn import functional

from arabseg_gui.methods.neural.symbols import SYMBOLS
from arabseg_gui.methods.neural.view import ROWS

KEY_SIZE = 14
# The numbers of features in the three maps of the CNN, in a column, and in the head for cells.
_FINE, _MIDDLE, _COARSE = 32, 48, 96
_COLUMN = 224
_HIDDEN = 48


def _convolution(
    inputs: int, outputs: int, size: int | tuple[int, int] = 3, stride: int | tuple[int, int] = 1
) -> nn.Module:
    """Make a convolution with batch normalisation and ReLU. With a stride of 1, it keeps the map's size."""
    padding = size // 2 if isinstance(size, int) else (size[0] // 2, size[1] // 2)
    convolution = nn.Conv2d(inputs, outputs, size, stride, padding, bias=False)
    return nn.Sequential(convolution, nn.BatchNorm2d(outputs), nn.ReLU(inplace=True))


class Network(nn.Module):
    def __init__(self) -> None:
        super().__init__()
        # Stored weights are loaded by these attribute names, so the names cannot change.
        # The three maps of the CNN. Their strides leave an eighth of the rows, and one column per frame.
        self.fine = _convolution(2, _FINE, size=5, stride=2)
        self.middle = _convolution(_FINE, _MIDDLE, stride=2)
        self.middle_block = _convolution(_MIDDLE, _MIDDLE)
        self.coarse = _convolution(_MIDDLE, _COARSE, stride=(2, 1))
        self.coarse_block = _convolution(_COARSE, _COARSE)
        # `columns` joins the rows into one. `near`, `farther` and `context` then look along the line.
        self.columns = nn.Sequential(
            nn.Conv2d(_COARSE, _COLUMN, (ROWS // 8, 1), bias=False), nn.BatchNorm2d(_COLUMN), nn.ReLU()
        )
        self.near = _convolution(_COLUMN, _COLUMN, (1, 3))
        self.farther = nn.Sequential(
            nn.Conv2d(_COLUMN, _COLUMN, (1, 3), padding=(0, 2), dilation=(1, 2), bias=False),
            nn.BatchNorm2d(_COLUMN),
            nn.ReLU(),
        )
        self.context = nn.LSTM(_COLUMN, _COLUMN // 2, bidirectional=True)
        # The outputs for a frame: a score for each symbol, and a key with a shift to the letter's centre.
        self.symbols = nn.Linear(2 * _COLUMN, len(SYMBOLS))
        self.keys = nn.Linear(2 * _COLUMN, KEY_SIZE + 1)
        # The outputs for a cell come from its features in every map; see `describe`.
        self.from_fine = nn.Linear(_FINE, _HIDDEN)
        self.from_middle = nn.Linear(_MIDDLE, _HIDDEN)
        self.from_coarse = nn.Linear(_COARSE, _HIDDEN)
        self.from_columns = nn.Linear(2 * _COLUMN, _HIDDEN)
        self.cell = nn.Sequential(
            nn.ReLU(), nn.Linear(_HIDDEN, _HIDDEN), nn.ReLU(), nn.Linear(_HIDDEN, KEY_SIZE + 2)
        )

    def read(self, planes: Tensor) -> tuple[Tensor, Tensor, list[Tensor]]:
        """Run the network on images (words x 2 x rows x columns).

        Return the symbols' logits and the keys, each as words x frames x values, and the feature maps that
        `describe` needs. The last value of a key is the shift from the frame to its letter's centre.
        """
        fine = self.fine(planes)
        middle = self.middle(fine)
        middle = middle + self.middle_block(middle)
        coarse = self.coarse(middle)
        coarse = coarse + self.coarse_block(coarse)
        columns = self.columns(coarse)
        columns = columns + self.near(columns)
        columns = columns + self.farther(columns)
        columns = columns.squeeze(2).permute(2, 0, 1)  # frames x words x features, as the LSTM wants
        context, _ = self.context(columns)
        frames = torch.cat([columns, context], dim=2).transpose(0, 1)  # words x frames x features
        # Each map becomes words x rows x columns x features.
        maps = [features.permute(0, 2, 3, 1) for features in (fine, middle, coarse)]
        return self.symbols(frames), self.keys(frames), [*maps, self.from_columns(frames)]

    def describe(self, maps: list[Tensor], word: Tensor, row: Tensor, column: Tensor) -> Tensor:
        """Give each listed cell of ink a row with its query, its shift to its letter, and its noise score.

        `maps` come from `read`. `word`, `row` and `column` have one entry for each cell. Only inked cells are
        listed, which is about a fifth of all.
        """

        def pick(features: Tensor, rows: Tensor, columns: Tensor) -> Tensor:
            """Give `features[word, rows, columns]`, for a map of words x rows x columns x features."""
            _, height, width, depth = features.shape
            flat_indices = (word * height + rows) * width + columns
            flat_features = features.reshape(-1, depth)
            return flat_features.index_select(0, flat_indices).float()

        fine, middle, coarse, frames = maps
        # The fine map has one entry for each cell. The later maps are smaller, and the last has only one row.
        total = self.from_fine(pick(fine, row, column))
        total = total + self.from_middle(pick(middle, row // 2, column // 2))
        total = total + self.from_coarse(pick(coarse, row // 4, column // 2))
        frame_map = frames.unsqueeze(1)
        only_row = row * 0
        total = total + pick(frame_map, only_row, column // 2)
        return self.cell(total)


class Exported(nn.Module):
    """The graph that ships: one word, and the cells to describe."""

    def __init__(self, network: Network) -> None:
        super().__init__()
        self.network = network

    def forward(self, planes: Tensor, rows: Tensor, columns: Tensor) -> tuple[Tensor, Tensor, Tensor]:
        """Run a batch of one word. Return its frames' log probabilities and keys, and its cells' outputs."""
        logits, keys, maps = self.network.read(planes)
        log_probs = functional.log_softmax(logits[0], dim=1)
        word_of_cell = rows * 0  # all cells are in word 0
        return log_probs, keys[0], self.network.describe(maps, word_of_cell, rows, columns)
