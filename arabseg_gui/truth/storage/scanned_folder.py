"""A folder's images, each paired with the files that hold its labels."""

import threading
from collections.abc import Sequence
from pathlib import Path, PurePosixPath

from arabseg_gui.core.errors import ArabsegError
from arabseg_gui.core.messages import Message
from arabseg_gui.core.task import UNWATCHED, Task
from arabseg_gui.truth.storage import external_store, moving, orphans
from arabseg_gui.truth.storage.conflicts import Conflict, same_content
from arabseg_gui.truth.storage.listing import Listing, list_folder
from arabseg_gui.truth.storage.moving import Moves
from arabseg_gui.truth.storage.page_files import owner_of_folder
from arabseg_gui.truth.storage.page_store import Pages
from arabseg_gui.truth.storage.relinking import Alias
from arabseg_gui.truth.storage.safe_save import PAGES_SUFFIX, SUFFIX
from arabseg_gui.truth.storage.sample_summary import Headers
from arabseg_gui.truth.storage.sidecar_paths import SidecarPaths


class ScannedFolder:
    """Knows a folder's samples, and where the labels of each one lie. `DataSet` adds what they say.

    Labels that lie under an image's old name are read there. They are moved by `repair`, or by a save.

    Opening the folder reads no annotation. The first use of an annotation calls `scan`, which reads them all.
    With `scan_later`, that happens only if an image seems to be renamed. The caller then calls `scan` itself,
    when it has time.
    """

    def __init__(self, root: Path | str, scan_later: bool = False) -> None:
        self.root = Path(root).resolve()
        self.files: list[str] = []
        """The images' paths relative to `root`, with forward slashes."""
        self.store_left_behind: Path | None = None
        """A store that these images used before their folder was renamed."""
        self._names: list[str] | None = None
        self._aliases: dict[str, Alias] = {}
        self.pages = Pages(self.root, changed=self._forget_names, before_writing=self._repair_before_writing)
        self._scan_later = scan_later
        self._headers = Headers()
        self._lock = threading.RLock()
        self._names_lock = threading.Lock()
        self._annotations: SidecarPaths
        self._page_folders: SidecarPaths
        self._listings: list[Listing]
        """The listing of the store, if there is one, and then the listing of `root`."""
        self._moves: dict[SidecarPaths, Moves]
        """The moves that the last scan of each kind of sidecar has planned."""
        self._listings_fresh: bool
        """The listings have just been made, so the next scan does not list the folders again."""
        self._set_store(external_store.remembered(self.root))
        self.rescan()

    @property
    def names(self) -> list[str]:
        """The samples: each file, or else its pages, or else their words. A change makes a new list."""
        with self._names_lock:
            if self._names is None:
                self._names = list(self.pages.sample_names(self.files))
            return self._names

    def _forget_names(self) -> None:
        with self._names_lock:
            self._names = None

    def include(self, file: str) -> None:
        """Add a file that the listing skips, such as a hidden one. It stays until the next rescan."""
        self.files = [file, *self.files]
        self._forget_names()

    def rescan(self) -> None:
        """List the folder again, and read its pages. Raises ArabsegError if the folder cannot be read.

        The annotations are not read here. `scan` does that when they are first needed.
        """
        with self._lock:
            self._list_folders(missing_ok=False)
            self.listing = self._listings[-1]
            self.files = self.listing.images
            self.other_files = self.listing.others
            self._after_listing()
            self._scanned = False
            self._listings_fresh = True
            self._may_have_renames = bool(self._aliases) or self._has_loose_annotations()
            self._aliases.clear()
            self._pair_sidecars(self._page_folders)
            self._read_pages()
            self.pages.count(file for file in self.files if file.lower().endswith(".pdf"))
            self.store_left_behind = None
            if self._store is None:
                self.store_left_behind = external_store.left_behind(self.root, self.files)

    def _after_listing(self) -> None:
        """Let a subclass drop what it has read from the files of the last listing."""

    def _list_folders(self, missing_ok: bool) -> None:
        """List the store, if there is one, and then `root`.

        A folder that cannot be read counts as empty. Only `root` raises instead, unless `missing_ok` is true.
        """
        listings = []
        for place in self._annotations.places:
            try:
                listings.append(list_folder(place.folder))
            except ArabsegError:
                if place.folder == self.root and not missing_ok:
                    raise
                listings.append(Listing())
        self._listings = listings

    def _has_loose_annotations(self) -> bool:
        """Say whether any annotation was set aside, or has the name of an image that is not there."""
        images = set(self.files)
        for listing in self._listings:
            annotated_names = {name.removesuffix(SUFFIX) for name in listing.annotations.live}
            if listing.annotations.replaced or not annotated_names.issubset(images):
                return True
        return False

    def _pair_sidecars(self, sidecars: SidecarPaths, task: Task = UNWATCHED) -> bool:
        """Find the image of each annotation, or of each page folder, and store the moves that are needed.

        Images are found by their hash. A sidecar that is left over may belong to an image that was re-saved
        or turned, and so has a new hash. Returns whether any such image was found.
        """
        images = self._listings[-1].images
        is_annotations = sidecars is self._annotations
        listed_sidecars = [
            each.annotations if is_annotations else each.page_folders for each in self._listings
        ]
        moves = sidecars.scan(images, listed_sidecars, task)
        aliases = orphans.follow(self.root, sidecars, (self._annotations, self._page_folders), task)
        if aliases:
            self._aliases.update(aliases)
            # Scan again, since these images now count as having their old hashes.
            moves = sidecars.scan(images, listed_sidecars, task)
        self._moves = self._moves | {sidecars: moves}
        return bool(aliases)

    def _read_pages(self) -> None:
        """Read the pages of each image that has a page folder, or is a new version of a labelled one."""
        labelled_files = list(self._aliases)
        if any(each.page_folders.live or each.page_folders.replaced for each in self._listings):
            labelled_files += [file for file in self.files if self._page_folders.existing_paths(file)]
        self.pages.read(labelled_files)

    def scan(self, task: Task = UNWATCHED) -> list[Moves]:
        """Find each image's labels, even if it has been renamed, saved again or turned. Nothing is written.

        Returns the moves that would bring the labels to their images' present names.
        """
        with self._lock:
            if not self._listings_fresh:
                self._list_folders(missing_ok=True)
                self._pair_sidecars(self._page_folders, task)
            found_changed_images = self._pair_sidecars(self._annotations, task)
            if found_changed_images:  # these images may have page folders too
                self._pair_sidecars(self._page_folders, task)
                self._read_pages()
            self._scanned = True
            self._listings_fresh = False
            return [moves for moves in self._moves.values() if not moves.is_empty]

    def _scan_once(self, wait: bool = False) -> None:
        """Scan the folder, unless that has been done since the last listing.

        With `scan_later`, scan only if `wait` is true or an image seems to be renamed.
        """
        if self._scanned:
            return
        if wait or self._may_have_renames or not self._scan_later:
            with self._lock:
                if not self._scanned:  # another thread may have done it meanwhile
                    self.scan()

    def apply(self, moves: Sequence[Moves]) -> None:
        """Make the moves that `scan` has just given, and store the matches that it has found by ink."""
        with self._lock:
            for each in moves:
                moving.apply(each)
            if moves:
                self.scan()
            self._moves = {}  # what could not be moved is not tried again at every save
            self.pages.record_matches()

    def repair(self, task: Task = UNWATCHED) -> None:
        """Scan the folder, and apply the moves. If the task is stopped, nothing is moved."""
        with self._lock:
            self.apply(self.scan(task))

    def _repair_before_writing(self) -> None:
        """Move any misnamed sidecars to their images' present names, where saves will write."""
        self._scan_once()
        self._listings_fresh = False  # the save will change the folder
        if not all(moves.is_empty for moves in self._moves.values()):
            self.repair()

    def annotated_with(self, sha256: str) -> list[str]:
        """Return the files with this hash that have an annotation beside them or in the store."""
        self._scan_once()
        return self._annotations.names_with(sha256)

    @property
    def store(self) -> Path | None:
        """Where annotations go in place of the folder itself, if the user has chosen so."""
        return self._store.folder if self._store else None

    @property
    def store_missing(self) -> bool:
        return self._store is not None and not self._store.available

    def store_warning(self) -> str:
        if self.store_missing:
            return Message("the annotations are kept in {path}, which is not there", path=self.store)
        if path := self.store_left_behind:
            return Message("before this folder was renamed, its annotations were kept in {path}", path=path)
        return ""

    def use_store(self, folder: Path | None) -> None:
        """Keep annotations under another folder, now and in later runs; None goes back to `root`."""
        if folder is not None:
            folder = folder.resolve()
        if folder == self.root:
            folder = None
        with self._lock:
            self._set_store(external_store.remember(self.root, folder, self.files))
            self.store_left_behind = None
            self._scanned = False
            self._list_folders(missing_ok=True)
            self._listings_fresh = True
            self._pair_sidecars(self._page_folders)

    def _set_store(self, store: external_store.Store | None) -> None:
        """Look for sidecars in this store from now on, as well as beside the images. None means no store."""
        self._store = store
        self._moves = {}
        self._annotations = SidecarPaths(
            self.root, store, suffix=SUFFIX, owner=self._headers.owner, aliases=self._aliases
        )
        self._page_folders = SidecarPaths(
            self.root, store, suffix=PAGES_SUFFIX, owner=owner_of_folder, aliases=self._aliases
        )
        self.pages.use(self._annotations, self._page_folders)

    def conflicts(self) -> list[Conflict]:
        """List the conflicting copies that nobody has resolved, as of the last listing."""
        self._scan_once(wait=True)
        conflicts = self._annotations.for_writing.conflicts + self._page_folders.for_writing.conflicts
        for listing_index, listing in enumerate(self._listings):
            for copy, live in listing.conflict_copies.items():
                conflicts.append(self._conflict(listing_index, copy, live))
        unique_conflicts = {each.copy: each for each in conflicts}.values()
        return [
            each for each in unique_conflicts if each.copy.exists() and not same_content(each.live, each.copy)
        ]

    def _conflict(self, listing_index: int, copy: str, live: str) -> Conflict:
        """Make the `Conflict` for a sync service's `copy` of the sidecar `live`.

        Both paths come from the listing with this index. The image may have been renamed since the copy was
        made.
        """
        annotations = self._annotations.places[listing_index]
        page_folders = self._page_folders.places[listing_index]
        copy_path = annotations.folder / copy
        live_path = annotations.folder / live
        if str(PurePosixPath(live).parent).endswith(PAGES_SUFFIX):  # a file in a page folder
            name = self.pages.name_for(page_folders.image_of(live_path.parent), live_path.name)
            return Conflict(name, live_path, copy_path)
        if not live.endswith(SUFFIX):  # a whole page folder
            return Conflict(page_folders.image_of(live_path), live_path, copy_path)
        name = annotations.image_of(live_path)
        owner = self._headers.owner(copy_path)
        another_image_took_the_name = owner != self._headers.owner(live_path)
        if another_image_took_the_name:  # so find the copy's own image, by the hash that the copy records
            if present_names := self._annotations.names_with(owner):
                name = present_names[0]
            live_path = Path(annotations.path(name))
        return Conflict(name, live_path, copy_path)
