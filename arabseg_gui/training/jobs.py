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
# The largest shares of the allowed time that reading the examples and judging a model may take.
_READING_SHARE = 0.5
_JUDGING_SHARE = 0.08
_LEAST_READING_SECONDS = 30
# More time allows more synthetic letters (for a classifier) or words (for a published method).
_LETTERS_PER_SECOND, _MOST_SYNTHETIC_LETTERS = 100, 8000
_WORDS_PER_SECOND, _MOST_SYNTHETIC_WORDS = 5, 300
# Places on the progress bar.
_FITTING_STARTS = 0.08
_FITTING_ENDS = 0.97


@dataclass(frozen=True)
class TrainingReport:
    """What training did. Each sample of the folder is fitted, held out or left out."""

    before: dict[str, float]
    """The shipped model's figures on the held-out samples."""
    after: dict[str, float]
    fitted: int
    held_out: int
    left_out: dict[str, int]
    """The number of samples that were not used, by reason."""
    words_left_out: dict[str, int]
    """The number of words in the fitted lines and pages that were not used, by reason."""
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
    # To test the permissions, make and delete a file in the nearest folder that exists.
    existing_folder = next(folder for folder in out.absolute().parents if folder.exists())
    probe = existing_folder / f".{os.urandom(6).hex()}.part"
    probe.touch()
    probe.unlink()


def _segmenter(method: str, model: Path | None) -> Segmenter:
    """Return the function that gives an example's letters, with this model or else the shipped one."""

    def name_true_letters(example: Example, truth: Segmentation | None) -> Segmentation:
        """Run a classifier, which does not cut. Without true cuts, the whole image is one letter."""
        return read_letters(truth or example.sample.image().uncut, method, model)

    def segment(example: Example, _truth: Segmentation | None) -> Segmentation:
        params = params_type(method)(model=str(model or ""))
        return run_method(method, example.image(), params)

    return name_true_letters if method in CLASSIFIERS else segment


@dataclass
class _Material:
    """The data that a model is fitted to. It is filled as the folder is read."""

    left_out: Counter[str]
    """The number of samples that cannot be used, by reason."""
    examples: list[Example] = field(default_factory=list)
    lessons: list[Lesson] = field(default_factory=list)
    """For `neural`: each example, cut into words and lines."""
    truths: list[tuple[WordImage, Segmentation]] = field(default_factory=list)
    """For all others: each example's image and true letters."""
    words_left_out: Counter[str] = field(default_factory=Counter)

    def read_for_neural(self, examples: Sequence[Example]) -> Iterator[None]:
        """Cut each example into words and lines (a lesson), and keep it or count why it cannot be used.

        This yields after each example, so that the caller can stop early.
        """
        lessons = ordered_map(lesson_of, examples, failed=lambda *_: Lesson(reason=UNREADABLE))
        with contextlib.closing(lessons):
            for example, lesson in zip(examples, lessons, strict=True):
                if lesson.pieces:
                    self.examples.append(example)
                    self.lessons.append(lesson)
                    self.words_left_out[lesson.reason] += lesson.words_lost
                else:
                    self.left_out[lesson.reason] += 1
                yield

    def read_truths(self, examples: Sequence[Example]) -> Iterator[None]:
        """Add the image and truth of each example. This yields after each, so the caller can stop early."""
        for example in examples:
            try:
                truth = example.truth()
                assert truth is not None
                self.truths.append((example.sample.image(), truth))
                self.examples.append(example)
            except ArabsegError:
                self.left_out[UNREADABLE] += 1
            yield


def _fit_classifier(
    method: str, material: _Material, out: Path, record: dict[str, Any], seconds: float, task: Task
) -> None:
    """Fit a letter classifier to the true letters and to synthetic ones, and write it to `out`."""
    from arabseg_gui.training.readers.fitting import fit_classifier, labelled_glyphs, synthetic_glyphs

    glyphs = labelled_glyphs(truth for _, truth in material.truths)
    synthetic_count = int(min(_MOST_SYNTHETIC_LETTERS, _LETTERS_PER_SECOND * seconds))
    glyphs += synthetic_glyphs(synthetic_count, seed=1, task=task.part(0, 0.3))
    save_arrays(out, fit_classifier(method, glyphs, task.part(0.3, 1)), record)


def _fit_published(
    method: str, material: _Material, out: Path, record: dict[str, Any], seconds: float, task: Task
) -> None:
    """Fit a published method's networks to the true words and to synthetic ones, and write them to `out`."""
    from arabseg_gui.training.published.fitting import fit
    from arabseg_gui.training.synthesis import Synthesiser

    words = list(material.truths)
    synthesiser = Synthesiser(1)
    count_for_time = int(min(_MOST_SYNTHETIC_WORDS, _WORDS_PER_SECOND * seconds))
    synthetic_count = max(len(words) // 2, count_for_time)
    for index in range(synthetic_count):
        task.report(0.1 * index / synthetic_count)  # this is the first tenth of the progress
        word = synthesiser.stacked_word() if index % 4 == 0 else synthesiser.word()
        words.append((WordImage(word.pixels), word.truth))
    fit(method, words, out, record, task.part(0.1, 1))


def _fit(
    method: str,
    material: _Material,
    out: Path,
    record: dict[str, Any],
    seconds: float,
    task: Task,
) -> None:
    """Fit a method or a classifier in about `seconds`, and write it to `out`."""
    if method == "neural":
        from arabseg_gui.training.neural.finetune import fine_tune

        fine_tune(material.lessons, neural.MODELS["general"].path, out, record, seconds=seconds, task=task)
    elif method in CLASSIFIERS:
        _fit_classifier(method, material, out, record, seconds=seconds, task=task)
    else:
        _fit_published(method, material, out, record, seconds=seconds, task=task)


def _has_named_letters(example: Example) -> bool:
    truth = example.truth()
    return truth is not None and all(truth.labels)


def _usable(method: str, examples: list[Example], left_out: Counter[str]) -> list[Example]:
    """Choose the examples that a method can learn from, and count the others in `left_out`.

    Unconfirmed words are replaced by their whole page or line, if that leaves enough separate images. Raises
    ArabsegError if there are too few examples.
    """
    needed_kind = Message("confirmed words or words with a text")
    usable_examples = examples
    if method in CLASSIFIERS:
        needed_kind = Message("confirmed, labelled words")
        usable_examples = [example for example in examples if _has_named_letters(example)]
    elif method != "neural":
        needed_kind = Message("confirmed words")
        usable_examples = [example for example in examples if example.annotation]
    different_images = {example.sha256 for example in usable_examples}
    if len(different_images) < _LEAST_SAMPLES:
        raise ArabsegError(
            "training needs at least {least} {wanted}, and the folder has {number}",
            least=_LEAST_SAMPLES,
            wanted=needed_kind,
            number=len(usable_examples),
        )
    reason = Message("not among the {wanted}", wanted=needed_kind)
    left_out[reason] += len(examples) - len(usable_examples)
    page_examples = with_whole_pages(usable_examples)
    pages = {example.sample.whole_page for example in page_examples}
    return page_examples if len(pages) >= _LEAST_SAMPLES else usable_examples


def _read_material(
    method: str, examples: list[Example], left_out: Counter[str], deadline: float, task: Task
) -> _Material:
    """Read examples until the `deadline`, and count those that are not used in `left_out`.

    Raises ArabsegError if none can be learnt from.
    """
    material = _Material(left_out)
    read_examples = material.read_for_neural if method == "neural" else material.read_truths
    for done, _ in enumerate(read_examples(examples), 1):  # each turn adds one example to `material`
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

    A few samples are held out of the training. The shipped model is measured on them before, and the new
    model after. If the task is stopped, nothing is written.
    """
    started = time.monotonic()
    allowed_seconds = 60 * minutes
    out = Path(out)
    _check(method, out)
    dataset = DataSet(folder)
    lay_new_texts(dataset, task=task.part(0, 0.01, "Reading the words"), save=False)
    examples, left_out = gather(dataset, task.part(0.01, 0.02, "Reading the words"))
    training_examples, held_out = hold_out(_usable(method, examples, left_out))
    reading_task = task.part(0.02, _FITTING_STARTS, "Reading the words")
    reading_deadline = started + max(_LEAST_READING_SECONDS, _READING_SHARE * allowed_seconds)
    material = _read_material(method, training_examples, left_out, reading_deadline, reading_task)

    fitted_texts = {example.text for example in material.examples}
    judging_started = time.monotonic()
    before, counts, judged_examples = judge(
        held_out, _segmenter(method, None), fitted_texts, _JUDGING_SHARE * allowed_seconds
    )
    unjudged_count = len(held_out) - len(judged_examples)
    left_out[Message("kept out, but unreadable or not measured in the time")] += unjudged_count

    now = time.monotonic()
    # Keep time for the second judging, which may be a fifth slower than the first, and 6 seconds for saving.
    reserved_seconds = 1.2 * (now - judging_started) + 6
    seconds_left = started + allowed_seconds - now
    seconds = max(1.0, seconds_left - reserved_seconds)
    fitting_task = task.part(_FITTING_STARTS, _FITTING_ENDS, "Fitting")
    record = _record(method, folder, material.examples)
    _fit(method, material, out, record, seconds=seconds, task=fitting_task)
    after, _, _ = judge(judged_examples, _segmenter(method, out), fitted_texts)
    return TrainingReport(
        before=before,
        after={figure: after.get(figure, math.nan) for figure in before},
        fitted=len(material.examples),
        held_out=len(judged_examples),
        left_out=_without_zeros(left_out),
        words_left_out=_without_zeros(material.words_left_out),
        counts=counts,
    )
