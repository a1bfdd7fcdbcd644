"""The words of a folder that a model can learn from, and which of them are kept back to judge it."""

import contextlib
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from arabseg_gui.core.alphabet import clean_text
from arabseg_gui.core.errors import ArabsegError
from arabseg_gui.core.segmentation import Segmentation
from arabseg_gui.imaging.loader import load_image
from arabseg_gui.imaging.word import WordImage
from arabseg_gui.truth.dataset import DataSet

MOST_WORDS = 3000  # more than a few minutes of fitting can look at, and all are held in memory
_KEPT_BACK = 0.12


@dataclass(frozen=True)
class Example:
    word: WordImage
    sha256: str
    text: str
    writer: str
    truth: Segmentation | None


def gather(folder: Path, progress: Callable[[float], None]) -> list[Example]:
    """Confirmed words, and words with only a text. Flagged, skipped and unreadable ones are left out."""
    words, examples = DataSet(folder), []
    usable = [
        s for s in words.summaries() if s.status == "confirmed" or (s.text and s.status in ("new", "edited"))
    ]
    shuffled = [usable[index] for index in np.random.default_rng(0).permutation(len(usable))]
    chosen = sorted(shuffled, key=lambda summary: summary.status != "confirmed")[:MOST_WORDS]
    for index, summary in enumerate(chosen):
        progress(index / len(chosen))
        with contextlib.suppress(ArabsegError):
            picture = load_image(words.image_path(summary.name), grey=True)
            annotation = words.load(summary.name, picture.sha256).annotation
            truth = annotation.truth if annotation and annotation.sha256 == picture.sha256 else None
            text = clean_text((annotation.known_text if annotation else "") or summary.text)
            word = WordImage(picture.pixels)
            if word.uncut.labels and (truth.labels if truth else text):
                examples.append(Example(word, picture.sha256, text, summary.writer, truth))
    return examples


def hold_out(examples: Sequence[Example]) -> tuple[list[Example], list[Example]]:
    """Words to fit on, and words to judge by: whole writers where there are enough of them."""
    by_writer = len({example.writer for example in examples}) >= 5 and all(e.writer for e in examples)
    groups = [example.writer if by_writer else example.sha256 for example in examples]
    names = sorted(set(groups))
    count = max(1, round(_KEPT_BACK * len(names)))
    kept_back = {names[index] for index in np.random.default_rng(0).permutation(len(names))[:count]}
    fitted = [example for example, group in zip(examples, groups, strict=True) if group not in kept_back]
    return fitted, [example for example, group in zip(examples, groups, strict=True) if group in kept_back]
