"""Rebuild the synthetic samples of the first launch: `python -m arabseg_gui.training.sample_data`."""

from dataclasses import replace
from pathlib import Path

import numpy as np
from PIL import Image

from arabseg_gui.core.paths import docs_folder, sample_folder
from arabseg_gui.core.segmentation import PAPER
from arabseg_gui.imaging.io.loader import load_image
from arabseg_gui.training.synthesis import Synthesiser, ink, texts
from arabseg_gui.truth.model import annotation_file
from arabseg_gui.truth.model.annotation import Annotation
from arabseg_gui.truth.storage import safe_save

_LINES = ("صباح الخير", "لغة جميلة")
_WORDS = 36
# Words left to be labelled, each with its seed: tidy ones without their text, then crowded ones with it.
_EASY = (("مكتبة", 1), ("حديقة", 2), ("طريق", 3), ("جامعة", 4))
_HARD = (("المجتمع", 9), ("يستحسن", 4), ("تصحيح", 1), ("بمجلسه", 10), ("يستحسن", 12), ("المجتمع", 6))

# The page's sizes, in pixels.
_PITCH = 150  # from one line to the next
_SIDE_MARGIN, _TOP_MARGIN, _BOTTOM_MARGIN = 80, 130, 110
_FIRST_RULE = 65
_RULE_TINT = (0.75, 0.83, 0.93)  # a pale blue

PAGE_NAME = "synthetic-page.png"
PAGE_LINES = (
    "خرجت مع صديقي في الصباح",
    "وكان الطريق طويلا بين الجبال",
    "جلسنا تحت شجرة قرب النهر",
    "ثم كتبت رسالة قصيرة",
    "وعدنا قبل غروب الشمس",
)


def page_ownership(lines: tuple[str, ...] = PAGE_LINES, seed: int = 4, pitch: int = _PITCH) -> np.ndarray:
    """Write a page as a grid of PAPER and line indices. The lines slope a little, each in its own way."""
    # Starting each line from the same seed gives them all the same handwriting and pen.
    line_masks = [Synthesiser(seed).ownership(line, neat=True, scale=1.8) >= 0 for line in lines]
    width = max(line.shape[1] for line in line_masks) + 2 * _SIDE_MARGIN
    rng = np.random.default_rng(seed)
    page = np.full((pitch * len(lines) + _TOP_MARGIN + _BOTTOM_MARGIN, width), PAPER, np.int16)
    for index, line in enumerate(line_masks):
        rows, columns = np.nonzero(line)
        slope = rng.uniform(-0.025, 0.025)
        middle = _TOP_MARGIN + pitch * (index + 0.5)
        tilt = slope * (columns - columns.mean())
        row_shifts = tilt - np.median(rows) + middle  # this moves the line's median row to `middle`
        right_margin = rng.integers(_SIDE_MARGIN - 20, _SIDE_MARGIN + 20)
        left = width - right_margin - line.shape[1]
        page_rows = rows + np.rint(row_shifts).astype(int)
        page[page_rows, columns + left] = index
    return page


def write_page(folder: Path) -> None:
    """Write a ruled page with a text and no labels, so that there is one to try labelling on."""
    pixels = ink.photograph(page_ownership(), np.random.default_rng(1))
    for row in (_FIRST_RULE, _FIRST_RULE + 1):  # the paper's printed lines are two pixels thick
        pixels[row::_PITCH] = pixels[row::_PITCH] * _RULE_TINT
    Image.fromarray(pixels).quantize(64, dither=Image.Dither.NONE).save(folder / PAGE_NAME, optimize=True)
    table = f"image\ttext\twriter\n{PAGE_NAME}\t{' '.join(PAGE_LINES)}\tsynthetic tidy\n"
    (folder / "transcriptions.tsv").write_text(table, "utf-8", newline="")


# These give the tutorial something to proofread: two exchanged texts, and two words that are a letter off.
_WRONG_TEXTS = {
    "hand2-line1.png": "جلسنا تحت شجرة قرب النهر",
    "hand2-line3.png": "خرجت مع صديقي في الصباح",
    "hand1-line2.png": "وكان الطريق طويلا بين الجمبال",
    "hand3-line4.png": "ثم كتبت رسالة قصرة",
}


def write_lines(folder: Path) -> None:
    """Write the tutorial's lines, with their texts and no labels, by two tidy writers and two fast ones."""
    folder.mkdir(exist_ok=True)
    rows = ["image\ttext\twriter"]
    for hand in range(1, 5):
        for number, text in enumerate(PAGE_LINES, 1):
            is_tidy = hand <= 2
            pixels = Synthesiser(hand).word(text, neat=is_tidy, fast=not is_tidy).pixels
            name = f"hand{hand}-line{number}.png"
            Image.fromarray(pixels).convert("L").quantize(16).save(folder / name, optimize=True)
            rows.append(f"{name}\t{_WRONG_TEXTS.get(name, text)}\tsynthetic {hand}")
    (folder / "transcriptions.tsv").write_text("\n".join(rows) + "\n", "utf-8", newline="")


def _write_word(folder: Path, number: int, pixels: np.ndarray, annotation: Annotation) -> None:
    path = folder / f"synthetic-{number:02}.png"
    Image.fromarray(pixels).quantize(64, dither=Image.Dither.NONE).save(path, optimize=True)
    annotation = replace(annotation, sha256=load_image(path).sha256, synthetic=True)
    safe_save.annotation_path(path).write_bytes(annotation_file.encode(annotation))


def write_practice_words(folder: Path) -> None:
    """Write the words that are left for the user to label. Their numbers follow the confirmed words'."""
    for number, (text, seed) in enumerate(_EASY, _WORDS + 1):
        pixels = Synthesiser(seed).word(text, neat=True, scale=3.0).pixels
        _write_word(folder, number, pixels, Annotation("", writer="synthetic tidy"))
    for number, (text, seed) in enumerate(_HARD, _WORDS + len(_EASY) + 1):
        pixels = Synthesiser(seed).word(text, stack=True, fast=True, scale=3.0).pixels
        _write_word(folder, number, pixels, Annotation("", text=text, writer="synthetic hasty"))


def write_samples(folder: Path, seed: int = 5) -> None:
    """Write the confirmed samples: everyday words, then three with stacked letters, and two short lines."""
    synthesiser = Synthesiser(seed)
    first_text = "مستشفى"
    last_texts = [*texts.STACKED_WORDS[4:7], *_LINES]
    other_words = [word for word in texts.EVERYDAY_WORDS if len(word) > 3 and word != first_text]
    other_count = _WORDS - 1 - len(last_texts)
    chosen_words = synthesiser.rng.permutation(other_words)[:other_count]
    for index, text in enumerate([first_text, *chosen_words, *last_texts]):
        tidy = index < 12 or index % 2 == 0  # the first twelve, and then every second one
        stack = True if text in texts.STACKED_WORDS else None  # None lets the synthesiser choose
        clutter = index in (14, 21)  # two samples also have ink that is not writing
        word = synthesiser.word(str(text), stack, clutter=clutter, neat=tidy, scale=3.0)
        writer = "synthetic tidy" if tidy else "synthetic hasty"
        annotation = Annotation("", word.truth, "confirmed", word.text, writer)
        _write_word(folder, index + 1, word.pixels, annotation)


if __name__ == "__main__":
    write_samples(sample_folder())
    write_practice_words(sample_folder())
    write_page(sample_folder())
    write_lines(docs_folder() / "sample_lines")
