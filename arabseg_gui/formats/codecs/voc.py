"""Pascal VOC: an XML file for each image. Its boxes count pixels from 1, and include their last."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import replace
from pathlib import Path
from xml.etree.ElementTree import Element

from arabseg_gui.formats.common.export_folder import ExportFolder
from arabseg_gui.formats.common.export_items import ExportImage
from arabseg_gui.formats.common.label_files import LabelFiles
from arabseg_gui.formats.common.parsing import add, number, parse_xml, read_xml_text, xml_bytes
from arabseg_gui.formats.common.records import MACHINE_KEY, UNLABELLED, Labels
from arabseg_gui.formats.common.shapes import Shape, read_shapes

SUFFIX = ".xml"
_EDGES = ("xmin", "ymin", "xmax", "ymax")


def _area(item: Element) -> Shape:
    label = (item.findtext("name") or "").strip()
    # Roboflow and X-AnyLabeling write x1, y1, x2 and so on; CVAT's LabelMe XML has an x and y in each pt.
    if corners := [part.text for part in item.iterfind("polygon//*") if part.tag[0] in "xy"]:
        return Shape.polygon(label, corners)
    if (turned := item.find("robndbox")) is not None:
        x, y, width, height, angle = (
            number(turned.findtext(tag), tag) for tag in ("cx", "cy", "w", "h", "angle")
        )
        return Shape.box(
            label, x - width / 2, y - height / 2, x + width / 2, y + height / 2, math.degrees(angle)
        )
    x0, y0, x1, y1 = (number(item.findtext(f"bndbox/{edge}"), edge) for edge in _EDGES)
    degrees = number(item.findtext("attributes/attribute[name='rotation']/value") or "0", "rotation")
    return Shape.box(label, x0 - 1, y0 - 1, x1, y1, degrees)


def _shape(item: Element) -> Shape:
    mark, word = (
        item.findtext(f"attributes/attribute[name='{name}']/value", "").strip()
        for name in (MACHINE_KEY, "word_id")
    )
    return replace(_area(item), word=word, machine=mark.lower() in ("true", "1"))


def read(path: Path, _source: LabelFiles) -> Iterator[Labels]:
    root = parse_xml(read_xml_text(path), "annotation", "Pascal VOC")
    items = [item for item in root.findall("object") if item.findtext("deleted") != "1"]
    width, height = (number(root.findtext(f"size/{side}") or "0", side) for side in ("width", "height"))
    yield Labels((root.findtext("filename") or "").strip(), *read_shapes(items, _shape), (width, height))


def write(sheets: Iterable[ExportImage], output: ExportFolder) -> None:
    for sheet in sheets:
        root = Element("annotation")
        add(root, "filename", sheet.image_file)
        size = add(root, "size")
        for side, value in zip(("width", "height", "depth"), (*sheet.size, 3), strict=True):
            add(size, side, value)
        add(root, "segmented", 0)
        for letter in sheet.letters():
            item = add(root, "object")
            facts = {
                "name": letter.label or UNLABELLED,
                "pose": "Unspecified",
                "truncated": 0,
                "difficult": 0,
            }
            for tag, fact in facts.items():
                add(item, tag, fact)
            box = add(item, "bndbox")
            x0, y0, x1, y1 = letter.box
            for edge, pixel in zip(_EDGES, (x0 + 1, y0 + 1, x1, y1), strict=True):
                add(box, edge, pixel)
            attributes = add(item, "attributes")  # as CVAT writes them
            marks = letter.word_fact if letter.word.proposal else {}
            for name, mark in (marks | letter.forms).items():
                attribute = add(attributes, "attribute")
                add(attribute, "name", name)
                add(attribute, "value", mark)
        output.write(sheet.stem + output.xml_suffix, xml_bytes(root))
