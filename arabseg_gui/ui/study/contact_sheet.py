"""Many segmented words at once: tick the right ones, confirm them together, open the others."""

import zlib
from collections.abc import Hashable
from functools import partial

import shiboken6

from arabseg_gui.batch.page_splitting import needs_splitting
from arabseg_gui.batch.recipe import Recipe
from arabseg_gui.core.errors import ArabsegError
from arabseg_gui.core.segmentation import Segmentation
from arabseg_gui.core.task import Task
from arabseg_gui.truth.dataset import DataSet
from arabseg_gui.truth.model.sample_name import page_of
from arabseg_gui.ui.figure import facts
from arabseg_gui.ui.figure.page import Figure
from arabseg_gui.ui.panels import conditions
from arabseg_gui.ui.panels.long_task_bar import LongTaskBar
from arabseg_gui.ui.state import review
from arabseg_gui.ui.state.label_checks import text_objection
from arabseg_gui.ui.study import words
from arabseg_gui.ui.study.base_view import BaseView, captioned, chooser
from arabseg_gui.ui.study.card_block import cards_in_view, key_of_word_cards
from arabseg_gui.ui.study.card_controls import CardControls
from arabseg_gui.ui.study.context import StudyContext
from arabseg_gui.ui.study.gallery import Caption
from arabseg_gui.ui.study.word_cards import WordCards
from arabseg_gui.ui.toolkit import theme, widgets
from arabseg_gui.ui.toolkit.i18n import tr, tr_message

_STATUSES = {
    "waiting": review.TO_DO,
    "confirmed": ("confirmed",),
    "all": tuple(theme.STATUS_ICONS),
}


def _fingerprint(found: words.Found) -> Hashable:
    """Return a value that identifies a card's letters. It shows if a word changed after it was ticked."""
    word = found.segmentation
    return found.sha256, found.proposed, word.labels, word.cuts, zlib.crc32(word.owner.tobytes())


def _unchanged_words(
    dataset: DataSet, recipe: Recipe, ticked: dict[str, Hashable], task: Task
) -> list[tuple[str, str, Segmentation]]:
    """Return the name, hash and letters of each ticked word that has not changed since it was ticked."""
    unchanged = []
    for done, (name, fingerprint) in enumerate(ticked.items()):
        task.report(done / len(ticked))
        try:
            found = words.as_opened(dataset, name, recipe)
        except ArabsegError:
            continue
        if _fingerprint(found) == fingerprint:
            unchanged.append((name, found.sha256, found.segmentation))
    return unchanged


class ContactSheet(BaseView):
    """Shows many words at once, to tick and confirm together."""

    def __init__(self, context: StudyContext) -> None:
        super().__init__(context, tr("Tick the words that are right, and confirm them together."))
        self.ticked: dict[str, Hashable] = {}
        """The fingerprint of each ticked word."""
        self._painted_as_ticked: set[str] = set()
        self._split_tried = False
        self._recipe = self.session.methods.recipe
        self._wrong_words = context.folder_model.wrong_words
        shown = {"waiting": tr("Still to confirm"), "confirmed": tr("Confirmed"), "all": tr("All words")}
        self.which = chooser(tr("Words"), shown, self.restart)
        self.gallery = WordCards(context, tr("Contact sheet"), self._caption)
        self.count = widgets.one_line("muted")
        self.confirm = widgets.button("", self._confirm, "check-all", primary=True)
        self.card_controls = CardControls(context, self.gallery, self._tick_all, self.confirm)
        self.card_controls.hint.setText(
            tr("Click ticks a word, and double-click opens it. Drag ink onto its letter, or off the word.")
        )
        self.controls.addLayout(captioned(self.which))
        self.controls.addLayout(captioned(self.card_controls.sizes))
        self.controls.addWidget(self.count, 1)
        self.controls.addWidget(self.card_controls.undo)
        self.content.setLayout(widgets.column(self.gallery, self.card_controls))
        self.setFocusProxy(self.gallery)
        self._connect()
        self._refresh()

    def _connect(self) -> None:
        self.gallery.chosen.connect(self._toggle)
        self.gallery.fixed.connect(self._tick_fixed)
        self.card_controls.opening.connect(self._untick)  # the first half of a double click ticked it
        self.card_controls.put_aside.connect(self._untick)
        self.card_controls.history_moved.connect(self._undone)
        self.session.samples_changed.connect(self._follow_renamed_words)
        self.session.annotated.connect(self._word_changed)
        self._wrong_words.changed.connect(self.gallery.viewport().update)

    @property
    def state(self) -> object:
        """The settings whose change reloads the sheet. An edit is not among them: it only redraws a card."""
        return self.session.methods.recipe, self.session.settings.blind, self.session.order

    def figure(self) -> Figure:
        cards, which_cards = cards_in_view(self.gallery)
        notes = [
            f"{facts.of_words(self.context.dataset, len(self.gallery.items))} {which_cards}",
            conditions.sentences([self._recipe]),
        ]
        if any(self._status(str(name)) != "new" for name in self.gallery.items):
            notes.append(tr("A word that has letters of its own shows those, and not the method's."))
        title = tr("Contact sheet: {words}", words=self.which.currentText())
        return Figure(title, [cards], key_of_word_cards(), notes)

    def clear(self) -> None:
        self.session.slicer.finish()
        self._split_tried = False
        self._show_words([])

    def load(self) -> None:
        if self._recipe != self.session.methods.recipe or not self.has_content or self.session.settings.blind:
            self._show_words([])
        if self.session.settings.blind:
            self.show_blind()
            return
        self._wrong_words.follow_the_audit()
        dataset = self.context.dataset
        order = self.session.order
        wanted_statuses = _STATUSES[self.which.currentData()]

        def work(task: Task) -> list[str]:
            names = []
            for done, summary in enumerate(dataset.summaries(order)):
                task.report(done / len(order))
                if summary.status in wanted_statuses:
                    names.append(summary.name)
            return names

        self.run(tr("Reading the folder"), work, self._split_or_show)

    def _should_split(self, names: list[str]) -> bool:
        """Say whether some of these are unsplit lines or pages, and splitting them should start now."""
        if self._split_tried or self.context.folder_model.long_task.running:
            return False
        if not (self.session.layout or self.session.on_whole_page):
            return False
        unsplit_names = (name for name in names if name == page_of(name))
        return any(needs_splitting(self.context.dataset, name) for name in unsplit_names)

    def _split_or_show(self, names: list[str]) -> None:
        """In a folder of lines or pages, find their words first: a whole line is illegible on a card."""
        folder_model = self.context.folder_model
        if not self._should_split(names):
            self._show_words_or_empty(names)
            return
        self._split_tried = True
        folder_model.pages.find_all(self._after_splitting)
        self.status.addWidget(LongTaskBar(folder_model.long_task))
        title = tr("Finding the words of every page") + "…"
        self.show_empty("timer-sand", title, action=(tr("Show what is ready"), self.reload))

    def _after_splitting(self) -> None:
        if shiboken6.isValid(self) and self.isVisible():
            self.reload()

    def _show_words_or_empty(self, names: list[str]) -> None:
        self._show_words(names)
        if names:
            self.show_content(self.gallery)
            return
        which = self.which.currentData()
        title = tr("No word is waiting") if which == "waiting" else tr("No such words")
        text = tr("The sheet follows the filter and order of the word list in the main window.")
        offer = None
        if which != "all":
            offer = tr("Show all words"), partial(self.which.setCurrentIndex, self.which.findData("all"))
        self.show_empty("check-all", title, text, offer)

    def _show_words(self, names: list[str]) -> None:
        self._recipe = self.session.methods.recipe
        self.ticked = {name: self.ticked[name] for name in names if name in self.ticked}
        self.gallery.show_words(names, partial(words.as_opened, self.context.dataset, recipe=self._recipe))
        self._refresh()

    def _status(self, name: str) -> str:
        summary = self.context.dataset.known_summary(name)
        return summary.status if summary else "new"

    def _objection(self, name: str) -> str:
        """Say why a word is wrong, or probably has a wrong text. Return "" if there is no such reason."""
        card = self.gallery.card(name)
        return self._wrong_words.note(name) or (text_objection(card.found, card.text) if card else "")

    def _icon(self, name: str, doubt: str) -> tuple[str, str]:
        if name in self.ticked:
            return "checkbox-marked", "accent"
        status = self._status(name)
        if status != "new":
            return theme.STATUS_ICONS[status]
        if name in self._wrong_words:
            return theme.STATUS_ICONS["wrong"]
        if self._objection(name):
            return "alert-box-outline", "bad"
        if doubt:
            return "alert-box-outline", "warning"
        return "checkbox-blank-outline", "faint"

    def _caption(self, name: str) -> Caption:
        card = self.gallery.card(name)
        doubt = card.doubt if card else ""
        objection = self._objection(name)
        if objection:
            note_role = "bad"
        elif doubt:
            note_role = "warning"
        else:
            note_role = "muted"
        return Caption(
            title=card.text if card else "",
            note=objection or doubt or name,
            icon=self._icon(name, doubt),
            lit=name in self.ticked,
            tip="\n".join(filter(None, (name, objection, doubt))),
            note_role=note_role,
        )

    def _tick_fixed(self, name: str) -> None:
        """Tick a word that was fixed, unless it contradicts its text."""
        card = self.gallery.card(name)
        if card and not card.contradiction:
            self._tick(name)
        self._refresh()

    def _follow_renamed_words(self, names: list[str]) -> None:
        """Keep a card in its place when its word gets a new name, as it does when its ink changes."""
        changed = set(names)
        items = [str(item) for item in self.gallery.items]
        if self.session.dataset is None or not any(item in changed for item in items):
            return
        successor = self.session.dataset.pages.successor
        self.gallery.items = [successor(item) if item in changed else item for item in items]
        unchanged_names = set(items) & set(self.gallery.items)
        self.ticked = {
            name: fingerprint for name, fingerprint in self.ticked.items() if name in unchanged_names
        }
        self.gallery.forget(lambda item: item not in unchanged_names)
        self._refresh()

    def _word_changed(self, name: str) -> None:
        self.ticked.pop(name, None)
        self.gallery.forget(lambda item: item == name)
        self._refresh()

    def _tick(self, name: str) -> None:
        """Tick a word, if its card is drawn and it is not confirmed yet."""
        card = self.gallery.card(name)
        if card and self._status(name) != "confirmed":
            self.ticked[name] = _fingerprint(card.found)

    def _untick(self, name: str) -> None:
        self.ticked.pop(name, None)
        self._refresh()

    def _toggle(self, name: str) -> None:
        if name in self.ticked:
            del self.ticked[name]
        else:
            self._tick(name)
        self._refresh()

    def _tick_all(self) -> None:
        """Tick the words in view, except flagged, skipped or wrong ones. If that adds none, untick all."""
        if not self._wrong_words.is_ready:
            self._wrong_words.follow_the_audit()
            self.context.show_message(tr("The audit is still being read."))
            return
        count_before = len(self.ticked)
        for name in self.gallery.words_in_view():
            if self._status(name) in ("new", "edited") and not self._objection(name):
                self._tick(name)
        if len(self.ticked) == count_before:
            self.ticked = {}
        self._refresh()

    def _confirm(self) -> None:
        recipe = self._recipe
        ticked = dict(self.ticked)
        work = partial(_unchanged_words, self.context.dataset, recipe, ticked)
        self.run(tr("Confirming"), work, partial(self._confirm_unchanged, recipe, len(ticked)))

    def _confirm_unchanged(
        self, recipe: Recipe, ticked_count: int, unchanged_words: list[tuple[str, str, Segmentation]]
    ) -> None:
        ticked = set(self.ticked)
        self.ticked = {}
        self._refresh()
        still_ticked = [each for each in unchanged_words if each[0] in ticked]
        review.confirm_many(
            self.session, still_ticked, recipe, partial(self._report_confirmed, ticked_count, ticked)
        )

    def _report_confirmed(self, ticked_count: int, ticked: set[str], confirmed: list[str]) -> None:
        sentences = [
            tr("{count} word was confirmed.", plural="{count} words were confirmed.", count=len(confirmed))
        ]
        if len(confirmed) < ticked_count:
            sentences.append(
                tr("Changed since they were ticked, and left: {count}.", count=ticked_count - len(confirmed))
            )
            unconfirmed_names = ticked.difference(confirmed)
            self.gallery.forget(lambda name: name in unconfirmed_names)
        if unsaved := self.session.unsaved:
            sentences.append(tr("Not saved: {cause}", cause=tr_message(unsaved[0])))
        self.context.show_message(" ".join(sentences))
        self._refresh()
        self._turn_page(set(confirmed))

    def _turn_page(self, confirmed: set[str]) -> None:
        """Once most of what is in view has been confirmed, bring up the next words."""
        rows = self.gallery.rows_in_view(whole=True)
        confirmed_in_view = len(confirmed.intersection(self.gallery.words_in_view()))
        if rows.stop < len(self.gallery.items) and confirmed_in_view > len(rows) / 2:
            self.gallery.scroll_to_top(rows.stop)

    def _undone(self, names: list[str]) -> None:
        if names and names[0] in self.gallery.items:
            self.gallery.go_to(self.gallery.items.index(names[0]))
        elif names:
            self.reload()
        self._refresh()

    def stopped(self) -> None:
        if not self.gallery.items:
            super().stopped()

    def _refresh(self) -> None:
        self.confirm.setText(tr("Confirm ticked: {count}", count=len(self.ticked)))
        self.confirm.setEnabled(bool(self.ticked))
        self.card_controls.undo.setEnabled(bool(self.session.editor and self.session.editor.history.done))
        count = tr(
            "{count} word, by {method}.",
            plural="{count} words, by {method}.",
            count=len(self.gallery.items),
            method=self.session.methods.recipe.title,
        )
        self.count.setText(count if self.gallery.items else "")
        changed = self._painted_as_ticked.symmetric_difference(self.ticked)
        self.gallery.update_cards(lambda name: name in changed)
        self._painted_as_ticked = set(self.ticked)
