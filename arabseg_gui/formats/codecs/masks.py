"""A PNG for each image whose values are 0 for paper, and 1, 2, … for the letters in reading order."""

from collections.abc import Iterable

import numpy as np
from PIL import Image

from arabseg_gui.core.segmentation import NOISE, PAPER
from arabseg_gui.core.text_files import table_bytes
from arabseg_gui.formats.common.export_folder import ExportFolder
from arabseg_gui.formats.common.export_items import ExportImage, ExportWord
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


def _owner_grid(word: ExportWord) -> np.ndarray:
    """Return the letter of each pixel of a word. The ink of a word without letters is all noise."""
    if word.has_letters:
        return in_pixels(word.letters, (0, 0, *word.letters.size))
    assert word.sample.region is not None
    return np.where(word.sample.region.pixel_mask(), NOISE, PAPER)


def _mask(sheet: ExportImage) -> Image.Image:
    """Make the label image. Noise takes the highest value, as do a page's words that have no letters."""
    fits_a_byte = len(list(sheet.letters())) <= _MOST_IN_A_BYTE
    width, height = sheet.size
    values = np.zeros((height, width), np.uint8 if fits_a_byte else np.uint16)
    noise_value = np.iinfo(values.dtype).max
    first_value = 1
    for word in sorted(sheet.words, key=lambda word: word.has_letters):  # letters are painted last
        owner = _owner_grid(word)
        left, top = word.sample.offset
        part = values[top : top + owner.shape[0], left : left + owner.shape[1]]
        part[owner == NOISE] = noise_value
        part[owner >= 0] = owner[owner >= 0] + first_value
        if word.has_letters:
            first_value += len(word.letters.labels)
    image = Image.fromarray(values)
    if fits_a_byte:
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
