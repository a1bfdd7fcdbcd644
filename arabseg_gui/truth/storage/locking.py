"""One writer at a time in a folder, on network shares too."""

import contextlib
import importlib
import sys
import time
from collections.abc import Iterator
from pathlib import Path

_LOCK_NAME = ".arabseg.lock"
_SOFT_LOCK_NAME = ".arabseg.busy"
_LOCK_SECONDS = 3


def load_library() -> None:
    """Import the locks ahead of the first save, which would otherwise take twice as long."""
    importlib.import_module("filelock")


def _has_file_locks(path: Path) -> bool:
    """Say whether the file system can lock a file. Some network shares cannot."""
    if sys.platform == "win32":
        return True
    import fcntl

    try:
        file = path.open("ab")
    except OSError:
        return True  # taking the lock will fail too, and report the cause
    with file:
        try:
            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except OSError as error:
            # This error means that another program holds the lock, so locking does work here.
            return isinstance(error, BlockingIOError)
    return True


@contextlib.contextmanager
def _soft_lock(path: Path) -> Iterator[None]:
    """Lock by creating a file.

    A save holds the lock for only milliseconds. So a lock file that stays was left by a crash, and is
    removed.
    """
    deadline = time.monotonic() + _LOCK_SECONDS
    while True:
        try:
            path.touch(exist_ok=False)
            break
        except FileExistsError:
            if time.monotonic() > deadline:
                path.unlink(missing_ok=True)
                deadline = time.monotonic() + _LOCK_SECONDS
            time.sleep(0.01)
    try:
        yield
    finally:
        with contextlib.suppress(OSError):
            path.unlink()


@contextlib.contextmanager
def locked(folder: Path) -> Iterator[None]:
    """Hold a folder's lock. Raises OSError, which is a TimeoutError if another program holds it."""
    from filelock import FileLock

    if _has_file_locks(folder / _LOCK_NAME):
        with FileLock(folder / _LOCK_NAME, timeout=_LOCK_SECONDS, mode=0o666):
            yield
    else:
        with _soft_lock(folder / _SOFT_LOCK_NAME):
            yield
