"""Many segmented words at once: tick the right ones, confirm them together, open the others."""

import zlib
from collections.abc import Hashable
from functools import partial

import shiboken6
from PySide6.QtCore import QSize
from PySide6.QtWidgets import QListView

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
from arabseg_gui.ui.study import words
from arabseg_gui.ui.study.base_view import BaseView, captioned, chooser, shortcut
from arabseg_gui.ui.study.card_block import cards_in_view, key_of_word_cards
from arabseg_gui.ui.study.context import StudyContext
from arabseg_gui.ui.study.gallery import Caption
from arabseg_gui.ui.study.word_cards import WordCards
from arabseg_gui.ui.toolkit import theme, widgets
from arabseg_gui.ui.toolkit.i18n import tr, tr_message

_SIZES = {"small": QSize(150, 100), "medium": QSize(200, 130), "large": QSize(310, 200)}
_STATUSES = {
    "waiting": review.TO_DO,
    "confirmed": ("confirmed",),
    "all": tuple(theme.STATUS_ICONS),
}


def _fingerprint(found: words.Found) -> Hashable:
    """What a card showed, so that only that is confirmed."""
    word = found.segmentation
    return found.sha256, found.proposed, word.labels, word.cuts, zlib.crc32(word.owner.tobytes())


def _as_ticked(
    dataset: DataSet, recipe: Recipe, ticked: dict[str, Hashable], task: Task
) -> list[tuple[str, str, Segmentation]]:
    """The words that still are as they were seen."""
    unchanged = []
    for done, (name, shown) in enumerate(ticked.items()):
        task.report(done / len(ticked))
        try:
            found = words.as_opened(dataset, name, recipe)
        except ArabsegError:
            continue
        if _fingerprint(found) == shown:
            unchanged.append((name, found.sha256, found.segmentation))
    return unchanged


class ContactSheet(BaseView):
    """Shows many words at once, to tick and confirm together."""

    def __init__(self, context: StudyContext) -> None:
        super().__init__(context, tr("Tick the words that are right, and confirm them together."))
        self.ticked: dict[str, Hashable] = {}
        self._drawn_ticked: set[str] = set()
        self._split_tried = False
        self._recipe = self.session.methods.recipe
        shown = {"waiting": tr("Still to confirm"), "confirmed": tr("Confirmed"), "all": tr("All words")}
        self.which = chooser(tr("Words"), shown, self.restart)
        sizes = {"small": tr("Small"), "medium": tr("Medium"), "large": tr("Large")}
        self.sizes = chooser(tr("Size"), sizes, self._resize_cards, 7)
        widgets.set_options(self.sizes, sizes, "medium")
        self.gallery = WordCards(context, tr("Contact sheet"), _SIZES["medium"], self._caption)
        self.count = widgets.one_line("muted")
        self.tick_all = widgets.button(tr("Tick all in view"), self._tick_all, "checkbox-multiple-outline")
        self.open = widgets.button(tr("Open the word"), self._open, "open-in-app")
        self.undo = widgets.button(tr("Undo"), self._undo, "undo")
        self.confirm = widgets.button("", self._confirm, "check-all", primary=True)
        keys = {self.tick_all: ("Ctrl+A",), self.open: ("O",), self.undo: ("Ctrl+Z",)}
        for button, key in (keys | {self.confirm: ("Return", "Enter")}).items():
            shortcut(button, button.click, *key)
            button.setToolTip(key[-1])
        shortcut(self, partial(review.redo, self.session, self._undone), "Ctrl+Y", "Ctrl+Shift+Z")
        for control in (self.which, self.sizes):
            self.controls.addLayout(captioned(control))
        self.controls.addWidget(self.count, 1)
        self.controls.addWidget(self.undo)
        hint = widgets.one_line("muted")
        hint.setText(
            tr("Click ticks a word, and double-click opens it. Drag ink onto its letter, or off the word.")
        )
        actions = widgets.row(hint, self.open, self.tick_all, self.confirm)
        actions.setStretch(0, 1)
        self.content.setLayout(widgets.column(self.gallery, actions))
        self.setFocusProxy(self.gallery)
        self.gallery.chosen.connect(self._toggle)
        self.gallery.doubleClicked.connect(self._open)
        self.gallery.mended.connect(self._tick_mended)
        self.session.samples_changed.connect(self._follow_pages)
        self.session.annotated.connect(self._word_changed)
        self._refresh()

    @property
    def state(self) -> object:
        """What makes the sheet stale. An edit does not: it changes one card, and the others stay put."""
        return self.session.methods.recipe, self.session.settings.blind, self.session.order

    def figure(self) -> Figure:
        cards, which = cards_in_view(self.gallery)
        said = [
            f"{facts.of_words(self.context.dataset, len(self.gallery.items))} {which}",
            conditions.sentences([self._recipe]),
        ]
        if any(self._status(str(name)) != "new" for name in self.gallery.items):
            said.append(tr("A word that has letters of its own shows those, and not the method's."))
        title = tr("Contact sheet: {words}", words=self.which.currentText())
        return Figure(title, [cards], key_of_word_cards(), said)

    def clear(self) -> None:
        self.session.slicer.finish()
        self._split_tried = False
        self._show_words([])

    def load(self) -> None:
        if self._recipe != self.session.methods.recipe or not self.has_content or self.session.settings.blind:
            self._show_words([])
        if self.session.settings.blind:
            return self.show_blind()
        dataset = self.context.dataset
        order = self.session.order
        wanted = _STATUSES[self.which.currentData()]

        def work(task: Task) -> list[str]:
            names = []
            for done, summary in enumerate(dataset.summaries(order)):
                task.report(done / len(order))
                if summary.status in wanted:
                    names.append(summary.name)
            return names

        self.run(tr("Reading the folder"), work, self._split_or_take)

    def _split_or_take(self, names: list[str]) -> None:
        """In a folder of lines or pages, find their words first: a whole line is illegible on a card."""
        session = self.session
        folder_model = self.context.folder_model
        whole = (name for name in names if name == page_of(name))
        wanted = (session.layout or session.on_whole_page) and not self._split_tried
        wanted = wanted and not folder_model.long_task.running
        if not (wanted and any(needs_splitting(self.context.dataset, name) for name in whole)):
            return self._take(names)
        self._split_tried = True
        folder_model.pages.find_all(self._after_splitting)
        self.status.addWidget(LongTaskBar(folder_model.long_task))
        title = tr("Finding the words of every page") + "…"
        self.show_empty("timer-sand", title, action=(tr("Show what is ready"), self.reload))

    def _after_splitting(self) -> None:
        if shiboken6.isValid(self) and self.isVisible():
            self.reload()

    def _take(self, names: list[str]) -> None:
        self._show_words(names)
        if names:
            self.show_content(self.gallery)
        else:
            text = tr("The sheet follows the filter and order of the word list in the main window.")
            everything = tr("Show all words"), partial(self.which.setCurrentIndex, self.which.findData("all"))
            offer = None if self.which.currentData() == "all" else everything
            waiting = self.which.currentData() == "waiting"
            self.show_empty(
                "check-all", tr("No word is waiting") if waiting else tr("No such words"), text, offer
            )

    def _show_words(self, names: list[str]) -> None:
        self._recipe = self.session.methods.recipe
        self.ticked = {name: self.ticked[name] for name in names if name in self.ticked}
        self.gallery.show_words(names, partial(words.as_opened, self.context.dataset, recipe=self._recipe))
        self._refresh()

    def _status(self, name: str) -> str:
        summary = self.context.dataset.known_summary(name)
        return summary.status if summary else "new"

    def _caption(self, name: str) -> Caption:
        card = self.gallery.card(name)
        status = self._status(name)
        ticked = name in self.ticked
        contradiction, doubt = (card.contradiction, card.doubt) if card else ("", "")
        if ticked:
            icon = "checkbox-marked", "accent"
        elif status != "new":
            icon = theme.STATUS_ICONS[status]
        elif contradiction or doubt:
            icon = "alert-box-outline", "bad" if contradiction else "warning"
        else:
            icon = "checkbox-blank-outline", "faint"
        note = (contradiction, "bad") if contradiction else (doubt, "warning") if doubt else (name, "muted")
        tip = "\n".join(filter(None, (name, contradiction, doubt)))
        return Caption(card.text if card else "", note[0], icon, ticked, tip, note[1])

    def _tick_mended(self, name: str) -> None:
        """Tick a word that was mended, unless it contradicts its text."""
        self.ticked |= self._tickable([name], strict=True)
        self._refresh()

    def _follow_pages(self, names: list[str]) -> None:
        """Keep a card in its place when its word gets a new name, as it does when its ink changes."""
        changed = set(names)
        items = [str(item) for item in self.gallery.items]
        if self.session.dataset is None or not any(item in changed for item in items):
            return
        successor = self.session.dataset.pages.successor
        self.gallery.items = [successor(item) if item in changed else item for item in items]
        staying = set(items) & set(self.gallery.items)
        self.ticked = {name: shown for name, shown in self.ticked.items() if name in staying}
        self.gallery.forget(lambda item: item not in staying)
        self._refresh()

    def _word_changed(self, name: str) -> None:
        self.ticked.pop(name, None)
        self.gallery.forget(name.__eq__)
        self._refresh()

    def _resize_cards(self) -> None:
        self.gallery.set_picture_size(_SIZES[self.sizes.currentData()])

    def _tickable(self, names: list[str], strict: bool = False) -> dict[str, Hashable]:
        """Fingerprints of the unconfirmed words that are drawn and, with `strict`, agree with their texts."""
        cards = {name: self.gallery.card(name) for name in names if self._status(name) != "confirmed"}
        return {
            name: _fingerprint(card.found)
            for name, card in cards.items()
            if card and not (strict and card.contradiction)
        }

    def _toggle(self, name: str) -> None:
        if self.ticked.pop(name, None) is None:
            self.ticked |= self._tickable([name])
        self._refresh()

    def _tick_all(self) -> None:
        """Tick or untick the words in view, but for those that are flagged, skipped or against their text."""
        names = [str(self.gallery.items[row]) for row in self.gallery.rows_in_view(True)]
        in_view = self._tickable(
            [name for name in names if self._status(name) in ("new", "edited")], strict=True
        )
        self.ticked = {} if in_view.keys() <= self.ticked.keys() else self.ticked | in_view
        self._refresh()

    def _open(self) -> None:
        if name := self.gallery.current:
            self.ticked.pop(name, None)  # the first half of a double click ticked it
            self._refresh()
            self.context.open_word(name)

    def _confirm(self) -> None:
        recipe = self._recipe
        ticked = dict(self.ticked)
        work = partial(_as_ticked, self.context.dataset, recipe, ticked)
        self.run(tr("Confirming"), work, partial(self._store, recipe, len(ticked)))

    def _store(self, recipe: Recipe, asked: int, found: list[tuple[str, str, Segmentation]]) -> None:
        ticked = set(self.ticked)
        self.ticked = {}
        self._refresh()
        still_ticked = [each for each in found if each[0] in ticked]
        review.confirm_many(self.session, still_ticked, recipe, partial(self._stored, asked, ticked))

    def _stored(self, asked: int, ticked: set[str], confirmed: list[str]) -> None:
        said = [
            tr("{count} word was confirmed.", plural="{count} words were confirmed.", count=len(confirmed))
        ]
        if len(confirmed) < asked:
            said.append(
                tr("Changed since they were ticked, and left: {count}.", count=asked - len(confirmed))
            )
            self.gallery.forget(ticked.difference(confirmed).__contains__)
        if unsaved := self.session.unsaved:
            said.append(tr("Not saved: {cause}", cause=tr_message(unsaved[0])))
        self.context.show_message(" ".join(said))
        self._refresh()
        self._turn_page(set(confirmed))

    def _turn_page(self, confirmed: set[str]) -> None:
        """Once most of what is in view has been confirmed, bring up the next words."""
        rows = self.gallery.rows_in_view(whole=True)
        items = self.gallery.items
        if rows.stop < len(items) and 2 * sum(items[row] in confirmed for row in rows) > len(rows):
            self.gallery.go_to(rows.stop)
            self.gallery.scrollTo(self.gallery.currentIndex(), QListView.ScrollHint.PositionAtTop)

    def _undo(self) -> None:
        review.undo(self.session, self._undone)

    def _undone(self, undone: list[str], message: str) -> None:
        self.context.show_message(message)
        if undone and undone[0] in self.gallery.items:
            self.gallery.go_to(self.gallery.items.index(undone[0]))
        elif undone:
            self.reload()
        self._refresh()

    def stopped(self) -> None:
        if not self.gallery.items:
            super().stopped()

    def _refresh(self) -> None:
        self.confirm.setText(tr("Confirm ticked: {count}", count=len(self.ticked)))
        self.confirm.setEnabled(bool(self.ticked))
        self.undo.setEnabled(bool(self.session.editor and self.session.editor.history.done))
        count = tr(
            "{count} word, by {method}.",
            plural="{count} words, by {method}.",
            count=len(self.gallery.items),
            method=self.session.methods.recipe.title,
        )
        self.count.setText(count if self.gallery.items else "")
        self.gallery.update_cards((self._drawn_ticked ^ self.ticked.keys()).__contains__)
        self._drawn_ticked = set(self.ticked)
