"""Sidecars whose image is gone: finding their picture in another file, or else reporting them."""

import bisect
from collections.abc import Collection, Iterator, Sequence
from pathlib import Path, PurePosixPath

from arabseg_gui.core.task import Task
from arabseg_gui.truth.storage import match_file
from arabseg_gui.truth.storage.losses import Loss, confirmed_files, missing_words
from arabseg_gui.truth.storage.page_files import PageFiles, list_pages
from arabseg_gui.truth.storage.relinking import Alias, Orphan
from arabseg_gui.truth.storage.sidecar_paths import SidecarPaths

_MOST_TRIALS = 24
"""With more pairs of orphans and unlabelled files than this, only files of a like name are decoded."""
_MOST_NAMESAKES = 3


def _by_owner(kinds: Sequence[SidecarPaths]) -> dict[str, list[Orphan]]:
    """Group the orphans by their image, with the one that should be read last."""
    groups: dict[str, list[Orphan]] = {}
    for orphan in (each for kind in kinds for place in kind.each for each in place.orphans):
        groups.setdefault(orphan.sha256 or orphan.name, []).insert(0, orphan)
    return groups


def _pages(orphans: list[Orphan]) -> dict[str, PageFiles]:
    whole = next((each.path for each in reversed(orphans) if each.path.is_file()), None)
    return list_pages([each.path for each in orphans], whole)


def follow(root: Path, sidecars: SidecarPaths, kinds: Sequence[SidecarPaths], task: Task) -> dict[str, Alias]:
    """Find the files, among those with no sidecar of any kind, that hold the pictures of the orphans."""
    groups = _by_owner([sidecars])
    found = dict[str, Alias]()
    if not groups:
        return found
    from arabseg_gui.truth.storage.ink_matching import find_pages

    unclaimed = set.intersection(*(set(place.unclaimed) for place in sidecars.each))
    free = sorted(unclaimed - sidecars.aliases.keys())
    for sha256, orphans in list(groups.items()):
        versions = match_file.read(each.path for each in orphans if each.path.is_dir())
        for file in free if versions and orphans[-1].sha256 else ():
            version = sidecars.written.unclaimed[file]
            if version in versions and file not in found and not any(kind.describes(file) for kind in kinds):
                found[file] = Alias(version, sha256)
                groups.pop(sha256, None)

    def candidates(name: str, own_name: bool) -> list[str]:
        first = bisect.bisect_left(free, name)
        if own_name:
            return [name] if free[first : first + 1] == [name] else []
        stem = name.removesuffix(PurePosixPath(name).suffix)
        first = bisect.bisect_left(free, stem)
        namesakes = [each for each in free[first : first + _MOST_NAMESAKES] if each.startswith(stem)]
        return namesakes + (free if len(free) * len(groups) <= _MOST_TRIALS else [])

    for own_name in (True, False):
        for sha256, orphans in list(groups.items()):
            for file in candidates(orphans[-1].name, own_name) if orphans[-1].sha256 else ():
                task.check()
                if file in found or any(kind.describes(file) for kind in kinds):
                    continue
                if (own := sidecars.written.image_hash(file)) and find_pages(
                    root / file, sha256, _pages(orphans)
                ):
                    found[file] = Alias(own, sha256)
                    del groups[sha256]
                    break
    return found


def losses(files: Collection[str], kinds: Sequence[SidecarPaths]) -> Iterator[Loss]:
    for orphans in _by_owner(kinds).values():
        name = orphans[-1].name
        confirmed = confirmed_files(_pages(orphans).values())
        yield from missing_words(name, "image changed" if name in files else "image missing", confirmed)
