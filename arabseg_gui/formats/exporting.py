"""Writing a data set's words in another format."""

import contextlib
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import cv2
import numpy as np
from PIL import Image

from arabseg_gui.core.alphabet import LETTERS, spells
from arabseg_gui.core.errors import ArabsegError
from arabseg_gui.core.messages import Message
from arabseg_gui.core.task import UNWATCHED, Task
from arabseg_gui.formats import registry
from arabseg_gui.formats.common.export_folder import SHARED, ExportFolder, InTheWay
from arabseg_gui.formats.common.export_items import ExportImage, ExportWord, stems_of
from arabseg_gui.formats.common.records import UNLABELLED, Report, Skipped
from arabseg_gui.formats.common.word_texts import TextShare, text_shares
from arabseg_gui.formats.machine_labels import MachineLabels, ProposalChoice
from arabseg_gui.labelling.layout_editing import ink_mask
from arabseg_gui.labelling.page_texts import text_problems
from arabseg_gui.truth.dataset import DataSet, Summary
from arabseg_gui.truth.model.sample_name import Name, page_of
from arabseg_gui.truth.texts.tables import TABLE_NAME, Transcription, table_of

_WHOLE_PAGES = ("page", "alto", "words")
"""These hold a page's words whether or not they are confirmed."""
_FOR_DETECTORS = ("yolo", "voc", "coco")


def _flag(word: ExportWord, misfit: bool) -> str:
    """Say why a word is flagged."""
    annotation = word.annotation
    if (
        annotation
        and annotation.segmentation
        and word.text
        and not spells(annotation.segmentation.labels, word.text)
    ):
        return "its letters do not spell its text"
    if misfit:
        return "the text does not fit the ink here" if word.text else "the text has no word for this ink"
    if annotation and annotation.imported_from and not annotation.by_hand:
        return "it did not pass the checks of its import"
    return f"flagged by {(annotation and annotation.annotator) or 'a person'}"


def _word(
    dataset: DataSet,
    summary: Summary,
    share: TextShare | None,
    ink: np.ndarray | None,
    step: int,
    machine: MachineLabels | None,
) -> ExportWord:
    annotation = dataset.load(summary.name).annotation
    truth = annotation.truth if annotation else None
    if summary.status == "confirmed" and truth is None:
        raise ArabsegError("the image has been replaced since it was annotated")
    if annotation and summary.rival_text:  # confirmed letters stand against a text that came later
        annotation = replace(annotation, text=annotation.known_text)
    word = ExportWord(
        summary.name, dataset.sample(summary.name), annotation, summary.given_text, summary.writer
    )
    word = machine.added_to(word) if machine else word
    if share and share.word:
        same_grid = word.has_letters and word.letters.step == step
        word = replace(word, text_on_page=share.word.text, page_ink=ink if same_grid else None)
        word = replace(word, text=word.typed_text or share.text)
    if annotation and truth and not word.text:
        word = replace(word, text=annotation.known_text)
    if summary.status == "flagged":
        word = replace(word, flag=_flag(word, bool(share and share.word and share.word.misfit)))
    return word


def _sheet(
    dataset: DataSet,
    page: str,
    stem: str,
    summaries: list[Summary],
    format_name: str,
    machine: MachineLabels | None,
) -> ExportImage:
    path = dataset.image_path(page)
    layout = dataset.pages.layout(page)
    if not path.is_file():
        raise ArabsegError("the image is no longer there")
    layout = layout if layout and layout.lines else None  # the page has only been turned
    ink = ink_mask(layout) if layout else None
    shares: dict[object, TextShare] = (
        {share.word: share for line in text_shares(layout) for share in line if share.word} if layout else {}
    )
    words = tuple(
        _word(
            dataset,
            item,
            shares.get(dataset.pages.word(item.name)),
            ink,
            layout.step if layout else 0,
            machine,
        )
        for item in summaries
        if not item.problem and (item.name != page or not layout)
    )
    size = layout.size if layout else words[0].letters.size if words[0].has_letters else (0, 0)
    unfinished = format_name in _FOR_DETECTORS and not all(word.has_letters for word in words)
    is_drawn = unfinished or Name.of(page).page or path.suffix.lower() == ".pdf"
    is_drawn = is_drawn or not dataset.sample(page).is_as_stored
    return ExportImage(page, stem, f"{stem}.png" if is_drawn else page, size, words, layout)


def _confirmed_ink_only(pixels: np.ndarray, sheet: ExportImage) -> np.ndarray:
    """The page with its other words painted over in the paper's colour."""
    painted = pixels.copy()
    spared = np.zeros(pixels.shape[:2], bool)
    for word in sorted(sheet.words, key=lambda word: not word.has_letters):
        if region := word.sample.region:
            window = np.s_[region.box[1] : region.box[3], region.box[0] : region.box[2]]
            distance = cv2.distanceTransform((~region.pixel_mask()).view(np.uint8), cv2.DIST_L2, 3)
            near = distance <= region.halo
            if word.has_letters:
                spared[window] |= distance <= 1
            else:
                paper = np.median(pixels[window][~near], axis=0) if not near.all() else 255
                painted[window][near & ~spared[window]] = paper
    return painted


def _write_image(dataset: DataSet, sheet: ExportImage, format_name: str, output: ExportFolder) -> None:
    unfinished = format_name in _FOR_DETECTORS and len(sheet.labelled) < len(sheet.words)
    if sheet.image_name == sheet.name and not unfinished:
        return output.write(sheet.image_name, dataset.image_path(sheet.name).read_bytes(), SHARED)
    pixels = (sheet.words[0].sample if sheet.words else dataset.sample(sheet.name)).page_picture().pixels
    if unfinished:
        pixels = _confirmed_ink_only(pixels, sheet)
        output.note(
            Message("Unconfirmed words are painted out of the pages, or they would train as background.")
        )
    output.write_png(sheet.image_name, Image.fromarray(pixels), SHARED)


def _choose(
    dataset: DataSet,
    pages: dict[str, list[Summary]],
    format_name: str,
    report: Report,
    machine: MachineLabels | None,
) -> list[str]:
    """The images and pages that have something to export. Reports the words that are left out."""
    chosen = []
    proposed, left_out = (machine.chosen, machine.left_out) if machine else ({}, {})
    for page, summaries in pages.items():
        whole = format_name in _WHOLE_PAGES and bool(dataset.pages.layout(page))
        whole |= format_name == "words" and not summaries[0].problem and not Name.of(page).page
        chosen += (
            [page]
            if whole or any(item.status == "confirmed" or item.name in proposed for item in summaries)
            else []
        )
        for item in summaries:
            if item.problem:
                report.failed.append(Skipped(item.name, item.problem))
            elif item.status != "confirmed" and item.name not in proposed and not whole:
                reason = left_out.get(item.name, Message("it is not confirmed"))
                report.skipped.append(Skipped(item.name, reason))
    return chosen


def export_labels(
    dataset: DataSet,
    format_name: str,
    folder: Path,
    images: bool = True,
    task: Task = UNWATCHED,
    proposals: ProposalChoice | None = None,
) -> Report:
    """Write a data set's labels to a folder, in a format.

    With `images`, formats that refer to the images get copies of them and a `transcriptions.tsv`.

    With `proposals`, unconfirmed words are written too, marked as machine-labelled.
    Raises ArabsegError if there is nothing to export or the folder cannot be written, and Cancelled.
    """
    writer = registry.writer(format_name)
    report = Report(notes=dataset.store_problems())
    report.notes += text_problems(dataset)
    pages = defaultdict(list)
    for summary in dataset.summaries():
        pages[page_of(summary.name)].append(summary)
    machine = MachineLabels(dataset, proposals, task) if proposals else None
    if not (chosen := _choose(dataset, pages, format_name, report, machine)):
        cause = Message("there are no confirmed words in {folder}", folder=dataset.root)
        if machine and machine.left_out:
            cause = Message(
                "no word of {folder} is confirmed, or has a proposal that is sure enough", folder=dataset.root
            )
        raise ArabsegError(next(iter(report.notes), cause))
    in_place = folder.resolve() == dataset.root
    if in_place and format_name == "words":
        raise ArabsegError("the words need a folder of their own")
    with_images = format_name in registry.IMPORTS and not in_place
    stems = stems_of(pages)
    texts = dict[str, Transcription]()

    def sheets(output: ExportFolder) -> Iterator[ExportImage]:
        for done, page in enumerate(chosen, 1):
            try:
                sheet = _sheet(
                    dataset,
                    page,
                    stems[page],
                    pages[page],
                    format_name if images and with_images else "",
                    machine,
                )
                output.keep(sheet.image_name)
                if images and with_images:
                    _write_image(dataset, sheet, format_name, output)
                    given = dataset.transcription(page) if sheet.layout else sheet.words[0]
                    texts[sheet.image_name] = Transcription("" if sheet.layout else given.text, given.writer)
            except InTheWay:
                raise
            except ArabsegError as error:
                output.fail(page, str(error))
                continue
            failures = len(report.failed)
            yield sheet
            failed = {item.name for item in report.failed[failures:]}
            written = sheet.words if format_name in _WHOLE_PAGES else sheet.labelled
            report.done += [word.name for word in written if failed.isdisjoint((word.name, page))]
            if machine and page not in failed:
                machine.count(sheet, failed)
            task.report(done, len(chosen))

    proposed = machine.chosen if machine else {}
    labels = {
        label
        for page in chosen
        for item in pages[page]
        for label in (item.labels if item.status == "confirmed" else proposed.get(item.name, ()))
        if label
    }
    classes = [*LETTERS, UNLABELLED, *sorted(labels - {*LETTERS, UNLABELLED})]
    try:
        with contextlib.closing(ExportFolder(folder, format_name, report, classes)) as output:
            try:
                writer.write(sheets(output), output)
            finally:  # what a cancelled export has written must be marked too
                if machine:
                    machine.write(output, format_name)
            if any(entry != Transcription() for entry in texts.values()):
                output.write(TABLE_NAME, table_of(texts), SHARED)
            output.remove_stale(shared=with_images)
    except OSError as error:
        raise ArabsegError("the export to {folder} failed: {cause}", folder=folder, cause=error) from error
    return report
