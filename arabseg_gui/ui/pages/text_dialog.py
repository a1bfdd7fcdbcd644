"""Pasting a page's text, for that page or for every form of the folder."""

from functools import partial

from msgspec import structs
from PySide6.QtCore import Qt
from PySide6.QtGui import QKeySequence, QShortcut, QTextOption
from PySide6.QtWidgets import QDialog, QRadioButton, QTextEdit, QWidget

from arabseg_gui.batch.page_splitting import PageSplitter
from arabseg_gui.truth.model.sample_name import page_of
from arabseg_gui.ui.state.folder_model import FolderModel
from arabseg_gui.ui.toolkit import theme, widgets
from arabseg_gui.ui.toolkit.i18n import tr, tr_noop


def _arabic_editor() -> QTextEdit:
    editor = QTextEdit(acceptRichText=False)  # a QPlainTextEdit cannot align to the right
    editor.setFont(theme.arabic(13))
    editor.setTabChangesFocus(True)
    editor.setAccessibleName(tr("The page's text"))
    direction = QTextOption(Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignAbsolute)
    direction.setTextDirection(Qt.LayoutDirection.RightToLeft)
    editor.document().setDefaultTextOption(direction)
    return editor


class PageTextDialog(QDialog):
    """Asks for a page's text, and stays open until the words have been aligned with it."""

    def __init__(self, folder_model: FolderModel, parent: QWidget, paste: bool = False) -> None:
        super().__init__(parent)
        self.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        self.setWindowTitle(tr("The page's text"))
        self._folder_model = folder_model
        self._session = folder_model.session
        assert self._session.dataset is not None
        self._dataset = self._session.dataset
        self._page = page_of(self._session.name)
        self.text = _arabic_editor()
        self.this_page = QRadioButton(tr("The text of this page"))
        self.every_page = QRadioButton(tr("The text that every page of the folder copies"))
        self.word_list = QRadioButton(tr("A word list for every page: one on each line, in any order"))
        self._show_present_text()
        if paste:
            self.text.paste()
        self.align = widgets.button(tr("Label the words"), self._align, primary=True)
        self.align.setToolTip(widgets.plain_tip("Ctrl+Enter"))
        QShortcut(QKeySequence("Ctrl+Return"), self, self.align.click)
        hint = tr("Line breaks are not needed. Words that do not fit are flagged, and your own work stays.")
        self.setLayout(
            widgets.column(
                widgets.label(hint, "muted", wrap=True),
                self.text,
                self.this_page,
                self.every_page,
                self.word_list,
                widgets.row(None, widgets.button(tr("Cancel"), self.reject), self.align),
                margin=16,
                spacing=8,
            )
        )
        self.resize(620, 420)

    def _show_present_text(self) -> None:
        """Show the text that all pages share (the form's), unless this page has a different text."""
        form = self._dataset.form(self._page)
        layout = self._session.layout
        page_text = layout.given_text if layout else ""
        if not page_text:
            page_text = self._dataset.summary(self._page).given_text
        differs = bool(page_text.split()) and page_text.split() != form.text.split()
        if differs or not form.text:
            self.text.setPlainText(page_text)
            self.this_page.setChecked(True)
        else:
            self.text.setPlainText(form.text)
            radio_button = self.word_list if form.any_order else self.every_page
            radio_button.setChecked(True)
        self.text.selectAll()

    def _align(self) -> None:
        text = self.text.toPlainText().strip()
        finder = self._folder_model.pages
        task = self._folder_model.long_task
        task.check_idle()
        if self.this_page.isChecked():
            finder.read_again(tr_noop("The page's text"), partial(PageSplitter.run_with_text, text=text))
        else:
            form = self._dataset.form(self._page)
            changed = structs.replace(form, text=text, any_order=self.word_list.isChecked())
            self._dataset.save_form(self._page, changed)
            finder.follow_form(form.text, self._page)
        self.align.setEnabled(False)
        self.align.setText(tr("Working…"))
        self.rejected.connect(task.cancel)
        task.changed.connect(self._close_when_done)
        self._close_when_done()  # there may have been nothing to do

    def _close_when_done(self) -> None:
        if not self._folder_model.long_task.running:
            self.accept()
