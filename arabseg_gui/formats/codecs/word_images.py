"""A data set of single words: each one's image, free of its neighbours' ink, its text and its annotation."""

import hashlib
import posixpath
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import replace

from arabseg_gui.core.alphabet import plain_class
from arabseg_gui.core.text_files import table_bytes
from arabseg_gui.formats.common.export_folder import ExportFolder
from arabseg_gui.formats.common.export_images import can_be_copied, image_bytes
from arabseg_gui.formats.common.export_items import ExportImage, ExportWord
from arabseg_gui.formats.common.letter_table import write_metadata
from arabseg_gui.formats.common.records import MACHINE_KEY, UNLABELLED
from arabseg_gui.imaging.io.loader import ImageError
from arabseg_gui.truth.model import annotation_file
from arabseg_gui.truth.model.annotation import Annotation
from arabseg_gui.truth.storage import safe_save
from arabseg_gui.truth.texts.tables import TABLE_NAME

_COLUMNS = (
    *("image", "text", "writer", "status", "source", "left", "top", "reason", MACHINE_KEY),
    *("letters", "plain_classes", "positions", "line_text"),
)


def _image(sheet: ExportImage, word: ExportWord) -> tuple[str, bytes]:
    """Return the name and the content of a word's image file. Raises ImageError."""
    is_whole_image = word.sample.region is None
    is_same_as_file = is_whole_image and not sheet.needs_new_image
    if is_same_as_file and can_be_copied(word.sample.path):
        return sheet.image_name, word.sample.path.read_bytes()
    name = sheet.image_name if is_whole_image else f"{sheet.stem}{word.suffix}.png"
    return name, image_bytes(word.sample.load().pixels, name)


def _annotation(word: ExportWord) -> Annotation | None:
    """Return the annotation to write beside a word's image. None if it has no annotation, flag or proposal.

    A new annotation has an empty hash. The caller fills in the hash of the exported image.
    """
    annotation = word.annotation
    if annotation is None and word.flag:
        annotation = Annotation("", status="flagged")
    if word.proposal:
        return replace(annotation or Annotation(""), segmentation=word.proposal)
    return annotation


def _columns_of(word: ExportWord, status: str) -> dict[str, object]:
    """Return a word's row of the table, by column name. Spaces separate the values of its letters."""
    labels = [label or UNLABELLED for label in word.letters.labels] if word.has_letters else []
    left, top = word.sample.offset
    return {
        "text": word.text,
        "writer": word.writer,
        "status": status,
        "source": word.name,
        "left": left,
        "top": top,
        "reason": word.flag,
        MACHINE_KEY: bool(word.proposal),
        "letters": " ".join(labels),
        "plain_classes": " ".join(map(plain_class, labels)),
        "positions": " ".join(word.positions) if labels else "",
        "line_text": word.line_text,
    }


def write(sheets: Iterable[ExportImage], output: ExportFolder) -> None:
    """Write each word's image and annotation, a table of all the words, and metadata for each folder."""
    rows: list[Iterable[object]] = [_COLUMNS]
    records = defaultdict(list)
    for sheet in sheets:
        for word in sheet.words:
            if word.is_left_out:
                continue
            try:
                name, data = _image(sheet, word)
            except ImageError as error:
                output.fail(word.name, str(error))
                continue
            output.write(name, data)
            annotation = _annotation(word)
            if annotation:
                # The page is not exported, so a word that took its text from the page now stores that text.
                text = word.text if word.text_on_page else annotation.text
                word_annotation = replace(annotation, sha256=hashlib.sha256(data).hexdigest(), text=text)
                output.write(name + safe_save.SUFFIX, annotation_file.encode(word_annotation))
            values = _columns_of(word, annotation.status if annotation else "new")
            rows.append([name, *(values[column] for column in _COLUMNS[1:])])
            folder, file = posixpath.split(name)
            records[folder].append({"file_name": file, **values})
    output.write(TABLE_NAME, table_bytes(rows, "\t"))
    # Each folder gets its own metadata file. Hugging Face's `imagefolder` loader treats a folder with a
    # name such as train separately, and does not look for the metadata in the folder above it.
    for folder, folder_records in records.items():
        write_metadata(output, folder, folder_records)
