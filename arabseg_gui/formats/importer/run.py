"""Turning a folder's label files into annotations: first a plan, which writes nothing, then the saving."""

import contextlib
import posixpath
from collections import defaultdict
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path

from arabseg_gui.batch.page_splitting import PageSplitter
from arabseg_gui.batch.pool import ordered_map
from arabseg_gui.batch.recipe import Recipe
from arabseg_gui.core.errors import ArabsegError
from arabseg_gui.core.messages import Message
from arabseg_gui.core.segmentation import Segmentation
from arabseg_gui.core.task import UNWATCHED, Task
from arabseg_gui.evaluation.audit_words import is_unchecked
from arabseg_gui.formats.common.records import Report, Skipped
from arabseg_gui.formats.importer import ink_check
from arabseg_gui.formats.importer.pair_files import LabelledImage, match_labels
from arabseg_gui.formats.importer.plan_image import ImportJob, PlannedImage, PlannedWord, plan_image
from arabseg_gui.formats.importer.same_proposals import ConfirmedWord, UncheckedWord
from arabseg_gui.labelling.page_editor import labelled_words, replace_layout
from arabseg_gui.truth.dataset import DataSet
from arabseg_gui.truth.model.annotation import Annotation
from arabseg_gui.truth.model.layout import PageWord
from arabseg_gui.truth.model.sample_name import word_name
from arabseg_gui.truth.storage.safe_save import OVERWRITE


@dataclass
class Plan:
    """All that an import would save, and the report so far."""

    images: list[PlannedImage] = field(default_factory=list)
    report: Report = field(default_factory=Report)

    @property
    def words(self) -> list[PlannedWord]:
        return [word for image in self.images for word in image.words]

    def expected(self) -> Report:
        """Predict the report that saving will give. It cannot know which words a person has labelled."""
        report = replace(self.report, skipped=list(self.report.skipped), flagged=[])
        for image in self.images:
            report.skipped += [Skipped(image.file, note) for note in image.notes]
            for word in image.words:
                report.skipped += [Skipped(image.file, note) for note in word.notes]
                if word.doubt:
                    report.flagged.append(Skipped(image.name, word.doubt))
        return report


def _known_text(dataset: DataSet, name: str) -> str:
    """Return the text that a person typed for an image, or else the one in the transcriptions."""
    with contextlib.suppress(ArabsegError):
        old = dataset.load(name).annotation
        if old and old.by_hand and old.text:
            return old.text
    return dataset.transcription(name).text


def _words_to_keep(dataset: DataSet, page: str, checked: bool) -> tuple[PageWord, ...]:
    """List the words of a page that the import must keep: those that a person has labelled or changed.

    If `checked` is false, the labels are only read for scoring, so the page keeps all its words.
    """
    layout = dataset.pages.layout(page)
    if layout is None:
        return ()
    labelled_ids = {word.id for word in labelled_words(dataset, page)}
    kept_words = []
    for word in layout.words():
        changed_by_hand = word.mended and not word.source_id  # only an imported word has a `source_id`
        if not checked or changed_by_hand or word.id in labelled_ids:
            kept_words.append(word)
    return tuple(kept_words)


def _job(dataset: DataSet, match: LabelledImage, checked: bool, recipe: Recipe | None) -> ImportJob:
    """Gather from the data set all that a worker needs to plan one image. See `plan_import` for `checked`."""
    name = match.name
    kept_words = _words_to_keep(dataset, name, checked)
    splitter = PageSplitter.of(dataset, name, recipe)
    text = _known_text(dataset, name) if checked else ""
    unchecked_words = []
    confirmed_words = []
    # A file with machine-labelled words may be an export of this data set. The worker then needs the
    # image's present words, to find those that the file only repeats.
    if checked and any(shape.machine for shape in match.labels.shapes):
        for word in dataset.summaries(dataset.pages.samples_of(name)):
            if is_unchecked(dataset, word):
                unchecked_words.append(UncheckedWord(dataset.sample(word.name), word.given_text))
            elif word.status == "confirmed":
                annotation = dataset.load(word.name).annotation
                if annotation and annotation.truth:
                    confirmed_words.append(ConfirmedWord(dataset.sample(word.name), annotation.truth))
    return ImportJob(
        match,
        dataset.sample(name),
        before=replace(splitter, kept=kept_words, text=text),
        checked=checked,
        unchecked_words=tuple(unchecked_words),
        confirmed_words=tuple(confirmed_words),
        recipe=recipe or splitter.recipe,
    )


def _doubt_wrong_labels(words: list[PlannedWord]) -> None:
    """Set the `doubt` of the words whose labels do not match their ink.

    The letters of all these words are judged together, because the classifier is often wrong on one.
    """
    readings = [reading for word in words for reading in word.readings]
    set_doubt = ink_check.doubt_of_set(readings)
    doubt_by_label = ink_check.doubts_of_classes(readings)
    for word in words:
        for label, _ in word.readings:
            if not word.doubt:
                word.doubt = set_doubt or doubt_by_label.get(label, "")


def _check_ink(plan: Plan) -> None:
    """Check the labels against the ink, first in the whole set and then in each folder.

    Each folder may have its own list of classes.
    """
    _doubt_wrong_labels(plan.words)
    folders: dict[str, list[PlannedWord]] = defaultdict(list)
    for image in plan.images:
        file, _, _ = image.file.partition(" (")  # a file of many images is named as in "a.json (b.png)"
        folders[posixpath.dirname(file)] += image.words
    for words in folders.values():
        _doubt_wrong_labels(words)


def _notes_on_totals(plan: Plan) -> list[str]:
    """Say how many pages and how many machine-labelled words a plan has, if it has any."""
    notes: list[str] = []
    layouts = [image.layout for image in plan.images if image.layout]
    if layouts:
        page_note = Message(
            "Pages: {pages}. Lines: {lines}. Words that the text does not fit: {misfits}.",
            pages=len(layouts),
            lines=sum(len(layout.lines) for layout in layouts),
            misfits=sum(word.misfit for layout in layouts for word in layout.words()),
        )
        notes.append(page_note)
    machine_count = sum(word.machine for word in plan.words)
    if machine_count:
        notes.append(
            Message("Machine-labelled words, which stay unconfirmed: {number}.", number=machine_count)
        )
    same_count = sum(image.same_proposals for image in plan.images)
    if same_count:
        notes.append(
            Message(
                "Machine-labelled words that equal their present proposal, and are left alone: {number}.",
                number=same_count,
            )
        )
    return notes


def plan_import(
    dataset: DataSet,
    format_name: str,
    labels: Path | None = None,
    jobs: int | None = None,
    task: Task = UNWATCHED,
    checked: bool = True,
    recipe: Recipe | None = None,
) -> Plan:
    """Read the label files, and work out what saving them would do. Nothing is written.

    `labels` is the file or folder of the label files, if they are not among the images.
    Pages are split with the `recipe`'s model.

    If `checked` is false, neither the data set's texts nor the ink can change the labels, and a page keeps
    its words. Raises ArabsegError if there is no file to read, and Cancelled.
    """
    plan = Plan(report=Report(notes=dataset.store_problems()))
    matches = match_labels(dataset, format_name, labels, plan.report, task)
    work = [_job(dataset, match, checked, recipe) for match in matches]
    # A job that fails gives the cause, a string, in place of its planned image.
    results = ordered_map(partial(plan_image, format_name), work, lambda _, cause: cause, jobs, task)
    with contextlib.closing(results):
        for match, result in zip(matches, results, strict=True):
            if isinstance(result, str):
                plan.report.failed.append(Skipped(match.file, result))
            else:
                plan.images.append(result)
    _check_ink(plan)
    plan.report.notes += _notes_on_totals(plan)
    for cause in sorted(dataset.transcription_problems):
        plan.report.failed.append(Skipped("transcriptions", cause))
    return plan


def _merged(old: Annotation, new: Annotation) -> Annotation:
    """Return the new annotation, with what it lacks taken from the old one."""
    if new.segmentation is not None:  # the new letters replace the old ones
        # A text that a person typed may stay in the annotation, so it still counts as a person's work.
        has_only_typed_text = old.by_hand and old.segmentation is None
        base = replace(new, synthetic=old.synthetic, by_hand=has_only_typed_text)
    elif old.imported_from or old.segmentation:  # no letters are imported, so the old origin stays true
        base = old
    else:
        base = replace(old, imported_from=new.imported_from)
    return replace(
        base,
        text=new.text or old.text,
        writer=new.writer or old.writer,
        baseline=new.baseline or old.baseline,
    )


def _would_lose_work(old: Annotation, merged: Annotation) -> bool:
    """Say whether the merged annotation replaces a person's letters, status, text or writer."""
    is_untouched_import = bool(old.imported_from) and not old.by_hand
    if is_untouched_import:
        return False
    has_letters_or_status = old.segmentation is not None or old.status != "new"
    loses_letters = has_letters_or_status and merged.segmentation is not old.segmentation
    loses_text = bool(old.text) and old.text != merged.text
    loses_writer = bool(old.writer) and old.writer != merged.writer
    return loses_letters or loses_text or loses_writer


def _store(dataset: DataSet, name: str, new: Annotation, overwrite: bool) -> bool:
    """Save an imported annotation, and return whether it was saved.

    A person's work is replaced only if `overwrite` is set.
    """
    stored = dataset.load(name, new.sha256)
    revision = stored.revision
    old = stored.annotation
    if old:
        is_machine_labelled = new.segmentation is not None and new.status == "new"
        if old.truth and is_machine_labelled:  # a machine's letters never replace confirmed ones
            return False
        new = _merged(old, new)
        if _would_lose_work(old, new):
            if not overwrite:
                return False
            revision = OVERWRITE
    dataset.save(name, new, revision)
    return True


def _is_labelled_whole(dataset: DataSet, page: str) -> bool:
    """Say whether a person has labelled an image as one word, which splitting it would lose."""
    is_split_already = dataset.pages.samples_of(page) != [page]
    if is_split_already:
        return False
    annotation = dataset.load(page).annotation
    if annotation is None or annotation.segmentation is None:
        return False
    return annotation.by_hand or not annotation.imported_from


def _save_image(dataset: DataSet, image: PlannedImage, overwrite: bool, report: Report) -> None:
    """Save an image's layout and words, and enter each word in the report."""

    def skip(name: str) -> None:
        cause = Message("{name} has been labelled by a person", name=name)
        report.skipped.append(Skipped(image.file, cause))

    name_of_region: dict[object, str] = {None: image.name}  # an image of one word has no region
    if image.layout:
        if not overwrite and _is_labelled_whole(dataset, image.name):
            skip(image.name)
            return
        layout = replace_layout(dataset, image.name, image.layout)
        name_of_region = {word.region: word_name(image.name, word.id) for word in layout.words()}
    for word in image.words:
        name = name_of_region.get(word.sample.region)
        annotation = word.annotation
        if name is None:  # its ink went to a word that a person has labelled
            skip(image.name)
            continue
        # A word with no annotation needs no saving, since the layout holds all that is known of it.
        is_saved = annotation is None or _store(dataset, name, annotation, overwrite)
        if not is_saved:
            skip(name)
            continue
        report.done.append(name)
        if word.doubt:
            report.flagged.append(Skipped(name, word.doubt))


def save_plan(dataset: DataSet, plan: Plan, overwrite: bool = False, task: Task = UNWATCHED) -> Report:
    """Save a plan. A person's edits are replaced only with `overwrite`, and a copy is then kept."""
    # Start with the plan's notes and failures. `done` and `flagged` are filled as the words are saved.
    report = replace(plan.expected(), done=[], failed=[*plan.report.failed], flagged=[])
    for done, image in enumerate(plan.images, 1):
        try:
            _save_image(dataset, image, overwrite, report)
        except ArabsegError as error:
            report.failed.append(Skipped(image.file, str(error)))
        task.report(done, len(plan.images))
    return report


def import_labels(
    dataset: DataSet,
    format_name: str,
    labels: Path | None = None,
    overwrite: bool = False,
    jobs: int | None = None,
    task: Task = UNWATCHED,
    recipe: Recipe | None = None,
) -> Report:
    """Plan an import and save it. Letters that pass the checks become confirmed words."""
    plan = plan_import(dataset, format_name, labels, jobs=jobs, task=task, recipe=recipe)
    return save_plan(dataset, plan, overwrite)


def read_segmentations(
    dataset: DataSet,
    format_name: str,
    labels: Path | None = None,
    jobs: int | None = None,
    task: Task = UNWATCHED,
) -> tuple[dict[str, Segmentation], Report]:
    """Return a label set's letters by the word's name, to be scored like a method's. Writes nothing."""
    plan = plan_import(dataset, format_name, labels, jobs=jobs, task=task, checked=False)
    segmentations = {}
    for image in plan.images:
        name_of_region = {dataset.sample(name).region: name for name in dataset.pages.samples_of(image.name)}
        for word in image.words:
            annotation = word.annotation
            if annotation and annotation.segmentation and word.sample.region in name_of_region:
                segmentations[name_of_region[word.sample.region]] = annotation.segmentation
    return segmentations, replace(plan.report, done=list(segmentations), flagged=plan.expected().flagged)
