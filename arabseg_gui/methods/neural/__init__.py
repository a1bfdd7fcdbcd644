"""The learned method: one network reads each line, and by another the letters read bid for the ink."""

from dataclasses import dataclass, replace
from pathlib import Path

from arabseg_gui.core.alphabet import reordered_ends, visual_order
from arabseg_gui.core.messages import Message
from arabseg_gui.core.params import param
from arabseg_gui.core.segmentation import Segmentation
from arabseg_gui.core.trace import Trace
from arabseg_gui.imaging.word import WordImage
from arabseg_gui.methods.interface import ShippedModel
from arabseg_gui.methods.neural import language, reading
from arabseg_gui.methods.neural.assembly import segmentation_of, share_out
from arabseg_gui.methods.neural.draft import ReadLine
from arabseg_gui.methods.neural.following import Followed, follow_text
from arabseg_gui.methods.neural.inference import MODEL_FILE, infer, load_bidder
from arabseg_gui.methods.neural.tracing import record_trace
from arabseg_gui.methods.neural.word_list import load_word_list
from arabseg_gui.methods.pages import check_letter_count, with_lines
from arabseg_gui.methods.registry import TEXT_MISFIT, model_file

MODELS = {
    "general": ShippedModel(MODEL_FILE),
    "research": ShippedModel("neural-research.onnx", commercial_use=False),
}
USES_TEXT = True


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


def read_lines(image: WordImage, params: Params, text: str = "") -> list[ReadLine]:
    """Read each line that has ink, following the text if there is one."""
    model = model_file("neural", params)
    assert model is not None
    words = load_word_list(Path(params.word_list)) if params.word_list else None
    spelling = words.spelling if words else language.arabic()
    inked = [line for line in image.lines if line.image.ink.any()]
    on_page = bool(image.letter_height)
    outputs = [infer(line.image.ink, model, params.second_look, on_page) for line in inked]
    free = [reading.read(output, spelling, params.prior_weight, params.letter_bonus) for output in outputs]
    log_probs = [output.log_probs for output in outputs]
    if words and not text:
        text = " ".join(map(words.nearest, log_probs, free))
    lines = follow_text(log_probs, free, text, params.text_trust, on_page) if text else [*map(Followed, free)]
    return [
        ReadLine(line, output, _in_reading_order(followed.letters), followed.skipped)
        for line, output, followed in zip(inked, outputs, lines, strict=True)
    ]


def _warnings(line: ReadLine, misfit: bool) -> tuple[str, ...]:
    words = " ".join(line.skipped[:5]) + " …" * (len(line.skipped) > 5)
    return (TEXT_MISFIT,) * misfit + (Message("Not found in the ink: {words}", words=words),) * bool(words)


def segment_page(image: WordImage, params: Params, trace: Trace | None, text: str = "") -> Segmentation:
    lines = read_lines(image, params, text)
    bidder = load_bidder(model_file("neural", params))
    check_letter_count(sum(len(line.letters) for line in lines))
    outcome = share_out(image, lines, bidder)
    has_text = bool(text or params.word_list)
    doubt_weights = bidder.doubt["text" if text else "no text"]
    result = segmentation_of(image, outcome, doubt_weights, has_text)
    first = 0
    inked = []
    if trace is not None:
        record_trace(trace, image, lines, outcome, result)
    for line, own in zip(lines, outcome.draft.lines, strict=True):
        count = int(outcome.kept[own].sum())
        inked.append((count, _warnings(line, has_text and any(result.misfits[first : first + count]))))
        first += count
    return with_lines(image, result, inked)


segment = segment_page
