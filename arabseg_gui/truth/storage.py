"""One annotation file: saves that never destroy what this writer has not seen."""

import hashlib
import time
from pathlib import Path

from arabseg_gui.core.errors import ArabsegError
from arabseg_gui.core.files import read_limited, write_atomically
from arabseg_gui.truth import codec
from arabseg_gui.truth.annotation import Annotation
from arabseg_gui.truth.codec import AnnotationError

SUFFIX = ".arabseg.json"
_LOCK_NAME = ".arabseg.lock"
_LOCK_SECONDS = 3


class SaveError(ArabsegError):
    """Nothing was written, and the file is as it was."""


def annotation_path(image: Path) -> Path:
    """`a.png.arabseg.json`, beside `a.png`."""
    return image.with_name(image.name + SUFFIX)


def read_bytes(path: Path) -> bytes | None:
    """None where there is no file. Raises AnnotationError."""
    try:
        return read_limited(path)
    except (FileNotFoundError, NotADirectoryError):
        return None
    except (OSError, ArabsegError) as error:
        cause = getattr(error, "strerror", None) or error
        raise AnnotationError(f"the annotation cannot be read: {cause}") from error


def revision(data: bytes | None) -> bytes | None:
    return None if data is None else hashlib.sha256(data).digest()


def _kept_path(path: Path, reason: str, data: bytes) -> Path:
    tag = f"{time.strftime('%Y%m%d-%H%M%S')}-{hashlib.sha256(data).hexdigest()[:6]}"
    return path.with_name(f"{path.name.removesuffix('.json')}.{reason}-{tag}.json")


def save(path: Path, annotation: Annotation | None, seen: bytes | None) -> tuple[bytes | None, Path | None]:
    """Write the annotation, or remove it for None. `seen` is the revision that the caller last read.

    A file that someone else has changed since, or that describes another image, is first copied
    beside it. Returns the new revision and that copy. Raises SaveError.
    """
    from filelock import FileLock, Timeout

    data = None if annotation is None else codec.encode(annotation)
    try:
        if data is not None:
            codec.decode(data)  # what could not be opened again must not replace what can
        if not path.parent.is_dir():  # the lock would make it anew, perhaps on an empty mount point
            raise SaveError(f"the folder {path.parent} is no longer there")
        with FileLock(path.with_name(_LOCK_NAME), timeout=_LOCK_SECONDS, mode=0o666):
            present, kept = read_bytes(path), None
            if present is not None and present != data and revision(present) != seen:
                other_image = codec.decode(present).sha256 != (annotation.sha256 if annotation else None)
                kept = _kept_path(path, "replaced" if annotation and other_image else "conflict", present)
                write_atomically(kept, present)
            if data is None:
                path.unlink(missing_ok=True)
            elif data != present:
                write_atomically(path, data)
    except AnnotationError as error:
        raise SaveError(f"{path.name} was left as it is: {error}") from error
    except Timeout as error:
        raise SaveError(f"another program is holding {path.parent}") from error
    except OSError as error:
        raise SaveError(f"{path.name} cannot be saved: {error.strerror or error}") from error
    return revision(data), kept


def set_aside(path: Path) -> Path:
    """Rename an unreadable annotation, so that its word can be labelled afresh. Raises SaveError."""
    try:
        return path.rename(_kept_path(path, "unreadable", repr(path.stat()).encode()))
    except OSError as error:
        raise SaveError(f"{path.name} cannot be renamed: {error.strerror or error}") from error
