"""Gathering all that an export writes of one image or page. The result is called a sheet."""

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


def _flag_reason(word: ExportWord, misfit: bool) -> str:
    """Say why a word is flagged. `misfit` means that the page's text does not fit the word's ink."""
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


def _export_word(
    dataset: DataSet,
    summary: Summary,
    machine: MachineLabels | None,
    share: TextShare | None = None,
    page_ink: np.ndarray | None = None,
    page_step: int = 0,
) -> ExportWord:
    """Gather what an export may write of one word.

    For a word of a page, also pass its `share` of the text, the page's ink, and the step of the page's grid.
    """
    annotation = dataset.load(summary.name).annotation
    truth = annotation.truth if annotation else None
    if summary.status == "confirmed" and truth is None:  # the stored letters are for another image
        raise ArabsegError("the image has been replaced since it was annotated")
    # If the given text changed after the letters were confirmed, keep the text that they were confirmed with.
    if annotation and summary.rival_text:
        annotation = replace(annotation, text=annotation.known_text)
    word = ExportWord(
        summary.name, dataset.sample(summary.name), annotation, summary.given_text, summary.writer
    )
    if machine:
        word = machine.added_to(word)
    misfit = False
    if share and share.word:
        misfit = share.word.misfit
        # The page's ink is of use only if its cells have the same size as those of the word's letters.
        same_grid = word.has_letters and word.letters.step == page_step
        word = replace(word, text_on_page=share.word.text, page_ink=page_ink if same_grid else None)
        word = replace(word, text=word.typed_text or share.text)
    if annotation and truth and not word.text:
        word = replace(word, text=annotation.known_text)
    if summary.status == "flagged":
        word = replace(word, flag=_flag_reason(word, misfit))
    return word


def _line_text(layout: Layout, shares: Sequence[TextShare], words: dict[object, ExportWord]) -> str:
    """Return a line's text as it was given, with each word that a person retyped in its new form.

    If the page was given no text, join the words' own texts. Return "" if one of those is missing.
    """
    parts = []
    for share in shares:
        word = words.get(share.word.region) if share.word else None
        if layout.given_text:
            typed_text = word.typed_text if word else ""
            parts.append(typed_text or share.given)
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
            words[page_word.region] = _export_word(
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
    """Gather an image or page with its words.

    `images_for` is the name of the format if the export writes the image too, or else "". `left_out` names
    the words that were left out in proofreading.
    """
    path = dataset.image_path(page)
    if not path.is_file():
        raise ArabsegError("the image is no longer there")
    usable_summaries = [item for item in summaries if not item.problem]
    layout = dataset.pages.layout(page)
    if layout and layout.lines:
        words, text = _page_words(dataset, layout, usable_summaries, machine, left_out)
        size = layout.size
    else:
        layout = None  # a layout with no lines only records the page's rotation
        words = tuple(_export_word(dataset, item, machine) for item in usable_summaries)
        text = words[0].text
        size = words[0].letters.size if words[0].has_letters else (0, 0)
    # A detector would learn that words without letters are background, so those are painted out.
    is_painted = images_for in _FOR_DETECTORS and not all(word.has_letters for word in words)
    is_paged = Name.of(page).page is not None or path.suffix.lower() == ".pdf"
    has_unusual_type = bool(images_for) and not has_usual_type(page)
    needs_new_image = is_painted or is_paged or has_unusual_type or not dataset.sample(page).is_original
    return ExportImage(
        name=page,
        stem=names.stem,
        image_name=f"{names.stem}.png" if needs_new_image else names.image,
        size=size,
        words=words,
        layout=layout,
        text=text,
        writer=writer_of(dataset, page, summaries),
        needs_new_image=needs_new_image,
        is_painted=is_painted,
    )


def _confirmed_ink_only(pixels: np.ndarray, sheet: ExportImage) -> np.ndarray:
    """Return a copy of the page in which the words without letters are painted in the paper's colour."""
    painted = pixels.copy()
    is_protected = np.zeros(pixels.shape[:2], bool)
    for word in sorted(sheet.words, key=lambda word: not word.has_letters):  # those with letters first
        region = word.sample.region
        if region is None:
            continue
        x0, y0, x1, y1 = region.box
        window = np.s_[y0:y1, x0:x1]
        distance = distance_to(region.pixel_mask())
        if word.has_letters:
            is_protected[window] |= distance <= 1
        else:
            is_near_word = distance <= region.halo
            paper_colour = 255 if is_near_word.all() else np.median(pixels[window][~is_near_word], axis=0)
            painted[window][is_near_word & ~is_protected[window]] = paper_colour
    return painted


def image_of(dataset: DataSet, sheet: ExportImage) -> bytes:
    """Return the content of a sheet's image file. Raises ArabsegError and OSError."""
    path = dataset.image_path(sheet.name)
    if not sheet.needs_new_image and can_be_copied(path):
        return path.read_bytes()
    sample = sheet.words[0].sample if sheet.words else dataset.sample(sheet.name)
    pixels = sample.page_picture().pixels
    if sheet.is_painted:
        pixels = _confirmed_ink_only(pixels, sheet)
    return image_bytes(pixels, sheet.image_name)
