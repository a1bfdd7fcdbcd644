"""What PAGE and ALTO share: reading a file's lines, and writing a sheet into the file that it came from."""

import contextlib
import re
import unicodedata
from abc import ABC, abstractmethod
from collections.abc import Iterable, Sequence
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
from arabseg_gui.formats.common.parsing import parse_xml, split_numbers, xml_bytes
from arabseg_gui.formats.common.records import Labels, XmlLine, XmlWord
from arabseg_gui.formats.common.shapes import FormatError, Shape, check_count, checked_points, left_out

_ID = re.compile(r"[^\W\d][\w.-]*")


def read_points(coordinates: object, least: int) -> tuple[Point, ...]:
    """Parse points; none if they are missing or malformed."""
    with contextlib.suppress(FormatError):
        numbers = split_numbers(coordinates) if isinstance(coordinates, str) else coordinates
        return as_points(checked_points(numbers, least))
    return ()


def points_text(points: Iterable[Iterable[float]]) -> str:
    return " ".join(",".join(str(max(0, round(value))) for value in point) for point in points)


def child(parent: Element, tag: str) -> Element:
    """The first child with that tag, which is added if there is none."""
    if (found := parent.find(tag)) is None:
        parent.append(found := Element(tag))
    return found


def remove_all(parent: Element, *tags: str) -> None:
    parent[:] = [item for item in parent if item.tag not in tags]


def put_in_order(parent: Element, *tags: str) -> None:
    """Sort an element's children by tag. The tag "*" stands for all others."""
    parent[:] = sorted(parent, key=lambda item: tags.index(item.tag if item.tag in tags else "*"))


def is_unchanged(present: str, text: str) -> bool:
    """Whether a text is the one in the file, or only the cleaned form of that."""
    return text.split() in (present.split(), clean_text(present).split())


def _known(text: str) -> str:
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
        self._ids = {name for element in self.root.iter() if (name := element.get(self.ID))}
        self._counts: dict[str, int] = {}
        self._glyph_count = 0
        self._strays = list[str]()

    @abstractmethod
    def _new_root(self) -> Element: ...

    @abstractmethod
    def _image(self) -> tuple[str, tuple[float, float]]:
        """The image's name, and the size that the coordinates refer to."""

    @abstractmethod
    def _set_image(self, name: str, size: tuple[int, int]) -> None: ...

    @abstractmethod
    def _coordinates(self, element: Element) -> object: ...

    @abstractmethod
    def _baseline(self, line: Element) -> object: ...

    @abstractmethod
    def _text(self, element: Element) -> str:
        """The text of a line, a word or a glyph."""

    @abstractmethod
    def _is_machine_labelled(self, word: Element) -> bool: ...

    @abstractmethod
    def _in_reading_order(self) -> list[Element]: ...

    @abstractmethod
    def _set_reading_order(self, lines: Sequence[Element], changed: bool) -> None:
        """Record the lines' order. `changed` is false if lines were at most added or removed."""

    @abstractmethod
    def _move(self, affine: np.ndarray) -> None: ...

    @abstractmethod
    def _new_block(self, polygon: np.ndarray) -> Element: ...

    @abstractmethod
    def _write_line(self, element: Element, line: XmlLine, words: Sequence[Element]) -> None: ...

    @abstractmethod
    def _write_word(self, element: Element, word: XmlWord) -> None: ...

    @abstractmethod
    def _conform(self) -> None:
        """Bring the file to the version that is written, and mend what other tools leave invalid."""

    def _extent(self) -> tuple[float, float] | None:
        """The page's size as far as it shows, in a file that does not state it."""
        return None

    def _page_text(self, lines: Sequence[XmlLine]) -> str:
        return " ".join(line.text for line in lines).strip()

    def _glyphs(self, word: Element) -> tuple[Shape, ...]:
        """A word's shapes. Glyphs with one outline are one, and a lone hamza or madda joins its letter."""
        shapes = list[Shape]()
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
                both = (shapes[-1].label or "") + (shape.label or "")
                if shapes[-1].geometry == shape.geometry:
                    shapes[-1] = replace(shapes[-1], label=both)
                    continue
                if len(composed := unicodedata.normalize("NFC", both)) < len(both):
                    shapes[-1] = replace(shapes[-1], label=composed)
            shapes.append(replace(shape, number=self._glyph_count, machine=machine))
        return tuple(shapes)

    def _outline(self, line: Element) -> tuple[tuple[Point, ...], tuple[Point, ...]]:
        return read_points(self._coordinates(line), 3), read_points(self._baseline(line), 2)

    def labels(self, content: str) -> Labels:
        """Read the lines and, for an image of one word or line, the text, the baseline and the shapes."""
        places = {line: place for place, line in enumerate(self.lines)}
        lines = []
        check_count(len(places))
        for line in self._in_reading_order():
            words = tuple(
                XmlWord(
                    read_points(self._coordinates(word), 3),
                    _known(self._text(word)),
                    self._glyphs(word),
                    f"{places[line]}.{index}",
                )
                for index, word in enumerate(line.iter(self.WORD))
            )
            lines.append(XmlLine(*self._outline(line), _known(self._text(line)), words, str(places[line])))
        image, size = self._image()
        text = self._page_text(lines)
        return Labels(
            image.strip(),
            tuple(glyph for line in lines for word in line.words for glyph in word.glyphs),
            tuple(self._strays),
            size if all(size) else self._extent(),
            size_is_guessed=not all(size),
            literal=True,
            text=text,
            baseline=lines[0].baseline if len(lines) == 1 else (),
            lines=tuple(lines),
            document=content,
        )

    def moved(self, affine: np.ndarray, size: tuple[int, int]) -> str:
        """The file with all its coordinates in the pixels of an image of that size."""
        self._conform()
        self._move(affine)
        self._set_image(self._image()[0], size)
        return xml_bytes(self.root).decode()

    def new_id(self, prefix: str) -> str:
        while (name := f"{prefix}{self._counts.setdefault(prefix, 1)}") in self._ids:
            self._counts[prefix] += 1
        self._ids.add(name)
        return name

    def take_structure(self, other: "XmlDocument") -> None:
        """Start from the text regions, lines, ids and order of a file in the other format."""
        blocks: dict[Element, Element] = {}
        twins: dict[Element, Element] = {}
        for line in other._in_reading_order():
            if any(outline := other._outline(line)):
                if (theirs := other._blocks[line]) not in blocks:
                    own = read_points(other._coordinates(theirs), 3)
                    around = [
                        p
                        for each in theirs.findall("TextLine")
                        for part in other._outline(each)
                        for p in part
                    ]
                    blocks[theirs] = self._new_block(np.array(own) if own else box_round(np.array(around)))
                    blocks[theirs].set(self.ID, theirs.get(other.ID, ""))
                twins[line] = Element("TextLine", {self.ID: line.get(other.ID, "")})
                polygon, baseline = (part or max(outline) for part in outline)
                self._write_line(twins[line], XmlLine(polygon, baseline), ())
                blocks[theirs].append(twins[line])
                self._blocks[twins[line]] = blocks[theirs]
        self.lines = [twins.get(line, Element("TextLine")) for line in other.lines]
        self._ids |= other._ids

    def _place_lines(self, lines: Sequence[XmlLine]) -> list[Element]:
        """An element for each line. A new line joins the block of the one before it."""
        unused = {str(place): line for place, line in enumerate(self.lines) if line in self._blocks}
        found = [unused.pop(line.source_id, None) for line in lines]
        for line in unused.values():
            if any(self._outline(line)):  # one with no outline was never imported
                self._blocks[line].remove(line)
        kept = [element for element in found if element is not None]
        changed = kept != [line for line in self._in_reading_order() if line in set(kept)]
        elements: list[Element] = []
        for element in found:
            if element is None:
                element = Element("TextLine", {self.ID: self.new_id("l")})
                if elements or kept:
                    block = self._blocks[elements[-1] if elements else kept[0]]
                else:
                    block = self._new_block(box_round(np.concatenate([line.polygon for line in lines])))
                self._blocks[element] = block
                block.append(element)
            elements.append(element)
        if changed or len(elements) > len(kept):
            rank = {element: place for place, element in enumerate(elements)}
            for block in {self._blocks[element] for element in elements}:
                in_order = iter(sorted((item for item in block if item in rank), key=rank.__getitem__))
                block[:] = [next(in_order) if item in rank else item for item in block]
            self._set_reading_order(elements, changed)
        return elements

    def _mend_ids(self) -> None:
        """Make ids unique and valid, and drop the references that find no element."""
        final: dict[str, str] = {}
        for element in self.root.iter():
            if (name := element.get(self.ID)) is not None:
                mended = name if _ID.fullmatch(name) else "_" + re.sub(r"[^\w.-]", "_", name)
                if not name or name in final or (mended != name and mended in self._ids):
                    mended = self.new_id(f"{mended}_")
                self._ids.add(mended)
                element.set(self.ID, mended)
                final.setdefault(name, mended)
        for parent in list(self.root.iter()):
            for element in list(parent):
                for key in set(self.REFERENCES).intersection(element.attrib):
                    element.set(
                        key, " ".join(final[name] for name in element.attrib[key].split() if name in final)
                    )
                    if not element.get(key):
                        del element.attrib[key]
                        if key == self.REFERENCES[0] and "Ref" in element.tag:
                            parent.remove(element)

    def written(self, sheet: ExportImage, lines: Sequence[XmlLine]) -> bytes:
        """The file with the sheet's lines and words. All else in it stays."""
        old_words = {
            f"{place}.{index}": word
            for place, line in enumerate(self.lines)
            for index, word in enumerate(line.iter(self.WORD))
        }
        for line, element in zip(lines, self._place_lines(lines), strict=True):
            words = []
            for word in line.words:
                old = old_words.pop(word.source_id, None)
                words.append(Element(self.WORD, {self.ID: self.new_id("w")}) if old is None else old)
                if old is None or not word.as_imported or old.find("Glyph") is None:
                    self._write_word(words[-1], word)
            self._write_line(element, line, words)
        self._set_image(sheet.image_file, sheet.size)
        self._conform()
        self._mend_ids()
        return xml_bytes(self.root)


def document_type(format_name: str) -> type[XmlDocument]:
    kind: type[XmlDocument] = vars(registry.reader(format_name))["DOCUMENT"]
    return kind


def write_sheets(format_name: str, sheets: Iterable[ExportImage], output: ExportFolder) -> None:
    for sheet in sheets:
        imported = sheet.layout.imported if sheet.layout else None
        try:
            document = document_type(format_name)(
                imported.content if imported and imported.format == format_name else ""
            )
            if imported and imported.format != format_name:
                document.take_structure(document_type(imported.format)(imported.content))
        except FormatError as error:
            output.fail(sheet.name, str(error))
        else:
            output.write(sheet.stem + output.xml_suffix, document.written(sheet, text_lines(sheet)))
