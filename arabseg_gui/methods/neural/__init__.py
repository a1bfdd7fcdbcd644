"""The learned method: a network reads the word and gives each ink pixel to one of the letters read."""

from dataclasses import dataclass, replace

import numpy as np

from arabseg_gui.core.boundaries import cuts_between
from arabseg_gui.core.params import param
from arabseg_gui.core.segmentation import Segmentation
from arabseg_gui.core.trace import Trace
from arabseg_gui.imaging.word import WordImage
from arabseg_gui.methods.interface import ShippedModel
from arabseg_gui.methods.neural import ownership, reading
from arabseg_gui.methods.neural.inference import infer
from arabseg_gui.methods.neural.tracing import record_trace
from arabseg_gui.methods.registry import TEXT_MISFIT, model_file

MODEL_FILE = "neural.onnx"
MODELS = {
    "general": ShippedModel(MODEL_FILE),
    "research": ShippedModel("neural-research.onnx", commercial_use=False),
}
USES_TEXT = True


@dataclass(frozen=True)
class Params:
    model: str = param("", "Model", "A fine-tuned model file; empty for the one that ships.")
    prior_weight: float = param(0.3, "Letter prior", "How far Arabic spelling sways the reading.", 0, 1.5)
    letter_bonus: float = param(2.6, "Letter bonus", "Higher keeps more doubtful letters.", -3, 6)
    second_look: bool = param(True, "Second look", "Read the word again at another height, and average.")
    text_trust: float = param(
        20.0,
        "Trust in the text",
        "How much less likely than the free reading a typed text may be (log odds).",
        0,
        100,
    )


def segment(image: WordImage, params: Params, trace: Trace | None, text: str = "") -> Segmentation:
    model = model_file("neural", params)
    assert model is not None
    seen = infer(image.ink, model, params.second_look)
    letters = reading.read(seen, params.prior_weight, params.letter_bonus)
    misfit = False
    if text:
        letters, misfit = reading.follow_text(seen, letters, text, params.text_trust)
    shares = ownership.share_out(image, seen, letters.frames)
    if len(shares.kept) < len(letters.frames):
        letters, misfit = letters.only(shares.kept), bool(text)
    cuts = cuts_between(shares.owner, len(letters.labels), image.step, image.stroke_width)
    confidence = letters.sureness * shares.sureness
    result = replace(
        image.uncut,
        owner=shares.owner,
        cuts=tuple(
            replace(cut, confidence=float(np.round(confidence[index], 4)), space=index in letters.ends)
            for index, cut in enumerate(cuts)
        ),
        labels=letters.labels,
        warnings=(TEXT_MISFIT,) if misfit else (),
    )
    if trace is not None:
        record_trace(trace, image, seen, letters, shares, result)
    return result
