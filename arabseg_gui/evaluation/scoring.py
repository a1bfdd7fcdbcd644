"""One sample's result against its annotation, or against its text alone."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass

from arabseg_gui.core.alphabet import LETTERS, for_scoring, joins
from arabseg_gui.core.cut import Cut
from arabseg_gui.core.errors import ArabsegError
from arabseg_gui.core.segmentation import Segmentation
from arabseg_gui.evaluation.cut_matching import DEFAULT_TOLERANCE, CutMatch, CutOutcome, Kind, match_cuts
from arabseg_gui.evaluation.ink import CutGeometry
from arabseg_gui.evaluation.rates import Counts
from arabseg_gui.evaluation.texts import text_counts
from arabseg_gui.truth.model.annotation import Annotation

UNLABELLED = "?"
_SAME_LETTER_IOU = 0.5


@dataclass(frozen=True, slots=True)
class Failure:
    """One wrong cut or stray mark of one word."""

    name: str
    writer: str
    outcome: CutOutcome
    pair: str
    """The labels of `outcome.letters` in reading order, with a space between two."""


@dataclass(frozen=True, slots=True)
class WordScore:
    """All that the figures need of one sample. With only a text, `counts.words` is 0."""

    name: str
    counts: Counts
    failures: tuple[Failure, ...] = ()
    writer: str = ""
    text: str = ""
    confidence: float = 1.0
    readings: tuple[tuple[str, str], ...] = ()
    """Each labelled true letter and what was read there; an empty string where no letter was found."""
    origins: tuple[tuple[str, str], ...] = ()
    """Each true cut's origin and source. ("proposed", method) is an untouched proposal."""
    blind: bool = False
    synthetic: bool = False
    fitted: bool = False
    """The model has seen this image, so the word stays out of the totals."""
    given_text: str = ""
    """What the method was given."""
    stacks: tuple[tuple[str, Kind], ...] = ()
    """For each pair of stacked letters, its labels with the outcome of each cut in it."""
    false_letters: tuple[str, ...] = ()
    """The labels of found letters that are no true letter. Only a fully labelled word has them."""


def _sub_word_of_letters(truth: CutGeometry) -> list[int]:
    """Give each true letter the index of its sub-word."""
    labels = truth.segmentation.labels
    numbers = [0] if labels else []
    for index, cut in enumerate(truth.segmentation.cuts):
        first, second = labels[index : index + 2]
        are_arabic_letters = first in LETTERS and second in LETTERS
        are_joined = joins(first or "", second or "") if are_arabic_letters else truth.touching(index)
        if are_joined and not cut.space:
            numbers.append(numbers[-1])
        else:
            numbers.append(numbers[-1] + 1)
    return numbers


def _sub_word_verdicts(match: CutMatch) -> Counter[str]:
    """Count the sub-words by the morphological paper's verdicts: correct, over, under or misplaced."""
    sub_word_of = _sub_word_of_letters(match.geometry)
    surplus = Counter[int]()  # segments too many, or too few if negative
    wrong_sub_words = set()
    for outcome in match.outcomes:
        if outcome.kind != "correct":
            for sub_word in {sub_word_of[letter] for letter in outcome.letters}:
                surplus[sub_word] += {"extra": 1, "missed": -1, "misplaced": 0}[outcome.kind]
                wrong_sub_words.add(sub_word)
    verdicts = Counter[str]()
    for sub_word in set(sub_word_of):
        if sub_word not in wrong_sub_words:
            verdicts["correct"] += 1
        elif surplus[sub_word] > 0:
            verdicts["over"] += 1
        elif surplus[sub_word] < 0:
            verdicts["under"] += 1
        else:
            verdicts["misplaced"] += 1
    return verdicts


def _readings(match: CutMatch, found: Segmentation) -> tuple[tuple[str, str], ...]:
    """Pair each true label with what was read there, which is empty if no found letter matches."""
    labels = match.geometry.segmentation.labels
    readings = []
    for label, partner, iou in zip(labels, match.partners, match.ious, strict=True):
        if not label:
            continue
        read = ""
        if partner is not None and iou >= _SAME_LETTER_IOU:
            read = found.labels[partner] or ""
        readings.append(for_scoring(label, read))
    return tuple(readings)


def _false_letters(match: CutMatch, found: Segmentation) -> tuple[str, ...]:
    """List the labels of the found letters that match no true letter."""
    pairs = zip(match.partners, match.ious, strict=True)
    matched_letters = {partner for partner, iou in pairs if iou >= _SAME_LETTER_IOU}
    labels = (label for index, label in enumerate(found.labels) if label and index not in matched_letters)
    # `for_scoring` normalises a true label and a found one together. Only the found one is needed here.
    return tuple(for_scoring(label, label)[1] for label in labels)


def _labels_of(truth: Segmentation, letters: Iterable[int]) -> str:
    return " ".join(truth.labels[index] or UNLABELLED for index in letters)


def _stacks(match: CutMatch) -> tuple[tuple[str, Kind], ...]:
    """List the outcome of each stacked pair's own cut, and each extra cut in one of its two letters."""
    truth = match.geometry.segmentation
    stacks = []
    for cut in range(len(truth.cuts)):
        if match.geometry.stacked(cut):
            pair = _labels_of(truth, (cut, cut + 1))
            stacks += [(pair, kind) for kind in match.kinds_in_pair(cut)]
    return tuple(stacks)


def _origin(cut: Cut) -> tuple[str, str]:
    return cut.origin, cut.source or ""


def _false_stacks(match: CutMatch) -> int:
    """Count the wrong cuts that separate an upper from a lower letter where the truth has no stack."""
    count = 0
    for outcome in match.outcomes:
        if outcome.found_cut is None or outcome.kind == "correct":
            continue
        is_true_stack = outcome.true_cut is not None and match.geometry.stacked(outcome.true_cut)
        if match.found_geometry.level(outcome.found_cut) and not is_true_stack:
            count += 1
    return count


def _cut_counts(match: CutMatch) -> Counts:
    """Count one word's cuts, joins, sub-words and stacked pairs by their outcomes."""
    truth, found = match.geometry, match.found_geometry
    kinds = Counter(outcome.kind for outcome in match.outcomes)
    sub_words = _sub_word_verdicts(match)
    true_cuts = [(each.true_cut, each.kind) for each in match.outcomes if each.true_cut is not None]
    stack_kinds = [kind for cut, kind in true_cuts if truth.stacked(cut)]
    join_kinds = [kind for cut, kind in true_cuts if truth.touching(cut)]
    is_exact = kinds["correct"] == len(match.outcomes) and truth.count == found.count
    return Counts(
        words=1,
        words_exact=int(is_exact),
        words_clean=int(is_exact and not match.strays),
        correct=kinds["correct"],
        misplaced=kinds["misplaced"],
        missed=kinds["missed"],
        extra=kinds["extra"],
        stray=len(match.strays),
        joins_correct=join_kinds.count("correct"),
        joins_misplaced=join_kinds.count("misplaced"),
        joins_missed=join_kinds.count("missed"),
        letters=truth.count,
        iou_sum=sum(match.ious),
        sub_words_correct=sub_words["correct"],
        sub_words_over=sub_words["over"],
        sub_words_under=sub_words["under"],
        sub_words_misplaced=sub_words["misplaced"],
        stacked=len(stack_kinds),
        stacked_cut=len(stack_kinds) - stack_kinds.count("missed"),
        stacked_correct=stack_kinds.count("correct"),
        stacked_false=_false_stacks(match),
    )


def score_text(name: str, text: str, found: Segmentation, text_given: bool = False) -> WordScore:
    """Score a result against a text. If the method was given the text, its labels are not scored."""
    labelled_letters = 0 if text_given else sum(1 for label in found.labels if label)
    counts = text_counts(text, found, is_reading=not text_given)._replace(letters_named=labelled_letters)
    return WordScore(name, counts, text=text, confidence=found.confidence)


def score_word(
    name: str,
    annotation: Annotation,
    found: Segmentation,
    tolerance: float = DEFAULT_TOLERANCE,
    text_given: bool = False,
) -> WordScore:
    """Score a result against the true cuts and the text. Raises ArabsegError unless it is confirmed."""
    truth = annotation.truth
    if truth is None:
        raise ArabsegError("the word is not confirmed")
    match = match_cuts(truth, found, tolerance)
    readings = () if text_given else _readings(match, found)
    scores_whole_text = bool(truth.labels) and all(truth.labels) and not text_given
    true_text, read_text = for_scoring(truth.text, found.text)
    counts = _cut_counts(match)._replace(
        letters_labelled=len(readings),
        letters_read=sum(label == read for label, read in readings),
        words_labelled=int(scores_whole_text),
        words_read=int(scores_whole_text and "".join(true_text.split()) == "".join(read_text.split())),
    )
    failures = tuple(
        Failure(name, annotation.writer, outcome, _labels_of(truth, outcome.letters))
        for outcome in match.errors
    )
    return WordScore(
        name=name,
        counts=counts.plus(score_text(name, annotation.text, found, text_given).counts),
        failures=failures,
        writer=annotation.writer,
        text=annotation.known_text,
        confidence=found.confidence,
        readings=readings,
        origins=tuple(_origin(cut) for cut in truth.cuts),
        blind=annotation.blind,
        synthetic=annotation.synthetic,
        stacks=_stacks(match),
        false_letters=_false_letters(match, found) if scores_whole_text else (),
    )
