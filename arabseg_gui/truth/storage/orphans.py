"""Orphans are sidecars whose image is gone. This finds their picture in another file, or reports them."""

import bisect
from collections import defaultdict
from collections.abc import Callable, Collection, Iterator, Sequence
from pathlib import Path, PurePosixPath

from arabseg_gui.core.task import Task
from arabseg_gui.truth.storage import match_file
from arabseg_gui.truth.storage.losses import Loss, confirmed_files, missing_words
from arabseg_gui.truth.storage.page_files import PageFiles, list_pages
from arabseg_gui.truth.storage.relinking import Alias, Orphan
from arabseg_gui.truth.storage.sidecar_paths import SidecarPaths

_MOST_TRIALS = 24
"""With more pairs of orphans and unlabelled files than this, only files with similar names are decoded."""
_MOST_NAMESAKES = 3


def _by_owner(kinds: Sequence[SidecarPaths]) -> dict[str, list[Orphan]]:
    """Group the orphans by their image. In each group, the one with the highest priority comes last."""
    groups: dict[str, list[Orphan]] = defaultdict(list)
    for kind in kinds:
        for place in kind.each:
            for orphan in place.orphans:
                groups[orphan.sha256 or orphan.name].insert(0, orphan)
    return dict(groups)


def _stored_pages(orphans: list[Orphan]) -> dict[str, PageFiles]:
    """List the pages that one image's orphans hold, by their keys."""
    paths = [each.path for each in orphans]
    annotations = [path for path in paths if path.is_file()]
    return list_pages(paths, whole=annotations[-1] if annotations else None)


class _OrphanSearch:
    """A search for the orphans' pictures among the files that have no sidecar."""

    def __init__(self, root: Path, sidecars: SidecarPaths, kinds: Sequence[SidecarPaths]) -> None:
        self._root = root
        self._sidecars = sidecars
        self._kinds = kinds
        self._waiting = _by_owner([sidecars])
        unclaimed = set.intersection(*(set(place.unclaimed) for place in sidecars.each))
        self._files = sorted(unclaimed - sidecars.aliases.keys())
        self.found: dict[str, Alias] = {}

    def _readable_groups(self) -> dict[str, list[Orphan]]:
        """Return the groups that have no file yet, by their image's hash. Skip the damaged ones."""
        return {sha256: orphans for sha256, orphans in self._waiting.items() if orphans[-1].sha256}

    def _is_unmatched(self, file: str) -> bool:
        """Say whether a file has no sidecar, and has not been matched to an orphan yet."""
        return file not in self.found and not any(kind.describes(file) for kind in self._kinds)

    def use_recorded_matches(self) -> None:
        """Match the files that an orphaned page folder has recorded as later versions of its image."""
        for sha256, orphans in self._readable_groups().items():
            versions = match_file.read(each.path for each in orphans if each.path.is_dir())
            if not versions:
                continue
            for file in self._files:
                version = self._sidecars.written.unclaimed[file]
                if version in versions and self._is_unmatched(file):
                    self.found[file] = Alias(version, stands_for=sha256)
                    self._waiting.pop(sha256, None)

    def match_ink(self, files_to_try: Callable[[str], list[str]], task: Task) -> None:
        """Look for each group's ink in the files that `files_to_try` gives for its image's old name."""
        from arabseg_gui.truth.storage.ink_matching import find_pages

        for sha256, orphans in self._readable_groups().items():
            for file in files_to_try(orphans[-1].name):
                task.check()
                if not self._is_unmatched(file):
                    continue
                version = self._sidecars.written.image_hash(file)
                if version and find_pages(self._root / file, sha256, _stored_pages(orphans)):
                    self.found[file] = Alias(version, stands_for=sha256)
                    del self._waiting[sha256]
                    break

    def _starting_with(self, start: str) -> list[str]:
        """Return the first few files whose names begin with `start`."""
        first = bisect.bisect_left(self._files, start)
        return [file for file in self._files[first : first + _MOST_NAMESAKES] if file.startswith(start)]

    def of_same_name(self, name: str) -> list[str]:
        """List the file with exactly this name, if it has no sidecar."""
        return [name] if name in self._starting_with(name) else []

    def of_other_names(self, name: str) -> list[str]:
        """List the files whose names begin alike, and then all files if there are few."""
        files = self._starting_with(name.removesuffix(PurePosixPath(name).suffix))
        if len(self._files) * len(self._waiting) <= _MOST_TRIALS:
            files += self._files
        return files


def follow(root: Path, sidecars: SidecarPaths, kinds: Sequence[SidecarPaths], task: Task) -> dict[str, Alias]:
    """Find the files that hold the pictures of the orphans in `sidecars`. Return an alias for each.

    Only files with no sidecar in any of `kinds` (annotations and page folders) are considered.
    """
    if not any(place.orphans for place in sidecars.each):
        return {}
    search = _OrphanSearch(root, sidecars, kinds)
    search.use_recorded_matches()
    search.match_ink(search.of_same_name, task)
    search.match_ink(search.of_other_names, task)
    return search.found


def losses(files: Collection[str], kinds: Sequence[SidecarPaths]) -> Iterator[Loss]:
    """Yield a report on each orphan that holds confirmed words."""
    for orphans in _by_owner(kinds).values():
        name = orphans[-1].name
        confirmed = confirmed_files(_stored_pages(orphans).values())
        yield from missing_words(name, "image changed" if name in files else "image missing", confirmed)
