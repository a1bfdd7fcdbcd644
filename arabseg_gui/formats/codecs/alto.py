"""ALTO 4: an XML file for each image or page, with Glyphs in logical order.

A Glyph holds exactly one character, so lam-alef is two Glyphs with the same outline.
"""

import math
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from xml.etree.ElementTree import Element

import numpy as np

from arabseg_gui.core.alphabet import bare
from arabseg_gui.core.cut import Point, as_points
from arabseg_gui.formats.codecs.xml_document import (
    XmlDocument,
    child,
    is_unchanged,
    points_text,
    put_in_order,
    read_points,
    remove_all,
    write_sheets,
)
from arabseg_gui.formats.codecs.xml_lines import UNREAD
from arabseg_gui.formats.common.export_folder import ExportFolder
from arabseg_gui.formats.common.export_items import ExportImage
from arabseg_gui.formats.common.label_files import LabelFiles
from arabseg_gui.formats.common.parsing import add, number, read_xml_text, set_namespace, split_numbers
from arabseg_gui.formats.common.records import MACHINE_LABELLED, Labels, XmlLine, XmlWord
from arabseg_gui.formats.common.shape_placement import mapped
from arabseg_gui.formats.common.shapes import FormatError

SUFFIX = ".xml"
_NAMESPACE = "http://www.loc.gov/standards/alto/ns-v4#"
_SCHEMA = "http://www.loc.gov/standards/alto/v4/alto-4-3.xsd"
_BOX_ATTRIBUTES = ("HPOS", "VPOS", "WIDTH", "HEIGHT")


def _box(element: Element) -> list[float]:
    """Return the four corners of an element's box as a flat list. It is empty if the element has no box."""
    try:
        x, y, width, height = (number(element.get(name), name) for name in _BOX_ATTRIBUTES)
    except FormatError:
        return []
    return [x, y, x + width, y, x + width, y + height, x, y + height]


def _set_box(element: Element, points: np.ndarray) -> None:
    left, top = np.rint(points.min(axis=0))
    right, bottom = np.rint(points.max(axis=0))
    for name, value in zip(_BOX_ATTRIBUTES, (left, top, right - left, bottom - top), strict=True):
        element.set(name, f"{value:.0f}")


def _set_outline(element: Element, polygon: np.ndarray | Sequence[Point]) -> None:
    _set_box(element, np.asarray(polygon))
    remove_all(element, "Shape")
    shape = Element("Shape")
    element.insert(0, shape)
    add(shape, "Polygon", POINTS=points_text(polygon))


class AltoDocument(XmlDocument):
    """An ALTO file of any version."""

    ROOT = "alto"
    TITLE = "ALTO"
    WORD = "String"
    ID = "ID"
    REFERENCES = ("REF", "IDNEXT", "TAGREFS", "STYLEREFS", "PROCESSINGREFS")

    def _new_root(self) -> Element:
        root = Element(self.ROOT)
        layout = add(root, "Layout")
        add(layout, "Page")
        return root

    def _image(self) -> tuple[str, tuple[float, float]]:
        """Return the image's name, and the page's size in the file's own unit. Raises FormatError."""
        name = self.root.findtext("Description/sourceImageInformation/fileName") or ""
        width = number(self.page.get("WIDTH") or "0", "WIDTH")
        height = number(self.page.get("HEIGHT") or "0", "HEIGHT")
        unit = (self.root.findtext("Description/MeasurementUnit") or "pixel").strip()
        if unit == "pixel" or (width and height):
            return name, (width, height)
        # Another unit is converted to pixels by comparing the page's size with the image's size.
        # This file does not state the page's size, so guess it from the boxes on the page.
        width, height = self._extent() or (0, 0)
        if not (width and height):
            raise FormatError(
                "it is measured in {unit}, and gives no page size to convert from", unit=unit[:20]
            )
        return name, (width, height)

    def _extent(self) -> tuple[float, float] | None:
        """Guess the page's size from the box round its print space and its margins.

        Return None unless that box starts at (0, 0), because only then can it be the whole page.
        """
        corners = np.reshape([value for part in self.page for value in _box(part)], (-1, 2))
        if not len(corners) or corners.min(axis=0).any():
            return None
        right, bottom = as_points([corners.max(axis=0)])[0]
        return right, bottom

    def _set_image(self, name: str, size: tuple[int, int]) -> None:
        description = child(self.root, "Description")
        child(description, "MeasurementUnit").text = "pixel"
        information = child(description, "sourceImageInformation")
        child(information, "fileName").text = name
        put_in_order(information, "fileName", "*")
        put_in_order(description, "MeasurementUnit", "sourceImageInformation", "*")
        self.page.attrib.update(WIDTH=str(size[0]), HEIGHT=str(size[1]))
        space = child(self.page, "PrintSpace")
        if not _box(space):
            _set_box(space, np.array([(0, 0), size]))

    def _coordinates(self, element: Element) -> object:
        polygon = element.find("Shape/Polygon")
        return _box(element) if polygon is None else split_numbers(polygon.get("POINTS", ""))

    def _baseline(self, line: Element) -> object:
        return line.get("BASELINE", "")

    def _text(self, element: Element) -> str:
        """Return the CONTENT of a word or a glyph. A line has none, so join the CONTENT of its words."""
        words = (word.get("CONTENT", "") for word in element.findall("String"))
        return element.get("CONTENT", " ".join(filter(None, words)))

    def _in_reading_order(self) -> list[Element]:
        """List the lines in the file's reading order, which may name the lines or their blocks."""
        rank_of_id: dict[str, float] = {}
        for reference in self.root.iterfind("ReadingOrder//ElementRef"):
            for name in reference.get("REF", "").split():
                if name not in rank_of_id:
                    rank_of_id[name] = len(rank_of_id)
        rank_of_line = {}
        for block in self.page.iter():
            block_rank = rank_of_id.get(block.get("ID", ""), math.inf)
            for line in block.findall("TextLine"):
                rank_of_line[line] = rank_of_id.get(line.get("ID", ""), block_rank)
        return sorted(rank_of_line, key=lambda line: rank_of_line[line])

    def _set_reading_order(self, lines: Sequence[Element], changed: bool) -> None:
        present_order = [line for line in self._in_reading_order() if line in lines]
        if list(lines) == present_order:
            return
        remove_all(self.root, "ReadingOrder")
        order = add(self.root, "ReadingOrder")
        group = add(order, "OrderedGroup", ID=self.new_id("order"))
        for line in lines:
            add(group, "ElementRef", ID=self.new_id("o"), REF=self.ensure_id(line, "l"))

    def _move(self, affine: np.ndarray) -> None:
        for element in self.page.iter():
            if box := read_points(_box(element), least=4):
                _set_box(element, mapped(box, affine))
            for key in ("POINTS", "BASELINE"):
                if points := read_points(element.get(key, ""), least=2):
                    element.set(key, points_text(mapped(points, affine)))

    def _new_block(self, polygon: np.ndarray) -> Element:
        space = child(self.page, "PrintSpace")
        block = add(space, "TextBlock", ID=self.new_id("b"), BASEDIRECTION="rtl")
        _set_outline(block, polygon)
        return block

    def _tags(self, label: str) -> dict[str | None, str | None]:
        """Return the ids of the tags with this label, by their descriptions."""
        tags = self.root.iterfind(f"Tags/*[@LABEL='{label}']")
        return {tag.get("DESCRIPTION"): tag.get("ID") for tag in tags}

    def _is_machine_labelled(self, word: Element) -> bool:
        machine_tags = self._tags(MACHINE_LABELLED).values()
        return any(name in machine_tags for name in word.get("TAGREFS", "").split())

    def _set_tag(self, element: Element, label: str, reason: str) -> None:
        """Tag an element with a label, such as "flagged", and a reason. An empty reason removes the tag.

        ALTO lists the tags once, under Tags, and an element names their ids in TAGREFS. The element's
        earlier tags with the same label are removed.
        """
        id_of_reason = self._tags(label)
        if reason and reason not in id_of_reason:
            tag_id = self.new_id(label)
            id_of_reason[reason] = tag_id
            add(child(self.root, "Tags"), "OtherTag", ID=tag_id, LABEL=label, DESCRIPTION=reason)
        earlier_references = element.attrib.pop("TAGREFS", "").split()
        references = [name for name in earlier_references if name not in id_of_reason.values()]
        new_reference = id_of_reason.get(reason)
        if new_reference:
            references.append(new_reference)
        if references:
            element.set("TAGREFS", " ".join(references))

    def _write_word(self, element: Element, word: XmlWord) -> None:
        if "CONTENT" not in element.attrib or not is_unchanged(element.attrib["CONTENT"], word.text):
            element.attrib.pop("WC", None)  # the confidences were those of the old text
            element.attrib.pop("CC", None)
            element.set("CONTENT", word.text)
        self._set_tag(element, "flagged", word.flag)
        self._set_tag(element, MACHINE_LABELLED, word.machine)
        remove_all(element, "Glyph")
        if word.polygon:
            _set_outline(element, word.polygon)
        given = bare(word.given_text)
        given_text_differs = given and given != bare(word.text)
        if given_text_differs and element.find("ALTERNATIVE") is None:
            add(element, "ALTERNATIVE", word.given_text, PURPOSE="transcription")
        for shape in word.glyphs:
            for character in shape.label or UNREAD:  # a Glyph holds one character, so lam-alef needs two
                glyph = add(element, "Glyph", ID=self.new_id("g"), CONTENT=character)
                _set_outline(glyph, shape.rings[0])

    def _write_line(self, element: Element, line: XmlLine, words: Sequence[Element]) -> None:
        _set_outline(element, line.polygon)
        element.set("BASELINE", points_text(line.baseline))
        remove_all(element, "String", "SP")
        for word in words:
            follows_a_word = any(item.get("CONTENT") for item in element)
            if word.get("CONTENT") and follows_a_word:
                add(element, "SP")
            element.append(word)
        if not words:  # ALTO keeps text only in Strings, so one String holds the whole line
            add(element, "String", CONTENT=line.text)
        put_in_order(element, "Shape", "*", "HYP")

    def _conform(self) -> None:
        set_namespace(self.root, _NAMESPACE, _SCHEMA)
        self.root.set("SCHEMAVERSION", "4.3")
        self.page.attrib.setdefault("PHYSICAL_IMG_NR", "1")
        for element in self.root.iter():
            if element.tag in ("Page", "TextBlock", "UnorderedGroup") and "ID" not in element.attrib:
                element.set("ID", self.new_id(element.tag.lower()))
        put_in_order(self.root, "Description", "Styles", "Tags", "ReadingOrder", "*")


DOCUMENT = AltoDocument


def read(path: Path, _source: LabelFiles) -> Iterator[Labels]:
    content = read_xml_text(path)
    # Empty content would start a new page. A space is passed instead, so that an empty file is an error.
    yield AltoDocument(content or " ").labels(content)


def write(sheets: Iterable[ExportImage], output: ExportFolder) -> None:
    write_sheets("alto", sheets, output)
