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


def _group_by_image(kinds: Sequence[SidecarPaths]) -> dict[str, list[Orphan]]:
    """Group the orphans by the hash of their lost image, or by its name if the hash cannot be read.

    `kinds` holds the annotations, the page folders, or both. Each group is in rising order of priority, so
    the store's orphans come after the orphans of the same kind that lie beside the images.
    """
    groups: dict[str, list[Orphan]] = defaultdict(list)
    for kind in kinds:
        for place in kind.places:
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
        self._unmatched_orphans = _group_by_image([sidecars])
        """The orphans for which no file has been found yet, grouped by their lost image."""
        unlabelled_in_each_place = [set(place.hash_of_unlabelled) for place in sidecars.places]
        unlabelled_everywhere = set.intersection(*unlabelled_in_each_place)
        self._unlabelled_files = sorted(unlabelled_everywhere - sidecars.aliases.keys())
        self.found: dict[str, Alias] = {}
        """The result: each file that holds a lost image's picture, with its own hash and the old one."""

    def _readable_groups(self) -> dict[str, list[Orphan]]:
        """Return the unmatched orphans, by the hash of their lost image. Damaged ones are left out."""
        return {sha256: orphans for sha256, orphans in self._unmatched_orphans.items() if orphans[-1].sha256}

    def _is_unmatched(self, file: str) -> bool:
        """Say whether a file has no sidecar, and has not been matched to an orphan yet."""
        return file not in self.found and not any(kind.describes(file) for kind in self._kinds)

    def use_recorded_matches(self) -> None:
        """Pair orphaned page folders with unlabelled files, using what earlier searches have recorded.

        A page folder records the hashes of the later versions of its image that were recognised before, such
        as a re-saved PDF. A file with one of those hashes is added to `found`, with no comparing of ink.
        """
        for old_hash, orphans in self._readable_groups().items():
            page_folders = [orphan.path for orphan in orphans if orphan.path.is_dir()]
            later_hashes = match_file.read(page_folders).keys()
            if not later_hashes:
                continue
            for file in self._unlabelled_files:
                file_hash = self._sidecars.for_writing.hash_of_unlabelled[file]
                if file_hash in later_hashes and self._is_unmatched(file):
                    self.found[file] = Alias(file_hash, stands_for=old_hash)
                    self._unmatched_orphans.pop(old_hash, None)

    def match_ink(self, files_to_try: Callable[[str], list[str]], task: Task) -> None:
        """Pair orphans with unlabelled files, by looking for the orphans' labelled ink in those files.

        `files_to_try` gets the name of a lost image, and returns the files to search. The first file that
        has the ink is added to `found`.
        """
        from arabseg_gui.truth.storage.ink_matching import find_pages

        for old_hash, orphans in self._readable_groups().items():
            old_name = orphans[-1].name
            for file in files_to_try(old_name):
                task.check()
                if not self._is_unmatched(file):
                    continue
                file_hash = self._sidecars.for_writing.image_hash(file)
                if file_hash and find_pages(self._root / file, old_hash, _stored_pages(orphans)):
                    self.found[file] = Alias(file_hash, stands_for=old_hash)
                    del self._unmatched_orphans[old_hash]
                    break

    def _starting_with(self, start: str) -> list[str]:
        """Return the first few files whose names begin with `start`."""
        first = bisect.bisect_left(self._unlabelled_files, start)
        return [
            file for file in self._unlabelled_files[first : first + _MOST_NAMESAKES] if file.startswith(start)
        ]

    def of_same_name(self, name: str) -> list[str]:
        """List the file with exactly this name, if it has no sidecar."""
        return [name] if name in self._starting_with(name) else []

    def of_other_names(self, name: str) -> list[str]:
        """List the unlabelled files that the lost image `name` may have been renamed to.

        Files whose names begin like `name` come first. All files follow, if there are few enough to try.
        """
        name_without_suffix = name.removesuffix(PurePosixPath(name).suffix)
        files = self._starting_with(name_without_suffix)
        pair_count = len(self._unlabelled_files) * len(self._unmatched_orphans)
        if pair_count <= _MOST_TRIALS:
            files += self._unlabelled_files
        return files


def follow(root: Path, sidecars: SidecarPaths, kinds: Sequence[SidecarPaths], task: Task) -> dict[str, Alias]:
    """Find the files that hold the pictures of the orphans in `sidecars`. Return an alias for each.

    Only files with no sidecar in any of `kinds` (annotations and page folders) are considered.
    """
    if not any(place.orphans for place in sidecars.places):
        return {}
    search = _OrphanSearch(root, sidecars, kinds)
    search.use_recorded_matches()
    search.match_ink(search.of_same_name, task)
    search.match_ink(search.of_other_names, task)
    return search.found


def losses(files: Collection[str], kinds: Sequence[SidecarPaths]) -> Iterator[Loss]:
    """Yield a report for each lost image whose orphans hold confirmed words.

    `files` are the images that exist. If one has the lost image's name, the picture was changed, not removed.
    """
    for orphans in _group_by_image(kinds).values():
        name = orphans[-1].name
        confirmed = confirmed_files(_stored_pages(orphans).values())
        yield from missing_words(name, "image changed" if name in files else "image missing", confirmed)
