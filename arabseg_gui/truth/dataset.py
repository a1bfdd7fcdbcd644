"""A folder of images of words or pages, with their annotations and transcriptions."""

import contextlib
import threading
import warnings
from collections.abc import Iterable, Iterator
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
from arabseg_gui.truth.storage import external_store, orphans, safe_save
from arabseg_gui.truth.storage.conflicts import Conflict, about_conflicts, same_content
from arabseg_gui.truth.storage.form_file import NO_FORM, Form, Forms
from arabseg_gui.truth.storage.listing import Listing, list_folder
from arabseg_gui.truth.storage.losses import Loss, damaged, missing_words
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

    Opening reads no annotation. The first use of one calls `match`, which reads them all. With `match_later`
    only signs of a rename do so, and the caller, who cannot wait, calls `match` or `summaries` when it can.
    """

    def __init__(self, root: Path | str, match_later: bool = False) -> None:
        self.root = Path(root).resolve()
        self.files: list[str] = []
        """The images' paths relative to `root`, with forward slashes."""
        self._names: list[str] | None = None
        self._aliases: dict[str, Alias] = {}
        self.pages = Pages(self.root, self._list_samples)
        self._match_later = match_later
        self._headers = Headers()
        self._summaries: dict[str, tuple[object, Summary]] = {}
        self._lock, self._names_lock = threading.RLock(), threading.Lock()
        self._use(external_store.remembered(self.root))
        self.rescan()

    def _use(self, store: external_store.Store | None) -> None:
        self._store = store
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
            self.transcription_problems: set[str] = set()
            """The messages of the TranscriptionErrors that `transcription` has met."""
            self._matched = False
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
            self._relink(self._page_folders, self._listings)
            self._read_pages()
            self.pages.count(file for file in self.files if file.lower().endswith(".pdf"))
            self.store_left_behind = (
                None if self._store else external_store.left_behind(self.root, self.files)
            )
            """A store that these images used before their folder was renamed."""

    def _relink(self, sidecars: SidecarPaths, listings: list[Listing], task: Task = UNWATCHED) -> bool:
        """Pair sidecars with images by hash, then by ink. Return whether the latter found any."""
        kinds = (self._annotations, self._page_folders)
        known = len(self._aliases)
        for by_ink in (True, False):
            for _ in range(2):  # a move may set another sidecar aside
                found = [each.annotations if sidecars is kinds[0] else each.page_folders for each in listings]
                if not sidecars.match(listings[-1].images, found, task):
                    break
                listings = self._list(missing_ok=True)
            if not (by_ink and (aliases := orphans.follow(self.root, sidecars, kinds, task))):
                break
            self._aliases.update(aliases)
        return len(self._aliases) > known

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

    def match(self, task: Task = UNWATCHED) -> None:
        """Give each annotation to its image, if that has been renamed, saved again or turned."""
        with self._lock:
            listings = self._listings if self._listings_fresh else self._list(missing_ok=True)
            if self._relink(self._annotations, listings, task):
                self._relink(self._page_folders, self._list(missing_ok=True), task)
                self._read_pages()
            self._matched, self._listings_fresh = True, False

    def _match_once(self, wait: bool = False) -> None:
        if not self._matched and (wait or self._has_strays or not self._match_later):
            with self._lock:
                if not self._matched:
                    self.match()

    def sample(self, name: str) -> Sample:
        """Return the way to a sample's pixels, hash and place on its page."""
        self._match_once()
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

    def transcription(self, name: str) -> Transcription:
        """Return a sample's text, from the folder's tables and `.gt.txt` files or from its page's text.

        Empty if there is none or it cannot be read.
        """
        try:
            given = self.transcriptions.get(page_of(name))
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
                self.match()
            else:
                self._match_once()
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
        location = self.pages.find(name).annotation
        self._listings_fresh = False
        in_root = Path(location.path_in(location.sidecars.beside_images))
        if annotation is None and self._store and (below := self._headers.owner(in_root)):
            annotation = Annotation(below)  # removing the file would uncover the older one
        try:
            return self.pages.save_annotation(name, annotation, seen)
        except ArabsegError as error:
            raise SaveError(str(error)) from error

    def set_aside(self, name: str) -> Path:
        """Rename the sample's unreadable annotation or layout, so that work can start afresh."""
        if self.pages.find(name).page.problem:
            return self.pages.set_aside(name)
        return safe_save.set_aside(self.annotation_path(name))

    def summary(self, name: str) -> Summary:
        """Return a sample's summary. Reads the annotation only if it has changed, and never its masks."""
        self._match_once()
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
        self._match_once(wait=True)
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
            self.store_left_behind, self._matched = None, False
            self._listings = self._list(missing_ok=True)
            self._listings_fresh = True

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
        self._match_once(wait=True)
        found = [
            rival for places in (self._annotations, self._page_folders) for rival in places.written.rivals
        ]
        for place, listing in zip(self._annotations.each, self._listings, strict=True):
            found += [self._conflict(place.folder, *paths) for paths in listing.conflict_copies.items()]
        unique = {each.copy: each for each in found}.values()
        return [each for each in unique if each.copy.exists() and not same_content(each.live, each.copy)]

    def _conflict(self, folder: Path, copy: str, live: str) -> Conflict:
        parent = str(PurePosixPath(live).parent)
        if parent.endswith(PAGES_SUFFIX):
            name = self.pages.name_for(parent.removesuffix(PAGES_SUFFIX), PurePosixPath(live).name)
            return Conflict(name, folder / live, folder / copy)
        name = live.removesuffix(".json").removesuffix(PAGES_SUFFIX)
        if live.endswith(SUFFIX) and (owner := self._headers.owner(folder / copy)) != self._headers.owner(
            folder / live
        ):
            # The image has been renamed since the copy was made.
            name = next((new for place in self._annotations.each for new in place.names_with(owner)), name)
            live = name + SUFFIX
        return Conflict(name, folder / live, folder / copy)
