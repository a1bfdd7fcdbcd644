"""Moving sidecars to their images' present names, as a scan has planned it."""

import contextlib
import os
import shutil
from dataclasses import dataclass
from pathlib import Path

from arabseg_gui.truth.storage.conflicts import same_content
from arabseg_gui.truth.storage.locking import locked
from arabseg_gui.truth.storage.safe_save import kept_path


@dataclass(frozen=True)
class Moves:
    """What would bring the sidecars of one kind, under one folder, to their images."""

    folder: Path
    sources: dict[Path, Path]
    """For the path at which an image's sidecar belongs, the path at which it lies."""
    spares: dict[Path, Path]
    """The sidecars of an image's copies that are gone, each with the sidecar of a copy that is left."""
    loose: frozenset[Path]
    """All the sidecars that are not at home. These are renamed, and any other is copied."""

    @property
    def is_empty(self) -> bool:
        return not self.sources and not self.spares


def apply(moves: Moves) -> None:
    """Move the sidecars by single renames, so that a kill leaves nothing that cannot be found.

    One that cannot be moved stays where it is, and the next scan finds it there.
    """
    now_at: dict[Path, Path] = {}  # the new path of each sidecar that has been renamed so far
    spares = dict(moves.spares)
    moved = set()
    for target, source in moves.sources.items():
        with contextlib.suppress(OSError):
            if moves.folder.is_dir():
                target.parent.mkdir(parents=True, exist_ok=True)
            with locked(target.parent):
                if not now_at.get(source, source).exists():
                    continue  # another program is moving them too
                if target.exists():  # another sidecar is in the way, and may be needed later
                    now_at[target] = target.rename(kept_path(target, "replaced"))
                    if target not in moves.loose:
                        spares[target] = target
                present_path = now_at.get(source, source)
                if source in moves.loose and source not in moved:
                    now_at[source] = present_path.rename(target)
                    moved.add(source)
                else:  # it serves several identical images
                    _copy(present_path, target)
    for spare, home in spares.items():
        with contextlib.suppress(OSError):
            _keep_beside(now_at.get(spare, spare), home)


def _keep_beside(spare: Path, home: Path) -> None:
    """Set a spare sidecar aside, or it could one day come back in place of later corrections."""
    if same_content(spare, home):
        spare.rename(kept_path(home, "replaced"))
    elif home.exists():
        spare.rename(kept_path(home, "twin"))


def _copy(source: Path, target: Path) -> None:
    """Copy a sidecar with the time of the last change, by which versions are ranked."""
    partial = target.with_name(f".{os.urandom(6).hex()}.part")
    if source.is_dir():
        shutil.copytree(source, partial)
    else:
        shutil.copy2(source, partial)
    partial.rename(target)
