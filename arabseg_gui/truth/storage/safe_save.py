"""Saving one file safely. A version that the caller has not read is copied before it is replaced."""

import hashlib
import os
import re
import time
from collections.abc import Callable
from pathlib import Path

from msgspec import Struct

from arabseg_gui.core.errors import ArabsegError
from arabseg_gui.core.files import read_limited, write_atomically
from arabseg_gui.truth.model import annotation_file
from arabseg_gui.truth.model.annotation import Annotation
from arabseg_gui.truth.model.annotation_file import AnnotationError
from arabseg_gui.truth.storage.locking import locked

SUFFIX = ".arabseg.json"
PAGES_SUFFIX = ".arabseg"
"""The suffix of the folder that holds the layouts and the words' annotations of a file of pages."""
KEPT_REASONS = ("replaced", "conflict", "unreadable", "resolved")
"""The tags in the names of copies that are kept silently. A copy with any other tag is reported."""
OVERWRITE = b"overwrite"
"""The `seen_revision` for replacing a file on purpose. A copy is kept, but not reported as a conflict."""


class SaveError(ArabsegError):
    """A save has failed. Nothing was written, and the file is as it was."""


def annotation_path(image: Path) -> Path:
    """Return `a.png.arabseg.json`, beside `a.png`."""
    return image.with_name(image.name + SUFFIX)


def read_bytes(path: Path) -> bytes | None:
    """Return a stored file's content, or None if there is none. Raises AnnotationError."""
    try:
        return read_limited(path)
    except (FileNotFoundError, NotADirectoryError):
        return None
    except (OSError, ArabsegError) as error:
        raise AnnotationError("the annotation cannot be read: {cause}", cause=error) from error


def revision(data: bytes | None) -> bytes | None:
    return None if data is None else hashlib.sha256(data).digest()


def kept_path(path: Path, reason: str) -> Path:
    """Return a new path beside a sidecar file or folder, for a version of it that is set aside.

    For example, `a.png.arabseg.json` gives `a.png.arabseg.REASON-DATE-TIME-RANDOM.json`.
    """
    extension = ".json" if path.name.endswith(".json") else ""
    # A sidecar may have been set aside before. Remove its old ".replaced-…" tag, so that tags do not pile up.
    stem = re.sub(r"(?<=\.arabseg)\.replaced-[-0-9a-f]+$", "", path.name.removesuffix(extension))
    unique_suffix = f"{time.strftime('%Y%m%d-%H%M%S')}-{os.urandom(3).hex()}"
    return path.with_name(f"{stem}.{reason}-{unique_suffix}{extension}")


def save_bytes(
    path: Path, data: bytes | None, seen_revision: bytes | None, reason_to_keep: Callable[[bytes], str] | None
) -> tuple[bytes | None, Path | None]:
    """Write the file, or remove it for None. Return its new revision, and the path of any kept copy.

    `seen_revision` is the revision that the caller last read. If the file now has another revision, it is
    copied before it is replaced. `reason_to_keep` gets the old content, and returns a word for the copy's
    name. It may raise AnnotationError to leave the file alone. If it is None, no copy is made. Raises
    SaveError.
    """
    try:
        if not path.parent.is_dir():  # taking the lock would create it, perhaps on an empty mount point
            raise SaveError("the folder {path} is no longer there", path=path.parent)
        with locked(path.parent):
            old_data = read_bytes(path)
            copy_path = None
            if reason_to_keep and old_data is not None and old_data != data:
                caller_has_read_it = revision(old_data) == seen_revision
                if not caller_has_read_it:
                    copy_path = kept_path(path, reason_to_keep(old_data))
                    write_atomically(copy_path, old_data)
            if data is None:
                path.unlink(missing_ok=True)
            elif data != old_data:
                write_atomically(path, data)
    except AnnotationError as error:
        raise SaveError("{name} was left as it is: {cause}", name=path.name, cause=error) from error
    except TimeoutError as error:
        raise SaveError("another program is holding {path}", path=path.parent) from error
    except OSError as error:
        raise SaveError("{name} cannot be saved: {cause}", name=path.name, cause=error) from error
    return revision(data), copy_path


def overwrite(path: Path, data: bytes) -> None:
    """Write a file whose earlier content need not be kept. Raises SaveError."""
    save_bytes(path, data, seen_revision=None, reason_to_keep=None)


def save(
    path: Path, annotation: Annotation | None, seen_revision: bytes | None, place: Struct | None = None
) -> tuple[bytes | None, Path | None]:
    """Save an annotation as `save_bytes` does. Another writer's confirmed letters are kept as a conflict."""

    def reason_to_keep(old_data: bytes) -> str:
        old_annotation = annotation_file.decode(old_data)
        if annotation and annotation.sha256 != old_annotation.sha256:
            return "replaced"
        new_truth = annotation.truth if annotation else None
        loses_truth = old_annotation.truth is not None and old_annotation.truth != new_truth
        if loses_truth and seen_revision != OVERWRITE:
            return "concurrent"  # a copy with this name is reported to the user
        return "conflict"  # a copy with this name is kept silently: see KEPT_REASONS

    data = None if annotation is None else annotation_file.encode(annotation, place)
    try:
        if data is not None:
            annotation_file.decode(data)  # raises if it could not be read back
    except AnnotationError as error:
        raise SaveError("{name} was left as it is: {cause}", name=path.name, cause=error) from error
    return save_bytes(path, data, seen_revision, reason_to_keep)


def set_aside(path: Path, reason: str = "unreadable") -> Path:
    """Rename a sidecar so that it is no longer read. Raises SaveError."""
    try:
        return path.rename(kept_path(path, reason))
    except OSError as error:
        raise SaveError("{name} cannot be renamed: {cause}", name=path.name, cause=error) from error
