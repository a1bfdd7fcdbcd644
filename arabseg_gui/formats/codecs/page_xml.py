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


def _index(element: Element) -> float:
    """An element's stated place among its siblings; infinite if it states none."""
    custom = _CUSTOM_INDEX.search(element.get("custom", ""))
    given = element.get("index", custom[2] if custom else "").strip()
    return int(given) if re.fullmatch(r"-?\d{1,9}", given) else math.inf


def _renumber(elements: Sequence[Element]) -> None:
    for place, element in enumerate(elements):
        if element.tag == "TextLine" and any(_index(each) < math.inf for each in elements):
            element.set("index", str(place))
        if custom := element.get("custom"):
            element.set("custom", _CUSTOM_INDEX.sub(rf"\g<1>{place}", custom))


def _points(element: Element | None) -> object:
    if element is None:
        return []
    older_form = [(point.get("x"), point.get("y")) for point in element.iterfind("Point")]
    return older_form or split_numbers(element.get("points", ""))


def _own_text(element: Element) -> str:
    """An element's reading with the lowest index. LAREX gives a correction index 0, after the OCR's guess."""
    main = min(element.findall("TextEquiv"), key=_index, default=None)
    return "" if main is None else main.findtext("Unicode") or main.findtext("PlainText") or ""


def _set_text(element: Element, text: str) -> None:
    """Replace an element's text. One that has not changed keeps its confidence and its other readings."""
    if not is_unchanged(_own_text(element), text):
        remove_all(element, "TextEquiv")
        add(add(element, "TextEquiv"), "Unicode", text)


def _ordered_ids(group: Element) -> Iterator[str]:
    waiting = [group]
    while waiting:
        yield (item := waiting.pop()).get("regionRef", "")
        waiting += sorted(item, key=_index)[::-1]


class PageDocument(XmlDocument):
    """A PAGE file of any version."""

    ROOT = "PcGts"
    TITLE = "PAGE"
    WORD = "Word"
    ID = "id"
    REFERENCES = ("regionRef",)

    def _new_root(self) -> Element:
        add(root := Element(self.ROOT), "Page")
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
        words = [_own_text(word) for word in element.findall("Word")]
        return _own_text(element) or (" ".join(words) if words and all(words) else self._row_of(element))

    def _row_of(self, line: Element) -> str:
        """A line's text from its region's, if that has a row for each line and no line has a text."""
        if (region := self._blocks.get(line)) is None:
            return ""
        rows = _own_text(region).strip().splitlines()
        lines = sorted(region.findall("TextLine"), key=_index)
        rows = rows if len(rows) == len(lines) else [row for row in rows if row.strip()]
        return rows[lines.index(line)] if len(rows) == len(lines) and not any(map(_own_text, lines)) else ""

    def _page_text(self, lines: Sequence[XmlLine]) -> str:
        """All the text in reading order: each region's lines' texts, or else the region's own."""
        texts = {self.lines[int(line.source_id)]: line.text for line in lines}
        parts = []
        for region in self._regions("TextEquiv" if not lines else "TextLine"):
            own = [texts[line] for line in sorted(region.findall("TextLine"), key=_index)]
            parts += own if any(own) else [_own_text(region)]
        for region in self.page.iter("TextRegion") if lines else ():
            if _own_text(region).strip() and region.find(".//TextLine") is None:
                self._strays.append(
                    Message(
                        "the text of region {name} is left out: it has no lines", name=region.get("id", "")
                    )
                )
        return " ".join(filter(None, parts)).strip()

    def _is_machine_labelled(self, word: Element) -> bool:
        return _MACHINE in word.get("comments", "")

    def _regions(self, holding: str = "TextLine") -> list[Element]:
        """The elements that have such a child, in reading order."""
        ids = [name for order in self.page.iterfind("ReadingOrder") for name in _ordered_ids(order) if name]
        ranks: dict[object, float] = {name: rank for rank, name in enumerate(ids)}
        for outer in self.page.iter():  # a table's cells are read where the table is
            for inner in outer if outer.get("id") in ranks else ():
                ranks.setdefault(inner.get("id", ""), ranks[outer.get("id")])
        regions = [region for region in self.page.iter() if region.find(holding) is not None]
        return sorted(regions, key=lambda region: (ranks.get(region.get("id"), math.inf), _index(region)))

    def _in_reading_order(self) -> list[Element]:
        return [line for region in self._regions() for line in sorted(region.findall("TextLine"), key=_index)]

    def _set_reading_order(self, lines: Sequence[Element], changed: bool) -> None:
        regions = list(dict.fromkeys(self._blocks[line] for line in lines))
        for region in regions:
            _renumber(region.findall("TextLine"))
        if changed and regions != [region for region in self._regions() if region in regions]:
            _renumber(regions)
            order = child(self.page, "ReadingOrder")
            ids = [region.attrib.setdefault("id", self.new_id("r")) for region in regions]
            ids = list(dict.fromkeys(filter(None, [*ids, *_ordered_ids(order)])))
            order[:] = []
            group = add(order, "OrderedGroup", id=self.new_id("order"))
            for index, name in enumerate(ids):
                add(group, "RegionRefIndexed", index=index, regionRef=name)
            put_in_order(self.page, "AlternativeImage", "Border", "PrintSpace", "ReadingOrder", "*")

    def _move(self, affine: np.ndarray) -> None:
        for element in self.page.iterfind(".//*[@points]"):
            element.set("points", points_text(mapped(read_points(_points(element), 1), affine)))

    def _new_block(self, polygon: np.ndarray) -> Element:
        region = add(self.page, "TextRegion", id=self.new_id("r"), readingDirection="right-to-left")
        add(region, "Coords", points=points_text(polygon))
        return region

    def _set_points(self, element: Element, tag: str, points: Iterable[Iterable[float]]) -> None:
        child(element, tag)[:] = []
        child(element, tag).set("points", points_text(points))

    def _write_word(self, element: Element, word: XmlWord) -> None:
        if not word.polygon:
            return
        self._set_points(element, "Coords", word.polygon)
        remove_all(element, "Glyph")
        for shape in word.glyphs:
            ligature = {"ligature": "true"} if shape.label in LAM_ALEFS else {}
            glyph = add(element, "Glyph", id=self.new_id("g"), **ligature)
            self._set_points(glyph, "Coords", shape.rings[0])
            _set_text(glyph, shape.label or "")
        remarks = [
            part
            for part in element.attrib.pop("comments", "").split("; ")
            if not part.startswith((_FLAGGED, _MACHINE))
        ]
        remarks += [word.flag and _FLAGGED + word.flag, word.machine and _MACHINE + word.machine]
        if comments := "; ".join(filter(None, remarks)):
            element.set("comments", comments)
        if word.text.strip(UNREAD):
            _set_text(element, word.text)
        put_in_order(element, "AlternativeImage", "Coords", "Glyph", "TextEquiv", "*")

    def _write_line(self, element: Element, line: XmlLine, words: Sequence[Element]) -> None:
        if element.find("Coords") is None:
            element.set("readingDirection", "right-to-left")
        self._set_points(element, "Coords", line.polygon)
        self._set_points(element, "Baseline", line.baseline)
        remove_all(element, "Word")
        element.extend(placed := [word for word in words if word.find("Coords") is not None])
        _renumber(placed)
        _set_text(element, line.text)
        if element.find("TextEquiv") is None:  # or kraken would join the words' and the glyphs' texts
            add(add(element, "TextEquiv"), "Unicode", "")
        put_in_order(element, "AlternativeImage", "Coords", "Baseline", "Word", "TextEquiv", "*")

    def _conform_metadata(self) -> None:
        metadata = child(self.root, "Metadata")
        now = datetime.now(UTC).isoformat(timespec="seconds")
        for tag, text in (("Creator", f"arabseg-gui {__version__}"), ("Created", now)):
            child(metadata, tag).text = metadata.findtext(tag) or text
        child(metadata, "LastChange").text = now
        for own in metadata.iterfind("TranskribusMetadata"):
            facts = {item.get("key", ""): item.get("value", "") for item in own.iter("Property")} | own.attrib
            for name, value in facts.items():
                add(metadata, "MetadataItem", type="other", name=f"TranskribusMetadata.{name}", value=value)
        remove_all(metadata, "TranskribusMetadata")
        put_in_order(metadata, "Creator", "Created", "LastChange", "Comments", "UserDefined", "*")
        put_in_order(self.root, "Metadata", "*")

    def _conform(self) -> None:
        set_namespace(self.root, _NAMESPACE, f"{_NAMESPACE}/pagecontent.xsd")
        self._conform_metadata()
        for cell in list(self.page.iter("TableCell")):  # Transkribus's
            role = {new: cell.attrib[old] for old, new in _CELL_ROLE.items() if old in cell.attrib}
            cell.tag = "TextRegion"
            cell.attrib = {k: v for k, v in cell.items() if k in ("id", "custom")}
            remove_all(cell, "CornerPts")
            add(add(cell, "Roles"), "TableCellRole", **{"rowIndex": "0", "columnIndex": "0"} | role)
        for element in list(self.page.iter()):
            for tag in ("Coords", "Baseline"):
                if points := read_points(_points(element.find(tag)), 2):
                    self._set_points(element, tag, points)
        for region in self.page.iter("TextRegion"):
            lines = sorted(region.findall("TextLine"), key=_index)
            if not read_points(self._coordinates(region), 2):  # eScriptorium's block for loose lines
                around = [point for line in lines for point in self._outline(line)[0]] or [(0, 0)]
                self._set_points(region, "Coords", box_round(np.array(around)))
            if lines and _own_text(region):
                _set_text(region, "\n".join(map(_own_text, lines)))
            put_in_order(
                region,
                "AlternativeImage",
                "Coords",
                "UserDefined",
                "Labels",
                "Roles",
                "*",
                "TextLine",
                "TextEquiv",
                "TextStyle",
            )


DOCUMENT = PageDocument


def read(path: Path, _source: LabelFiles) -> Iterator[Labels]:
    content = read_xml_text(path)
    yield PageDocument(content or " ").labels(content)


def write(sheets: Iterable[ExportImage], output: ExportFolder) -> None:
    write_sheets("page", sheets, output)
