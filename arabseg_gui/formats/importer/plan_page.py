"""From a file's lines or letters on a whole page to a layout, and the shapes of each of its words."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from msgspec import structs

from arabseg_gui.batch.page_splitting import PageSplitter
from arabseg_gui.core.alphabet import as_given
from arabseg_gui.core.cut import as_points
from arabseg_gui.core.messages import Message
from arabseg_gui.formats.codecs.xml_document import document_type
from arabseg_gui.formats.common.records import Labels
from arabseg_gui.formats.common.shape_placement import cover_of, mapped_box, regions_of
from arabseg_gui.formats.common.shapes import Shape, left_out
from arabseg_gui.formats.importer.given_lines import CheckedLayout, lay_out_lines
from arabseg_gui.formats.importer.shapes_to_letters import roles_of, share_ink
from arabseg_gui.imaging.ink.binarise import to_grey
from arabseg_gui.imaging.page.line_finding import PageInk
from arabseg_gui.imaging.word import Preprocessing, WordImage
from arabseg_gui.labelling.layout_finding import with_kept_words
from arabseg_gui.truth.model.layout import Imported, Layout, PageLine, PageWord
from arabseg_gui.truth.model.region import Region

_LINE_GAP = 0.5  # of the median letter's height


def _rows_of(shapes: Sequence[Shape], to_image: np.ndarray) -> list[np.ndarray]:
    """The shapes' boxes in groups, from the top, that a clear band of paper parts."""
    boxes = np.reshape(
        sorted((mapped_box(shape.bounds, to_image) for shape in shapes), key=lambda b: b[1]), (-1, 4)
    )
    if not len(boxes):
        return []
    gaps = boxes[1:, 1] - np.maximum.accumulate(boxes[:, 3])[:-1]
    return np.split(boxes, 1 + np.flatnonzero(gaps > _LINE_GAP * np.median(boxes[:, 3] - boxes[:, 1])))


def describes_page(labels: Labels, letters: Sequence[Shape], to_image: np.ndarray, image: WordImage) -> bool:
    """Whether the image must be split into words, as against being one word or line."""
    if len({shape.machine for shape in letters}) > 1:
        return True
    if len(labels.lines) == 1:
        line = labels.lines[0]
        several = len(line.text.split()) > 1 and not letters
        partly_done = len({bool(word.glyphs) for word in line.words if word.text and word.polygon}) > 1
        return partly_done or ((several or image.is_page) and bool(line.polygon or line.baseline))
    rows = [row for row in _rows_of(letters, to_image) if len(row) > 1]
    grouped = any(shape.word for shape in letters)
    return (
        len(labels.lines) > 1
        or grouped
        or len(rows) > 1
        or (image.is_page and bool(letters or labels.document))
    )


def _base_layout(
    image: WordImage, labels: Labels, to_image: np.ndarray, before: PageSplitter, source: str, check: bool
) -> CheckedLayout:
    if labels.lines:
        content = labels.document
        if not np.allclose(to_image, np.eye(2, 3)):
            content = document_type(source)(content).moved(to_image, image.size)
        checked = lay_out_lines(labels, to_image, before, check and not labels.shapes)
        return replace(checked, layout=structs.replace(checked.layout, imported=Imported(source, content)))
    if not labels.shapes:
        return CheckedLayout(replace(before, text=labels.text).run(image))
    if before.layout or image.is_page:
        return CheckedLayout(before.layout or before.run(image))
    boxes = [(*row[:, :2].min(axis=0), *row[:, 2:].max(axis=0)) for row in _rows_of(labels.shapes, to_image)]
    return CheckedLayout(
        before.run(given=[PageLine(as_points(Shape.box(None, *box).rings[0]), ()) for box in boxes])
    )


def _ink_of_shapes(
    pixels: np.ndarray, shapes: Sequence[Shape], marks: Sequence[Shape], to_image: np.ndarray
) -> tuple[dict[Shape, np.ndarray], int]:
    """The cells that each letter and mark takes of the page's writing, and their grid's step."""
    page = PageInk(to_grey(pixels), Preprocessing())
    image = WordImage.from_ink(page.pieces.ink.copy(), page.step)
    regions = regions_of(shapes, to_image, image)
    for region in regions:
        if not region.of(image.ink).any():  # it was taken for clutter, or a person drew it in
            image.ink[region.window] |= page.binary[region.window] & region.mask
    if not (by_boxes := all(shape.is_box for shape in shapes)):  # what lies beyond is a neighbour's
        image.ink &= cover_of(regions, image.ink.shape) > 0
    kept, owner = share_ink(image, regions, by_boxes)
    cells = np.flatnonzero(owner >= 0)
    order = np.argsort(owner.ravel()[cells], kind="stable")
    parts = np.split(cells[order], np.cumsum(np.bincount(owner.ravel()[cells]))[:-1])
    ink = {shapes[index]: part for index, part in zip(kept, parts, strict=True)}
    free = page.pieces.ink & (owner < 0)
    for mark, region in zip(marks, regions_of(marks, to_image, image), strict=True):
        rows, columns = np.nonzero(region.mask & free[region.window])
        free[region.window] &= ~region.mask
        if len(rows):
            ink[mark] = (rows + region.top) * free.shape[1] + columns + region.left
    return ink, page.step


def _by_word(layout: Layout, ink: dict[Shape, np.ndarray], step: int) -> dict[Shape, PageWord]:
    """The word that holds most of each letter, where one holds any."""
    words = list(layout.words())
    holder = np.full(-(-layout.size[0] // step) * -(-layout.size[1] // step), -1, np.int16)
    for index, word in enumerate(words):
        holder[word.region.cells(layout.size, step)] = index
    held = {shape: holder[cells][holder[cells] >= 0] for shape, cells in ink.items()}
    return {shape: words[np.bincount(found).argmax()] for shape, found in held.items() if len(found)}


def plan_page(
    pixels: np.ndarray,
    image: WordImage,
    labels: Labels,
    to_image: np.ndarray,
    before: PageSplitter,
    source: str,
    check: bool,
) -> tuple[CheckedLayout, dict[Region, Labels]]:
    """The layout, and the labels of each word that has letters.

    A word with letters takes the ink that they take, whatever the lines and words were found to be.
    """
    checked = _base_layout(image, labels, to_image, before, source, check)
    layout = checked.layout
    named = {word.source_id: word for line in labels.lines for word in line.words}
    stated = {shape: key for key, word in named.items() for shape in word.glyphs}
    groups = [replace(labels, shapes=word.glyphs) for word in named.values()] if named else [labels]
    roles = [roles_of(group) for group in groups]
    letters = [shape for each in roles for shape in each.letters]
    if not letters:
        return replace(checked, layout=with_kept_words(layout, before.kept)), {}
    marks = [shape for each in roles if each.letters for shape in each.marks]
    ink, step = _ink_of_shapes(pixels, letters, marks, to_image)
    found = _by_word(layout, ink, step)
    members = defaultdict[object, list[Shape]](list)
    for shape in ink:
        members[stated.get(shape) or shape.word or found.get(shape) or shape].append(shape)
    words = []
    is_letter, is_mark = set(letters), set(marks)
    for key, shapes in members.items():
        if is_letter.isdisjoint(shapes):
            continue
        cells = np.sort(np.concatenate([ink[shape] for shape in shapes]))
        given = named.get(key) if isinstance(key, str) else None
        region = Region.of(cells, layout.size, step, layout.stroke_width)
        words.append(
            PageWord(
                region,
                text=as_given(given.text) if given else "",
                mended=True,
                source_id=str(key) if given else "",
            )
        )
    layout = with_kept_words(with_kept_words(layout, words), before.kept)
    found = _by_word(layout, ink, step)
    of_word = dict[Region, Labels]()
    shapes_of = defaultdict(list)
    for shape, word in found.items():
        shapes_of[word.region].append(shape)
    for region, shapes in shapes_of.items():
        if is_letter.isdisjoint(shapes):
            continue
        keys = {stated.get(shape, "") for shape in shapes}
        given = named.get(keys.pop()) if len(keys) == 1 else None
        shapes += (
            [glyph for glyph in given.glyphs if glyph in is_mark and glyph not in found] if given else []
        )
        of_word[region] = Labels(
            shapes=tuple(shapes), literal=labels.literal, text=given.text if given else ""
        )
    inkless = Message("it holds no ink of its own")
    checked.notes += [left_out(shape.number, inkless) for shape in letters if shape not in found]
    return replace(checked, layout=layout), of_word
