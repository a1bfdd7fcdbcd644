"""Every occurrence of a letter side by side, so that a wrong label or cut stands out."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from functools import partial
from itertools import chain
from typing import Any, NamedTuple

from PySide6.QtCore import QSize
from PySide6.QtWidgets import QCheckBox

from arabseg_gui.batch.recipe import Recipe
from arabseg_gui.batch.segmenting import segment_many
from arabseg_gui.core.alphabet import LETTERS, positions, word_ends
from arabseg_gui.core.errors import ArabsegError
from arabseg_gui.core.task import Task
from arabseg_gui.truth.dataset import DataSet, Summary
from arabseg_gui.ui.background.threads import free_later, workers
from arabseg_gui.ui.figure import facts
from arabseg_gui.ui.figure.blocks import KeyEntry
from arabseg_gui.ui.figure.page import Figure
from arabseg_gui.ui.panels import conditions
from arabseg_gui.ui.study import words
from arabseg_gui.ui.study.base_view import BaseView, captioned, chooser
from arabseg_gui.ui.study.card_block import cards_in_view
from arabseg_gui.ui.study.context import StudyContext
from arabseg_gui.ui.study.gallery import Caption, CardPicture, Gallery
from arabseg_gui.ui.study.groups import GroupList
from arabseg_gui.ui.toolkit import painting, theme, widgets
from arabseg_gui.ui.toolkit.i18n import tr

_PICTURE = QSize(96, 88)


class Occurrence(NamedTuple):
    """One letter of one word."""

    name: str
    letter: int
    position: str
    word: Summary


def _labelled_words(
    dataset: DataSet, recipe: Recipe | None, task: Task
) -> Iterator[tuple[Summary, Sequence[str | None], str]]:
    """Yield each word with its labels and its text.

    A word with no stored letters is segmented with `recipe`. If `recipe` is None, such words are left out.
    """
    uncut_words = []
    for word in dataset.summaries():
        task.check()
        if word.labels:
            yield word, word.labels, word.text
        elif word.status not in ("skipped", "damaged"):
            uncut_words.append(word)
    if recipe is None:
        return
    images = [(dataset.sample(word.name), word.given_text) for word in uncut_words]
    results = segment_many(images, recipe, workers(len(uncut_words)), task)
    for word, result in zip(uncut_words, results, strict=True):
        if result.segmentation is not None:
            yield word, result.segmentation.labels, result.segmentation.text


def _collect(dataset: DataSet, recipe: Recipe | None, task: Task) -> dict[str, list[Occurrence]]:
    """Group the letters by label, in the alphabet's order. The unlabelled come last, under ""."""
    occurrences = defaultdict(list)
    for word, labels, text in _labelled_words(dataset, recipe, task):
        ends = word_ends(text) if " " in text else None
        forms = positions([label or "" for label in labels], ends)
        for index, label in enumerate(labels):
            # Beside an unlabelled letter the form is not known.
            with_neighbours = labels[max(0, index - 1) : index + 2]
            form = forms[index] if all(with_neighbours) else ""
            occurrences[label or ""].append(Occurrence(word.name, index, form, word))
    other_labels = sorted(occurrences.keys() - {*LETTERS, ""})
    return {label: occurrences[label] for label in (*LETTERS, *other_labels, "") if label in occurrences}


def _draw(dataset: DataSet, recipe: Recipe | None, item: Occurrence, size: QSize) -> CardPicture:
    found = words.as_opened(dataset, item.name, recipe)
    if item.letter >= len(found.segmentation.labels):
        raise ArabsegError("The word has changed.")
    region = words.around(found.segmentation, (item.letter,), margin=0.12)
    image = painting.word_thumbnail(found.segmentation, size, region, only=item.letter)
    return CardPicture(image, about=found.proposed)


class LetterGallery(BaseView):
    """Shows every occurrence of a letter in the folder."""

    def __init__(self, context: StudyContext) -> None:
        super().__init__(
            context, tr("A wrong label or cut stands out among the others. A click opens its word.")
        )
        self._occurrences: dict[str, list[Occurrence]] = {}
        self._recipe: Recipe | None = None
        self._forms = {
            "isolated": tr("Isolated"),
            "initial": tr("Initial"),
            "medial": tr("Medial"),
            "final": tr("Final"),
        }
        choices = {"": tr("Every form"), **self._forms}
        self.position = chooser(tr("Form"), choices, self._show_letter, letters=10)
        self.proposals = QCheckBox(tr("Include the method's proposals"))
        self.proposals.setToolTip(tr("Also segment the words that have no cuts of their own."))
        self.proposals.toggled.connect(self.restart)
        self.count = widgets.one_line("muted")
        self.controls.addLayout(captioned(self.position))
        self.controls.addWidget(self.proposals)
        self.controls.addWidget(self.count, 1)
        self.groups = GroupList(tr("Letters"))
        self.gallery = Gallery(tr("Letter gallery"), _PICTURE, self._caption)
        self.content.setLayout(widgets.row(self.groups, self.gallery))
        self.setFocusProxy(self.groups)
        self.groups.picked.connect(self._show_letter)
        self.gallery.chosen.connect(self._open)
        self.gallery.entered_on.connect(self._open)
        self.gallery.drawn.connect(self._note_proposal_shown)

    def figure(self) -> Figure:
        cards, which_cards = cards_in_view(self.gallery)
        items: Sequence[Any] = self.gallery.items
        names = {item.name for item in items}
        notes = [f"{facts.of_words(self.context.dataset, len(names))} {which_cards}"]
        if self._recipe:
            notes.append(conditions.sentences([self._recipe]))
            notes.append(tr("A word that has letters of its own shows those, and not the method's."))
        else:
            notes.append(tr("The letters are the stored ones."))
        key = [
            KeyEntry.of(theme.letter_colour(0), "square", tr("The letter")),
            KeyEntry.of(painting.faded(painting.CUT_COLOUR, 46), "square", tr("The rest of its word")),
        ]
        letter = self.groups.key or tr("Unlabelled")
        title = tr("Letter gallery: {letter}, {form}", letter=letter, form=self.position.currentText())
        return Figure(title, [cards], key, notes)

    def clear(self) -> None:
        free_later(chain(*self._occurrences.values()))
        self._occurrences = {}
        self._show_letter()

    def load(self) -> None:
        self.proposals.setEnabled(not self.session.settings.blind)
        recipe = None
        if self.proposals.isEnabled() and self.proposals.isChecked():
            recipe = self.session.methods.recipe
        work = partial(_collect, self.context.dataset, recipe)
        self.run(tr("Gathering the letters"), work, partial(self._show_letters, recipe))

    def _show_letters(self, recipe: Recipe | None, occurrences: dict[str, list[Occurrence]]) -> None:
        self._occurrences = occurrences
        self._recipe = recipe
        groups = {label: (label or tr("Unlabelled"), len(each)) for label, each in occurrences.items()}
        is_same_letter = self.groups.show_groups(groups)
        self._show_letter(keep_place=is_same_letter)
        if occurrences:
            self.show_content(self.groups)
        else:
            text = tr("Letters appear here once their words have been corrected, confirmed or imported.")
            offer = (self.proposals.text(), self.proposals.click)
            can_offer = self.proposals.isEnabled() and not self.proposals.isChecked()
            self.show_empty("abjad-arabic", tr("No letters yet"), text, offer if can_offer else None)

    def _show_letter(self, keep_place: bool = False) -> None:
        items = self._occurrences.get(self.groups.key, [])
        form = self.position.currentData()
        if form:
            items = [each for each in items if each.position == form]
        self.gallery.show_items(items, partial(_draw, self.context.dataset, self._recipe), keep_place)
        count = tr("{count} letter", plural="{count} letters", count=len(items))
        self.count.setText(count if self._occurrences else "")

    def _caption(self, item: Occurrence) -> Caption:
        word = item.word
        icon = None if word.status == "confirmed" else theme.STATUS_ICONS[word.status]
        if word.name in self.context.folder_model.wrong_words:
            icon = theme.STATUS_ICONS["wrong"]
        tip_lines = [word.name, word.text, word.writer, self._forms.get(item.position)]
        note = "" if word.text else word.name
        return Caption(word.text, note, icon, tip="\n".join(filter(None, tip_lines)))

    def _note_proposal_shown(self, item: Occurrence, picture: CardPicture) -> None:
        shows_proposal = picture.about
        if shows_proposal:
            self.context.proposal_shown(item.name)

    def _open(self, item: Occurrence) -> None:
        self.context.open_word(item.name, letter=item.letter)
