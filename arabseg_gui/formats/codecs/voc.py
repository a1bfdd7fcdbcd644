"""Pascal VOC: an XML file for each image. Its boxes count pixels from 1, and include their last pixel."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import replace
from pathlib import Path
from xml.etree.ElementTree import Element

from arabseg_gui.formats.common.export_folder import ExportFolder
from arabseg_gui.formats.common.export_items import ExportImage, SheetLetter
from arabseg_gui.formats.common.label_files import LabelFiles
from arabseg_gui.formats.common.parsing import add, number, parse_xml, read_xml_text, xml_bytes
from arabseg_gui.formats.common.records import MACHINE_KEY, UNLABELLED, Labels
from arabseg_gui.formats.common.shapes import Shape, read_shapes

SUFFIX = ".xml"
_EDGES = ("xmin", "ymin", "xmax", "ymax")
_ROTATED_BOX = ("cx", "cy", "w", "h", "angle")


def _attribute(item: Element, name: str) -> str:
    """Return the value of one of an object's attributes, as CVAT writes them."""
    return item.findtext(f"attributes/attribute[name='{name}']/value", "")


def _geometry_of_object(item: Element) -> Shape:
    """Make a shape from an object's polygon, or else its rotated box, or else its box."""
    label = (item.findtext("name") or "").strip()
    # Roboflow and X-AnyLabeling write x1, y1, x2 and so on; CVAT's LabelMe XML has an x and y in each pt.
    corners = [part.text for part in item.iterfind("polygon//*") if part.tag[0] in "xy"]
    if corners:
        return Shape.polygon(label, corners)
    rotated_box = item.find("robndbox")
    if rotated_box is not None:
        x, y, width, height, angle = (number(rotated_box.findtext(tag), tag) for tag in _ROTATED_BOX)
        return Shape.centred_box(label, x, y, width, height, degrees=math.degrees(angle))
    x0, y0, x1, y1 = (number(item.findtext(f"bndbox/{edge}"), edge) for edge in _EDGES)
    degrees = number(_attribute(item, "rotation") or "0", "rotation")
    return Shape.box(label, x0 - 1, y0 - 1, x1, y1, degrees=degrees)  # VOC counts pixels from 1


def _shape(item: Element) -> Shape:
    word = _attribute(item, "word_id").strip()
    machine = _attribute(item, MACHINE_KEY).strip().lower() in ("true", "1")
    return replace(_geometry_of_object(item), word=word, machine=machine)


def read(path: Path, _source: LabelFiles) -> Iterator[Labels]:
    root = parse_xml(read_xml_text(path), "annotation", "Pascal VOC")
    items = [item for item in root.findall("object") if item.findtext("deleted") != "1"]
    width, height = (number(root.findtext(f"size/{side}") or "0", side) for side in ("width", "height"))
    image = (root.findtext("filename") or "").strip()
    shapes, strays = read_shapes(items, _shape)
    yield Labels(image=image, shapes=shapes, strays=strays, size=(width, height))


def _add_object(root: Element, letter: SheetLetter) -> None:
    item = add(root, "object")
    add(item, "name", letter.label or UNLABELLED)
    add(item, "pose", "Unspecified")
    add(item, "truncated", 0)
    add(item, "difficult", 0)
    box = add(item, "bndbox")
    x0, y0, x1, y1 = letter.box
    for edge, pixel in zip(_EDGES, (x0 + 1, y0 + 1, x1, y1), strict=True):
        add(box, edge, pixel)
    attributes = add(item, "attributes")  # as CVAT writes them
    for name, value in (letter.word_fields | letter.class_fields).items():
        attribute = add(attributes, "attribute")
        add(attribute, "name", name)
        add(attribute, "value", value)


def write(sheets: Iterable[ExportImage], output: ExportFolder) -> None:
    for sheet in sheets:
        width, height = sheet.size
        root = Element("annotation")
        add(root, "filename", sheet.image_file)
        size = add(root, "size")
        add(size, "width", width)
        add(size, "height", height)
        add(size, "depth", 3)
        add(root, "segmented", 0)
        for letter in sheet.letters():
            _add_object(root, letter)
        output.write(sheet.stem + output.xml_suffix, xml_bytes(root))
