"""JSON and XML from files that anyone may have written, and XML that any text is safe in."""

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
from arabseg_gui.formats.records import FormatError, OtherFormat
from arabseg_gui.truth.text_files import decode_text, read_text

_T = TypeVar("_T")
_DECLARED = re.compile(rb"\s*<\?xml[^>]*encoding=[\"']([\w.-]+)")
_NOT_XML = re.compile("[^\t\n\r -\ud7ff\ue000-\ufffd\U00010000-\U0010ffff]")


def read_json(path: Path, kind: type[_T], key: str, title: str, limit: int = MAX_LABEL_BYTES) -> _T:
    """A file that has no `key` at its top is of another format."""
    text = read_text(path, limit)
    try:
        if not text.lstrip().startswith("[") and key in msgspec.json.decode(
            text, type=dict[str, msgspec.Raw]
        ):
            return msgspec.json.decode(text, type=kind, strict=False)
    except (msgspec.DecodeError, RecursionError) as error:
        raise FormatError(f"it is not valid {title}: {error}") from error
    raise OtherFormat(f"it is not a {title} file")


def _xml_text(data: bytes) -> str:
    if declared := _DECLARED.match(data):
        with contextlib.suppress(LookupError, ValueError):  # editors re-encode a file and leave this line
            if not codecs.lookup(declared[1].decode()).name.startswith("utf"):
                return data.decode(declared[1].decode())
    return decode_text(data)


def read_xml(path: Path, root_tag: str, title: str) -> Element:
    """The root, with the namespaces taken off every tag. Entities are refused, never resolved."""
    try:
        root: Element = fromstring(_xml_text(read_limited(path)).lstrip())
    except OSError as error:
        raise FormatError(f"the file cannot be read: {error.strerror}") from error
    except DefusedXmlException as error:
        raise FormatError("it declares XML entities, which are not allowed") from error
    except (ElementTree.ParseError, ValueError) as error:
        raise FormatError(f"it is not well-formed XML: {error}") from error
    for element in root.iter():
        element.tag = element.tag.rpartition("}")[2]
    if root.tag != root_tag:
        raise OtherFormat(f"it is not a {title} file")
    return root


def number(text: str | None, what: str) -> float:
    try:
        return float(text or "")
    except ValueError:
        raise FormatError(f"{what} is not a number: {(text or '')[:20]!r}") from None


def split_numbers(text: str) -> list[str]:
    return text.replace(",", " ").split()


def add(parent: Element, tag: str, text: object = None, **attributes: object) -> Element:
    values = {key: _NOT_XML.sub("\ufffd", str(value)) for key, value in attributes.items()}
    element = ElementTree.SubElement(parent, tag, values)
    element.text = None if text is None else _NOT_XML.sub("\ufffd", str(text))
    return element


def xml_bytes(root: Element) -> bytes:
    ElementTree.indent(root)
    return bytes(ElementTree.tostring(root, "utf-8", xml_declaration=True)) + b"\n"
