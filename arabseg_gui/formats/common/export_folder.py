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
"""Each file is entered here before it is written, so the files of a killed export are still known."""
_HALF_WRITTEN = "." + "[0-9a-f]" * 12 + ".part"
_WITH_IMAGES = {"yolo", "voc", "labelme", "coco", "page", "alto"}


class InTheWay(ArabsegError):
    """The export stops, because it would replace a file of the user's or of another export."""


def png_bytes(image: Image.Image) -> bytes:
    buffer = io.BytesIO()
    image.save(buffer, "PNG")
    return buffer.getvalue()


def entries_of(path: Path) -> Iterator[tuple[str, list[str], str]]:
    """Yield each file in a record or a journal, with the formats that use it and its hash.

    Each line is a JSON object such as {"a.png": ["voc yolo", "<hash>"]}. A damaged line is skipped.
    """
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
        """The prefix of every file name that is written, such as "train/"."""
        self._format = format_name
        self._report = report
        self._rehearsal = rehearsal
        self._formats_of_file: dict[str, set[str]] = {}
        self._digests: dict[str, list[str]] = defaultdict(list)
        """The hashes that exports have recorded for each file, the latest last."""
        self._up_to_date_files: set[str] = set()
        self._load_records()

    def __enter__(self) -> "ExportFolder":
        if not self._rehearsal:
            self.folder.mkdir(parents=True, exist_ok=True)
            if not any(self.folder.iterdir()):  # mark only a folder that holds nothing of the user's
                (self.folder / EXPORT_MARKER).touch()
            if (self.folder / JOURNAL).exists():  # an export that ends by itself deletes its journal
                self._recover_after_kill()
            self._journal = (self.folder / JOURNAL).open("ab", buffering=0)
        return self

    def __exit__(self, *_: object) -> None:
        """Save the record of all exported files, which makes the journal unnecessary."""
        if self._rehearsal:
            return
        self._journal.close()
        record = {name: self._entry(name, self._digests[name][-1]) for name in self._formats_of_file}
        write_atomically(self.folder / _RECORD, json.dumps(record).encode(), durable=False)
        (self.folder / _OLD_RECORD).unlink(missing_ok=True)
        (self.folder / JOURNAL).unlink(missing_ok=True)

    @property
    def formats(self) -> set[str]:
        """The formats of the exports that are in the folder."""
        formats_of_files = [
            file_formats
            for name, file_formats in self._formats_of_file.items()
            if (self.folder / name).exists()
        ]
        return set().union(*formats_of_files)

    @cached_property
    def xml_suffix(self) -> str:
        """The ending for XML label files. It is .alto.xml or the like if another format has taken .xml."""
        for name, formats in self._formats_of_file.items():
            other_formats = formats - {self._format}
            if not other_formats or not name.endswith(".xml") or not (self.folder / name).exists():
                continue
            has_format_in_name = name.endswith(f".{min(other_formats)}.xml")  # as in a.alto.xml
            if not has_format_in_name:
                return f".{self._format}.xml"
        return ".xml"

    def _entry(self, name: str, digest: str) -> tuple[str, str]:
        """Return what the record stores for a file: the formats that use it, and its hash."""
        return " ".join(sorted(self._formats_of_file[name])), digest

    def _load_records(self) -> None:
        """Read which files the earlier exports wrote, in which formats, and with what hashes."""
        for file in (_RECORD, _OLD_RECORD, JOURNAL):
            for name, formats, digest in entries_of(self.folder / file):
                self._formats_of_file[name] = set(formats)
                self._digests[name].append(digest)
        # Version 0.3 did not note which formats use an image. Assume that all the folder's formats with
        # images do, or else this export's format.
        formats_with_images = _WITH_IMAGES & set().union(*self._formats_of_file.values())
        for file_formats in self._formats_of_file.values():
            if not file_formats:
                file_formats.update(formats_with_images or [self._format])

    def _recover_after_kill(self) -> None:
        """Clean up after a killed export: record each file's present hash, and remove a partial file."""
        # A file with several hashes was being replaced, and may have the old content or the new.
        for name, digests in self._digests.items():
            with contextlib.suppress(OSError, ValueError):
                if len(digests) > 1 and self._is_unchanged_export(name):
                    digests.append(hash_file(self.folder / name))
        # Only the journal's last file can have been half written, so only its folder is searched.
        with contextlib.suppress(OSError, ValueError, IndexError):
            last_line = (self.folder / JOURNAL).read_bytes().splitlines()[-1]
            last_name = next(iter(json.loads(last_line)))
            folder = (self.folder / last_name).parent
            if folder.resolve().is_relative_to(self.folder):
                for partial in folder.glob(_HALF_WRITTEN):
                    partial.unlink()

    def _is_unchanged_export(self, name: str) -> bool:
        """Say whether an export wrote this file, and nobody has changed it since."""
        path = self.folder / name
        inside = name in self._formats_of_file and path.resolve().is_relative_to(self.folder)
        return inside and hash_file(path) in self._digests[name]

    def _was_labelled_in_export(self, name: str) -> bool:
        """Say whether someone has opened the export, and labelled this image there."""
        annotation_file = name + SUFFIX
        has_annotation = (self.folder / annotation_file).exists()
        if has_annotation and not self._is_unchanged_export(annotation_file):
            return True
        was_split_into_words = (self.folder / (name + PAGES_SUFFIX)).exists()
        return was_split_into_words

    def _check_replaceable(self, name: str) -> None:
        """Raise InTheWay unless only this format's export uses the file, and nobody has changed it."""
        path = self.folder / name
        if name not in self._formats_of_file:
            raise InTheWay(
                "{path} is in the way, and is not from an export; choose another folder", path=path
            )
        if not self._is_unchanged_export(name):
            raise InTheWay(
                "{path} has been changed since it was exported; move it away, or choose another folder",
                path=path,
            )
        if others := self._formats_of_file[name] - {self._format}:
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
        has_same_content = path.exists() and hash_file(path) == digest
        if path.exists() and not has_same_content:
            self._check_replaceable(name)
        # The user's own file is not recorded, so that no later export removes it.
        belongs_to_user = has_same_content and name not in self._formats_of_file
        if self._rehearsal or belongs_to_user:
            return
        self._formats_of_file.setdefault(name, set()).add(self._format)
        # The newline comes first, in case a killed export left half a line.
        self._journal.write(b"\n" + json.dumps({name: self._entry(name, digest)}).encode())
        if not has_same_content:
            path.parent.mkdir(parents=True, exist_ok=True)
            write_atomically(path, data, durable=False)
        self._digests[name] = [digest]

    def write_unless_taken(self, name: str, data: bytes) -> None:
        """Write an optional file. If another file with that name is in the way, keep that and add a note."""
        try:
            self.write(name, data)
        except InTheWay:
            self.note(Message("{name} was already there, and is left as it is.", name=self.subfolder + name))

    def write_png(self, name: str, image: Image.Image) -> None:
        self.write(name, png_bytes(image))

    def keep(self, name: str) -> None:
        """Protect an earlier export's file from `remove_stale`."""
        self._up_to_date_files.add(self.subfolder + name)

    def note(self, message: str) -> None:
        if message not in self._report.notes:
            self._report.notes.append(message)

    def fail(self, name: str, reason: str) -> None:
        self._report.failed.append(Skipped(name, reason))

    def remove_stale(self) -> None:
        """Remove this format's files that are out of date, unless another format uses them."""
        if self._rehearsal:
            return
        own_files = [name for name, formats in self._formats_of_file.items() if self._format in formats]
        stale_files = [name for name in own_files if name not in self._up_to_date_files]
        # The tables go last, so that machine labels are never left without the table that lists them.
        stale_files.sort(key=lambda name: name.endswith(".csv"))
        for name in stale_files:
            is_used_by_another_format = len(self._formats_of_file[name]) > 1
            if is_used_by_another_format:
                self._formats_of_file[name].remove(self._format)
                continue
            with contextlib.suppress(OSError, ValueError):
                if not self._was_labelled_in_export(name) and self._is_unchanged_export(name):
                    (self.folder / name).unlink()
                    del self._formats_of_file[name]
                    self._remove_empty_folders(name)

    def _remove_empty_folders(self, name: str) -> None:
        """Remove the folders that held only this file. Raises OSError at the first that holds more."""
        for folder in Path(name).parents[:-1]:  # the last parent is the export's own folder
            (self.folder / folder).rmdir()
