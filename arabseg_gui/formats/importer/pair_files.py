"""Reading a set of label files, and pairing what each says with its image."""

import filecmp
from dataclasses import dataclass
from pathlib import Path

from arabseg_gui.core.errors import ArabsegError
from arabseg_gui.core.messages import Message
from arabseg_gui.core.task import Task
from arabseg_gui.formats import registry
from arabseg_gui.formats.common.label_files import LabelFiles
from arabseg_gui.formats.common.records import Labels, Report, Skipped
from arabseg_gui.formats.common.shapes import OtherFormat
from arabseg_gui.truth.dataset import DataSet
from arabseg_gui.truth.texts.image_names import RENAMED


@dataclass(frozen=True)
class LabelledImage:
    """An image's name with the labels that a file gives it."""

    name: str
    file: str
    """The label file's name, for messages."""
    labels: Labels
    looseness: int
    """How loosely the image's name was matched. The lowest value is an exact match."""


def _matches(file: str, format_name: str, source: LabelFiles, report: Report) -> list[LabelledImage]:
    """Read one label file, and find the images that it describes. What fails goes into the report."""
    try:
        entries = list(registry.reader(format_name).read(source.root / file, source))
    except OtherFormat as error:
        report.skipped.append(Skipped(file, str(error)))
        return []
    except ArabsegError as error:
        report.failed.append(Skipped(file, str(error)))
        return []
    matches = []
    for labels in entries:
        if isinstance(labels, Skipped):
            report.failed.append(Skipped(f"{file} ({labels.name})", labels.reason))
            continue
        entry_name = f"{file} ({labels.image})" if labels.one_of_many else file
        if not (labels.shapes or labels.text or labels.lines):
            report.skipped.append(Skipped(entry_name, Message("it holds no letters")))
            continue
        try:
            name, looseness = source.image_for(source.root / file, labels)
            matches.append(LabelledImage(name, entry_name, labels, looseness))
        except ArabsegError as error:
            report.failed.append(Skipped(entry_name, str(error)))
    return matches


def _is_copy(first: LabelledImage, second: LabelledImage, source: LabelFiles) -> bool:
    """Say whether two label files are the same, as an export's images/a.txt and labels/a.txt are."""
    if first.labels.one_of_many or second.labels.one_of_many:
        return False
    # Equal files may still differ here, because a table beside the files says which shapes are a machine's.
    first_machine_flags = [shape.machine for shape in first.labels.shapes]
    second_machine_flags = [shape.machine for shape in second.labels.shapes]
    if first_machine_flags != second_machine_flags:
        return False
    return filecmp.cmp(source.root / first.file, source.root / second.file, shallow=False)


def match_labels(
    dataset: DataSet, format_name: str, labels: Path | None, report: Report, task: Task
) -> list[LabelledImage]:
    """Find at most one set of labels for each image. Raises ArabsegError if there are no label files."""
    source = LabelFiles(dataset, labels)
    suffix = registry.reader(format_name).SUFFIX
    matches = []
    for file in sorted(name for name in source.files if name.lower().endswith(suffix)):
        task.check()
        matches += _matches(file, format_name, source, report)
    if not (matches or report.skipped or report.failed):
        raise ArabsegError("there are no {format} files in {folder}", format=format_name, folder=source.root)
    best_matches: dict[str, LabelledImage] = {}
    for match in sorted(matches, key=lambda match: match.looseness):  # the most exact match comes first
        first = best_matches.get(match.name)
        if first is None:
            best_matches[match.name] = match
        elif not _is_copy(first, match, source):
            cause = Message("{name} is already labelled by {file}", name=match.name, file=first.file)
            report.failed.append(Skipped(match.file, cause))
    report.notes += source.notes
    renamed_matches = [match for match in best_matches.values() if match.looseness == RENAMED]
    if renamed_matches:
        report.notes.append(
            Message(
                "Some names were changed by a tool: {file} is taken to mean {name}.",
                file=renamed_matches[0].file,
                name=renamed_matches[0].name,
            )
        )
    return [match for match in matches if best_matches[match.name] is match]
