"""PAGE 2019: an XML file for each image, with a Glyph for each letter in logical order."""

import math
import re
from collections.abc import Iterable, Iterator
from datetime import UTC, datetime
from pathlib import Path
from xml.etree.ElementTree import Element

from arabseg_gui import __version__
from arabseg_gui.core.alphabet import LAM_ALEFS
from arabseg_gui.formats import layout
from arabseg_gui.formats.output import Output
from arabseg_gui.formats.parsing import add, number, parse_xml, read_xml_text, split_numbers, xml_bytes
from arabseg_gui.formats.polygons import outline
from arabseg_gui.formats.records import Labels, TextLine, TextWord, TrueWord
from arabseg_gui.formats.shapes import FormatError, Shape
from arabseg_gui.formats.source import Source

SUFFIX = ".xml"
_NAMESPACE = "http://schema.primaresearch.org/PAGE/gts/pagecontent/2019-07-15"


def _index(element: Element) -> float:
    """Its place among its like, from `index` or Transkribus's `custom`. Those with none go last."""
    custom = re.search(r"readingOrder\s*\{[^}]*index:\s*(\d+)", element.get("custom", ""))
    given = element.get("index", custom[1] if custom else "").strip()
    return int(given) if re.fullmatch(r"-?\d{1,9}", given) else math.inf


def _text(element: Element) -> str:
    """The lowest index is the main reading. LAREX gives a correction the index 0, after the OCR's guess."""
    main = min(element.findall("TextEquiv"), key=_index, default=None)
    return "" if main is None else main.findtext("Unicode") or main.findtext("PlainText") or ""


def _coordinates(element: Element, tag: str = "Coords") -> object:
    older_form = [(point.get("x"), point.get("y")) for point in element.iterfind(f"{tag}/Point")]
    return older_form or split_numbers(next((item.get("points", "") for item in element.iterfind(tag)), ""))


def _ordered_ids(group: Element) -> Iterator[str]:
    waiting = [group]
    while waiting:
        yield (item := waiting.pop()).get("regionRef", "")
        waiting += sorted(item, key=_index)[::-1]


def _lines_in_order(page: Element) -> list[Element]:
    ids = [name for order in page.iterfind("ReadingOrder") for name in _ordered_ids(order) if name]
    ranks = {name: rank for rank, name in enumerate(ids)}
    regions = [region for region in page.iter() if region.find("TextLine") is not None]
    regions.sort(key=lambda region: (ranks.get(region.get("id", ""), math.inf), _index(region)))
    return [line for region in regions for line in sorted(region.findall("TextLine"), key=_index)]


def read(path: Path, _source: Source) -> Iterator[Labels]:
    document = read_xml_text(path)
    page = parse_xml(document, "PcGts", "PAGE").find("Page")
    if page is None:
        raise FormatError("it has no Page")
    reader = layout.GlyphReader(lambda glyph: Shape.polygon(_text(glyph), _coordinates(glyph)))
    places, lines = {line: place for place, line in enumerate(page.iter("TextLine"))}, []
    for line in _lines_in_order(page):
        words = tuple(
            TextWord(
                layout.read_points(_coordinates(word), 3), layout.known_text(_text(word)), reader.glyphs(word)
            )
            for word in line.iter("Word")
        )
        spelt = [_text(word) for word in line.iter("Word")]
        text = layout.known_text(_text(line) or " ".join(spelt) * all(spelt))
        polygon, baseline = _coordinates(line), _coordinates(line, "Baseline")
        lines.append(
            TextLine(
                places[line], layout.read_points(polygon, 3), layout.read_points(baseline, 2), text, words
            )
        )
    width, height = (number(page.get(side) or "0", side) for side in ("imageWidth", "imageHeight"))
    yield layout.labels_of(page.get("imageFilename", ""), (width, height), lines, reader.strays, document)


def _add_box(parent: Element, tag: str, outlines: list[list[list[int]]], **attributes: str) -> Element:
    element = add(parent, tag, **attributes)
    x0, y0, x1, y1 = layout.enclosing(point for ring in outlines for point in ring)
    add(element, "Coords", points=layout.points_text([(x0, y0), (x1, y0), (x1, y1), (x0, y1)]))
    return element


def _add_text(element: Element, text: str | None) -> None:
    if text and text.strip(f" {layout.UNREAD}"):
        add(add(element, "TextEquiv"), "Unicode", text)


def _add_region(page: Element, word: TrueWord) -> None:
    letters = word.segmentation
    outlines = [outline(letters, index) for index in range(len(letters.labels))]
    region = _add_box(page, "TextRegion", outlines, id="r1", readingDirection="right-to-left")
    line = _add_box(
        region, "TextLine", outlines, id="l1", readingDirection="right-to-left", primaryScript="Arab - Arabic"
    )
    add(line, "Baseline", points=layout.points_text(layout.baseline_of(word)))
    spellings = []
    for count, indices in enumerate(word.word_ranges(), 1):
        element = _add_box(line, "Word", outlines[indices.start : indices.stop], id=f"w{count}")
        for index in indices:
            ligature = {"ligature": "true"} if letters.labels[index] in LAM_ALEFS else {}
            glyph = add(element, "Glyph", id=f"g{index + 1}", **ligature)
            add(glyph, "Coords", points=layout.points_text(outlines[index]))
            _add_text(glyph, letters.labels[index])
        spellings.append(layout.spelling(letters, indices))
        _add_text(element, spellings[-1])
    for element in (line, region):
        _add_text(element, " ".join(spellings) if all(letters.labels) else word.text or " ".join(spellings))


def write(words: Iterable[TrueWord], output: Output) -> None:
    now = datetime.now(UTC).isoformat(timespec="seconds")
    for word in words:
        root = Element("PcGts", xmlns=_NAMESPACE)
        metadata = add(root, "Metadata")
        for tag, text in (("Creator", f"arabseg-gui {__version__}"), ("Created", now), ("LastChange", now)):
            add(metadata, tag, text)
        width, height = word.segmentation.size
        page = add(root, "Page", imageFilename=word.image.name, imageWidth=width, imageHeight=height)
        if word.segmentation.labels:
            _add_region(page, word)
        output.write(word.stem + SUFFIX, xml_bytes(root))
