"""Splitting a page or a line into words, with all that is known of it: its text, its form and the model."""

import contextlib
from collections.abc import Sequence
from dataclasses import dataclass
from dataclasses import replace as with_values

from msgspec.structs import replace

from arabseg_gui.batch import runs
from arabseg_gui.batch.recipe import Recipe
from arabseg_gui.batch.runs import RunResult
from arabseg_gui.batch.stored_proposals import ProposalReader, Proposed, followed_text
from arabseg_gui.batch.word_proposals import packed_part
from arabseg_gui.core.alphabet import as_given, bare, clean_text
from arabseg_gui.core.errors import ArabsegError
from arabseg_gui.core.segmentation import Segmentation
from arabseg_gui.core.text_order import best_turning
from arabseg_gui.imaging.word import WordImage
from arabseg_gui.labelling import layout_finding
from arabseg_gui.labelling.page_editor import labelled_words
from arabseg_gui.labelling.page_texts import has_new_text, page_text, texts_for_kept_words
from arabseg_gui.methods.registry import DEFAULT_METHOD
from arabseg_gui.truth.dataset import DataSet
from arabseg_gui.truth.model import proposals
from arabseg_gui.truth.model.layout import Layout, PageLine, PageWord
from arabseg_gui.truth.model.proposals import ProposalRun, ProposalSource, RunInput, WordProposal
from arabseg_gui.truth.model.sample import Sample
from arabseg_gui.truth.storage.form_file import NO_FORM, Form

FINDING_METHOD = DEFAULT_METHOD
"""The method that finds words. The others do not read spaces or follow a text."""
_DEFAULT_RECIPE = Recipe(FINDING_METHOD, use_text=True)
_NO_PROPOSALS = ProposalSource()
_MANY_MISFITS = 0.3
_LINE_ASPECT = 5  # writing that is this many times as wide as it is high may hold several words


@dataclass(frozen=True)
class PageSplitter:
    """Finds the words of one page or line. It is plain data, so it can go to a worker process."""

    sample: Sample
    text: str = ""
    form: Form = NO_FORM
    layout: Layout | None = None
    """The page's present layout."""
    kept: tuple[PageWord, ...] = ()
    """The words that must keep their ink."""
    recipe: Recipe = _DEFAULT_RECIPE
    letters: Segmentation | None = None
    """The letters of a page that was labelled as a whole. No letter is divided between two words."""
    seen_text: str | None = None
    """The value to store as the new layout's `seen_text`. See `PageText.seen`."""
    stored_proposals: ProposalSource = _NO_PROPOSALS
    """Where the proposals of the present layout's words are."""

    @classmethod
    def of(cls, dataset: DataSet, page: str, recipe: Recipe | None = None) -> "PageSplitter":
        """Make the splitter for one of a data set's pages or lines.

        Words are always found by `FINDING_METHOD`. If `recipe` has another method, only its preprocessing
        is used.
        """
        recipe = recipe or _DEFAULT_RECIPE
        params = recipe.params if recipe.method == FINDING_METHOD else {}
        layout = dataset.pages.layout(page)
        kept_words = tuple(labelled_words(dataset, page))
        text_to_use = page_text(dataset, page)
        finder = Recipe(FINDING_METHOD, params, recipe.preprocessing, use_text=True)
        letters = None if layout and layout.lines else _letters_of_whole_page(dataset, page)
        return cls(
            sample=dataset.sample(page),
            text=text_to_use.text,
            form=dataset.form(page),
            layout=layout,
            kept=kept_words,
            recipe=finder,
            letters=letters,
            seen_text=text_to_use.seen,
            stored_proposals=dataset.pages.proposals(page),
        )

    def image(self, given: Sequence[PageLine] = ()) -> WordImage:
        """Decode the page, and divide its ink between the `given` lines. With none given, find the lines."""
        return runs.page_image(self.sample, self.recipe, given)

    def run(self, image: WordImage | None = None, given: Sequence[PageLine] = ()) -> Layout:
        """Find the page's words, and return the layout with their proposals. Raises ArabsegError.

        The lines come from `given`, or else from the page's layout. Otherwise they are found in the image.
        Each given line follows its own text. If no line has one, they follow the page's text. Pass `image` if
        the page is decoded already; it must have the same lines.
        """
        old_layout = self.layout
        if old_layout and old_layout.lines and old_layout.is_finished and not given:
            # The page is already split. Keep each line's ink, and only divide it into words again.
            layout = old_layout
            if self.text != old_layout.given_text:
                layout = _with_line_texts(old_layout, self.text)
            image = layout_finding.lines_image(layout)
            page_input = RunInput("lines", runs.bare_layout(layout, layout.lines))
        else:
            # Start from the page's pixels.
            image = image or self.image(given)
            layout = self._empty_layout(image, given)
            page_input = RunInput("picture", runs.bare_layout(layout, _without_words(given)))
        # Leave out the ink in the boxes that the page or its form marks as ignored.
        all_boxes = [*layout.ignored, *self.form.ignored_on(layout.size)]
        boxes = tuple(dict.fromkeys(all_boxes))  # without repeats
        if boxes:
            layout = replace(layout, lines=_without_words(layout.lines), ignored=boxes)
            page_input = replace(page_input, layout=replace(page_input.layout, ignored=boxes))
        if not any(line.text for line in layout.lines):
            layout = replace(layout, text=self.text)
        layout, results = self._find_words(layout, image, page_input)
        layout = self._with_kept_words(layout, keep_chosen_ink=not given)
        return replace(layout, seen_text=self.seen_text, new_proposals=self._proposals(layout, results))

    def _empty_layout(self, image: WordImage, given: Sequence[PageLine]) -> Layout:
        """Make a layout with lines but no words. It keeps the old one's ignored boxes and import record."""
        layout = replace(layout_finding.empty_layout(image, given), turn=self.sample.turn)
        if self.layout:
            return replace(layout, ignored=self.layout.ignored, imported=self.layout.imported)
        return layout

    def _find_words(
        self, layout: Layout, image: WordImage, page_input: RunInput
    ) -> tuple[Layout, dict[RunInput, RunResult]]:
        """Run the method, and give its words to the lines. Return the layout, and the result of each run."""
        results = {}
        for run_input in self._run_inputs(layout, page_input):
            image_part = runs.narrowed(image, run_input)
            if image_part.ink.any():
                results[run_input] = runs.run(self.recipe, image_part, run_input)
                segmentation = results[run_input].segmentation
                layout = layout_finding.find_words(
                    layout, image_part, segmentation, self._text_for_words(run_input, segmentation)
                )
        # Drop the lines that got no words, unless they were imported. Only imported lines have a `source_id`.
        lines = tuple(line for line in layout.lines if line.words or line.source_id)
        return replace(layout, lines=lines), results

    def _with_kept_words(self, layout: Layout, keep_chosen_ink: bool) -> Layout:
        """Put the words that must keep their ink into a new layout, and update their texts.

        These are the labelled words, and the words of a page that was labelled as a whole.
        `keep_chosen_ink` adds the words whose ink a person or an import has chosen (`mended`).
        """
        kept_words = list(self.kept)
        if self.layout and keep_chosen_ink:
            kept_words += [word for word in self.layout.words() if word.mended and word not in self.kept]
        if self.letters:
            kept_words += layout_finding.words_of_letters(layout, self.letters)
        layout = layout_finding.with_kept_words(layout, kept_words)
        return texts_for_kept_words(self.layout, layout, kept_words) if self.layout else layout

    def run_if_several(self, image: WordImage) -> Layout | None:
        """Return the layout of a page or a line, or None if the image holds a single word."""
        if not may_hold_words(image, self.text):
            return None
        layout = self.run(image)
        if self.text and _misfit_share(layout) > _MANY_MISFITS:
            layout = self._with_text_reversed(image) or layout
        if image.is_page or len(list(layout.words())) > 1:
            return layout
        return None

    def find(self, image: WordImage | None = None) -> Layout | None:
        """Find the layout automatically. Return None for a single word, or for an image with a warning."""
        if self.layout and self.layout.lines:
            return self.run(image)
        image = image or self.image()
        return None if image.warnings else self.run_if_several(image)

    def _with_text_reversed(self, image: WordImage) -> Layout | None:
        """Find the words with the text reversed, in case it is stored back to front.

        Return None if the reversed text does not fit the ink.
        """
        recognised_text = self.recipe.run(image, "").text
        reverse = best_turning([self.text], [recognised_text])  # a function that reorders a text
        if reverse is None:
            return None
        layout = with_values(self, text=reverse(self.text)).run(image)
        return layout if _misfit_share(layout) <= _MANY_MISFITS else None

    def run_with_text(self, text: str, seen_text: str | None = None) -> Layout:
        """Find the words again, with another text.

        A layout's `seen_text` is the text in the folder's files that the user has already dealt with. If the
        user chose `text` after seeing the files' text, pass the files' text as `seen_text`. The difference
        between the two is then no longer reported.
        """
        return with_values(self, text=text, seen_text=seen_text or self.seen_text).run()

    def run_afresh(self) -> Layout:
        """Find both the lines and the words again. Labelled words and ignored places stay.

        Every word gets a new proposal.
        """
        without_lines = replace(self.layout, lines=()) if self.layout else None
        return with_values(self, layout=without_lines, stored_proposals=_NO_PROPOSALS).run()

    def _run_inputs(self, layout: Layout, page_input: RunInput) -> list[RunInput]:
        """List the runs to make. Lines with their own texts go into one run, and the others into another."""
        word_list = self.form.text if self.form.any_order else ""
        if texts := [line.text for line in layout.lines if line.text]:
            with_text = tuple(bool(line.text) for line in layout.lines)
            without_text = tuple(not line.text for line in layout.lines)
            return [
                replace(page_input, text="\n".join(texts), rows=with_text),
                replace(page_input, word_list=word_list, rows=without_text),
            ]
        return [replace(page_input, text=self.text, word_list="" if self.text else word_list)]

    def _text_for_words(self, given: RunInput, result: Segmentation) -> str:
        """Return the text to divide between the found words.

        It is the given text. With a word list, it is the recognised words, spelled as they are in the list.
        """
        if not given.word_list:
            return given.text
        listed_spelling = {clean_text(word): word for word in given.word_list.split()}
        return " ".join(listed_spelling.get(word, word) for word in result.text.split())

    def _proposals(self, layout: Layout, results: dict[RunInput, RunResult]) -> bytes:
        """Cut the runs' results into one proposal for each word, and encode those for storing.

        A word whose ink a person chose (`mended`) is skipped. A run on its line gives it a proposal later.
        A word that has a stored proposal for the same ink and text keeps that one. The new proposal would
        differ in a few pixels, and an audit covers a word only while its proposal stays exactly the same.
        """
        reader = ProposalReader(self.recipe)
        page = with_values(self.sample, proposals=self.stored_proposals)
        proposal_runs = []
        kept_proposals = []
        for given, result in results.items():
            words = []
            for word in layout.words():
                text = followed_text(layout, word.region, self.recipe, word.text)
                packed = None if word.mended else packed_part(result, given, layout, word, text)
                if packed is None:
                    continue
                stored = reader.find(page.on_page(layout, word.region), word.text)
                if stored and _agree_on_text_fit(stored.word, packed):
                    kept_proposals.append(stored)
                else:
                    words.append(packed)
            proposal_runs.append(ProposalRun(self.recipe.record(), given, tuple(words)))
        return proposals.encode(proposal_runs + _as_runs(kept_proposals))


def _agree_on_text_fit(old: WordProposal, new: WordProposal) -> bool:
    """Say whether two proposals for a word report the same problem with the text, or both report none.

    There are two such problems. `doubt` reports that a word of the text beside this word has no ink.
    `misfit` reports that this word's text does not fit its ink.
    """
    from arabseg_gui.methods.neural.doubt import is_about_a_missing_word

    if is_about_a_missing_word(old.doubt) or is_about_a_missing_word(new.doubt):
        return old.doubt == new.doubt
    return old.misfit == new.misfit


def _as_runs(kept_proposals: Sequence[Proposed]) -> list[ProposalRun]:
    """Return the runs that made these proposals, each without its other words."""
    proposal_runs: dict[int, ProposalRun] = {}
    for word, run in kept_proposals:
        earlier_words = proposal_runs[id(run)].words if id(run) in proposal_runs else ()
        proposal_runs[id(run)] = replace(run, words=(*earlier_words, word))
    return list(proposal_runs.values())


def _letters_of_whole_page(dataset: DataSet, page: str) -> Segmentation | None:
    """Read the letters of a page that was labelled as a whole, if it was."""
    if dataset.summary(page).labels:
        with contextlib.suppress(ArabsegError):
            annotation = dataset.load(page).annotation
            return annotation.segmentation if annotation else None
    return None


def _without_words(lines: Sequence[PageLine]) -> tuple[PageLine, ...]:
    return tuple(replace(line, words=()) for line in lines)


def _with_line_texts(layout: Layout, text: str) -> Layout:
    """Replace the lines' own texts with the rows of a new text for the whole page.

    This needs exactly one row for each line that has a text. Otherwise the lines' texts are only cleared, and
    the caller then uses the text for the page as a whole.
    """
    rows = text.split("\n")
    lines_with_text = [index for index, line in enumerate(layout.lines) if line.text]
    lines = [replace(line, text="") for line in layout.lines]
    texts_were_given_by_line = not layout.text
    if texts_were_given_by_line and len(rows) == len(lines_with_text):
        for index, row in zip(lines_with_text, rows, strict=True):
            lines[index] = replace(lines[index], text=as_given(row))
    return replace(layout, lines=tuple(lines))


def _misfit_share(layout: Layout) -> float:
    misfits = [word.misfit for word in layout.words()]
    return sum(misfits) / max(1, len(misfits))


def has_several_words(text: str) -> bool:
    words = [word for word in text.split() if bare(word)]  # punctuation is no word
    return len(words) > 1


def may_hold_words(image: WordImage, text: str) -> bool:
    """Say whether an image is a page or a line: by its text if it has one, and else by its shape."""
    if image.is_page:
        return True
    if not image.ink.any():
        return False
    if text:
        return has_several_words(text)
    left, top, right, bottom = image.uncut.grid_boxes[0]  # the box around all the ink
    is_wide = right - left > _LINE_ASPECT * (bottom - top)
    return bool(is_wide or image.lines[0].straightening)  # short writing is never straightened


def needs_splitting(dataset: DataSet, page: str) -> bool:
    """Say whether a page's words are still to be found.

    That is so if the page is not split and nobody has worked on it, if it is only partly split, or if its
    text has changed.
    """
    layout = dataset.pages.layout(page)
    if layout and (layout.lines or layout.ignored):
        return not layout.is_finished or has_new_text(dataset, page)
    summary = dataset.summary(page)
    return summary.status == "new" and not summary.labels
