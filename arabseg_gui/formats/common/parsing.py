"""Reading JSON and XML from files that cannot be trusted, and writing XML that is valid with any text."""

import codecs
import contextlib
import re
from pathlib import Path
from typing import TypeVar
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

import msgspec
from defusedxml import DefusedXmlException
from defusedxml.ElementTree import fromstring

from arabseg_gui.core.files import MAX_LABEL_BYTES, read_limited
from arabseg_gui.core.text_files import decode_text
from arabseg_gui.formats.common.shapes import FormatError, OtherFormat

_T = TypeVar("_T")
_MAX_TAGS = 500_000
_PIECE_BYTES = 1 << 20
_DECLARED_ENCODING = re.compile(rb"\s*<\?xml[^>]*encoding=[\"']([\w.-]+)")
_NOT_XML = re.compile("[^\t\n\r -\ud7ff\ue000-\ufffd\U00010000-\U0010ffff]")


def _read(path: Path, limit: int) -> bytes:
    try:
        return read_limited(path, limit)
    except OSError as error:
        raise FormatError("the file cannot be read: {cause}", cause=error) from error


def _is_utf8(data: bytes) -> bool:
    """Check the data in pieces, since a large file's whole text would take twice its size."""
    decoder = codecs.getincrementaldecoder("utf-8")()
    try:
        for start in range(0, len(data), _PIECE_BYTES):
            decoder.decode(data[start : start + _PIECE_BYTES])
    except UnicodeDecodeError:
        return False
    return True


def _as_utf8(data: bytes) -> bytes:
    """Return a JSON file's content in UTF-8."""
    starts_plainly = re.match(rb"\s*[{\[][^\0]", data)  # it has no byte order mark, and is not UTF-16
    has_end_mark = data.endswith(b"\x1a")  # as some Windows programs add
    if starts_plainly and not has_end_mark and _is_utf8(data):
        return data
    return decode_text(data).encode("utf-8", "replace")


def _unsupported_tool_error(tool: str) -> FormatError:
    return FormatError("it is in {tool}'s own format; export it from there as COCO", tool=tool)


def read_json(path: Path, kind: type[_T], key: str, title: str, limit: int = MAX_LABEL_BYTES) -> _T:
    """Decode a JSON file as the type `kind`. `title` is the format's name, for messages.

    Raises OtherFormat if `key` is not among its top-level keys, and FormatError for any other problem.
    """
    data = _as_utf8(_read(path, limit))
    try:
        is_array = re.match(rb"\s*\[", data)
        if is_array:
            if b'"original_width"' in data:  # a key that Label Studio writes
                raise _unsupported_tool_error("Label Studio")
        elif key in msgspec.json.decode(data, type=dict[str, msgspec.Raw]):
            return msgspec.json.decode(data, type=kind, strict=False)
    except (msgspec.DecodeError, UnicodeDecodeError, RecursionError) as error:
        raise FormatError("it is not valid {format}: {cause}", format=title, cause=error) from error
    raise OtherFormat("it is not in the {format} format", format=title)


def read_part(raw: msgspec.Raw, kind: type[_T]) -> _T:
    """Decode one part of a JSON file, so that the rest can be used even if this part is wrong."""
    try:
        return msgspec.json.decode(raw, type=kind, strict=False)
    except (msgspec.DecodeError, UnicodeDecodeError, RecursionError) as error:
        raise FormatError("it is malformed: {cause}", cause=error) from error


def _xml_text(data: bytes) -> str:
    """Decode XML in the code page that it declares. Otherwise, or if that fails, detect the encoding."""
    declared = _DECLARED_ENCODING.match(data)
    if declared:
        encoding = declared[1].decode()
        # The declaration may be wrong, since editors keep it when they save in another encoding.
        # So a declared UTF is not trusted, and `decode_text` detects the real encoding.
        with contextlib.suppress(LookupError, ValueError):
            if not codecs.lookup(encoding).name.startswith("utf"):
                return data.decode(encoding)
    return decode_text(data)


def read_xml_text(path: Path) -> str:
    data = _read(path, MAX_LABEL_BYTES)
    if data.count(b"<") > _MAX_TAGS:
        raise FormatError("it has more than {most} XML tags", most=_MAX_TAGS)
    return _xml_text(data).lstrip()


def parse_xml(text: str, root_tag: str, title: str) -> Element:
    """Return the root, with its namespace taken off every tag. Entities are refused, never resolved."""
    try:
        root: Element = fromstring(text)
    except DefusedXmlException as error:
        raise FormatError("it declares XML entities, which are not allowed") from error
    except (ElementTree.ParseError, ValueError) as error:
        raise FormatError("it is not well-formed XML: {cause}", cause=error) from error
    namespace = root.tag[: root.tag.find("}") + 1]  # a tag is "{namespace}name", or only "name"
    for element in root.iter():
        element.tag = element.tag.removeprefix(namespace)
    if root.tag == "annotations" and root.find("image") is not None:
        raise _unsupported_tool_error("CVAT")
    if root.tag != root_tag:
        raise OtherFormat("it is not in the {format} format", format=title)
    return root


def number(text: str | None, what: str) -> float:
    """Parse a number. `what` is the name of its field in the format, for the error message."""
    try:
        return float(text or "")
    except ValueError:
        raise FormatError("{field} is not a number: “{text}”", field=what, text=(text or "")[:20]) from None


def split_numbers(text: str) -> list[str]:
    return re.findall(r"[^\s,;()]+", text)


def add(parent: Element, tag: str, text: object = None, **attributes: object) -> Element:
    """Add a child element, and return it."""
    values = {key: str(value) for key, value in attributes.items()}
    element = ElementTree.SubElement(parent, tag, values)
    element.text = None if text is None else str(text)
    return element


def set_namespace(root: Element, namespace: str, schema: str) -> None:
    root.set("xmlns", namespace)
    root.set("{http://www.w3.org/2001/XMLSchema-instance}schemaLocation", f"{namespace} {schema}")


def xml_bytes(root: Element) -> bytes:
    """Serialise a tree. Characters that XML forbids become U+FFFD."""
    ElementTree.indent(root)
    text = _NOT_XML.sub("\ufffd", ElementTree.tostring(root, "unicode"))
    return f'<?xml version="1.0" encoding="UTF-8"?>\n{text}\n'.encode()
