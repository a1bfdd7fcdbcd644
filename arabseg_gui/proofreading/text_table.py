"""The table of a data set's texts as they stand after proofreading."""

from arabseg_gui.core.task import UNWATCHED, Task
from arabseg_gui.core.text_files import table_bytes
from arabseg_gui.proofreading import decision_file
from arabseg_gui.proofreading.passages import passages_of
from arabseg_gui.truth.dataset import DataSet
from arabseg_gui.truth.model.sample_name import page_of

_COLUMNS = ("image", "text", "writer", "decision")


def corrected_table(dataset: DataSet, suffix: str = ".tsv", task: Task = UNWATCHED) -> bytes:
    """Return a TSV or CSV file with the present text of each image or page. Raises ArabsegError.

    The file can be used as a data set's table of transcriptions.
    """
    summaries = {each.name: each for each in dataset.summaries(task=task)}
    left_out = decision_file.left_out(dataset, summaries.values())
    rows = [_COLUMNS]
    for page in dict.fromkeys(map(page_of, summaries)):
        task.check()
        samples = dataset.pages.samples_of(page)
        text = " ".join(each.text for each in passages_of(dataset, page, summaries) if each.text)
        original_text = dataset.transcription(page).text
        decision = ""
        if left_out.issuperset(samples):
            decision = "left out"
        elif original_text and text.split() != original_text.split():
            decision = "corrected"
        rows.append((page, text, summaries[samples[0]].writer, decision))
    return table_bytes(rows, "," if suffix.lower() == ".csv" else "\t")
