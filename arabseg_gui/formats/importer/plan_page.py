"""Turning a file's lines or letters on a whole page into a layout, and the shapes of each of its words."""

import math
from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from msgspec import structs

from arabseg_gui.batch.page_splitting import PageSplitter
from arabseg_gui.core.alphabet import as_given, bare, spells
from arabseg_gui.core.cut import as_points
from arabseg_gui.core.messages import Message
from arabseg_gui.formats.codecs.xml_document import document_type
from arabseg_gui.formats.codecs.xml_lines import box_round
from arabseg_gui.formats.common.records import Labels, XmlLine, XmlWord
from arabseg_gui.formats.common.shape_placement import cover_of, mapped_box, regions_of
from arabseg_gui.formats.common.shapes import Shape, left_out
from arabseg_gui.formats.importer.given_lines import CheckedLayout, lay_out_lines
from arabseg_gui.formats.importer.shapes_to_letters import roles_of, share_ink
from arabseg_gui.imaging.ink.binarise import to_grey
from arabseg_gui.imaging.page.line_finding import PageInk
from arabseg_gui.imaging.word import Preprocessing, WordImage
from arabseg_gui.labelling.layout_editing import with_lines
from arabseg_gui.labelling.layout_finding import with_kept_words
from arabseg_gui.truth.model.layout import Imported, Layout, PageLine, PageWord
from arabseg_gui.truth.model.region import Region

_LINE_GAP = 0.5  # of the median letter's height


def _rows_of(shapes: Sequence[Shape], to_image: np.ndarray) -> list[np.ndarray]:
    """Group the shapes' boxes into rows, from the top. A clear band of paper separates two rows."""
    if not shapes:
        return []
    boxes = np.array([mapped_box(shape.bounds, to_image) for shape in shapes])
    boxes = boxes[np.argsort(boxes[:, 1], kind="stable")]
    tops = boxes[:, 1]
    bottoms = boxes[:, 3]
    lowest_so_far = np.maximum.accumulate(bottoms)
    gaps = tops[1:] - lowest_so_far[:-1]
    row_starts = 1 + np.flatnonzero(gaps > _LINE_GAP * np.median(bottoms - tops))
    return np.split(boxes, row_starts)


def _line_needs_splitting(line: XmlLine, has_letters: bool, image: WordImage) -> bool:
    """Say whether an image with only one line must still be split into words."""
    words = [word for word in line.words if word.text and word.polygon]
    with_glyphs = [word for word in words if word.glyphs]
    only_some_have_glyphs = 0 < len(with_glyphs) < len(words)
    if only_some_have_glyphs:
        return True
    if not line.polygon and not line.baseline:  # the file does not say where the line is
        return False
    has_only_texts_of_words = len(line.text.split()) > 1 and not has_letters
    return has_only_texts_of_words or image.is_page


def describes_page(labels: Labels, letters: Sequence[Shape], to_image: np.ndarray, image: WordImage) -> bool:
    """Say whether the image must be split into words, and cannot be imported as one word or line."""
    # One word is either confirmed or machine-labelled, so a mixture must be several words.
    is_partly_machine_labelled = len({shape.machine for shape in letters}) > 1
    if is_partly_machine_labelled or len(labels.lines) > 1:
        return True
    if len(labels.lines) == 1:
        return _line_needs_splitting(labels.lines[0], bool(letters), image)
    has_word_ids = any(shape.word for shape in letters)
    rows = [row for row in _rows_of(letters, to_image) if len(row) > 1]  # a single shape is not a line
    if has_word_ids or len(rows) > 1:
        return True
    return image.is_page and bool(letters or labels.document)


def _base_layout(
    image: WordImage, labels: Labels, to_image: np.ndarray, before: PageSplitter, source: str, check: bool
) -> CheckedLayout:
    """Find the page's lines and words: from the file's lines if it has any, or else from the ink.

    `before` holds what the data set had for the page before the import, and `source` names the format.
    """
    if labels.lines:
        content = labels.document
        identity_map = np.eye(2, 3)
        if not np.allclose(to_image, identity_map):  # the image was resized or rotated after it was labelled
            content = document_type(source)(content).moved(to_image, image.size)
        # If the file has letters, they are checked later, so the lines need no check.
        checked = lay_out_lines(labels, to_image, before, check=check and not labels.shapes)
        return replace(checked, layout=structs.replace(checked.layout, imported=Imported(source, content)))
    if not labels.shapes:  # the file has only a text
        return CheckedLayout(replace(before, text=labels.text).run(image))
    if before.layout or image.is_page:
        return CheckedLayout(before.layout or before.run(image))
    # The image does not look like a page, so each row of shapes is given as a line.
    lines = []
    for row in _rows_of(labels.shapes, to_image):
        polygon = box_round(row.reshape(-1, 2))
        lines.append(PageLine(as_points(polygon), baseline=()))
    return CheckedLayout(before.run(given=lines))


def _cells_of_letters(owner: np.ndarray) -> list[np.ndarray]:
    """List the flat indices of each letter's cells."""
    cells = np.flatnonzero(owner >= 0)
    letter_of_cell = owner.ravel()[cells]
    sorted_cells = cells[np.argsort(letter_of_cell, kind="stable")]
    ends = np.cumsum(np.bincount(letter_of_cell))
    return np.split(sorted_cells, ends[:-1])


def _ink_of_shapes(
    pixels: np.ndarray, shapes: Sequence[Shape], marks: Sequence[Shape], to_image: np.ndarray
) -> tuple[dict[Shape, np.ndarray], int]:
    """Share the page's ink between the letters in `shapes` and the `marks`, such as dots.

    Return the flat indices of each one's cells, and the step of the grid that they are on.
    """
    page = PageInk(to_grey(pixels), Preprocessing())
    image = WordImage.from_ink(page.pieces.ink.copy(), page.step)
    regions = regions_of(shapes, to_image, image)
    for region in regions:
        # A letter with no ink may have been removed as clutter. Put back all that is dark in its shape.
        if not region.of(image.ink).any():
            image.ink[region.window] |= page.binary[region.window] & region.mask
    by_boxes = all(shape.is_box for shape in shapes)
    if not by_boxes:  # ink outside the polygons is a neighbour's
        image.ink &= cover_of(regions, image.ink.shape) > 0
    kept_indices, owner = share_ink(image, regions, by_boxes)
    cells_of_shape = {
        shapes[index]: cells for index, cells in zip(kept_indices, _cells_of_letters(owner), strict=True)
    }
    # The marks take what the letters have left.
    free_ink = page.pieces.ink & (owner < 0)
    for mark, region in zip(marks, regions_of(marks, to_image, image), strict=True):
        rows, columns = np.nonzero(region.mask & free_ink[region.window])
        free_ink[region.window] &= ~region.mask
        if len(rows):
            cells_of_shape[mark] = np.ravel_multi_index(
                (rows + region.top, columns + region.left), free_ink.shape
            )
    return cells_of_shape, page.step


def _word_of_shapes(layout: Layout, ink: dict[Shape, np.ndarray], step: int) -> dict[Shape, PageWord]:
    """Return the word that holds most of each shape's ink. A shape that no word touches is left out."""
    words = list(layout.words())
    width, height = layout.size
    word_of_cell = np.full(math.ceil(width / step) * math.ceil(height / step), -1, np.int16)
    for index, word in enumerate(words):
        word_of_cell[word.region.cells(layout.size, step)] = index
    word_of_shape = {}
    for shape, cells in ink.items():
        word_indices = word_of_cell[cells]
        word_indices = word_indices[word_indices >= 0]
        if len(word_indices):
            commonest_index = np.bincount(word_indices).argmax()
            word_of_shape[shape] = words[commonest_index]
    return word_of_shape


class _PageLetters:
    """Groups the letters and marks that a file draws on a page into words."""

    def __init__(self, labels: Labels) -> None:
        self._literal = labels.literal
        self._file_words: dict[str, XmlWord] = {}
        """The words of a PAGE or ALTO file, by their `source_id`."""
        for line in labels.lines:
            for word in line.words:
                self._file_words[word.source_id] = word
        self._source_id: dict[Shape, str] = {}
        for source_id, word in self._file_words.items():
            self._source_id |= dict.fromkeys(word.glyphs, source_id)
        labels_of_words = [replace(labels, shapes=word.glyphs) for word in self._file_words.values()]
        self.letters: list[Shape] = []
        self.marks: list[Shape] = []
        # Sort the shapes word by word. If the file has no words, sort all its shapes together.
        for group in labels_of_words or [labels]:
            roles = roles_of(group)
            if roles.letters:
                self.letters += roles.letters
                self.marks += roles.marks
        self._letter_set = set(self.letters)
        self._mark_set = set(self.marks)

    def words(self, layout: Layout, ink: dict[Shape, np.ndarray], step: int) -> list[PageWord]:
        """Make a word of the ink of each group of shapes.

        Shapes are grouped as the file says, or else by the layout's word that holds most of their ink.
        """
        word_of_shape = _word_of_shapes(layout, ink, step)
        groups: dict[str | PageWord | Shape, list[Shape]] = defaultdict(list)
        for shape in ink:
            # Take the first that is known: the shape's PAGE or ALTO word, its word id in another format,
            # or the layout's word. With none of these, the shape is a group by itself.
            key = self._source_id.get(shape) or shape.word or word_of_shape.get(shape) or shape
            groups[key].append(shape)
        words = []  # each is `mended`, so that splitting the page again does not change its ink
        for key, shapes in groups.items():
            if self._letter_set.isdisjoint(shapes):  # marks alone are no word
                continue
            cells = np.sort(np.concatenate([ink[shape] for shape in shapes]))
            region = Region.of(cells, layout.size, step, layout.stroke_width)
            if isinstance(key, str) and key in self._file_words:
                text = as_given(self._file_words[key].text)
                words.append(PageWord(region, text=text, mended=True, source_id=key))
            else:
                words.append(PageWord(region, mended=True))
        return words

    def labels_by_word(self, word_of_shape: dict[Shape, PageWord]) -> dict[Region, Labels]:
        """Return the labels of each word that holds a letter."""
        shapes_of = defaultdict(list)
        for shape, word in word_of_shape.items():
            shapes_of[word.region].append(shape)
        labels = {}
        for region, shapes in shapes_of.items():
            if self._letter_set.isdisjoint(shapes):
                continue
            text = ""
            file_word = self._file_word_of(shapes)
            if file_word:
                text = file_word.text
                # A mark whose ink a letter has taken still belongs to its word.
                shapes += [
                    glyph
                    for glyph in file_word.glyphs
                    if glyph in self._mark_set and glyph not in word_of_shape
                ]
            labels[region] = Labels(shapes=tuple(shapes), literal=self._literal, text=text)
        return labels

    def _file_word_of(self, shapes: Sequence[Shape]) -> XmlWord | None:
        """Return the file's word that all these shapes are in, if there is one."""
        source_ids = {self._source_id.get(shape, "") for shape in shapes}
        if len(source_ids) > 1:
            return None
        return self._file_words.get(source_ids.pop())


def _is_grouped_by_file(labels: Labels) -> bool:
    """Say whether the file gives all these shapes the same word id."""
    word_ids = {shape.word for shape in labels.shapes}
    return len(word_ids) == 1 and "" not in word_ids


def _is_spelt_by(labels: Labels, text: str) -> bool:
    """Say whether the shapes' labels, in the file's order, spell a text."""
    shapes = sorted(labels.shapes, key=lambda shape: shape.number)
    return bool(text) and spells([shape.label for shape in shapes], text)


def _with_spelt_texts(layout: Layout, labels_of_word: dict[Region, Labels], page_text: str) -> Layout:
    """Correct the text of each word whose labels do not spell it, if the file grouped that word's letters.

    Such a word gets an unused word of `page_text` that its labels do spell. This is needed because an
    export erases some words from the image, and their texts may then be given to their neighbours.
    """
    spare_texts = Counter(page_text.split())  # how often each word of the text is still unused
    wrong_regions = set()
    for word in layout.words():
        labels = labels_of_word.get(word.region)
        if labels and _is_spelt_by(labels, word.text):
            spare_texts[word.text] -= 1
        elif labels and _is_grouped_by_file(labels):
            wrong_regions.add(word.region)

    def with_spelt_text(word: PageWord) -> PageWord:
        if word.region not in wrong_regions:
            return word
        for text, count in spare_texts.items():
            if count > 0 and _is_spelt_by(labels_of_word[word.region], text):
                spare_texts[text] -= 1
                return structs.replace(word, text=text, misfit=False)
        return word

    if not wrong_regions:
        return layout
    lines = {row: list(map(with_spelt_text, line.words)) for row, line in enumerate(layout.lines)}
    return with_lines(layout, lines)


def _grouping_doubts(
    layout: Layout, labels_of_word: dict[Region, Labels], page_text: str
) -> dict[Region, str]:
    """Return a doubt for each word whose letters we may have grouped wrongly.

    That is a word with no text, whose labels spell no word of `page_text`.
    """
    doubts: dict[Region, str] = {}
    text_words = page_text.split()
    for word in layout.words():
        labels = labels_of_word.get(word.region)
        if not labels or word.text:
            continue
        if labels.literal or _is_grouped_by_file(labels):  # the file says which letters make a word
            continue
        if not any(bare(text) and _is_spelt_by(labels, text) for text in text_words):
            doubts[word.region] = Message("the text has no word for its letters, so it may be part of a word")
    return doubts


def plan_page(
    pixels: np.ndarray,
    image: WordImage,
    labels: Labels,
    to_image: np.ndarray,
    *,
    before: PageSplitter,
    source: str,
    check: bool,
) -> tuple[CheckedLayout, dict[Region, Labels]]:
    """Return a page's layout, and the labels of each word that has letters.

    A word with letters gets exactly the ink of those letters, even if the layout divided the ink otherwise.
    """
    checked = _base_layout(image, labels, to_image, before=before, source=source, check=check)
    page_letters = _PageLetters(labels)
    if not page_letters.letters:
        return replace(checked, layout=with_kept_words(checked.layout, before.kept)), {}
    ink, step = _ink_of_shapes(pixels, page_letters.letters, page_letters.marks, to_image)
    # The file's words take their ink first. The words in `before.kept` come last, so that they win.
    layout = with_kept_words(checked.layout, page_letters.words(checked.layout, ink, step))
    layout = with_kept_words(layout, before.kept)
    word_of_shape = _word_of_shapes(layout, ink, step)
    for letter in page_letters.letters:
        if letter not in word_of_shape:
            checked.notes.append(left_out(letter.number, Message("it holds no ink of its own")))
    labels_of_word = page_letters.labels_by_word(word_of_shape)
    doubts = checked.doubts
    if check and before.text:
        layout = _with_spelt_texts(layout, labels_of_word, before.text)
        doubts = doubts | _grouping_doubts(layout, labels_of_word, before.text)
    return replace(checked, layout=layout, doubts=doubts), labels_of_word
