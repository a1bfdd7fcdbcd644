"""Fitting any learned part to a user's folder: what the window and `arabseg-cli train` call."""

import contextlib
import math
import os
import time
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from datetime import UTC, datetime
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import arabseg_gui
from arabseg_gui.batch.new_texts import lay_new_texts
from arabseg_gui.batch.pool import ordered_map
from arabseg_gui.core.errors import ArabsegError
from arabseg_gui.core.messages import Message
from arabseg_gui.core.segmentation import Segmentation
from arabseg_gui.core.task import UNWATCHED, Task
from arabseg_gui.imaging.word import WordImage
from arabseg_gui.methods import neural
from arabseg_gui.methods.registry import params_type, run_method
from arabseg_gui.methods.weights import ModelError, read_record, save_arrays
from arabseg_gui.recognition.letter_classifiers import CLASSIFIERS, read_letters
from arabseg_gui.training.examples import UNREADABLE, Example, gather, hold_out, with_whole_pages
from arabseg_gui.training.judging import Segmenter, judge
from arabseg_gui.training.neural.pieces import Lesson, lesson_of
from arabseg_gui.training.trainable import TRAINABLE_METHODS, lacks_train_extra
from arabseg_gui.truth.dataset import DataSet

TRAINABLE = (*TRAINABLE_METHODS, *CLASSIFIERS)

_LEAST_SAMPLES = 4
# The largest shares of the time.
_READING_SHARE = 0.5
_JUDGING_SHARE = 0.08
# Places on the progress bar.
_FITTING_STARTS = 0.08
_FITTING_ENDS = 0.97


@dataclass(frozen=True)
class TrainingReport:
    """What training did. Each sample of the folder is fitted, held out or left out."""

    before: dict[str, float]
    """The shipped model's figures on the words kept out."""
    after: dict[str, float]
    fitted: int
    held_out: int
    left_out: dict[str, int]
    """How many samples, by reason."""
    words_left_out: dict[str, int]
    """How many words of the fitted lines and pages, by reason."""
    counts: dict[str, str] = field(default_factory=dict)
    """For each figure, what it was measured on, such as "212 letters"."""


def _check(method: str, out: Path) -> None:
    """Refuse now what would otherwise fail after minutes of work."""
    if method not in TRAINABLE:
        raise ArabsegError(
            "{method} has nothing to train; choose from {choices}",
            method=method,
            choices=", ".join(TRAINABLE),
        )
    if find_spec("uharfbuzz") is None:
        raise ArabsegError("training needs HarfBuzz to draw synthetic words: pip install uharfbuzz")
    if lacks_train_extra(method):
        raise ArabsegError('training the neural method needs the train extra: pip install ".[train]"')
    try:
        _check_out(method, out)
    except OSError as error:
        raise ArabsegError("{name} cannot be written: {cause}", name=out, cause=error) from error


def _check_out(method: str, out: Path) -> None:
    """Refuse a path that cannot be written, or that holds anything but a model of this kind."""
    if out.exists():
        try:
            kind = read_record(out).get("method")
        except ModelError:
            raise ArabsegError("{out} exists and is not a model, so it is not replaced", out=out) from None
        if kind != method:
            raise ArabsegError(
                "{out} is a model for {found}, not {wanted}, so it is not replaced",
                out=out,
                found=kind,
                wanted=method,
            )
    nearest = next(folder for folder in out.absolute().parents if folder.exists())
    probe = nearest / f".{os.urandom(6).hex()}.part"
    probe.touch()
    probe.unlink()


def _segmenter(method: str, model: Path | None) -> Segmenter:
    """Return the function that gives an example's letters, with this model or else the shipped one."""
    if method in CLASSIFIERS:
        return lambda example, truth: read_letters(truth or example.sample.image().uncut, method, model)
    params = params_type(method)(model=str(model or ""))
    return lambda example, _: run_method(method, example.image(), params)


@dataclass
class _Material:
    """What a model is fitted to, as the folder is read."""

    left_out: Counter[str]
    examples: list[Example] = field(default_factory=list)
    lessons: list[Lesson] = field(default_factory=list)
    truths: list[tuple[WordImage, Segmentation]] = field(default_factory=list)
    words_left_out: Counter[str] = field(default_factory=Counter)

    def read_for_neural(self, examples: Sequence[Example]) -> Iterator[None]:
        """Take the lessons of the examples as it is iterated, one example for each step."""
        lessons = ordered_map(lesson_of, examples, failed=lambda *_: Lesson(reason=UNREADABLE))
        with contextlib.closing(lessons):
            for example, lesson in zip(examples, lessons, strict=True):
                if lesson.pieces:
                    self.examples.append(example)
                    self.lessons.append(lesson)
                    self.words_left_out[lesson.reason] += lesson.lost
                else:
                    self.left_out[lesson.reason] += 1
                yield

    def read_truths(self, examples: Sequence[Example]) -> Iterator[None]:
        """Take the true letters of the examples as it is iterated, one example for each step."""
        for example in examples:
            try:
                truth = example.truth()
                assert truth is not None
                self.truths.append((example.sample.image(), truth))
                self.examples.append(example)
            except ArabsegError:
                self.left_out[UNREADABLE] += 1
            yield


def _fit(
    method: str,
    material: _Material,
    out: Path,
    record: dict[str, Any],
    seconds: float,
    task: Task,
) -> None:
    """Fit a method or a classifier in about so many seconds, and write it to `out`."""
    truths = material.truths
    if method == "neural":
        from arabseg_gui.training.neural.finetune import fine_tune

        fine_tune(material.lessons, neural.MODELS["general"].path, out, record, seconds=seconds, task=task)
    elif method in CLASSIFIERS:
        from arabseg_gui.training.readers.fitting import fit_classifier, labelled_glyphs, synthetic_glyphs

        glyphs = labelled_glyphs(truth for _, truth in truths)
        count = int(min(8000, 100 * seconds))  # of synthetic letters; more time allows more
        glyphs += synthetic_glyphs(count, 1, task.part(0, 0.3))
        save_arrays(out, fit_classifier(method, glyphs, task.part(0.3, 1)), record)
    else:
        from arabseg_gui.training.published.fitting import fit
        from arabseg_gui.training.synthesis import Synthesiser

        synthesiser = Synthesiser(1)
        count = max(len(truths) // 2, int(min(300, 5 * seconds)))
        for index in range(count):
            task.report(0.1 * index / count)
            word = synthesiser.stacked_word() if index % 4 == 0 else synthesiser.word()
            truths.append((WordImage(word.pixels), word.truth))
        fit(method, truths, out, record, task.part(0.1, 1))


def _has_named_letters(example: Example) -> bool:
    truth = example.truth()
    return truth is not None and all(truth.labels)


def _usable(method: str, examples: list[Example], left_out: Counter[str]) -> list[Example]:
    """Choose the examples that a method can learn from, and count the others. Raises ArabsegError."""
    wanted = Message("confirmed words or words with a text")
    usable = examples
    if method in CLASSIFIERS:
        wanted = Message("confirmed, labelled words")
        usable = [example for example in examples if _has_named_letters(example)]
    elif method != "neural":
        wanted = Message("confirmed words")
        usable = [example for example in examples if example.annotation]
    if len({example.sha256 for example in usable}) < _LEAST_SAMPLES:
        raise ArabsegError(
            "training needs at least {least} {wanted}, and the folder has {number}",
            least=_LEAST_SAMPLES,
            wanted=wanted,
            number=len(usable),
        )
    left_out[Message("not among the {wanted}", wanted=wanted)] += len(examples) - len(usable)
    whole = with_whole_pages(usable)
    pages = {example.sample.whole_page for example in whole}
    return whole if len(pages) >= _LEAST_SAMPLES else usable


def _read_material(
    method: str, examples: list[Example], left_out: Counter[str], deadline: float, task: Task
) -> _Material:
    """Read as many examples as there is time for. Raises ArabsegError if none can be learnt from."""
    material = _Material(left_out)
    read = material.read_for_neural if method == "neural" else material.read_truths
    for done, _ in enumerate(read(examples), 1):
        task.report(done, len(examples))
        if time.monotonic() > deadline:
            left_out[Message("no time to read it; allow more minutes")] += len(examples) - done
            break
    if not material.examples:
        commonest_reason, _ = left_out.most_common(1)[0]
        raise ArabsegError("no sample can be learnt from: {reason}", reason=commonest_reason)
    return material


def _record(method: str, folder: Path, fitted: list[Example]) -> dict[str, Any]:
    """Describe a model's training, for its file."""
    return {
        "method": method,
        "data": "the shipped model's, and a folder's words mixed with synthetic ones",
        "folder": Path(folder).resolve().name,
        "fitted_on": sorted({example.sha256 for example in fitted}),
        "writers": sorted({example.writer for example in fitted if example.writer}),
        "confirmed": sum(example.annotation is not None for example in fitted),
        "date": datetime.now(UTC).date().isoformat(),
        "version": arabseg_gui.__version__,
    }


def _without_zeros(counts: Counter[str]) -> dict[str, int]:
    return {reason: count for reason, count in counts.items() if count > 0}


def train(
    folder: Path,
    out: Path,
    method: str = "neural",
    minutes: float = 5.0,
    task: Task = UNWATCHED,
) -> TrainingReport:
    """Fit a method or classifier to a folder's samples, mixed with synthetic words, and write it to `out`.

    If the task is stopped, nothing is written.
    """
    started = time.monotonic()
    allowed = 60 * minutes
    out = Path(out)
    _check(method, out)
    dataset = DataSet(folder)
    lay_new_texts(dataset, task=task.part(0, 0.01, "Reading the words"), save=False)
    examples, left_out = gather(dataset, task.part(0.01, 0.02, "Reading the words"))
    offered, held_out = hold_out(_usable(method, examples, left_out))
    reading = task.part(0.02, _FITTING_STARTS, "Reading the words")
    reading_ends = started + max(30, _READING_SHARE * allowed)
    material = _read_material(method, offered, left_out, reading_ends, reading)

    texts = {example.text for example in material.examples}
    judging_started = time.monotonic()
    before, counts, judged = judge(held_out, _segmenter(method, None), texts, _JUDGING_SHARE * allowed)
    left_out[Message("kept out, but unreadable or not measured in the time")] += len(held_out) - len(judged)

    now = time.monotonic()
    reserve = 1.2 * (now - judging_started) + 6  # for the second judging, and for saving
    seconds = max(1.0, started + allowed - now - reserve)
    fitting = task.part(_FITTING_STARTS, _FITTING_ENDS, "Fitting")
    _fit(method, material, out, _record(method, folder, material.examples), seconds=seconds, task=fitting)
    after, _, _ = judge(judged, _segmenter(method, out), texts)
    return TrainingReport(
        before=before,
        after={figure: after.get(figure, math.nan) for figure in before},
        fitted=len(material.examples),
        held_out=len(judged),
        left_out=_without_zeros(left_out),
        words_left_out=_without_zeros(material.words_left_out),
        counts=counts,
    )
