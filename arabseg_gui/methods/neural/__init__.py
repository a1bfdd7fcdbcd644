"""The learned method, which uses two networks: the reader and the bidder.

The reader finds the letters of each line. It works in frames, which are narrow strips of the line. A reading
is a sequence of letters, and a free reading is one made without the user's text. A shortfall is the log odds
by which a given text is less likely than the free reading.

The ink is then cut into short fragments of stroke. The bidder scores each fragment for each nearby letter.
Such a score is a bid, and the auction gives each fragment to one letter.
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
    ends = {index for index, letter in enumerate(letters) if letter.space}
    order = visual_order([letter.label or "" for letter in letters], ends)
    ends = reordered_ends(order, ends)
    return [replace(letters[old], space=new in ends) for new, old in enumerate(order)]


def _seems_mirrored(ink: np.ndarray, model: Path, output: NetworkOutput, text: str) -> bool:
    """Say whether a text fits the mirror image of some ink far better than it fits the ink."""
    if len(text) > 2 * len(output.log_probs):  # the text is far too long for the ink, mirrored or not
        return False
    flipped = infer(np.ascontiguousarray(ink[:, ::-1]), model)
    (shortfall,) = shortfalls(output.log_probs, [text])
    (mirrored_shortfall,) = shortfalls(flipped.log_probs, [text])
    return mirrored_shortfall + _MIRROR_MARGIN < _MIRROR_SHARE * shortfall


def _align_text(
    image: WordImage, outputs: list[NetworkOutput], read: Read, text: str, trust: float
) -> list[Followed]:
    """Align a text to the lines, and return each line's letters.

    A quick free reading is enough for aligning. A line that the text does not fit is read again with care.
    """
    on_page = bool(image.letter_height)
    log_probs = [output.log_probs for output in outputs]
    free_readings = [read(output, quick=output.running) for output in outputs]
    lines = follow_text(log_probs, free_readings, text, trust, in_a_line=on_page)
    if not on_page and len(text.split()) == 1 and lines[0].letters[0].misfit:
        # The crop of one word may hold scraps of its neighbours, so try it as a part of a line.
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
    """Read each line that has ink, following the text if there is one."""
    model = model_file("neural", params)
    assert model is not None
    words = load_word_list(Path(params.word_list)) if params.word_list else None
    spelling = words.spelling if words else language.arabic()
    lines_with_ink = [line for line in image.lines if line.image.ink.any()]
    on_page = bool(image.letter_height)
    outputs = [infer(line.image.ink, model, params.second_look, on_page) for line in lines_with_ink]
    log_probs = [output.log_probs for output in outputs]
    read = partial(
        reading.read, spelling=spelling, weight=params.prior_weight, letter_bonus=params.letter_bonus
    )
    if text:
        lines = _align_text(image, outputs, read, text, params.text_trust)
    elif words:
        free_readings = [read(output) for output in outputs]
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
    verdicts = list(result.verdicts)
    counts_and_warnings = []
    first = 0
    for line, letters in zip(lines, outcome.draft.lines, strict=True):
        count = int(outcome.kept[letters].sum())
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
