"""Turning a folder's label files into annotations."""

import contextlib
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

import numpy as np

from arabseg_gui.batch.pool import Progress, ordered_map
from arabseg_gui.core.alphabet import clean_text
from arabseg_gui.core.cut import as_points
from arabseg_gui.core.errors import ArabsegError, Cancelled
from arabseg_gui.formats import registry
from arabseg_gui.formats.letters import build_letters, scale_of
from arabseg_gui.formats.records import FormatError, Labels, OtherFormat, Report, Skipped
from arabseg_gui.formats.source import Source
from arabseg_gui.imaging.loader import ImageError, load_image
from arabseg_gui.imaging.word import WordImage
from arabseg_gui.truth.annotation import Annotation, Status
from arabseg_gui.truth.dataset import DataSet


@dataclass(frozen=True)
class _Job:
    file: str
    name: str
    image: Path
    labels: Labels
    known_text: str


def _annotate(format_name: str, job: _Job) -> Annotation | str:
    labels = job.labels
    try:
        picture = load_image(job.image)
    except ImageError as error:
        return f"{job.name}: {error}"
    text, word = clean_text(labels.text), None
    baseline = np.reshape(labels.baseline, (-1, 2)) * scale_of(labels, picture.size)
    baseline[:, 0] = baseline[:, 0].clip(0, picture.size[0])
    if labels.shapes:
        word = build_letters(WordImage(picture.pixels), labels, text or job.known_text, format_name)
    status: Status = "new" if word is None else "confirmed"
    return Annotation(
        picture.sha256,
        word,
        status,
        text,
        labels.writer,
        baseline=as_points(baseline),
        imported_from=format_name,
    )


def _gather(
    dataset: DataSet, format_name: str, source: Source, report: Report, cancelled: Callable[[], bool]
) -> list[_Job]:
    module = registry.module(format_name, registry.IMPORTS)
    jobs: dict[str, _Job] = {}
    for file in sorted(name for name in source.files if name.lower().endswith(module.SUFFIX)):
        if cancelled():
            raise Cancelled("cancelled")
        try:
            entries = list(module.read(source.root / file, source))
        except ArabsegError as error:
            (report.skipped if isinstance(error, OtherFormat) else report.failed).append(
                Skipped(file, str(error))
            )
            continue
        for labels in entries:
            if isinstance(labels, Skipped):
                report.failed.append(Skipped(f"{file} ({labels.name})", labels.reason))
                continue
            where = f"{file} ({labels.image})" if labels.one_of_many else file
            if not labels.shapes and not labels.text:
                report.skipped.append(Skipped(where, "it holds no letters"))
                continue
            try:
                name = source.image_for(source.root / file, labels)
                if name in jobs:
                    raise FormatError(f"{name} is already labelled by {jobs[name].file}")
                jobs[name] = _Job(
                    where, name, dataset.image_path(name), labels, dataset.transcription(name).text
                )
            except FormatError as error:
                report.failed.append(Skipped(where, str(error)))
    return list(jobs.values())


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


def import_labels(
    dataset: DataSet,
    format_name: str,
    labels: Path | None = None,
    overwrite: bool = False,
    jobs: int | None = None,
    progress: Progress | None = None,
    cancelled: Callable[[], bool] | None = None,
) -> Report:
    """Letters become confirmed words. `labels` is a file or folder, if they are not among the images.

    A person's edits are replaced only with `overwrite`, and a copy is then kept. Raises ArabsegError
    if there is no file to read, and Cancelled.
    """
    report, source = Report(), Source(dataset, labels)
    work = _gather(dataset, format_name, source, report, cancelled or bool)
    if not (work or report.skipped or report.failed):
        raise ArabsegError(f"there are no {format_name} files in {source.root}")
    results = ordered_map(
        partial(_annotate, format_name), work, lambda _, cause: cause, jobs, progress, cancelled
    )
    with contextlib.closing(results):
        for job, result in zip(work, results, strict=True):
            try:
                if isinstance(result, str):
                    raise FormatError(result)
                if _store(dataset, job.name, result, overwrite):
                    report.done.append(job.name)
                    warnings = result.segmentation.warnings if result.segmentation else ()
                    report.skipped += [Skipped(job.file, warning) for warning in warnings]
                else:
                    report.skipped.append(Skipped(job.file, f"{job.name} has been labelled by a person"))
            except ArabsegError as error:
                report.failed.append(Skipped(job.file, str(error)))
    report.failed += [Skipped("transcriptions", cause) for cause in sorted(dataset.transcription_problems)]
    return report
