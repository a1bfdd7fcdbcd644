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
"""For each stored page's key: its number in that version, and the quarter turns that bring it back."""


class _MatchFile(Struct):
    format: int
    sha256: str
    pages: Matches


def file_name(sha256: str) -> str:
    return f"found-{sha256[:12]}{safe_save.SUFFIX}"


def read(folders: Iterable[Path | str]) -> dict[str, Matches]:
    """Return the matches by the hash of their version. A record that cannot be read counts as absent."""
    versions: dict[str, Matches] = {}
    for folder in folders:
        with contextlib.suppress(OSError):
            for path in Path(folder).glob(file_name("*")):
                with contextlib.suppress(AnnotationError):
                    record = annotation_file.parse(safe_save.read_bytes(path) or b"", _MatchFile, FORMAT)
                    versions.setdefault(record.sha256, {}).update(record.pages)
    return versions


def save(path: Path, sha256: str, matches: Matches) -> None:
    """Add matches to a version's record. Raises SaveError."""
    known = read([path.parent]).get(sha256, {})
    data = annotation_file.to_text(_MatchFile(FORMAT, sha256, dict(sorted((known | matches).items()))))
    safe_save.save_bytes(path, data, None, lambda _: "")
