"""A PNG for each image whose values are 0 for paper, and 1, 2, … for the letters in reading order."""

from collections.abc import Iterable

import numpy as np
from PIL import Image

from arabseg_gui.core.segmentation import NOISE, Segmentation
from arabseg_gui.evaluation.pictures import LETTER_COLOURS
from arabseg_gui.formats.output import Output
from arabseg_gui.formats.polygons import in_pixels
from arabseg_gui.formats.records import TrueWord
from arabseg_gui.truth.text_files import table_bytes

_MOST_IN_A_BYTE = 254
_PALETTE = np.vstack([(255, 255, 255), np.resize(LETTER_COLOURS, (_MOST_IN_A_BYTE, 3)), (170, 170, 170)])


def _mask(segmentation: Segmentation) -> Image.Image:
    """Noise takes the highest value."""
    owner = in_pixels(segmentation, (0, 0, *segmentation.size))
    values = (owner + 1).astype(np.uint8 if len(segmentation.labels) <= _MOST_IN_A_BYTE else np.uint16)
    values[owner == NOISE] = 256**values.itemsize - 1
    image = Image.fromarray(values)
    if values.dtype == np.uint8:
        image.putpalette(_PALETTE.astype(np.uint8).tobytes())
    return image


def write(words: Iterable[TrueWord], output: Output) -> None:
    rows: list[Iterable[object]] = [("mask", "image", "value", "label")]
    for word in words:
        name = f"{word.stem}.mask.png"
        output.write_png(name, _mask(word.segmentation))
        rows += [
            (name, word.name, value, label or "") for value, label in enumerate(word.segmentation.labels, 1)
        ]
    output.write("masks.csv", table_bytes(rows))
