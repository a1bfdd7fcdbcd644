"""One word as two annotators have it, and the buttons that settle it. Only our folder is written to."""

from dataclasses import replace
from typing import NamedTuple

from PySide6.QtCore import Qt, Signal
from PySide6.QtGui import QIcon, QImage, QPixmap
from PySide6.QtWidgets import QListWidget, QListWidgetItem, QWidget

from arabseg_gui.core.errors import ArabsegError
from arabseg_gui.core.segmentation import Box, Segmentation
from arabseg_gui.core.trace import Candidate
from arabseg_gui.evaluation.agreement import Difference, confirmed, placed
from arabseg_gui.evaluation.cut_matching import CutOutcome
from arabseg_gui.evaluation.word_overlap import in_one_frame
from arabseg_gui.truth.dataset import DataSet
from arabseg_gui.truth.model.annotation import Annotation
from arabseg_gui.ui.background.threads import Job, run_in_background
from arabseg_gui.ui.canvas.overlays import Mark
from arabseg_gui.ui.canvas.word_canvas import WordCanvas
from arabseg_gui.ui.study import disputes, words
from arabseg_gui.ui.study.base_view import legend, shortcut
from arabseg_gui.ui.study.context import StudyContext
from arabseg_gui.ui.study.disputes import Dispute, Label
from arabseg_gui.ui.study.gallery import icon_pixmap
from arabseg_gui.ui.study.word_pair import Side, WordPair
from arabseg_gui.ui.toolkit import errors, painting, theme, widgets
from arabseg_gui.ui.toolkit.i18n import tr, tr_message, tr_noop

_STEP = tr_noop("Take the other annotator's side")
_LIST_HEIGHT = 104


class Versions(NamedTuple):
    """Holds two annotators' versions of one word, and where they differ."""

    ours: Annotation
    theirs: Annotation
    our_segmentation: Segmentation
    their_segmentation: Segmentation
    disputes: list[Dispute]
    frame: Box | None
    """The part of the page that shows both versions. None if both gave the word the same ink."""

    @property
    def agreed(self) -> bool:
        as_many_letters = len(self.our_segmentation.labels) == len(self.their_segmentation.labels)
        return as_many_letters and not self.disputes and self.frame is None


def versions(ours: DataSet, theirs: DataSet, difference: Difference, tolerance: float) -> Versions:
    """Load both sides of a difference as they are now. Raises ArabsegError."""
    our_names, their_names = difference.pair
    try:
        our_word = confirmed(ours, our_names[0])
        their_word = confirmed(theirs, their_names[0])
        frame = None
        our_letters = our_word.truth
        their_letters = their_word.truth
        if our_word.sha256 != their_word.sha256:  # they gave the word different ink of the page
            frame, our_letters, their_letters = in_one_frame(
                placed(ours, our_names), placed(theirs, their_names)
            )
    except ArabsegError as error:
        raise ArabsegError("The word is no longer confirmed in both folders.") from error
    assert our_letters is not None and their_letters is not None
    return Versions(
        ours=our_word,
        theirs=their_word,
        our_segmentation=our_letters,
        their_segmentation=their_letters,
        disputes=disputes.find(our_letters, their_letters, tolerance),
        frame=frame,
    )


def _marks(word_versions: Versions) -> tuple[tuple[Mark, ...], tuple[Mark, ...]]:
    """Return the marks to draw on our side and on theirs.

    A disputed cut is marked on the side that has it. A disputed dot is marked on both sides.
    """
    ours = word_versions.our_segmentation
    theirs = word_versions.their_segmentation
    our_cuts: list[Mark] = []
    their_cuts: list[Mark] = []
    dots: list[Mark] = []
    for dispute in word_versions.disputes:
        if isinstance(dispute, Label):
            continue
        if dispute.true_cut is not None:
            our_cuts.append((dispute.kind, ours.cuts[dispute.true_cut].points))
        if dispute.found_cut is not None:
            their_cuts.append((dispute.kind, theirs.cuts[dispute.found_cut].points))
        if dispute.kind == "stray":
            dots.append(words.mark(dispute, ours, theirs))
    return tuple(our_cuts + dots), tuple(their_cuts + dots)


def _describe_side(folder: DataSet, annotation: Annotation, segmentation: Segmentation) -> str:
    """Join one side's folder, annotator and text into a line. Each keeps its own writing direction."""
    parts = [folder.root.name, annotation.annotator, segmentation.text]
    return "  ·  ".join(f"\u2068{part}\u2069" for part in parts if part)


def _photograph(dataset: DataSet, name: str, frame: Box | None) -> QImage:
    if frame is None:
        return words.photograph(dataset, name)
    left, top, right, bottom = frame
    return painting.to_qimage(dataset.sample(name).page_picture().pixels[top:bottom, left:right].copy())


def _highlight_cut(canvas: WordCanvas, cut: int | None) -> None:
    """Highlight a cut by drawing it as a candidate. A selected cut would show handles for dragging."""
    segmentation = canvas.overlays.segmentation
    if segmentation is None or cut is None:
        canvas.overlay(candidate=None)
    else:
        canvas.overlay(candidate=Candidate(segmentation.cuts[cut].points, True, ""))


class Resolver(QWidget):
    """Shows two versions of a word, and takes one side of each difference."""

    loaded = Signal(object, bool)
    """A difference, and whether the two sides now agree."""
    conceded = Signal()
    """The user has taken the other annotator's side of a dispute, or their whole word."""
    kept = Signal(object)
    """The user has chosen to keep our side of this difference."""

    def __init__(self, context: StudyContext) -> None:
        super().__init__()
        self._context = context
        self._shown: tuple[DataSet, Difference] | None = None
        self._versions: Versions | None = None
        self._job: Job | None = None
        self.pair = WordPair()
        self.name = widgets.one_line("strong")
        self.list = QListWidget()
        self.list.setAccessibleName(tr("Differences on this word"))
        self.list.setProperty("role", "flat")
        self.list.setMinimumHeight(_LIST_HEIGHT // 2)
        self.list.setMaximumHeight(_LIST_HEIGHT)
        self.list.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.list.currentRowChanged.connect(self._highlight_dispute)
        self.take_one = widgets.button(tr("Take this one from them"), self._take_one, "call-merge")
        self.take_all = widgets.button(tr("Take their word"), self._take_all)
        self.keep = widgets.button(tr("Keep ours"), self._keep, "check", primary=True)
        self.open = widgets.icon_button("open-in-app", tr("Open the word"), self._open)
        keys = {self.open: "O", self.take_one: "T", self.take_all: "Shift+T", self.keep: "K"}
        for button, key in keys.items():
            button.setToolTip(f"{button.text() or button.accessibleName()}  \u2066({key})\u2069")
            shortcut(button, button.click, key)
        self.marks = {
            "missed": tr("Only here"),
            "extra": tr("Only there"),
            "misplaced": tr("Apart"),
            "stray": tr("A dot"),
        }
        buttons = widgets.row(self.open, None, self.take_one, self.take_all, self.keep)
        heading = widgets.row(self.name, legend(self.marks))
        layout = widgets.column(heading, self.pair, self.list, buttons, spacing=8)
        layout.setStretch(1, 3)
        layout.setStretch(2, 1)
        self.setLayout(layout)

    def show_difference(self, theirs: DataSet, difference: Difference) -> None:
        is_same_word = self._shown == (theirs, difference) and self._versions is not None
        self.clear(keep_picture=True)
        self._shown = theirs, difference
        ours = self._context.dataset
        tolerance = self._context.scorer.tolerance

        def work(_: object) -> tuple[Versions, QImage | None]:
            word_versions = versions(ours, theirs, difference, tolerance)
            if is_same_word:  # its picture stays, and so does the zoom
                return word_versions, None
            return word_versions, _photograph(ours, difference.name, word_versions.frame)

        self._job = run_in_background(self, work, self._show_versions, self._show_error, lane="pair")

    def clear(self, keep_picture: bool = False) -> None:
        """Drop the word, so that nothing can be decided until the next is on show."""
        if self._job:
            self._job.cancel()
        self._shown = None
        self._versions = None
        if not keep_picture:
            self.list.clear()
            self.pair.show_sides(None, [Side(), Side()])

    def _show_error(self, error: Exception) -> None:
        assert self._shown is not None
        _, difference = self._shown
        self.name.setText(difference.name)
        self.pair.show_sides(None, [Side(), Side()])
        self.list.clear()
        self.list.addItem(errors.describe(error))
        for button in (self.take_one, self.take_all, self.keep):
            button.setEnabled(False)

    def _show_versions(self, loaded: tuple[Versions, QImage | None]) -> None:
        assert self._shown is not None
        their_folder, difference = self._shown
        word_versions, image = loaded
        self._versions = word_versions
        our_marks, their_marks = _marks(word_versions)
        our_note = _describe_side(self._context.dataset, word_versions.ours, word_versions.our_segmentation)
        their_note = _describe_side(their_folder, word_versions.theirs, word_versions.their_segmentation)
        sides = [
            Side(tr("Ours"), our_note, word_versions.our_segmentation, our_marks),
            Side(tr("Theirs"), their_note, word_versions.their_segmentation, their_marks),
        ]
        self.name.setText(difference.name)
        self.pair.show_sides(image, sides, keep_view=image is None)
        self._list_disputes(word_versions)
        self.take_one.setEnabled(bool(word_versions.disputes) and not word_versions.frame)
        self.take_all.setEnabled(not word_versions.agreed and not word_versions.frame)
        self.keep.setEnabled(not word_versions.agreed)
        self.loaded.emit(difference, word_versions.agreed)

    def _list_disputes(self, word_versions: Versions) -> None:
        self.list.clear()
        for dispute in word_versions.disputes:
            QListWidgetItem(
                self._icon(dispute), disputes.describe(dispute, word_versions.our_segmentation), self.list
            )
        if word_versions.frame:
            self.list.addItem(tr("The folders give this word different ink. Open it to change ours."))
        if word_versions.agreed:
            tick = QIcon(icon_pixmap(theme.icon("check-circle", "good")))
            QListWidgetItem(tick, tr("The two now agree on this word."), self.list)
        self.list.setCurrentRow(0 if word_versions.disputes else -1)
        self._highlight_dispute()

    def _icon(self, dispute: Dispute) -> QIcon:
        if isinstance(dispute, Label):
            return QIcon(icon_pixmap(theme.icon("abjad-arabic", "muted")))
        return QIcon(QPixmap.fromImage(painting.mark_image(*painting.OUTCOME_MARKS[dispute.kind])))

    def _chosen_dispute(self) -> Dispute | None:
        listed = self._versions.disputes if self._versions else []
        row = self.list.currentRow()
        return listed[row] if 0 <= row < len(listed) else None

    def _highlight_dispute(self) -> None:
        """Highlight the cut or the letter of the dispute that is chosen in the list."""
        dispute = self._chosen_dispute()
        our_canvas, their_canvas = self.pair.canvases
        if isinstance(dispute, CutOutcome):
            _highlight_cut(our_canvas, dispute.true_cut)
            _highlight_cut(their_canvas, dispute.found_cut)
        else:
            _highlight_cut(our_canvas, None)
            _highlight_cut(their_canvas, None)
        our_canvas.overlay(letter=dispute.letter if isinstance(dispute, Label) else None)

    def _take_one(self) -> None:
        word_versions = self._versions
        dispute = self._chosen_dispute()
        if word_versions is None or dispute is None:
            return
        segmentation = disputes.concede(
            word_versions.our_segmentation, word_versions.their_segmentation, dispute
        )
        blind = word_versions.ours.blind and word_versions.theirs.blind
        self._commit(replace(word_versions.ours, segmentation=segmentation, blind=blind))

    def _take_all(self) -> None:
        word_versions = self._versions
        if word_versions is None:
            return
        text = word_versions.theirs.text or word_versions.ours.text
        writer = word_versions.ours.writer or word_versions.theirs.writer
        self._commit(replace(word_versions.theirs, text=text, writer=writer))

    def _commit(self, annotation: Annotation) -> None:
        """Store an annotation in our folder, unless the word has changed since it was shown."""
        editor = self._context.session.editor
        assert editor and self._shown and self._versions
        theirs, difference = self._shown
        document = editor.open(difference.name, annotation.sha256)
        unchanged = document.annotation == self._versions.ours
        if unchanged:
            document.commit(annotation, _STEP)
        self.show_difference(theirs, difference)
        if document.save_error:
            self._context.show_message(tr("Not saved: {cause}", cause=tr_message(document.save_error)))
        elif not unchanged:
            self._context.show_message(tr("The word has changed."))
        if unchanged:
            self.conceded.emit()

    def _keep(self) -> None:
        if self._shown and self._versions:
            _, difference = self._shown
            self.kept.emit(difference)

    def _open(self) -> None:
        if self._shown:
            _, difference = self._shown
            self._context.open_word(difference.name)
