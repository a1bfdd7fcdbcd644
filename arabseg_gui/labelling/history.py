"""The undo stack of an `Editor`, for words and pages alike."""

import os
import tempfile
import zlib
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from typing import IO, Protocol

from arabseg_gui.truth.model import annotation_file
from arabseg_gui.truth.model.annotation import Annotation
from arabseg_gui.truth.model.layout import Layout

Snapshot = tuple[int, int] | bytes | None
"""An offset and length in the undo file; the bytes themselves if the disk was full; None for nothing."""


@dataclass(frozen=True, slots=True)
class WordChange:
    """The annotation that undo or redo gives back to a word."""

    name: str
    """The word's name at the time. Undo finds the word by the two hashes, since its file may be renamed."""
    page_hash: str
    sha256: str
    restores: Snapshot

    def is_of(self, name: str, sha256: str) -> bool:
        return self.name == name and self.sha256 == sha256


@dataclass(frozen=True, slots=True)
class LayoutChange:
    """A change of layout. Undo or redo stores `restores`, if the page's layout is still `replaces`."""

    name: str
    page_hash: str
    restores: Layout | None
    replaces: Layout | None
    retired: Mapping[str, str]
    """The revisions of the annotations that this change may drop without reporting a loss, by part."""
    proposals: bytes | None = None
    """The proposals that go with the restored layout. None if the change has left them alone."""


class Decision(Protocol):
    """A change that is stored elsewhere than in an annotation or a layout, and knows how to undo itself."""

    @property
    def name(self) -> str:
        """The word or page that it is about."""

    def reverse(self) -> "Decision | None":
        """Take it back, and return what would make it again. Return None to leave things as they are."""


Change = WordChange | LayoutChange | Decision


@dataclass(eq=False, slots=True)
class Step:
    """The changes that one undo or redo takes back, in the order in which they were made."""

    label: str
    changes: list[Change] = field(default_factory=list)

    @property
    def changes_a_layout(self) -> bool:
        return any(isinstance(change, LayoutChange) for change in self.changes)


class History:
    """The steps that were done and undone, each with the latest last."""

    def __init__(self) -> None:
        self.done: list[Step] = []
        self.undone: list[Step] = []
        self.snapshots = UndoFile()

    def record(self, step: Step, change: Change) -> None:
        """Add a change to a new step, or to the latest."""
        if not step.changes:
            self.done.append(step)
        step.changes.append(change)
        self.undone.clear()

    def is_latest(self, label: str, name: str) -> bool:
        """Say whether the last thing done was a step with this label, on this word alone."""
        if not self.done or self.undone:
            return False
        step = self.done[-1]
        return step.label == label and [change.name for change in step.changes] == [name]

    def earlier_layouts(self, page_hash: str) -> Iterator[Layout]:
        """Yield the layouts that undo could give back to a page."""
        for step in self.done:
            for change in step.changes:
                if isinstance(change, LayoutChange) and change.page_hash == page_hash and change.restores:
                    yield change.restores

    def rename(self, name: str, sha256: str, new_name: str) -> None:
        """Put a word's changes under its present name."""
        for step in (*self.done, *self.undone):
            for index, change in enumerate(step.changes):
                if isinstance(change, WordChange) and change.is_of(name, sha256):
                    step.changes[index] = replace(change, name=new_name)

    def forget(self, name: str, sha256: str) -> None:
        """Drop a word's changes, since undoing them would discard someone else's work."""

        def is_of_word(change: Change) -> bool:
            return isinstance(change, WordChange) and change.is_of(name, sha256)

        for steps in (self.done, self.undone):
            for step in steps:
                step.changes = [change for change in step.changes if not is_of_word(change)]
            steps[:] = [step for step in steps if step.changes]


class UndoFile:
    """A temporary file for the steps' annotations, so that memory does not grow with the words edited."""

    def __init__(self) -> None:
        self._file: IO[bytes] | None = None

    def put(self, annotation: Annotation | None) -> Snapshot:
        """Store an annotation, and return the value with which `get` reads it back.

        That value is an offset and a length in the file. If writing fails, it is the data itself.
        """
        if annotation is None:
            return None
        data = zlib.compress(annotation_file.encode(annotation), 1)
        try:
            if self._file is None:
                self._file = tempfile.TemporaryFile(buffering=0)  # noqa: SIM115
            offset = self._file.seek(0, os.SEEK_END)
            written = self._file.write(data)
        except OSError:
            return data
        return (offset, len(data)) if written == len(data) else data

    def get(self, snapshot: Snapshot) -> Annotation | None:
        if isinstance(snapshot, tuple):
            assert self._file is not None
            offset, length = snapshot
            self._file.seek(offset)
            snapshot = self._file.read(length)
        return None if snapshot is None else annotation_file.decode(zlib.decompress(snapshot))

    def __del__(self) -> None:
        if self._file:
            self._file.close()
