"""Gathering all that an export writes of one image or page."""

from collections.abc import Collection, Sequence
from dataclasses import replace

import numpy as np

from arabseg_gui.core.alphabet import spells
from arabseg_gui.core.errors import ArabsegError
from arabseg_gui.formats.common.export_images import can_be_copied, has_usual_type, image_bytes
from arabseg_gui.formats.common.export_items import ExportImage, ExportName, ExportWord
from arabseg_gui.formats.common.polygons import distance_to
from arabseg_gui.formats.common.word_texts import TextShare, text_shares
from arabseg_gui.formats.machine_labels import MachineLabels
from arabseg_gui.labelling.layout_editing import ink_mask
from arabseg_gui.truth.dataset import DataSet, Summary
from arabseg_gui.truth.model.layout import Layout
from arabseg_gui.truth.model.sample_name import Name

_FOR_DETECTORS = ("yolo", "voc", "coco")


def _flag(word: ExportWord, misfit: bool) -> str:
    """Say why a word is flagged."""
    annotation = word.annotation
    segmentation = annotation.segmentation if annotation else None
    if segmentation and word.text and not spells(segmentation.labels, word.text):
        return "its letters do not spell its text"
    if misfit:
        return "the text does not fit the ink here" if word.text else "the text has no word for this ink"
    if annotation and annotation.imported_from and not annotation.by_hand:
        return "it did not pass the checks of its import"
    if annotation and annotation.annotator:
        return f"flagged by {annotation.annotator}"
    return "flagged by a person"


def _word(
    dataset: DataSet,
    summary: Summary,
    machine: MachineLabels | None,
    share: TextShare | None = None,
    page_ink: np.ndarray | None = None,
    page_step: int = 0,
) -> ExportWord:
    """Gather one word. A word of a page also has its share of the text, and the page's ink and grid step."""
    annotation = dataset.load(summary.name).annotation
    truth = annotation.truth if annotation else None
    if summary.status == "confirmed" and truth is None:
        raise ArabsegError("the image has been replaced since it was annotated")
    if annotation and summary.rival_text:  # confirmed letters stand against a text that came later
        annotation = replace(annotation, text=annotation.known_text)
    word = ExportWord(
        summary.name, dataset.sample(summary.name), annotation, summary.given_text, summary.writer
    )
    if machine:
        word = machine.added_to(word)
    misfit = False
    if share and share.word:
        misfit = share.word.misfit
        same_grid = word.has_letters and word.letters.step == page_step
        word = replace(word, text_on_page=share.word.text, page_ink=page_ink if same_grid else None)
        word = replace(word, text=word.typed_text or share.text)
    if annotation and truth and not word.text:
        word = replace(word, text=annotation.known_text)
    if summary.status == "flagged":
        word = replace(word, flag=_flag(word, misfit))
    return word


def _line_text(layout: Layout, shares: Sequence[TextShare], words: dict[object, ExportWord]) -> str:
    """Return a line's text as it was given, with the words that a person typed anew.

    Where none was given, it is made of the words' own texts, if all have one.
    """
    parts = []
    for share in shares:
        word = words.get(share.word.region) if share.word else None
        if layout.given_text:
            typed = word.typed_text if word else ""
            parts.append(typed or share.given)
        elif word and word.text:
            parts.append(word.text)
        else:
            return ""
    return " ".join(filter(None, parts))


def _page_words(
    dataset: DataSet,
    layout: Layout,
    summaries: Sequence[Summary],
    machine: MachineLabels | None,
    left_out: Collection[str],
) -> tuple[tuple[ExportWord, ...], str]:
    """Return a page's words and its text."""
    ink = ink_mask(layout)
    lines = text_shares(layout)
    shares = {share.word: share for line in lines for share in line if share.word}
    words: dict[object, ExportWord] = {}
    for summary in summaries:
        page_word = dataset.pages.word(summary.name)
        if page_word is not None:
            words[page_word.region] = _word(
                dataset, summary, machine, share=shares.get(page_word), page_ink=ink, page_step=layout.step
            )
    texts = []
    for line, line_shares in zip(layout.lines, lines, strict=True):
        regions = [word.region for word in line.words if word.region in words]
        is_left_out = bool(regions) and all(words[region].name in left_out for region in regions)
        text = _line_text(layout, line_shares, words)
        if not is_left_out:
            texts.append(text)
        for region in regions:
            words[region] = replace(words[region], line_text=text, is_left_out=is_left_out)
    page_text = ""
    if layout.given_text or all(texts):  # a text with lines missing is not written
        page_text = "\n".join(filter(None, texts))
    return tuple(words.values()), page_text


def writer_of(dataset: DataSet, page: str, summaries: Sequence[Summary]) -> str:
    """Return the first writer that a page's words name, or else the one in the transcriptions."""
    for summary in summaries:
        if summary.writer:
            return summary.writer
    return dataset.transcription(page).writer


def sheet_of(
    dataset: DataSet,
    page: str,
    names: ExportName,
    summaries: Sequence[Summary],
    images_for: str,
    machine: MachineLabels | None,
    left_out: Collection[str] = (),
) -> ExportImage:
    """Gather an image or page. `images_for` is the format, if the image itself is written too."""
    path = dataset.image_path(page)
    if not path.is_file():
        raise ArabsegError("the image is no longer there")
    usable = [item for item in summaries if not item.problem]
    layout = dataset.pages.layout(page)
    if layout and layout.lines:
        words, text = _page_words(dataset, layout, usable, machine, left_out)
        size = layout.size
    else:
        layout = None  # the page has at most been turned
        words = tuple(_word(dataset, item, machine) for item in usable)
        text = words[0].text
        size = words[0].letters.size if words[0].has_letters else (0, 0)
    is_painted = images_for in _FOR_DETECTORS and not all(word.has_letters for word in words)
    is_paged = Name.of(page).page is not None or path.suffix.lower() == ".pdf"
    is_unusual = bool(images_for) and not has_usual_type(page)
    is_drawn = is_painted or is_paged or is_unusual or not dataset.sample(page).is_as_stored
    return ExportImage(
        name=page,
        stem=names.stem,
        image_name=f"{names.stem}.png" if is_drawn else names.image,
        size=size,
        words=words,
        layout=layout,
        text=text,
        writer=writer_of(dataset, page, summaries),
        is_drawn=is_drawn,
        is_painted=is_painted,
    )


def _confirmed_ink_only(pixels: np.ndarray, sheet: ExportImage) -> np.ndarray:
    """Return a copy of the page in which the words without letters are painted in the paper's colour."""
    painted = pixels.copy()
    protected = np.zeros(pixels.shape[:2], bool)
    for word in sorted(sheet.words, key=lambda word: not word.has_letters):  # those with letters first
        region = word.sample.region
        if region is None:
            continue
        x0, y0, x1, y1 = region.box
        window = np.s_[y0:y1, x0:x1]
        distance = distance_to(region.pixel_mask())
        if word.has_letters:
            protected[window] |= distance <= 1
        else:
            near = distance <= region.halo
            paper = 255 if near.all() else np.median(pixels[window][~near], axis=0)
            painted[window][near & ~protected[window]] = paper
    return painted


def image_of(dataset: DataSet, sheet: ExportImage) -> bytes:
    """Return the content of a sheet's image file. Raises ArabsegError and OSError."""
    path = dataset.image_path(sheet.name)
    if not sheet.is_drawn and can_be_copied(path):
        return path.read_bytes()
    sample = sheet.words[0].sample if sheet.words else dataset.sample(sheet.name)
    pixels = sample.page_picture().pixels
    if sheet.is_painted:
        pixels = _confirmed_ink_only(pixels, sheet)
    return image_bytes(pixels, sheet.image_name)
