"""Writing a data set's words in another format."""

import contextlib
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from arabseg_gui.core.alphabet import LETTERS, is_scribble
from arabseg_gui.core.errors import ArabsegError
from arabseg_gui.core.messages import Message
from arabseg_gui.core.task import UNWATCHED, Task
from arabseg_gui.core.text_files import table_bytes
from arabseg_gui.formats import registry, splits
from arabseg_gui.formats.codecs import yolo
from arabseg_gui.formats.common import export_source, letter_table, word_table
from arabseg_gui.formats.common.export_folder import ExportFolder, InTheWay
from arabseg_gui.formats.common.export_items import ExportImage, names_of
from arabseg_gui.formats.common.records import UNLABELLED, Report, Skipped
from arabseg_gui.formats.datasheet import Datasheet
from arabseg_gui.formats.export_sheets import image_of, sheet_of, writer_of
from arabseg_gui.formats.machine_labels import MachineLabels, ProposalChoice
from arabseg_gui.labelling.page_texts import text_problems
from arabseg_gui.proofreading import decision_file
from arabseg_gui.truth.dataset import DataSet, Summary
from arabseg_gui.truth.model.sample_name import Name, page_of
from arabseg_gui.truth.texts.tables import TABLE_NAME

_WHOLE_PAGES = ("page", "alto", "words")
"""These hold a page's words whether or not they are confirmed."""
_PAINTED = Message("Unconfirmed words are painted out of the pages, or they would train as background.")


@dataclass
class _Plan:
    """What an export is to write."""

    dataset: DataSet
    format_name: str
    pages: dict[str, list[Summary]]
    machine: MachineLabels | None
    copies_images: bool
    left_out: set[str]
    """The words of the lines that were left out in proofreading."""
    parts: dict[str, list[str]]
    """The pages for each of train, val and test, or else all of them under an empty name."""
    about_parts: list[str] = field(default_factory=list)

    def labels_of(self, page: str) -> list[tuple[str | None, ...]]:
        """Return the labels of each word of a page whose letters are written."""
        proposed = self.machine.chosen if self.machine else {}
        return [
            item.labels if item.status == "confirmed" else proposed[item.name]
            for item in self.pages[page]
            if item.status == "confirmed" or item.name in proposed
        ]

    def classes(self) -> list[str]:
        pages = [page for part in self.parts.values() for page in part]
        labels = {label for page in pages for word in self.labels_of(page) for label in word}
        others = {label for label in labels if label and not is_scribble(label)} - {*LETTERS, UNLABELLED}
        return [*LETTERS, UNLABELLED, *sorted(others)]

    def divide(self, shares: splits.Shares) -> None:
        pages = {}
        for page in self.parts[""]:
            sha256 = page  # an image that cannot be read is reported when it is written
            with contextlib.suppress(ArabsegError):
                sha256 = self.dataset.sample(page).sha256()
            words = self.pages[page] if self.format_name in _WHOLE_PAGES else self.labels_of(page)
            pages[page] = splits.SplitPage(
                writer_of(self.dataset, page, self.pages[page]), sha256, len(words)
            )
        self.parts, self.about_parts = splits.divide(pages, shares)


@dataclass
class _Tables:
    """The rows of the tables that go with one folder's label files."""

    texts: list[tuple[str, str, str, int]] = field(default_factory=list)
    letters: list[tuple[object, ...]] = field(default_factory=list)
    machine: list[word_table.Row] = field(default_factory=list)


class _Writing:
    """One pass through a plan, which writes its files and fills a report."""

    def __init__(self, plan: _Plan, output: ExportFolder, report: Report, task: Task) -> None:
        self._plan = plan
        self._output = output
        self._report = report
        self._task = task
        # Loaders look for a part's images in its own folder, and take any folder called train for a part.
        self._names = names_of(plan.pages, flat="" not in plan.parts)
        self._done = 0
        self._datasheet = None
        if plan.machine:
            self._datasheet = Datasheet(plan.dataset.root.name, plan.format_name, plan.machine.choice)

    def run(self) -> None:
        plan = self._plan
        output = self._output
        marks = {}
        for part, pages in plan.parts.items():
            output.subfolder = f"{part}/" if part else ""
            marks[output.subfolder + word_table.file_name(plan.format_name)] = self._write_part(pages)
        output.subfolder = ""
        if plan.format_name == "yolo":
            yolo.write_description(output, list(filter(None, plan.parts)))
        if plan.machine and self._datasheet:
            names = self._datasheet.machine_labelled
            verdict = plan.machine.audit_result(names)
            text = self._datasheet.text(verdict, plan.about_parts, plan.machine.models)
            output.write(f"datasheet-{plan.format_name}.md", text.encode("utf-8", "replace"))
            for sentence in (Message("Machine-labelled words: {number}.", number=len(names)), *verdict):
                output.note(sentence)
        output.remove_stale()
        if plan.machine:  # last, when no earlier export's labels are left
            for name, rows in marks.items():
                output.write(name, table_bytes([word_table.Row._fields, *rows]))

    def _write_part(self, pages: Sequence[str]) -> list[word_table.Row]:
        """Write one folder's files, and return the rows of its machine-labelled words."""
        format_name = self._plan.format_name
        output = self._output
        if self._plan.machine:  # if the export stops halfway, none of its labels may pass for truth
            output.write(word_table.file_name(format_name), word_table.UNFINISHED)
        tables = _Tables()
        registry.writer(format_name).write(self._sheets(pages, tables), output)
        if format_name in registry.IMPORTS:
            letters = table_bytes([letter_table.COLUMNS, *tables.letters])
            output.write(letter_table.file_name(format_name), letters)
        if any(text or writer for _, text, writer, _ in tables.texts):
            header = ("image", "text", "writer", "words_painted_out")
            output.write(TABLE_NAME, table_bytes([header, *tables.texts], "\t"))
        return tables.machine

    def _sheets(self, pages: Sequence[str], tables: _Tables) -> Iterator[ExportImage]:
        """Yield each sheet for the format to write, and count it once that is done."""
        total = sum(map(len, self._plan.parts.values()))
        for page in pages:
            try:
                sheet = self._prepare(page, tables)
            except InTheWay:
                raise
            except ArabsegError as error:
                self._output.fail(page, str(error))
            else:
                failures = len(self._report.failed)
                yield sheet
                failed = {item.name for item in self._report.failed[failures:]}
                if page not in failed:
                    self._count(sheet, failed, tables)
            self._done += 1
            self._task.report(self._done, total)

    def _prepare(self, page: str, tables: _Tables) -> ExportImage:
        """Gather a sheet, and write its image if the format refers to one."""
        plan = self._plan
        is_words = plan.format_name == "words"
        images_for = plan.format_name if plan.copies_images or is_words else ""
        sheet = sheet_of(
            plan.dataset, page, self._names[page], plan.pages[page], images_for, plan.machine, plan.left_out
        )
        if plan.format_name in registry.IMPORTS:
            self._output.keep(sheet.image_name)
        if plan.copies_images:
            self._output.write(sheet.image_name, image_of(plan.dataset, sheet))
            tables.texts.append(
                (sheet.image_name, " ".join(sheet.text.split()), sheet.writer, sheet.painted_out)
            )
        if sheet.is_painted:
            self._output.note(_PAINTED)
        return sheet

    def _count(self, sheet: ExportImage, failed: set[str], tables: _Tables) -> None:
        written = sheet.words if self._plan.format_name in _WHOLE_PAGES else sheet.labelled
        self._report.done += [
            word.name for word in written if word.name not in failed and not word.is_left_out
        ]
        tables.letters += letter_table.rows_of(sheet)
        tables.machine += [row for row in word_table.rows_of(sheet) if row.word not in failed]
        for word in sheet.labelled:
            if self._datasheet and word.name not in failed:
                self._datasheet.count(word)


def _leave_out(dataset: DataSet, pages: dict[str, list[Summary]], report: Report) -> set[str]:
    """Return the words that were left out in proofreading, and drop the `pages` that have no others."""
    names = decision_file.left_out(dataset, [item for summaries in pages.values() for item in summaries])
    for page, summaries in list(pages.items()):
        if all(item.name in names for item in summaries):
            del pages[page]
            report.skipped.append(Skipped(page, Message("it was left out in proofreading")))
    return names


def _choose(
    dataset: DataSet,
    pages: dict[str, list[Summary]],
    format_name: str,
    report: Report,
    machine: MachineLabels | None,
) -> list[str]:
    """The images and pages that have something to export. Reports the words that are left out."""
    chosen = []
    proposed, left_out = (machine.chosen, machine.left_out) if machine else ({}, {})
    for page, summaries in pages.items():
        whole = format_name in _WHOLE_PAGES and bool(dataset.pages.layout(page))
        whole |= format_name == "words" and not summaries[0].problem and not Name.of(page).page
        chosen += (
            [page]
            if whole or any(item.status == "confirmed" or item.name in proposed for item in summaries)
            else []
        )
        for item in summaries:
            if item.problem:
                report.failed.append(Skipped(item.name, item.problem))
            elif item.status != "confirmed" and item.name not in proposed and not whole:
                reason = left_out.get(item.name, Message("it is not confirmed"))
                report.skipped.append(Skipped(item.name, reason))
    return chosen


def _spare_the_data_set(dataset: DataSet, output: ExportFolder) -> None:
    """Keep a data set's images and texts, if it lies in the folder and an earlier export wrote them."""
    if dataset.root.is_relative_to(output.folder):
        for file in (*dataset.files, TABLE_NAME):
            output.keep((dataset.root / file).relative_to(output.folder).as_posix())


def _write(plan: _Plan, folder: Path, report: Report, task: Task) -> None:
    dataset = plan.dataset
    in_place = folder.resolve() == dataset.root
    classes = plan.classes()
    trial_report = Report()
    trial = ExportFolder(folder, plan.format_name, trial_report, classes, rehearsal=True)
    formats = trial.formats
    if formats and not in_place and export_source.is_of_another_set(dataset, folder):
        raise InTheWay("{path} holds the export of another data set; choose another folder", path=folder)
    if formats - {plan.format_name}:  # so that a refusal leaves the other export's folder as it was
        _Writing(plan, trial, trial_report, task).run()
    with ExportFolder(folder, plan.format_name, report, classes) as output:
        if not in_place:
            export_source.note_source(dataset, folder)
        _spare_the_data_set(dataset, output)
        _Writing(plan, output, report, task).run()


def export_labels(
    dataset: DataSet,
    format_name: str,
    folder: Path,
    images: bool = True,
    task: Task = UNWATCHED,
    proposals: ProposalChoice | None = None,
    split: splits.Shares | None = None,
) -> Report:
    """Write a data set's labels to a folder, in a format.

    With `images`, formats that refer to the images get copies of them and a `transcriptions.tsv`.
    With `proposals`, unconfirmed words are written too, marked as machine-labelled.
    With `split`, the folders train, val and test each get a whole export of their share.
    Raises ArabsegError if there is nothing to export or the folder cannot be written, and Cancelled.
    """
    registry.writer(format_name)  # an unknown name is refused at once
    in_place = folder.resolve() == dataset.root
    if in_place and format_name == "words":
        raise ArabsegError("the words need a folder of their own")
    if in_place and split:
        raise ArabsegError("train, val and test need a folder of their own")
    report = Report(notes=dataset.store_problems())
    report.notes += text_problems(dataset)
    pages = defaultdict(list)
    for summary in dataset.summaries():
        pages[page_of(summary.name)].append(summary)
    report.notes += sorted(dataset.transcription_problems)
    left_out = _leave_out(dataset, pages, report)
    machine = MachineLabels(dataset, proposals, task) if proposals else None
    if not (chosen := _choose(dataset, pages, format_name, report, machine)):
        cause = Message("there are no confirmed words in {folder}", folder=dataset.root)
        if machine and machine.left_out:
            cause = Message(
                "no word of {folder} is confirmed, or has a proposal that is sure enough", folder=dataset.root
            )
        raise ArabsegError(next(iter(report.notes), cause))
    copies_images = images and format_name in registry.IMPORTS and not in_place
    plan = _Plan(dataset, format_name, pages, machine, copies_images, left_out, parts={"": chosen})
    if split:
        plan.divide(split)
        report.notes += plan.about_parts
    try:
        _write(plan, folder, report, task)
    except OSError as error:
        raise ArabsegError("the export to {folder} failed: {cause}", folder=folder, cause=error) from error
    return report
