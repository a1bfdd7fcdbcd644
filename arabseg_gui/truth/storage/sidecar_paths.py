"""Where a stored file lies: beside its image, or in the store if there is one."""

import contextlib
import os
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import NamedTuple

from arabseg_gui.core.task import Task
from arabseg_gui.truth.storage.external_store import Store
from arabseg_gui.truth.storage.listing import Sidecars
from arabseg_gui.truth.storage.moving import Moves
from arabseg_gui.truth.storage.relinking import Alias, SidecarFolder
from arabseg_gui.truth.storage.safe_save import SaveError


class SidecarPaths:
    """The paths of a data set's annotations, or of its page folders.

    `each` holds the store, if there is one, and then the images' folder. The first of them is read first, and
    every change is written to it.
    """

    def __init__(
        self,
        root: Path,
        store: Store | None,
        suffix: str,
        owner: Callable[[Path], str | None],
        aliases: dict[str, Alias],
    ) -> None:
        self.store = store
        self.aliases = aliases
        folders = [store.folder, root] if store else [root]
        self.each = [SidecarFolder(folder, root, suffix, owner, aliases) for folder in folders]
        self.written = self.each[0]
        self.beside_images = self.each[-1]

    def scan(self, images: Sequence[str], found: Sequence[Sidecars], task: Task) -> Moves:
        """Find each image's sidecars. Return only the first folder's moves, since no other is written."""
        moves = [place.scan(images, each, task) for place, each in zip(self.each, found, strict=True)]
        return moves[0]

    def own(self, file: str) -> list[str]:
        """Return the paths of a file's existing sidecars, with the one in the store last.

        A sidecar that is known to belong to a different image is left out.
        """
        paths = (place.path(file) for place in reversed(self.each) if file not in place.foreign)
        return [path for path in paths if os.path.exists(path)]

    def names_with(self, sha256: str | None) -> list[str]:
        """List the images with this hash that have a sidecar."""
        return [name for place in self.each for name in place.names_with(sha256)]

    def is_foreign(self, file: str) -> bool:
        """Say whether the sidecar of another image lies under a file's name."""
        return any(file in place.foreign for place in self.each)

    def describes(self, file: str) -> bool:
        """Say whether a sidecar under the file's name records the file's hash."""
        owners = {place.owner(Path(place.path(file))) for place in self.each} - {None}
        return bool(owners) and self.written.image_hash(file) in owners


class Location(NamedTuple):
    """The address of a stored file: an image's sidecar, or a file `inside` its page folder."""

    sidecars: SidecarPaths
    file: str
    inside: str = ""

    def path_in(self, folder: SidecarFolder) -> str:
        sidecar = folder.path(self.file)
        return sidecar + os.sep + self.inside if self.inside else sidecar

    def read_path(self) -> str:
        """Return the file's path in the store if it is there, and else its path beside the image."""
        written = self.sidecars.written
        if self.sidecars.store and self.file not in written.foreign:
            path = self.path_in(written)
            if os.path.exists(path):
                return path
        return self.path_in(self.sidecars.beside_images)

    def is_own(self, path: str) -> bool:
        """Say whether a path lies in a sidecar of this file that is not known to be another image's."""
        for place in self.sidecars.each:
            if self.file not in place.foreign and path.startswith(place.path(self.file)):
                return True
        return False

    def write_path(self) -> Path:
        """Return the path to write the file to. Raises SaveError if the store is not there."""
        path = self.sidecars.written.home(self.file)
        if store := self.sidecars.store:
            if not store.available:
                raise SaveError("the folder {path} is no longer there", path=store.folder)
            with contextlib.suppress(OSError):  # the save will fail too, and report the cause
                path.parent.mkdir(parents=True, exist_ok=True)
        return path / self.inside
