"""This folder against another annotator's: how far they agree, and each word on which they do not."""

from functools import partial
from pathlib import Path
from typing import NamedTuple

from PySide6.QtCore import QSize
from PySide6.QtWidgets import QFileDialog

from arabseg_gui.core.errors import ArabsegError
from arabseg_gui.core.task import Task
from arabseg_gui.evaluation import summary
from arabseg_gui.evaluation.agreement import Agreement, Difference, agree
from arabseg_gui.labelling.history import Step
from arabseg_gui.truth.dataset import DataSet
from arabseg_gui.ui.figure import facts
from arabseg_gui.ui.figure.blocks import Block, Text
from arabseg_gui.ui.figure.page import Figure
from arabseg_gui.ui.panels import conditions
from arabseg_gui.ui.state import review
from arabseg_gui.ui.study import words
from arabseg_gui.ui.study.base_view import BaseView, shortcut
from arabseg_gui.ui.study.context import StudyContext
from arabseg_gui.ui.study.disputes import Kept
from arabseg_gui.ui.study.gallery import Caption, CardPicture, Gallery
from arabseg_gui.ui.study.resolver import Resolver
from arabseg_gui.ui.study.table import Table, rate_cell
from arabseg_gui.ui.study.table_block import TableBlock
from arabseg_gui.ui.toolkit import painting, theme, widgets
from arabseg_gui.ui.toolkit.i18n import tr, tr_noop

_PICTURE = QSize(150, 62)
_LIST_WIDTH = 186
_RATES = {
    "cut_accuracy": tr_noop("Agreement on cuts"),
    "f1": tr_noop("F1"),
    "words_exact": tr_noop("Words cut alike"),
    "letter_iou": tr_noop("Letter-mask IoU"),
    "letter_recognition": tr_noop("Letters labelled alike"),
}


class _Compared(NamedTuple):
    """Holds the comparison with a second annotator's folder."""

    theirs: DataSet
    agreement: Agreement
    figures: summary.Summary
    kept: Kept
    tolerance: float


def _compare(ours: DataSet, folder: Path, tolerance: float, task: Task) -> _Compared:
    theirs = DataSet(folder)
    for dataset in (ours, theirs):  # read both folders first, in a loop that can be cancelled
        for _ in dataset.summaries():
            task.check()
    agreement = agree(ours, theirs, tolerance, task)
    kept = Kept(ours, theirs)
    for difference in agreement.differences:
        task.check()
        kept.look_at(difference)
    figures = summary.figures(agreement.board.scores.values())
    return _Compared(theirs, agreement, figures, kept, tolerance)


def _draw(dataset: DataSet, difference: Difference, size: QSize) -> CardPicture:
    segmentation = words.as_opened(dataset, difference.name, None).segmentation
    return CardPicture(painting.word_thumbnail(segmentation, size))


class AgreementView(BaseView):
    """Compares this folder's labels with a second annotator's, and settles the differences."""

    def __init__(self, context: StudyContext) -> None:
        super().__init__(context, tr("Compare with another annotator's folder, and settle each difference."))
        self._folder: Path | None = None
        self._compared: _Compared | None = None
        self._agreed: set[str] = set()
        """The words on which the two sides have come to agree."""
        self._settled: set[str] = set()
        self._advancing = False
        """Whether the user has just changed this word. If that settles it, the view goes on to the next."""
        self.choose = widgets.button(
            tr("Choose the other folder…"), self._ask_for_folder, "folder-open-outline"
        )
        self.again = widgets.button(tr("Compare again"), self.restart, "refresh")
        self.undo = widgets.button(tr("Undo"), partial(review.undo, self.session, self._undone), "undo")
        self.undo.setToolTip("Ctrl+Z")
        shortcut(self.undo, self.undo.click, "Ctrl+Z")
        shortcut(self, partial(review.redo, self.session, self._undone), "Ctrl+Y", "Ctrl+Shift+Z")
        self.progress = widgets.one_line("muted")
        self.controls.addWidget(self.choose)
        self.controls.addWidget(self.again)
        self.controls.addWidget(self.progress, stretch=1)
        self.controls.addWidget(self.undo)
        self._lay_out_content()
        self.gallery.reached.connect(self._show_difference)
        self.resolver.loaded.connect(self._note_verdict)
        self.resolver.conceded.connect(self._note_change)
        self.resolver.kept.connect(self._keep)
        self.session.annotated.connect(self._redraw_word)

    def _lay_out_content(self) -> None:
        self.table = Table(tr("Agreement"))
        self.basis = widgets.label(role="muted", wrap=True)
        self.basis.setContentsMargins(8, 0, 8, 0)
        self.gallery = Gallery(tr("Words that differ"), _PICTURE, self._caption)
        self.resolver = Resolver(self.context)
        self.gallery.setFixedWidth(_LIST_WIDTH)
        self.gallery.marks_current = True
        self._work_area = widgets.framed(widgets.row(self.gallery, self.resolver))
        figures = widgets.framed(widgets.column(self.table, self.basis, margin=8), "card")
        layout = widgets.column(figures, spacing=8)
        layout.addWidget(self._work_area, 1)
        layout.addStretch(0)
        self.content.setLayout(layout)
        self.setFocusProxy(self.gallery)

    def _ask_for_folder(self) -> None:
        root = self.context.dataset.root
        chosen = QFileDialog.getExistingDirectory(self, tr("Choose the other folder…"), str(root.parent))
        if not chosen:
            return
        if Path(chosen).resolve() == root:
            raise ArabsegError("That is the folder that is open. Choose the other annotator's.")
        self._folder = Path(chosen)
        self.restart()

    def figure(self) -> Figure:
        assert self._compared is not None
        content: list[Block] = [TableBlock(self.table)]
        if self.gallery.current:
            content += [Text(self.resolver.name.text(), bold=True), self.resolver.pair.block()]
        notes = [
            facts.of_words(self.context.dataset, self._compared.agreement.board.total.words),
            self.basis.text(),
        ]
        return Figure(tr("Two annotators"), content, self.resolver.pair.key(self.resolver.marks), notes)

    def clear(self) -> None:
        self._folder = None
        self._drop_results()

    def _drop_results(self) -> None:
        self._compared = None
        self._agreed = set()
        self.gallery.show_items([])
        self.resolver.clear()
        self._refresh()

    def refresh_if_stale(self) -> None:
        """Reload only the current word. Comparing again would count settled words as agreement."""
        if self._folder is None:
            super().refresh_if_stale()
        elif self.gallery.current:
            self._show_difference(self.gallery.current)
        self._refresh()

    def load(self) -> None:
        self._drop_results()
        if self._folder is None:
            text = tr(
                "Words are paired by their image, whatever the files are called. Only this folder is changed."
            )
            offer = self.choose.text(), self._ask_for_folder
            self.show_empty("account-multiple-outline", tr("No other folder yet"), text, offer)
            return
        work = partial(_compare, self.context.dataset, self._folder, self.context.scorer.tolerance)
        self.run(tr("Comparing the folders"), work, self._show_comparison)

    def _show_comparison(self, compared: _Compared) -> None:
        agreement = compared.agreement
        basis = tr(
            "Confirmed in both: {both}. Only here: {here}. Only in {folder}: {there}.",
            both=agreement.board.total.words,
            here=len(agreement.only_first),
            folder=compared.theirs.root.name,
            there=len(agreement.only_second),
        )
        notes = (
            basis,
            conditions.matching(compared.tolerance),
            tr("Ranges are 95% intervals over words."),
            conditions.left_out(agreement.problems),
        )
        self.basis.setText(" ".join(notes).strip())
        if not agreement.board.total.words:
            self.show_empty("set-none", tr("No word is confirmed in both folders"), self.basis.text())
            return
        self._compared = compared
        self._refresh()
        header = [tr(title) for title in _RATES.values()]
        cells = [rate_cell(compared.figures, key, strong=True) for key in _RATES]
        self.table.show_rows(header, [cells])
        self._work_area.setVisible(bool(agreement.differences))
        self.gallery.show_items(agreement.differences, partial(_draw, self.context.dataset))
        self.show_content(self.gallery)
        if agreement.differences:
            has_unsettled = self._go_to_unsettled(start=0)
            if not has_unsettled:
                self.gallery.go_to(0)

    def _caption(self, difference: Difference) -> Caption:
        status = "confirmed" if difference.name in self._settled else "new"
        return Caption("", note=difference.name, icon=theme.STATUS_ICONS[status], tip=difference.name)

    def _redraw_word(self, name: str) -> None:
        self._agreed.discard(name)
        self.gallery.forget(lambda difference: difference.name == name)

    def _show_difference(self, difference: Difference) -> None:
        if self._compared:
            self._advancing = False
            self.resolver.show_difference(self._compared.theirs, difference)

    def _note_change(self) -> None:
        self._advancing = True
        self._refresh()

    def _note_verdict(self, difference: Difference, agreed: bool) -> None:
        """Record whether both sides of a loaded word agree. Move on if the user's change settled it."""
        assert self._compared is not None
        self._compared.kept.look_at(difference)
        if agreed:
            self._agreed.add(difference.name)
        else:
            self._agreed.discard(difference.name)
        self._refresh()
        if agreed and self._advancing:
            self._go_to_unsettled()

    def _keep(self, difference: Difference) -> None:
        assert self._compared is not None
        assert self.session.editor is not None
        if difference.name not in self._settled:
            self.session.flush()
            decision = self._compared.kept.keep(difference)
            self.session.editor.history.record(Step(tr_noop("Keep ours")), decision)
            self.session.refresh()  # there is now something to undo
        self._refresh()
        self._go_to_unsettled()

    def _go_to_unsettled(self, start: int | None = None) -> bool:
        """Go to the next word that is not settled, and return whether there is one."""
        assert self._compared is not None
        differences = self._compared.agreement.differences
        if start is None:
            start = self.gallery.currentIndex().row() + 1
        for row in [*range(start, len(differences)), *range(start)]:  # to the end, and then from the top
            if differences[row].name not in self._settled:
                self.gallery.go_to(row)
                return True
        self.context.show_message(tr("Every difference is settled."))
        return False

    def _undone(self, names: list[str], message: str) -> None:
        """Show the message of an undo or redo, and go to the first word that it changed."""
        self.context.show_message(message)
        differences = self._compared.agreement.differences if self._compared else []
        for row, difference in enumerate(differences):
            if difference.name in names:
                self.gallery.go_to(row)
                self._show_difference(difference)
                break
        self._refresh()

    def _refresh(self) -> None:
        self.again.setEnabled(self._folder is not None)
        self.undo.setEnabled(bool(self.session.editor and self.session.editor.history.done))
        text = ""
        if self._compared:
            count = len(self._compared.agreement.differences)
            self._settled = self._agreed | self._compared.kept.names()
            settled = len(self._settled)
            text = tr("Words that differ: {count}. Settled: {settled}.", count=count, settled=settled)
        self.progress.setText(text)
        self.gallery.viewport().update()
