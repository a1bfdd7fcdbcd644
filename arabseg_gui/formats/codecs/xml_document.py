"""What PAGE and ALTO share: reading a file's lines, and writing a sheet into the file that it came from.

A block is the element that holds lines: a TextRegion in PAGE, and a TextBlock in ALTO.
"""

import contextlib
import re
import unicodedata
from abc import ABC, abstractmethod
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import ClassVar
from xml.etree.ElementTree import Element

import numpy as np

from arabseg_gui.core.alphabet import clean_text
from arabseg_gui.core.cut import Point, as_points
from arabseg_gui.formats import registry
from arabseg_gui.formats.codecs.xml_lines import UNREAD, box_round, text_lines
from arabseg_gui.formats.common.export_folder import ExportFolder
from arabseg_gui.formats.common.export_items import ExportImage
from arabseg_gui.formats.common.parsing import add, parse_xml, split_numbers, xml_bytes
from arabseg_gui.formats.common.records import Labels, XmlLine, XmlWord
from arabseg_gui.formats.common.shapes import FormatError, Shape, check_count, checked_points, left_out

_ID = re.compile(r"[^\W\d][\w.-]*")


def read_points(coordinates: object, least: int) -> tuple[Point, ...]:
    """Parse a text or a list of coordinates. The result is empty unless there are `least` valid points."""
    with contextlib.suppress(FormatError):
        numbers = split_numbers(coordinates) if isinstance(coordinates, str) else coordinates
        return as_points(checked_points(numbers, least))
    return ()


def points_text(points: Iterable[Iterable[float]]) -> str:
    """Write points as "x,y x,y", in whole numbers that are not negative."""
    return " ".join(f"{max(0, round(x))},{max(0, round(y))}" for x, y in points)


def child(parent: Element, tag: str) -> Element:
    """Return the first child with that tag. Add one if there is none."""
    found = parent.find(tag)
    if found is None:
        found = add(parent, tag)
    return found


def remove_all(parent: Element, *tags: str) -> None:
    parent[:] = [item for item in parent if item.tag not in tags]


def put_in_order(parent: Element, *tags: str) -> None:
    """Sort an element's children by tag. The tag "*" stands for all others."""
    parent[:] = sorted(parent, key=lambda item: tags.index(item.tag if item.tag in tags else "*"))


def is_unchanged(present: str, text: str) -> bool:
    """Say whether `text` equals the text that is `present` in the file, or the cleaned form of that."""
    return text.split() in (present.split(), clean_text(present).split())


def _text_if_complete(text: str) -> str:
    """Return a text, or "" if it contains the sign for an unread letter."""
    return "" if UNREAD in text else text.strip()


class XmlDocument(ABC):
    """A PAGE or ALTO file in memory. A line's `source_id` is its index in `lines`."""

    ROOT: ClassVar[str]
    TITLE: ClassVar[str]
    WORD: ClassVar[str]
    ID: ClassVar[str]
    REFERENCES: ClassVar[tuple[str, ...]]
    """The attributes that hold other elements' ids."""

    def __init__(self, content: str = "") -> None:
        """Parse a file, or start an empty page if there is no `content`. Raises FormatError."""
        self.root = parse_xml(content, self.ROOT, self.TITLE) if content else self._new_root()
        pages = list(self.root.iter("Page"))
        if not pages:
            raise FormatError("it has no Page")
        if len(pages) > 1:
            raise FormatError("it describes {pages} pages; give each a file of its own", pages=len(pages))
        self.page = pages[0]
        self.lines = list(pages[0].iter("TextLine"))
        self._blocks = {line: block for block in self.page.iter() for line in block.findall("TextLine")}
        self._ids = {element.attrib[self.ID] for element in self.root.iter() if element.get(self.ID)}
        self._last_numbers: dict[str, int] = {}
        """For each prefix, the number in the last id that was made with it."""
        self._glyph_count = 0
        self._strays: list[str] = []
        """A note on each glyph or text that could not be used."""

    @abstractmethod
    def _new_root(self) -> Element: ...

    @abstractmethod
    def _image(self) -> tuple[str, tuple[float, float]]:
        """Return the image's name, and the size that the coordinates refer to."""

    @abstractmethod
    def _set_image(self, name: str, size: tuple[int, int]) -> None:
        """Record the image's name, and its size in pixels."""

    @abstractmethod
    def _coordinates(self, element: Element) -> object:
        """Return an element's outline as the file gives it. `read_points` checks and converts it."""

    @abstractmethod
    def _baseline(self, line: Element) -> object:
        """Return a line's baseline as the file gives it. `read_points` checks and converts it."""

    @abstractmethod
    def _text(self, element: Element) -> str:
        """Return the text of a line, a word or a glyph."""

    @abstractmethod
    def _is_machine_labelled(self, word: Element) -> bool: ...

    @abstractmethod
    def _in_reading_order(self) -> list[Element]:
        """List the TextLine elements in the file's reading order."""

    @abstractmethod
    def _set_reading_order(self, lines: Sequence[Element], changed: bool) -> None:
        """Record the lines' order. `changed` is true if the file's existing lines were reordered."""

    @abstractmethod
    def _move(self, affine: np.ndarray) -> None:
        """Apply a 2 x 3 affine map to all the coordinates."""

    @abstractmethod
    def _new_block(self, polygon: np.ndarray) -> Element:
        """Add an empty block with this outline to the page, and return it."""

    @abstractmethod
    def _write_line(self, element: Element, line: XmlLine, words: Sequence[Element]) -> None:
        """Write a line's outline, baseline and text into its element, and replace its words with `words`."""

    @abstractmethod
    def _write_word(self, element: Element, word: XmlWord) -> None:
        """Write a word's outline, text, glyphs and flags into its element."""

    @abstractmethod
    def _conform(self) -> None:
        """Bring the file to the version that is written, and fix what other tools leave invalid."""

    def _extent(self) -> tuple[float, float] | None:
        """Guess the page's size, for a file that does not state it."""
        return None

    def _page_text(self, lines: Sequence[XmlLine]) -> str:
        return " ".join(line.text for line in lines).strip()

    def _glyphs(self, word: Element) -> tuple[Shape, ...]:
        """Read a word's glyphs as shapes. Neighbours with the same outline, as in lam-alef, become one shape.

        A hamza or madda that is a glyph of its own is also added to the label of the letter before it.
        """
        shapes: list[Shape] = []
        machine = self._is_machine_labelled(word)
        for glyph in word.iter("Glyph"):
            self._glyph_count += 1
            check_count(self._glyph_count)
            try:
                shape = Shape.polygon(self._text(glyph), self._coordinates(glyph))
            except FormatError as error:
                self._strays.append(left_out(self._glyph_count, error))
                continue
            if shapes:
                previous = shapes[-1]
                both_labels = (previous.label or "") + (shape.label or "")
                if previous.geometry == shape.geometry:
                    shapes[-1] = replace(previous, label=both_labels)
                    continue
                composed = unicodedata.normalize("NFC", both_labels)
                is_mark_of_previous = len(composed) < len(both_labels)  # Unicode has joined the two
                if is_mark_of_previous:
                    shapes[-1] = replace(previous, label=composed)
            shapes.append(replace(shape, number=self._glyph_count, machine=machine))
        return tuple(shapes)

    def _outline(self, line: Element) -> tuple[tuple[Point, ...], tuple[Point, ...]]:
        """Return a line's polygon and its baseline. Either may be empty."""
        polygon = read_points(self._coordinates(line), least=3)
        baseline = read_points(self._baseline(line), least=2)
        return polygon, baseline

    def _read_line(self, line: Element, line_index: int) -> XmlLine:
        """Read a line with its words. `line_index` is its index in `lines`."""
        words = []
        for index, element in enumerate(line.iter(self.WORD)):
            word = XmlWord(
                polygon=read_points(self._coordinates(element), least=3),
                text=_text_if_complete(self._text(element)),
                glyphs=self._glyphs(element),
                source_id=f"{line_index}.{index}",
            )
            words.append(word)
        polygon, baseline = self._outline(line)
        text = _text_if_complete(self._text(line))
        return XmlLine(polygon, baseline, text=text, words=tuple(words), source_id=str(line_index))

    def labels(self, content: str) -> Labels:
        """Read all that the file says about its image. `content` is the XML, which the result keeps."""
        check_count(len(self.lines))
        index_of_line = {line: index for index, line in enumerate(self.lines)}
        lines = [self._read_line(line, index_of_line[line]) for line in self._in_reading_order()]
        glyphs: list[Shape] = []
        for line in lines:
            for word in line.words:
                glyphs += word.glyphs
        image, size = self._image()
        text = self._page_text(lines)
        size_is_stated = all(size)
        return Labels(
            image=image.strip(),
            shapes=tuple(glyphs),
            strays=tuple(self._strays),
            size=size if size_is_stated else self._extent(),
            size_is_guessed=not size_is_stated,
            literal=True,
            text=text,
            baseline=lines[0].baseline if len(lines) == 1 else (),
            lines=tuple(lines),
            document=content,
        )

    def moved(self, affine: np.ndarray, size: tuple[int, int]) -> str:
        """Return the file with all its coordinates mapped to the pixels of an image of that size."""
        self._conform()
        self._move(affine)
        image_name, _ = self._image()
        self._set_image(image_name, size)
        return xml_bytes(self.root).decode()

    def new_id(self, prefix: str) -> str:
        """Make an id that the file does not use yet, from a prefix and a number."""
        number = self._last_numbers.get(prefix, 1)
        while f"{prefix}{number}" in self._ids:
            number += 1
        self._last_numbers[prefix] = number
        name = f"{prefix}{number}"
        self._ids.add(name)
        return name

    def ensure_id(self, element: Element, prefix: str) -> str:
        """Return an element's id. Give it a new one if it has none."""
        if self.ID not in element.attrib:
            element.set(self.ID, self.new_id(prefix))
        return element.attrib[self.ID]

    def _block_outline(self, block: Element) -> np.ndarray:
        """Return a block's own polygon, or else a box round its lines."""
        own = read_points(self._coordinates(block), least=3)
        if own:
            return np.array(own)
        points: list[Point] = []
        for line in block.findall("TextLine"):
            polygon, baseline = self._outline(line)
            points += polygon + baseline
        return box_round(np.array(points))

    def take_structure(self, other: "XmlDocument") -> None:
        """Copy the blocks, the lines, their ids and their order from a file in the other format."""
        block_copies: dict[Element, Element] = {}
        line_copies: dict[Element, Element] = {}
        for their_line in other._in_reading_order():
            polygon, baseline = other._outline(their_line)
            if not polygon and not baseline:
                continue
            their_block = other._blocks[their_line]
            if their_block not in block_copies:
                block_copies[their_block] = self._new_block(other._block_outline(their_block))
                block_copies[their_block].set(self.ID, their_block.get(other.ID, ""))
            block = block_copies[their_block]
            line = Element("TextLine", {self.ID: their_line.get(other.ID, "")})
            self._write_line(line, XmlLine(polygon or baseline, baseline or polygon), words=())
            block.append(line)
            self._blocks[line] = block
            line_copies[their_line] = line
        # A line's `source_id` is its index in `lines`, and the indices must stay as in the other file.
        # So a line that was not copied gets an empty element in its place.
        self.lines = [line_copies.get(line, Element("TextLine")) for line in other.lines]
        self._ids |= other._ids

    def _match_lines(self, lines: Sequence[XmlLine]) -> list[Element | None]:
        """Return the file's element for each line, or None for a line that is new.

        A line of the file that matches none of `lines` is removed from the file. But a line with no outline
        stays: it was never imported, so the user cannot have deleted it.
        """
        unused_elements = {str(index): line for index, line in enumerate(self.lines) if line in self._blocks}
        matches = [unused_elements.pop(line.source_id, None) for line in lines]
        for element in unused_elements.values():
            was_imported = any(self._outline(element))
            if was_imported:
                self._blocks[element].remove(element)
        return matches

    def _place_lines(self, lines: Sequence[XmlLine]) -> list[Element]:
        """Make the file's lines and their order match `lines`, and return the element of each.

        A new line joins the block of the line before it. If it is the first line, it joins the block of the
        first old line, or a new block.
        """
        matches = self._match_lines(lines)
        old_elements = [element for element in matches if element is not None]
        old_element_set = set(old_elements)
        in_file_order = [line for line in self._in_reading_order() if line in old_element_set]
        order_changed = old_elements != in_file_order
        elements: list[Element] = []
        for element in matches:
            if element is None:
                element = Element("TextLine", {self.ID: self.new_id("l")})
                if elements:
                    block = self._blocks[elements[-1]]
                elif old_elements:
                    block = self._blocks[old_elements[0]]
                else:
                    block = self._new_block(box_round(np.concatenate([line.polygon for line in lines])))
                self._blocks[element] = block
                block.append(element)
            elements.append(element)
        has_new_lines = len(elements) > len(old_elements)
        if order_changed or has_new_lines:
            self._sort_in_blocks(elements)
            self._set_reading_order(elements, order_changed)
        return elements

    def _sort_in_blocks(self, lines: Sequence[Element]) -> None:
        """Put each block's lines in the given order. Its other children keep their places."""
        rank = {line: place for place, line in enumerate(lines)}
        for block in {self._blocks[line] for line in lines}:
            places = [place for place, item in enumerate(block) if item in rank]
            in_order = sorted((block[place] for place in places), key=lambda line: rank[line])
            for place, line in zip(places, in_order, strict=True):
                block[place] = line

    def _fix_ids(self) -> dict[str, str]:
        """Make the ids unique and valid, and return the new id for each old one.

        If several elements had the same old id, the result has the new id of the first.
        """
        new_ids: dict[str, str] = {}
        for element in self.root.iter():
            old_id = element.get(self.ID)
            if old_id is None:
                continue
            new_id = old_id if _ID.fullmatch(old_id) else "_" + re.sub(r"[^\w.-]", "_", old_id)
            is_repeated = old_id in new_ids
            is_taken = new_id != old_id and new_id in self._ids
            if not old_id or is_repeated or is_taken:
                new_id = self.new_id(f"{new_id}_")
            self._ids.add(new_id)
            element.set(self.ID, new_id)
            if not is_repeated:
                new_ids[old_id] = new_id
        return new_ids

    def _fix_references(self, new_ids: Mapping[str, str]) -> None:
        """Replace the old ids in all references with the new ids. Drop a reference to an id that is gone."""
        for parent in list(self.root.iter()):
            for element in list(parent):
                for key in set(self.REFERENCES).intersection(element.attrib):
                    targets = [new_ids[name] for name in element.attrib[key].split() if name in new_ids]
                    if targets:
                        element.set(key, " ".join(targets))
                        continue
                    del element.attrib[key]
                    # An entry of the reading order, such as ElementRef, is useless without its target.
                    # The first of REFERENCES is the attribute that such an entry uses.
                    is_only_a_reference = key == self.REFERENCES[0] and "Ref" in element.tag
                    if is_only_a_reference:
                        parent.remove(element)

    def written(self, sheet: ExportImage, lines: Sequence[XmlLine]) -> bytes:
        """Write `lines` and the sheet's image name into this document, and return it as valid XML.

        The document's other content stays.
        """
        old_words = {}  # by `source_id`, which is the line's index and the word's index
        for line_index, old_line in enumerate(self.lines):
            for index, old_word in enumerate(old_line.iter(self.WORD)):
                old_words[f"{line_index}.{index}"] = old_word
        for line, element in zip(lines, self._place_lines(lines), strict=True):
            words = [self._word_element(word, old_words.pop(word.source_id, None)) for word in line.words]
            self._write_line(element, line, words)
        self._set_image(sheet.image_file, sheet.size)
        self._conform()
        new_ids = self._fix_ids()
        self._fix_references(new_ids)
        return xml_bytes(self.root)

    def _word_element(self, word: XmlWord, old: Element | None) -> Element:
        """Write a word into its old element, or a new one. Glyphs that nobody changed stay as they are."""
        if old is not None and word.as_imported and old.find("Glyph") is not None:
            return old
        element = old
        if element is None:
            element = Element(self.WORD, {self.ID: self.new_id("w")})
        self._write_word(element, word)
        return element


def document_type(format_name: str) -> type[XmlDocument]:
    """Return the document class for "page" or "alto". Each format's module names it as DOCUMENT."""
    kind: type[XmlDocument] = vars(registry.reader(format_name))["DOCUMENT"]
    return kind


def _document_for(format_name: str, sheet: ExportImage) -> XmlDocument:
    """Open the file that a sheet was imported from, or start a new one. Raises FormatError.

    If the imported file has the other format, its blocks and lines are copied into the new one.
    """
    document_class = document_type(format_name)
    imported = sheet.layout.imported if sheet.layout else None
    if imported is None:
        return document_class()
    if imported.format == format_name:
        return document_class(imported.content)
    document = document_class()
    imported_class = document_type(imported.format)
    document.take_structure(imported_class(imported.content))
    return document


def write_sheets(format_name: str, sheets: Iterable[ExportImage], output: ExportFolder) -> None:
    for sheet in sheets:
        try:
            document = _document_for(format_name, sheet)
        except FormatError as error:
            output.fail(sheet.name, str(error))
        else:
            output.write(sheet.stem + output.xml_suffix, document.written(sheet, text_lines(sheet)))
