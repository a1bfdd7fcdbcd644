"""The word's text and writer, and the buttons that confirm, flag or skip it.

The word's "reading" is the text that its letters' labels spell.
"""

from PySide6.QtCore import QEvent, QObject, Qt
from PySide6.QtWidgets import QFrame, QLineEdit

from arabseg_gui.ui.panels.actions import ActionSet
from arabseg_gui.ui.state import edits
from arabseg_gui.ui.state.session import Session
from arabseg_gui.ui.toolkit import theme, widgets
from arabseg_gui.ui.toolkit.i18n import tr


class WordBar(QFrame):
    """Holds the fields for the text and the writer, and the buttons that confirm, flag or skip."""

    def __init__(self, session: Session) -> None:
        super().__init__()
        self.session = session
        self.text = self._field(tr("The word's text"))
        self.writer = self._field(tr("Writer"))
        self.text.setFont(theme.arabic(13))
        self.text.setLayoutDirection(Qt.LayoutDirection.RightToLeft)
        self.text.setAlignment(Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignAbsolute)
        self.text.setMinimumWidth(84)
        self.writer.setMaximumWidth(100)
        self._count = widgets.label(role="muted")
        self._count.setAlignment(Qt.AlignmentFlag.AlignCenter)
        self._count.setMinimumWidth(62)
        self._row = widgets.row(self.text, self._count, self.writer, spacing=4)
        self._row.setStretch(0, 1)
        self._row.setContentsMargins(8, 0, 8, 5)
        self.setLayout(self._row)
        session.word_opened.connect(self._show_new_word)
        session.word_changed.connect(self._refresh)
        session.leaving.connect(self._commit)
        self.text.returnPressed.connect(self._accept_reading)
        self.text.installEventFilter(self)
        for field in (self.text, self.writer):
            field.returnPressed.connect(session.requests.focus_wanted)
        self._show_new_word()

    def _field(self, name: str) -> QLineEdit:
        field = QLineEdit()
        field.setPlaceholderText(name)
        field.setMaxLength(2000)
        field.setFixedHeight(36)
        widgets.named(field, name)
        field.editingFinished.connect(self._commit)
        return field

    def add_verdicts(self, action_set: ActionSet) -> None:
        for name, icon in (("flag", "flag-outline"), ("skip", ""), ("confirm", "check")):
            action = action_set[name]
            button = widgets.button(action.text(), action.trigger, icon, primary=name == "confirm")
            button.setToolTip(action.toolTip())
            button.setFixedHeight(36)
            self._row.addWidget(button)

    def edit_text(self) -> None:
        """Go to the text's field. A word without a text starts from its reading, selected."""
        segmentation = self.session.segmentation
        if not self.text.text() and not self.text.isReadOnly() and segmentation is not None:
            self.text.setText(segmentation.text)
            self._reading_is_suggested = bool(segmentation.text)
        self.text.setFocus()
        self.text.selectAll()

    def _accept_reading(self) -> None:
        """Store the field's content as the word's text, if `edit_text` has put the reading there."""
        if self._reading_is_suggested:
            self.text.setModified(True)  # `_commit` stores only the fields that are marked as modified
            self._commit()

    def eventFilter(self, watched: QObject, event: QEvent) -> bool:
        """Clear the suggested reading when the user leaves the text's field without Enter or an edit."""
        if event.type() == QEvent.Type.FocusOut and self._reading_is_suggested:
            self._reading_is_suggested = False
            self._refresh()
        return False

    def _commit(self) -> None:
        for field, store in ((self.text, edits.set_text), (self.writer, edits.set_writer)):
            if field.isModified():
                field.setModified(False)
                store(self.session, field.text())

    def _show_new_word(self) -> None:
        self._reading_is_suggested = False
        self.text.setModified(False)
        self.writer.setModified(False)
        self._refresh()

    def _refresh(self) -> None:
        document = self.session.document
        self._show_value(self.text, document.text if document else "")
        self._show_value(self.writer, document.writer if document else "")
        segmentation = self.session.segmentation
        reading = segmentation.text if segmentation else ""
        self.text.setPlaceholderText(reading or tr("The word's text"))
        self._show_count()

    def _show_value(self, field: QLineEdit, value: str) -> None:
        field.setReadOnly(self.session.document is None or self.session.on_whole_page)
        is_being_edited = field.isModified() or (field is self.text and self._reading_is_suggested)
        if not is_being_edited and field.text() != value:  # setting it again would drop the selection
            field.setText(value)

    def _show_count(self) -> None:
        """Show the number of letters, as a warning if the text has another number."""
        label_count, text_count = self.session.letter_counts
        style = ""
        if not self.session.segmentation:
            count = ""
        elif text_count and text_count != label_count:
            count = tr("Letters: {found} of {wanted}", found=label_count, wanted=text_count)
            style = f"color: {theme.current().warning}; font-weight: 600"
        else:
            count = tr("{count} letter", plural="{count} letters", count=label_count)
        self._count.setText(count)
        if style != self._count.styleSheet():
            self._count.setStyleSheet(style)
