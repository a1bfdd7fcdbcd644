"""Reading and replacing files so that a crash or a full disk loses nothing."""

import contextlib
import hashlib
import os
import re
import time
from functools import lru_cache
from pathlib import Path

from arabseg_gui.core.errors import ArabsegError

MAX_LABEL_BYTES = 64 * 1024 * 1024

_TIME_RESOLUTION = 2  # seconds; some file systems store times no more exactly than this

_LONGEST_NAME = 200  # bytes; most file systems allow 255, and a suffix may follow
_RESERVED_ON_WINDOWS = re.compile(r"(con|prn|aux|nul|com\d|lpt\d)$", re.IGNORECASE)


def safe_name(text: str) -> str:
    """Turn any text into a file name that is valid on every system. Special characters are %-encoded."""

    def escape(found: re.Match[str]) -> str:
        return "".join(f"%{byte:02X}" for byte in found[0].encode("utf-8", "replace"))

    name = re.sub(r"[^\w-]", escape, text)
    if _RESERVED_ON_WINDOWS.match(name):
        name = re.sub("^.", escape, name)  # encoding the first character is enough
    if len(name.encode()) > _LONGEST_NAME:
        digest = hashlib.sha256(name.encode()).hexdigest()  # it keeps shortened names different
        name = f"{name[:40]}-{digest[:12]}"
    return name or "_"


def readable_name(text: str) -> str:
    """Decode the bytes in a file's name that are not valid UTF-8, as Windows-1256.

    Old zip files produce such names. Python holds those bytes as surrogate characters.
    """

    def decode(found: re.Match[str]) -> str:
        return found[0].encode("utf-8", "surrogateescape").decode("cp1256")

    return text if text.isascii() else re.sub("[\udc80-\udcff]+", decode, text)


def read_limited(path: Path, limit: int = MAX_LABEL_BYTES) -> bytes:
    """Read a file's bytes. Raises OSError, or ArabsegError if there are more than `limit`."""
    if path.stat().st_size > limit:
        raise ArabsegError("the file is larger than the limit of {limit} MiB", limit=limit // 1024**2)
    return path.read_bytes()


def hash_file(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def hash_unless_known(path: Path) -> str:
    """Return a file's `hash_file`, without reading it again if it has not changed."""
    status = os.stat(path)
    # A file that has just changed is always read, since another change now may not alter its times.
    if abs(time.time() - status.st_mtime) < _TIME_RESOLUTION:
        return hash_file(path)
    return _known_hash(path, (status.st_mtime_ns, status.st_ctime_ns, status.st_size, status.st_ino))


@lru_cache(maxsize=4096)
def _known_hash(path: Path, _stamp: object) -> str:
    """Hash a file and cache the result. `_stamp` is only there as a part of the cache's key."""
    return hash_file(path)


def stamp(path: Path | str) -> tuple[int, int, int] | None:
    """Return a file's modification time, size and inode, or None if there is no file."""
    try:
        status = os.stat(path)
    except OSError:
        return None
    return status.st_mtime_ns, status.st_size, status.st_ino


def write_atomically(path: Path, data: bytes, durable: bool = True) -> None:
    """Write a file so that a reader sees either the whole old file or the whole new one.

    With `durable`, this is also true after a power failure.
    """
    partial = path.with_name(f".{os.urandom(6).hex()}.part")
    try:
        with partial.open("xb") as file:
            file.write(data)
            if durable:
                file.flush()
                os.fsync(file.fileno())
        _replace(partial, path)
    except BaseException:
        with contextlib.suppress(OSError):
            partial.unlink()
        raise
    if durable:
        _sync_folder(path.parent)


def _sync_folder(path: Path) -> None:
    """Write a folder's list of names to the disk, so that a renamed file survives a power failure."""
    with contextlib.suppress(OSError):  # Windows and some network drives cannot sync a folder
        folder = os.open(path, os.O_RDONLY)
        try:
            os.fsync(folder)
        finally:
            os.close(folder)


def _replace(source: Path, target: Path) -> None:
    """Rename `source` to `target`. On Windows, try again after short pauses."""
    # Windows refuses while a virus scanner or another reader has the target open.
    if os.name == "nt":
        for pause in (0.01, 0.03, 0.1):
            try:
                os.replace(source, target)
                return
            except PermissionError:
                time.sleep(pause)
    os.replace(source, target)
