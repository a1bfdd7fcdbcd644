"""Finding each image's sidecar, whatever has happened to the images' names. Nothing here writes."""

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
class _Versions:
    """The sidecars that describe one image, by their paths within the place."""

    at_home: list[str] = field(default_factory=list)
    astray: list[str] = field(default_factory=list)
    """Live, but under a name that the image no longer has."""
    replaced: list[str] = field(default_factory=list)


class Alias(NamedTuple):
    """A file that holds the pictures of an earlier version of itself, and so takes its sidecars."""

    sha256: str
    stands_for: str


class Orphan(NamedTuple):
    """A sidecar of an image that is not in the data set, with the name that the image had."""

    name: str
    path: Path
    sha256: str


class SidecarFolder:
    """The sidecars of one kind under one folder: the images' own, or the store.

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
        self.folder, self._root, self._suffix, self.owner = folder, root, suffix, owner
        self._aliases = aliases
        self.orphans: list[Orphan] = []
        self.unclaimed: dict[str, str] = {}
        """The images that have no sidecar here, with their hashes, if there are orphans."""
        self.foreign: set[str] = set()
        """The images under whose name lies the sidecar of another."""
        self.rivals: list[Conflict] = []
        """The differing sidecars of vanished copies of an image, until they are moved beside it."""
        self._unmoved: dict[str, tuple[Path, int | None]] = {}
        """Where the sidecars lie that are not at home, each with its inode."""
        self._names_by_hash: dict[str, set[str]] = defaultdict(set)

    def home(self, name: str) -> Path:
        """Return the path that the image's sidecar is written to."""
        return self.folder / (name + self._suffix)

    def path(self, name: str) -> str:
        """Return the path that the sidecar is read from, as a string: a Path costs more than a stat."""
        if unmoved := self._unmoved.get(name):
            path, inode = unmoved
            if _inode(path) == inode:  # or else another program has moved it home
                return str(path)
        return f"{self.folder}{os.sep}{name}{self._suffix}"

    def image_of(self, sidecar: Path) -> str:
        """Return the present name of the image whose sidecar lies, or lay, at this path."""
        for name, (path, _) in self._unmoved.items():
            if path == sidecar:
                return name
        return sidecar.relative_to(self.folder).as_posix().removesuffix(self._suffix)

    def note_saved(self, name: str, sha256: str) -> None:
        self._unmoved.pop(name, None)
        self.foreign.discard(name)
        self._names_by_hash[sha256].add(name)

    def names_with(self, sha256: str | None) -> list[str]:
        """The images with this hash that have a sidecar."""
        return [
            name
            for name in sorted(self._names_by_hash.get(sha256 or "", ()))
            if self.image_hash(name) == sha256
        ]

    def has_moved(self, sha256: str) -> bool:
        """Whether an image with this hash has a sidecar, and no longer the name that goes with it."""
        return any(self.image_hash(name) != sha256 for name in tuple(self._names_by_hash.get(sha256, ())))

    def image_hash(self, name: str) -> str | None:
        """Return the hash that the image's sidecars record."""
        try:
            sha256 = hash_unless_known(self._root / name)
            alias = self._aliases.get(name)
        except OSError:
            return None
        return alias.stands_for if alias and alias.sha256 == sha256 else sha256

    def scan(self, images: Sequence[str], found: Sidecars, task: Task) -> Moves:
        """Find each image's sidecar, and return the moves that would bring them all home.

        Until then each is read where it lies. Images without a sidecar are hashed only if some sidecar is
        without its image.
        """
        present = set(images)
        versions = defaultdict[str, _Versions](_Versions)
        foreign = set()
        provided = set()
        orphans = []
        for sidecar in found.live:
            task.check()
            name = sidecar.removesuffix(self._suffix)
            owner = self.owner(self.folder / sidecar)
            if owner is None:  # damaged: it is reported where it lies
                provided.add(name)
                orphans += [] if name in present else [self._orphan(sidecar, "")]
            elif name in present and self.image_hash(name) in (owner, None):
                versions[owner].at_home.append(sidecar)
                provided.add(name)
            else:
                versions[owner].astray.append(sidecar)
                foreign.add(name)
        for sidecar in found.replaced:
            if owner := self.owner(self.folder / sidecar):
                versions[owner].replaced.append(sidecar)
        claimants = defaultdict[str | None, list[str]](list)
        if any(each.astray or each.replaced for each in versions.values()):
            for name in images:
                if name not in provided:
                    task.check()
                    claimants[self.image_hash(name)].append(name)
        moves: dict[str, Path] = {}
        spares: dict[Path, str] = {}
        names_by_hash = defaultdict[str, set[str]](set)
        for sha256, each in versions.items():
            holders = claimants[sha256] + [sidecar.removesuffix(self._suffix) for sidecar in each.at_home]
            names_by_hash[sha256] = set(holders or each.astray + each.replaced)
            if not holders:
                orphans += [
                    self._orphan(one, sha256) for one in each.astray + self._newest_first(each.replaced)
                ]
            if holders and (each.astray or each.replaced):
                dealt = self._deal(each, claimants[sha256])
                moves |= dealt
                left = {self.folder / sidecar for sidecar in each.astray} - set(dealt.values())
                spares |= dict.fromkeys(left, holders[0])
        self.orphans = orphans
        hashes = {name: sha256 or "" for sha256, names in claimants.items() for name in names}
        self.unclaimed = {name: hashes.get(name, "") for name in present - provided - moves.keys()}
        self._unmoved = {name: (path, _inode(path)) for name, path in moves.items()}
        self._names_by_hash = names_by_hash
        self.foreign = {
            name
            for name in foreign & present
            if self.owner(Path(self.path(name))) not in (None, self.image_hash(name))
        }
        outranked = {self.home(name): name for name in moves.keys() & provided}
        self.rivals = [
            Conflict(name, Path(self.path(name)), spare) for spare, name in (spares | outranked).items()
        ]
        loose = {self.folder / name for each in versions.values() for name in each.astray + each.replaced}
        return Moves(
            self.folder,
            {self.home(name): source for name, source in moves.items()},
            {spare: self.home(name) for spare, name in spares.items()},
            frozenset(loose),
        )

    def _orphan(self, sidecar: str, sha256: str) -> Orphan:
        return Orphan(sidecar.rpartition(PAGES_SUFFIX)[0], self.folder / sidecar, sha256)

    def _newest_first(self, sidecars: list[str]) -> list[str]:
        return sorted(sidecars, key=lambda sidecar: (last_changed(self.folder / sidecar), sidecar))[::-1]

    def _deal(self, versions: _Versions, claimants: list[str]) -> dict[str, Path]:
        """Which sidecar each of the identical images that lack one should get.

        A live sidecar always beats one that was set aside, and otherwise the newer beats the older.
        """
        astray = self._newest_first(versions.astray)
        best = self._newest_first(versions.at_home + astray or versions.replaced)[0]
        dealt = sorted(astray[: len(claimants)]) + [best] * len(claimants)
        moves = {name: self.folder / sidecar for name, sidecar in zip(claimants, dealt, strict=False)}
        if versions.at_home and best in astray[len(claimants) :]:
            # One of two copies of the image is gone. It may have been moved over the other.
            moves[self._newest_first(versions.at_home)[-1].removesuffix(self._suffix)] = self.folder / best
        return moves


def _inode(path: Path) -> int | None:
    found = stamp(path)
    return found[2] if found else None
