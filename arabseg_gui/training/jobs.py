"""Fitting any learned part to a user's folder: what the window and `arabseg-cli train` call."""

import math
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

import arabseg_gui
from arabseg_gui.core.errors import ArabsegError
from arabseg_gui.core.messages import Message
from arabseg_gui.core.paths import resource
from arabseg_gui.core.segmentation import Segmentation
from arabseg_gui.imaging.word import WordImage
from arabseg_gui.methods import neural
from arabseg_gui.methods.registry import params_type, run_method
from arabseg_gui.methods.weights import ModelError, read_record, save_arrays
from arabseg_gui.recognition.readers import READERS, read_letters
from arabseg_gui.training.examples import Example, gather, hold_out
from arabseg_gui.training.judging import judge
from arabseg_gui.training.trainable import TRAINABLE_METHODS, lacks_train_extra

TRAINABLE = (*TRAINABLE_METHODS, *READERS)

_LEAST_WORDS = 4
_FITTING_STARTS, _FITTING_ENDS = 0.08, 0.97


@dataclass(frozen=True)
class TrainingReport:
    before: dict[str, float]
    """The shipped model's figures on the words kept out."""
    after: dict[str, float]
    fitted: int
    held_out: int


def _check(method: str, out: Path) -> None:
    """Refuse now what would otherwise fail after minutes of work."""
    if method not in TRAINABLE:
        raise ArabsegError(
            "{method} has nothing to train; choose from {choices}",
            method=method,
            choices=", ".join(TRAINABLE),
        )
    if lacks_train_extra(method):
        raise ArabsegError('training the neural method needs the train extra: pip install ".[train]"')
    if out.exists():
        try:
            read_record(out)
        except ModelError:
            raise ArabsegError("{out} exists and is not a model, so it is not replaced", out=out) from None
    out.parent.mkdir(parents=True, exist_ok=True)


def _segmenter(method: str, model: Path | None) -> Callable[[Example], Segmentation]:
    if method in READERS:
        return lambda example: read_letters(example.truth or example.word.uncut, method, model)
    params = params_type(method)(model=str(model or ""))
    return lambda example: run_method(method, example.word, params)


def _fit(
    method: str,
    examples: Sequence[Example],
    out: Path,
    record: dict[str, Any],
    seconds: float,
    progress: Callable[[float], None],
) -> None:
    truths = [(example.word, example.truth) for example in examples if example.truth is not None]
    if method == "neural":
        from arabseg_gui.training.neural.finetune import fine_tune

        fine_tune(examples, resource("models", neural.MODEL_FILE), out, record, seconds, progress)
    elif method in READERS:
        from arabseg_gui.training.readers.fitting import fit_reader, labelled_glyphs, synthetic_glyphs

        glyphs = labelled_glyphs(truth for _, truth in truths)
        glyphs += synthetic_glyphs(int(min(8000, 100 * seconds)), 1, lambda done: progress(0.3 * done))
        save_arrays(out, fit_reader(method, glyphs, lambda done: progress(0.3 + 0.7 * done)), record)
    else:
        from arabseg_gui.training.published.fitting import fit
        from arabseg_gui.training.synthesis import Synthesiser

        synthesiser, count = Synthesiser(1), max(len(truths) // 2, int(min(300, 5 * seconds)))
        for index in range(count):
            progress(0.1 * index / count)
            word = synthesiser.stacked_word() if index % 4 == 0 else synthesiser.word()
            truths.append((WordImage(word.pixels), word.truth))
        fit(method, truths, out, record, lambda done, _: progress(0.1 + 0.9 * done))


def train(
    folder: Path,
    out: Path,
    method: str = "neural",
    minutes: float = 5.0,
    progress: Callable[[float, str], None] | None = None,
) -> TrainingReport:
    """Fit a method or reader to a folder's words, mixed with synthetic ones, and write it to `out`.

    `progress(fraction, message)` may raise `Cancelled`, and then nothing is written.
    """
    deadline, out, tell = time.monotonic() + 60 * minutes, Path(out), progress or (lambda *_: None)
    _check(method, out)
    examples = gather(Path(folder), lambda done: tell(_FITTING_STARTS * done, "Reading the words"))
    wanted = Message("confirmed words or words with a text")
    if method in READERS:
        examples, wanted = (
            [e for e in examples if e.truth and all(e.truth.labels)],
            Message("confirmed, labelled words"),
        )
    elif method != "neural":
        examples, wanted = [example for example in examples if example.truth], Message("confirmed words")
    if len({example.sha256 for example in examples}) < _LEAST_WORDS:
        raise ArabsegError(
            "training needs at least {least} {wanted}, and the folder has {number}",
            least=_LEAST_WORDS,
            wanted=wanted,
            number=len(examples),
        )
    fitted, held_out = hold_out(examples)
    texts, started = {example.text for example in fitted}, time.monotonic()
    before = judge(held_out, _segmenter(method, None), texts)
    record = {
        "method": method,
        "data": "the shipped model's, and a folder's words mixed with synthetic ones",
        "folder": Path(folder).resolve().name,
        "fitted_on": sorted({example.sha256 for example in fitted}),
        "writers": sorted({example.writer for example in fitted} - {""}),
        "confirmed": sum(example.truth is not None for example in fitted),
        "date": datetime.now(UTC).date().isoformat(),
        "version": arabseg_gui.__version__,
    }
    # Saving and the second judging have to fit in the time too.
    seconds = max(1.0, deadline - time.monotonic() - 2 * (time.monotonic() - started) - 6)
    share = _FITTING_ENDS - _FITTING_STARTS
    _fit(method, fitted, out, record, seconds, lambda done: tell(_FITTING_STARTS + share * done, "Fitting"))
    after = judge(held_out, _segmenter(method, out), texts)
    return TrainingReport(
        before, {figure: after.get(figure, math.nan) for figure in before}, len(fitted), len(held_out)
    )
