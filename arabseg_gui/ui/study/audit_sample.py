"""The audit's sample as cards, judged a screen at a time. Nothing here shows a confidence."""

from functools import partial

from PySide6.QtCore import QSize, Signal
from PySide6.QtWidgets import QListView, QWidget

from arabseg_gui.evaluation import audit as auditing
from arabseg_gui.evaluation.audit_file import Audit, DrawnWord
from arabseg_gui.truth.model.proposals import letters_hash
from arabseg_gui.ui.state import review
from arabseg_gui.ui.study import words
from arabseg_gui.ui.study.base_view import shortcut
from arabseg_gui.ui.study.context import StudyContext
from arabseg_gui.ui.study.gallery import Caption
from arabseg_gui.ui.study.word_cards import WordCards
from arabseg_gui.ui.toolkit import widgets
from arabseg_gui.ui.toolkit.i18n import tr

_CARD = QSize(180, 120)


class AuditSample(QWidget):
    """Shows an audit's words to be judged.

    A click marks a word wrong, and Enter takes the others in view for right. Each is saved at once.
    """

    judged = Signal(object)
    """The audit, with new verdicts."""
    finished = Signal()

    def __init__(self, context: StudyContext) -> None:
        super().__init__()
        self._context = context
        self._audit: Audit | None = None
        self._drawn: dict[str, DrawnWord] = {}
        """By the card's item, which is the word's present name."""
        self.cards = WordCards(context, tr("The audit's sample"), _CARD, self._caption)
        self.next = widgets.button(tr("The others in view are right"), self._next, "check-all", primary=True)
        self.next.setToolTip("Enter")
        shortcut(self.next, self.next.click, "Return", "Enter")
        shortcut(self, partial(review.undo, context.session, self._undone), "Ctrl+Z")
        hint = widgets.one_line("muted")
        hint.setText(tr("Click each word that needs a correction, or mend it by dragging its ink."))
        actions = widgets.row(hint, self.next)
        actions.setStretch(0, 1)
        self.setLayout(widgets.column(self.cards, actions))
        self.setFocusProxy(self.cards)
        self._scroll_soon = widgets.CoalescingTimer(self, self._go_to_unjudged, 0)
        self.cards.chosen.connect(self._toggle)
        self.cards.mended.connect(self._mended)
        context.session.annotated.connect(self._word_changed)
        context.session.samples_changed.connect(self._follow_pages)

    def clear(self) -> None:
        self._audit = None
        self._drawn = {}
        self.cards.show_items([])

    def show_sample(self, audit: Audit, names: dict[str, str]) -> None:
        """Show the sample's words that are still there, under their present `names`."""
        is_new = self._audit is None or self._audit.sample != audit.sample
        self._audit = audit
        self._drawn = {names[w.name]: w for w in audit.sample if w.name in names}
        find = partial(words.as_opened, self._context.dataset, recipe=self._context.session.methods.recipe)
        self.cards.show_words(list(self._drawn), find)
        if is_new:
            self._scroll_soon.request()

    def _stored(self, item: str) -> bool | None:
        return self._audit.verdicts.get(self._drawn[item].name) if self._audit else None

    def _has_changed(self, item: str) -> bool:
        """Whether a card no longer shows the proposal that was drawn, which then counts as wrong."""
        card = self.cards.card(item)
        return card is None or letters_hash(card.found.segmentation) != self._drawn[item].proposal_hash

    def _verdict(self, item: str) -> bool | None:
        """Return the stored verdict, or else what Enter would store. None until the card is drawn."""
        if (stored := self._stored(item)) is not None or self.cards.picture(item) is None:
            return stored
        card = self.cards.card(item)
        return not (self._has_changed(item) or (card and card.contradiction))

    def _caption(self, item: str) -> Caption:
        card = self.cards.card(item)
        text = card.text if card else ""
        if self._verdict(item) is False:
            note = tr("Changed") if self._has_changed(item) else card and card.contradiction
            note = note or tr("Wrong")
            return Caption(text, note, ("close-box", "bad"), True, f"{item}\n{note}", "bad")
        return Caption(text, "", ("check", "good") if self._stored(item) else None, tip=item)

    def _store(self, verdicts: dict[str, bool]) -> None:
        assert self._audit is not None
        self._audit = auditing.judge(self._context.dataset, self._audit, verdicts)
        self.cards.viewport().update()
        self.judged.emit(self._audit)

    def _toggle(self, item: str) -> None:
        if self.cards.picture(item) is not None:
            self._store({self._drawn[item].name: not (self._verdict(item) or self._has_changed(item))})

    def _mended(self, item: str) -> None:
        if item in self._drawn:
            self._store({self._drawn[item].name: False})

    def _next(self) -> None:
        if self._audit is None:
            return
        items = [str(self.cards.items[row]) for row in self.cards.rows_in_view(whole=True)]
        if any(self._verdict(item) is None for item in items):
            return self._context.show_message(tr("Some of these words are not drawn yet."))
        self._store({self._drawn[item].name: bool(self._verdict(item)) for item in items})
        if not self._go_to_unjudged():
            gone = [word.name for word in self._audit.sample if word.name not in self._audit.verdicts]
            if gone:
                self._store(dict.fromkeys(gone, False))
                said = tr("Words that are no longer there, and count as wrong: {number}.", number=len(gone))
                self._context.show_message(said)
            self.finished.emit()

    def _go_to_unjudged(self) -> bool:
        row = next((row for row, item in enumerate(self._drawn) if self._stored(item) is None), None)
        if row is not None:
            self.cards.go_to(row)
            self.cards.scrollTo(self.cards.currentIndex(), QListView.ScrollHint.PositionAtTop)
        return row is not None

    def resizeEvent(self, event: object) -> None:
        self._scroll_soon.request()  # the cards have changed size, and Enter takes only whole ones

    def _word_changed(self, name: str) -> None:
        self.cards.forget(name.__eq__)

    def _follow_pages(self, names: list[str]) -> None:
        """Keep the card of a word that got a new name when its ink changed."""
        for item in self._drawn.keys() & names:
            if (successor := self._context.dataset.pages.successor(item)) not in self._drawn:
                self._drawn = {successor if name == item else name: w for name, w in self._drawn.items()}
                self.cards.items = list(self._drawn)
                self.cards.forget({item, successor}.__contains__)

    def _undone(self, _names: list[str], message: str) -> None:
        self._context.show_message(message)
