"""Corrections to a page's layout. Each returns a new one, in which the other words keep their regions.

Ink is given as cells: flat indices into the layout's grid.
"""

from collections.abc import Collection, Mapping, Sequence

import cv2
import numpy as np
from msgspec.structs import replace

from arabseg_gui.core.cut import Cut, Point, as_points, oriented
from arabseg_gui.core.editing import EditError, connected_to
from arabseg_gui.core.segmentation import Box
from arabseg_gui.core.splitting import split
from arabseg_gui.imaging.ink import binarise
from arabseg_gui.imaging.ink.clutter import find_clutter
from arabseg_gui.imaging.page.straightening import Straightening
from arabseg_gui.truth.model.layout import Layout, PageLine, PageWord

_MIDDLE_ABOVE_BASELINE = 0.2  # letter heights
_REACH_STROKES = 2  # how far a point may miss the ink, in stroke widths
_LEAST_CROP_CELLS = 4  # a crop must be wider and higher than this to be searched for ink


def locate(layout: Layout, word_id: int) -> tuple[int, int, PageWord]:
    """Return the index of a word's line, its index in that line, and the word. Raises EditError."""
    place = layout.place_of(word_id)
    if place is None:
        raise EditError("That word is no longer on the page.")
    row, column = place
    return row, column, layout.lines[row].words[column]


def word_of(layout: Layout, word_id: int) -> PageWord:
    """Return the word with this id. Raises EditError."""
    _, _, word = locate(layout, word_id)
    return word


def _middle_x(word: PageWord) -> float:
    left, _, right, _ = word.region.ink_box()
    return (left + right) / 2


def pixel_points(points: np.ndarray, step: int, size: tuple[int, int]) -> tuple[Point, ...]:
    """Convert points on a grid into whole pixels within a page of this size."""
    return as_points(np.rint(points * step).clip(0, size))


def points_of(layout: Layout, cells: np.ndarray) -> np.ndarray:
    """Return the cells' centres as x, y in the page's pixels."""
    rows, columns = np.divmod(cells, layout.grid_shape[1])
    return np.asarray((np.column_stack([columns, rows]) + 0.5) * layout.step)


def outlined(layout: Layout, line: PageLine) -> PageLine:
    """Return the line with a polygon and a baseline that follow its words' ink."""
    if not line.words:
        return line
    rows, columns = np.divmod(layout.cells(line.words), layout.grid_shape[1])
    straightening = Straightening(rows, columns, layout.letter_height / layout.step)
    polygon = pixel_points(straightening.polygon, layout.step, layout.size)
    baseline = pixel_points(straightening.baseline, layout.step, layout.size)
    return replace(line, polygon=polygon, baseline=baseline)


def with_lines(layout: Layout, words: Mapping[int, Sequence[PageWord]]) -> Layout:
    """Replace the words of some lines. `words` maps a line's index to its new words.

    A changed line gets a new outline, or is removed if it is now empty. An imported line always stays, and
    keeps its outline.
    """
    lines = []
    for row, line in enumerate(layout.lines):
        changed = replace(line, words=tuple(words[row])) if row in words else line
        is_imported = bool(line.source_id)
        if changed == line or is_imported:
            lines.append(changed)
        elif changed.words:
            lines.append(outlined(layout, changed))
    return replace(layout, lines=tuple(lines))


def _with_ink(layout: Layout, word: PageWord, cells: np.ndarray) -> PageWord:
    return replace(word, region=layout.region(cells), mended=True)


def without_ink(
    layout: Layout, cells: np.ndarray, spared: Collection[PageWord] = ()
) -> dict[int, list[PageWord]]:
    """Remove some cells from all words but the `spared` ones. Return the words by their line's index.

    A word that has no ink left is dropped.
    """
    removed_ink = np.zeros(layout.grid_shape, bool)
    removed_ink.ravel()[cells] = True
    lines: dict[int, list[PageWord]] = {}
    for row, line in enumerate(layout.lines):
        remaining_words = [
            word if word in spared else _rest_of(layout, word, removed_ink) for word in line.words
        ]
        lines[row] = [word for word in remaining_words if word is not None]
    return lines


def _rest_of(layout: Layout, word: PageWord, removed_ink: np.ndarray) -> PageWord | None:
    """Return a word without the ink in a mask of the page's grid, or None if nothing is left."""
    x0, y0, x1, y1 = (edge // layout.step for edge in word.region.box)
    if not removed_ink[y0 : y1 + 1, x0 : x1 + 1].any():
        return word
    word_cells = layout.cells([word])
    is_lost = removed_ink.ravel()[word_cells]
    if not is_lost.any():
        return word
    if is_lost.all():
        return None
    return replace(word, region=layout.region(word_cells[~is_lost]))


def widest_gap(layout: Layout, word_id: int) -> np.ndarray:
    """Return the word's ink to the right of its widest white space or, failing that, its thinnest column."""
    cells = layout.cells([word_of(layout, word_id)])
    columns = cells % layout.grid_shape[1]
    ink_columns = np.unique(columns)
    if len(ink_columns) < 3:
        raise EditError("A cut there would not divide the word.")
    gaps = np.diff(ink_columns)
    if gaps.max() > 1:
        border = ink_columns[gaps.argmax()]
    else:
        middle_half = ink_columns[len(ink_columns) // 4 : -len(ink_columns) // 4]
        thickness = np.bincount(columns)[middle_half]
        border = middle_half[thickness.argmin()]
    return np.asarray(cells[columns > border])


def before_cut(layout: Layout, word_id: int, points: Sequence[Point]) -> np.ndarray:
    """Return the word's ink that is read before a polyline in the page's pixels."""
    cells = layout.cells([word_of(layout, word_id)])
    rows, columns = np.divmod(cells, layout.grid_shape[1])
    top = int(rows.min())
    left = int(columns.min())
    ink = np.zeros((rows.max() - top + 1, columns.max() - left + 1), bool)
    ink[rows - top, columns - left] = True
    is_earlier = split(ink, Cut(oriented(points)), layout.step, (left, top))
    return np.asarray(cells[is_earlier[rows - top, columns - left]])


def split_word(layout: Layout, word_id: int, earlier: np.ndarray) -> Layout:
    """Split a word in two. `earlier` holds the cells of the part that is read first.

    A text of exactly two words is divided between the parts. Any other text goes to the larger part.
    """
    row, column, word = locate(layout, word_id)
    cells = layout.cells([word])
    is_earlier = np.isin(cells, earlier)
    if is_earlier.all() or not is_earlier.any():
        raise EditError("A cut there would not divide the word.")
    texts = word.text.split()
    if len(texts) != 2:
        texts = [word.text, ""] if is_earlier.mean() > 0.5 else ["", word.text]
    halves = []
    for part, text in zip((cells[is_earlier], cells[~is_earlier]), texts, strict=True):
        lacks_text = bool(word.text) and not text
        halves.append(PageWord(layout.region(part), text=text, misfit=word.misfit or lacks_text, mended=True))
    words = layout.lines[row].words
    return with_lines(layout, {row: [*words[:column], *halves, *words[column + 1 :]]})


def merge_words(layout: Layout, word_id: int, other_id: int) -> Layout:
    """Make one word of two, in the place of the first one given."""
    word = word_of(layout, word_id)
    other = word_of(layout, other_id)
    if word == other:
        raise EditError("Choose another word to merge it with.")
    text = " ".join(each.text for each in layout.words() if each in (word, other) and each.text)
    merged = replace(_with_ink(layout, word, layout.cells([word, other])), text=text, misfit=False)
    lines = {}
    for row, line in enumerate(layout.lines):
        remaining = [each for each in line.words if each != other]
        lines[row] = [merged if each == word else each for each in remaining]
    return with_lines(layout, lines)


def neighbour(layout: Layout, word_id: int, steps: int) -> PageWord:
    """Return the word before (-1) or after (1) a word in its line."""
    row, column, _ = locate(layout, word_id)
    words = layout.lines[row].words
    if not 0 <= column + steps < len(words):
        raise EditError("There is no word on that side in this line.")
    return words[column + steps]


def give(layout: Layout, cells: np.ndarray, word_id: int) -> Layout:
    """Hand ink, from other words or from none, to a word."""
    row, _, word = locate(layout, word_id)
    word_cells = layout.cells([word])
    if np.isin(cells, word_cells).all():
        raise EditError("That ink is part of this word already.")
    lines = without_ink(layout, cells, [word])
    grown_word = _with_ink(layout, word, np.union1d(word_cells, cells))
    lines[row] = [grown_word if each == word else each for each in lines[row]]
    return with_lines(layout, lines)


def _line_at(layout: Layout, point: np.ndarray) -> tuple[int | None, int]:
    """Return the index of the line that a point is on, or None, and the index for a new line there."""
    x, y = point
    offsets = np.full(len(layout.lines), np.inf)  # how far below the point the middle of each line lies
    for row, line in enumerate(layout.lines):
        if track := sorted(line.baseline or line.polygon):
            track_x, track_y = np.array(track).T
            offsets[row] = np.interp(x, track_x, track_y) - _MIDDLE_ABOVE_BASELINE * layout.letter_height - y
    lines_above = int(np.count_nonzero(offsets < 0))
    distances = np.abs(offsets)
    if layout.lines and distances.min() < layout.letter_height:
        return int(distances.argmin()), lines_above
    return None, lines_above


def insert_word(layout: Layout, word: PageWord, row: int | None = None) -> Layout:
    """Put a word where it lies in a line: the one given, the nearest, or a new one."""
    centre = points_of(layout, layout.cells([word])).mean(axis=0)
    nearest, new_row = _line_at(layout, centre)
    if row is None:
        row = nearest
    if row is None:
        line = outlined(layout, PageLine((), (), (word,)))
        return replace(layout, lines=(*layout.lines[:new_row], line, *layout.lines[new_row:]))
    words = list(layout.lines[row].words)
    words_to_the_right = sum(_middle_x(each) > centre[0] for each in words)
    words.insert(words_to_the_right, word)
    return with_lines(layout, {row: words})


def add_word(layout: Layout, cells: np.ndarray) -> Layout:
    """Make a word of ink that belonged to other words or to none."""
    if not len(cells):
        raise EditError("There is no ink there.")
    word = PageWord(layout.region(cells), mended=True)
    if any(each.region == word.region for each in layout.words()):
        raise EditError("That is a word already.")
    return insert_word(with_lines(layout, without_ink(layout, cells)), word)


def pieces_in(layout: Layout, box: Box, ink: np.ndarray) -> np.ndarray:
    """Return the cells of the strokes and dots of a grid mask that lie mostly within a box."""
    count, pieces = cv2.connectedComponents(ink.view(np.uint8), connectivity=8)
    x0, y0, x1, y1 = (max(0, round(edge / layout.step)) for edge in box)
    cells = np.flatnonzero(ink)
    piece_of_cell = pieces.ravel()[cells]
    area = np.bincount(piece_of_cell, minlength=count)
    area_inside = np.bincount(pieces[y0:y1, x0:x1].ravel(), minlength=count)
    is_mostly_inside = area_inside > 0.5 * area
    return np.asarray(cells[is_mostly_inside[piece_of_cell]])


def stroke_at(layout: Layout, point: Point, ink: np.ndarray) -> np.ndarray:
    """Return the cells of the stroke or dot at a point. `ink` is a mask of the page's grid.

    If the point is on a word's ink, only that word's part of the stroke is returned.
    """
    cells = np.flatnonzero(ink)
    distances = np.hypot(*(points_of(layout, cells) - point).T)
    if not len(cells) or distances.min() > _REACH_STROKES * layout.stroke_width + layout.step:
        raise EditError("There is no ink there.")
    cell = cells[distances.argmin()]
    stroke = np.flatnonzero(connected_to(ink, divmod(int(cell), ink.shape[1])))
    for word in layout.words():
        word_cells = layout.cells([word])
        if cell in word_cells:
            return np.intersect1d(stroke, word_cells)
    return stroke


def strokes_in(layout: Layout, box: Box, ink: np.ndarray) -> np.ndarray:
    """Return the cells of the strokes that lie mostly within a box or, if none does, of the ink in it."""
    whole_strokes = pieces_in(layout, box, ink)
    if len(whole_strokes):
        return whole_strokes
    cells = np.flatnonzero(ink)
    points = points_of(layout, cells)
    is_inside = (points >= box[:2]) & (points < box[2:])
    return np.asarray(cells[is_inside.all(axis=1)])


def ink_near(layout: Layout, box: Box, pixels: np.ndarray) -> np.ndarray:
    """Return the mask of all the words' ink, together with any ink around `box` that no word has.

    That ink is found by thresholding this part of the page's `pixels` again.
    """
    step = layout.step
    margin = round(layout.letter_height / 2)
    x0, y0, x1, y1 = box
    left = max(0, (x0 - margin) // step)
    top = max(0, (y0 - margin) // step)
    crop = pixels[top * step : max(0, y1 + margin), left * step : max(0, x1 + margin)]
    ink = ink_mask(layout)
    if min(crop.shape[:2]) <= _LEAST_CROP_CELLS * step:
        return ink
    grey = binarise.shrink(binarise.to_grey(np.ascontiguousarray(crop)), step)
    found_ink = binarise.local_ink(binarise.correct_light(binarise.dark_on_light(grey)))
    height, width = found_ink.shape
    known_ink = ink[top : top + height, left : left + width]  # a view, so adding to it adds to `ink`
    fringe = cv2.dilate(known_ink.astype(np.uint8), np.ones((5, 5), np.uint8)).view(bool)
    known_ink |= found_ink & ~find_clutter(found_ink) & ~fringe
    return ink


def word_beside(layout: Layout, word_id: int, cells: np.ndarray, rows: int) -> PageWord:
    """Return the word that lies nearest to some ink, in the line above (-1) or below (1) a word's."""
    own_row, _, _ = locate(layout, word_id)
    row = own_row + rows
    if not 0 <= row < len(layout.lines) or not layout.lines[row].words:
        raise EditError("There is no line on that side.")
    centre = points_of(layout, cells).mean(axis=0)

    def distance(word: PageWord) -> float:
        offsets = points_of(layout, layout.cells([word])) - centre
        return float(np.hypot(*offsets.T).min())

    return min(layout.lines[row].words, key=distance)


def ink_mask(layout: Layout) -> np.ndarray:
    """Return the mask of all the words' ink on the page's grid."""
    mask = np.zeros(layout.grid_shape, bool)
    mask.ravel()[layout.cells(layout.words())] = True
    return mask


def ignore(layout: Layout, box: Box, spared: Collection[PageWord] = ()) -> Layout:
    """Remove the strokes in a box from all words but the `spared` ones.

    The layout records the box, so those strokes also stay out when the words are found again.
    """
    cells = pieces_in(layout, box, ink_mask(layout))
    cleared = with_lines(layout, without_ink(layout, cells, spared))
    return replace(cleared, ignored=tuple(dict.fromkeys((*layout.ignored, box))))


def remove_word(layout: Layout, word_id: int) -> Layout:
    """Remove a word. Its box is marked as ignored, so that it is not found again."""
    row, _, word = locate(layout, word_id)
    cleared = with_lines(layout, {row: [each for each in layout.lines[row].words if each != word]})
    return replace(cleared, ignored=(*layout.ignored, word.region.ink_box()))


def move_word(layout: Layout, word_id: int, steps: int) -> Layout:
    """Move a word one place earlier (-1) or later (1) in reading order, if need be into another line."""
    row, column, word = locate(layout, word_id)
    words = [each for each in layout.lines[row].words if each != word]
    if 0 <= column + steps <= len(words):
        words.insert(column + steps, word)
        return with_lines(layout, {row: words})
    if not 0 <= row + steps < len(layout.lines):
        raise EditError("There is no line on that side.")
    others = layout.lines[row + steps].words
    joined = [word, *others] if steps > 0 else [*others, word]
    return with_lines(layout, {row: words, row + steps: joined})


def move_to_line(layout: Layout, word_id: int, rows: int) -> Layout:
    """Move a word into the line above (-1) or below (1). Its position gives its place in that line."""
    row, _, word = locate(layout, word_id)
    if not 0 <= row + rows < len(layout.lines):
        raise EditError("There is no line on that side.")
    rest = [each for each in layout.lines[row].words if each != word]
    return with_lines(insert_word(layout, word, row + rows), {row: rest})


def move_line(layout: Layout, word_id: int, steps: int) -> Layout:
    """Move a word's line one place earlier (-1) or later (1) in reading order."""
    row, _, _ = locate(layout, word_id)
    lines = list(layout.lines)
    if not 0 <= row + steps < len(lines):
        raise EditError("There is no line on that side.")
    lines.insert(row + steps, lines.pop(row))
    return replace(layout, lines=tuple(lines))


def split_line(layout: Layout, word_id: int) -> Layout:
    """Begin a new line at a word."""
    row, column, _ = locate(layout, word_id)
    if column == 0:
        raise EditError("That word begins its line already.")
    line = layout.lines[row]
    first = outlined(layout, replace(line, words=line.words[:column], text=""))
    second = outlined(layout, PageLine((), (), line.words[column:]))
    return replace(layout, lines=(*layout.lines[:row], first, second, *layout.lines[row + 1 :]))


def merge_lines(layout: Layout, word_id: int) -> Layout:
    """Merge a word's line with the next line, and order their words from right to left."""
    row, _, _ = locate(layout, word_id)
    if row + 1 == len(layout.lines):
        raise EditError("There is no line on that side.")
    line, other = layout.lines[row : row + 2]
    words = sorted(line.words + other.words, key=_middle_x, reverse=True)
    text = f"{line.text} {other.text}" if line.text and other.text else ""
    merged = outlined(layout, replace(line, words=tuple(words), text=text))
    return replace(layout, lines=(*layout.lines[:row], merged, *layout.lines[row + 2 :]))
