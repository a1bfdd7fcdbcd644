"""Every candidate cut that the method considered, and the rule and numbers behind the selected one."""

from PySide6.QtCore import Qt
from PySide6.QtGui import QIcon, QPixmap
from PySide6.QtWidgets import QGridLayout, QListWidget, QListWidgetItem, QSplitter, QWidget

from arabseg_gui.core.trace import Candidate
from arabseg_gui.ui.canvas.overlays import KEPT_COLOUR, REJECTED_COLOUR
from arabseg_gui.ui.panels.legend import layer_swatch, legend_row
from arabseg_gui.ui.state.session import Session
from arabseg_gui.ui.toolkit import painting, widgets
from arabseg_gui.ui.toolkit.i18n import tr


def _format_value(value: float | str) -> str:
    if isinstance(value, str):
        return tr(value)
    return f"\u200e{float(value):.0f}" if abs(value) >= 1000 else f"\u200e{float(value):.3g}"


def why_no_trace(session: Session) -> str:
    """Say why the method's steps are not shown for a proposal. Return "" if there is nothing to explain."""
    analysis = session.analysis
    if analysis is None or analysis.recipe is None or analysis.is_traced:
        return ""
    if analysis.is_unrepeatable:
        return tr(
            "The run that made this proposal cannot be repeated. The model or the program may have changed. "
            "Find the lines and words again to get new proposals."
        )
    return tr("The method's steps are being traced…")


class Inspector(QWidget):
    """Lists the candidates, and gives the rule and numbers of the one that is pointed at."""

    def __init__(self, session: Session) -> None:
        super().__init__()
        self.session = session
        self._candidates: list[Candidate] = []
        self.verdict = widgets.label(role="heading")
        self.rule = widgets.label(role="strong", wrap=True)
        self.numbers = QGridLayout()
        self.numbers.setColumnStretch(0, 1)
        self.numbers.setVerticalSpacing(3)
        self._count = widgets.label(role="heading")
        self.list = QListWidget()
        self.list.setProperty("role", "flat")
        self.list.setAccessibleName(tr("Candidates"))
        self.list.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.list.setUniformItemSizes(True)
        self.list.currentRowChanged.connect(self._pick)
        self._icons = {
            True: QIcon(QPixmap.fromImage(painting.mark_image(KEPT_COLOUR, "circle"))),
            False: QIcon(QPixmap.fromImage(painting.mark_image(REJECTED_COLOUR, "ring"))),
        }
        details = widgets.framed(widgets.column(self.verdict, self.rule, self.numbers, None, margin=12))
        parts = QSplitter(Qt.Orientation.Vertical)
        parts.addWidget(widgets.scrolled(details))
        parts.addWidget(widgets.framed(widgets.column(self._count, self.list, margin=10), "band"))
        parts.setHandleWidth(0)
        parts.setSizes([330, 240])
        self.setLayout(widgets.column(parts))
        session.word_opened.connect(self._fill)
        session.analysed.connect(self._fill)
        session.selection.inspected.connect(self._describe)

    def showEvent(self, event: object) -> None:
        self._fill()

    def _fill(self) -> None:
        if not self.isVisible():  # a hidden list must not hold up the next word
            return
        candidates = self.session.trace.candidates if self.session.trace else []
        # From right to left, by the x of each candidate's first point.
        self._candidates = sorted(candidates, key=lambda candidate: -candidate.points[0][0])
        self.list.blockSignals(True)
        self.list.clear()
        for candidate in self._candidates:
            item = QListWidgetItem(self._icons[bool(candidate.kept)], tr(candidate.rule), self.list)
            item.setToolTip(widgets.plain_tip(item.text()))
        self.list.blockSignals(False)
        kept_count = sum(bool(candidate.kept) for candidate in candidates)
        self._count.setText(tr("Candidates: {kept} kept of {count}", kept=kept_count, count=len(candidates)))
        self._describe()

    def _pick(self, row: int) -> None:
        if row >= 0:
            self.session.selection.inspect(self._candidates[row], pin=True)

    def _describe(self) -> None:
        if not self.isVisible():
            return
        candidate = self.session.selection.candidate
        widgets.clear(self.numbers)
        self.list.blockSignals(True)
        self.list.setCurrentRow(self._row_of(candidate))
        self.list.blockSignals(False)
        if candidate is not None:
            self._describe_candidate(candidate)
        elif cause := why_no_trace(self.session):
            self.verdict.setText(tr("No candidates to show"))
            self.rule.setText(cause)
        else:
            self.verdict.setText(tr("No candidate is selected"))
            self.rule.setText(
                self.session.selection.note or tr("Point at one on the word, or choose it below.")
            )

    def _row_of(self, candidate: Candidate | None) -> int:
        """Return the candidate's row in the list, or -1."""
        for row, listed in enumerate(self._candidates):
            if listed is candidate:
                return row
        return -1

    def _describe_candidate(self, candidate: Candidate) -> None:
        self.verdict.setText(tr("Kept") if candidate.kept else tr("Rejected"))
        self.rule.setText(tr(candidate.rule))
        for row, (name, value) in enumerate(candidate.numbers.items()):
            self.numbers.addWidget(widgets.label(tr(name), "muted", wrap=True), row, 0)
            self.numbers.addWidget(widgets.label(_format_value(value), wrap=isinstance(value, str)), row, 1)
        for row, layer in enumerate(candidate.layers, start=len(candidate.numbers)):
            self.numbers.addLayout(legend_row(layer_swatch(layer), tr(layer.name)), row, 0, 1, 2)
