"""The file of a page's proposals: `page-3.proposals.arabseg.json`, beside `page-3.layout.arabseg.json`.

It holds no work of a person's. So it is never a conflict, and no earlier version of it is kept.
"""

import os
from functools import lru_cache
from pathlib import Path

from arabseg_gui.core.errors import ArabsegError
from arabseg_gui.core.files import read_limited, write_atomically
from arabseg_gui.truth.model import proposals
from arabseg_gui.truth.model.layout import Layout
from arabseg_gui.truth.model.proposals import ProposalRun, ProposalSource
from arabseg_gui.truth.storage.locking import locked
from arabseg_gui.truth.storage.safe_save import SaveError

PROPOSALS = "proposals"
"""The part of the file's name that takes the place of `layout`."""


def is_proposal_file(name: str) -> bool:
    """Say whether a file in a page folder holds proposals, or is a sync service's copy of such a file."""
    return name.startswith("page-") and f".{PROPOSALS}." in name


def _content(path: str) -> bytes:
    try:
        return read_limited(Path(path)) if path else b""
    except (OSError, ArabsegError):
        return b""


_decoded = lru_cache(maxsize=4)(proposals.decode)  # cached, since each word of a page reads the same file


def read(source: ProposalSource) -> list[ProposalRun]:
    """Return a page's runs, the latest first."""
    return _decoded(source.unsaved) + _decoded(_content(source.path))


def joined(source: ProposalSource, layout: Layout | None) -> bytes:
    """Encode a page's unsaved proposals together with its stored ones."""
    return proposals.merged(source.unsaved, _content(source.path), layout)


def save(path: Path, source: ProposalSource, layout: Layout | None) -> None:
    """Write a page's unsaved proposals together with its stored ones. Raises SaveError."""
    try:
        if not os.path.isdir(path.parent):  # taking the lock would create the folder again
            raise SaveError("the folder {path} is no longer there", path=path.parent)
        with locked(path.parent):
            write_atomically(path, joined(source, layout))
    except OSError as error:
        raise SaveError("{name} cannot be saved: {cause}", name=path.name, cause=error) from error
