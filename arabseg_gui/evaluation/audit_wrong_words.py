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
    """Return the verdicts against each word's ink, by the word's present name, given the `sample_hashes`."""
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


def _applies(wrong: WrongWord, dataset: DataSet, word: Summary, present_hash: str) -> bool:
    """Say whether a verdict is about the letters that a word has now."""
    if present_hash == wrong.proposal_hash:
        return True
    if word.labels:  # a person has changed them
        return False
    if text_hash(dataset, word) == wrong.text_hash:  # the method has proposed other letters
        return False
    # A new full stop or hamza makes the method run again. That moves a few pixels, and fixes nothing.
    # Where the old spelling is not known, any new text may be of that kind.
    return wrong.spelling is None or bare(word.given_text) == wrong.spelling


def still_wrong(
    dataset: DataSet,
    verdicts: Mapping[str, list[WrongWord]],
    recipe: Recipe,
    jobs: int | None = None,
    task: Task = UNWATCHED,
) -> dict[str, WrongWord]:
    """Keep those words from `once_wrong` that nobody has confirmed, and whose letters have not changed."""
    present = set(dataset.names)
    summaries = dataset.summaries([name for name in verdicts if name in present], task)
    words = [word for word in summaries if word.status not in ("confirmed", "damaged")]
    hashes = {word.name: _own_letters_hash(dataset, word.name) for word in words if word.labels}
    proposed = [word.name for word in words if not word.labels]
    for doubt in doubts(dataset, [recipe], proposed, jobs, task):
        hashes[doubt.name] = doubt.proposal_hash
    found = {}
    for word in words:
        for wrong in verdicts[word.name]:
            if _applies(wrong, dataset, word, hashes[word.name]):
                found[word.name] = wrong
    return found
