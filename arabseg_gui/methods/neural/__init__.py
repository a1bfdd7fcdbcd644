"""The learned method: one network reads each line, and by another the letters read bid for the ink."""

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
    """Turn numbers and Latin phrases round."""
    ends = {index for index, letter in enumerate(letters) if letter.space}
    order = visual_order([letter.label or "" for letter in letters], ends)
    ends = reordered_ends(order, ends)
    return [replace(letters[old], space=new in ends) for new, old in enumerate(order)]


def _seems_mirrored(ink: np.ndarray, model: Path, output: NetworkOutput, text: str) -> bool:
    """Say whether a text fits the mirror image of some ink far better than it fits the ink."""
    if len(text) > 2 * len(output.log_probs):  # neither has room for it
        return False
    flipped = infer(np.ascontiguousarray(ink[:, ::-1]), model)
    (straight,) = shortfalls(output.log_probs, [text])
    (mirrored,) = shortfalls(flipped.log_probs, [text])
    return mirrored + _MIRROR_MARGIN < _MIRROR_SHARE * straight


def _follow(
    image: WordImage, outputs: list[NetworkOutput], read: Read, text: str, trust: float
) -> list[Followed]:
    """Follow a text along the lines. Only a line that it does not fit needs a careful free reading."""
    on_page = bool(image.letter_height)
    log_probs = [output.log_probs for output in outputs]
    free = [read(output, quick=output.running) for output in outputs]
    lines = follow_text(log_probs, free, text, trust, in_a_line=on_page)
    if not on_page and len(text.split()) == 1 and lines[0].letters[0].misfit:
        (in_a_line,) = follow_text(log_probs, free, text, trust, in_a_line=True)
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
    inked = [line for line in image.lines if line.image.ink.any()]
    on_page = bool(image.letter_height)
    outputs = [infer(line.image.ink, model, params.second_look, on_page) for line in inked]
    log_probs = [output.log_probs for output in outputs]
    read = partial(
        reading.read, spelling=spelling, weight=params.prior_weight, letter_bonus=params.letter_bonus
    )
    if text:
        lines = _follow(image, outputs, read, text, params.text_trust)
    elif words:
        free = [read(output) for output in outputs]
        entries = " ".join(map(words.nearest, log_probs, free))
        lines = follow_text(log_probs, free, entries, params.text_trust, in_a_line=on_page)
    else:
        lines = [Followed(read(output)) for output in outputs]
    mirrored = False
    if text and len(lines) == 1 and all(letter.misfit for letter in lines[0].letters):
        mirrored = _seems_mirrored(inked[0].image.ink, model, outputs[0], text)
    read_ones = []
    for line, output, followed in zip(inked, outputs, lines, strict=True):
        letters = _in_reading_order(followed.letters)
        read_ones.append(
            ReadLine(line, output, letters, skipped=followed.skipped, fits=followed.fits, mirrored=mirrored)
        )
    return read_ones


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
        words = " ".join(line.skipped[:5])
        if len(line.skipped) > 5:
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
        own = slice(first, first + count)
        has_misfit = follows_words and any(result.misfits[own])
        counts_and_warnings.append((count, _warnings(line, has_misfit)))
        if line.mirrored:
            verdicts[own] = [Verdict(0.0, _MIRRORED)] * count
        elif not line.fits:
            verdicts[own] = [Verdict(0.0, _OTHER_TEXT)] * count
        first += count
    return with_lines(image, replace(result, verdicts=tuple(verdicts)), counts_and_warnings)


segment = segment_page
