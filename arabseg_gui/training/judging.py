"""How a model does on the samples that were held out of its training."""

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
_FEWEST_JUDGED = 8  # samples that are measured even if the time is up


def _counts(example: Example, segment: Segmenter, seen_text: bool) -> dict[str, tuple[int, int]]:
    """Measure a model on one sample. For each figure, return two counts, such as (right cuts, all cuts).

    `seen_text` says whether the sample's text was among the training texts.
    """
    truth = example.truth()
    text = example.text
    counts = dict[str, tuple[int, int]]()
    result = segment(example, truth)
    # A letter classifier returns the very cuts that it was given, so there is no point in scoring them.
    was_given_cuts = truth is not None and result.cuts is truth.cuts
    if truth is not None and not was_given_cuts:
        kinds = [outcome.kind for outcome in match_cuts(truth, result, DEFAULT_TOLERANCE).outcomes]
        right_cuts = kinds.count("correct")
        counts["Cuts right"] = (right_cuts, len(kinds))
        counts["Whole words right"] = (int(right_cuts == len(kinds)), 1)
    is_one_word = bool(text) and " " not in text
    if is_one_word and not was_given_cuts:
        has_right_count = len(result.labels) == len(split_letters(text))
        counts["Right number of letters"] = (int(has_right_count), 1)
    if text and any(result.labels):
        counts["Character error rate"] = character_errors(text, result.text)
        if not seen_text:
            counts["Character error rate on unseen texts"] = counts["Character error rate"]
    return counts


def _basis(figure: str, count: int) -> Message:
    """Describe what a figure was measured on, such as "212 letters"."""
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
    """Score a model on as many examples as can be measured in `seconds`.

    Return its figures, what each figure was measured on, and the examples that were measured. A model does
    better on texts that it was fitted on, so the other texts also get an error rate of their own.
    """
    deadline = time.monotonic() + seconds
    parts = Counter[str]()
    wholes = Counter[str]()
    judged = list[Example]()
    for example in examples:
        if len(judged) >= _FEWEST_JUDGED and time.monotonic() > deadline:
            break
        try:
            counts = _counts(example, segment, example.text in fitted_texts)
        except ModelError:  # a broken model would fail on every sample
            raise
        except ArabsegError:  # only this sample is unreadable
            continue
        judged.append(example)
        for figure, (part, whole) in counts.items():
            parts[figure] += part
            wholes[figure] += whole
    rates = {figure: parts[figure] / whole for figure, whole in wholes.items() if whole}
    bases: dict[str, str] = {figure: _basis(figure, wholes[figure]) for figure in rates}
    return rates, bases, judged
