"""Finding each image's sidecar, whatever has happened to the images' names. Nothing here writes.

A sidecar is "at home" if it lies under the present name of its image. Otherwise it is "loose".
"""

import os
from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

from arabseg_gui.core.files import hash_unless_known, stamp
from arabseg_gui.core.task import Task
from arabseg_gui.truth.storage.conflicts import Conflict, last_changed
from arabseg_gui.truth.storage.listing import Sidecars
from arabseg_gui.truth.storage.moving import Moves
from arabseg_gui.truth.storage.safe_save import PAGES_SUFFIX


@dataclass
class _ImageSidecars:
    """The sidecars that describe one image, as paths relative to the scanned folder."""

    at_home: list[str] = field(default_factory=list)
    misnamed: list[str] = field(default_factory=list)
    """Live, but under a name that the image no longer has."""
    replaced: list[str] = field(default_factory=list)

    @property
    def loose(self) -> list[str]:
        """All that are not at home."""
        return self.misnamed + self.replaced


@dataclass
class _Survey:
    """What the sidecars under one folder say of the images."""

    by_hash: dict[str, _ImageSidecars] = field(default_factory=lambda: defaultdict(_ImageSidecars))
    """The sidecars, grouped by the hash of the image that they describe."""
    names_with_sidecar: set[str] = field(default_factory=set)
    """The images that have a sidecar at home, or a damaged one."""
    names_with_foreign_sidecar: set[str] = field(default_factory=set)
    """The names under which another image's sidecar lies."""
    damaged_orphans: list["Orphan"] = field(default_factory=list)


class Alias(NamedTuple):
    """Marks a file as a new version of a labelled file, such as one that was re-saved or rotated.

    `sha256` is the file's present hash, and `stands_for` is the old hash that its sidecars record.
    """

    sha256: str
    stands_for: str


class Orphan(NamedTuple):
    """A sidecar of an image that is not in the data set, with the name that the image had."""

    name: str
    path: Path
    sha256: str


class SidecarFolder:
    """The annotations, or the page folders, under one top folder: the images' folder or the store.

    `owner` gives the hash of the image that a sidecar describes, or None if it cannot be read.
    """

    def __init__(
        self,
        folder: Path,
        root: Path,
        suffix: str,
        owner: Callable[[Path], str | None],
        aliases: dict[str, Alias],
    ) -> None:
        self.folder = folder
        self._root = root
        self._suffix = suffix
        self.owner = owner
        self._aliases = aliases
        self.orphans: list[Orphan] = []
        self.hash_of_unlabelled: dict[str, str] = {}
        """The images that have no sidecar here, with their hashes. A hash is empty if it was not computed."""
        self.names_with_foreign_sidecar: set[str] = set()
        """The images whose sidecar path holds the sidecar of a different image."""
        self.conflicts: list[Conflict] = []
        """The sidecars of deleted copies of an image, as conflicts with the sidecar that it uses."""
        self._not_at_home: dict[str, tuple[Path, int | None]] = {}
        """Where the sidecars lie that are not at home, each with its inode."""
        self._names_by_hash: dict[str, set[str]] = defaultdict(set)

    def home(self, name: str) -> Path:
        """Return the path that the image's sidecar is written to."""
        return self.folder / (name + self._suffix)

    def path(self, name: str) -> str:
        """Return the path that the sidecar is read from. It is a string, since making a Path is slow."""
        if path_and_inode := self._not_at_home.get(name):
            path, inode = path_and_inode
            is_still_there = _inode(path) == inode  # another program may have moved it home
            if is_still_there:
                return str(path)
        return f"{self.folder}{os.sep}{name}{self._suffix}"

    def image_of(self, sidecar: Path) -> str:
        """Return the present name of the image whose sidecar lies, or lay, at this path."""
        for name, (path, _) in self._not_at_home.items():
            if path == sidecar:
                return name
        return sidecar.relative_to(self.folder).as_posix().removesuffix(self._suffix)

    def note_saved(self, name: str, sha256: str) -> None:
        """Record that the image's sidecar has just been written at home."""
        self._not_at_home.pop(name, None)
        self.names_with_foreign_sidecar.discard(name)
        self._names_by_hash[sha256].add(name)

    def names_with(self, sha256: str | None) -> list[str]:
        """List the images with this hash that have a sidecar."""
        names = sorted(self._names_by_hash.get(sha256 or "", ()))
        return [name for name in names if self.image_hash(name) == sha256]

    def has_moved(self, sha256: str) -> bool:
        """Say whether a labelled image with this hash is no longer under the name that it had."""
        return any(self.image_hash(name) != sha256 for name in tuple(self._names_by_hash.get(sha256, ())))

    def image_hash(self, name: str) -> str | None:
        """Return the hash that an image's labels are stored under, or None if it cannot be read.

        That is the file's own hash. But for a new version of a labelled image, it is the old version's hash.
        """
        try:
            sha256 = hash_unless_known(self._root / name)
            alias = self._aliases.get(name)
        except OSError:
            return None
        return alias.stands_for if alias and alias.sha256 == sha256 else sha256

    def scan(self, images: Sequence[str], found: Sidecars, task: Task) -> Moves:
        """Find each image's sidecar, and return the moves that would bring them all home.

        `found` lists the sidecars in this folder. Until a sidecar is moved, it is read where it lies. This
        also updates the attributes that list the orphans, the unlabelled images and the conflicts.
        """
        present_images = set(images)
        survey = self._survey(present_images, found, task)
        unlabelled_by_hash = self._unlabelled_by_hash(images, survey, task)
        orphans = list(survey.damaged_orphans)
        sources: dict[str, Path] = {}  # the sidecar that each image is to get
        spares: dict[Path, str] = {}  # the sidecars that no image gets, each with an image that it describes
        names_by_hash: dict[str, set[str]] = defaultdict(set)
        for sha256, group in survey.by_hash.items():
            image_names = unlabelled_by_hash[sha256] + [
                self._image_name(sidecar) for sidecar in group.at_home
            ]
            # If the image is gone, note its sidecars' names instead. `has_moved` then finds no such image.
            names_by_hash[sha256] = set(image_names or group.loose)
            if not image_names:
                for sidecar in group.misnamed + self._newest_first(group.replaced):
                    orphans.append(self._orphan(sidecar, sha256))
            elif group.loose:
                chosen_sidecars = self._choose_sidecars(group, unlabelled_by_hash[sha256])
                sources |= chosen_sidecars
                unused_sidecars = {self.folder / sidecar for sidecar in group.misnamed} - set(
                    chosen_sidecars.values()
                )
                spares |= dict.fromkeys(unused_sidecars, image_names[0])

        self.orphans = orphans
        self.hash_of_unlabelled = _with_hashes(
            present_images - survey.names_with_sidecar - sources.keys(), unlabelled_by_hash
        )
        self._not_at_home = {name: (path, _inode(path)) for name, path in sources.items()}
        self._names_by_hash = names_by_hash
        self.names_with_foreign_sidecar = {
            name
            for name in survey.names_with_foreign_sidecar & present_images
            if self._reads_foreign_sidecar(name)
        }
        # An image that has a sidecar at home may get a newer one. The old one then becomes a conflict.
        superseded_sidecars = {self.home(name): name for name in sources.keys() & survey.names_with_sidecar}
        self.conflicts = [
            Conflict(name, Path(self.path(name)), spare)
            for spare, name in (spares | superseded_sidecars).items()
        ]
        return self._as_moves(survey, sources, spares)

    def _survey(self, images: set[str], found: Sidecars, task: Task) -> _Survey:
        """Group the sidecars by the hash that they record, and note which of them are at home."""
        survey = _Survey()
        for sidecar in found.live:
            task.check()
            name = self._image_name(sidecar)
            recorded_hash = self.owner(self.folder / sidecar)
            if recorded_hash is None:  # the sidecar is damaged, so only its name says whose it is
                survey.names_with_sidecar.add(name)
                if name not in images:
                    survey.damaged_orphans.append(self._orphan(sidecar, sha256=""))
                continue
            # An image that cannot be read has the hash None. It keeps the sidecar that has its name.
            is_at_home = name in images and self.image_hash(name) in (recorded_hash, None)
            if is_at_home:
                survey.by_hash[recorded_hash].at_home.append(sidecar)
                survey.names_with_sidecar.add(name)
            else:
                survey.by_hash[recorded_hash].misnamed.append(sidecar)
                survey.names_with_foreign_sidecar.add(name)
        for sidecar in found.replaced:
            if recorded_hash := self.owner(self.folder / sidecar):
                survey.by_hash[recorded_hash].replaced.append(sidecar)
        return survey

    def _unlabelled_by_hash(
        self, images: Sequence[str], survey: _Survey, task: Task
    ) -> dict[str | None, list[str]]:
        """Group the images that have no sidecar by their hash.

        Hashing is slow, so the result is left empty if no sidecar is loose.
        """
        names_by_hash: dict[str | None, list[str]] = defaultdict(list)
        if any(group.loose for group in survey.by_hash.values()):
            for name in images:
                if name not in survey.names_with_sidecar:
                    task.check()
                    names_by_hash[self.image_hash(name)].append(name)
        return names_by_hash

    def _as_moves(self, survey: _Survey, sources: dict[str, Path], spares: dict[Path, str]) -> Moves:
        """Turn the results of `scan` into `Moves`, which have sidecar paths in place of image names."""
        loose: set[Path] = set()
        for group in survey.by_hash.values():
            loose.update(self.folder / sidecar for sidecar in group.loose)
        return Moves(
            self.folder,
            sources={self.home(name): source for name, source in sources.items()},
            spares={spare: self.home(name) for spare, name in spares.items()},
            loose=frozenset(loose),
        )

    def _reads_foreign_sidecar(self, name: str) -> bool:
        """Say whether the sidecar that would be read for an image was made for a different image."""
        recorded_hash = self.owner(Path(self.path(name)))
        image_hash = self.image_hash(name)
        return recorded_hash is not None and recorded_hash != image_hash

    def _image_name(self, sidecar: str) -> str:
        return sidecar.removesuffix(self._suffix)

    def _orphan(self, sidecar: str, sha256: str) -> Orphan:
        """Make the `Orphan` for a sidecar. The image's old name is what stands before ".arabseg"."""
        old_name, _, _ = sidecar.rpartition(PAGES_SUFFIX)
        return Orphan(old_name, self.folder / sidecar, sha256)

    def _newest_first(self, sidecars: list[str]) -> list[str]:
        return sorted(
            sidecars, key=lambda sidecar: (last_changed(self.folder / sidecar), sidecar), reverse=True
        )

    def _choose_sidecars(self, group: _ImageSidecars, unlabelled_images: list[str]) -> dict[str, Path]:
        """Choose a sidecar for each of the `unlabelled_images`, which are copies of one picture.

        A live sidecar is preferred to one that was set aside, and then a newer one to an older one. Each
        misnamed sidecar goes to one image. Any images that are left get the best sidecar.
        """
        misnamed = self._newest_first(group.misnamed)
        live_sidecars = group.at_home + misnamed
        best_sidecar = self._newest_first(live_sidecars or group.replaced)[0]
        handed_out = sorted(misnamed[: len(unlabelled_images)])
        sidecar_of_image = {}
        for index, name in enumerate(unlabelled_images):
            sidecar = handed_out[index] if index < len(handed_out) else best_sidecar
            sidecar_of_image[name] = self.folder / sidecar
        best_is_left_over = best_sidecar in misnamed and best_sidecar not in handed_out
        if group.at_home and best_is_left_over:
            # The newest sidecar belongs to a copy of the image that is gone. That copy may have been
            # moved over another copy, so its sidecar replaces the oldest one that is at home.
            oldest = self._newest_first(group.at_home)[-1]
            sidecar_of_image[self._image_name(oldest)] = self.folder / best_sidecar
        return sidecar_of_image


def _with_hashes(names: set[str], by_hash: dict[str | None, list[str]]) -> dict[str, str]:
    """Return the hash of each of some images, or an empty one where it is not known."""
    hashes = dict.fromkeys(names, "")
    for sha256, images in by_hash.items():
        for name in names.intersection(images):
            hashes[name] = sha256 or ""
    return hashes


def _inode(path: Path) -> int | None:
    _, _, inode = stamp(path) or (None, None, None)
    return inode
