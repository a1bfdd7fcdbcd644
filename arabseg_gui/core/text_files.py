"""Text files in the encodings that people save them in, and tables that are safe to open."""

import csv
import io
import math
import re
from collections.abc import Iterable
from pathlib import Path

from arabseg_gui.core.errors import ArabsegError
from arabseg_gui.core.files import MAX_LABEL_BYTES, read_limited, readable_name

_ENCODINGS = ["utf_8", "utf_16", "utf_32", "cp1256"]
_UNMARKED_UTF16 = ["utf_16", "utf_32", "utf_16_le", "utf_16_be"]
# Other code pages, read as Windows-1256, give words that mix Arabic letters with Latin ones.
_MIXED = re.compile("[à-ü×][ء-ي]|[ء-ي][à-ü×]|[A-Za-z][ء-ي][A-Za-z]")
_ARABIC_IN_UTF8 = re.compile(rb"[\xd8-\xdb][\x80-\xbf]|\xef[\xad-\xbb][\x80-\xbf]")
_ASCII_BYTES = bytes(range(128))
_BYTE_ORDER_MARK = "\ufeff"
_END_OF_FILE_MARK = "\x1a"  # old DOS programs write it
_FORMULA = re.compile(r"'*\s*[=+\-@]|'*[\t\r]")


def _check_code_page(data: bytes, text: str) -> None:
    """Raise ArabsegError if `text`, which is `data` decoded as Windows-1256, is really in another encoding.

    Any bytes are valid in Windows-1256, so decoding alone proves nothing.
    """
    non_ascii_bytes = len(data.translate(None, delete=_ASCII_BYTES))
    arabic_utf8_bytes = sum(map(len, _ARABIC_IN_UTF8.findall(data)))
    if 3 * arabic_utf8_bytes > non_ascii_bytes:  # over a third, so this is damaged UTF-8
        marked_text = data.decode("utf-8", "replace")
        before_damage, _, _ = marked_text.partition("\N{REPLACEMENT CHARACTER}")
        line = before_damage.count("\n") + 1
        raise ArabsegError("line {line}: this is not valid {encoding}", line=line, encoding="UTF-8")
    if mixed := _MIXED.search(text):
        line = text.count("\n", 0, mixed.start()) + 1
        raise ArabsegError(
            "line {line}: the encoding is not UTF-8, UTF-16 or Windows-1256; save it as UTF-8", line=line
        )


def decode_text(data: bytes) -> str:
    """Decode UTF-8, UTF-16, UTF-32 or Windows-1256, and make all line ends plain newlines."""
    from charset_normalizer import from_bytes  # slow to import, and the window starts without it

    # A short text in Windows-1256 is often valid UTF-16 too, so count bytes to tell them apart. In UTF-16,
    # an ASCII character has a byte 0, and an Arabic letter has a byte 6.
    is_wide = data.count(0) + data.count(6) > len(data) / 4
    encodings = _UNMARKED_UTF16 if is_wide else _ENCODINGS
    # Try only these encodings, accept any that can decode the bytes, and ignore one that the text declares.
    matches = from_bytes(data, threshold=math.inf, cp_isolation=encodings, preemptive_behaviour=False)
    if not matches:
        raise ArabsegError("this is not plain text")
    # Prefer UTF-8, since bytes are never valid UTF-8 by chance. Direction marks or spaced letters may
    # make the library rank it second.
    utf8_matches = [match for match in matches if match.encoding == "utf_8"]
    match = utf8_matches[0] if utf8_matches else matches[0]
    text = str(match)
    if "\0" in text:
        line = text.count("\n", 0, text.index("\0")) + 1
        raise ArabsegError("line {line}: a NUL character, so this is not plain text", line=line)
    if match.encoding == "cp1256":
        _check_code_page(data, text)
    text = text.replace("\r\n", "\n").replace("\r", "\n")
    return text.lstrip(_BYTE_ORDER_MARK).rstrip(_END_OF_FILE_MARK)


def read_text(path: Path, limit: int = MAX_LABEL_BYTES) -> str:
    """Read and decode a file. Raises ArabsegError with the cause; the caller adds the file's name."""
    try:
        return decode_text(read_limited(path, limit))
    except OSError as error:
        raise ArabsegError("the file cannot be read: {cause}", cause=error) from error


def _guarded(cell: object) -> object:
    """Put an apostrophe before a cell that a spreadsheet would run as a formula."""
    if isinstance(cell, str) and _FORMULA.match(cell):
        return f"'{cell}"
    return cell


def table_bytes(rows: Iterable[Iterable[object]], delimiter: str = ",") -> bytes:
    """Write a table. A cell that would run as a formula gets an apostrophe, which `unguarded` takes off."""
    table = io.StringIO()
    writer = csv.writer(table, delimiter=delimiter)
    for row in rows:
        writer.writerow(map(_guarded, row))
    # Excel reads a CSV file as UTF-8 only if it starts with a byte-order mark, which "utf-8-sig" adds.
    encoding = "utf-8-sig" if delimiter == "," else "utf-8"
    text = readable_name(table.getvalue())  # cells may hold file names that are not valid UTF-8
    return text.encode(encoding, "replace")


def unguarded(cell: str) -> str:
    """Remove the apostrophe that `table_bytes` puts before a cell that looks like a formula."""
    return cell[1:] if cell.startswith("'") and _FORMULA.match(cell) else cell
