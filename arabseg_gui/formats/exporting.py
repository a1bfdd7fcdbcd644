"""Writing a data set's confirmed words in another format."""

import contextlib
from collections import Counter
from collections.abc import Iterator
from pathlib import Path

from arabseg_gui.batch.pool import Progress
from arabseg_gui.core.alphabet import LETTERS
from arabseg_gui.core.errors import ArabsegError
from arabseg_gui.formats import registry
from arabseg_gui.formats.output import SHARED, Output
from arabseg_gui.formats.records import UNLABELLED, Report, Skipped, TrueWord
from arabseg_gui.truth.dataset import DataSet, Summary
from arabseg_gui.truth.transcriptions import TABLE_NAMES, Transcription, table_of


def _true_word(dataset: DataSet, summary: Summary, stem: str) -> TrueWord:
    image, annotation = dataset.image_path(summary.name), dataset.load(summary.name).annotation
    if not image.is_file():
        raise ArabsegError("the image is no longer there")
    if annotation is None or annotation.truth is None:
        raise ArabsegError("the image has been replaced since it was annotated")
    text = annotation.text or dataset.transcription(summary.name).text or annotation.known_text
    return TrueWord(summary.name, stem, image, annotation, annotation.truth, text, summary.writer)


def export_labels(
    dataset: DataSet, format_name: str, folder: Path, images: bool = True, progress: Progress | None = None
) -> Report:
    """With `images`, formats that refer to the images get copies of them and a `transcriptions.tsv`.

    Raises ArabsegError if no word is confirmed or the folder cannot be written, and Cancelled.
    """
    module, report = registry.writer(format_name), Report()
    summaries = list(dataset.summaries())
    confirmed = [item for item in summaries if item.status == "confirmed"]
    if not confirmed:
        raise ArabsegError(f"there are no confirmed words in {dataset.root}")
    report.failed += [Skipped(item.name, item.problem) for item in summaries if item.problem]
    waiting = (item for item in summaries if item.status not in ("confirmed", "damaged"))
    report.skipped += [Skipped(item.name, "it is not confirmed") for item in waiting]
    images = images and format_name in registry.IMPORTS and folder.resolve() != dataset.root
    stems = Counter(name.rpartition(".")[0].lower() for name in dataset.names)
    others = {label for item in confirmed for label in item.labels if label} - {*LETTERS, UNLABELLED}
    texts: dict[str, Transcription] = {}

    def words(output: Output) -> Iterator[TrueWord]:
        for done, summary in enumerate(confirmed, 1):
            stem = summary.name.rpartition(".")[0]
            clashes = stems[stem.lower()] > 1 or stem.lower() in ("classes", "annotations")
            try:
                word = _true_word(dataset, summary, summary.name if clashes else stem)
            except ArabsegError as error:
                output.fail(summary.name, str(error))
                continue
            output.keep(word.name)
            if images:
                output.write(word.name, word.image.read_bytes(), SHARED)
                texts[word.name] = Transcription(word.text, word.writer)
            failures = len(report.failed)
            yield word
            report.done += [word.name] if len(report.failed) == failures else []
            if progress:
                progress(done, len(confirmed))

    try:
        classes = [*LETTERS, UNLABELLED, *sorted(others)]
        with contextlib.closing(Output(folder, format_name, report, classes)) as output:
            module.write(words(output), output)
            if any(entry != Transcription() for entry in texts.values()):
                output.write(TABLE_NAMES[0], table_of(texts), SHARED)
            output.remove_stale(shared=format_name in registry.IMPORTS and folder.resolve() != dataset.root)
    except OSError as error:
        raise ArabsegError(f"the export to {folder} failed: {error.strerror or error}") from error
    return report
