"""Making a layout from a page's lines and a method's result on them. Nothing here writes a file.

A layout and its image have the same grid and the same lines. Ink is given as flat indices into that grid.
A kept word is a word of an earlier layout that must stay as it is, for example because it is labelled.
"""

from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import cv2
import numpy as np
from msgspec.structs import replace

from arabseg_gui.core.alphabet import is_scribble, spells
from arabseg_gui.core.segmentation import NOISE, PAPER, Segmentation, WordSpan
from arabseg_gui.core.word_pairing import pair_words
from arabseg_gui.imaging.ink.components import Pieces
from arabseg_gui.imaging.word import LineImage, WordImage
from arabseg_gui.labelling import layout_editing
from arabseg_gui.truth.model.layout import Layout, PageLine, PageWord
from arabseg_gui.truth.model.region import Region, grid_shape

_SCRAP_SHARE = 0.25
"""If the kept words leave less than this share of a found word's ink, the rest is no word."""
_FREE = -1
"""In place of a kept word's index, for ink that none of them has."""


def line_ink(image: WordImage, line: LineImage) -> np.ndarray:
    """Return the cells of one line's ink."""
    straightening = line.straightening
    if straightening:
        return np.asarray(straightening.rows * image.ink.shape[1] + straightening.columns)
    return np.flatnonzero(line.image.ink)


def empty_layout(image: WordImage, given: Sequence[PageLine] = ()) -> Layout:
    """Return the image's lines, without words. Those that were `given` keep their outlines and texts."""
    if not given:
        given = [PageLine((), ()) for _ in image.lines]
    lines = []
    for line, line_image in zip(given, image.lines, strict=True):
        if straightening := line_image.straightening:
            polygon = line.polygon or layout_editing.pixel_points(
                straightening.polygon, image.step, image.size
            )
            baseline = line.baseline or layout_editing.pixel_points(
                straightening.baseline, image.step, image.size
            )
            line = replace(line, polygon=polygon, baseline=baseline)
        lines.append(replace(line, words=()))
    letter_height = image.letter_height or Pieces(image.ink).letter_height * image.step
    return Layout(
        size=image.size,
        step=image.step,
        stroke_width=max(1.0, image.stroke_width),
        letter_height=max(1.0, round(float(letter_height), 2)),
        lines=tuple(lines),
    )


def _slope(layout: Layout) -> float:
    """Return the mean slope of the baselines, from -1 to 1."""
    run = 0.0
    rise = 0.0
    for line in layout.lines:
        if line.baseline:
            dx, dy = np.subtract(line.baseline[-1], line.baseline[0])
            run += abs(dx)
            rise += dy * np.sign(dx)  # a baseline may be drawn in either direction
    return float(np.clip(rise / max(1, run), -1, 1))


def lines_image(layout: Layout) -> WordImage:
    """Return a page that holds the ink of the layout's words, line by line."""
    cells = [layout.cells(line.words) for line in layout.lines]
    return WordImage.from_lines(cells, layout.size, layout.step, layout.letter_height, _slope(layout))


def nearest_owners(rows: np.ndarray, columns: np.ndarray, owners: np.ndarray) -> np.ndarray:
    """Give each cell whose owner is negative the owner of the nearest cell that has one, if any has."""
    has_owner = owners >= 0
    if has_owner.all() or not has_owner.any():
        return owners
    rows = rows - rows.min()
    columns = columns - columns.min()
    lacks_owner = np.ones((rows.max() + 1, columns.max() + 1), np.uint8)
    lacks_owner[rows[has_owner], columns[has_owner]] = 0
    # OpenCV gives each cell with an owner its own label. Every other cell gets the label of the nearest one.
    _, labels = cv2.distanceTransformWithLabels(lacks_owner, cv2.DIST_L2, 5, labelType=cv2.DIST_LABEL_PIXEL)
    nearest = labels[rows, columns]
    owner_of_label = np.zeros(nearest.max() + 1, owners.dtype)
    owner_of_label[nearest[has_owner]] = owners[has_owner]
    return np.asarray(owner_of_label[nearest])


class _GivenWord(NamedTuple):
    """The word of the text that goes with a word that was found, and whether the two disagree."""

    text: str = ""
    misfit: bool = False


def _given_words(result: Segmentation, spans: Sequence[WordSpan], text: str) -> list[_GivenWord]:
    """Pair each word that was found with a word of the text."""
    text_words = text.split()
    if not text_words or not spans:
        return [_GivenWord() for _ in spans]
    text_indices = pair_words([span.text for span in spans], text_words)
    words = []
    for span, index in zip(spans, text_indices, strict=True):
        word_text = "" if index is None else text_words[index]
        labels = result.labels[span.first : span.stop]
        words.append(_GivenWord(word_text, misfit=span.misfit or not spells(labels, word_text)))
    return words


def _cells_within_words(spans: Sequence[WordSpan], cells: np.ndarray, layout: Layout) -> np.ndarray:
    """Keep the cells that lie within the width of some word, and drop those between words."""
    x = cells % layout.grid_shape[1] * layout.step
    inside = [(span.box[0] <= x) & (x < span.box[2]) for span in spans]
    return np.asarray(cells[np.any(inside, axis=0)])


def _ink_of_words(
    layout: Layout,
    result: Segmentation,
    spans: Sequence[WordSpan],
    noise: np.ndarray,
    letter_cells: np.ndarray,
) -> list[np.ndarray]:
    """Return the cells of each word of a line: its letters' cells, and the `noise` that lies nearest.

    `letter_cells` are the cells of all the page's letters.
    """
    owner = result.owner.ravel()
    letter_of_cell = owner[letter_cells]
    is_in_line = (letter_of_cell >= spans[0].first) & (letter_of_cell < spans[-1].stop)
    cells = np.concatenate([noise, letter_cells[is_in_line]])
    borders = [0, *(span.stop for span in spans)]
    word_of_cell = np.searchsorted(borders, owner[cells], side="right") - 1  # noise gets -1
    rows, columns = np.divmod(cells, layout.grid_shape[1])
    word_of_cell = nearest_owners(rows, columns, word_of_cell)
    return [cells[word_of_cell == number] for number in range(len(spans))]


def _line_words(
    layout: Layout,
    result: Segmentation,
    spans: Sequence[WordSpan],
    given: Sequence[_GivenWord],
    noise: np.ndarray,
    letter_cells: np.ndarray,
) -> tuple[PageWord, ...]:
    """Make a word of each span, with its given text and the noise that is nearest to it."""
    inks = _ink_of_words(layout, result, spans, noise, letter_cells)
    return tuple(
        PageWord(layout.region(cells), text=word.text, misfit=word.misfit)
        for cells, word in zip(inks, given, strict=True)
    )


def find_words(layout: Layout, image: WordImage, result: Segmentation, text: str = "") -> Layout:
    """Fill the layout's lines with the words of a method's `result` on `image`.

    A line with no ink in `image` stays as it is. Words take their texts from their line's text, or else from
    `text`. Noise goes to the nearest word of its line. But if the text marks a scribble, the noise between
    words goes to no word.
    """
    spans_by_line = [result.words(line) for line in result.lines] if image.is_page else [result.words()]
    all_spans = [span for spans in spans_by_line for span in spans]
    words_of_page = iter(_given_words(result, all_spans, text))
    owner = result.owner.ravel()
    letter_cells = np.flatnonzero(owner >= 0)
    lines = []
    for line, line_image, spans in zip(layout.lines, image.lines, spans_by_line, strict=True):
        given_words = [next(words_of_page) for _ in spans]
        ink = line_ink(image, line_image)
        noise = ink[owner[ink] == NOISE]
        if len(ink) and spans:
            if line.text:
                given_words = _given_words(result, spans, line.text)
            has_scribble = any(map(is_scribble, (line.text or text).split()))
            if has_scribble:
                noise = _cells_within_words(spans, noise, layout)
            line = replace(line, words=_line_words(layout, result, spans, given_words, noise, letter_cells))
        elif len(noise):  # nothing was read, so all of the line's ink is one word
            line = replace(line, words=(PageWord(layout.region(noise), misfit=bool(text)),))
        elif len(ink):
            line = replace(line, words=())
        lines.append(line if line.polygon else layout_editing.outlined(layout, line))
    return replace(layout, lines=tuple(lines))


def words_of_letters(layout: Layout, letters: Segmentation) -> tuple[PageWord, ...]:
    """Make words from the letters of a page that was labelled as a whole.

    Words end at the cuts that are marked as spaces. If there are none, the letters are grouped like the words
    of `layout`.
    """
    if letters.size != layout.size or not letters.labels:
        return ()
    # Find the layout's word under each cell of ink, and from that the word of each letter.
    height, width = grid_shape(layout.size, letters.step)
    holders = np.full((height, width), -1, np.int16)  # for each cell, the layout's word that has it
    for number, word in enumerate(layout.words()):
        holders.ravel()[word.region.cells(layout.size, letters.step)] = number
    rows, columns = np.nonzero(letters.owner[:height, :width] != PAPER)
    letter_of_cell = letters.owner[rows, columns]
    holder_of_cell = holders[rows, columns]
    word_of_letter = _number_words(letters, letter_of_cell, nearest_owners(rows, columns, holder_of_cell))

    # Give each cell to the word of its letter, and noise to the nearest word.
    is_noise = letter_of_cell < 0
    word_of_cell = np.where(is_noise, -1, word_of_letter[letter_of_cell.clip(0)])
    word_of_cell = nearest_owners(rows, columns, word_of_cell)
    word_of_cell[is_noise & (holder_of_cell < 0)] = -1  # noise that no word of the layout has stays out
    cells = rows * width + columns
    labels = np.array([label or "" for label in letters.labels])
    words = []
    for number in range(word_of_letter[-1] + 1):
        region = Region.of(cells[word_of_cell == number], layout.size, letters.step, layout.stroke_width)
        text = "".join(labels[word_of_letter == number]) if all(labels) else ""
        words.append(PageWord(region, text=text, mended=True))
    return tuple(words)


def _number_words(
    letters: Segmentation, letter_of_cell: np.ndarray, holder_of_cell: np.ndarray
) -> np.ndarray:
    """Return the number of each letter's word.

    A word ends at a space. If there are no spaces, it ends where the next letter lies mostly in another word
    of the layout. `holder_of_cell` gives the layout's word for each cell.
    """
    ends_word = [cut.space for cut in letters.cuts]
    if not any(ends_word):
        main_holders = []
        for letter in range(len(letters.labels)):
            own_holders = holder_of_cell[letter_of_cell == letter].clip(0)
            main_holders.append(np.bincount(own_holders).argmax())
        ends_word = [holder != following for holder, following in pairwise(main_holders)]
    return np.cumsum([0, *ends_word])


class _Overlap(NamedTuple):
    """Where a kept word shares ink with a word of a new layout."""

    shared_cells: int
    row: int
    column: int
    twin: PageWord | None
    """The new word, if the two have nearly the same ink."""


def _from_the_right(layout: Layout, cells: np.ndarray, holders: np.ndarray) -> list[int]:
    """List the distinct values of `holders`, ordered from right to left by where their cells lie."""
    columns = cells % layout.grid_shape[1]
    return sorted(np.unique(holders).tolist(), key=lambda holder: -np.mean(columns[holders == holder]))


def _leftover(layout: Layout, word: PageWord, cells: np.ndarray, free_cells: np.ndarray) -> PageWord | None:
    """Return what is left of a word after the kept words took their ink. None if too little is left.

    `cells` is all the word's ink, and `free_cells` is the part that no kept word has.
    """
    if len(free_cells) == len(cells):
        return word
    if len(free_cells) < _SCRAP_SHARE * len(cells):
        return None
    has_lost_much = len(free_cells) < (1 - _SCRAP_SHARE) * len(cells)
    return replace(
        word, region=layout.region(free_cells), misfit=word.misfit or (bool(word.text) and has_lost_much)
    )


def _with_text_of(twin: PageWord | None, word: PageWord) -> PageWord:
    """Give a kept word the text, `misfit` and source id of its twin: the new word with the same ink."""
    if twin is None:
        return word
    text = twin.text or word.text
    return replace(word, text=text, misfit=twin.misfit, source_id=twin.source_id or word.source_id)


def _make_room(
    layout: Layout, kept: Sequence[PageWord]
) -> tuple[list[list[PageWord | None]], dict[int, _Overlap]]:
    """Remove the kept words' ink from a layout's words.

    Return each line as a list of words, with None where ink was removed. Also return, for the index of each
    kept word, the position in those lists where it shares the most ink.
    """
    kept_ink = [layout.cells([word]) for word in kept]
    holder_of_cell = np.full(layout.grid_shape, _FREE, np.int16).ravel()
    for index, cells in enumerate(kept_ink):
        holder_of_cell[cells] = index
    lines: list[list[PageWord | None]] = [[] for _ in layout.lines]
    largest_overlaps: dict[int, _Overlap] = {}
    for row, line in enumerate(layout.lines):
        for word in line.words:
            cells = layout.cells([word])
            holders = holder_of_cell[cells]
            # Divide the word's ink by the kept word that has it. Each part gets a position in the line.
            for index in _from_the_right(layout, cells, holders):
                part = cells[holders == index]
                if index == _FREE:
                    lines[row].append(_leftover(layout, word, cells, part))
                    continue
                is_largest_so_far = (
                    index not in largest_overlaps or len(part) > largest_overlaps[index].shared_cells
                )
                if is_largest_so_far:
                    # Twins are two words that share nearly all of their ink.
                    is_twin = len(part) > (1 - _SCRAP_SHARE) * max(len(cells), len(kept_ink[index]))
                    largest_overlaps[index] = _Overlap(
                        len(part), row, len(lines[row]), twin=word if is_twin else None
                    )
                lines[row].append(None)
    return lines, largest_overlaps


def with_kept_words(layout: Layout, kept: Sequence[PageWord]) -> Layout:
    """Put the `kept` words into a new layout, in place of the new words that have their ink.

    A kept word's ink does not change. If a new word has nearly the same ink, the kept word takes its text.
    """
    if not kept:
        return layout
    lines, overlaps = _make_room(layout, kept)
    for index, overlap in overlaps.items():
        lines[overlap.row][overlap.column] = _with_text_of(overlap.twin, kept[index])
    words = {row: list(filter(None, line)) for row, line in enumerate(lines)}
    layout = layout_editing.with_lines(layout, words)
    # A kept word that shares no ink with any new word is placed by its position on the page.
    for index, word in enumerate(kept):
        if index not in overlaps:
            layout = layout_editing.insert_word(layout, word)
    return layout
