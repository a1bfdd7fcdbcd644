"""A layout from a PAGE or ALTO file's lines and words, which are checked against the ink and each other."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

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


@dataclass
class CheckedLayout:
    """A layout, with what is wrong with the file that it was made from."""

    layout: Layout
    notes: list[str] = field(default_factory=list)
    doubts: dict[Region, str] = field(default_factory=dict)
    """Why each of these words is flagged."""


def _word_boxes(line: XmlLine, text: str, to_image: np.ndarray) -> list[XmlWord]:
    """The line's words on the image, or none if they must be found anew. `text` is the line's."""
    words = [word for word in line.words if word.polygon]
    if any(word.text for word in words):  # kraken makes a word of each space
        words = [word for word in words if word.text or not any(g.label == " " for g in word.glyphs)]
    texts = [word.text for word in words]
    tokens = set(map(bare, text.split()))
    if not any(texts) and len(text.split()) == len(texts):
        texts = text.split()
    # eScriptorium's ALTO has one String for the whole line.
    if (len(texts) == 1 and not words[0].glyphs and len(texts[0].split()) != 1) or (text and not any(texts)):
        return []
    texts = [
        letters_turned(t) if bare(t) not in tokens and bare(letters_turned(t)) in tokens else t for t in texts
    ]
    return [
        replace(word, polygon=as_points(mapped(word.polygon, to_image)), text=as_given(own))
        for word, own in zip(words, texts, strict=True)
    ]


def _box_of_each(layout: Layout, cells: np.ndarray, boxes: Sequence[XmlWord]) -> np.ndarray:
    """For each cell, the box that holds most of its stroke, unless the stroke runs on into another box."""
    rows, columns = np.divmod(cells, layout.grid_shape[1])
    corner = np.array([columns.min(), rows.min()])
    at = rows - corner[1], columns - corner[0]
    ink = np.zeros((at[0].max() + 1, at[1].max() + 1), np.uint8)
    ink[at] = 1
    piece = cv2.connectedComponents(ink, connectivity=8)[1][at]
    inside = np.zeros((len(boxes), len(cells)), bool)
    for number, word in enumerate(boxes):
        corners = np.floor(np.divide(word.polygon, layout.step) - corner).astype(np.int32)
        inside[number] = cv2.fillPoly(np.zeros_like(ink), [corners], 1)[at]
    share = np.array([np.bincount(piece, own) for own in inside])[:, piece]
    whole = share.max(axis=0) > 0.9 * np.bincount(piece)[piece]
    index = np.where(whole, share.argmax(axis=0), (share * inside).argmax(axis=0))
    return nearest_owners(rows, columns, np.where(whole | inside.any(axis=0), index, -1))


def _boxed_words(checked: CheckedLayout, line: PageLine, boxes: Sequence[XmlWord]) -> list[PageWord]:
    """Share a line's ink between the boxes, and flag each word whose text was found on other ink."""
    layout = checked.layout
    words = []
    inks = [layout.cells([word]) for word in line.words]
    cells = np.concatenate(inks)
    sizes = np.array([len(ink) for ink in inks])
    found_in = np.repeat(np.arange(len(inks)), sizes)
    box_of = _box_of_each(layout, cells, boxes)
    for number, box in enumerate(boxes):
        if not (own := box_of == number).any():
            continue
        shared = np.bincount(found_in[own], minlength=len(sizes))
        key = bare(box.text)
        twin = line.words[int(shared.argmax())]
        region = layout.region(cells[own])
        # A box may hold a part of a word of the text, or several.
        keys = [bare(word.text) for word in line.words]
        parts = (shared > sizes / 2) & [bool(other) and other in key for other in keys]
        is_part = key != bare(twin.text) and key in bare(twin.text)
        overlap = (
            shared.max() / own.sum()
            if is_part
            else shared[parts].sum() / (own.sum() + (sizes - shared)[parts].sum())
        )
        text = box.text
        misfit = twin.misfit and bool(key)
        if key and line.text and key not in bare(line.text) and not box.glyphs:
            checked.doubts[region] = Message("the word {word} is not in its line's text", word=text)
        elif key and overlap < _SAME_INK and not (misfit or box.glyphs):
            checked.doubts[region] = Message("the box of {word} does not lie on that word", word=text)
        elif not (text or line.text) and shared.max() > _SAME_INK * max(own.sum(), sizes[shared.argmax()]):
            text, misfit = twin.text, twin.misfit  # from the page's text
        misfit = misfit or region in checked.doubts
        words.append(PageWord(region, text=text, misfit=misfit, mended=True, source_id=box.source_id))
    return words


def _misfit_share(layout: Layout) -> float:
    texted = any(line.text for line in layout.lines)
    words = [word for line in layout.lines if line.text or not texted for word in line.words]
    return sum(word.misfit for word in words) / max(1, len(words))


def _turned(splitter: PageSplitter, lines: list[PageLine]) -> list[PageLine]:
    """The lines with their texts turned round, if the ink reads that way; else none."""
    result = splitter.recipe.run(splitter.image(lines), "")
    turn = best_turning([line.text for line in lines], [result.line_text(line) for line in result.lines])
    return [structs.replace(line, text=turn(line.text)) for line in lines] if turn else []


def lay_out_lines(labels: Labels, to_image: np.ndarray, splitter: PageSplitter, check: bool) -> CheckedLayout:
    """Split the file's lines as the window would, then lay the file's words on them.

    With `check`, a text that the ink contradicts is turned round or flagged. Raises FormatError if the file
    describes another image.
    """
    given = [line for line in labels.lines if line.polygon or line.baseline]
    if not given:
        raise FormatError("none of its lines has a polygon or a baseline")
    lines = [
        PageLine(
            as_points(mapped(line.polygon, to_image)),
            as_points(mapped(line.baseline, to_image)),
            text="" if labels.has_loose_text else line.text,
            source_id=line.source_id,
        )
        for line in given
    ]
    splitter = replace(splitter, kept=(), letters=None, text=labels.text or splitter.text)
    checked = CheckedLayout(splitter.run(given=lines))
    if check and _misfit_share(checked.layout) > 0.25 and (turned := _turned(splitter, lines)):
        checked = CheckedLayout(splitter.run(given=turned))
        checked.notes.append(Message("its text was in visual order, and has been turned round"))
    laid = []
    lost = 0
    total = 0
    for line, source in zip(checked.layout.lines, given, strict=True):
        boxes = _word_boxes(source, line.text, to_image)
        number = int(line.source_id) + 1
        if line.words and boxes:
            line = structs.replace(line, words=tuple(_boxed_words(checked, line, boxes)))
        inked = {word.source_id for word in line.words}
        empty = [
            box.text for box in boxes if box.source_id not in inked and not box.glyphs and bare(box.text)
        ]
        if not line.words:
            checked.notes.append(Message("line {line} holds no ink", line=number))
        elif empty:
            checked.notes.append(
                Message("line {line}: no ink in the box of {words}", line=number, words=" ".join(empty))
            )
        elif check and line.text and len(line.words) > 2 and all(word.misfit for word in line.words):
            checked.notes.append(Message("line {line}: its text does not fit its ink", line=number))
        count = len(boxes) or len(line.text.split()) or 1
        lost = lost + (len(empty) if line.words else count)
        total = total + count
        laid.append(line)
    checked.layout = structs.replace(checked.layout, lines=tuple(laid))
    mostly_wrong = check and bool(labels.text) and _misfit_share(checked.layout) > 0.5
    if check and lost > total * (0.1 if mostly_wrong else 0.4):
        raise FormatError(
            "the place of {lost} of its {total} words holds no ink; it is for another image or unit",
            lost=lost,
            total=total,
        )
    if mostly_wrong:
        doubt = Message("most of the file's text does not fit the ink")
        checked.doubts = {word.region: doubt for word in checked.layout.words() if word.misfit}
    return checked
