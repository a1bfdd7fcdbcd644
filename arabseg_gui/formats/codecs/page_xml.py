"""PAGE 2019: an XML file for each image or page, with a Glyph for each letter in logical order."""

import math
import re
from collections.abc import Iterable, Iterator, Sequence
from datetime import UTC, datetime
from pathlib import Path
from xml.etree.ElementTree import Element

import numpy as np

from arabseg_gui import __version__
from arabseg_gui.core.alphabet import LAM_ALEFS
from arabseg_gui.core.cut import Point
from arabseg_gui.core.messages import Message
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
from arabseg_gui.formats.codecs.xml_lines import UNREAD, box_round
from arabseg_gui.formats.common.export_folder import ExportFolder
from arabseg_gui.formats.common.export_items import ExportImage
from arabseg_gui.formats.common.label_files import LabelFiles
from arabseg_gui.formats.common.parsing import add, number, read_xml_text, set_namespace, split_numbers
from arabseg_gui.formats.common.records import MACHINE_LABELLED, Labels, XmlLine, XmlWord
from arabseg_gui.formats.common.shape_placement import mapped

SUFFIX = ".xml"
_NAMESPACE = "http://schema.primaresearch.org/PAGE/gts/pagecontent/2019-07-15"
_CUSTOM_INDEX = re.compile(r"(readingOrder\s*\{[^}]*?index:\s*)(\d+)")  # Transkribus's
_FLAGGED = "flagged: "
_MACHINE = f"{MACHINE_LABELLED}: "
_CELL_ROLE = {"row": "rowIndex", "col": "columnIndex", "rowSpan": "rowSpan", "colSpan": "colSpan"}
# The schema's order of a region's first and last children.
_REGION_START = ("AlternativeImage", "Coords", "UserDefined", "Labels", "Roles")
_REGION_END = ("TextLine", "TextEquiv", "TextStyle")


def _index(element: Element) -> float:
    """Return the index that an element gives itself among its siblings, or infinity if it has none."""
    custom = _CUSTOM_INDEX.search(element.get("custom", ""))
    custom_index = custom[2] if custom else ""
    index_text = element.get("index", custom_index).strip()
    if re.fullmatch(r"-?\d{1,9}", index_text):
        return int(index_text)
    return math.inf


def _lines_of(region: Element) -> list[Element]:
    """List a region's lines in reading order."""
    return sorted(region.findall("TextLine"), key=_index)


def _renumber(elements: Sequence[Element]) -> None:
    """Write each element's position in the list into its index attributes, if the file uses such indices."""
    has_indices = any(_index(element) < math.inf for element in elements)
    for position, element in enumerate(elements):
        if element.tag == "TextLine" and has_indices:
            element.set("index", str(position))
        custom = element.get("custom")
        if custom:
            element.set("custom", _CUSTOM_INDEX.sub(rf"\g<1>{position}", custom))


def _points(element: Element | None) -> object:
    """Return the coordinates of a Coords or Baseline element, not yet checked."""
    if element is None:
        return []
    # Older files have a child for each point. Newer ones have all the points in one attribute.
    from_children = [(point.get("x"), point.get("y")) for point in element.iterfind("Point")]
    return from_children or split_numbers(element.get("points", ""))


def _own_text(element: Element) -> str:
    """Return the text of the element's TextEquiv with the lowest index.

    The first one is not always right: LAREX puts its correction last, with index 0.
    """
    text_elements = element.findall("TextEquiv")
    if not text_elements:
        return ""
    main = min(text_elements, key=_index)
    return main.findtext("Unicode") or main.findtext("PlainText") or ""


def _set_text(element: Element, text: str) -> None:
    """Replace an element's text. If the text has not changed, its confidence and its alternatives stay."""
    if not is_unchanged(_own_text(element), text):
        remove_all(element, "TextEquiv")
        add(add(element, "TextEquiv"), "Unicode", text)


def _ordered_ids(group: Element) -> list[str]:
    """List the ids of the regions in a ReadingOrder element, in that order. Its groups may be nested."""
    ids = []
    stack = [group]
    while stack:
        item = stack.pop()
        if item.get("regionRef"):
            ids.append(item.attrib["regionRef"])
        children = sorted(item, key=_index)
        stack += reversed(children)  # so that the first is taken next
    return ids


def _set_comments(element: Element, word: XmlWord) -> None:
    """Say in a word's comments whether it is flagged or machine-labelled. Other comments stay."""
    earlier = element.attrib.pop("comments", "").split("; ")
    remarks = [remark for remark in earlier if remark and not remark.startswith((_FLAGGED, _MACHINE))]
    if word.flag:
        remarks.append(_FLAGGED + word.flag)
    if word.machine:
        remarks.append(_MACHINE + word.machine)
    if remarks:
        element.set("comments", "; ".join(remarks))


def _cell_to_region(cell: Element) -> None:
    """Turn Transkribus's TableCell, which the schema does not have, into a TextRegion with a role."""
    role = {"rowIndex": "0", "columnIndex": "0"}
    for old_name, new_name in _CELL_ROLE.items():
        if old_name in cell.attrib:
            role[new_name] = cell.attrib[old_name]
    cell.tag = "TextRegion"
    cell.attrib = {name: value for name, value in cell.items() if name in ("id", "custom")}
    remove_all(cell, "CornerPts")
    add(add(cell, "Roles"), "TableCellRole", **role)


class PageDocument(XmlDocument):
    """A PAGE file of any version."""

    ROOT = "PcGts"
    TITLE = "PAGE"
    WORD = "Word"
    ID = "id"
    REFERENCES = ("regionRef",)

    def _new_root(self) -> Element:
        root = Element(self.ROOT)
        add(root, "Page")
        return root

    def _image(self) -> tuple[str, tuple[float, float]]:
        width, height = (number(self.page.get(side) or "0", side) for side in ("imageWidth", "imageHeight"))
        return self.page.get("imageFilename", ""), (width, height)

    def _set_image(self, name: str, size: tuple[int, int]) -> None:
        self.page.attrib.update(imageFilename=name, imageWidth=str(size[0]), imageHeight=str(size[1]))

    def _coordinates(self, element: Element) -> object:
        return _points(element.find("Coords"))

    def _baseline(self, line: Element) -> object:
        return _points(line.find("Baseline"))

    def _text(self, element: Element) -> str:
        """Return an element's text. For a line with none, use the texts of its words, or of its region."""
        own = _own_text(element)
        if own:
            return own
        words = [_own_text(word) for word in element.findall("Word")]
        if words and all(words):
            return " ".join(words)
        return self._text_from_region(element)

    def _text_from_region(self, line: Element) -> str:
        """Take a line's text from the text of its region.

        That is done only if the region's text has one row for each line, and no line has its own text.
        """
        region = self._blocks.get(line)
        if region is None:
            return ""
        lines = _lines_of(region)
        rows = _own_text(region).strip().splitlines()
        if len(rows) != len(lines):  # try again without the blank rows
            rows = [row for row in rows if row.strip()]
        if len(rows) != len(lines) or any(map(_own_text, lines)):
            return ""
        return rows[lines.index(line)]

    def _page_text(self, lines: Sequence[XmlLine]) -> str:
        """Join all the text in reading order. A region's own text is used only if its lines have none.

        If the page has lines, a region without lines is left out, and a note says so.
        """
        # A line's `source_id` is the index of its element in `self.lines`.
        text_of_line = {self.lines[int(line.source_id)]: line.text for line in lines}
        parts = []
        required_child = "TextLine" if lines else "TextEquiv"
        for region in self._regions(holding=required_child):
            line_texts = [text_of_line[line] for line in _lines_of(region)]
            if any(line_texts):
                parts += line_texts
            else:
                parts.append(_own_text(region))
        if lines:
            self._note_regions_without_lines()
        return " ".join(filter(None, parts)).strip()

    def _note_regions_without_lines(self) -> None:
        for region in self.page.iter("TextRegion"):
            if _own_text(region).strip() and region.find(".//TextLine") is None:
                name = region.get("id", "")
                self._strays.append(
                    Message("the text of region {name} is left out: it has no lines", name=name)
                )

    def _is_machine_labelled(self, word: Element) -> bool:
        return _MACHINE in word.get("comments", "")

    def _regions(self, holding: str = "TextLine") -> list[Element]:
        """List the elements that have a child with the tag `holding`, in reading order."""
        ids = []
        for order in self.page.iterfind("ReadingOrder"):
            ids += _ordered_ids(order)
        ranks: dict[object, float] = {name: rank for rank, name in enumerate(ids)}
        # The reading order may name a table but not its cells. Such children get their parent's rank.
        for outer in self.page.iter():
            if outer.get("id") in ranks:
                for inner in outer:
                    ranks.setdefault(inner.get("id", ""), ranks[outer.get("id")])
        regions = [region for region in self.page.iter() if region.find(holding) is not None]
        return sorted(regions, key=lambda region: (ranks.get(region.get("id"), math.inf), _index(region)))

    def _in_reading_order(self) -> list[Element]:
        return [line for region in self._regions() for line in _lines_of(region)]

    def _set_reading_order(self, lines: Sequence[Element], changed: bool) -> None:
        """Write the indices of each region's lines. If the regions' order has changed too, write that."""
        regions = list(dict.fromkeys(self._blocks[line] for line in lines))
        for region in regions:
            _renumber(region.findall("TextLine"))
        if not changed:
            return
        regions_in_old_order = [region for region in self._regions() if region in regions]
        if regions != regions_in_old_order:
            self._set_region_order(regions)

    def _set_region_order(self, regions: Sequence[Element]) -> None:
        """Write a new ReadingOrder: first these regions, and then the other regions of the old order."""
        _renumber(regions)
        order = child(self.page, "ReadingOrder")
        ids = [self.ensure_id(region, "r") for region in regions] + _ordered_ids(order)
        distinct_ids = dict.fromkeys(filter(None, ids))
        order[:] = []
        group = add(order, "OrderedGroup", id=self.new_id("order"))
        for index, name in enumerate(distinct_ids):
            add(group, "RegionRefIndexed", index=index, regionRef=name)
        put_in_order(self.page, "AlternativeImage", "Border", "PrintSpace", "ReadingOrder", "*")

    def _move(self, affine: np.ndarray) -> None:
        for element in self.page.iterfind(".//*[@points]"):
            points = read_points(_points(element), least=1)
            element.set("points", points_text(mapped(points, affine)))

    def _new_block(self, polygon: np.ndarray) -> Element:
        region = add(self.page, "TextRegion", id=self.new_id("r"), readingDirection="right-to-left")
        add(region, "Coords", points=points_text(polygon))
        return region

    def _set_points(self, element: Element, tag: str, points: Iterable[Iterable[float]]) -> None:
        holder = child(element, tag)
        holder[:] = []  # older files have a child for each point
        holder.set("points", points_text(points))

    def _write_word(self, element: Element, word: XmlWord) -> None:
        if not word.polygon:  # PAGE needs an outline for each word, so `_write_line` leaves this one out
            return
        self._set_points(element, "Coords", word.polygon)
        remove_all(element, "Glyph")
        for shape in word.glyphs:
            ligature = {"ligature": "true"} if shape.label in LAM_ALEFS else {}
            glyph = add(element, "Glyph", id=self.new_id("g"), **ligature)
            self._set_points(glyph, "Coords", shape.rings[0])
            _set_text(glyph, shape.label or "")
        _set_comments(element, word)
        has_known_letters = bool(word.text.strip(UNREAD))
        if has_known_letters:
            _set_text(element, word.text)
        put_in_order(element, "AlternativeImage", "Coords", "Glyph", "TextEquiv", "*")

    def _write_line(self, element: Element, line: XmlLine, words: Sequence[Element]) -> None:
        is_new_line = element.find("Coords") is None
        if is_new_line:
            element.set("readingDirection", "right-to-left")
        self._set_points(element, "Coords", line.polygon)
        self._set_points(element, "Baseline", line.baseline)
        remove_all(element, "Word")
        words_with_coords = [word for word in words if word.find("Coords") is not None]
        element.extend(words_with_coords)
        _renumber(words_with_coords)
        _set_text(element, line.text)
        # For a line with no TextEquiv, kraken joins the words' and the glyphs' texts. So add an empty one.
        if element.find("TextEquiv") is None:
            add(add(element, "TextEquiv"), "Unicode", "")
        put_in_order(element, "AlternativeImage", "Coords", "Baseline", "Word", "TextEquiv", "*")

    def _conform_metadata(self) -> None:
        """Make the Metadata element valid for the schema, and set the time of the last change."""
        metadata = child(self.root, "Metadata")
        now = datetime.now(UTC).isoformat(timespec="seconds")
        child(metadata, "Creator").text = metadata.findtext("Creator") or f"arabseg-gui {__version__}"
        child(metadata, "Created").text = metadata.findtext("Created") or now
        child(metadata, "LastChange").text = now
        # The schema has no TranskribusMetadata, so its values become MetadataItems.
        for element in metadata.iterfind("TranskribusMetadata"):
            properties = {item.get("key", ""): item.get("value", "") for item in element.iter("Property")}
            for name, value in (properties | element.attrib).items():
                add(metadata, "MetadataItem", type="other", name=f"TranskribusMetadata.{name}", value=value)
        remove_all(metadata, "TranskribusMetadata")
        put_in_order(metadata, "Creator", "Created", "LastChange", "Comments", "UserDefined", "*")
        put_in_order(self.root, "Metadata", "*")

    def _conform(self) -> None:
        set_namespace(self.root, _NAMESPACE, f"{_NAMESPACE}/pagecontent.xsd")
        self._conform_metadata()
        for cell in list(self.page.iter("TableCell")):
            _cell_to_region(cell)
        for element in list(self.page.iter()):  # write all points in the present form
            for tag in ("Coords", "Baseline"):
                points = read_points(_points(element.find(tag)), least=2)
                if points:
                    self._set_points(element, tag, points)
        for region in self.page.iter("TextRegion"):
            self._conform_region(region)

    def _conform_region(self, region: Element) -> None:
        """Give a region an outline, the text of its lines, and the schema's order of children."""
        lines = _lines_of(region)
        # eScriptorium puts the lines that are in no region into a region with no outline.
        if not read_points(self._coordinates(region), least=2):
            points: list[Point] = []
            for line in lines:
                polygon, _ = self._outline(line)
                points += polygon
            self._set_points(region, "Coords", box_round(np.array(points or [(0, 0)])))
        if lines and _own_text(region):
            _set_text(region, "\n".join(map(_own_text, lines)))
        put_in_order(region, *_REGION_START, "*", *_REGION_END)


DOCUMENT = PageDocument


def read(path: Path, _source: LabelFiles) -> Iterator[Labels]:
    content = read_xml_text(path)
    # Empty content would start a new page. A space is passed instead, so that an empty file is an error.
    yield PageDocument(content or " ").labels(content)


def write(sheets: Iterable[ExportImage], output: ExportFolder) -> None:
    write_sheets("page", sheets, output)
