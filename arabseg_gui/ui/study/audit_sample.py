"""The audit's sample as cards, judged a screen at a time. Nothing here shows a confidence."""

from functools import partial

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QWidget

from arabseg_gui.core.messages import Message
from arabseg_gui.evaluation import audit as auditing
from arabseg_gui.evaluation import audit_file
from arabseg_gui.evaluation.audit_file import Audit, DrawnWord, Reason
from arabseg_gui.evaluation.audit_verdicts import VerdictChange
from arabseg_gui.labelling.history import History, Step
from arabseg_gui.truth.model.proposals import letters_hash
from arabseg_gui.ui.state.wrong_words import fault_name
from arabseg_gui.ui.study import words
from arabseg_gui.ui.study.card_controls import CardControls
from arabseg_gui.ui.study.context import StudyContext
from arabseg_gui.ui.study.gallery import Caption
from arabseg_gui.ui.study.word_cards import WordCards
from arabseg_gui.ui.toolkit import theme, widgets
from arabseg_gui.ui.toolkit.i18n import tr, tr_message

_JUDGE = Message("Judge")


class AuditSample(QWidget):
    """Shows an audit's words to be judged.

    A click marks a word wrong, and Enter takes the others in view for right. Each is saved at once.
    A card's item is its word's present name.
    """

    judged = Signal(object)
    """The audit, with new verdicts."""
    finished = Signal()

    def __init__(self, context: StudyContext) -> None:
        super().__init__()
        self._context = context
        self._audit: Audit | None = None
        self._drawn: dict[str, DrawnWord] = {}
        """Each card's word as it was at the draw."""
        self.cards = WordCards(context, tr("The audit's sample"), self._caption)
        self.next = widgets.button(tr("The others in view are right"), self._next, "check-all", primary=True)
        self.card_controls = CardControls(context, self.cards, self._tick_all, self.next)
        controls = self.card_controls
        controls.hint.setText(tr("Click each wrong word."))
        self.wrong_ink = controls.add_button(tr("Wrong ink"), partial(self._blame_current, "ink"), "I")
        self.wrong_text = controls.add_button(tr("Wrong text"), partial(self._blame_current, "text"), "T")
        rule = widgets.label(tr_message(auditing.WHAT_IS_WRONG), "muted", wrap=True)
        self.setLayout(widgets.column(rule, self.cards, controls))
        self.setFocusProxy(self.cards)
        self._scroll_soon = widgets.CoalescingTimer(self, self._go_to_unjudged, 0)
        self.cards.chosen.connect(self._toggle)
        self.cards.fixed.connect(self._fixed)
        controls.sizes.currentIndexChanged.connect(self._scroll_soon.request)
        controls.double_clicked.connect(self._mark_wrong)
        controls.put_aside.connect(self._mark_wrong)
        controls.history_moved.connect(self._undone)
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
        self._drawn = {names[word.name]: word for word in audit.sample if word.name in names}
        find = partial(words.as_opened, self._context.dataset, recipe=self._context.session.methods.recipe)
        self.cards.show_words(list(self._drawn), find)
        if is_new:
            self._scroll_soon.request()

    @property
    def _history(self) -> History:
        assert self._context.session.editor is not None
        return self._context.session.editor.history

    def _stored(self, item: str) -> bool | None:
        return self._audit.verdicts.get(self._drawn[item].name) if self._audit else None

    def _has_changed(self, item: str) -> bool:
        """Say whether a card no longer shows the proposal that was drawn, which then counts as wrong."""
        card = self.cards.card(item)
        return card is None or letters_hash(card.found.segmentation) != self._drawn[item].proposal_hash

    def _verdict(self, item: str) -> bool | None:
        """Return the stored verdict, or else what Enter would store. That is None until the card is drawn."""
        stored = self._stored(item)
        if stored is not None or self.cards.picture(item) is None:
            return stored
        card = self.cards.card(item)
        if card is None or card.contradiction:
            return False
        return not self._has_changed(item)

    def _why_wrong(self, item: str) -> str:
        assert self._audit is not None
        card = self.cards.card(item)
        reason = self._audit.reasons.get(self._drawn[item].name)
        if card and self._has_changed(item):
            return tr("Changed") if card.found.proposed else tr("Fixed")
        if card and card.contradiction and not reason:
            return card.contradiction
        return fault_name(reason)

    def _caption(self, item: str) -> Caption:
        card = self.cards.card(item)
        text = card.text if card else ""
        if self._verdict(item) is not False:
            icon = ("checkbox-marked", "good") if self._stored(item) else ("checkbox-blank-outline", "faint")
            return Caption(text, icon=icon, tip=item)
        summary = self._context.dataset.known_summary(item)
        icon = ("close-box", "bad")
        if summary and summary.status in ("flagged", "skipped"):
            icon = (theme.STATUS_ICONS[summary.status][0], "bad")
        note = self._why_wrong(item)
        return Caption(text, note, icon, lit=True, tip=f"{item}\n{note}", note_role="bad")

    def _take(self, audit: Audit) -> None:
        self._audit = audit
        self.cards.viewport().update()
        self._context.folder_model.wrong_words.follow_the_audit()
        self.judged.emit(audit)

    def _store(
        self, verdicts: dict[str, bool], reason: Reason | None = None, step: Step | None = None
    ) -> None:
        """Store the verdicts on some cards, as a new undo step or as part of `step`."""
        if self._audit is None or not verdicts:
            return
        dataset = self._context.dataset
        by_drawn_name = {self._drawn[item].name: is_right for item, is_right in verdicts.items()}
        reasons = dict.fromkeys(by_drawn_name, reason) if reason else None
        first_item = next(iter(verdicts))
        undo = VerdictChange.back_to(dataset, self._audit, first_item, list(by_drawn_name))
        audit = auditing.judge(dataset, self._audit, by_drawn_name, reasons)
        self._history.record(step or Step(_JUDGE), undo)
        self._take(audit)

    def _toggle(self, item: str) -> None:
        if self.cards.picture(item) is None:
            return
        if self._verdict(item) or self._has_changed(item):
            self._mark_wrong(item)
        else:
            self._store({item: True})

    def _mark_wrong(self, item: str, step: Step | None = None) -> None:
        if self._stored(item) is not False:
            self._store({item: False}, step=step)

    def _blame_current(self, reason: Reason) -> None:
        item = self.cards.current
        if item and self.cards.picture(item) is not None:
            self._store({item: False}, reason)

    def _fixed(self, item: str) -> None:
        """Count a word whose ink was dragged as wrong. Undoing the drag takes the verdict back too."""
        if self._audit is None or item not in self._drawn:
            return
        reason = self._audit.reasons.get(self._drawn[item].name, "ink")
        steps = self._history.done
        self._store({item: False}, reason, steps[-1] if steps else None)

    def _tick_all(self) -> bool:
        """Store the verdicts that the cards in view show. Return False if some are not drawn yet."""
        verdicts = {}
        for item in self.cards.words_in_view():
            verdict = self._verdict(item)
            if verdict is None:
                self._context.show_message(tr("Some of these words are not drawn yet."))
                return False
            if self._stored(item) is None:
                verdicts[item] = verdict
        self._store(verdicts)
        return True

    def _next(self) -> None:
        if self._audit is None or not self._tick_all():
            return
        if not self._go_to_unjudged():
            self._count_missing_words_as_wrong(self._audit)
            self.finished.emit()

    def _count_missing_words_as_wrong(self, audit: Audit) -> None:
        missing = [word.name for word in audit.sample if word.name not in audit.verdicts]
        if missing:
            self._take(auditing.judge(self._context.dataset, audit, dict.fromkeys(missing, False)))
            said = tr("Words that are no longer there, and count as wrong: {number}.", number=len(missing))
            self._context.show_message(said)

    def _go_to_unjudged(self) -> bool:
        """Scroll to the first word with no verdict, and return whether there is one."""
        for row, item in enumerate(self._drawn):
            if self._stored(item) is None:
                self.cards.scroll_to_top(row)
                return True
        return False

    def resizeEvent(self, event: object) -> None:
        self._scroll_soon.request()  # the cards have changed size, and Enter takes only whole ones

    def _word_changed(self, name: str) -> None:
        self.cards.forget(lambda item: item == name)

    def _follow_pages(self, names: list[str]) -> None:
        """Keep the card of a word that got a new name when its ink changed."""
        if self._audit is None:
            return
        dataset = self._context.dataset
        changed = self._drawn.keys() & names
        renamed: dict[str, str] = {}
        for item in changed:
            successor = dataset.pages.successor(item)
            if successor not in self._drawn and successor not in renamed.values():
                renamed[item] = successor
        if not renamed:
            return
        successors = {self._drawn[item].name: successor for item, successor in renamed.items()}
        self._drawn = {renamed.get(item, item): word for item, word in self._drawn.items()}
        self.cards.items = list(self._drawn)
        self.cards.forget(lambda item: item in renamed or item in renamed.values())
        self._take(auditing.note_successors(dataset, self._audit, successors))

    def _undone(self, names: list[str]) -> None:
        audit = audit_file.load(self._context.dataset)
        if self._audit is None or audit is None or audit.words != self._audit.words:
            return
        self._take(audit)
        if names and names[0] in self._drawn:
            row = list(self._drawn).index(names[0])
            if row not in self.cards.rows_in_view(whole=True):
                self.cards.scroll_to_top(row)
