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
    """The planned moves that bring sidecars to their images' present names, within one folder."""

    folder: Path
    sources: dict[Path, Path]
    """Maps the path where a sidecar belongs to the path where it is now."""
    spares: dict[Path, Path]
    """Maps the sidecar of a deleted copy of an image to the sidecar of a copy that still exists."""
    loose: frozenset[Path]
    """The sidecars that are not under their image's name. These are renamed; any other source is copied."""

    @property
    def is_empty(self) -> bool:
        return not self.sources and not self.spares


def apply(moves: Moves) -> None:
    """Bring the sidecars to their images' present names, and then set the spare ones aside.

    Each step is a single rename, so nothing is lost if the program is killed. A sidecar that cannot be moved
    stays where it is, and the next scan finds it there.
    """
    now_at: dict[Path, Path] = {}  # the new path of each sidecar that has been renamed so far
    spares = dict(moves.spares)
    moved_sources = set()
    for target, source in moves.sources.items():
        with contextlib.suppress(OSError):
            if moves.folder.is_dir():
                target.parent.mkdir(parents=True, exist_ok=True)
            with locked(target.parent):
                if not now_at.get(source, source).exists():
                    continue  # another program has moved it already
                if target.exists():  # another sidecar is in the way, and a later move may need it
                    now_at[target] = target.rename(kept_path(target, "replaced"))
                    was_of_same_image = target not in moves.loose
                    if was_of_same_image:  # so it is now a spare of the sidecar that takes its place
                        spares[target] = target
                present_path = now_at.get(source, source)
                no_image_uses_source = source in moves.loose and source not in moved_sources
                if no_image_uses_source:
                    now_at[source] = present_path.rename(target)
                    moved_sources.add(source)
                else:  # an identical image uses the source, and must keep it
                    _copy(present_path, target)
    for spare, home in spares.items():
        with contextlib.suppress(OSError):
            _keep_beside(now_at.get(spare, spare), home)


def _keep_beside(spare: Path, home: Path) -> None:
    """Set a spare sidecar aside, next to the live sidecar at `home`.

    If it stayed live, it could later replace newer corrections. A spare with other content is named "twin",
    which makes a listing report it as a conflict.
    """
    if same_content(spare, home):
        spare.rename(kept_path(home, "replaced"))
    elif home.exists():
        spare.rename(kept_path(home, "twin"))


def _copy(source: Path, target: Path) -> None:
    """Copy a sidecar and keep its modification time, which decides which version is the newest."""
    partial = target.with_name(f".{os.urandom(6).hex()}.part")
    if source.is_dir():
        shutil.copytree(source, partial)
    else:
        shutil.copy2(source, partial)
    partial.rename(target)
