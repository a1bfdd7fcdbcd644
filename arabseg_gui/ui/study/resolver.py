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
    """Where the two gave the word different ink: the part of the page that both are shown in."""

    @property
    def agreed(self) -> bool:
        as_many = len(self.our_segmentation.labels) == len(self.their_segmentation.labels)
        return as_many and not self.disputes and self.frame is None


def versions(ours: DataSet, theirs: DataSet, difference: Difference, tolerance: float) -> Versions:
    """Load both sides of a difference as they are now. Raises ArabsegError."""
    our_names, their_names = difference.pair
    try:
        one, other = confirmed(ours, our_names[0]), confirmed(theirs, their_names[0])
        frame = None
        first = one.truth
        second = other.truth
        if one.sha256 != other.sha256:
            frame, first, second = in_one_frame(placed(ours, our_names), placed(theirs, their_names))
    except ArabsegError as error:
        raise ArabsegError("The word is no longer confirmed in both folders.") from error
    assert first is not None and second is not None
    return Versions(one, other, first, second, disputes.find(first, second, tolerance), frame)


def _photograph(dataset: DataSet, name: str, frame: Box | None) -> QImage:
    if frame is None:
        return words.photograph(dataset, name)
    left, top, right, bottom = frame
    return painting.to_qimage(dataset.sample(name).page_picture().pixels[top:bottom, left:right].copy())


class Resolver(QWidget):
    """Shows two versions of a word, and takes one side of each difference."""

    loaded = Signal(object, bool)
    """A difference, and whether the two sides now agree."""
    conceded = Signal()
    kept = Signal(object)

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
        self.list.currentRowChanged.connect(self._point_out)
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
        same = self._shown == (theirs, difference) and self._versions is not None
        self.clear(keep_picture=True)
        self._shown = theirs, difference
        ours = self._context.dataset
        tolerance = self._context.scorer.tolerance

        def work(_: object) -> tuple[Versions, QImage | None]:
            found = versions(ours, theirs, difference, tolerance)
            return found, None if same else _photograph(ours, difference.name, found.frame)

        self._job = run_in_background(self, work, self._take, self._fail, lane="pair")

    def clear(self, keep_picture: bool = False) -> None:
        """Drop the word, so that nothing can be decided until the next is on show."""
        if self._job:
            self._job.cancel()
        self._shown = self._versions = None
        if not keep_picture:
            self.list.clear()
            self.pair.show_sides(None, [Side(), Side()])

    def _fail(self, error: Exception) -> None:
        assert self._shown is not None
        self.name.setText(self._shown[1].name)
        self.pair.show_sides(None, [Side(), Side()])
        self.list.clear()
        self.list.addItem(errors.describe(error))
        for button in (self.take_one, self.take_all, self.keep):
            button.setEnabled(False)

    def _take(self, loaded: tuple[Versions, QImage | None]) -> None:
        assert self._shown is not None
        folder, difference = self._shown
        found, image = loaded
        self._versions = found
        ours = found.our_segmentation
        theirs = found.their_segmentation
        cuts = [each for each in found.disputes if not isinstance(each, Label)]
        marks = (
            tuple((each.kind, ours.cuts[each.true_cut].points) for each in cuts if each.true_cut is not None),
            tuple(
                (each.kind, theirs.cuts[each.found_cut].points) for each in cuts if each.found_cut is not None
            ),
        )
        dots = tuple((each.kind, each.line(ours, theirs)) for each in cuts if each.kind == "stray")
        marks = marks[0] + dots, marks[1] + dots
        notes = [
            "  ·  ".join(
                f"\u2068{part}\u2069" for part in (data.root.name, side.annotator, segmentation.text) if part
            )
            for data, side, segmentation in (
                (self._context.dataset, found.ours, ours),
                (folder, found.theirs, theirs),
            )
        ]
        sides = [Side(tr("Ours"), notes[0], ours, marks[0]), Side(tr("Theirs"), notes[1], theirs, marks[1])]
        self.name.setText(difference.name)
        self.pair.show_sides(image, sides, keep_view=image is None)
        self.list.clear()
        for dispute in found.disputes:
            QListWidgetItem(self._icon(dispute), disputes.describe(dispute, ours), self.list)
        if found.frame:
            self.list.addItem(tr("The folders give this word different ink. Open it to change ours."))
        if found.agreed:
            QListWidgetItem(
                QIcon(icon_pixmap(theme.icon("check-circle", "good"))),
                tr("The two now agree on this word."),
                self.list,
            )
        self.list.setCurrentRow(0 if found.disputes else -1)
        self._point_out()
        self.take_one.setEnabled(bool(found.disputes) and not found.frame)
        self.take_all.setEnabled(not found.agreed and not found.frame)
        self.keep.setEnabled(not found.agreed)
        self.loaded.emit(difference, found.agreed)

    def _icon(self, dispute: Dispute) -> QIcon:
        if isinstance(dispute, Label):
            return QIcon(icon_pixmap(theme.icon("abjad-arabic", "muted")))
        return QIcon(QPixmap.fromImage(painting.mark_image(*painting.OUTCOME_MARKS[dispute.kind])))

    def _dispute(self) -> Dispute | None:
        every = self._versions.disputes if self._versions else []
        row = self.list.currentRow()
        return every[row] if 0 <= row < len(every) else None

    def _point_out(self) -> None:
        dispute = self._dispute()
        cuts = (dispute.true_cut, dispute.found_cut) if isinstance(dispute, CutOutcome) else (None, None)
        for canvas, cut in zip(self.pair.canvases, cuts, strict=True):
            segmentation = canvas.overlays.segmentation
            # Lit as a candidate is: a selected cut would show grips, and these cannot be dragged.
            lit = (
                None
                if segmentation is None or cut is None
                else Candidate(segmentation.cuts[cut].points, True, "")
            )
            canvas.overlay(candidate=lit)
        self.pair.canvases[0].overlay(letter=dispute.letter if isinstance(dispute, Label) else None)

    def _take_one(self) -> None:
        if (found := self._versions) and (dispute := self._dispute()):
            segmentation = disputes.concede(found.our_segmentation, found.their_segmentation, dispute)
            self._commit(
                replace(found.ours, segmentation=segmentation, blind=found.ours.blind and found.theirs.blind)
            )

    def _take_all(self) -> None:
        if found := self._versions:
            text, writer = found.theirs.text or found.ours.text, found.ours.writer or found.theirs.writer
            self._commit(replace(found.theirs, text=text, writer=writer))

    def _commit(self, annotation: Annotation) -> None:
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
            self.kept.emit(self._shown[1])

    def _open(self) -> None:
        if self._shown:
            self._context.open_word(self._shown[1].name)
