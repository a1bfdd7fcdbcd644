"""An audit as it is kept with the data set, in the file that docs/audit.md describes."""

import contextlib
import json
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Annotated, Any

import msgspec
from msgspec import Meta, Struct

from arabseg_gui.core.errors import ArabsegError
from arabseg_gui.core.files import read_limited, write_atomically
from arabseg_gui.truth.dataset import DataSet
from arabseg_gui.truth.storage.locking import locked
from arabseg_gui.truth.storage.safe_save import kept_path

AUDIT_FILE = "arabseg-audit.json"
FORMAT = 1
DEFAULT_LIMIT = 0.03


class AuditFileError(ArabsegError):
    """The audit's file cannot be read."""


class DrawnWord(Struct, frozen=True, array_like=True):
    """A word as it was when the sample was drawn. The three hashes are shortened."""

    name: str
    confidence: Annotated[float, Meta(ge=0, le=1)]
    sample_hash: str
    text_hash: str
    proposal_hash: str


class _Format(Struct, frozen=True):
    format: Annotated[int, Meta(ge=1)]


class Audit(_Format, frozen=True):
    """The words that were unchecked at the draw, in random order, and the verdicts on the first of them."""

    drawn: str
    """The time of the draw, in ISO 8601."""
    release: str
    recipe: dict[str, Any]
    """As `Recipe.record` gives it."""
    limit: Annotated[float, Meta(ge=0, le=1)]
    sizes: Annotated[list[Annotated[int, Meta(ge=1)]], Meta(min_length=1)]
    """Each size that the sample has had. It was enlarged after the result of each but the last."""
    verdicts: dict[str, bool]
    """Whether the proposal was right, by the word's name at the draw."""
    words: list[DrawnWord]

    @property
    def sample(self) -> list[DrawnWord]:
        return self.words[: self.sizes[-1]]

    @property
    def judged(self) -> int:
        return sum(word.name in self.verdicts for word in self.sample)


def path_of(dataset: DataSet) -> Path:
    """Return the file's path: in the store if there is one, unless it is only beside the images."""
    paths = [folder / AUDIT_FILE for folder in (dataset.store, dataset.root) if folder]
    return next((path for path in paths if path.exists()), paths[0])


def load(dataset: DataSet) -> Audit | None:
    """Read the data set's audit, if it has one. Raises AuditFileError."""
    path = path_of(dataset)
    try:
        data = read_limited(path).removeprefix(b"\xef\xbb\xbf")
        content = json.loads(data)  # msgspec refuses the names of files whose bytes are not UTF-8
        is_known = msgspec.convert(content, _Format).format <= FORMAT
        audit = msgspec.convert(content, Audit) if is_known else None
        if audit and (audit.sizes != sorted(audit.sizes) or audit.sizes[-1] > len(audit.words)):
            raise ValueError("`sizes` does not fit `words`")
    except FileNotFoundError:
        return None
    except (OSError, ArabsegError, ValueError, msgspec.DecodeError, RecursionError) as error:
        raise AuditFileError("{path} cannot be read: {cause}", path=path, cause=error) from error
    if audit is None:
        raise AuditFileError("{path} needs a newer arabseg-gui", path=path)
    return audit


@contextlib.contextmanager
def _writing(dataset: DataSet) -> Iterator[Path]:
    folder = dataset.store or dataset.root
    if dataset.store_missing or not folder.is_dir():  # the lock would make it anew
        raise ArabsegError("the folder {path} is no longer there", path=folder)
    try:
        with locked(folder):
            yield folder / AUDIT_FILE
    except OSError as error:
        raise ArabsegError("{name} cannot be saved: {cause}", name=AUDIT_FILE, cause=error) from error


def _write(path: Path, audit: Audit) -> Audit:
    text = json.dumps(msgspec.to_builtins(audit), ensure_ascii=False, separators=(",", ":"))
    data = text.encode("utf-8", "backslashreplace")
    # A quotation mark within a string is escaped, so this breaks the line only between two words.
    write_atomically(path, data.replace(b'"],["', b'"],\n["') + b"\n")
    return audit


def create(dataset: DataSet, audit: Audit, replacing: bool = False) -> Audit:
    """Store a new audit, or return the one that is there. One that is replaced is kept under another name."""
    with _writing(dataset) as path:
        if not replacing and (present := load(dataset)):
            return present
        if path.exists():
            write_atomically(kept_path(path, "replaced"), path.read_bytes())
        return _write(path, audit)


def update(dataset: DataSet, audit: Audit, change: Callable[[Audit], Audit]) -> Audit:
    """Apply a change to what is on disk now, so that two people's verdicts add up. Raises ArabsegError."""
    with _writing(dataset) as path:
        present = load(dataset) or audit
        if present.words != audit.words:
            raise ArabsegError("the sample has been drawn again meanwhile")
        return _write(path, change(present))
