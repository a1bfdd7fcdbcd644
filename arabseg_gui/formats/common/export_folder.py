"""An export's folder. It replaces and removes only files that an earlier export in that format wrote."""

import contextlib
import hashlib
import io
import json
from collections import defaultdict
from collections.abc import Iterator
from functools import cached_property
from pathlib import Path

from PIL import Image

from arabseg_gui.core.errors import ArabsegError
from arabseg_gui.core.files import hash_file, write_atomically
from arabseg_gui.core.messages import Message
from arabseg_gui.formats.common.records import Report, Skipped
from arabseg_gui.truth.storage.listing import EXPORT_MARKER
from arabseg_gui.truth.storage.safe_save import PAGES_SUFFIX, SUFFIX

_RECORD = ".arabseg-exported"
_OLD_RECORD = ".arabseg-exported.json"
"""Version 0.3 wrote this. Tools that read every .json file in a folder fail on it."""
JOURNAL = ".arabseg-exported.log"
"""Each file is entered here before it is written, so an export that is killed still knows its own."""
_HALF_WRITTEN = "." + "[0-9a-f]" * 12 + ".part"
_WITH_IMAGES = {"yolo", "voc", "labelme", "coco", "page", "alto"}


class InTheWay(ArabsegError):
    """A file of the user's or of another export stands where this one would write, so it stops."""


def png_bytes(image: Image.Image) -> bytes:
    buffer = io.BytesIO()
    image.save(buffer, "PNG")
    return buffer.getvalue()


def entries_of(path: Path) -> Iterator[tuple[str, list[str], str]]:
    """Yield each file in a record or a journal, with the formats that use it and its hash."""
    if not path.is_file():
        return
    for line in path.read_bytes().splitlines():
        with contextlib.suppress(ValueError, TypeError, AttributeError, RecursionError):
            for name, (formats, digest) in json.loads(line).items():
                yield name, formats.split(), digest


class ExportFolder:
    """Writes one export's files, and remembers them for the next export.

    In a `rehearsal` nothing is written, but a file that is in the way is found.
    """

    def __init__(
        self, folder: Path, format_name: str, report: Report, labels: list[str], rehearsal: bool = False
    ) -> None:
        self.folder = folder.resolve()
        self.labels = labels
        """Every label among the words, for formats that list their classes."""
        self.subfolder = ""
        """What every name is put after, such as "train/"."""
        self._format = format_name
        self._report = report
        self._rehearsal = rehearsal
        self._users: dict[str, set[str]] = {}
        """The formats that use each file."""
        self._digests: dict[str, list[str]] = defaultdict(list)
        self._current: set[str] = set()
        self._recall()

    def __enter__(self) -> "ExportFolder":
        if not self._rehearsal:
            self.folder.mkdir(parents=True, exist_ok=True)
            if not any(self.folder.iterdir()):
                (self.folder / EXPORT_MARKER).touch()
            if (self.folder / JOURNAL).exists():
                self._settle()
            self._journal = (self.folder / JOURNAL).open("ab", buffering=0)
        return self

    def __exit__(self, *_: object) -> None:
        if self._rehearsal:
            return
        self._journal.close()
        record = {name: self._entry(name, self._digests[name][-1]) for name in self._users}
        write_atomically(self.folder / _RECORD, json.dumps(record).encode(), durable=False)
        (self.folder / _OLD_RECORD).unlink(missing_ok=True)
        (self.folder / JOURNAL).unlink(missing_ok=True)

    @property
    def formats(self) -> set[str]:
        """The formats of the exports that are in the folder."""
        present = [users for name, users in self._users.items() if (self.folder / name).exists()]
        return set().union(*present)

    @cached_property
    def xml_suffix(self) -> str:
        """The ending for XML label files. It is .alto.xml or the like if another format has taken .xml."""
        for name, users in self._users.items():
            others = users - {self._format}
            if not others or not name.endswith(".xml") or not (self.folder / name).exists():
                continue
            if not name.endswith(f".{min(others)}.xml"):
                return f".{self._format}.xml"
        return ".xml"

    def _entry(self, name: str, digest: str) -> tuple[str, str]:
        return " ".join(sorted(self._users[name])), digest

    def _recall(self) -> None:
        for file in (_RECORD, _OLD_RECORD, JOURNAL):
            for name, formats, digest in entries_of(self.folder / file):
                self._users[name] = set(formats)
                self._digests[name].append(digest)
        # Version 0.3 did not note which formats use an image.
        with_images = _WITH_IMAGES & set().union(*self._users.values())
        for users in self._users.values():
            if not users:
                users.update(with_images or [self._format])

    def _settle(self) -> None:
        """After a kill, find which version of each file is there, and remove the half-written one."""
        for name, digests in self._digests.items():
            with contextlib.suppress(OSError, ValueError):
                if len(digests) > 1 and self._is_ours(name):
                    digests.append(hash_file(self.folder / name))
        with contextlib.suppress(OSError, ValueError, IndexError):
            last_line = (self.folder / JOURNAL).read_bytes().splitlines()[-1]
            last_name = next(iter(json.loads(last_line)))
            folder = (self.folder / last_name).parent
            if folder.resolve().is_relative_to(self.folder):
                for partial in folder.glob(_HALF_WRITTEN):
                    partial.unlink()

    def _is_ours(self, name: str) -> bool:
        path = self.folder / name
        inside = name in self._users and path.resolve().is_relative_to(self.folder)
        return inside and hash_file(path) in self._digests[name]

    def _is_worked_on(self, name: str) -> bool:
        """Say whether someone has opened the export, and labelled this image there."""
        annotation = name + SUFFIX
        changed = (self.folder / annotation).exists() and not self._is_ours(annotation)
        return changed or (self.folder / (name + PAGES_SUFFIX)).exists()

    def _check_free(self, name: str) -> None:
        """Raise InTheWay unless a file may be replaced by another."""
        path = self.folder / name
        if not self._is_ours(name):
            raise InTheWay(
                "{path} is in the way, and is not from an export; choose another folder", path=path
            )
        if others := self._users[name] - {self._format}:
            raise InTheWay(
                "{path} belongs to an export in {format}, and would change; choose another folder",
                path=path,
                format=min(others),
            )

    def write(self, name: str, data: bytes) -> None:
        """Write a file. Raises InTheWay rather than change one of the user's, or of another export."""
        self.keep(name)
        name = self.subfolder + name
        path = self.folder / name
        digest = hashlib.sha256(data).hexdigest()
        is_there = path.exists() and hash_file(path) == digest
        if path.exists() and not is_there:
            self._check_free(name)
        is_the_users = is_there and name not in self._users  # their own file, with the same content
        if self._rehearsal or is_the_users:
            return
        self._users.setdefault(name, set()).add(self._format)
        self._journal.write(b"\n" + json.dumps({name: self._entry(name, digest)}).encode())
        if not is_there:
            path.parent.mkdir(parents=True, exist_ok=True)
            write_atomically(path, data, durable=False)
        self._digests[name] = [digest]

    def write_unless_taken(self, name: str, data: bytes) -> None:
        """Write a file that the export can do without, and that a user may have of their own."""
        try:
            self.write(name, data)
        except InTheWay:
            self.note(Message("{name} was already there, and is left as it is.", name=self.subfolder + name))

    def write_png(self, name: str, image: Image.Image) -> None:
        self.write(name, png_bytes(image))

    def keep(self, name: str) -> None:
        """Mark an earlier export's file as not out of date."""
        self._current.add(self.subfolder + name)

    def note(self, message: str) -> None:
        if message not in self._report.notes:
            self._report.notes.append(message)

    def fail(self, name: str, reason: str) -> None:
        self._report.failed.append(Skipped(name, reason))

    def remove_stale(self) -> None:
        """Remove this format's files that are out of date, unless another format uses them."""
        if self._rehearsal:
            return
        own = [name for name, users in self._users.items() if self._format in users]
        stale = [name for name in own if name not in self._current]
        stale.sort(key=lambda name: name.endswith(".csv"))  # the marks of machine labels go last
        for name in stale:
            if len(self._users[name]) > 1:
                self._users[name].remove(self._format)
                continue
            with contextlib.suppress(OSError, ValueError):
                if not self._is_worked_on(name) and self._is_ours(name):
                    (self.folder / name).unlink()
                    del self._users[name]
                    self._remove_empty_folders(name)

    def _remove_empty_folders(self, name: str) -> None:
        """Remove the folders that held only this file. Raises OSError at the first that holds more."""
        for folder in Path(name).parents[:-1]:
            (self.folder / folder).rmdir()
