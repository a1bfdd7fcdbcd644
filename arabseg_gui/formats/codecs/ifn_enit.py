"""IFN/ENIT `.tru` files: a text and a baseline for each image, and no cuts.

Here a shape is the code of a letter with its position, such as "baB" for a ب that begins a sub-word.
"""

import re
from collections.abc import Iterator
from pathlib import Path

from arabseg_gui.core.alphabet import LETTERS, clean_text, split_letters
from arabseg_gui.core.cut import Point
from arabseg_gui.core.text_files import read_text
from arabseg_gui.formats.common.label_files import LabelFiles
from arabseg_gui.formats.common.records import Labels
from arabseg_gui.formats.common.shapes import FormatError

SUFFIX = ".tru"

_CODES = (
    "aaا aeأ ahإ amآ alئ hhء baب taت teة thث jaج haح khخ daد dhذ raر zaز seس shش "
    "saص deض toط zhظ ayع ghغ faف kaق keك laل maم naن heه waو yaي eeى"
)
_LETTERS = {entry[:2]: entry[2] for entry in _CODES.split()}
_JOINING_ZA = {"zaB": "ظ", "zaM": "ظ"}  # "za" stands for two letters, and ز never joins the next
_SHADDA = "llL"
_SHAPE = re.compile(r"([a-z]{2}|\d)([ABME])\d?")
_WRITER = re.compile(r"([a-z]{2}\d{2,3})_\d{3}")
_MAX_BYTES = 1 << 20


def _letters_of(shape: str) -> str:
    """Spell one shape: a letter's code and position, or several of those for a ligature."""
    codes = _SHAPE.findall(shape)
    has_other_text = bool(_SHAPE.sub("", shape))
    has_unknown_code = any(code not in _LETTERS and not code.isdigit() for code, _ in codes)
    if has_other_text or has_unknown_code:
        raise FormatError("AW1 is not Arabic text, and AW2 has the unknown shape {shape}", shape=shape[:20])
    letters = ""
    for code, position in reversed(codes):  # a ligature lists its letters from the last
        letters += _JOINING_ZA.get(code + position) or _LETTERS.get(code, code)
    return letters


def _spell(shapes: str) -> str:
    """Spell a word from its shapes, which have "|" between them."""
    return "".join(_letters_of(shape.strip().replace(_SHADDA, "")) for shape in shapes.split("|"))


def _text(label: str) -> str:
    """Return a label's text: its field AW1 if that is Arabic, or else what the shapes in AW2 spell."""
    fields = {}
    for part in label.split(";"):
        key, _, value = part.partition(":")
        fields[key.strip()] = value
    arabic_text = clean_text(fields.get("AW1", "").replace(".", " "))
    if arabic_text and all(letter in LETTERS or letter.isdigit() for letter in split_letters(arabic_text)):
        return arabic_text
    if spelt_text := _spell(fields.get("AW2", "")):
        return spelt_text
    raise FormatError("LBL gives no text in AW1 or AW2")


def _baseline(value: str) -> tuple[Point, ...]:
    """Read the BLN field, which gives the baseline's height at the image's left and right edges."""
    if not value.strip(" \t,"):
        return ()
    heights = re.fullmatch(r"\s*(-?\d{1,6})\s*,\s*(-?\d{1,6})\s*", value)
    if not heights:
        raise FormatError("BLN must be two heights, such as 56,42")
    far_right = 1e9  # the import clips it to the image's width
    return (0, int(heights[1])), (far_right, int(heights[2]))


def read(path: Path, _source: LabelFiles) -> Iterator[Labels]:
    text = ""
    baseline: tuple[Point, ...] = ()
    for number, line in enumerate(read_text(path, _MAX_BYTES).split("\n"), 1):
        key, _, value = line.strip().partition(":")
        try:
            if key == "LBL":
                text = _text(value)
            elif key == "BLN":
                baseline = _baseline(value)
        except FormatError as error:
            raise FormatError("line {line}: {cause}", line=number, cause=error) from error
    if not text:
        raise FormatError("it has no LBL line")
    writer = _WRITER.fullmatch(path.stem)
    yield Labels(text=text, writer=writer[1] if writer else "", baseline=baseline)
