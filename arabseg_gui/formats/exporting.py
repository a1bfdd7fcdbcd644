"""Writing a data set's words in another format.

A sheet is one image or page with its words. A part is train, val or test, or else the whole export.
"""

import contextlib
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from itertools import chain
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
from arabseg_gui.labelling.page_texts import changed_pages, text_problems
from arabseg_gui.proofreading import decision_file
from arabseg_gui.truth.dataset import DataSet, Summary
from arabseg_gui.truth.model.sample_name import Name, page_of
from arabseg_gui.truth.texts.tables import TABLE_NAME

_WHOLE_PAGE_FORMATS = ("page", "alto", "words")
"""These formats hold a page's words whether or not they are confirmed."""
_LEFT_OUT = Message("it was left out in proofreading")
_PAINTED = Message("Unconfirmed words are painted out of the pages, or they would train as background.")


def _writes_unlabelled_words(format_name: str, machine: MachineLabels | None) -> bool:
    """Say whether the export also writes words that have no letters, for the sake of their text."""
    if machine and machine.choice.accepted_only:
        return False
    return format_name in _WHOLE_PAGE_FORMATS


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
    split_notes: list[str] = field(default_factory=list)

    def labels_of(self, page: str) -> list[tuple[str | None, ...]]:
        """Return the labels of each word of a page whose letters are written."""
        labels = []
        for word in self.pages[page]:
            if word.status == "confirmed":
                labels.append(word.labels)
            elif self.machine and word.name in self.machine.chosen:
                labels.append(self.machine.chosen[word.name])
        return labels

    def classes(self) -> list[str]:
        """List the alphabet, and then any other labels that are written."""
        labels: set[str | None] = set()
        for page in chain.from_iterable(self.parts.values()):
            labels.update(*self.labels_of(page))
        written_labels = {label for label in labels if label and not is_scribble(label)}
        other_labels = written_labels - {*LETTERS, UNLABELLED}
        return [*LETTERS, UNLABELLED, *sorted(other_labels)]

    def divide(self, shares: splits.Shares) -> None:
        """Divide the pages into train, val and test."""
        pages = {}
        for page in self.parts[""]:  # until now, all the pages are in one part with no name
            # If the image cannot be read, its name stands in for its hash. The error is reported later.
            sha256 = page
            with contextlib.suppress(ArabsegError):
                sha256 = self.dataset.sample(page).sha256()
            if _writes_unlabelled_words(self.format_name, self.machine):
                word_count = len(self.pages[page])
            else:
                word_count = len(self.labels_of(page))
            writer = writer_of(self.dataset, page, self.pages[page])
            pages[page] = splits.SplitPage(writer, sha256, word_count)
        self.parts, self.split_notes = splits.divide(pages, shares)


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
        # A divided export has no deeper folders. Loaders look for images directly in train, val and test,
        # and would mistake a deeper folder with such a name for a part.
        is_divided = "" not in plan.parts  # an undivided export has one part, with no name
        self._names = names_of(plan.pages, flat=is_divided)
        self._done = 0
        self._datasheet = None
        if plan.machine:
            self._datasheet = Datasheet(plan.dataset.root.name, plan.format_name, plan.machine.choice)

    def run(self) -> None:
        """Write every part and the files that describe the export, and remove the out-of-date files."""
        plan = self._plan
        output = self._output
        machine_tables = {}
        for part, pages in plan.parts.items():
            output.subfolder = f"{part}/" if part else ""
            table_name = output.subfolder + word_table.file_name(plan.format_name)
            machine_tables[table_name] = self._write_part(pages)
        output.subfolder = ""
        if plan.format_name == "yolo":
            part_names = [part for part in plan.parts if part]
            yolo.write_description(output, part_names)
        if plan.machine and self._datasheet:
            self._write_datasheet(self._datasheet, plan.machine)
        output.remove_stale()
        # Until now, each table of machine-labelled words says that the export is not finished. It gets its
        # rows last, because an earlier export's machine labels would otherwise look confirmed.
        if plan.machine:
            for name, rows in machine_tables.items():
                output.write(name, table_bytes([word_table.Row._fields, *rows]))

    def _write_datasheet(self, datasheet: Datasheet, machine: MachineLabels) -> None:
        """Write the datasheet, and add its main results to the report."""
        names = datasheet.machine_labelled
        audit_result = machine.audit_result(names)
        text = datasheet.text(
            judging=machine.what_was_judged(),
            audit_result=audit_result,
            disputed_texts=_disputed_texts(self._plan.dataset),
            split=self._plan.split_notes,
            models=machine.models,
        )
        self._output.write(f"datasheet-{self._plan.format_name}.md", text.encode("utf-8", "replace"))
        self._output.note(Message("Machine-labelled words: {number}.", number=len(names)))
        for sentence in audit_result:
            self._output.note(sentence)

    def _write_part(self, pages: Sequence[str]) -> list[word_table.Row]:
        """Write one folder's files, and return the rows of its machine-labelled words."""
        format_name = self._plan.format_name
        output = self._output
        # Mark the export as unfinished first. If it stops halfway, an import then confirms none of it.
        if self._plan.machine:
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
        """Yield each sheet for the format to write. Once it is written, add it to the report and tables."""
        total = sum(map(len, self._plan.parts.values()))
        for page in pages:
            try:
                sheet = self._prepare(page, tables)
            except InTheWay:  # this stops the whole export, while other errors cost only one page
                raise
            except ArabsegError as error:
                self._output.fail(page, str(error))
            else:
                # The format writes the sheet during the `yield`, and adds any failures to the report.
                earlier_failures = len(self._report.failed)
                yield sheet
                failed_names = {item.name for item in self._report.failed[earlier_failures:]}
                if page not in failed_names:
                    self._record_sheet(sheet, failed_names, tables)
            self._done += 1
            self._task.report(self._done, total)

    def _prepare(self, page: str, tables: _Tables) -> ExportImage:
        """Gather a sheet. If images are copied, also write its image and add its text to `tables`."""
        plan = self._plan
        is_words = plan.format_name == "words"
        writes_images = plan.copies_images or is_words
        sheet = sheet_of(
            plan.dataset,
            page,
            names=self._names[page],
            summaries=plan.pages[page],
            images_for=plan.format_name if writes_images else "",
            machine=plan.machine,
            left_out=plan.left_out,
        )
        if is_words and plan.machine:
            sheet = _without_refused_words(sheet, plan.machine)
        # The labels refer to the image, so an earlier export's copy stays even if none is written now.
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

    def _record_sheet(self, sheet: ExportImage, failed: set[str], tables: _Tables) -> None:
        """Add a written sheet to the report, the tables and the datasheet.

        `failed` names its words that could not be written.
        """
        plan = self._plan
        writes_all_words = _writes_unlabelled_words(plan.format_name, plan.machine)
        written_words = sheet.words if writes_all_words else sheet.labelled
        self._report.done += [
            word.name for word in written_words if word.name not in failed and not word.is_left_out
        ]
        self._report.skipped += [Skipped(word.name, _LEFT_OUT) for word in written_words if word.is_left_out]
        tables.letters += letter_table.rows_of(sheet)
        tables.machine += [row for row in word_table.rows_of(sheet) if row.word not in failed]
        for word in sheet.labelled:
            if self._datasheet and word.name not in failed:
                self._datasheet.count(word)


def _disputed_texts(dataset: DataSet) -> list[str]:
    """Name the pages and words whose text is not the one in the data set's files."""
    pages = changed_pages(dataset)
    words = [word.name for word in dataset.summaries() if word.rival_text]
    return [*pages.to_lay, *pages.disagreeing, *words]


def _without_refused_words(sheet: ExportImage, machine: MachineLabels) -> ExportImage:
    """Drop the words that the audit judged wrong. With `accepted_only`, drop every word without letters."""
    if machine.choice.accepted_only:
        return replace(sheet, words=tuple(sheet.labelled))
    return replace(sheet, words=tuple(word for word in sheet.words if word.name not in machine.wrong))


def _drop_left_out_pages(dataset: DataSet, pages: dict[str, list[Summary]], report: Report) -> set[str]:
    """Return the names of the words that were left out in proofreading.

    A page whose words were all left out is removed from `pages`, and reported as skipped.
    """
    names = decision_file.left_out(dataset, list(chain.from_iterable(pages.values())))
    for page, summaries in list(pages.items()):
        if all(item.name in names for item in summaries):
            del pages[page]
            report.skipped.append(Skipped(page, _LEFT_OUT))
    return names


def _is_written_whole(dataset: DataSet, page: str, words: list[Summary], format_name: str) -> bool:
    """Say whether one of the `_WHOLE_PAGE_FORMATS` writes this image or page even if it has no letters.

    All of them write a page that has been split into words. Only "words" writes an unsplit image too.
    """
    if dataset.pages.layout(page):
        return True
    is_single_image = not Name.of(page).page
    return format_name == "words" and is_single_image and not words[0].problem


def _choose_pages(
    dataset: DataSet,
    pages: dict[str, list[Summary]],
    format_name: str,
    report: Report,
    machine: MachineLabels | None,
    left_out: set[str],
) -> list[str]:
    """List the images and pages that have something to export, and report the words that are left out."""
    proposed_words = machine.chosen if machine else {}
    reasons = dict(machine.left_out) if machine else {}
    reasons.update(dict.fromkeys(left_out, _LEFT_OUT))
    # The format "words" writes each word by itself, so it can drop those that the audit judged wrong.
    wrong_words = machine.wrong if machine and format_name == "words" else set()
    takes_unlabelled = _writes_unlabelled_words(format_name, machine)
    chosen_pages = []
    for page, words in pages.items():
        is_whole = takes_unlabelled and _is_written_whole(dataset, page, words, format_name)
        is_chosen = False
        for word in words:
            has_letters = word.status == "confirmed" or word.name in proposed_words
            is_written = has_letters or (is_whole and word.name not in wrong_words)
            is_chosen = is_chosen or is_written
            if word.problem:
                report.failed.append(Skipped(word.name, word.problem))
            elif not is_written:
                reason = reasons.get(word.name, Message("it is not confirmed"))
                report.skipped.append(Skipped(word.name, reason))
        if is_chosen:
            chosen_pages.append(page)
    return chosen_pages


def _nothing_to_export(dataset: DataSet, report: Report, machine: MachineLabels | None) -> ArabsegError:
    """Make the error that best explains why no word can be exported."""
    if machine and machine.choice.accepted_only:
        return ArabsegError("no word of {folder} is confirmed, or accepted by the audit", folder=dataset.root)
    if report.notes:  # so far, every note is about a problem with the data set's files
        return ArabsegError(report.notes[0])
    if machine and machine.left_out:
        return ArabsegError(
            "no word of {folder} is confirmed, or has a proposal that is sure enough", folder=dataset.root
        )
    return ArabsegError("there are no confirmed words in {folder}", folder=dataset.root)


def _protect_data_set(dataset: DataSet, output: ExportFolder) -> None:
    """Keep the data set's images and texts from being removed as out of date.

    That could happen if the data set is itself an earlier export in this folder.
    """
    if dataset.root.is_relative_to(output.folder):
        for file in (*dataset.files, TABLE_NAME):
            output.keep((dataset.root / file).relative_to(output.folder).as_posix())


def _write(plan: _Plan, folder: Path, report: Report, task: Task) -> None:
    """Check that the export harms no other export in the folder, and then write it. Raises InTheWay."""
    dataset = plan.dataset
    in_place = folder.resolve() == dataset.root
    classes = plan.classes()
    trial_report = Report()
    trial = ExportFolder(folder, plan.format_name, trial_report, classes, rehearsal=True)
    formats_in_folder = trial.formats
    if formats_in_folder and not in_place and export_source.is_of_another_set(dataset, folder):
        raise InTheWay("{path} holds the export of another data set; choose another folder", path=folder)
    # If the folder holds other formats, try the export without writing. A conflict then changes nothing.
    if formats_in_folder - {plan.format_name}:
        _Writing(plan, trial, trial_report, task).run()
    with ExportFolder(folder, plan.format_name, report, classes) as output:
        if not in_place:
            export_source.note_source(dataset, folder)
        _protect_data_set(dataset, output)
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
    left_out = _drop_left_out_pages(dataset, pages, report)
    machine = MachineLabels(dataset, proposals, task) if proposals else None
    chosen = _choose_pages(dataset, pages, format_name, report=report, machine=machine, left_out=left_out)
    if not chosen:
        raise _nothing_to_export(dataset, report, machine)
    plan = _Plan(
        dataset=dataset,
        format_name=format_name,
        pages=pages,
        machine=machine,
        copies_images=images and format_name in registry.IMPORTS and not in_place,
        left_out=left_out,
        parts={"": chosen},
    )
    if split:
        plan.divide(split)
        report.notes += plan.split_notes
    try:
        _write(plan, folder, report, task)
    except OSError as error:
        raise ArabsegError("the export to {folder} failed: {cause}", folder=folder, cause=error) from error
    return report
