"""What a proofreader has decided and no annotation shows, in the file that docs/proofreading.md describes."""

import codecs
import json
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Literal, NamedTuple

import msgspec

from arabseg_gui.core.errors import ArabsegError
from arabseg_gui.core.files import read_limited, write_atomically
from arabseg_gui.truth.dataset import DataSet, Summary
from arabseg_gui.truth.storage.locking import locked

DECISION_FILE = "arabseg-proofreading.json"
FORMAT = 1

Verdict = Literal["right", "corrected", "replaced", "left out"]
"""Only a word counts as corrected. A line's new text is noted as right, and its old one as replaced."""


class Note(NamedTuple):
    """One decision. It names its sample by the hash, so that it follows a file that is renamed."""

    verdict: Verdict
    sha256: str
    """For one line of a page, it is the `line_hash`."""
    text: str = ""


def line_hash(page_hash: str, row: int | None) -> str:
    """Return the key that identifies one line of a page in a note. With no `row`, it is the page's hash."""
    return page_hash if row is None else f"{page_hash} line {row + 1}"


class _Format(msgspec.Struct):
    format: int


class _DecisionFile(_Format):
    decisions: list[Note]


def path_of(dataset: DataSet) -> Path:
    """Return the path of the decision file.

    It is in the store (the separate folder for annotations) if the data set has one. If it exists only beside
    the images, that path is returned.
    """
    paths = [folder / DECISION_FILE for folder in (dataset.store, dataset.root) if folder]
    return next((path for path in paths if path.exists()), paths[0])


def load(dataset: DataSet) -> set[Note]:
    """Read the data set's decisions. Raises ArabsegError."""
    path = path_of(dataset)
    try:
        data = read_limited(path).removeprefix(codecs.BOM_UTF8)
        if msgspec.json.decode(data, type=_Format).format <= FORMAT:
            return set(msgspec.json.decode(data, type=_DecisionFile).decisions)
    except FileNotFoundError:
        return set()
    except (OSError, ArabsegError, ValueError, msgspec.DecodeError, RecursionError) as error:
        raise ArabsegError("{path} cannot be read: {cause}", path=path, cause=error) from error
    raise ArabsegError("{path} needs a newer arabseg-gui", path=path)


def is_kept_or_corrected(notes: set[Note], sha256: str, text: str) -> bool:
    """Say whether a person has kept this text for a sample, or has typed it as a correction."""
    return Note("right", sha256, text) in notes or Note("corrected", sha256, text) in notes


def _encode(notes: Iterable[Note]) -> bytes:
    rows = ",\n".join(json.dumps(note, ensure_ascii=False) for note in sorted(notes))
    return f'{{"format": {FORMAT}, "decisions": [\n{rows}\n]}}\n'.encode("utf-8", "replace")


@dataclass(frozen=True)
class NoteChange:
    """Decisions that were written to the file, or taken out of it. The undo history holds it."""

    dataset: DataSet
    name: str
    notes: frozenset[Note]
    were_added: bool

    def reverse(self) -> "NoteChange | None":
        try:
            return change(self.dataset, self.name, self.notes, add=not self.were_added)
        except ArabsegError:
            return None


def change(dataset: DataSet, name: str, notes: Iterable[Note], add: bool = True) -> NoteChange:
    """Add notes to the file, or remove them if `add` is false. Return the change. Raises ArabsegError.

    The file is read again under a lock, so that another person's decisions are kept. `name` is the sample
    that the undo history reports.
    """
    folder = dataset.store or dataset.root
    if dataset.store_missing or not folder.is_dir():  # locking would create the folder again
        raise ArabsegError("the folder {path} is no longer there", path=folder)
    try:
        with locked(folder):
            stored_notes = load(dataset)
            if add:
                changed_notes = frozenset(notes) - stored_notes
                new_notes = stored_notes | changed_notes
            else:
                changed_notes = frozenset(notes) & stored_notes
                new_notes = stored_notes - changed_notes
            write_atomically(folder / DECISION_FILE, _encode(new_notes))
    except OSError as error:
        raise ArabsegError("{name} cannot be saved: {cause}", name=DECISION_FILE, cause=error) from error
    return NoteChange(dataset, name, changed_notes, were_added=add)


def left_out(dataset: DataSet, summaries: Iterable[Summary]) -> set[str]:
    """Return the samples that were left out with their line, and are still skipped. Raises ArabsegError."""
    skipped = [each for each in summaries if each.status == "skipped"]
    notes = load(dataset) if skipped else set()
    return {each.name for each in skipped if Note("left out", each.sha256) in notes}
