"""The reader network: a small CNN, an LSTM that reads its columns, and a head that ties cells to letters."""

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
    padding = size // 2 if isinstance(size, int) else (size[0] // 2, size[1] // 2)
    convolution = nn.Conv2d(inputs, outputs, size, stride, padding, bias=False)
    return nn.Sequential(convolution, nn.BatchNorm2d(outputs), nn.ReLU(inplace=True))


class Network(nn.Module):
    def __init__(self) -> None:
        super().__init__()
        self.fine = _convolution(2, _FINE, 5, 2)
        self.middle = _convolution(_FINE, _MIDDLE, stride=2)
        self.middle_block = _convolution(_MIDDLE, _MIDDLE)
        self.coarse = _convolution(_MIDDLE, _COARSE, stride=(2, 1))
        self.coarse_block = _convolution(_COARSE, _COARSE)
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
        self.symbols = nn.Linear(2 * _COLUMN, len(SYMBOLS))
        self.keys = nn.Linear(2 * _COLUMN, KEY_SIZE + 1)
        self.from_fine = nn.Linear(_FINE, _HIDDEN)
        self.from_middle = nn.Linear(_MIDDLE, _HIDDEN)
        self.from_coarse = nn.Linear(_COARSE, _HIDDEN)
        self.from_columns = nn.Linear(2 * _COLUMN, _HIDDEN)
        self.cell = nn.Sequential(
            nn.ReLU(), nn.Linear(_HIDDEN, _HIDDEN), nn.ReLU(), nn.Linear(_HIDDEN, KEY_SIZE + 2)
        )

    def read(self, planes: Tensor) -> tuple[Tensor, Tensor, list[Tensor]]:
        """Give each frame's symbol logits and keys, and the feature maps (channels last) for `describe`."""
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
        frames = torch.cat([columns, context], dim=2).transpose(0, 1)
        maps = [features.permute(0, 2, 3, 1) for features in (fine, middle, coarse)]
        return self.symbols(frames), self.keys(frames), [*maps, self.from_columns(frames)]

    def describe(self, maps: list[Tensor], word: Tensor, row: Tensor, column: Tensor) -> Tensor:
        """Give each listed cell its query, a shift towards its letter's centre, and a noise score.

        `word`, `row` and `column` list the cells. Only inked cells are listed, which is about a fifth of all.
        """

        def pick(features: Tensor, rows: Tensor, columns: Tensor) -> Tensor:
            """Look up each cell's features in a map of words x rows x columns x features."""
            flat = (word * features.shape[1] + rows) * features.shape[2] + columns
            return features.reshape(-1, features.shape[3]).index_select(0, flat).float()

        fine, middle, coarse, columns = maps
        # Each map after the first is smaller, and the last has only one row.
        total = self.from_fine(pick(fine, row, column))
        total = total + self.from_middle(pick(middle, row // 2, column // 2))
        total = total + self.from_coarse(pick(coarse, row // 4, column // 2))
        total = total + pick(columns.unsqueeze(1), row * 0, column // 2)
        return self.cell(total)


class Exported(nn.Module):
    """The graph that ships: one word, and the cells to describe."""

    def __init__(self, network: Network) -> None:
        super().__init__()
        self.network = network

    def forward(self, planes: Tensor, rows: Tensor, columns: Tensor) -> tuple[Tensor, Tensor, Tensor]:
        logits, keys, maps = self.network.read(planes)
        return (
            functional.log_softmax(logits[0], dim=1),
            keys[0],
            self.network.describe(maps, rows * 0, rows, columns),
        )
