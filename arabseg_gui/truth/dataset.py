"""A folder of images of words or pages, with their annotations and transcriptions."""

import contextlib
import threading
import warnings
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path, PurePosixPath

from arabseg_gui.core.errors import ArabsegError
from arabseg_gui.core.files import stamp
from arabseg_gui.core.messages import Message
from arabseg_gui.core.task import UNWATCHED, Task
from arabseg_gui.imaging.io.loader import PAGED_SUFFIXES
from arabseg_gui.truth.model import annotation_file
from arabseg_gui.truth.model.annotation import Annotation, Status
from arabseg_gui.truth.model.annotation_file import AnnotationError
from arabseg_gui.truth.model.sample import Sample
from arabseg_gui.truth.model.sample_name import page_of
from arabseg_gui.truth.storage import external_store, moving, orphans, safe_save
from arabseg_gui.truth.storage.conflicts import Conflict, about_conflicts, same_content
from arabseg_gui.truth.storage.form_file import NO_FORM, Form, Forms
from arabseg_gui.truth.storage.listing import Listing, list_folder
from arabseg_gui.truth.storage.losses import Loss, damaged, missing_words
from arabseg_gui.truth.storage.moving import Moves
from arabseg_gui.truth.storage.page_files import owner_of_folder
from arabseg_gui.truth.storage.page_store import Pages
from arabseg_gui.truth.storage.relinking import Alias
from arabseg_gui.truth.storage.safe_save import PAGES_SUFFIX, SUFFIX, SaveError
from arabseg_gui.truth.storage.sample_summary import Headers, Summary, summarise
from arabseg_gui.truth.storage.sidecar_paths import Location, SidecarPaths
from arabseg_gui.truth.texts.transcriptions import Transcription, TranscriptionError, Transcriptions

__all__ = ["DataSet", "Stored", "Summary"]


@dataclass(frozen=True)
class Stored:
    """What `DataSet.load` found for a sample."""

    annotation: Annotation | None = None
    revision: bytes | None = None
    """To hand back to `DataSet.save`."""
    image_replaced: bool = False
    """There is an annotation under this name, but of another image. A save keeps it beside the new one."""


class DataSet:
    """A folder's samples with all that is stored about them. Several threads may read it.

    Reading changes no file. Labels that lie under an image's old name are moved by `repair`, or by a save.

    Opening reads no annotation. The first use of one calls `scan`, which reads them all. With `scan_later`
    only signs of a rename do so, and the caller, who cannot wait, calls `scan` or `summaries` when it can.
    """

    def __init__(self, root: Path | str, scan_later: bool = False) -> None:
        self.root = Path(root).resolve()
        self.files: list[str] = []
        """The images' paths relative to `root`, with forward slashes."""
        self._names: list[str] | None = None
        self._aliases: dict[str, Alias] = {}
        self.pages = Pages(self.root, self._list_samples, self._repair_before_writing)
        self._scan_later = scan_later
        self._headers = Headers()
        self._summaries: dict[str, tuple[object, Summary]] = {}
        self._lock, self._names_lock = threading.RLock(), threading.Lock()
        self._use(external_store.remembered(self.root))
        self.rescan()

    def _use(self, store: external_store.Store | None) -> None:
        self._store = store
        self._moves: dict[SidecarPaths, Moves] = {}
        """Those that the last scan of each kind of sidecar has planned."""
        self._annotations = SidecarPaths(self.root, store, SUFFIX, self._headers.owner, self._aliases)
        self._page_folders = SidecarPaths(self.root, store, PAGES_SUFFIX, owner_of_folder, self._aliases)
        self.pages.use(self._annotations, self._page_folders)

    def _list(self, missing_ok: bool) -> list[Listing]:
        """List the store, if there is one, and then `root`."""
        listings = []
        for place in self._annotations.each:
            try:
                listings.append(list_folder(place.folder))
            except ArabsegError:
                if place.folder == self.root and not missing_ok:
                    raise
                listings.append(Listing())
        return listings

    def rescan(self) -> None:
        """List the folder again. Raises ArabsegError if it cannot be read."""
        with self._lock:
            self._listings = self._list(missing_ok=False)
            self.listing = self._listings[-1]
            self.files, self.other_files = self.listing.images, self.listing.others
            self.transcriptions = Transcriptions(self.root, [*self.files, *self.other_files])
            self._given_texts: dict[str, Transcription] = {}
            """Each is read once until the next rescan, so that the list and the word never differ."""
            self.transcription_problems: set[str] = set()
            """The messages of the TranscriptionErrors that `transcription` has met."""
            self._scanned = False
            self._listings_fresh = True
            present = set(self.files)
            self._has_strays = any(
                found.annotations.replaced
                or any(name.removesuffix(SUFFIX) not in present for name in found.annotations.live)
                for found in self._listings
            )
            self._forms = Forms()
            self._counted = False
            for place, found in reversed(list(zip(self._annotations.each, self._listings, strict=True))):
                for file in found.forms:
                    self._forms.add(place.folder, file)
            self._has_strays |= bool(self._aliases)
            self._aliases.clear()
            self._pair(self._page_folders)
            self._read_pages()
            self.pages.count(file for file in self.files if file.lower().endswith(".pdf"))
            self.store_left_behind = (
                None if self._store else external_store.left_behind(self.root, self.files)
            )
            """A store that these images used before their folder was renamed."""

    def _pair(self, sidecars: SidecarPaths, task: Task = UNWATCHED) -> bool:
        """Pair sidecars with images by hash, then by ink. Return whether the latter found any."""
        images = self._listings[-1].images
        is_annotations = sidecars is self._annotations
        found = [each.annotations if is_annotations else each.page_folders for each in self._listings]
        moves = sidecars.scan(images, found, task)
        aliases = orphans.follow(self.root, sidecars, (self._annotations, self._page_folders), task)
        if aliases:
            self._aliases.update(aliases)
            moves = sidecars.scan(images, found, task)
        self._moves = self._moves | {sidecars: moves}
        return bool(aliases)

    def _read_pages(self) -> None:
        any_folders = any(found.page_folders.live or found.page_folders.replaced for found in self._listings)
        files = self.files if any_folders else []
        self.pages.read([*self._aliases, *(file for file in files if self._page_folders.own(file))])

    def _list_samples(self) -> None:
        with self._names_lock:
            self._names = None

    @property
    def names(self) -> list[str]:
        """The samples: each file, or else its pages, or else their words. A change makes a new list."""
        with self._names_lock:
            if self._names is None:
                self._names = list(self.pages.sample_names(self.files))
            return self._names

    def include(self, file: str) -> None:
        """List a file that is hidden, or whose extension says nothing, until the next rescan."""
        self.files = [file, *self.files]
        self._list_samples()

    def scan(self, task: Task = UNWATCHED) -> list[Moves]:
        """Find each image's labels, even if it has been renamed, saved again or turned. Nothing is written.

        Returns the moves that would bring the labels to their images' present names.
        """
        with self._lock:
            if not self._listings_fresh:
                self._listings = self._list(missing_ok=True)
                self._pair(self._page_folders, task)
            if self._pair(self._annotations, task):
                self._pair(self._page_folders, task)
                self._read_pages()
            self._scanned = True
            self._listings_fresh = False
            return [moves for moves in self._moves.values() if not moves.is_empty]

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
        """Scan the folder, and apply the moves. A task that is stopped stops before any move."""
        with self._lock:
            self.apply(self.scan(task))

    def _repair_before_writing(self) -> None:
        self._scan_once()
        self._listings_fresh = False
        if not all(moves.is_empty for moves in self._moves.values()):
            self.repair()

    def _scan_once(self, wait: bool = False) -> None:
        if not self._scanned and (wait or self._has_strays or not self._scan_later):
            with self._lock:
                if not self._scanned:
                    self.scan()

    def sample(self, name: str) -> Sample:
        """Return the way to a sample's pixels, hash and place on its page."""
        self._scan_once()
        sample = self.pages.sample(name)
        if sample.page_size is None and (sample.origin or sample.path.suffix.lower() in PAGED_SUFFIXES):
            with contextlib.suppress(ArabsegError):  # a page that was labelled whole keeps its size too
                header = self._headers.read(self.pages.find(name).annotation.read_path())
                if header and header.sha256 == sample.labelled_hash():
                    return replace(sample, page_size=header.size)
        return sample

    def image_path(self, name: str) -> Path:
        """The file that the sample is, or is part of. For its pixels, use `sample`."""
        return self.root / self.pages.find(name).name.file

    def annotation_path(self, name: str) -> Path:
        """Return the path that the sample's annotation is read from."""
        return Path(self.pages.find(name).annotation.read_path())

    def annotated_with(self, sha256: str) -> list[str]:
        """Return the files with this hash that have an annotation beside them or in the store."""
        self._scan_once()
        return [name for place in self._annotations.each for name in place.names_with(sha256)]

    def transcription(self, name: str) -> Transcription:
        """Return a sample's text, from the folder's tables and `.gt.txt` files or from its page's text.

        Empty if there is none or it cannot be read.
        """
        page = page_of(name)
        known = self._given_texts
        try:
            if page not in known:
                known[page] = self.transcriptions.get(page)
            given = known[page]
        except TranscriptionError as error:
            self.transcription_problems.add(str(error))
            given = Transcription()
        if word := self.pages.word(name):
            return replace(given, text=word.text)
        shared = self.form(name).page_text
        return replace(given, text=shared) if shared and not given.text else given

    def form(self, name: str) -> Form:
        """What a page has in common with the others of its folder."""
        try:
            return self._forms.of(self.pages.find(name).name.file)
        except TranscriptionError as error:
            self.transcription_problems.add(str(error))
            return NO_FORM

    def save_form(self, name: str, form: Form) -> None:
        """Store the form of this page and of those that share it. Raises SaveError."""
        file = self.pages.find(name).name.file
        Location(self._annotations, file).write_path()  # which refuses if the store is not there
        self._forms.save(self._annotations.written.folder, file, form)
        self._summaries.clear()

    def first_status(self, name: str) -> Status:
        """The status of a sample that has no annotation."""
        word = self.pages.word(name)
        return "flagged" if word and word.misfit else "new"

    def load(self, name: str, sha256: str | None = None) -> Stored:
        """Read the sample's annotation. Give its hash if known. Raises AnnotationError."""
        entry = self.pages.find(name)
        if entry.page.problem and not entry.word:
            raise AnnotationError(entry.page.problem)
        stored = self._read(name, sha256)
        if stored.annotation is None and not entry.annotation.inside:
            places = self._annotations.each
            unexplained = stored.image_replaced and not any(name in place.foreign for place in places)
            if unexplained or (sha256 and any(place.has_moved(sha256) for place in places)):
                self._listings_fresh = False
                self.scan()
            else:
                self._scan_once()
            stored = self._read(name, sha256)
        if stored.annotation is None and any(name in place.foreign for place in self._page_folders.each):
            return Stored(image_replaced=True)
        return stored

    def _read(self, name: str, sha256: str | None) -> Stored:
        path = self.annotation_path(name)
        self.pages.seen[str(path)] = stamp(path)
        data = safe_save.read_bytes(path)
        if data is None:
            return Stored()
        annotation = annotation_file.decode(data)
        with contextlib.suppress(ArabsegError):  # an image that cannot be read keeps its annotation
            if annotation.sha256 != (sha256 or self.sample(name).sha256()):
                return Stored(image_replaced=True)
        return Stored(annotation, safe_save.revision(data))

    def truths(self) -> Iterator[tuple[str, Annotation]]:
        """Yield each confirmed word as it is on disk now, after a warning for each that cannot be used."""
        self.rescan()
        problems = self.store_problems()
        for problem in problems:
            warnings.warn(problem, stacklevel=2)
        for name in self.names:
            try:
                annotation = self.load(name).annotation
            except AnnotationError as error:
                if (problem := damaged(name, error).message) not in problems:
                    warnings.warn(problem, stacklevel=2)
                continue
            if annotation is not None and annotation.truth is not None:
                yield name, annotation

    def save(
        self, name: str, annotation: Annotation | None, seen: bytes | None
    ) -> tuple[bytes | None, Path | None]:
        """Save as `safe_save.save` does. Raises SaveError."""
        self._repair_before_writing()
        location = self.pages.find(name).annotation
        in_root = Path(location.path_in(location.sidecars.beside_images))
        if annotation is None and self._store and (below := self._headers.owner(in_root)):
            annotation = Annotation(below)  # removing the file would uncover the older one
        try:
            return self.pages.save_annotation(name, annotation, seen)
        except ArabsegError as error:
            raise SaveError(str(error)) from error

    def set_aside(self, name: str) -> Path:
        """Rename the sample's unreadable annotation or layout, so that work can start afresh."""
        self._repair_before_writing()
        if self.pages.find(name).page.problem:
            return self.pages.set_aside(name)
        return safe_save.set_aside(self.annotation_path(name))

    def summary(self, name: str) -> Summary:
        """Return a sample's summary. Reads the annotation only if it has changed, and never its masks."""
        self._scan_once()
        entry = self.pages.find(name)
        path = entry.annotation.read_path()
        problem = "" if entry.word else entry.page.problem
        sidecars, file, _ = entry.annotation
        is_own = any(
            file not in place.foreign and path.startswith(place.path(file)) for place in sidecars.each
        )
        key = (path, changed := stamp(path), self.transcriptions, entry.word, problem, is_own)
        self.pages.seen.setdefault(path, changed)
        if (known := self._summaries.get(name)) and known[0] == key:
            return known[1]
        given = self.transcription(name)
        try:
            header = self._headers.read(path) if is_own else None
        except AnnotationError as error:
            header = None
            problem = str(error)
        if problem:
            summary = Summary(
                name, "damaged", given.text, given.writer, problem=problem, given_text=given.text
            )
        elif header is None:
            summary = Summary(name, self.first_status(name), given.text, given.writer, given_text=given.text)
        else:
            summary = summarise(name, header, given)
        self._summaries[name] = key, summary
        return summary

    def known_summary(self, name: str) -> Summary | None:
        """Return the last summary that was read, without touching the disk."""
        known = self._summaries.get(name)
        return known[1] if known else None

    def summaries(self, names: Iterable[str] | None = None, task: Task = UNWATCHED) -> Iterator[Summary]:
        """Yield the summary of each of `names`, or of every sample, reading it only when it is asked for."""
        self._scan_once(wait=True)
        if names is None and not self._counted:
            self._counted = True
            self.pages.count(self.files)
        for name in self.names if names is None else names:
            task.check()
            yield self.summary(name)

    @property
    def store(self) -> Path | None:
        """Where annotations go in place of the folder itself, if the user has chosen so."""
        return self._store.folder if self._store else None

    @property
    def store_missing(self) -> bool:
        return self._store is not None and not self._store.available

    def use_store(self, folder: Path | None) -> None:
        """Keep annotations under another folder, now and in later runs; None goes back to `root`."""
        folder = None if folder is None or folder.resolve() == self.root else folder.resolve()
        with self._lock:
            self._use(external_store.remember(self.root, folder, self.files))
            self.store_left_behind, self._scanned = None, False
            self._listings = self._list(missing_ok=True)
            self._listings_fresh = True
            self._pair(self._page_folders)

    def store_problems(self) -> list[str]:
        """Return every reason why a confirmed word may not be in the truth. Reads all the summaries."""
        found = [
            self.store_warning(),
            *(loss.message for loss in self.losses()),
            about_conflicts(self.conflicts()),
        ]
        return list(filter(None, found))

    def store_warning(self) -> str:
        if self.store_missing:
            return Message("the annotations are kept in {path}, which is not there", path=self.store)
        if path := self.store_left_behind:
            return Message("before this folder was renamed, its annotations were kept in {path}", path=path)
        return ""

    def losses(self, task: Task = UNWATCHED) -> list[Loss]:
        """Return the stored labels that are not in the truth, with the cause of each."""
        found = []
        for each in self.summaries(task=task):
            if each.problem:
                found.append(damaged(each.name, each.problem))
            elif each.status == "confirmed" and (entry := self.pages.find(each.name)).annotation.inside:
                with contextlib.suppress(ArabsegError):
                    if each.sha256 != self.pages.sample(each.name).labelled_hash():
                        found += missing_words(
                            each.name, "image changed", [Path(entry.annotation.read_path())]
                        )
        found += orphans.losses(set(self.files), (self._annotations, self._page_folders))
        for file in self.files:
            task.check()
            found += self.pages.losses(file)
        return found

    def conflicts(self) -> list[Conflict]:
        """The second versions that nobody has settled, as of the last listing."""
        self._scan_once(wait=True)
        found = [
            rival for places in (self._annotations, self._page_folders) for rival in places.written.rivals
        ]
        for place, listing in enumerate(self._listings):
            found += [self._conflict(place, *paths) for paths in listing.conflict_copies.items()]
        unique = {each.copy: each for each in found}.values()
        return [each for each in unique if each.copy.exists() and not same_content(each.live, each.copy)]

    def _conflict(self, place: int, copy: str, live: str) -> Conflict:
        """Describe a sync service's copy. Its image may have been renamed since the copy was made."""
        annotations = self._annotations.each[place]
        page_folders = self._page_folders.each[place]
        copy_path = annotations.folder / copy
        live_path = annotations.folder / live
        if str(PurePosixPath(live).parent).endswith(PAGES_SUFFIX):
            name = self.pages.name_for(page_folders.image_of(live_path.parent), live_path.name)
            return Conflict(name, live_path, copy_path)
        if not live.endswith(SUFFIX):
            return Conflict(page_folders.image_of(live_path), live_path, copy_path)
        name = annotations.image_of(live_path)
        owner = self._headers.owner(copy_path)
        if owner != self._headers.owner(live_path):
            name = next((new for each in self._annotations.each for new in each.names_with(owner)), name)
            live_path = Path(annotations.path(name))
        return Conflict(name, live_path, copy_path)
