"""Turning a folder's label files into annotations: first a plan, which writes nothing, then the saving."""

import contextlib
import pickle
import zlib
from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path

from arabseg_gui.batch.pool import Progress, ordered_map
from arabseg_gui.core.alphabet import clean_text
from arabseg_gui.core.cut import as_points
from arabseg_gui.core.errors import ArabsegError
from arabseg_gui.core.messages import Message
from arabseg_gui.core.segmentation import Segmentation
from arabseg_gui.formats import ink_check
from arabseg_gui.formats.letters import build_letters, roles_of
from arabseg_gui.formats.matching import Match, match_labels
from arabseg_gui.formats.records import Report, Skipped
from arabseg_gui.formats.regions import mapped, placement
from arabseg_gui.formats.shapes import FormatError
from arabseg_gui.imaging.loader import ImageError, load_image
from arabseg_gui.imaging.word import WordImage
from arabseg_gui.truth.annotation import Annotation
from arabseg_gui.truth.dataset import DataSet


@dataclass
class PlannedWord:
    """This is one word of an import, not yet saved."""

    name: str
    file: str
    packed: bytes
    """Its annotation, compressed, since a large set's grids would not fit in memory."""
    readings: list[ink_check.Reading]
    notes: list[str]
    doubt: str
    """Why it will be flagged, and not confirmed."""

    @property
    def annotation(self) -> Annotation:
        annotation: Annotation = pickle.loads(zlib.decompress(self.packed))
        if annotation.segmentation is None:
            return annotation
        return replace(annotation, status="flagged" if self.doubt else "confirmed")


@dataclass
class Plan:
    """A plan holds all that an import would save, and the report so far."""

    words: list[PlannedWord] = field(default_factory=list)
    report: Report = field(default_factory=Report)


@dataclass(frozen=True)
class _Job:
    match: Match
    image: Path
    known_text: str


def _plan_word(format_name: str, checked: bool, job: _Job) -> PlannedWord | str:
    labels, name = job.match.labels, job.match.name
    if len(labels.lines) > 1:
        raise FormatError(
            "it has {lines} lines of text; give one word or line to an image", lines=len(labels.lines)
        )
    try:
        picture = load_image(job.image, grey=True)
    except ImageError as error:
        return Message("{name}: {cause}", name=name, cause=error)
    image, roles = WordImage(picture.pixels), roles_of(labels)
    to_image, turn_doubt = placement(labels, list(roles.letters), image, picture.orientation)
    word = build_letters(image, labels, roles, to_image, job.known_text, format_name)
    baseline = mapped(labels.baseline, to_image)
    baseline[:, 0] = baseline[:, 0].clip(0, picture.size[0])
    annotation = Annotation(
        picture.sha256,
        word.segmentation,
        text=clean_text(word.text),
        writer=labels.writer,
        baseline=as_points(baseline),
        imported_from=format_name,
    )
    readings = ink_check.readings(word.segmentation) if checked and word.segmentation else []
    packed = zlib.compress(pickle.dumps(annotation), 1)
    return PlannedWord(name, job.match.file, packed, readings, word.notes, turn_doubt or word.doubt)


def _known_text(dataset: DataSet, name: str) -> str:
    with contextlib.suppress(ArabsegError):
        if (old := dataset.load(name).annotation) and old.by_hand and old.text:
            return old.text
    return dataset.transcription(name).text


def _check_ink(words: list[PlannedWord]) -> None:
    """Each folder of label files may have a list of classes of its own, so each is judged alone too."""
    folders = defaultdict(list)
    for word in words:
        folders[word.file.partition(" (")[0].rpartition("/")[0]].append(word)
    for group in [words, *folders.values()]:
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
    progress: Progress | None = None,
    cancelled: Callable[[], bool] | None = None,
    checked: bool = True,
) -> Plan:
    """`labels` is a file or folder, if they are not among the images.

    Unless `checked`, neither the data set's texts nor the ink have a say in the labels.
    Raises ArabsegError if there is no file to read, and Cancelled.
    """
    plan = Plan()
    work = [
        _Job(match, dataset.image_path(match.name), _known_text(dataset, match.name) if checked else "")
        for match in match_labels(dataset, format_name, labels, plan.report, cancelled or bool)
    ]
    function = partial(_plan_word, format_name, checked)
    with contextlib.closing(
        ordered_map(function, work, lambda _, cause: cause, jobs, progress, cancelled)
    ) as results:
        for job, result in zip(work, results, strict=True):
            if isinstance(result, str):
                plan.report.failed.append(Skipped(job.match.file, result))
            else:
                plan.words.append(result)
    _check_ink(plan.words)
    plan.report.failed += [
        Skipped("transcriptions", cause) for cause in sorted(dataset.transcription_problems)
    ]
    return plan


def _merged(old: Annotation, new: Annotation) -> Annotation:
    """What the file does not speak of is kept."""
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
        new = _merged(old, new)
        if _would_lose_work(old, new):
            if not overwrite:
                return False
            seen = None  # which makes the save keep a copy
    dataset.save(name, new, seen)
    return True


def save_plan(
    dataset: DataSet, plan: Plan, overwrite: bool = False, progress: Progress | None = None
) -> Report:
    """A person's edits are replaced only with `overwrite`, and a copy is then kept."""
    before = plan.report
    report = Report([], [*before.skipped], [*before.failed], [], before.notes)
    for done, word in enumerate(plan.words, 1):
        try:
            if _store(dataset, word.name, word.annotation, overwrite):
                report.done.append(word.name)
                report.skipped += [Skipped(word.file, note) for note in word.notes]
                report.flagged += [Skipped(word.name, word.doubt)] if word.doubt else []
            else:
                cause = Message("{name} has been labelled by a person", name=word.name)
                report.skipped.append(Skipped(word.file, cause))
        except ArabsegError as error:
            report.failed.append(Skipped(word.file, str(error)))
        if progress:
            progress(done, len(plan.words))
    return report


def import_labels(
    dataset: DataSet,
    format_name: str,
    labels: Path | None = None,
    overwrite: bool = False,
    jobs: int | None = None,
    progress: Progress | None = None,
    cancelled: Callable[[], bool] | None = None,
) -> Report:
    """`plan_import`, then `save_plan`. Letters that pass the checks become confirmed words."""
    return save_plan(dataset, plan_import(dataset, format_name, labels, jobs, progress, cancelled), overwrite)


def read_segmentations(
    dataset: DataSet,
    format_name: str,
    labels: Path | None = None,
    jobs: int | None = None,
    progress: Progress | None = None,
) -> tuple[dict[str, Segmentation], Report]:
    """A label set's letters by the word's name, to be scored as a method's would be. Writes nothing."""
    plan = plan_import(dataset, format_name, labels, jobs, progress, checked=False)
    found = {word.name: cut for word in plan.words if (cut := word.annotation.segmentation) is not None}
    return found, replace(plan.report, done=list(found))
