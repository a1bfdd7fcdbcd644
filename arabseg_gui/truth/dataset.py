"""A folder of word images, with their annotations and transcriptions."""

import contextlib
import hashlib
import os
import threading
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

from platformdirs import user_data_path

from arabseg_gui.core.files import hash_file, stamp, write_atomically
from arabseg_gui.truth import codec, storage
from arabseg_gui.truth.annotation import Annotation, Status
from arabseg_gui.truth.codec import AnnotationError
from arabseg_gui.truth.listing import list_folder
from arabseg_gui.truth.storage import SUFFIX, SaveError
from arabseg_gui.truth.transcriptions import Transcription, TranscriptionError, Transcriptions


@dataclass(frozen=True, slots=True)
class Summary:
    """What a list shows and filters by. Text and writer fall back on the folder's transcriptions."""

    name: str
    status: Status | Literal["damaged"] = "new"
    text: str = ""
    writer: str = ""
    labels: tuple[str | None, ...] = ()
    sha256: str = ""
    """Of the image that was annotated."""
    blind: bool = False
    problem: str = ""
    """Why the annotation cannot be read."""


@dataclass(frozen=True)
class Stored:
    annotation: Annotation | None = None
    revision: bytes | None = None
    """To hand back to `DataSet.save`."""
    image_replaced: bool = False
    """There is an annotation under this name, but of another image. A save keeps it beside the new one."""


class DataSet:
    """Opening lists the folder and reads no file in it. Safe to read from several threads.

    A word's name is its image's path relative to `root`, with forward slashes.
    """

    def __init__(self, root: Path | str) -> None:
        self.root = Path(root).resolve()
        self.store = self._remembered_store()
        """Where annotations go in place of the folder itself, if the user has chosen so."""
        self._summaries: dict[str, tuple[object, Summary]] = {}
        self._lock = threading.Lock()
        self.rescan()

    def rescan(self) -> None:
        """List the folder again. Raises ArabsegError if it cannot be read."""
        listing = list_folder(self.root)
        self._scan = object()
        self.names = listing.images
        self.other_files = listing.others
        self.transcriptions = Transcriptions(self.root, listing.others)
        self.transcription_problems: set[str] = set()
        """The messages of the TranscriptionErrors that `transcription` has met."""
        present = set(self.names)
        self._strays: list[Path] = []
        places = [(self.root, listing)]
        if self.store and self.store.is_dir():
            places.append((self.store, list_folder(self.store)))
        for place, found in places:
            orphans = [name for name in found.annotations if name.removesuffix(SUFFIX) not in present]
            self._strays += [place / name for name in sorted(found.replaced) + orphans]
        self._strays_by_hash: dict[str, Path] | None = None

    def image_path(self, name: str) -> Path:
        return self.root / name

    def annotation_path(self, name: str) -> Path:
        """Where the word's annotation is read from."""
        if self.store and (path := self.store / (name + SUFFIX)).exists():
            return path
        return self.root / (name + SUFFIX)

    def transcription(self, name: str) -> Transcription:
        """From the folder's tables and `.gt.txt` files. Empty if there is none or it cannot be read."""
        try:
            return self.transcriptions.get(name)
        except TranscriptionError as error:
            self.transcription_problems.add(str(error))
            return Transcription()

    def load(self, name: str, sha256: str | None = None) -> Stored:
        """The annotation of the image as it is now. Give its hash if known. Raises AnnotationError."""
        data = storage.read_bytes(self.annotation_path(name))
        if data is None and not self._strays:
            return Stored()
        annotation = None if data is None else codec.decode(data)
        sha256 = sha256 or self._hash(name)
        if annotation is not None and sha256 in (None, annotation.sha256):
            return Stored(annotation, storage.revision(data))
        return self._recover(name, sha256, occupied=data is not None) or Stored(
            image_replaced=data is not None
        )

    def truths(self) -> Iterator[tuple[str, Annotation]]:
        """Each confirmed word. Leaves out damaged annotations and replaced images."""
        for name in self.names:
            with contextlib.suppress(AnnotationError):
                annotation = self.load(name).annotation
                if annotation is not None and annotation.truth is not None:
                    yield name, annotation

    def save(
        self, name: str, annotation: Annotation | None, seen: bytes | None
    ) -> tuple[bytes | None, Path | None]:
        """As `storage.save`. Raises SaveError."""
        path = (self.store or self.root) / (name + SUFFIX)
        if self.store and self.store.is_dir():
            with contextlib.suppress(OSError):  # the save names the cause
                path.parent.mkdir(parents=True, exist_ok=True)
        if annotation is None and self.store and (below := self._hash_annotated_in_root(name)):
            annotation = Annotation(below)  # removing the file would uncover the older one
        return storage.save(path, annotation, seen)

    def summary(self, name: str) -> Summary:
        """Reads the file only if it has changed, and never its masks. Does not notice a replaced image."""
        path = self.annotation_path(name) if self.store else f"{self.root}{os.sep}{name}{SUFFIX}"
        changed = stamp(path)
        key = (changed, self._scan)
        if (known := self._summaries.get(name)) and known[0] == key:
            return known[1]
        given = self.transcription(name)
        try:
            data = storage.read_bytes(Path(path)) if changed else None
            if data is None and self._strays and (annotation := self.load(name).annotation):
                data = codec.encode(annotation)
            summary = _summarise(name, data, given)
        except AnnotationError as error:
            summary = Summary(name, "damaged", given.text, given.writer, problem=str(error))
        self._summaries[name] = key, summary
        return summary

    def known_summary(self, name: str) -> Summary | None:
        """The last one read, without touching the disk."""
        known = self._summaries.get(name)
        return known[1] if known else None

    def summaries(self, names: Iterable[str] | None = None) -> Iterator[Summary]:
        """Lazily, so that a caller can take them a slice at a time."""
        return map(self.summary, self.names if names is None else names)

    def use_store(self, folder: Path | None) -> None:
        """Save annotations under another folder, now and in later runs; None goes back to `root`."""
        self.store = None if folder is None or folder.resolve() == self.root else folder.resolve()
        with contextlib.suppress(OSError):  # a full disk must not stop the rescue
            note = self._store_note()
            note.parent.mkdir(parents=True, exist_ok=True)
            write_atomically(note, os.fsencode(self.store or ""))

    def _hash_annotated_in_root(self, name: str) -> str | None:
        try:
            return codec.decode_header(storage.read_bytes(self.root / (name + SUFFIX)) or b"").sha256
        except AnnotationError:
            return None

    def _store_note(self) -> Path:
        digest = hashlib.sha256(os.fsencode(self.root)).hexdigest()[:24]
        return user_data_path("arabseg-gui", appauthor=False) / "stores" / digest

    def _remembered_store(self) -> Path | None:
        try:
            folder = Path(os.fsdecode(self._store_note().read_bytes()))
        except OSError:
            return None
        return folder if folder.is_absolute() and "\0" not in str(folder) else None

    def _hash(self, name: str) -> str | None:
        try:
            return hash_file(self.image_path(name))
        except OSError:
            return None

    def _recover(self, name: str, sha256: str | None, occupied: bool) -> Stored | None:
        """Find by its hash the annotation that an image had under an earlier name."""
        with self._lock:
            if self._strays_by_hash is None:
                self._strays_by_hash = {}
                for path in self._strays:
                    with contextlib.suppress(AnnotationError):
                        self._strays_by_hash[codec.decode_header(storage.read_bytes(path) or b"").sha256] = (
                            path
                        )
            stray = self._strays_by_hash.get(sha256 or "")
            source = stray or (self._under_other_name(sha256) if occupied else None)
            data = storage.read_bytes(source) if source else None
            if source is None or data is None or (annotation := codec.decode(data)).sha256 != sha256:
                return None
            try:
                revision, kept = self.save(name, annotation, None)
            except SaveError:
                return Stored(annotation)
            if kept:
                self._strays.append(kept)
                self._strays_by_hash[codec.decode_header(storage.read_bytes(kept) or b"").sha256] = kept
            if stray:
                with contextlib.suppress(OSError):
                    stray.unlink()
            return Stored(annotation, revision)

    def _under_other_name(self, sha256: str | None) -> Path | None:
        """After renumbering, an image's annotation lies under a name that another image now has."""
        known = [summary.name for _, summary in list(self._summaries.values()) if summary.sha256 == sha256]
        return self.annotation_path(known[0]) if known else None


def _summarise(name: str, data: bytes | None, given: Transcription) -> Summary:
    if data is None:
        return Summary(name, text=given.text, writer=given.writer)
    header = codec.decode_header(data)
    labels = tuple(letter.text for letter in header.segmentation.letters) if header.segmentation else ()
    text = header.text or given.text or ("".join(filter(None, labels)) if all(labels) else "")
    return Summary(
        name, header.status, text, header.writer or given.writer, labels, header.sha256, header.blind
    )
