"""ALTO 4: an XML file for each image, with Glyphs in logical order.

A Glyph holds exactly one character, so lam-alef is two Glyphs with the same outline.
"""

import contextlib
import math
from collections.abc import Iterable, Iterator
from pathlib import Path
from xml.etree.ElementTree import Element

from arabseg_gui.formats import layout
from arabseg_gui.formats.output import Output
from arabseg_gui.formats.parsing import add, number, parse_xml, read_xml_text, split_numbers, xml_bytes
from arabseg_gui.formats.polygons import outline
from arabseg_gui.formats.records import Labels, TextLine, TextWord, TrueWord
from arabseg_gui.formats.shapes import FormatError, Shape
from arabseg_gui.formats.source import Source

SUFFIX = ".xml"
_NAMESPACE = "http://www.loc.gov/standards/alto/ns-v4#"
_PLACE = ("HPOS", "VPOS", "WIDTH", "HEIGHT")


def _coordinates(element: Element) -> object:
    if (polygon := element.find("Shape/Polygon")) is not None:
        return split_numbers(polygon.get("POINTS", ""))
    with contextlib.suppress(FormatError):
        x, y, width, height = (number(element.get(name), name) for name in _PLACE)
        return [x, y, x + width, y, x + width, y + height, x, y + height]
    return []


def _lines_in_order(root: Element, page: Element) -> list[Element]:
    """A reading order may name lines or their blocks."""
    ids = [name for item in root.iterfind("ReadingOrder//ElementRef") for name in item.get("REF", "").split()]
    ranks = {name: rank for rank, name in enumerate(dict.fromkeys(ids))}
    rank_of = {
        line: ranks.get(line.get("ID", ""), ranks.get(block.get("ID", ""), math.inf))
        for block in page.iter()
        for line in block.findall("TextLine")
    }
    return sorted(rank_of, key=rank_of.__getitem__)


def read(path: Path, _source: Source) -> Iterator[Labels]:
    document = read_xml_text(path)
    root = parse_xml(document, "alto", "ALTO")
    if not (pages := root.findall("Layout/Page")):
        raise FormatError("it has no Page")
    if len(pages) > 1:
        raise FormatError("it describes {pages} pages; give each page a file of its own", pages=len(pages))
    width, height = (number(pages[0].get(side) or "0", side) for side in _PLACE[2:])
    unit = (root.findtext("Description/MeasurementUnit") or "pixel").strip()
    if unit != "pixel" and not (width and height):
        raise FormatError("it is measured in {unit}, and gives no page size to convert from", unit=unit[:20])
    reader = layout.GlyphReader(lambda glyph: Shape.polygon(glyph.get("CONTENT"), _coordinates(glyph)))
    places, lines = {line: place for place, line in enumerate(root.iter("TextLine"))}, []
    for line in _lines_in_order(root, pages[0]):
        words = tuple(
            TextWord(
                layout.read_points(_coordinates(word), 3),
                layout.known_text(word.get("CONTENT", "")),
                reader.glyphs(word),
            )
            for word in line.iter("String")
        )
        spelt = [word.get("CONTENT", "") for word in line.iter("String")]
        polygon, baseline = (
            layout.read_points(_coordinates(line), 3),
            layout.read_points(line.get("BASELINE"), 2),
        )
        lines.append(
            TextLine(places[line], polygon, baseline, layout.known_text(" ".join(spelt) * all(spelt)), words)
        )
    image = root.findtext("Description/sourceImageInformation/fileName") or ""
    yield layout.labels_of(image, (width, height), lines, reader.strays, document)


def _place(outlines: list[list[list[int]]]) -> dict[str, int]:
    x0, y0, x1, y1 = layout.enclosing(point for ring in outlines for point in ring)
    return dict(zip(_PLACE, (x0, y0, x1 - x0, y1 - y0), strict=True))


def _add_block(space: Element, word: TrueWord) -> None:
    letters = word.segmentation
    outlines = [outline(letters, index) for index in range(len(letters.labels))]
    block = add(space, "TextBlock", ID="b1", LANG="ar", BASEDIRECTION="rtl", **_place(outlines))
    line = add(block, "TextLine", ID="l1", BASEDIRECTION="rtl", **_place(outlines))
    line.set("BASELINE", layout.points_text(layout.baseline_of(word)))
    x0, y0, x1, y1 = layout.enclosing(point for ring in outlines for point in ring)
    add(add(line, "Shape"), "Polygon", POINTS=layout.points_text([(x0, y0), (x1, y0), (x1, y1), (x0, y1)]))
    for count, indices in enumerate(word.word_ranges(), 1):
        if count > 1:
            add(line, "SP")
        place = _place(outlines[indices.start : indices.stop])
        string = add(line, "String", ID=f"w{count}", CONTENT=layout.spelling(letters, indices), **place)
        for index in indices:
            for part, character in enumerate(letters.labels[index] or layout.UNREAD, 1):
                glyph = add(
                    string, "Glyph", ID=f"g{index + 1}_{part}", CONTENT=character, **_place([outlines[index]])
                )
                add(add(glyph, "Shape"), "Polygon", POINTS=layout.points_text(outlines[index]))


def write(words: Iterable[TrueWord], output: Output) -> None:
    for word in words:
        root = Element("alto", xmlns=_NAMESPACE, SCHEMAVERSION="4.3")
        description = add(root, "Description")
        add(description, "MeasurementUnit", "pixel")
        add(add(description, "sourceImageInformation"), "fileName", word.image.name)
        width, height = word.segmentation.size
        page = add(add(root, "Layout"), "Page", ID="p1", PHYSICAL_IMG_NR=1, WIDTH=width, HEIGHT=height)
        space = add(page, "PrintSpace", HPOS=0, VPOS=0, WIDTH=width, HEIGHT=height)
        if word.segmentation.labels:
            _add_block(space, word)
        output.write(word.stem + SUFFIX, xml_bytes(root))
