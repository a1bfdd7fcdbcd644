"""`arabseg-cli segment`."""

import contextlib
import glob
import json
import os
import sys
from argparse import Namespace
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import NamedTuple

from arabseg_gui.batch.pool import ordered_map
from arabseg_gui.batch.recipe import Recipe
from arabseg_gui.batch.segmenting import compute
from arabseg_gui.cli.console import note, progress_line
from arabseg_gui.cli.options import one_recipe
from arabseg_gui.core.segmentation import Line, Segmentation
from arabseg_gui.imaging.io.loader import ImageError, page_count
from arabseg_gui.methods.pages import lines_of
from arabseg_gui.methods.registry import short_name
from arabseg_gui.truth.model.sample import Sample
from arabseg_gui.truth.model.sample_name import Name
from arabseg_gui.truth.storage.form_file import FORM_FILE, Forms
from arabseg_gui.truth.storage.listing import Listing, list_folder
from arabseg_gui.truth.texts.transcriptions import Transcriptions


class SegmentJob(NamedTuple):
    path: Path
    text: str
    page: int | None = None
    """The page's number, from 1. None unless the file has several pages."""


@dataclass(eq=False)
class _FolderTexts:
    """The texts that a folder's files give for its images."""

    transcriptions: Transcriptions
    forms: Forms
    some_image_lacks_text: bool = False


def _read_texts(folder: Path, files: list[str]) -> _FolderTexts:
    forms = Forms()
    for file in files:
        if Path(file).name == FORM_FILE:
            forms.add(folder, file)
    return _FolderTexts(Transcriptions(folder, files), forms)


def _expand_wildcards(path: Path) -> list[Path]:
    """List the files that a name with `*` or `?` stands for. The shells of Windows leave this to us."""
    has_wildcard = "*" in str(path) or "?" in str(path)
    if not has_wildcard or os.path.lexists(path):
        return [path]
    pattern = str(path).replace("[", "[[]")  # a bracket is an ordinary character of a name
    matches = sorted(glob.glob(pattern))
    if not matches:
        note(f"no file matches {path}")
        return [path]  # it gets an error record, like any missing file
    return [Path(match) for match in matches]


def _file_jobs(path: Path, name: str, texts: _FolderTexts) -> list[SegmentJob]:
    """Make a job for each page of a file. Its text is its transcription, or else the text of its form."""
    try:
        count = page_count(path)
    except ImageError:  # its job will fail with the same error, which is then printed as its record
        count = 1
    pages = range(1, count + 1) if count > 1 else [None]
    jobs = []
    for page in pages:
        page_name = str(Name(name, page))
        text = texts.transcriptions.get(page_name).text or texts.forms.of(name).page_text
        if not text:
            texts.some_image_lacks_text = True
        jobs.append(SegmentJob(path, text, page))
    return jobs


def _note_unused_files(folder: Path, listing: Listing) -> None:
    if not listing.images:
        note(f"{folder} holds no images")
    skipped = listing.passed_over
    if skipped:
        note(f"{folder}: passed over other files: {len(skipped)}, such as {skipped[0]}")
    for name in listing.unreadable_folders:
        note(f"{folder / name} cannot be read")


def _jobs(paths: list[Path], use_text: bool) -> list[SegmentJob]:
    """Make a job for each page of the files and folders, and print notes on their texts."""
    jobs: list[SegmentJob] = []
    all_texts: list[_FolderTexts] = []
    texts_by_folder: dict[Path, _FolderTexts] = {}  # single files of one folder share its texts
    for path in paths:
        if path.is_dir():
            listing = list_folder(path)
            _note_unused_files(path, listing)
            files = listing.images + listing.others + listing.forms if use_text else []
            texts = _read_texts(path, files)
            all_texts.append(texts)
            for name in listing.images:
                jobs += _file_jobs(path / name, name, texts)
        else:
            folder = path.parent
            if folder not in texts_by_folder:
                files = os.listdir(folder) if use_text and folder.is_dir() else []
                texts_by_folder[folder] = _read_texts(folder, files)
                all_texts.append(texts_by_folder[folder])
            jobs += _file_jobs(path, path.name, texts_by_folder[folder])
    if use_text:
        for texts in all_texts:
            for message in texts.transcriptions.notes(texts.some_image_lacks_text).sentences():
                note(message)
    return jobs


def _line_record(segmentation: Segmentation, line: Line) -> dict[str, object]:
    return {
        "baseline": line.baseline,
        "polygon": line.polygon,
        "text": segmentation.line_text(line) or None,
        "warnings": line.warnings,
        "words": [
            {
                "box": word.box,
                "text": word.text or None,
                "letters": (word.first, word.stop),
                "flagged": word.misfit,
                "confidence": round(float(word.confidence), 4),
                "doubt": word.doubt or None,
                "suggestion": word.suggestion,
            }
            for word in segmentation.words(line)
        ],
    }


def _record(recipe: Recipe, job: SegmentJob) -> tuple[bool, str]:
    """Segment one image. Return True for success, and the image's line of JSON."""
    segmentation = compute(Sample(job.path, job.page), recipe, job.text).segmentation
    assert segmentation is not None
    record: dict[str, object] = {
        "image": str(job.path),
        "method": short_name(recipe.method),
        "conditions": recipe.conditions(),
        "use_text": bool(recipe.use_text and job.text),
        "cuts": [
            {"points": cut.points, "confidence": round(float(cut.confidence), 4)} for cut in segmentation.cuts
        ],
        "letters": [{"box": letter.box, "text": letter.text} for letter in segmentation.letters],
        "text": segmentation.text or None,
        "confidence": round(float(segmentation.confidence), 4),
        "doubt": segmentation.doubt or None,
        "suggestion": segmentation.suggestion,
        "warnings": segmentation.warnings,
    }
    if job.page or segmentation.lines:
        record["page"] = job.page or 1
        record["lines"] = [_line_record(segmentation, line) for line in lines_of(segmentation)]
    return True, json.dumps(record, ensure_ascii=False, default=float)


def _error_record(job: SegmentJob, cause: str) -> tuple[bool, str]:
    """Return False for failure, and the line of JSON that gives the cause."""
    record: dict[str, object] = {"image": str(job.path)}
    if job.page:
        record["page"] = job.page
    record["error"] = cause
    return False, json.dumps(record, ensure_ascii=False)


def run(options: Namespace) -> int:
    recipe = one_recipe(options)
    paths = []
    for path in options.paths:
        paths += _expand_wildcards(path)
    jobs = _jobs(paths, recipe.use_text)
    without_text = sum(not job.text for job in jobs)
    if recipe.use_text and without_text:
        note(f"{without_text} of {len(jobs)} images have no transcription, and are segmented without one")
    status = 0
    with progress_line("Segmenting", shown=not sys.stdout.isatty()) as task:
        results = ordered_map(partial(_record, recipe), jobs, _error_record, jobs=options.jobs, task=task)
        with contextlib.closing(results):
            for succeeded, line in results:
                if not succeeded:
                    status = 1
                sys.stdout.write(line + "\n")  # one write, so that Ctrl-C leaves whole lines
                sys.stdout.flush()
    return status
