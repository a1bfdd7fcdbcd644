"""The card sizes, buttons and keys that the contact sheet and the audit share."""

from collections.abc import Callable
from functools import partial

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QAbstractButton, QPushButton, QWidget

from arabseg_gui.labelling.history import Step
from arabseg_gui.truth.model.annotation import Status
from arabseg_gui.ui.state import review
from arabseg_gui.ui.study.base_view import chooser, shortcut
from arabseg_gui.ui.study.context import StudyContext
from arabseg_gui.ui.study.word_cards import CARD_SIZES, WordCards
from arabseg_gui.ui.toolkit import widgets
from arabseg_gui.ui.toolkit.i18n import tr, tr_message


def _bind(button: QAbstractButton, name: str, *keys: str) -> None:
    """Give a button its shortcut keys, and show the last of them in its tooltip."""
    shortcut(button, button.click, *keys)
    widgets.named(button, name, f"{name}  \u2066({keys[-1]})\u2069")


class CardControls(QWidget):
    """The row of buttons under a sheet of cards. Its view places `sizes` and `undo` above the cards."""

    opening = Signal(str)
    """The word of this card is about to be opened in the main window."""
    double_clicked = Signal(str)
    put_aside = Signal(str, object)
    """A card's word was flagged or skipped. The arguments are its name and the undo step."""
    history_moved = Signal(list)
    """An undo or a redo has changed these words and pages."""

    def __init__(
        self, context: StudyContext, cards: WordCards, tick_all: Callable[[], object], main: QPushButton
    ) -> None:
        """Make the buttons. Ctrl+A calls `tick_all`, and Enter presses the `main` button."""
        super().__init__()
        self._context = context
        self._cards = cards
        sizes = {"small": tr("Small"), "medium": tr("Medium"), "large": tr("Large")}
        self.sizes = chooser(tr("Size"), sizes, self._resize_cards, 7)
        widgets.set_options(self.sizes, sizes, "medium")
        self.undo = widgets.button(tr("Undo"), partial(review.undo, context.session, self._undone), "undo")
        _bind(self.undo, tr("Undo"), "Ctrl+Z")
        shortcut(self, partial(review.redo, context.session, self._undone), "Ctrl+Y", "Ctrl+Shift+Z")
        self.hint = widgets.one_line("muted")
        self._row = widgets.row(self.hint)
        self._row.setStretch(0, 1)
        self.setLayout(self._row)
        self.open = self._add_icon("open-in-app", tr("Open the word"), self._open, "O")
        self.flag = self._add_icon("flag-outline", tr("Flag"), partial(self._set_status, "flagged"), "F")
        self.skip = self._add_icon("debug-step-over", tr("Skip"), partial(self._set_status, "skipped"), "S")
        self.tick_all = widgets.button(tr("Tick all in view"), tick_all, "checkbox-multiple-outline")
        _bind(self.tick_all, self.tick_all.text(), "Ctrl+A")
        shortcut(main, main.click, "Return", "Enter")
        main.setToolTip("Enter")
        self._row.addWidget(self.tick_all)
        self._row.addWidget(main)
        cards.doubleClicked.connect(self._double_click)

    def add_button(self, name: str, clicked: Callable[[], object], key: str) -> QPushButton:
        """Add a button of the view's own, before the shared ones."""
        button = widgets.button(f"{name}  \u2066({key})\u2069", clicked)
        _bind(button, name, key)
        self._row.insertWidget(self._row.indexOf(self.open), button)
        return button

    def _add_icon(self, icon: str, name: str, clicked: Callable[[], object], key: str) -> QAbstractButton:
        button = widgets.icon_button(icon, name, clicked)
        _bind(button, name, key)
        self._row.addWidget(button)
        return button

    def _resize_cards(self) -> None:
        self._cards.set_picture_size(CARD_SIZES[self.sizes.currentData()])

    def _double_click(self) -> None:
        if name := self._cards.current:
            self.double_clicked.emit(name)
            self._open()

    def _open(self) -> None:
        if name := self._cards.current:
            self.opening.emit(name)
            self._context.open_word(name)

    def _set_status(self, status: Status) -> None:
        """Flag or skip the current card's word, and go to the next card."""
        session = self._context.session
        item = self._cards.current
        card = self._cards.card(item) if item else None
        if card is None or session.editor is None:
            return
        session.flush()
        step = Step("Flag" if status == "flagged" else "Skip")
        document = session.editor.open(card.name, card.found.sha256)
        document.set_status(status, step)
        if document.save_error:
            self._context.show_message(tr("Not saved: {cause}", cause=tr_message(document.save_error)))
        self.put_aside.emit(item, step)
        next_row = self._cards.currentIndex().row() + 1
        if next_row in self._cards.rows_in_view(whole=True):
            self._cards.go_to(next_row)

    def _undone(self, names: list[str], message: str) -> None:
        self._context.show_message(message)
        self.history_moved.emit(names)
