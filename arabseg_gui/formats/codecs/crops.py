"""Each letter as a picture of its own, in a folder for its label and position, with a manifest."""

from collections.abc import Iterable

import cv2
import numpy as np
from PIL import Image

from arabseg_gui.core.alphabet import positions
from arabseg_gui.core.files import safe_name
from arabseg_gui.core.segmentation import PAPER, Letter, Segmentation
from arabseg_gui.core.text_files import table_bytes
from arabseg_gui.formats.common.export_folder import ExportFolder
from arabseg_gui.formats.common.export_items import ExportImage, SheetLetter
from arabseg_gui.formats.common.polygons import in_pixels
from arabseg_gui.formats.common.records import MACHINE_KEY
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
)


def _cut_out(pixels: np.ndarray, segmentation: Segmentation, letter: Letter) -> Image.Image:
    """The original, with all but this letter and its soft edge painted in the paper's colour."""
    margin = max(2, round(segmentation.stroke_width / 2))
    x0, y0, x1, y1 = letter.box
    x0, y0, x1, y1 = np.clip(
        [x0 - margin, y0 - margin, x1 + margin, y1 + margin], 0, segmentation.size * 2
    ).tolist()
    owner = in_pixels(segmentation, (x0, y0, x1, y1))
    crop = pixels[y0:y1, x0:x1].copy()
    own = owner == letter.index
    paper = owner == PAPER
    to_own, to_others = (
        cv2.distanceTransform((~m).view(np.uint8), cv2.DIST_L2, 3) for m in (own, ~own & ~paper)
    )
    crop[(to_own > margin) | (to_others < to_own)] = np.median(crop[paper], axis=0) if paper.any() else 255
    return Image.fromarray(crop)


def _positions(segmentation: Segmentation) -> list[str]:
    """Each letter's form, which is unknown beside an unlabelled one."""
    forms = positions(
        [label or "" for label in segmentation.labels],
        {i for i, cut in enumerate(segmentation.cuts) if cut.space},
    )
    return [
        form if all(segmentation.labels[max(0, i - 1) : i + 2]) else "unknown" for i, form in enumerate(forms)
    ]


def write(sheets: Iterable[ExportImage], output: ExportFolder) -> None:
    rows: list[Iterable[object]] = [_COLUMNS]
    for stem, word in ((sheet.stem, word) for sheet in sheets for word in sheet.labelled):
        try:
            pixels = word.sample.load().pixels
        except ImageError as error:
            output.fail(word.name, str(error))
            continue
        facts = (
            word.text,
            word.writer,
            bool(word.annotation and word.annotation.synthetic),
            bool(word.proposal),
        )
        for letter, position in zip(word.letters.letters, _positions(word.letters), strict=True):
            label = safe_name(letter.text or "unlabelled")
            box = SheetLetter(word, letter.index).box
            name = f"{label}/{position}/{safe_name(stem + word.suffix)}_{letter.index}.png"
            output.write_png(name, _cut_out(pixels, word.letters, letter))
            rows.append((name, word.name, letter.index, letter.text or "", position, *box, *facts))
    output.write("manifest.csv", table_bytes(rows))
