"""The table of a data set's texts as they stand after proofreading."""

import contextlib
from collections.abc import Mapping, Sequence

from arabseg_gui.core.errors import ArabsegError
from arabseg_gui.core.task import UNWATCHED, Task
from arabseg_gui.core.text_files import table_bytes
from arabseg_gui.proofreading import decision_file
from arabseg_gui.proofreading.decision_file import line_hash
from arabseg_gui.proofreading.passages import Passage, passages_of, texts_with_missing_words
from arabseg_gui.truth.dataset import DataSet, Summary
from arabseg_gui.truth.model.sample_name import page_of

_COLUMNS = ("image", "text", "writer", "decision")


def _has_kept_text(
    dataset: DataSet,
    passages: Sequence[Passage],
    summaries: Mapping[str, Summary],
    kept_hashes: Mapping[str, set[str]],
) -> bool:
    """Say whether a proofreader has kept the present text of a page, or of one of its lines or words.

    `kept_hashes` has, for each text that was kept, the hashes of the samples that it was kept for.
    """
    page = passages[0].page
    longer_texts = texts_with_missing_words(dataset, page)
    # List each text that a decision can be about, as (sample, line index, text): first passages, then words.
    texts = [(page, passage.row, passage.text) for passage in passages]
    for name in dataset.pages.samples_of(page):
        texts.append((name, None, longer_texts.get(name, summaries[name].given_text)))
    for name, row, text in texts:
        if text not in kept_hashes:
            continue
        with contextlib.suppress(ArabsegError):  # its image is gone or damaged
            if line_hash(dataset.sample(name).labelled_hash(), row) in kept_hashes[text]:
                return True
    return False


def corrected_table(dataset: DataSet, suffix: str = ".tsv", task: Task = UNWATCHED) -> bytes:
    """Return a TSV or CSV file with the present text of each image or page. Raises ArabsegError.

    The file can be used as a data set's table of transcriptions.
    """
    summaries = {each.name: each for each in dataset.summaries(task=task)}
    left_out = decision_file.left_out(dataset, summaries.values())
    kept_hashes: dict[str, set[str]] = {}
    for note in decision_file.load(dataset):
        if note.verdict == "right":
            kept_hashes.setdefault(note.text, set()).add(note.sha256)
    rows = [_COLUMNS]
    for page in dict.fromkeys(map(page_of, summaries)):
        task.check()
        samples = dataset.pages.samples_of(page)
        passages = passages_of(dataset, page, summaries)
        text = " ".join(each.text for each in passages if each.text)
        original_text = dataset.transcription(page).text
        decision = ""
        if left_out.issuperset(samples):
            decision = "left out"
        elif original_text and text.split() != original_text.split():
            decision = "corrected"
        elif kept_hashes and _has_kept_text(dataset, passages, summaries, kept_hashes):
            decision = "kept"
        rows.append((page, text, summaries[samples[0]].writer, decision))
    return table_bytes(rows, "," if suffix.lower() == ".csv" else "\t")
