"""`arabseg-cli segment`."""

import contextlib
import json
import os
import sys
from argparse import Namespace
from collections.abc import Iterator
from functools import cache, partial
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
from arabseg_gui.truth.storage.listing import list_folder
from arabseg_gui.truth.texts.transcriptions import Transcriptions


class SegmentJob(NamedTuple):
    path: Path
    text: str
    page: int | None = None
    """Only in a file of several pages."""


def _texts(folder: Path, files: list[str]) -> tuple[Transcriptions, Forms]:
    forms = Forms()
    for file in files:
        if Path(file).name == FORM_FILE:
            forms.add(folder, file)
    return Transcriptions(folder, files), forms


def _pages(path: Path, name: str, texts: Transcriptions, forms: Forms) -> Iterator[SegmentJob]:
    """A job for each page of a file, with the page's text or else its form's."""
    try:
        count = page_count(path)
    except ImageError:  # loading it gives the same error, which then becomes its record
        count = 1
    for page in range(1, count + 1) if count > 1 else [None]:
        text = texts.get(str(Name(name, page))).text or forms.of(name).page_text
        yield SegmentJob(path, text, page)


def _jobs(paths: list[Path], use_text: bool) -> list[SegmentJob]:
    @cache
    def beside(folder: Path) -> tuple[Transcriptions, Forms]:
        return _texts(folder, os.listdir(folder) if use_text and folder.is_dir() else [])

    jobs: list[SegmentJob] = []
    lacks_text: dict[Transcriptions, bool] = {}
    for path in paths:
        if path.is_dir():
            listing = list_folder(path)
            if not listing.images:
                note(f"{path} holds no images")
            if skipped := listing.passed_over:
                note(f"{path}: passed over other files: {len(skipped)}, such as {skipped[0]}")
            for folder in listing.unreadable_folders:
                note(f"{path / folder} cannot be read")
            texts, forms = _texts(path, listing.images + listing.others + listing.forms if use_text else [])
            own = [job for name in listing.images for job in _pages(path / name, name, texts, forms)]
        else:
            texts, forms = beside(path.parent)
            own = list(_pages(path, path.name, texts, forms))
        jobs += own
        lacks_text[texts] = lacks_text.get(texts, False) or not all(job.text for job in own)
    if use_text:
        for texts, some_lack_text in lacks_text.items():
            for message in texts.notes(some_lack_text).sentences():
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
    record = {"image": str(job.path), **({"page": job.page} if job.page else {}), "error": cause}
    return False, json.dumps(record, ensure_ascii=False)


def run(options: Namespace) -> int:
    recipe = one_recipe(options)
    jobs = _jobs(options.paths, recipe.use_text)
    if recipe.use_text and (missing := sum(not job.text for job in jobs)):
        note(f"{missing} of {len(jobs)} images have no transcription, and are segmented without one")
    all_read = True
    with (
        progress_line("Segmenting", shown=not sys.stdout.isatty()) as task,
        contextlib.closing(
            ordered_map(partial(_record, recipe), jobs, _error_record, options.jobs, task)
        ) as lines,
    ):
        for was_read, line in lines:
            all_read &= was_read
            sys.stdout.write(line + "\n")  # one write, so that Ctrl-C leaves whole lines
            sys.stdout.flush()
    return 0 if all_read else 1
