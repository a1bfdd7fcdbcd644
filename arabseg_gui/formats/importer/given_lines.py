"""Making a layout from the lines and words of a PAGE or ALTO file, and checking them against the ink.

A box is a word as the file outlines it. A found word is one that was found by splitting the line's ink.
A misfit is a word whose text does not fit its ink.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import cv2
import numpy as np
from msgspec import structs

from arabseg_gui.batch.page_splitting import PageSplitter
from arabseg_gui.core.alphabet import as_given, bare, letters_turned
from arabseg_gui.core.cut import as_points
from arabseg_gui.core.messages import Message
from arabseg_gui.core.text_order import best_turning
from arabseg_gui.formats.common.records import Labels, XmlLine, XmlWord
from arabseg_gui.formats.common.shape_placement import mapped
from arabseg_gui.formats.common.shapes import FormatError
from arabseg_gui.labelling.layout_finding import nearest_owners
from arabseg_gui.truth.model.layout import Layout, PageLine, PageWord
from arabseg_gui.truth.model.region import Region

_SAME_INK = 0.6  # intersection over union
_NEARLY_WHOLE = 0.9  # of a stroke's cells
# Shares of the words that their text does not fit.
_MISFITS_TO_TRY_REVERSING = 0.25
_MISFITS_OF_WRONG_TEXT = 0.5
# The largest shares of a file's words that may have no ink.
_MAX_INKLESS = 0.4
_MAX_INKLESS_IF_TEXT_IS_WRONG = 0.1


@dataclass
class CheckedLayout:
    """A layout, with what is wrong with the file that it was made from."""

    layout: Layout
    notes: list[str] = field(default_factory=list)
    doubts: dict[Region, str] = field(default_factory=dict)
    """Why each of these words is flagged."""


def _is_space(word: XmlWord) -> bool:
    return not word.text and any(glyph.label == " " for glyph in word.glyphs)


def _in_logical_order(word_text: str, line_tokens: set[str]) -> str:
    """Reverse a word's letters if only the reversed word is in its line's text."""
    reversed_text = letters_turned(word_text)
    if bare(word_text) not in line_tokens and bare(reversed_text) in line_tokens:
        return reversed_text
    return word_text


def _word_boxes(line: XmlLine, text: str, to_image: np.ndarray) -> list[XmlWord]:
    """Return the words of a file's line in the image's pixels, each with its text. `text` is the line's.

    Return an empty list if they cannot be used, so that the words that were found in the ink stay.
    """
    words = [word for word in line.words if word.polygon]
    if any(word.text for word in words):  # the tool kraken writes each space as a word of its own
        words = [word for word in words if not _is_space(word)]
    word_texts = [word.text for word in words]
    only_line_has_text = bool(text) and not any(word_texts)
    if only_line_has_text:
        word_texts = text.split()
        if not word_texts or len(word_texts) != len(words):  # we cannot tell which text goes in which box
            return []
    # The tool eScriptorium writes a whole line as one word.
    is_whole_line = len(words) == 1 and not words[0].glyphs and len(word_texts[0].split()) != 1
    if is_whole_line:
        return []
    line_tokens = {bare(token) for token in text.split()}
    boxes = []
    for word, word_text in zip(words, word_texts, strict=True):
        polygon = as_points(mapped(word.polygon, to_image))
        word_text = as_given(_in_logical_order(word_text, line_tokens))
        boxes.append(replace(word, polygon=polygon, text=word_text))
    return boxes


def _box_of_cells(layout: Layout, cells: np.ndarray, boxes: Sequence[XmlWord]) -> np.ndarray:
    """Return the index of a box for each ink cell.

    A stroke that lies nearly whole in one box goes to that box. Any other stroke is divided between the
    boxes that it crosses. Ink outside all boxes goes with the nearest ink that has one.
    """
    rows, columns = np.divmod(cells, layout.grid_shape[1])
    left, top = columns.min(), rows.min()
    in_crop = rows - top, columns - left
    ink = np.zeros((rows.max() - top + 1, columns.max() - left + 1), np.uint8)
    ink[in_crop] = 1
    _, strokes = cv2.connectedComponents(ink, connectivity=8)
    stroke_of_cell = strokes[in_crop]
    stroke_sizes = np.bincount(stroke_of_cell)
    stroke_size = stroke_sizes[stroke_of_cell]
    # Both tables have a row for each box and a column for each cell. The second says how many cells
    # of that cell's stroke are in the box.
    is_inside = np.zeros((len(boxes), len(cells)), bool)
    stroke_cells_in_box = np.zeros(is_inside.shape)
    for index, box in enumerate(boxes):
        corners = np.floor(np.divide(box.polygon, layout.step) - (left, top)).astype(np.int32)
        is_inside[index] = cv2.fillPoly(np.zeros_like(ink), [corners], 1)[in_crop]
        cells_in_box_by_stroke = np.bincount(stroke_of_cell, weights=is_inside[index])
        stroke_cells_in_box[index] = cells_in_box_by_stroke[stroke_of_cell]
    is_in_one_box = stroke_cells_in_box.max(axis=0) > _NEARLY_WHOLE * stroke_size
    box_of_stroke = stroke_cells_in_box.argmax(axis=0)
    box_over_cell = np.where(is_inside.any(axis=0), (stroke_cells_in_box * is_inside).argmax(axis=0), -1)
    return nearest_owners(rows, columns, np.where(is_in_one_box, box_of_stroke, box_over_cell))


class _BoxInk(NamedTuple):
    """Compares the ink of one of the file's boxes with the words that were found in the same line."""

    found_words: Sequence[PageWord]
    sizes: np.ndarray
    """The number of cells in each of the found words."""
    shared: np.ndarray
    """How many of those cells the box has."""

    @property
    def main_word(self) -> PageWord:
        """The found word that has most of the box's ink."""
        return self.found_words[int(self.shared.argmax())]

    @property
    def matches_main_word(self) -> bool:
        """Whether the box and that word have much the same ink."""
        larger = max(self.shared.sum(), self.sizes[self.shared.argmax()])
        return bool(self.shared.max() > _SAME_INK * larger)

    def overlap_with(self, letters: str) -> float:
        """Measure how well the box covers the found words that its text spells, from 0 to 1.

        `letters` is the box's text, with only its letters and digits.
        """
        box_size = self.shared.sum()
        main_letters = bare(self.main_word.text)
        if letters != main_letters and letters in main_letters:  # the box holds a part of a word
            return float(self.shared.max() / box_size)
        # The box may hold several words. Those that it spells count, if it has most of their ink.
        cells_inside = 0
        cells_outside = 0
        for word, size, shared in zip(self.found_words, self.sizes, self.shared, strict=True):
            if shared > size / 2 and bare(word.text) and bare(word.text) in letters:
                cells_inside += shared
                cells_outside += size - shared
        return float(cells_inside / (box_size + cells_outside))


def _doubt_of_box(box: XmlWord, line: PageLine, ink: _BoxInk) -> str:
    """Say why a box's text does not agree with its line's text or its ink. Return nothing if it does."""
    letters = bare(box.text)
    if not letters or box.glyphs:  # a word with glyphs is checked later, letter by letter
        return ""
    if line.text and letters not in bare(line.text):
        return Message("the word {word} is not in its line's text", word=box.text)
    # The found word's text can only judge the box if that text fits the ink.
    if not ink.main_word.misfit and ink.overlap_with(letters) < _SAME_INK:
        return Message("the box of {word} does not lie on that word", word=box.text)
    return ""


def _text_and_misfit(box: XmlWord, line: PageLine, box_ink: _BoxInk) -> tuple[str, bool]:
    """Return the text for a box's word, and whether that word is a misfit."""
    found_word = box_ink.main_word
    if not box.text and not line.text and box_ink.matches_main_word:
        # The file has no text here, but the found word may have got one from the text of the whole page.
        return found_word.text, found_word.misfit
    # The box lies on the found word, so it is a misfit too, unless its text has no letters to fit.
    has_letters = bool(bare(box.text))
    return box.text, found_word.misfit and has_letters


def _boxed_words(checked: CheckedLayout, line: PageLine, boxes: Sequence[XmlWord]) -> list[PageWord]:
    """Share a line's ink between the boxes, and return a word for each box that gets ink.

    If a box's text does not agree with the line or the ink, a doubt is added to `checked`, and the word
    becomes a misfit.
    """
    layout = checked.layout
    cells_of_found_words = [layout.cells([word]) for word in line.words]
    sizes = np.array([len(word_cells) for word_cells in cells_of_found_words])
    cells = np.concatenate(cells_of_found_words)
    found_word_of_cell = np.repeat(np.arange(len(sizes)), sizes)
    box_of_cell = _box_of_cells(layout, cells, boxes)
    words = []
    for index, box in enumerate(boxes):
        is_in_box = box_of_cell == index
        if not is_in_box.any():
            continue
        region = layout.region(cells[is_in_box])
        cells_per_found_word = np.bincount(found_word_of_cell[is_in_box], minlength=len(sizes))
        box_ink = _BoxInk(line.words, sizes, shared=cells_per_found_word)
        doubt = _doubt_of_box(box, line, box_ink)
        if doubt:
            checked.doubts[region] = doubt
        text, misfit = _text_and_misfit(box, line, box_ink)
        if region in checked.doubts:
            misfit = True
        # `mended` says that the file chose this word's ink, so splitting the page again must not change it.
        words.append(PageWord(region, text=text, misfit=misfit, mended=True, source_id=box.source_id))
    return words


def _misfit_share(layout: Layout) -> float:
    """Return the share of words that their text does not fit. If some lines have texts, only those count."""
    lines = [line for line in layout.lines if line.text] or list(layout.lines)
    words = [word for line in lines for word in line.words]
    return sum(word.misfit for word in words) / max(1, len(words))


def _reversed_lines(splitter: PageSplitter, lines: list[PageLine]) -> list[PageLine]:
    """Return the lines with their texts reversed, if that fits what the method reads in the ink.

    Otherwise return an empty list.
    """
    result = splitter.recipe.run(splitter.image(lines), "")  # with no text, so that only the ink is read
    given_texts = [line.text for line in lines]
    recognised_texts = [result.line_text(line) for line in result.lines]
    reverse = best_turning(given_texts, recognised_texts)  # a function that reverses a text, or None
    if not reverse:
        return []
    return [structs.replace(line, text=reverse(line.text)) for line in lines]


def _split_lines(lines: list[PageLine], splitter: PageSplitter, check: bool) -> CheckedLayout:
    """Split lines into words. With `check`, a text that does not fit is tried the other way round too."""
    layout = splitter.run(given=lines)
    if check and _misfit_share(layout) > _MISFITS_TO_TRY_REVERSING:
        reversed_lines = _reversed_lines(splitter, lines)
        if reversed_lines:
            note = Message("its text was in visual order, and has been turned round")
            return CheckedLayout(splitter.run(given=reversed_lines), notes=[note])
    return CheckedLayout(layout)


def _texts_of_empty_boxes(boxes: Sequence[XmlWord], line: PageLine) -> list[str]:
    """List the texts of the boxes that became no word of the line, because they hold no ink.

    Boxes with glyphs are checked later, and boxes with only punctuation do not count.
    """
    ids_with_ink = {word.source_id for word in line.words}
    empty_boxes = [box for box in boxes if box.source_id not in ids_with_ink]
    return [box.text for box in empty_boxes if not box.glyphs and bare(box.text)]


def _note_on_line(line: PageLine, without_ink: Sequence[str], check: bool) -> str:
    """Say what is wrong with a line, if anything is."""
    number = int(line.source_id) + 1
    if not line.words:
        return Message("line {line} holds no ink", line=number)
    if without_ink:
        return Message("line {line}: no ink in the box of {words}", line=number, words=" ".join(without_ink))
    if check and line.text and len(line.words) > 2 and all(word.misfit for word in line.words):
        return Message("line {line}: its text does not fit its ink", line=number)
    return ""


def _use_word_boxes(
    checked: CheckedLayout, given: Sequence[XmlLine], to_image: np.ndarray, check: bool
) -> tuple[int, int]:
    """Replace the words that were found by the file's own, where it gives them.

    Return how many of the file's words have no ink, and how many it has in all.
    """
    lines = []
    inkless_count = 0
    total = 0
    for line, file_line in zip(checked.layout.lines, given, strict=True):
        boxes = _word_boxes(file_line, line.text, to_image)
        if line.words and boxes:
            line = structs.replace(line, words=tuple(_boxed_words(checked, line, boxes)))
        lines.append(line)
        without_ink = _texts_of_empty_boxes(boxes, line)
        note = _note_on_line(line, without_ink, check)
        if note:
            checked.notes.append(note)
        word_count = len(boxes) or len(line.text.split()) or 1  # a line counts as at least one word
        total += word_count
        if line.words:
            inkless_count += len(without_ink)
        else:  # the whole line has no ink
            inkless_count += word_count
    checked.layout = structs.replace(checked.layout, lines=tuple(lines))
    return inkless_count, total


def lay_out_lines(labels: Labels, to_image: np.ndarray, splitter: PageSplitter, check: bool) -> CheckedLayout:
    """Split the file's lines into words as the window would. Then use the file's own words where it has any.

    With `check`, a text that the ink contradicts is reversed or flagged. Raises FormatError if the file
    describes another image.
    """
    file_lines = [line for line in labels.lines if line.polygon or line.baseline]
    if not file_lines:
        raise FormatError("none of its lines has a polygon or a baseline")
    # If some of the file's text belongs to no line, the whole text is fitted to the page instead.
    lines = [
        PageLine(
            as_points(mapped(line.polygon, to_image)),
            as_points(mapped(line.baseline, to_image)),
            text="" if labels.has_loose_text else line.text,
            source_id=line.source_id,
        )
        for line in file_lines
    ]
    # Split as if the page had no words yet. The caller puts back those that must be kept.
    splitter = replace(splitter, kept=(), letters=None, text=labels.text or splitter.text)
    checked = _split_lines(lines, splitter, check)
    inkless_count, total = _use_word_boxes(checked, file_lines, to_image, check)
    if not check:
        return checked
    text_is_mostly_wrong = bool(labels.text) and _misfit_share(checked.layout) > _MISFITS_OF_WRONG_TEXT
    # A wrong text is a second sign that the file is for another image, so fewer words may lack ink.
    allowed_share = _MAX_INKLESS_IF_TEXT_IS_WRONG if text_is_mostly_wrong else _MAX_INKLESS
    if inkless_count > total * allowed_share:
        raise FormatError(
            "the place of {lost} of its {total} words holds no ink; it is for another image or unit",
            lost=inkless_count,
            total=total,
        )
    if text_is_mostly_wrong:
        doubt = Message("most of the file's text does not fit the ink")
        checked.doubts = {word.region: doubt for word in checked.layout.words() if word.misfit}
    return checked
