"""An export's folder. It replaces and removes only files that an earlier export wrote there."""

import contextlib
import hashlib
import io
from pathlib import Path

import msgspec
from PIL import Image

from arabseg_gui.core.errors import ArabsegError
from arabseg_gui.core.files import hash_file, write_atomically
from arabseg_gui.formats.records import Report, Skipped
from arabseg_gui.truth.listing import EXPORT_MARKER

_RECORD = ".arabseg-exported.json"
SHARED = ""
"""The owner of files that every format uses: the images and their transcriptions."""


class Output:
    def __init__(self, folder: Path, format_name: str, report: Report, labels: list[str]) -> None:
        self.folder, self._format, self._report = folder.resolve(), format_name, report
        self.labels = labels
        """Every label among the words, for formats that list their classes."""
        folder.mkdir(parents=True, exist_ok=True)
        if not any(folder.iterdir()):
            (folder / EXPORT_MARKER).touch()
        self._earlier: dict[str, tuple[str, str]] = {}
        with contextlib.suppress(OSError, msgspec.DecodeError, UnicodeDecodeError):
            self._earlier = msgspec.json.decode(
                (folder / _RECORD).read_bytes(), type=dict[str, tuple[str, str]]
            )
        self._written: dict[str, tuple[str, str]] = {}

    def _is_ours(self, name: str) -> bool:
        path = self.folder / name
        inside = name in self._earlier and path.resolve().is_relative_to(self.folder)
        return inside and hash_file(path) == self._earlier[name][1]

    def write(self, name: str, data: bytes, owner: str | None = None) -> None:
        """Raises ArabsegError rather than replace a file of the user's."""
        path, digest = self.folder / name, hashlib.sha256(data).hexdigest()
        if path.exists() and not self._is_ours(name):
            if hash_file(path) == digest:
                return
            raise ArabsegError(f"{path} is in the way, and is not from an export; choose another folder")
        path.parent.mkdir(parents=True, exist_ok=True)
        write_atomically(path, data, durable=False)
        self._written[name] = self._format if owner is None else owner, digest

    def write_png(self, name: str, image: Image.Image) -> None:
        buffer = io.BytesIO()
        image.save(buffer, "PNG")
        self.write(name, buffer.getvalue())

    def fail(self, name: str, reason: str) -> None:
        self._report.failed.append(Skipped(name, reason))

    def remove_stale(self) -> None:
        """A relabelled letter must not stay in its old class's folder."""
        for name, (owner, _) in self._earlier.items():
            with contextlib.suppress(OSError, ValueError):
                if owner == self._format and name not in self._written and self._is_ours(name):
                    (self.folder / name).unlink()

    def close(self) -> None:
        record = {
            name: entry for name, entry in (self._earlier | self._written).items() if name.isprintable()
        }
        write_atomically(self.folder / _RECORD, msgspec.json.encode(record), durable=False)
