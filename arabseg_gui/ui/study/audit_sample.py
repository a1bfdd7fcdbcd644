"""The audit's sample as cards, judged a screen at a time. Nothing here shows a confidence."""

from functools import partial

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QWidget

from arabseg_gui.core.messages import Message
from arabseg_gui.evaluation import audit as auditing
from arabseg_gui.evaluation import audit_file
from arabseg_gui.evaluation.audit_file import Audit, DrawnWord, Fault, Reason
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

    A click marks a word wrong, and Enter marks the others in view as right. Each verdict is saved at once.
    An `item` is the present name of a card's word. The audit stores verdicts under the name at the draw.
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
        self._restored: frozenset[str] = frozenset()
        """As `Standing.restored`."""
        self.cards = WordCards(context, tr("The audit's sample"), self._caption)
        self.next = widgets.button(tr("The others in view are right"), self._next, "check-all", primary=True)
        self.card_controls = CardControls(context, self.cards, self._tick_all, self.next)
        controls = self.card_controls
        controls.hint.setText(tr("Click each wrong word."))
        self.wrong_ink = controls.add_button(tr("Wrong ink"), partial(self._mark_current_wrong, "ink"), "I")
        self.wrong_text = controls.add_button(
            tr("Wrong text"), partial(self._mark_current_wrong, "text"), "T"
        )
        rule = widgets.label(tr_message(auditing.WHAT_IS_WRONG), "muted", wrap=True)
        self.setLayout(widgets.column(rule, self.cards, controls))
        self.setFocusProxy(self.cards)
        self._scroll_soon = widgets.CoalescingTimer(self, self._go_to_unjudged, 0)
        self.cards.chosen.connect(self._toggle)
        self.cards.fixed.connect(self._mark_fixed_word_wrong)
        controls.sizes.currentIndexChanged.connect(self._scroll_soon.request)
        controls.double_clicked.connect(self._mark_wrong)
        controls.put_aside.connect(self._mark_wrong)
        controls.history_moved.connect(self._undone)
        context.session.annotated.connect(self._word_changed)
        context.session.samples_changed.connect(self._follow_renamed_words)

    def clear(self) -> None:
        self._audit = None
        self._drawn = {}
        self._restored = frozenset()
        self.cards.show_items([])

    def show_sample(self, audit: Audit, standing: auditing.Standing) -> None:
        """Show the sample's words that still exist."""
        is_new = self._audit is None or self._audit.sample != audit.sample
        has_more_to_judge = bool(standing.restored - self._restored)
        self._audit = audit
        self._restored = standing.restored
        names = standing.names
        self._drawn = {names[word.name]: word for word in audit.sample if word.name in names}
        find = partial(words.as_opened, self._context.dataset, recipe=self._context.session.methods.recipe)
        self.cards.show_words(list(self._drawn), find)
        if is_new or has_more_to_judge:
            self._scroll_soon.request()

    @property
    def _history(self) -> History:
        assert self._context.session.editor is not None
        return self._context.session.editor.history

    def _stored_verdict(self, item: str) -> bool | None:
        """Return a card's stored verdict. A word that has changed back has none, so that it is judged."""
        if self._audit is None:
            return None
        drawn_name = self._drawn[item].name
        if item in self._restored and self._audit.was_never_judged(drawn_name):
            return None
        return self._audit.verdicts.get(drawn_name)

    def _has_changed(self, item: str) -> bool:
        """Say whether a card no longer shows the proposal that was drawn, which then counts as wrong."""
        card = self.cards.card(item)
        return card is None or letters_hash(card.found.segmentation) != self._drawn[item].proposal_hash

    def _cannot_be_judged(self, item: str) -> bool:
        """Say whether the drawn proposal is gone, although no person has fixed the word's letters."""
        card = self.cards.card(item)
        if card is None:  # it has failed, unless it is still to be drawn
            return self.cards.picture(item) is not None
        return card.found.proposed and self._has_changed(item)

    def _verdict(self, item: str) -> bool | None:
        """Return the stored verdict, or else the one that Enter would store.

        Return None if there is no stored verdict and the card's picture is not ready yet.
        """
        stored = self._stored_verdict(item)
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
        if reason == "changed":
            return tr("Changed")
        if card and card.contradiction and not reason:
            return card.contradiction
        return fault_name(reason)

    def _caption(self, item: str) -> Caption:
        card = self.cards.card(item)
        text = card.text if card else ""
        if self._verdict(item) is not False:
            icon = (
                ("checkbox-marked", "good")
                if self._stored_verdict(item)
                else ("checkbox-blank-outline", "faint")
            )
            return Caption(text, icon=icon, tip=item)
        summary = self._context.dataset.known_summary(item)
        icon = ("close-box", "bad")
        if summary and summary.status in ("flagged", "skipped"):
            icon = (theme.STATUS_ICONS[summary.status][0], "bad")
        note = self._why_wrong(item)
        return Caption(text, note, icon, lit=True, tip=f"{item}\n{note}", note_role="bad")

    def _set_audit(self, audit: Audit) -> None:
        self._audit = audit
        self.cards.viewport().update()
        self._context.folder_model.wrong_words.follow_the_audit()
        self.judged.emit(audit)

    def _store_verdicts(
        self, verdicts: dict[str, bool], reason: Fault | None = None, step: Step | None = None
    ) -> None:
        """Store the verdicts on some cards, as a new undo step or as part of `step`."""
        if self._audit is None or not verdicts:
            return
        dataset = self._context.dataset
        by_drawn_name = {self._drawn[item].name: is_right for item, is_right in verdicts.items()}
        reasons: dict[str, Reason] = {}
        for item in verdicts:
            if reason:
                reasons[self._drawn[item].name] = reason
            elif self._cannot_be_judged(item):
                reasons[self._drawn[item].name] = "changed"
                self._restored -= {item}  # it may have changed a second time
        first_item = next(iter(verdicts))
        undo = VerdictChange.back_to(dataset, self._audit, first_item, list(by_drawn_name))
        audit = auditing.judge(dataset, self._audit, by_drawn_name, reasons)
        self._history.record(step or Step(_JUDGE), undo)
        self._set_audit(audit)

    def _toggle(self, item: str) -> None:
        if self.cards.picture(item) is None:
            return
        if self._verdict(item) or self._has_changed(item):
            self._mark_wrong(item)
        else:
            self._store_verdicts({item: True})

    def _mark_wrong(self, item: str, step: Step | None = None) -> None:
        if self._stored_verdict(item) is not False:
            self._store_verdicts({item: False}, step=step)

    def _mark_current_wrong(self, reason: Fault) -> None:
        item = self.cards.current
        if item and self.cards.picture(item) is not None:
            self._store_verdicts({item: False}, reason)

    def _mark_fixed_word_wrong(self, item: str) -> None:
        """Count a word whose ink was dragged as wrong. Undoing the drag takes the verdict back too."""
        if self._audit is None or item not in self._drawn:
            return
        stored_reason = self._audit.reasons.get(self._drawn[item].name)
        reason: Fault = "text" if stored_reason == "text" else "ink"
        steps = self._history.done
        self._store_verdicts({item: False}, reason, steps[-1] if steps else None)

    def _tick_all(self) -> bool:
        """Store the verdicts that the cards in view show. Return False if some are not drawn yet."""
        verdicts = {}
        for item in self.cards.words_in_view():
            verdict = self._verdict(item)
            if verdict is None:
                self._context.show_message(tr("Some of these words are not drawn yet."))
                return False
            if self._stored_verdict(item) is None:
                verdicts[item] = verdict
        self._store_verdicts(verdicts)
        return True

    def _next(self) -> None:
        if self._audit is None or not self._tick_all():
            return
        if not self._go_to_unjudged():
            self._count_missing_words_as_wrong(self._audit)
            self.finished.emit()

    def _count_missing_words_as_wrong(self, audit: Audit) -> None:
        missing_names = [word.name for word in audit.sample if word.name not in audit.verdicts]
        if missing_names:
            verdicts = dict.fromkeys(missing_names, False)
            reasons: dict[str, Reason] = dict.fromkeys(missing_names, "changed")
            self._set_audit(auditing.judge(self._context.dataset, audit, verdicts, reasons))
            message = tr(
                "Words that are no longer there, and count as wrong: {number}.", number=len(missing_names)
            )
            self._context.show_message(message)

    def _go_to_unjudged(self) -> bool:
        """Scroll to the first word with no verdict, and return whether there is one."""
        for row, item in enumerate(self._drawn):
            if self._stored_verdict(item) is None:
                self.cards.scroll_to_top(row)
                return True
        return False

    def resizeEvent(self, event: object) -> None:
        # The cards have moved. Scroll to the start of a row, since Enter judges only fully visible cards.
        self._scroll_soon.request()

    def _word_changed(self, name: str) -> None:
        self.cards.forget(lambda item: item == name)

    def _follow_renamed_words(self, names: list[str]) -> None:
        """Keep the card of a word that got a new name when its ink changed."""
        if self._audit is None:
            return
        dataset = self._context.dataset
        changed_items = self._drawn.keys() & names
        new_names: dict[str, str] = {}
        for item in changed_items:
            successor = dataset.pages.successor(item)
            if successor not in self._drawn and successor not in new_names.values():
                new_names[item] = successor
        if not new_names:
            return
        successors = {self._drawn[item].name: successor for item, successor in new_names.items()}
        self._drawn = {new_names.get(item, item): word for item, word in self._drawn.items()}
        self.cards.items = list(self._drawn)
        self.cards.forget(lambda item: item in new_names or item in new_names.values())
        self._set_audit(auditing.note_successors(dataset, self._audit, successors))

    def _undone(self, names: list[str]) -> None:
        """Reload the verdicts after an undo or a redo, and scroll to the first word that it changed."""
        audit = audit_file.load(self._context.dataset)
        if self._audit is None or audit is None or audit.words != self._audit.words:
            return
        self._set_audit(audit)
        if names and names[0] in self._drawn:
            row = list(self._drawn).index(names[0])
            if row not in self.cards.rows_in_view(whole=True):
                self.cards.scroll_to_top(row)
