"""A folder of images of words or pages, with their annotations and transcriptions."""

import contextlib
import warnings
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from pathlib import Path

from arabseg_gui.core.errors import ArabsegError
from arabseg_gui.core.files import stamp
from arabseg_gui.core.task import UNWATCHED, Task
from arabseg_gui.imaging.io.loader import PAGED_SUFFIXES
from arabseg_gui.truth.model import annotation_file
from arabseg_gui.truth.model.annotation import Annotation, Status
from arabseg_gui.truth.model.annotation_file import AnnotationError
from arabseg_gui.truth.model.sample import Sample
from arabseg_gui.truth.model.sample_name import page_of
from arabseg_gui.truth.storage import orphans, safe_save
from arabseg_gui.truth.storage.conflicts import about_conflicts
from arabseg_gui.truth.storage.form_file import NO_FORM, Form, Forms
from arabseg_gui.truth.storage.losses import Loss, damaged, missing_words
from arabseg_gui.truth.storage.safe_save import SaveError
from arabseg_gui.truth.storage.sample_summary import Summary, summarise
from arabseg_gui.truth.storage.scanned_folder import ScannedFolder
from arabseg_gui.truth.storage.sidecar_paths import Location
from arabseg_gui.truth.texts.transcriptions import Transcription, TranscriptionError, Transcriptions

__all__ = ["DataSet", "Stored", "Summary"]


@dataclass(frozen=True)
class Stored:
    """What `DataSet.load` found for a sample."""

    annotation: Annotation | None = None
    revision: bytes | None = None
    """The hash of the file as it was read. Pass it to `DataSet.save` as `seen`."""
    image_replaced: bool = False
    """There is an annotation under this name, but of another image. A save keeps it beside the new one."""


class DataSet(ScannedFolder):
    """A folder's samples with all that is stored about them.

    Reading changes no file, and several threads may do it. `ScannedFolder` finds where the labels lie.
    """

    def __init__(self, root: Path | str, scan_later: bool = False) -> None:
        self._summaries: dict[str, tuple[object, Summary]] = {}
        """For each sample: the inputs of its last summary, and that summary."""
        super().__init__(root, scan_later)

    def _after_listing(self) -> None:
        """Reset the texts, the forms and the page counts, after the folder's files have been listed."""
        self.transcriptions = Transcriptions(self.root, [*self.files, *self.other_files])
        self._given_texts: dict[str, Transcription] = {}
        """Each page's text, cached until the next rescan. So the list and the open word show the same."""
        self.transcription_problems: set[str] = set()
        """The messages of the TranscriptionErrors that `transcription` has met."""
        forms = Forms()
        # Forms lie in the store or beside the images. A form in the store must replace one beside the
        # images, so it is added later. The store is first in this list.
        places = list(zip(self._annotations.places, self._listings, strict=True))
        for place, listing in reversed(places):
            for file in listing.forms:
                forms.add(place.folder, file)
        self._forms = forms
        self._pages_are_counted = False

    def sample(self, name: str) -> Sample:
        """Return the `Sample` for a name. It gives the pixels, the hash and the position on the page."""
        self._scan_once()
        sample = self.pages.sample(name)
        # A page of a PDF, or of a re-saved file, may now decode at another size than when it was labelled.
        # So the sample needs that old size. It has the size already if the page has a layout.
        knows_labelled_size = sample.page_size is not None
        if knows_labelled_size:
            return sample
        size_may_differ = sample.origin is not None or sample.path.suffix.lower() in PAGED_SUFFIXES
        if not size_may_differ:
            return sample
        # The annotation's header has the old size too. Use it if the annotation was made on this picture.
        with contextlib.suppress(ArabsegError):
            annotation_path = self.pages.find(name).annotation.read_path()
            header = self._headers.read(annotation_path)
            if header and header.sha256 == sample.labelled_hash():
                return replace(sample, page_size=header.size)
        return sample

    def image_path(self, name: str) -> Path:
        """Return the file that the sample is, or is part of. For its pixels, use `sample`."""
        return self.root / self.pages.find(name).name.file

    def annotation_path(self, name: str) -> Path:
        """Return the path that the sample's annotation is read from."""
        return Path(self.pages.find(name).annotation.read_path())

    def transcription(self, name: str) -> Transcription:
        """Return a sample's text, from the folder's tables and `.gt.txt` files or from its page's text.

        A page with no text gets its form's text. The text is empty if there is none or it cannot be read.
        """
        given = self._text_from_files(page_of(name))
        if word := self.pages.word(name):
            return replace(given, text=word.text)
        form_text = self.form(name).page_text
        return replace(given, text=form_text) if form_text and not given.text else given

    def _text_from_files(self, page: str) -> Transcription:
        """Return the text that the folder's files give for a page, and cache it.

        If the text cannot be read, add the error to `transcription_problems` and return an empty text.
        """
        cache = self._given_texts  # a rescan in another thread may replace the dict
        if page not in cache:
            try:
                cache[page] = self.transcriptions.get(page)
            except TranscriptionError as error:
                self.transcription_problems.add(str(error))
                return Transcription()
        return cache[page]

    def form(self, name: str) -> Form:
        """Return a page's form: the text and the printed areas that the pages of its folder share."""
        try:
            return self._forms.of(self.pages.find(name).name.file)
        except TranscriptionError as error:
            self.transcription_problems.add(str(error))
            return NO_FORM

    def save_form(self, name: str, form: Form) -> None:
        """Store the form of this page and of those that share it. Raises SaveError."""
        file = self.pages.find(name).name.file
        Location(self._annotations, file).write_path()  # raises if the store is missing
        self._forms.save(self._annotations.for_writing.folder, file, form)
        self._summaries.clear()

    def first_status(self, name: str) -> Status:
        """Return the status of a sample with no annotation: "flagged" if its text does not fit its ink."""
        word = self.pages.word(name)
        return "flagged" if word and word.misfit else "new"

    def load(self, name: str, sha256: str | None = None) -> Stored:
        """Read the sample's annotation. Pass the sample's hash if it is known. Raises AnnotationError."""
        entry = self.pages.find(name)
        is_damaged_page = entry.page.problem and not entry.word
        if is_damaged_page:
            raise AnnotationError(entry.page.problem)
        stored = self._read(name, sha256)
        if stored.annotation is None and not entry.annotation.in_page_folder:
            # If the image was renamed, its annotation still has the old name. A scan pairs the two again.
            if self._may_be_renamed(name, sha256, stored):
                self._listings_fresh = False
                self.scan()
            else:
                self._scan_once()
            stored = self._read(name, sha256)
        if stored.annotation is None and self._page_folders.is_foreign(name):
            # The page folder with this name belongs to another image, which this image has replaced.
            return Stored(image_replaced=True)
        return stored

    def _may_be_renamed(self, name: str, sha256: str | None, stored: Stored) -> bool:
        """Say whether an image may have been renamed to `name` since the last scan."""
        # The annotation under this name is of another image, and the last scan did not know that.
        is_newly_replaced = stored.image_replaced and not self._annotations.is_foreign(name)
        if is_newly_replaced:
            return True
        if sha256 is None:
            return False
        # The other sign of a rename is that a labelled image with this hash has left its old name.
        return any(place.has_moved(sha256) for place in self._annotations.places)

    def _read(self, name: str, sha256: str | None) -> Stored:
        """Read a sample's annotation file, and record the file's stamp so that a later change is noticed.

        If the annotation belongs to another image, return only `image_replaced`.
        """
        path = self.annotation_path(name)
        self.pages.shown_stamps[str(path)] = stamp(path)
        data = safe_save.read_bytes(path)
        if data is None:
            return Stored()
        annotation = annotation_file.decode(data)
        with contextlib.suppress(ArabsegError):  # an image that cannot be read keeps its annotation
            if annotation.sha256 != (sha256 or self.sample(name).sha256()):
                return Stored(image_replaced=True)
        return Stored(annotation, safe_save.revision(data))

    def truths(self) -> Iterator[tuple[str, Annotation]]:
        """Yield each confirmed word as it is on disk now. Warn about the words that cannot be used."""
        self.rescan()
        reported_problems = self.store_problems()
        for problem in reported_problems:
            warnings.warn(problem, stacklevel=2)
        for name in self.names:
            try:
                annotation = self.load(name).annotation
            except AnnotationError as error:
                problem = damaged(name, error).message
                if problem not in reported_problems:
                    warnings.warn(problem, stacklevel=2)
                continue
            if annotation is not None and annotation.truth is not None:
                yield name, annotation

    def save(
        self, name: str, annotation: Annotation | None, seen: bytes | None
    ) -> tuple[bytes | None, Path | None]:
        """Write a sample's annotation, or remove it for None. Raises SaveError.

        `seen` is the revision that the caller last read. If the file has changed since, a copy of it is kept.
        Returns the new revision, and the path of that copy if there is one.
        """
        self._repair_before_writing()
        if annotation is None and self._store:
            # The file in the store hides any older annotation beside the image. If the store's file were
            # removed, the older one would be read again. So in that case save an empty annotation instead.
            location = self.pages.find(name).annotation
            beside_image = Path(location.path_in(location.sidecars.beside_images))
            if sha256 := self._headers.owner(beside_image):
                annotation = Annotation(sha256)
        try:
            return self.pages.save_annotation(name, annotation, seen)
        except ArabsegError as error:
            raise SaveError(str(error)) from error

    def set_aside(self, name: str) -> Path:
        """Rename the sample's unreadable annotation or layout, so that work can start again from nothing.

        Return the file's new path.
        """
        self._repair_before_writing()
        if self.pages.find(name).page.problem:
            return self.pages.set_aside(name)
        return safe_save.set_aside(self.annotation_path(name))

    def summary(self, name: str) -> Summary:
        """Return a sample's summary. Reads the annotation only if it has changed, and never its masks."""
        self._scan_once()
        entry = self.pages.find(name)
        path = entry.annotation.read_path()
        file_stamp = stamp(path)
        if path not in self.pages.shown_stamps:  # record the first stamp, so that a later change is noticed
            self.pages.shown_stamps[path] = file_stamp
        page_problem = "" if entry.word else entry.page.problem
        is_of_this_image = entry.annotation.is_own(path)
        inputs = (path, file_stamp, self.transcriptions, entry.word, page_problem, is_of_this_image)
        cached_inputs, cached_summary = self._summaries.get(name, (None, None))
        if cached_summary is not None and cached_inputs == inputs:
            return cached_summary
        summary = self._read_summary(name, path if is_of_this_image else None, page_problem)
        self._summaries[name] = (inputs, summary)
        return summary

    def _read_summary(self, name: str, path: str | None, problem: str) -> Summary:
        """Make a sample's summary from its annotation at `path`, and from its text in the folder's files.

        `path` is None if the annotation is another image's. `problem` is any fault of the sample's page.
        """
        given = self.transcription(name)
        header = None
        try:
            if path:
                header = self._headers.read(path)
        except AnnotationError as error:
            problem = str(error)
        if header and not problem:
            return summarise(name, header, given)
        return Summary(
            name,
            status="damaged" if problem else self.first_status(name),
            text=given.text,
            writer=given.writer,
            problem=problem,
            given_text=given.text,
        )

    def known_summary(self, name: str) -> Summary | None:
        """Return the last summary that was read, without touching the disk."""
        cached = self._summaries.get(name)
        return cached[1] if cached else None

    def summaries(self, names: Iterable[str] | None = None, task: Task = UNWATCHED) -> Iterator[Summary]:
        """Yield the summary of each of `names`, or of every sample. Each is read when it is asked for."""
        self._scan_once(wait=True)
        if names is None:
            if not self._pages_are_counted:  # `self.names` needs the number of pages in each file
                self._pages_are_counted = True
                self.pages.count(self.files)
            names = self.names
        for name in names:
            task.check()
            yield self.summary(name)

    def store_problems(self) -> list[str]:
        """Return every reason why a confirmed word may not be in the truth. Reads all the summaries."""
        problems = [
            self.store_warning(),
            *(loss.message for loss in self.losses()),
            about_conflicts(self.conflicts()),
        ]
        return list(filter(None, problems))

    def losses(self, task: Task = UNWATCHED) -> list[Loss]:
        """List the stored labels that cannot be used as truth, with the cause of each.

        They are damaged, or their image or page has changed or gone.
        """
        losses = []
        for summary in self.summaries(task=task):
            if summary.problem:
                losses.append(damaged(summary.name, summary.problem))
            elif summary.status == "confirmed" and self._is_of_another_picture(summary):
                losses += missing_words(summary.name, "image changed", [self.annotation_path(summary.name)])
        losses += orphans.losses(set(self.files), (self._annotations, self._page_folders))
        for file in self.files:
            task.check()
            losses += self.pages.losses(file)
        return losses

    def _is_of_another_picture(self, summary: Summary) -> bool:
        """Say whether an annotation in a page folder has another hash than its sample."""
        # The scan has already compared the annotations outside page folders with their images.
        if not self.pages.find(summary.name).annotation.in_page_folder:
            return False
        try:
            return summary.sha256 != self.pages.sample(summary.name).labelled_hash()
        except ArabsegError:
            return False
