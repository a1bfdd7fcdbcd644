"""An audit as it is kept with the data set, in the file that docs/audit.md describes."""

import contextlib
import json
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Annotated, Any, Literal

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

Fault = Literal["ink", "text"]
"""What is at fault in a word that was judged wrong."""
Reason = Fault | Literal["changed"]
"""Why a word counts as wrong. "changed" means that its proposal was gone before anyone could judge it."""


class AuditFileError(ArabsegError):
    """The audit's file cannot be read."""


class DrawnWord(Struct, frozen=True, array_like=True):
    """A word as it was when the sample was drawn. The three hashes are shortened."""

    name: str
    confidence: Annotated[float, Meta(ge=0, le=1)]
    sample_hash: str
    text_hash: str
    proposal_hash: str


class WrongWord(Struct, frozen=True):
    """A proposal that was judged wrong. The hashes come from its `DrawnWord`."""

    sample_hash: str
    text_hash: str
    proposal_hash: str
    spelling: str | None = None
    reason: Fault | None = None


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
    """Each size that the sample has had. A size is added when the sample is enlarged after a result."""
    verdicts: dict[str, bool]
    """Whether the proposal was right, by the word's name at the draw."""
    words: list[DrawnWord]
    reasons: dict[str, Reason] = {}
    """Why a word is wrong, by its name at the draw. A wrong word need not have a reason."""
    spellings: list[str] = []
    """The plain letters of each word's text, in the order of `words`. Version 0.3 stored none."""
    successors: dict[str, str] = {}
    """The new sample hash of each sampled word whose ink was changed, by its name at the draw."""
    earlier_wrong: list[WrongWord] = []
    """The proposals that were judged wrong before the sample was drawn again."""

    @property
    def sample(self) -> list[DrawnWord]:
        return self.words[: self.sizes[-1]]

    @property
    def judged(self) -> int:
        return sum(word.name in self.verdicts for word in self.sample)

    @property
    def limit_in_percent(self) -> str:
        return f"{100 * self.limit:g}%"

    def spelling(self, index: int) -> str | None:
        """Return the plain letters that the text of one of `words` had at the draw, if they are known."""
        return self.spellings[index] if index < len(self.spellings) else None

    def was_never_judged(self, name: str) -> bool:
        """Say whether a word counts as wrong only because it had changed. `name` is its name at the draw."""
        return self.reasons.get(name) == "changed"

    def wrong_words(self) -> list[WrongWord]:
        """List the proposals that were judged wrong, in this sample and in earlier ones."""
        wrong = list(self.earlier_wrong)
        for index, word in enumerate(self.sample):
            reason = self.reasons.get(word.name)
            if self.verdicts.get(word.name) is False and reason != "changed":
                wrong.append(
                    WrongWord(
                        sample_hash=word.sample_hash,
                        text_hash=word.text_hash,
                        proposal_hash=word.proposal_hash,
                        spelling=self.spelling(index),
                        reason=reason,
                    )
                )
        return wrong


def path_of(dataset: DataSet) -> Path:
    """Return the path of the audit's file.

    It is in the store (the separate folder for annotations) if the data set has one. If it exists only beside
    the images, that path is returned.
    """
    paths = [folder / AUDIT_FILE for folder in (dataset.store, dataset.root) if folder]
    return next((path for path in paths if path.exists()), paths[0])


def _decode(data: bytes) -> Audit | None:
    """Return the audit in a file's content, or None if its format is a later one."""
    # msgspec's own decoder refuses the names of files whose bytes are not UTF-8.
    content = json.loads(data.removeprefix(b"\xef\xbb\xbf"))
    if msgspec.convert(content, _Format).format > FORMAT:
        return None
    audit = msgspec.convert(content, Audit)
    if audit.sizes != sorted(audit.sizes) or audit.sizes[-1] > len(audit.words):
        raise ValueError("`sizes` does not fit `words`")
    return audit


def load(dataset: DataSet) -> Audit | None:
    """Read the data set's audit, if it has one. Raises AuditFileError."""
    path = path_of(dataset)
    try:
        audit = _decode(read_limited(path))
    except FileNotFoundError:
        return None
    except (OSError, ArabsegError, ValueError, msgspec.DecodeError, RecursionError) as error:
        raise AuditFileError("{path} cannot be read: {cause}", path=path, cause=error) from error
    if audit is None:
        raise AuditFileError("{path} needs a newer arabseg-gui", path=path)
    return audit


@contextlib.contextmanager
def _locked_path(dataset: DataSet) -> Iterator[Path]:
    """Lock the folder and yield the path to write the audit to. An OSError becomes an ArabsegError."""
    folder = dataset.store or dataset.root
    if dataset.store_missing or not folder.is_dir():  # locking would create the folder again
        raise ArabsegError("the folder {path} is no longer there", path=folder)
    try:
        with locked(folder):
            yield folder / AUDIT_FILE
    except OSError as error:
        raise ArabsegError("{name} cannot be saved: {cause}", name=AUDIT_FILE, cause=error) from error


def _write(path: Path, audit: Audit) -> Audit:
    text = json.dumps(msgspec.to_builtins(audit), ensure_ascii=False, separators=(",", ":"))
    data = text.encode("utf-8", "backslashreplace")
    # Put each drawn word on its own line. The pattern cannot occur inside a string, where quotes are escaped.
    write_atomically(path, data.replace(b'"],["', b'"],\n["') + b"\n")
    return audit


def create(dataset: DataSet, audit: Audit, replacing: bool = False) -> Audit:
    """Store a new audit and return it. If one is already stored, return that one instead.

    With `replacing`, the new audit is always stored, and the old file is kept under another name.
    """
    with _locked_path(dataset) as path:
        stored_audit = None if replacing else load(dataset)
        if stored_audit:
            return stored_audit
        if path.exists():
            write_atomically(kept_path(path, "replaced"), path.read_bytes())
        return _write(path, audit)


def update(dataset: DataSet, audit: Audit, change: Callable[[Audit], Audit]) -> Audit:
    """Apply a change to what is on disk now, so that two people's verdicts add up. Raises ArabsegError."""
    with _locked_path(dataset) as path:
        stored_audit = load(dataset) or audit
        if stored_audit.words != audit.words:
            raise ArabsegError("the sample has been drawn again meanwhile")
        return _write(path, change(stored_audit))
