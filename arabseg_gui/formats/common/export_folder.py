"""An export's folder. It replaces and removes only files that an earlier export wrote there."""

import contextlib
import hashlib
import io
import json
from collections import defaultdict
from pathlib import Path

from PIL import Image

from arabseg_gui.core.errors import ArabsegError
from arabseg_gui.core.files import hash_file, write_atomically
from arabseg_gui.formats.common.records import Report, Skipped
from arabseg_gui.truth.storage.listing import EXPORT_MARKER
from arabseg_gui.truth.storage.safe_save import PAGES_SUFFIX, SUFFIX

# Each file is entered in the journal before it is written, so an export that is killed still knows its own.
_RECORD, _JOURNAL = ".arabseg-exported.json", ".arabseg-exported.log"
SHARED = ""
"""The owner of files that every format uses: the images and their transcriptions."""


class InTheWay(ArabsegError):
    """A file of the user's stands where the export would write, so the whole export stops."""


def png_bytes(image: Image.Image) -> bytes:
    buffer = io.BytesIO()
    image.save(buffer, "PNG")
    return buffer.getvalue()


class ExportFolder:
    """Writes one export's files, and remembers them for the next export."""

    def __init__(self, folder: Path, format_name: str, report: Report, labels: list[str]) -> None:
        self.folder = folder.resolve()
        self._format = format_name
        self._report = report
        self.labels = labels
        """Every label among the words, for formats that list their classes."""
        folder.mkdir(parents=True, exist_ok=True)
        if not any(folder.iterdir()):
            (folder / EXPORT_MARKER).touch()
        self._owners: dict[str, str] = {}
        self._digests: dict[str, list[str]] = defaultdict(list)
        self._current: set[str] = set()
        self._recall()
        self._journal = (folder / _JOURNAL).open("ab", buffering=0)

    def _recall(self) -> None:
        for file in (_RECORD, _JOURNAL):
            path = self.folder / file
            for line in path.read_bytes().splitlines() if path.is_file() else ():
                with contextlib.suppress(ValueError, TypeError, AttributeError, RecursionError):
                    for name, (owner, digest) in json.loads(line).items():
                        self._owners[name] = owner
                        self._digests[name].append(digest)
        if (self.folder / _JOURNAL).exists():
            self._settle()

    def _settle(self) -> None:
        """After a kill, find which version of each file is there, and remove the half-written one."""
        for name, digests in self._digests.items():
            with contextlib.suppress(OSError, ValueError):
                if len(digests) > 1 and self._is_ours(name):
                    digests.append(hash_file(self.folder / name))
        with contextlib.suppress(OSError, ValueError, IndexError):
            last = next(iter(json.loads((self.folder / _JOURNAL).read_bytes().splitlines()[-1])))
            if (folder := (self.folder / last).parent).resolve().is_relative_to(self.folder):
                for partial in folder.glob(f".{'[0-9a-f]' * 12}.part"):
                    partial.unlink()

    def _is_ours(self, name: str) -> bool:
        path = self.folder / name
        inside = name in self._owners and path.resolve().is_relative_to(self.folder)
        return inside and hash_file(path) in self._digests[name]

    def _is_worked_on(self, name: str) -> bool:
        """Whether someone has opened the export, and labelled this image there."""
        annotation = name + SUFFIX
        changed = (self.folder / annotation).exists() and not self._is_ours(annotation)
        return changed or (self.folder / (name + PAGES_SUFFIX)).exists()

    def write(self, name: str, data: bytes, owner: str | None = None) -> None:
        """Write a file. Raises InTheWay rather than replace one of the user's."""
        path = self.folder / name
        digest = hashlib.sha256(data).hexdigest()
        self.keep(name)
        if path.exists() and not self._is_ours(name):
            if hash_file(path) == digest:
                return
            raise InTheWay(
                "{path} is in the way, and is not from an export; choose another folder", path=path
            )
        path.parent.mkdir(parents=True, exist_ok=True)
        owner = self._format if owner is None else owner
        self._journal.write(b"\n" + json.dumps({name: (owner, digest)}).encode())
        write_atomically(path, data, durable=False)
        self._owners[name] = owner
        self._digests[name] = [digest]

    def write_png(self, name: str, image: Image.Image, owner: str | None = None) -> None:
        self.write(name, png_bytes(image), owner)

    def keep(self, name: str) -> None:
        """Mark an earlier export's file as not out of date."""
        self._current.add(name)

    def note(self, message: str) -> None:
        if message not in self._report.notes:
            self._report.notes.append(message)

    def fail(self, name: str, reason: str) -> None:
        self._report.failed.append(Skipped(name, reason))

    def remove_stale(self, shared: bool) -> None:
        """Remove an earlier export's files that are out of date; with `shared`, its images too."""
        for name, owner in list(self._owners.items()):
            with contextlib.suppress(OSError, ValueError):
                path = self.folder / name
                stale = name not in self._current and (owner == self._format or (shared and owner == SHARED))
                if stale and not self._is_worked_on(name) and self._is_ours(name):
                    path.unlink()
                    del self._owners[name]

    def close(self) -> None:
        self._journal.close()
        record = {name: (owner, self._digests[name][-1]) for name, owner in self._owners.items()}
        write_atomically(self.folder / _RECORD, json.dumps(record).encode(), durable=False)
        (self.folder / _JOURNAL).unlink(missing_ok=True)
