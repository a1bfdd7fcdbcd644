"""The learned method, which uses two networks: the reader and the bidder.

The reader finds the letters of each line. It works in frames, which are narrow strips of the line. A reading
is a sequence of letters, and a free reading is one made without the user's text. A shortfall is the log odds
by which a given text is less likely than the free reading.

The ink is then cut into short fragments of stroke. The bidder scores each fragment for each nearby letter.
Such a score is a bid, and the auction gives each fragment to one letter.

A cell is one square of the image's grid. The unit of length is the stroke length of an average letter.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

import numpy as np

from arabseg_gui.core.alphabet import reordered_ends, visual_order
from arabseg_gui.core.messages import Message
from arabseg_gui.core.params import param
from arabseg_gui.core.segmentation import Segmentation, Verdict
from arabseg_gui.core.trace import Trace
from arabseg_gui.imaging.word import WordImage
from arabseg_gui.methods.interface import ShippedModel
from arabseg_gui.methods.neural import language, reading
from arabseg_gui.methods.neural.assembly import segmentation_of, share_out
from arabseg_gui.methods.neural.draft import ReadLine
from arabseg_gui.methods.neural.following import Followed, follow_text
from arabseg_gui.methods.neural.inference import MODEL_FILE, NetworkOutput, infer, load_bidder
from arabseg_gui.methods.neural.scraps import with_scraps_marked
from arabseg_gui.methods.neural.tokens import shortfalls
from arabseg_gui.methods.neural.tracing import record_trace
from arabseg_gui.methods.neural.word_list import load_word_list
from arabseg_gui.methods.pages import check_letter_count, with_lines
from arabseg_gui.methods.registry import TEXT_MISFIT, model_file

MODELS = {
    "general": ShippedModel(MODEL_FILE),
    "research": ShippedModel("neural-research.onnx", commercial_use=False),
}
USES_TEXT = True

_MIRRORED = Message("The image is mirrored. Flip it from left to right.")
_OTHER_TEXT = Message("Its whole line does not fit the text")
# Ink is mirrored if its mirror image has less than this share of the shortfall, with this margin in log odds.
_MIRROR_SHARE = 0.5
_MIRROR_MARGIN = 5.0
_MOST_WORDS_SHOWN = 5

Read = Callable[..., list[reading.ReadLetter]]
"""`reading.read`, with a spelling and its weights already given."""


@dataclass(frozen=True)
class Params:
    model: str = param("", "Model", "A fine-tuned model file; empty for the one that ships.")
    word_list: str = param(
        "", "Word list", "A text file of the only words or phrases that occur, one on each line."
    )
    prior_weight: float = param(
        0.3, "Letter prior", "How far Arabic spelling sways the reading.", 0, 1.5, advanced=True
    )
    letter_bonus: float = param(
        2.6, "Letter bonus", "Higher keeps more doubtful letters.", -3, 6, advanced=True
    )
    second_look: bool = param(
        True,
        "Second look",
        "Read the word again at two other sizes and slants, and weigh all three.",
        advanced=True,
    )
    text_trust: float = param(
        20.0,
        "Trust in the text",
        "How much less likely than the free reading a typed text may be (log odds).",
        0,
        100,
        advanced=True,
    )


def _in_reading_order(letters: list[reading.ReadLetter]) -> list[reading.ReadLetter]:
    """Put letters that are listed from right to left in reading order: reverse numbers and Latin phrases."""
    before_spaces = {index for index, letter in enumerate(letters) if letter.space}
    # `visual_order` only reverses those parts, so it also works in this direction.
    order = visual_order([letter.label or "" for letter in letters], before_spaces)
    new_before_spaces = reordered_ends(order, before_spaces)
    return [replace(letters[old], space=new in new_before_spaces) for new, old in enumerate(order)]


def _is_from_a_page(image: WordImage) -> bool:
    """Say whether an image is a page or a part of one. Only then is a letter height measured for it."""
    return bool(image.letter_height)


def _seems_mirrored(ink: np.ndarray, model: Path, output: NetworkOutput, text: str) -> bool:
    """Say whether a text fits the mirror image of some ink far better than it fits the ink.

    `output` is the reader's output for the ink as it is. A lower shortfall means a better fit.
    """
    frame_count = len(output.log_probs)
    if len(text) > 2 * frame_count:  # the text is far too long for the ink, mirrored or not
        return False
    flipped = infer(np.ascontiguousarray(ink[:, ::-1]), model)
    (shortfall,) = shortfalls(output.log_probs, [text])
    (mirrored_shortfall,) = shortfalls(flipped.log_probs, [text])
    return mirrored_shortfall + _MIRROR_MARGIN < _MIRROR_SHARE * shortfall


def _align_text(
    image: WordImage, outputs: list[NetworkOutput], read: Read, text: str, trust: float
) -> list[Followed]:
    """Align a text to the lines, and return each line's letters. `outputs` has one entry for each line.

    Each line is first read without the text, in a quick way that is good enough for aligning. If the text
    does not fit a line, that line is read again with care, and this reading is used instead of the text.
    """
    on_page = _is_from_a_page(image)
    log_probs = [output.log_probs for output in outputs]
    free_readings = [read(output, quick=output.is_line) for output in outputs]
    lines = follow_text(log_probs, free_readings, text, trust, in_a_line=on_page)
    is_single_word = not on_page and len(text.split()) == 1
    if is_single_word and lines[0].letters[0].misfit:
        # The image may also hold scraps: bits of the neighbouring words. So try it as a part of a line.
        (in_a_line,) = follow_text(log_probs, free_readings, text, trust, in_a_line=True)
        with_scraps = with_scraps_marked(in_a_line, log_probs[0], image.binary)
        if with_scraps:
            return [with_scraps]
    for index, followed in enumerate(lines):
        if not followed.fits:
            letters = [replace(letter, misfit=True) for letter in read(outputs[index])]
            lines[index] = replace(followed, letters=letters)
    return lines


def read_lines(image: WordImage, params: Params, text: str = "") -> list[ReadLine]:
    """Read each line that has ink. Its letters come from the text, else the word list, else the ink alone."""
    model = model_file("neural", params)
    assert model is not None
    words = load_word_list(Path(params.word_list)) if params.word_list else None
    spelling = words.spelling if words else language.arabic()
    lines_with_ink = [line for line in image.lines if line.image.ink.any()]
    on_page = _is_from_a_page(image)
    outputs = [infer(line.image.ink, model, params.second_look, on_page) for line in lines_with_ink]
    log_probs = [output.log_probs for output in outputs]
    read = partial(
        reading.read, spelling=spelling, weight=params.prior_weight, letter_bonus=params.letter_bonus
    )
    if text:
        lines = _align_text(image, outputs, read, text, params.text_trust)
    elif words:
        free_readings = [read(output) for output in outputs]
        # The list's entries that fit best are then used like a given text.
        entries = " ".join(map(words.nearest, log_probs, free_readings))
        lines = follow_text(log_probs, free_readings, entries, params.text_trust, in_a_line=on_page)
    else:
        lines = [Followed(read(output)) for output in outputs]
    mirrored = False
    if text and len(lines) == 1 and all(letter.misfit for letter in lines[0].letters):
        mirrored = _seems_mirrored(lines_with_ink[0].image.ink, model, outputs[0], text)
    results = []
    for line, output, followed in zip(lines_with_ink, outputs, lines, strict=True):
        letters = _in_reading_order(followed.letters)
        results.append(
            ReadLine(line, output, letters, skipped=followed.skipped, fits=followed.fits, mirrored=mirrored)
        )
    return results


def _warnings(line: ReadLine, misfit: bool) -> tuple[str, ...]:
    """List a line's warnings. `misfit` says whether any of its words does not fit the text."""
    if line.mirrored:
        return (_MIRRORED, TEXT_MISFIT)
    if not line.fits:
        return (TEXT_MISFIT,)
    warnings: list[str] = []
    if misfit:
        warnings.append(TEXT_MISFIT)
    if line.skipped:
        words = " ".join(line.skipped[:_MOST_WORDS_SHOWN])
        if len(line.skipped) > _MOST_WORDS_SHOWN:
            words += " …"
        warnings.append(Message("Not found in the ink: {words}", words=words))
    return tuple(warnings)


def segment_page(image: WordImage, params: Params, trace: Trace | None, text: str = "") -> Segmentation:
    """Segment a word, a line or a page. Each word of a line that has the wrong text gets confidence 0."""
    lines = read_lines(image, params, text)
    bidder = load_bidder(model_file("neural", params))
    check_letter_count(sum(len(line.letters) for line in lines))
    outcome = share_out(image, lines, bidder)
    result = segmentation_of(image, outcome, bidder, has_text=bool(text))
    if trace is not None:
        record_trace(trace, image, lines, outcome, result)
    follows_words = bool(text or params.word_list)
    verdicts = list(result.verdicts)  # one for each letter of the result
    counts_and_warnings = []  # one pair for each line
    first = 0
    for line, letter_indices in zip(lines, outcome.draft.lines, strict=True):
        count = int(outcome.kept[letter_indices].sum())  # the result lacks the letters that were not kept
        line_letters = slice(first, first + count)
        has_misfit = follows_words and any(result.misfits[line_letters])
        counts_and_warnings.append((count, _warnings(line, has_misfit)))
        if line.mirrored:
            verdicts[line_letters] = [Verdict(0.0, _MIRRORED)] * count
        elif not line.fits:
            verdicts[line_letters] = [Verdict(0.0, _OTHER_TEXT)] * count
        first += count
    return with_lines(image, replace(result, verdicts=tuple(verdicts)), counts_and_warnings)


segment = segment_page
