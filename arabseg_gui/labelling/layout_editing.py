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


def locate(layout: Layout, word_id: int) -> tuple[int, int, PageWord]:
    place = layout.place_of(word_id)
    if place is None:
        raise EditError("That word is no longer on the page.")
    return *place, layout.lines[place[0]].words[place[1]]


def points_of(layout: Layout, cells: np.ndarray) -> np.ndarray:
    """The cells' centres as x, y in the page's pixels."""
    rows, columns = np.divmod(cells, layout.grid_shape[1])
    return np.asarray((np.column_stack([columns, rows]) + 0.5) * layout.step)


def outlined(layout: Layout, line: PageLine) -> PageLine:
    """The line with a polygon and a baseline that follow its words' ink."""
    if not line.words:
        return line
    rows, columns = np.divmod(layout.cells(line.words), layout.grid_shape[1])
    level = Straightening(rows, columns, layout.letter_height / layout.step)
    polygon, baseline = (
        as_points(np.rint(points * layout.step).clip(0, layout.size))
        for points in (level.polygon, level.baseline)
    )
    return replace(line, polygon=polygon, baseline=baseline)


def with_lines(layout: Layout, words: Mapping[int, Sequence[PageWord]]) -> Layout:
    """Give some lines, by their index, other words. An imported line keeps its outline, even empty."""
    lines = []
    for row, line in enumerate(layout.lines):
        changed = replace(line, words=tuple(words[row])) if row in words else line
        if changed == line or line.source_id:
            lines.append(changed)
        elif changed.words:
            lines.append(outlined(layout, changed))
    return replace(layout, lines=tuple(lines))


def _with_ink(layout: Layout, word: PageWord, cells: np.ndarray) -> PageWord:
    return replace(word, region=layout.region(cells), mended=True)


def without_ink(
    layout: Layout, cells: np.ndarray, spared: Collection[PageWord] = ()
) -> dict[int, list[PageWord]]:
    """The words of each line, less those cells. A word that is left with no ink goes."""
    taken = np.zeros(layout.grid_shape, bool)
    taken.ravel()[cells] = True
    lines: dict[int, list[PageWord]] = {row: [] for row in range(len(layout.lines))}
    for row, line in enumerate(layout.lines):
        for word in line.words:
            x0, y0, x1, y1 = (edge // layout.step for edge in word.region.box)
            own = layout.cells([word] if taken[y0 : y1 + 1, x0 : x1 + 1].any() else [])
            lost = taken.ravel()[own]
            if word in spared or not lost.any():
                lines[row].append(word)
            elif not lost.all():
                lines[row].append(replace(word, region=layout.region(own[~lost])))
    return lines


def widest_gap(layout: Layout, word_id: int) -> np.ndarray:
    """The word's ink to the right of its widest white space or, failing that, its thinnest column."""
    cells = layout.cells([locate(layout, word_id)[2]])
    columns = cells % layout.grid_shape[1]
    inked = np.unique(columns)
    if len(inked) < 3:
        raise EditError("A cut there would not divide the word.")
    if (gaps := np.diff(inked)).max() > 1:
        return np.asarray(cells[columns > inked[gaps.argmax()]])
    middle = np.bincount(columns)[inked][len(inked) // 4 : -len(inked) // 4]
    return np.asarray(cells[columns > inked[len(inked) // 4 + middle.argmin()]])


def before_cut(layout: Layout, word_id: int, points: Sequence[Point]) -> np.ndarray:
    """The word's ink that is read before a polyline in the page's pixels."""
    cells = layout.cells([locate(layout, word_id)[2]])
    rows, columns = np.divmod(cells, layout.grid_shape[1])
    top, left = int(rows.min()), int(columns.min())
    ink = np.zeros((rows.max() - top + 1, columns.max() - left + 1), bool)
    ink[rows - top, columns - left] = True
    return np.asarray(
        cells[split(ink, Cut(oriented(points)), layout.step, (left, top))[rows - top, columns - left]]
    )


def split_word(layout: Layout, word_id: int, earlier: np.ndarray) -> Layout:
    """Make two words of one. A text of two words is shared between them; the larger part keeps any other."""
    row, column, word = locate(layout, word_id)
    cells = layout.cells([word])
    first = np.isin(cells, earlier)
    if first.all() or not first.any():
        raise EditError("A cut there would not divide the word.")
    texts = word.text.split()
    if len(texts) != 2:
        texts = [word.text, ""] if first.mean() > 0.5 else ["", word.text]
    halves = [
        PageWord(
            layout.region(part), text=text, misfit=word.misfit or bool(word.text and not text), mended=True
        )
        for part, text in zip((cells[first], cells[~first]), texts, strict=True)
    ]
    words = layout.lines[row].words
    return with_lines(layout, {row: [*words[:column], *halves, *words[column + 1 :]]})


def merge_words(layout: Layout, word_id: int, other_id: int) -> Layout:
    """Make one word of two, in the place of the first one given."""
    word, other = locate(layout, word_id)[2], locate(layout, other_id)[2]
    if word == other:
        raise EditError("Choose another word to merge it with.")
    text = " ".join(each.text for each in layout.words() if each in (word, other) and each.text)
    merged = replace(_with_ink(layout, word, layout.cells([word, other])), text=text, misfit=False)
    lines = {
        row: [merged if each == word else each for each in line.words if each != other]
        for row, line in enumerate(layout.lines)
    }
    return with_lines(layout, lines)


def neighbour(layout: Layout, word_id: int, steps: int) -> PageWord:
    """The word before or after it in its line."""
    row, column, _ = locate(layout, word_id)
    words = layout.lines[row].words
    if not 0 <= column + steps < len(words):
        raise EditError("There is no word on that side in this line.")
    return words[column + steps]


def give(layout: Layout, cells: np.ndarray, word_id: int) -> Layout:
    """Hand ink, from other words or from none, to a word."""
    row, _, word = locate(layout, word_id)
    own = layout.cells([word])
    if np.isin(cells, own).all():
        raise EditError("That ink is part of this word already.")
    lines = without_ink(layout, cells, [word])
    lines[row] = [
        _with_ink(layout, word, np.union1d(own, cells)) if each == word else each for each in lines[row]
    ]
    return with_lines(layout, lines)


def _line_at(layout: Layout, point: np.ndarray) -> tuple[int | None, int]:
    """The line that a point is on, if any, and the index that a new line there would have."""
    below = np.full(len(layout.lines), np.inf)
    for row, line in enumerate(layout.lines):
        if len(track := np.array(sorted(line.baseline or line.polygon))):
            below[row] = np.interp(point[0], *track.T) - 0.2 * layout.letter_height - point[1]
    near = len(below) and np.abs(below).min() < layout.letter_height
    return int(np.abs(below).argmin()) if near else None, int(np.count_nonzero(below < 0))


def insert_word(layout: Layout, word: PageWord, row: int | None = None) -> Layout:
    """Put a word where it lies in a line: the one given, the nearest, or a new one."""
    centre = points_of(layout, layout.cells([word])).mean(axis=0)
    nearest, new_row = _line_at(layout, centre)
    row = nearest if row is None else row
    if row is None:
        line = outlined(layout, PageLine((), (), (word,)))
        return replace(layout, lines=(*layout.lines[:new_row], line, *layout.lines[new_row:]))
    words = list(layout.lines[row].words)
    words.insert(sum(sum(each.region.ink_box()[::2]) / 2 > centre[0] for each in words), word)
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
    """The strokes and dots of a grid mask that lie mostly within a box."""
    count, pieces = cv2.connectedComponents(ink.view(np.uint8), connectivity=8)
    x0, y0, x1, y1 = (max(0, round(edge / layout.step)) for edge in box)
    cells = np.flatnonzero(ink)
    piece = pieces.ravel()[cells]
    inside = np.bincount(pieces[y0:y1, x0:x1].ravel(), minlength=count)
    return np.asarray(cells[(inside > 0.5 * np.bincount(piece, minlength=count))[piece]])


def stroke_at(layout: Layout, point: Point, ink: np.ndarray) -> np.ndarray:
    """The stroke or dot of a grid mask at a point, as far as one word has it."""
    cells = np.flatnonzero(ink)
    distances = np.hypot(*(points_of(layout, cells) - point).T)
    if not len(cells) or distances.min() > 2 * layout.stroke_width + layout.step:
        raise EditError("There is no ink there.")
    cell = cells[distances.argmin()]
    stroke = np.flatnonzero(connected_to(ink, divmod(int(cell), ink.shape[1])))
    holder = next((own for own in (layout.cells([word]) for word in layout.words()) if cell in own), stroke)
    return np.intersect1d(stroke, holder)


def strokes_in(layout: Layout, box: Box, ink: np.ndarray) -> np.ndarray:
    """The strokes that lie mostly within a box or, if none does, just the ink within it."""
    if len(whole := pieces_in(layout, box, ink)):
        return whole
    cells = np.flatnonzero(ink)
    points = points_of(layout, cells)
    return np.asarray(cells[((points >= box[:2]) & (points < box[2:])).all(axis=1)])


def ink_near(layout: Layout, box: Box, pixels: np.ndarray) -> np.ndarray:
    """The words' ink, with any other that a closer look at the page's pixels finds around a box."""
    step = layout.step
    margin = round(layout.letter_height / 2)
    left, top = (max(0, (edge - margin) // step) for edge in box[:2])
    crop = pixels[top * step : max(0, box[3] + margin), left * step : max(0, box[2] + margin)]
    ink = ink_mask(layout)
    if min(crop.shape[:2]) > 4 * step:
        grey = binarise.dark_on_light(binarise.shrink(binarise.to_grey(np.ascontiguousarray(crop)), step))
        found = binarise.local_ink(binarise.correct_light(grey))
        known = ink[top : top + len(found), left : left + found.shape[1]]
        fringe = cv2.dilate(known.astype(np.uint8), np.ones((5, 5), np.uint8)).view(bool)
        known |= found & ~find_clutter(found) & ~fringe
    return ink


def word_beside(layout: Layout, word_id: int, cells: np.ndarray, rows: int) -> PageWord:
    """The word that lies nearest to some ink in the line above (-1) or below (1) a word's."""
    row = locate(layout, word_id)[0] + rows
    if not 0 <= row < len(layout.lines) or not layout.lines[row].words:
        raise EditError("There is no line on that side.")
    centre = points_of(layout, cells).mean(axis=0)
    return min(
        layout.lines[row].words,
        key=lambda word: np.hypot(*(points_of(layout, layout.cells([word])) - centre).T).min(),
    )


def ink_mask(layout: Layout) -> np.ndarray:
    """All the words' ink on the page's grid."""
    mask = np.zeros(layout.grid_shape, bool)
    mask.ravel()[layout.cells(layout.words())] = True
    return mask


def ignore(layout: Layout, box: Box, spared: Collection[PageWord] = ()) -> Layout:
    """Take the strokes in a box out of every word but the spared, now and when the lines are found again."""
    cells = pieces_in(layout, box, ink_mask(layout))
    cleared = with_lines(layout, without_ink(layout, cells, spared))
    return replace(cleared, ignored=tuple(dict.fromkeys((*layout.ignored, box))))


def remove_word(layout: Layout, word_id: int) -> Layout:
    row, _, word = locate(layout, word_id)
    cleared = with_lines(layout, {row: [each for each in layout.lines[row].words if each != word]})
    return replace(cleared, ignored=(*layout.ignored, word.region.ink_box()))


def move_word(layout: Layout, word_id: int, steps: int) -> Layout:
    """Read a word one place earlier (-1) or later (1). At the end of its line it passes into the next."""
    row, column, word = locate(layout, word_id)
    words = [each for each in layout.lines[row].words if each != word]
    if 0 <= column + steps <= len(words):
        words.insert(column + steps, word)
        return with_lines(layout, {row: words})
    if not 0 <= row + steps < len(layout.lines):
        raise EditError("There is no line on that side.")
    others = layout.lines[row + steps].words
    return with_lines(layout, {row: words, row + steps: [word, *others] if steps > 0 else [*others, word]})


def move_to_line(layout: Layout, word_id: int, rows: int) -> Layout:
    """Put a word, where it lies, in the line above (-1) or below (1)."""
    row, _, word = locate(layout, word_id)
    if not 0 <= row + rows < len(layout.lines):
        raise EditError("There is no line on that side.")
    rest = [each for each in layout.lines[row].words if each != word]
    return with_lines(insert_word(layout, word, row + rows), {row: rest})


def move_line(layout: Layout, word_id: int, steps: int) -> Layout:
    """Read a word's line one place earlier (-1) or later (1)."""
    row = locate(layout, word_id)[0]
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
    halves = replace(line, words=line.words[:column], text=""), PageLine((), (), line.words[column:])
    return replace(
        layout,
        lines=(*layout.lines[:row], *(outlined(layout, half) for half in halves), *layout.lines[row + 1 :]),
    )


def merge_lines(layout: Layout, word_id: int) -> Layout:
    """Make one line of a word's and the next, with their words from right to left."""
    row = locate(layout, word_id)[0]
    if row + 1 == len(layout.lines):
        raise EditError("There is no line on that side.")
    line, other = layout.lines[row : row + 2]
    words = sorted(line.words + other.words, key=lambda word: -sum(word.region.ink_box()[::2]))
    text = f"{line.text} {other.text}" if line.text and other.text else ""
    merged = outlined(layout, replace(line, words=tuple(words), text=text))
    return replace(layout, lines=(*layout.lines[:row], merged, *layout.lines[row + 2 :]))
