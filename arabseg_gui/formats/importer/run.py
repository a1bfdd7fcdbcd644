"""Turning a folder's label files into annotations: first a plan, which writes nothing, then the saving."""

import contextlib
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
from arabseg_gui.formats.common.records import Report, Skipped
from arabseg_gui.formats.importer import ink_check
from arabseg_gui.formats.importer.pair_files import LabelledImage, match_labels
from arabseg_gui.formats.importer.plan_image import ImportJob, PlannedImage, PlannedWord, plan_image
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
        """What saving will report of the files, but for the words that a person has labelled."""
        report = replace(self.report, skipped=[*self.report.skipped], flagged=[])
        for image in self.images:
            notes = [*image.notes, *(note for word in image.words for note in word.notes)]
            report.skipped += [Skipped(image.file, note) for note in notes]
            report.flagged += [Skipped(image.name, word.doubt) for word in image.words if word.doubt]
        return report


def _known_text(dataset: DataSet, name: str) -> str:
    with contextlib.suppress(ArabsegError):
        if (old := dataset.load(name).annotation) and old.by_hand and old.text:
            return old.text
    return dataset.transcription(name).text


def _job(dataset: DataSet, match: LabelledImage, checked: bool, recipe: Recipe | None) -> ImportJob:
    name = match.name
    kept = tuple[PageWord, ...]()
    if layout := dataset.pages.layout(name):
        labelled = {word.id for word in labelled_words(dataset, name)}
        kept = tuple(
            word
            for word in layout.words()
            if not checked or word.id in labelled or (word.mended and not word.source_id)
        )
    before = replace(
        PageSplitter.of(dataset, name, recipe), kept=kept, text=_known_text(dataset, name) if checked else ""
    )
    return ImportJob(match, dataset.sample(name), before, checked)


def _check_ink(images: list[PlannedImage]) -> None:
    """Doubt labels that the ink contradicts: in the whole set, and in each folder with its own classes."""
    folders: dict[str, list[PlannedWord]] = defaultdict(list)
    for image in images:
        folders[image.file.partition(" (")[0].rpartition("/")[0]] += image.words
    for group in [[word for image in images for word in image.words], *folders.values()]:
        readings = [reading for word in group for reading in word.readings]
        of_set, of_classes = ink_check.doubt_of_set(readings), ink_check.doubts_of_classes(readings)
        for word in group:
            doubts = (of_set or of_classes.get(label, "") for label, _ in word.readings)
            word.doubt = word.doubt or next(filter(None, doubts), "")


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

    `labels` is a file or folder, if they are not among the images. Pages are split with the `recipe`'s model.

    Unless `checked`, neither the data set's texts nor the ink have a say in the labels, and a page keeps
    its words. Raises ArabsegError if there is no file to read, and Cancelled.
    """
    plan = Plan(report=Report(notes=dataset.store_problems()))
    matches = match_labels(dataset, format_name, labels, plan.report, task)
    work = [_job(dataset, match, checked, recipe) for match in matches]
    results = ordered_map(partial(plan_image, format_name), work, lambda _, cause: cause, jobs, task)
    with contextlib.closing(results):
        for match, result in zip(matches, results, strict=True):
            if isinstance(result, str):
                plan.report.failed.append(Skipped(match.file, result))
            else:
                plan.images.append(result)
    _check_ink(plan.images)
    if layouts := [image.layout for image in plan.images if image.layout]:
        plan.report.notes.append(
            Message(
                "Pages: {pages}. Lines: {lines}. Words that the text does not fit: {misfits}.",
                pages=len(layouts),
                lines=sum(len(layout.lines) for layout in layouts),
                misfits=sum(word.misfit for layout in layouts for word in layout.words()),
            )
        )
    if machine := sum(word.machine for word in plan.words):
        plan.report.notes.append(
            Message("Machine-labelled words, which stay unconfirmed: {number}.", number=machine)
        )
    plan.report.failed += [
        Skipped("transcriptions", cause) for cause in sorted(dataset.transcription_problems)
    ]
    return plan


def _merged(old: Annotation, new: Annotation) -> Annotation:
    """The new annotation, with what it does not speak of taken from the old one."""
    base = replace(old, imported_from=old.imported_from or (None if old.segmentation else new.imported_from))
    if new.segmentation is not None:
        base = replace(new, synthetic=old.synthetic, by_hand=old.by_hand and old.segmentation is None)
    return replace(
        base,
        text=new.text or old.text,
        writer=new.writer or old.writer,
        baseline=new.baseline or old.baseline,
    )


def _would_lose_work(old: Annotation, merged: Annotation) -> bool:
    if old.imported_from and not old.by_hand:
        return False
    recut = merged.segmentation is not old.segmentation and (
        old.segmentation is not None or old.status != "new"
    )
    return recut or old.text not in ("", merged.text) or old.writer not in ("", merged.writer)


def _store(dataset: DataSet, name: str, new: Annotation, overwrite: bool) -> bool:
    stored = dataset.load(name, new.sha256)
    seen = stored.revision
    if old := stored.annotation:
        if old.truth and new.segmentation and new.status == "new":  # a machine's letters never replace truth
            return False
        new = _merged(old, new)
        if _would_lose_work(old, new):
            if not overwrite:
                return False
            seen = OVERWRITE
    dataset.save(name, new, seen)
    return True


def _is_labelled_whole(dataset: DataSet, page: str) -> bool:
    whole = dataset.load(page).annotation if dataset.pages.samples_of(page) == [page] else None
    return bool(whole and whole.segmentation and (whole.by_hand or not whole.imported_from))


def _save_image(dataset: DataSet, image: PlannedImage, overwrite: bool, report: Report) -> None:
    names: dict[object, str] = {None: image.name}
    if image.layout and not overwrite and _is_labelled_whole(dataset, image.name):
        cause = Message("{name} has been labelled by a person", name=image.name)
        return report.skipped.append(Skipped(image.file, cause))
    if image.layout:
        layout = replace_layout(dataset, image.name, image.layout)
        names = {word.region: word_name(image.name, word.id) for word in layout.words()}
    for word in image.words:
        name = names.get(word.sample.region)
        annotation = word.annotation
        if name and (annotation is None or _store(dataset, name, annotation, overwrite)):
            report.done.append(name)
            report.flagged += [Skipped(name, word.doubt)] if word.doubt else []
        else:
            cause = Message("{name} has been labelled by a person", name=name or image.name)
            report.skipped.append(Skipped(image.file, cause))


def save_plan(dataset: DataSet, plan: Plan, overwrite: bool = False, task: Task = UNWATCHED) -> Report:
    """Save a plan. A person's edits are replaced only with `overwrite`, and a copy is then kept."""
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
    return save_plan(
        dataset,
        plan_import(dataset, format_name, labels, jobs, task, recipe=recipe),
        overwrite,
    )


def read_segmentations(
    dataset: DataSet,
    format_name: str,
    labels: Path | None = None,
    jobs: int | None = None,
    task: Task = UNWATCHED,
) -> tuple[dict[str, Segmentation], Report]:
    """A label set's letters by the word's name, to be scored as a method's would be. Writes nothing."""
    plan = plan_import(dataset, format_name, labels, jobs, task, checked=False)
    found = {}
    for image in plan.images:
        names = {dataset.sample(name).region: name for name in dataset.pages.samples_of(image.name)}
        for word in image.words:
            if (annotation := word.annotation) and annotation.segmentation and word.sample.region in names:
                found[names[word.sample.region]] = annotation.segmentation
    return found, replace(plan.report, done=list(found), flagged=plan.expected().flagged)
