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

    `places` holds the store, if there is one, and then the images' folder. The first place is read first, and
    every change is written there.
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
        self.places = [SidecarFolder(folder, root, suffix, owner, aliases) for folder in folders]
        self.for_writing = self.places[0]
        self.beside_images = self.places[-1]

    def scan(self, images: Sequence[str], found: Sequence[Sidecars], task: Task) -> Moves:
        """Find each image's sidecars, and return the moves that would bring them to their images' names.

        `found` lists the sidecars of each place. Only the first place's moves are returned, because no other
        place is ever written to.
        """
        moves = [place.scan(images, listed, task) for place, listed in zip(self.places, found, strict=True)]
        return moves[0]

    def existing_paths(self, file: str) -> list[str]:
        """Return the paths of a file's existing sidecars, with the one in the store last.

        A sidecar that is known to belong to a different image is left out.
        """
        paths = (
            place.path(file)
            for place in reversed(self.places)
            if file not in place.names_with_foreign_sidecar
        )
        return [path for path in paths if os.path.exists(path)]

    def names_with(self, sha256: str | None) -> list[str]:
        """List the images with this hash that have a sidecar."""
        return [name for place in self.places for name in place.names_with(sha256)]

    def is_foreign(self, file: str) -> bool:
        """Say whether the sidecar of another image lies under a file's name."""
        return any(file in place.names_with_foreign_sidecar for place in self.places)

    def describes(self, file: str) -> bool:
        """Say whether the image `file` has a sidecar that was made for its present picture."""
        recorded_hashes = {place.owner(Path(place.path(file))) for place in self.places} - {None}
        if not recorded_hashes:
            return False  # there is no need to hash the image, which is slow
        return self.for_writing.image_hash(file) in recorded_hashes


class Location(NamedTuple):
    """The address of a stored file: an image's sidecar, or a file in the image's page folder."""

    sidecars: SidecarPaths
    file: str
    """The image."""
    in_page_folder: str = ""
    """The stored file's name in the page folder. Empty if the address points to the sidecar itself."""

    def path_in(self, folder: SidecarFolder) -> str:
        """Return the stored file's path under one place: the store, or the images' folder."""
        sidecar = folder.path(self.file)
        return sidecar + os.sep + self.in_page_folder if self.in_page_folder else sidecar

    def read_path(self) -> str:
        """Return the file's path in the store if it is there, and else its path beside the image."""
        store_place = self.sidecars.for_writing
        if self.sidecars.store and self.file not in store_place.names_with_foreign_sidecar:
            path = self.path_in(store_place)
            if os.path.exists(path):
                return path
        return self.path_in(self.sidecars.beside_images)

    def is_own(self, path: str) -> bool:
        """Say whether `path` is in a sidecar of this image.

        A sidecar that has this image's name, but was made for another picture, does not count.
        """
        for place in self.sidecars.places:
            if self.file not in place.names_with_foreign_sidecar and path.startswith(place.path(self.file)):
                return True
        return False

    def write_path(self) -> Path:
        """Return the path to write the file to. Raises SaveError if the store is not there."""
        path = self.sidecars.for_writing.home(self.file)
        if store := self.sidecars.store:
            if not store.available:
                raise SaveError("the folder {path} is no longer there", path=store.folder)
            with contextlib.suppress(OSError):  # the save will fail too, and report the cause
                path.parent.mkdir(parents=True, exist_ok=True)
        return path / self.in_page_folder
