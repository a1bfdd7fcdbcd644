"""How a model does on the samples that were kept out of its fit."""

import time
from collections import Counter
from collections.abc import Callable, Collection, Sequence

from arabseg_gui.core.alphabet import split_letters
from arabseg_gui.core.errors import ArabsegError
from arabseg_gui.core.messages import Message
from arabseg_gui.core.segmentation import Segmentation
from arabseg_gui.evaluation.cut_matching import DEFAULT_TOLERANCE, match_cuts
from arabseg_gui.evaluation.texts import character_errors
from arabseg_gui.methods.weights import ModelError
from arabseg_gui.training.examples import Example

Segmenter = Callable[[Example, Segmentation | None], Segmentation]


def _counts(example: Example, segment: Segmenter, seen_text: bool) -> dict[str, tuple[int, int]]:
    """Measure a model on one sample. Each figure is a pair of counts: a part, and the whole."""
    truth = example.truth()
    text = example.text
    counts = dict[str, tuple[int, int]]()
    found = segment(example, truth)
    given_cuts = truth is not None and found.cuts is truth.cuts  # as a letter classifier is
    if truth is not None and not given_cuts:
        kinds = [outcome.kind for outcome in match_cuts(truth, found, DEFAULT_TOLERANCE).outcomes]
        counts["Cuts right"] = kinds.count("correct"), len(kinds)
        counts["Whole words right"] = set(kinds) <= {"correct"}, 1
    if text and " " not in text and not given_cuts:
        counts["Right number of letters"] = len(found.labels) == len(split_letters(text)), 1
    if text and any(found.labels):
        counts["Character error rate"] = character_errors(text, found.text)
        if not seen_text:
            counts["Character error rate on unseen texts"] = counts["Character error rate"]
    return counts


def _basis(figure: str, count: int) -> Message:
    if "error rate" in figure:
        return Message("{count} letter", plural="{count} letters", count=count)
    if figure == "Cuts right":
        return Message("{count} cut", plural="{count} cuts", count=count)
    return Message("{count} sample", plural="{count} samples", count=count)


def judge(
    examples: Sequence[Example],
    segment: Segmenter,
    fitted_texts: Collection[str],
    seconds: float = float("inf"),
) -> tuple[dict[str, float], dict[str, str], list[Example]]:
    """Score a model. Return its figures, the count behind each, and the samples measured in the time.

    Texts seen in the fit flatter a model, so the rest stand apart.
    """
    deadline = time.monotonic() + seconds
    parts = Counter[str]()
    wholes = Counter[str]()
    judged = list[Example]()
    for example in examples:
        if len(judged) >= 8 and time.monotonic() > deadline:
            break
        try:
            counts = _counts(example, segment, example.text in fitted_texts)
        except ModelError:
            raise
        except ArabsegError:
            continue
        judged.append(example)
        for figure, (part, whole) in counts.items():
            parts[figure] += part
            wholes[figure] += whole
    rates = {figure: parts[figure] / whole for figure, whole in wholes.items() if whole}
    bases: dict[str, str] = {figure: _basis(figure, wholes[figure]) for figure in rates}
    return rates, bases, judged
