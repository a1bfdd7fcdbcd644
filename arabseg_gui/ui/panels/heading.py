"""One line above the canvas: which word this is, its status, and what the method warns of."""

from PySide6.QtWidgets import QFrame, QLabel, QProgressBar, QSizePolicy

from arabseg_gui.core.segmentation import Segmentation
from arabseg_gui.methods.registry import TEXT_MISFIT
from arabseg_gui.ui.panels.word_filter import STATUS_NAMES
from arabseg_gui.ui.state.label_checks import contradiction_warning
from arabseg_gui.ui.state.session import Session
from arabseg_gui.ui.toolkit import theme, widgets
from arabseg_gui.ui.toolkit.i18n import tr, tr_message


def _doubt_text(proposal: Segmentation) -> str:
    doubt = tr_message(proposal.doubt)
    letter = proposal.doubted_letter
    if letter is None:
        return doubt
    label = proposal.labels[letter] or "?"
    return tr("Letter {number} ({label}): {doubt}", number=letter + 1, label=label, doubt=doubt)


class Heading(QFrame):
    """Shows the word's status, name and warnings, at a fixed height so that the word does not move."""

    def __init__(self, session: Session) -> None:
        super().__init__()
        self.session = session
        self._badge = QLabel()
        self.status = widgets.label(role="strong")
        self.name = widgets.label(role="muted")
        self.name.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Preferred)
        self.warning = widgets.label(role="warning")
        self.warning.setFixedHeight(24)
        self.warning.setMinimumWidth(60)
        self.progress = QProgressBar(maximum=0, textVisible=False)
        self.progress.setFixedWidth(130)
        self.progress.setAccessibleName(tr("Progress"))
        line = widgets.row(self._badge, self.status, self.progress, self.name, self.warning, spacing=8)
        line.setStretch(3, 1)
        line.setContentsMargins(12, 2, 8, 2)
        self.setLayout(line)
        self.setProperty("role", "canvas")
        self.setFixedHeight(28)
        session.word_opened.connect(self._refresh)
        session.word_changed.connect(self._refresh)
        self._refresh()

    def _refresh(self) -> None:
        session = self.session
        status = self._word_status()
        self._badge.setPixmap(theme.status_pixmap(status))
        is_splitting = session.name == session.page_awaited
        self.progress.setVisible(is_splitting)
        if is_splitting:
            self.status.setText(tr("Finding the lines and words…"))
        elif session.busy:
            self.status.setText(tr("Working…"))
        else:
            self.status.setText(tr(STATUS_NAMES[status]))

        direction_mark = "\u200f" if self.isRightToLeft() else ""
        self.name.setText(direction_mark + "  ·  ".join(self._facts()))

        warnings = self._warnings()
        self.warning.setText(" ".join(warnings))
        self.warning.setToolTip(widgets.plain_tip("\n".join(warnings)))
        self.warning.setVisible(bool(warnings))

    def _word_status(self) -> str:
        document = self.session.document
        if not document:
            return "new"
        return "damaged" if document.load_error else document.status

    def _facts(self) -> list[str]:
        session = self.session
        document = session.document
        proposal = session.proposal
        facts = []
        if proposal is not None and proposal.verdicts:
            facts.append(tr("Confidence {share}", share=f"\u2066{proposal.confidence:.0%}\u2069"))
        facts.append(f"\u2068{session.name}\u2069")
        if document and document.annotation and document.annotation.synthetic:
            facts.append(tr("synthetic"))
        if session.settings.blind:
            facts.append(tr("Blind mode"))
        return facts

    def _warning_text(self, warning: str) -> str:
        document = self.session.document
        is_page_word_without_text = document and not document.text and self.session.layout
        if warning == TEXT_MISFIT and is_page_word_without_text:
            return tr("No word of the text fits this writing.")
        return tr_message(warning)

    def _warnings(self) -> list[str]:
        """List the warnings about the word: the method's, a label against the text, a doubt, or no ink."""
        session = self.session
        segmentation = session.segmentation
        proposal = session.proposal
        warnings = []
        if segmentation and not session.confirmed:
            warnings = [self._warning_text(warning) for warning in segmentation.warnings]
        if contradiction := contradiction_warning(session.document):
            warnings.append(contradiction)
        if proposal is not None:
            if proposal.suggestion:  # a doubt that comes with a suggestion says more than the warnings
                warnings = [_doubt_text(proposal)]
            elif proposal.labels and proposal.doubt and not warnings:
                warnings.append(_doubt_text(proposal))
        if segmentation is not None and not segmentation.labels:
            warnings.append(tr("No writing was found in this image."))
        return warnings
