"""Making a layout from a page's lines and a method's result on them. Nothing here writes a file.

A layout and its image have the same grid and the same lines. Ink is given as flat indices into that grid.
"""

from collections.abc import Sequence

import cv2
import numpy as np
from msgspec.structs import replace

from arabseg_gui.core.alphabet import is_scribble, spells
from arabseg_gui.core.cut import as_points
from arabseg_gui.core.segmentation import NOISE, PAPER, Segmentation, WordSpan
from arabseg_gui.core.word_pairing import pair_words
from arabseg_gui.imaging.ink.components import Pieces
from arabseg_gui.imaging.word import LineImage, WordImage
from arabseg_gui.labelling import layout_editing
from arabseg_gui.truth.model.layout import Layout, PageLine, PageWord
from arabseg_gui.truth.model.region import Region, grid_shape

_SCRAP = 0.25
"""The share of a found word's ink below which what a kept word leaves of it is no word."""


def line_ink(image: WordImage, line: LineImage) -> np.ndarray:
    level = line.straightening
    return level.rows * image.ink.shape[1] + level.columns if level else np.flatnonzero(line.image.ink)


def empty_layout(image: WordImage, given: Sequence[PageLine] = ()) -> Layout:
    """Return the image's lines, without words. Those that were `given` keep their outlines and texts."""
    lines = []
    for line, found in zip(given or [PageLine((), ())] * len(image.lines), image.lines, strict=True):
        if level := found.straightening:
            polygon, baseline = (
                as_points(np.rint(points * image.step).clip(0, image.size))
                for points in (level.polygon, level.baseline)
            )
            line = replace(line, polygon=line.polygon or polygon, baseline=line.baseline or baseline)
        lines.append(replace(line, words=()))
    height = max(1.0, round(float(image.letter_height or Pieces(image.ink).letter_height * image.step), 2))
    return Layout(image.size, image.step, max(1.0, image.stroke_width), height, tuple(lines))


def lines_image(layout: Layout) -> WordImage:
    """Return a page that holds the ink of the layout's words, line by line."""
    runs = np.reshape(
        [np.subtract(line.baseline[-1], line.baseline[0]) for line in layout.lines if line.baseline], (-1, 2)
    )
    run, rise = (runs * np.sign(runs[:, :1])).sum(axis=0)
    cells = [layout.cells(line.words) for line in layout.lines]
    return WordImage.from_lines(
        cells, layout.size, layout.step, layout.letter_height, np.clip(rise / max(1, run), -1, 1)
    )


def nearest_owners(rows: np.ndarray, columns: np.ndarray, owners: np.ndarray) -> np.ndarray:
    """Give each cell whose owner is negative that of the nearest cell that has one, if any has."""
    known = owners >= 0
    if known.all() or not known.any():
        return owners
    rows, columns = rows - rows.min(), columns - columns.min()
    free = np.ones((rows.max() + 1, columns.max() + 1), np.uint8)
    free[rows[known], columns[known]] = 0
    nearest = cv2.distanceTransformWithLabels(free, cv2.DIST_L2, 5, labelType=cv2.DIST_LABEL_PIXEL)[1][
        rows, columns
    ]
    owner_of = np.zeros(nearest.max() + 1, owners.dtype)
    owner_of[nearest[known]] = owners[known]
    return np.asarray(owner_of[nearest])


def _given_words(result: Segmentation, spans: Sequence[WordSpan], text: str) -> list[tuple[str, bool]]:
    """For each word that was found, its word of the text as given, and whether the two disagree."""
    given = text.split()
    if not given or not spans:
        return [("", False)] * len(spans)
    texts = ["" if index is None else given[index] for index in pair_words([s.text for s in spans], given)]
    return [
        (own, span.misfit or not spells(result.labels[span.first : span.stop], own))
        for span, own in zip(spans, texts, strict=True)
    ]


def _within(spans: Sequence[WordSpan], cells: np.ndarray, layout: Layout) -> np.ndarray:
    """Keep the cells that lie above, below or in a word, and not between two."""
    x = cells % layout.grid_shape[1] * layout.step
    inside = [(span.box[0] <= x) & (x < span.box[2]) for span in spans]
    return np.asarray(cells[np.any(inside, axis=0)])


def find_words(layout: Layout, image: WordImage, result: Segmentation, text: str = "") -> Layout:
    """Give the words of a method's result to the lines that have ink in `image`. The others stay.

    Words take their texts from their line's, or else from `text`. A line's noise goes to its nearest word,
    but for a scribble that the text marks.
    """
    spans = [result.words(line) for line in result.lines] if image.is_page else [result.words()]
    of_page = iter(_given_words(result, [span for line in spans for span in line], text))
    owner = result.owner.ravel()
    written = np.flatnonzero(owner >= 0)
    letters = owner[written]
    lines = []
    for line, found, own in zip(layout.lines, image.lines, spans, strict=True):
        given = [next(of_page) for _ in own]
        if len(ink := line_ink(image, found)):
            cells = ink[owner[ink] == NOISE]
            if own and any(map(is_scribble, (line.text or text).split())):
                cells = _within(own, cells, layout)
            if own:
                cells = np.concatenate([cells, written[(letters >= own[0].first) & (letters < own[-1].stop)]])
            index = np.searchsorted([0, *(span.stop for span in own)], owner[cells], side="right") - 1
            index = nearest_owners(cells // layout.grid_shape[1], cells % layout.grid_shape[1], index)
            words = [
                PageWord(layout.region(cells[index == number]), text=word, misfit=misfit)
                for number, (word, misfit) in enumerate(
                    _given_words(result, own, line.text) if line.text else given
                )
            ]
            if not words and len(cells):
                words = [PageWord(layout.region(cells), misfit=bool(text))]
            line = replace(line, words=tuple(words))
        lines.append(line if line.polygon else layout_editing.outlined(layout, line))
    return replace(layout, lines=tuple(lines))


def words_of_letters(layout: Layout, letters: Segmentation) -> tuple[PageWord, ...]:
    """Group a whole page's letters into words: by their spaces or, if they have none, as the layout does."""
    if letters.size != layout.size or not letters.labels:
        return ()
    shape = grid_shape(layout.size, letters.step)
    holder = np.full(shape, -1, np.int16)
    for number, word in enumerate(layout.words()):
        holder.ravel()[word.region.cells(layout.size, letters.step)] = number
    rows, columns = np.nonzero(letters.owner[: shape[0], : shape[1]] != PAPER)
    letter = letters.owner[rows, columns]
    held = holder[rows, columns]
    if any(cut.space for cut in letters.cuts):
        ends = [cut.space for cut in letters.cuts]
    else:
        near = nearest_owners(rows, columns, held).clip(0)
        ends = np.diff([np.bincount(near[letter == n]).argmax() for n in range(len(letters.labels))]) != 0
    word_of = np.cumsum([0, *ends])
    index = nearest_owners(rows, columns, np.where(letter >= 0, word_of[letter.clip(0)], -1))
    index[(letter < 0) & (held < 0)] = -1
    cells = rows * shape[1] + columns
    labels = np.array([label or "" for label in letters.labels])
    return tuple(
        PageWord(
            Region.of(cells[index == number], layout.size, letters.step, layout.stroke_width),
            text="".join(labels[word_of == number]) if all(labels) else "",
            mended=True,
        )
        for number in range(word_of[-1] + 1)
    )


def with_kept_words(layout: Layout, kept: Sequence[PageWord]) -> Layout:
    """Put words of an earlier layout, unchanged, in place of what a new one makes of their ink.

    Each takes the text of the new word that it covers, if it covers that word and no other.
    """
    if not kept:
        return layout
    ink = [layout.cells([word]) for word in kept]
    holder = np.full(layout.grid_shape, -1, np.int16).ravel()
    for index, cells in enumerate(ink):
        holder[cells] = index
    lines: list[list[PageWord | int]] = [[] for _ in layout.lines]
    best: dict[int, tuple[int, int, int, PageWord | None]] = {}
    for row, line in enumerate(layout.lines):
        for word in line.words:
            cells = layout.cells([word])
            held = holder[cells]
            free = int(np.count_nonzero(held < 0))
            if free == len(cells):
                lines[row].append(word)
                continue
            for index in sorted(
                np.unique(held).tolist(), key=lambda n: -np.mean(cells[held == n] % layout.grid_shape[1])
            ):
                if index >= 0:
                    shared = int(np.count_nonzero(held == index))
                    same = shared > (1 - _SCRAP) * max(len(cells), len(ink[index]))
                    if shared > best.get(index, (0,))[0]:
                        best[index] = shared, row, len(lines[row]), word if same else None
                    lines[row].append(index)
                elif free >= _SCRAP * len(cells):
                    misfit = word.misfit or (bool(word.text) and free < (1 - _SCRAP) * len(cells))
                    lines[row].append(replace(word, region=layout.region(cells[held < 0]), misfit=misfit))
    for index, (_, row, column, twin) in best.items():
        word = kept[index]
        if twin is not None:
            word = replace(
                word,
                text=twin.text or word.text,
                misfit=twin.misfit,
                source_id=twin.source_id or word.source_id,
            )
        lines[row][column] = word
    words = {row: [each for each in line if isinstance(each, PageWord)] for row, line in enumerate(lines)}
    layout = layout_editing.with_lines(layout, words)
    for index, word in enumerate(kept):
        if index not in best:
            layout = layout_editing.insert_word(layout, word)
    return layout
