"""A PNG for each image whose values are 0 for paper, and 1, 2, … for the letters in reading order."""

from collections.abc import Iterable

import numpy as np
from PIL import Image

from arabseg_gui.core.segmentation import NOISE, PAPER
from arabseg_gui.core.text_files import table_bytes
from arabseg_gui.formats.common.export_folder import ExportFolder
from arabseg_gui.formats.common.export_items import ExportImage
from arabseg_gui.formats.common.polygons import in_pixels
from arabseg_gui.formats.common.records import MACHINE_KEY

_COLUMNS = (
    "mask",
    "image",
    "value",
    "label",
    MACHINE_KEY,
    "plain_class",
    "position",
    "text",
    "line_text",
    "writer",
)
_MOST_IN_A_BYTE = 254
# Part of the format, since a program may read a mask by its colours.
_COLOURS = ((0, 114, 178), (230, 159, 0), (0, 158, 115), (204, 121, 167), (86, 180, 233), (213, 94, 0))
_PALETTE = np.vstack([(255, 255, 255), np.resize(_COLOURS, (_MOST_IN_A_BYTE, 3)), (170, 170, 170)])


def _mask(sheet: ExportImage) -> Image.Image:
    """The label image. Noise takes the highest value, as do a page's words that have no letters."""
    small = sum(1 for _ in sheet.letters()) <= _MOST_IN_A_BYTE
    values = np.zeros(sheet.size[::-1], np.uint8 if small else np.uint16)
    count = 0
    for word in sorted(sheet.words, key=lambda word: word.has_letters):
        if word.has_letters:
            owner = in_pixels(word.letters, (0, 0, *word.letters.size))
        else:
            assert word.sample.region is not None
            owner = np.where(word.sample.region.pixel_mask(), NOISE, PAPER)
        left, top = word.sample.offset
        part = values[top : top + owner.shape[0], left : left + owner.shape[1]]
        part[owner == NOISE] = 256**values.itemsize - 1
        part[owner >= 0] = owner[owner >= 0] + count + 1
        count += len(word.letters.labels) if word.has_letters else 0
    image = Image.fromarray(values)
    if small:
        image.putpalette(_PALETTE.astype(np.uint8).tobytes())
    return image


def write(sheets: Iterable[ExportImage], output: ExportFolder) -> None:
    rows: list[Iterable[object]] = [_COLUMNS]
    for sheet in sheets:
        name = f"{sheet.stem}.mask.png"
        output.write_png(name, _mask(sheet))
        for value, letter in enumerate(sheet.letters(), 1):
            word = letter.word
            row = (name, sheet.name, value, letter.label or "", bool(word.proposal))
            rows.append((*row, letter.plain_class, letter.position, word.text, word.line_text, word.writer))
    output.write("masks.csv", table_bytes(rows))
