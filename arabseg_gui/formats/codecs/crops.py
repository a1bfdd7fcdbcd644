"""Each letter as a picture of its own, in a folder for its label and position, with a manifest."""

from collections.abc import Iterable

import numpy as np
from PIL import Image

from arabseg_gui.core.files import safe_name
from arabseg_gui.core.segmentation import PAPER, Letter, Segmentation
from arabseg_gui.core.text_files import table_bytes
from arabseg_gui.formats.common.export_folder import ExportFolder
from arabseg_gui.formats.common.export_items import ExportImage, SheetLetter
from arabseg_gui.formats.common.letter_table import write_metadata
from arabseg_gui.formats.common.polygons import distance_to, in_pixels
from arabseg_gui.formats.common.records import MACHINE_KEY, UNLABELLED
from arabseg_gui.imaging.io.loader import ImageError

_COLUMNS = (
    "crop",
    "image",
    "index",
    "label",
    "position",
    "x0",
    "y0",
    "x1",
    "y1",
    "text",
    "writer",
    "synthetic",
    MACHINE_KEY,
    "plain_class",
    "line_text",
)


def _cut_out(pixels: np.ndarray, segmentation: Segmentation, letter: Letter) -> Image.Image:
    """Crop a letter from the original. Everything but the letter and its soft edge is painted as paper."""
    margin = max(2, round(segmentation.stroke_width / 2))
    width, height = segmentation.size
    x0, y0, x1, y1 = letter.box
    x0, y0 = max(0, x0 - margin), max(0, y0 - margin)
    x1, y1 = min(width, x1 + margin), min(height, y1 + margin)
    owner = in_pixels(segmentation, (x0, y0, x1, y1))
    own_ink = owner == letter.index
    paper = owner == PAPER
    to_own = distance_to(own_ink)
    to_others = distance_to(~own_ink & ~paper)
    crop = pixels[y0:y1, x0:x1].copy()
    paper_colour = np.median(crop[paper], axis=0) if paper.any() else 255
    crop[(to_own > margin) | (to_others < to_own)] = paper_colour
    return Image.fromarray(crop)


def _manifest_row(name: str, letter: SheetLetter) -> tuple[object, ...]:
    word = letter.word
    synthetic = bool(word.annotation and word.annotation.synthetic)
    about_letter = (letter.index, letter.label or "", letter.position, *letter.box)
    about_word = (word.text, word.writer, synthetic, bool(word.proposal))
    return name, word.name, *about_letter, *about_word, letter.plain_class, word.line_text


def _metadata(name: str, letter: SheetLetter) -> dict[str, object]:
    word = letter.word
    return {
        "file_name": name,
        "label": letter.label or UNLABELLED,
        **letter.class_fields,
        "text": word.text,
        "line_text": word.line_text,
        "writer": word.writer,
        "source": word.name,
        "index": letter.index,
        MACHINE_KEY: bool(word.proposal),
    }


def write(sheets: Iterable[ExportImage], output: ExportFolder) -> None:
    rows: list[Iterable[object]] = [_COLUMNS]
    records = []
    for sheet in sheets:
        for word in sheet.labelled:
            try:
                pixels = word.sample.load().pixels
            except ImageError as error:
                output.fail(word.name, str(error))
                continue
            for segmented_letter in word.letters.letters:
                letter = SheetLetter(word, segmented_letter.index)
                folder = f"{safe_name(letter.label or 'unlabelled')}/{letter.position}"
                name = f"{folder}/{safe_name(sheet.stem + word.suffix)}_{letter.index}.png"
                output.write_png(name, _cut_out(pixels, word.letters, segmented_letter))
                rows.append(_manifest_row(name, letter))
                records.append(_metadata(name, letter))
    output.write("manifest.csv", table_bytes(rows))
    write_metadata(output, folder="", records=records)
