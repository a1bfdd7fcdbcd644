"""The record, in a page folder, of where its pages were found in another version of their file."""

import contextlib
from collections.abc import Iterable
from pathlib import Path
from typing import Annotated

from msgspec import Meta, Struct

from arabseg_gui.truth.model import annotation_file
from arabseg_gui.truth.model.annotation_file import AnnotationError
from arabseg_gui.truth.storage import safe_save

FORMAT = 1

Matches = dict[str, tuple[Annotated[int, Meta(ge=1)], Annotated[int, Meta(ge=0, le=3)]]]
"""For each stored page's key: its page number in that version, and the quarter turns that rotate it back."""


class _MatchFile(Struct):
    format: int
    sha256: str
    pages: Matches


def file_name(sha256: str) -> str:
    return f"found-{sha256[:12]}{safe_save.SUFFIX}"


def read(folders: Iterable[Path | str]) -> dict[str, Matches]:
    """Return the matches for each version of the file, by its hash. Unreadable records are skipped."""
    versions: dict[str, Matches] = {}
    for folder in folders:
        for record in _records_in(Path(folder)):
            versions[record.sha256] = versions.get(record.sha256, {}) | record.pages
    return versions


def _records_in(folder: Path) -> list[_MatchFile]:
    records = []
    with contextlib.suppress(OSError):
        for path in folder.glob(file_name("*")):
            with contextlib.suppress(AnnotationError):
                records.append(annotation_file.parse(safe_save.read_bytes(path) or b"", _MatchFile, FORMAT))
    return records


def save(path: Path, sha256: str, matches: Matches) -> None:
    """Add matches to a version's record. Raises SaveError."""
    old_matches = read([path.parent]).get(sha256, {})
    pages = dict(sorted((old_matches | matches).items()))
    safe_save.overwrite(path, annotation_file.to_text(_MatchFile(FORMAT, sha256, pages)))
