"""One word being labelled: every change is an undo step, and is saved at once."""

from __future__ import annotations

import dataclasses
from dataclasses import replace
from pathlib import Path
from typing import Any, Protocol

from arabseg_gui.core.alphabet import as_given, spells, split_letters
from arabseg_gui.core.editing import labels_against
from arabseg_gui.core.errors import ArabsegError
from arabseg_gui.core.params import FILE_PARAMETERS
from arabseg_gui.core.segmentation import Segmentation
from arabseg_gui.labelling.addresses import page_hash
from arabseg_gui.labelling.history import History, Step, WordChange
from arabseg_gui.methods.registry import label_from_text
from arabseg_gui.truth.dataset import DataSet
from arabseg_gui.truth.model import standing_text
from arabseg_gui.truth.model.annotation import Annotation, Proposal, Status
from arabseg_gui.truth.model.annotation_file import AnnotationError
from arabseg_gui.truth.storage.safe_save import SaveError


class DocumentOwner(Protocol):
    """What a document needs of the `Editor` that opened it."""

    dataset: DataSet
    annotator: str
    history: History
    proposed_for: set[str]

    def after_reading(self, document: Document) -> None: ...

    def after_change(self, document: Document) -> None: ...


def _values_to_store(params: Any) -> dict[str, Any]:
    """Return a method's parameters as a dict. Paths lose their folders, since annotations are shared."""
    values = dict(vars(params)) if dataclasses.is_dataclass(params) else dict(params or {})
    for name in FILE_PARAMETERS:
        if values.get(name):
            values[name] = Path(values[name]).name
    return values


def _contradicts(text: str, truth: Segmentation) -> bool:
    """Say whether a text has other letters than a confirmed word."""
    if not text or spells(truth.labels, text):
        return False
    if len(split_letters(text)) != len(truth.labels):
        return True
    return bool(labels_against(truth, text))  # letters that have no label contradict nothing


class Document:
    """A word that is open for labelling. Get one from `Editor.open`.

    A failed save raises nothing: look at `save_error` after a change.
    """

    def __init__(self, editor: DocumentOwner, name: str, sha256: str) -> None:
        self.name = name
        self.sha256 = sha256
        self.revision: bytes | None = None
        """The revision of its file, as it was last read or written."""
        self._editor = editor
        self.annotation: Annotation | None = None
        self.proposal: Segmentation | None = None
        self.save_error = ""
        """Why the last change is not on disk. The editor holds on to the document until it is."""
        self.kept_version: Path | None = None
        """Where the last save put a version that someone else had written, or a replaced image's version."""
        self.load_error = ""
        """The file is damaged or too new. Saves fail until `set_aside` or `Editor.save_elsewhere`."""
        self.image_replaced = False
        """The annotation under this name is of another image, and is not shown."""
        self._proposed_by: Proposal | None = None
        self.reload()

    def reload(self) -> None:
        """Read the annotation from the disk again, unless there are unsaved changes."""
        if self.save_error:
            return
        try:
            stored = self._editor.dataset.load(self.name, self.sha256)
        except AnnotationError as error:
            self.load_error = str(error)
        else:
            self.annotation = stored.annotation
            self.revision = stored.revision
            self.load_error = ""
            self.image_replaced = stored.image_replaced
            self._editor.after_reading(self)

    @property
    def has_own_cuts(self) -> bool:
        """Whether `segmentation` is the annotation's rather than the proposal."""
        return self.annotation is not None and self.annotation.segmentation is not None

    @property
    def segmentation(self) -> Segmentation | None:
        """The word's own letters, or else the proposal."""
        return self.annotation.segmentation if self.annotation and self.has_own_cuts else self.proposal

    @property
    def can_be_confirmed(self) -> bool:
        """Whether there are letters to confirm. A method's result for a whole page does not count."""
        return self.segmentation is not None and (self.has_own_cuts or not self.segmentation.lines)

    @property
    def status(self) -> Status:
        return self.annotation.status if self.annotation else self._editor.dataset.first_status(self.name)

    @property
    def text(self) -> str:
        """The text as typed, or else from the folder's transcriptions."""
        return self._standing_text().text

    @property
    def rival_text(self) -> str:
        """A given text that has changed since a person worked on the word, and disagrees with their work."""
        return self._standing_text().rival

    def _given_text(self) -> str:
        """Return the text that comes from outside the annotation: from the page's layout or a text file."""
        dataset = self._editor.dataset
        if word := dataset.pages.word(self.name):
            return word.text
        return dataset.transcription(self.name).text

    def _standing_text(self) -> standing_text.StandingText:
        """Choose between the annotation's text and the given text. Return the choice, and any rival text."""
        annotation = self.annotation or Annotation(self.sha256)
        truth = annotation.truth.labels if annotation.truth else ()
        return standing_text.of_sample(self._given_text(), annotation.text, annotation.seen_text, truth)

    @property
    def writer(self) -> str:
        if self.annotation and self.annotation.writer:
            return self.annotation.writer
        return self._editor.dataset.transcription(self.name).writer

    def propose(self, segmentation: Segmentation, method: str | None, params: Any = None) -> None:
        """Offer a method's result. It is not saved, and never replaces a person's cuts.

        In blind mode give `WordImage.uncut` and no method. `params` is the method's dataclass or a dict.
        """
        self.proposal = segmentation
        self._proposed_by = None
        if method is not None:
            cuts = tuple(cut.points for cut in segmentation.cuts)
            self._proposed_by = Proposal(method, _values_to_store(params), cuts)
            self._editor.proposed_for.add(self.name)

    def edit(self, segmentation: Segmentation, label: str = "Edit", merge: bool = False) -> None:
        """Take the result of a function in `core.editing`. A confirmed word must be confirmed again.

        With `merge`, it joins the last undo step if that has the same label (a run of nudges).
        """
        if segmentation != self.segmentation:
            self.commit(self.edited(segmentation), label, merge)

    def edited(self, segmentation: Segmentation) -> Annotation:
        """Return the annotation that `edit` would store."""
        status: Status = "flagged" if self.status == "flagged" else "edited"
        return replace(
            self._annotation_with_cuts(),
            segmentation=self._with_labels_from_text(segmentation),
            status=status,
        )

    def set_text(self, text: str, step: Step | None = None) -> None:
        """Set the text. A person's cuts take their labels from it, if it has that many letters.

        A confirmed word stays so only if the text agrees with its letters.
        """
        text = as_given(text)
        if text == self.text:
            return
        base = self._annotation_to_change()
        if base.truth is not None and _contradicts(text, base.truth):
            base = replace(base, status="edited")
        segmentation = base.segmentation
        if segmentation is not None and text and len(split_letters(text)) == len(segmentation.labels):
            segmentation = label_from_text(segmentation, text)
        changed = replace(base, text=text, seen_text=self._given_text(), segmentation=segmentation)
        self.commit(changed, step or "Text")

    def keep_text(self, step: Step | None = None) -> None:
        """Keep the word's own text, and dismiss the different text that the files give (`rival_text`).

        The files' text is stored as `seen_text`. It becomes a rival again only if it changes.
        """
        if self.rival_text:
            base = self._annotation_to_change()
            annotation = replace(base, text=base.known_text, seen_text=self._given_text())
            self.commit(annotation, step or "Keep the text")

    def set_writer(self, writer: str) -> None:
        if writer.strip() != self.writer:
            self.commit(replace(self._annotation_to_change(), writer=writer.strip()), "Writer")

    def set_status(self, status: Status, step: Step | None = None) -> None:
        """Set the status. Confirming makes the letters on show the truth. Raises ArabsegError."""
        if status == "confirmed" and self.segmentation is None:
            raise ArabsegError("The word has not been segmented yet.")
        if status == "confirmed" and not self.can_be_confirmed:
            raise ArabsegError("A page is confirmed word by word.")
        base = self._annotation_with_cuts() if status == "confirmed" else self._annotation_to_change()
        label = {"confirmed": "Confirm", "flagged": "Flag", "skipped": "Skip"}.get(status, "Status")
        self.commit(replace(base, status=status), step or label)

    def discard_cuts(self) -> None:
        """Go back to showing the proposal; text and writer stay."""
        if self.has_own_cuts:
            cleared = replace(
                self._annotation_to_change(), segmentation=None, proposal=None, status="new", blind=False
            )
            self.commit(replace(cleared, imported_from=None), "Discard cuts")

    def commit(self, annotation: Annotation, step: Step | str, merge: bool = False) -> None:
        """Replace the whole annotation, and save it.

        `step` is the undo step to add the change to, or the label for a new step. For `merge`, see `edit`.
        """
        if annotation == self.annotation:
            return
        if isinstance(step, str):
            step = Step(step)
        joins_last_step = merge and self._editor.history.is_latest(step.label, self.name)
        if not joins_last_step:
            self._editor.history.record(step, self.as_change())
        self.annotation = replace(annotation, by_hand=True, annotator=self._editor.annotator)
        self.save()

    def as_change(self) -> WordChange:
        """Return the change that would bring back the present annotation."""
        return WordChange(
            name=self.name,
            page_hash=page_hash(self._editor.dataset, self.name, self.sha256),
            sha256=self.sha256,
            restores=self._editor.history.snapshots.put(self.annotation),
        )

    def save(self) -> bool:
        """Write the annotation, and return whether that worked. Every change calls it."""
        try:
            self.revision, self.kept_version = self._editor.dataset.save(
                self.name, self.annotation, self.revision
            )
        except SaveError as error:
            self.save_error = str(error)
        else:
            self.save_error = ""
            self.load_error = ""
            self.image_replaced = False
        self._editor.after_change(self)
        return not self.save_error

    def set_aside(self) -> Path:
        """Rename the unreadable file, and save any waiting change. Raises SaveError."""
        new_path = self._editor.dataset.set_aside(self.name)
        self.load_error = ""
        self.save()
        return new_path

    def _annotation_to_change(self) -> Annotation:
        """Return the annotation that a change starts from, with the text and the writer that are on show."""
        base = self.annotation or Annotation(self.sha256, status=self.status)
        text, rival = self._standing_text()
        # `seen_text` is the given text that the user has dealt with. Updating it would dismiss a rival text,
        # so it stays as it is while there is one.
        seen_text = base.seen_text if rival else self._given_text()
        return replace(base, text=text, seen_text=seen_text, writer=self.writer)

    def _annotation_with_cuts(self) -> Annotation:
        """Return the annotation that a change starts from. If it has no letters, add the proposed ones."""
        if self.has_own_cuts:
            return self._annotation_to_change()
        blind = self.name not in self._editor.proposed_for  # the user has never seen a method's cuts for it
        return replace(
            self._annotation_to_change(), segmentation=self.proposal, proposal=self._proposed_by, blind=blind
        )

    def _with_labels_from_text(self, segmentation: Segmentation) -> Segmentation:
        """Label an edit's result from the text, if the edit has made the numbers of letters equal.

        Also remove the method's warnings, since a person has now worked on the word.
        """
        before = self.segmentation
        count = len(segmentation.labels)
        count_has_changed = before is not None and len(before.labels) != count
        if count_has_changed and count > 0 and count == len(split_letters(self.text)):
            segmentation = label_from_text(segmentation, self.text)
        return replace(segmentation, warnings=()) if segmentation.warnings else segmentation
