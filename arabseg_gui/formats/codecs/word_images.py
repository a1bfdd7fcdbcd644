"""A data set of single words: each one's image, free of its neighbours' ink, its text and its annotation."""

import hashlib
from collections.abc import Iterable
from dataclasses import replace

from PIL import Image

from arabseg_gui.core.text_files import table_bytes
from arabseg_gui.formats.common.export_folder import ExportFolder, png_bytes
from arabseg_gui.formats.common.export_items import ExportImage, ExportWord
from arabseg_gui.formats.common.records import MACHINE_KEY
from arabseg_gui.imaging.io.loader import ImageError
from arabseg_gui.truth.model import annotation_file
from arabseg_gui.truth.model.annotation import Annotation
from arabseg_gui.truth.storage import safe_save
from arabseg_gui.truth.texts.tables import TABLE_NAME


def _image(sheet: ExportImage, word: ExportWord) -> tuple[str, bytes]:
    if word.sample.region is None and sheet.image_name == word.name:
        return word.name, word.sample.path.read_bytes()
    return f"{sheet.stem}{word.suffix}.png", png_bytes(Image.fromarray(word.sample.load().pixels))


def write(sheets: Iterable[ExportImage], output: ExportFolder) -> None:
    rows: list[Iterable[object]] = [
        ("image", "text", "writer", "status", "source", "left", "top", "reason", MACHINE_KEY)
    ]
    for sheet in sheets:
        for word in sheet.words:
            try:
                name, data = _image(sheet, word)
            except ImageError as error:
                output.fail(word.name, str(error))
                continue
            annotation = word.annotation or (Annotation("", status="flagged") if word.flag else None)
            if word.proposal:
                annotation = replace(annotation or Annotation(""), segmentation=word.proposal)
            output.write(name, data)
            if annotation:
                text = word.text if word.text_on_page else annotation.text
                own = replace(annotation, sha256=hashlib.sha256(data).hexdigest(), text=text)
                output.write(name + safe_save.SUFFIX, annotation_file.encode(own))
            status = annotation.status if annotation else "new"
            rows.append(
                (
                    name,
                    word.text,
                    word.writer,
                    status,
                    word.name,
                    *word.sample.offset,
                    word.flag,
                    bool(word.proposal),
                )
            )
    output.write(TABLE_NAME, table_bytes(rows, "\t"))
