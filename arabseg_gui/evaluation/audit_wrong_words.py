"""Finding the words that still have letters which an audit judged wrong."""

from collections import defaultdict
from collections.abc import Mapping

from arabseg_gui.batch.recipe import Recipe
from arabseg_gui.core.alphabet import bare
from arabseg_gui.core.task import UNWATCHED, Task
from arabseg_gui.evaluation.audit_file import Audit, WrongWord
from arabseg_gui.evaluation.audit_words import text_hash
from arabseg_gui.evaluation.doubt import doubts
from arabseg_gui.truth.dataset import DataSet, Summary
from arabseg_gui.truth.model.annotation_file import AnnotationError
from arabseg_gui.truth.model.proposals import letters_hash


def once_wrong(audit: Audit, hashes: Mapping[str, str]) -> dict[str, list[WrongWord]]:
    """Find the present words that were ever judged wrong. Return the verdicts on each, by its name.

    `hashes` is the result of `sample_hashes`. A verdict belongs to every word with the same pixels.
    """
    by_hash = defaultdict(list)
    for wrong in audit.wrong_words():
        by_hash[wrong.sample_hash].append(wrong)
    return {name: by_hash[digest] for name, digest in hashes.items() if digest in by_hash}


def _own_letters_hash(dataset: DataSet, name: str) -> str:
    try:
        annotation = dataset.load(name).annotation
    except AnnotationError:
        return ""
    if annotation is None or annotation.segmentation is None:
        return ""
    return letters_hash(annotation.segmentation)


def _applies(wrong: WrongWord, dataset: DataSet, word: Summary, present_letters_hash: str) -> bool:
    """Say whether a verdict is about the letters that a word has now."""
    if present_letters_hash == wrong.proposal_hash:
        return True
    # The letters differ from those that were judged. Whether the verdict still holds depends on the cause.
    if word.labels:  # the word has stored letters, so a person has edited it
        return False
    text_is_unchanged = text_hash(dataset, word) == wrong.text_hash
    if text_is_unchanged:  # so the method itself has changed its proposal
        return False
    # The text has changed. If its plain letters are the same, the verdict still applies: a new full stop or
    # hamza makes the method run again, but that only moves a few pixels.
    # If the old letters were not stored, assume that they are the same.
    return wrong.spelling is None or bare(word.given_text) == wrong.spelling


def still_wrong(
    dataset: DataSet,
    verdicts: Mapping[str, list[WrongWord]],
    recipe: Recipe,
    jobs: int | None = None,
    task: Task = UNWATCHED,
) -> dict[str, WrongWord]:
    """Find the words that are unconfirmed and still have the letters that were judged wrong.

    `verdicts` is the result of `once_wrong`. Return the verdict that applies to each word, by its name.
    """
    present_names = set(dataset.names)
    summaries = dataset.summaries([name for name in verdicts if name in present_names], task)
    words = [word for word in summaries if word.status not in ("confirmed", "damaged")]
    letter_hashes = {word.name: _own_letters_hash(dataset, word.name) for word in words if word.labels}
    names_without_letters = [word.name for word in words if not word.labels]
    for doubt in doubts(dataset, [recipe], names_without_letters, jobs, task):
        letter_hashes[doubt.name] = doubt.proposal_hash
    wrong_words = {}
    for word in words:
        for verdict in verdicts[word.name]:
            if _applies(verdict, dataset, word, letter_hashes[word.name]):
                wrong_words[word.name] = verdict
    return wrong_words
