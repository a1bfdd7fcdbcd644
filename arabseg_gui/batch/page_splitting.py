"""Splitting a page or a line into words, with all that is known of it: its text, its form and the model."""

import contextlib
import tempfile
import threading
import time
from collections.abc import Sequence
from dataclasses import dataclass
from dataclasses import replace as with_values
from pathlib import Path
from weakref import WeakValueDictionary

import numpy as np
from msgspec.structs import replace

from arabseg_gui.batch import cache, word_proposals
from arabseg_gui.batch.recipe import Recipe
from arabseg_gui.core.alphabet import bare, clean_text
from arabseg_gui.core.errors import ArabsegError
from arabseg_gui.core.segmentation import Segmentation
from arabseg_gui.imaging.word import Outline, WordImage
from arabseg_gui.labelling import layout_editing, layout_finding
from arabseg_gui.labelling.page_editor import labelled_words
from arabseg_gui.methods.registry import DEFAULT_METHOD
from arabseg_gui.truth.dataset import DataSet
from arabseg_gui.truth.model.layout import Layout, PageLine, PageWord
from arabseg_gui.truth.model.sample import Sample
from arabseg_gui.truth.storage.form_file import NO_FORM, Form

_DEFAULT_RECIPE = Recipe(DEFAULT_METHOD, use_text=True)
_FIRST_LINES = 2  # the second is read only so that the first ends in the right place
_LINE_ASPECT = 5  # writing that is this many times as wide as it is high may hold several words
_NOTHING = Segmentation(np.zeros((1, 1), np.int16), 1, (1, 1), 1.0)

_being_cut = WeakValueDictionary[str, threading.Lock]()


@dataclass(frozen=True)
class PageSplitter:
    """Finds the words of one page or line. It is plain data, so it can go to a worker process."""

    sample: Sample
    text: str = ""
    form: Form = NO_FORM
    layout: Layout | None = None
    """The one that the page has."""
    kept: tuple[PageWord, ...] = ()
    """The words that must keep their ink."""
    recipe: Recipe = _DEFAULT_RECIPE
    letters: Segmentation | None = None
    """Those of a page that was labelled whole. No word's border goes through one."""
    proposing_for: tuple[PageWord, ...] | None = None
    """The words whose proposals a run leaves in the cache. By default, those that it finds."""

    @classmethod
    def of(cls, dataset: DataSet, page: str, recipe: Recipe | None = None) -> "PageSplitter":
        """Make the splitter for one of a data set's pages or lines.

        Words are always found by the default method, since the others do not read spaces or follow a text.

        So of another method's `recipe`, only the preprocessing counts.
        """
        recipe = recipe or _DEFAULT_RECIPE
        params = recipe.params if recipe.method == DEFAULT_METHOD else {}
        layout = dataset.pages.layout(page)
        kept = tuple(labelled_words(dataset, page))
        text = (layout and layout.given_text) or dataset.summary(page).given_text
        finder = Recipe(DEFAULT_METHOD, params, recipe.preprocessing, use_text=True)
        whole = None
        if not (layout and layout.lines) and dataset.summary(page).labels:
            with contextlib.suppress(ArabsegError):
                whole = dataset.load(page).annotation
        letters = whole.segmentation if whole else None
        return cls(dataset.sample(page), text, dataset.form(page), layout, kept, finder, letters)

    def image(self, given: Sequence[PageLine] = ()) -> WordImage:
        """Decode the page, and find its lines or else share its ink between the given ones."""
        outlines = [Outline(line.baseline, line.polygon) for line in given]
        return WordImage(self.sample.load(grey=True).pixels, self.recipe.build()[1], outlines or None)

    def run(self, image: WordImage | None = None, given: Sequence[PageLine] = ()) -> Layout:
        """Find the words in the `given` lines, or those that the page has, or else those of its `image`.

        Each given line follows its own text; if none has one, they follow the page's. An `image` must have
        the same lines. The words' proposals are left in the cache. Raises ArabsegError.
        """
        layout, kept = self.layout, self.kept
        if layout and not given:
            kept += tuple(word for word in layout.words() if word.mended and word not in kept)
        if layout and layout.lines and layout.is_finished and not given:
            if self.text != layout.given_text:
                layout = replace(layout, lines=tuple(replace(line, text="") for line in layout.lines))
            image = layout_finding.lines_image(layout)
        else:
            image = image or self.image(given)
            layout = replace(layout_finding.empty_layout(image, given), turn=self.sample.turn)
            if self.layout:
                layout = replace(layout, ignored=self.layout.ignored, imported=self.layout.imported)
        layout, image = self._without_ignored(layout, image)
        if texts := [line.text for line in layout.lines if line.text]:
            rows = [bool(line.text) for line in layout.lines]
            layout = self._with_words(layout, _only(image, rows), "\n".join(texts))
            layout = self._with_words(layout, _only(image, [not row for row in rows]), "")
        else:
            layout = replace(self._with_words(layout, image, self.text), text=self.text)
        layout = replace(layout, lines=tuple(line for line in layout.lines if line.words or line.source_id))
        cache.put(_page_key(self.sample, self.recipe, layout), _NOTHING, 0.0)
        if self.letters:
            kept += layout_finding.words_of_letters(layout, self.letters)
        return layout_finding.with_kept_words(layout, kept)

    def run_if_several(self, image: WordImage) -> Layout | None:
        """Return the layout of a page or a line, or None if the image holds a single word."""
        layout = self.run(image) if may_hold_words(image, self.text) else None
        return layout if layout and (image.is_page or len([*layout.words()]) > 1) else None

    def first_line(self, image: WordImage) -> Layout | None:
        """Return an unfinished layout, in which only the first line has words. None if the page is short."""
        if len(image.lines) <= 2 * _FIRST_LINES:
            return None
        layout = replace(layout_finding.empty_layout(image), turn=self.sample.turn)
        layout, image = self._without_ignored(layout, image)
        widths = np.array([np.count_nonzero(line.image.ink.any(axis=0)) for line in image.lines])
        read = np.cumsum(widths > 0) <= _FIRST_LINES
        lines = self.text.strip().splitlines()
        if len(lines) == np.count_nonzero(widths):
            text = "\n".join(lines[:_FIRST_LINES])
        else:
            words = self.text.split()
            text = " ".join(words[: round(len(words) * widths[read].sum() / max(1, widths.sum()))])
        found = self._with_words(layout, _only(image, read.tolist()), text)
        row = int(np.argmax(widths > 0))
        first = found.lines[row]
        return (
            replace(layout, lines=(first, *layout.lines[row + 1 :]), text=self.text) if first.words else None
        )

    def run_afresh(self) -> Layout:
        """Find both the lines and the words again. Labelled words and ignored places stay."""
        return with_values(self, layout=self.layout and replace(self.layout, lines=())).run()

    def _without_ignored(self, layout: Layout, image: WordImage) -> tuple[Layout, WordImage]:
        """Take out the strokes in the page's and the form's ignored boxes, unless a person chose them."""
        boxes = tuple(dict.fromkeys((*layout.ignored, *self.form.ignored_on(layout.size))))
        if not boxes:
            return layout, image
        wanted = image.ink.copy()
        for box in boxes:
            wanted.ravel()[layout_editing.pieces_in(layout, box, image.ink)] = False
        lines = tuple(replace(line, words=()) for line in layout.lines)
        return replace(layout, lines=lines, ignored=boxes), image.part(wanted)

    def _with_words(self, layout: Layout, image: WordImage, text: str) -> Layout:
        if not image.ink.any():
            return layout
        start = time.thread_time()
        if text or not self.form.any_order:
            result = self._read(self.recipe, image, text)
        else:
            with tempfile.TemporaryDirectory() as folder:
                (path := Path(folder, "words.txt")).write_text(self.form.text, encoding="utf-8")
                result = self._read(self.recipe.with_value("word_list", str(path)), image, "")
            as_listed = {clean_text(word): word for word in self.form.text.split()}
            text = " ".join(as_listed.get(word, word) for word in result.text.split())
        seconds = time.thread_time() - start
        found = layout_finding.find_words(layout, image, result, text)
        words = tuple(found.words()) if self.proposing_for is None else self.proposing_for
        word_proposals.keep_parts(self.sample, found, words, self.recipe, result, seconds)
        return found

    def _read(self, recipe: Recipe, image: WordImage, text: str) -> Segmentation:
        return recipe.run(image, text)


def _only(image: WordImage, rows: Sequence[bool]) -> WordImage:
    """The page without the ink of the lines that are not chosen."""
    if all(rows):
        return image
    wanted = np.zeros(image.ink.shape, bool)
    for line, chosen in zip(image.lines, rows, strict=True):
        wanted.ravel()[layout_finding.line_ink(image, line)] = chosen
    return image.part(wanted)


def may_hold_words(image: WordImage, text: str) -> bool:
    """Whether an image is a page or a line: by its text if it has one, and else by its shape."""
    if image.is_page or not image.ink.any():
        return image.is_page
    if text:
        return sum(bool(bare(word)) for word in text.split()) > 1
    x0, y0, x1, y1 = image.uncut.grid_boxes[0]
    return bool(x1 - x0 > _LINE_ASPECT * (y1 - y0) or image.lines[0].straightening)


def needs_splitting(dataset: DataSet, page: str) -> bool:
    """Whether a file or page is whole and untouched, was split only in part, or has got its text since."""
    if (layout := dataset.pages.layout(page)) and (layout.lines or layout.ignored):
        has_text = layout.given_text or any(word.text for word in layout.words())
        return not layout.is_finished or bool(
            layout.lines and not has_text and dataset.transcription(page).text
        )
    summary = dataset.summary(page)
    return summary.status == "new" and not summary.labels


def _page_key(page: Sample, recipe: Recipe, layout: Layout) -> str:
    """Return the name of the cache entry which says that a page's words have their parts of its result."""
    return recipe.key(f"words of {page.sha256()}", layout.given_text)


def cut_page(word: Sample, recipe: Recipe) -> bool:
    """Segment a word's whole page and cache each word's part, unless that was done. Return whether it ran.

    Only the default method sees more in a page than in its lines, so no other is run. Raises ArabsegError.
    """
    layout = word.layout
    page = word.whole_page
    recipe = with_values(recipe, reader=None, reader_model=None)
    if layout is None or not layout.is_finished or recipe.method != DEFAULT_METHOD or not recipe.is_computed:
        return False
    key = _page_key(page, recipe, layout)
    words = tuple(word for word in layout.words() if not word.mended)
    with _being_cut.setdefault(key, threading.Lock()):
        if not words or cache.has(key):
            return False
        given = layout.lines if any(line.source_id for line in layout.lines) else ()
        text = layout.given_text or " ".join(word.text for word in layout.words()).strip()
        splitter = PageSplitter(page, text, NO_FORM, replace(layout, lines=()), (), recipe, None, words)
        if (image := splitter.image(given)).size == layout.size:
            splitter.run(image, given)
        cache.put(key, _NOTHING, 0.0)
    return True
