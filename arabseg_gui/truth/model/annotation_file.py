"""The annotation file, format 1, which docs/annotation-format.md describes."""

import codecs
import json
from typing import Annotated, Any, TypeVar

import msgspec
import numpy as np
from msgspec import Meta, Struct

from arabseg_gui.core.cut import Cut, Origin
from arabseg_gui.core.errors import ArabsegError
from arabseg_gui.core.messages import Message
from arabseg_gui.core.segmentation import NOISE, PAPER, Segmentation
from arabseg_gui.truth.model.annotation import Annotation, Proposal, Status
from arabseg_gui.truth.model.run_lengths import from_runs, runs_text

FORMAT = 1
_MAX_GRID_CELLS = 100_000_000
_MAX_LETTERS = 30_000  # the owner grid is int16

_Number = Annotated[float, Meta(ge=-1e7, le=1e7)]
_Length = Annotated[float, Meta(ge=0, le=1e7)]
_Count = Annotated[int, Meta(ge=0, le=10_000_000)]
_Size = Annotated[int, Meta(ge=1, le=10_000_000)]
_Points = tuple[tuple[_Number, _Number], ...]
_T = TypeVar("_T")


class AnnotationError(ArabsegError):
    """The file is damaged, or was written by a later release."""


class _Cut(Struct, omit_defaults=True):
    points: Annotated[_Points, Meta(min_length=2)]
    origin: Origin
    source: str | None = None
    confidence: _Number = 1.0
    span: tuple[_Length, _Length] | None = None
    space: bool = False


class _Mask(Struct):
    text: str | None
    box: tuple[_Count, _Count, _Count, _Count]
    runs: str


class _Segmentation(Struct):
    size: tuple[_Size, _Size]
    step: _Size
    grid: tuple[_Size, _Size]
    stroke_width: Annotated[float, Meta(gt=0, le=1e5)]
    cuts: list[_Cut]
    letters: Annotated[list[_Mask], Meta(max_length=_MAX_LETTERS)]
    noise: _Mask | None = None


class _Version(Struct):
    format: int


class _Facts(_Version):
    sha256: str
    status: Status
    text: str = ""
    writer: str = ""
    annotator: str = ""
    blind: bool = False
    synthetic: bool = False
    imported_from: str | None = None
    by_hand: bool = False
    seen_text: str | msgspec.UnsetType = msgspec.UNSET

    @property
    def known_seen_text(self) -> str | None:
        """The value of `seen_text`, or None if the file does not have that key."""
        return None if self.seen_text is msgspec.UNSET else self.seen_text


class _AnnotationFile(_Facts):
    baseline: _Points = ()
    proposal: Proposal | None = None
    segmentation: _Segmentation | None = None
    place: Any = msgspec.UNSET


class _Label(Struct):
    text: str | None


class _Labels(Struct):
    size: tuple[_Size, _Size]
    letters: list[_Label]


class Header(_Facts):
    """An annotation file without its masks, which is far quicker to read."""

    segmentation: _Labels | None = None


_FACTS = [name for name in _Facts.__struct_fields__ if name not in ("format", "seen_text")]


def _pack_mask(text: str | None, mask: np.ndarray, left: int, top: int) -> _Mask:
    box = (left, top, left + mask.shape[1], top + mask.shape[0])
    return _Mask(text, box, runs_text(mask))


def _pack_cut(cut: Cut) -> _Cut:
    points = tuple((float(x), float(y)) for x, y in cut.points)
    span = (float(cut.span[0]), float(cut.span[1])) if cut.span else None
    return _Cut(
        points,
        origin=cut.origin,
        source=cut.source,
        confidence=float(cut.confidence),
        span=span,
        space=bool(cut.space),
    )


def _pack(segmentation: Segmentation) -> _Segmentation:
    """Convert a segmentation to its stored form, which has a mask for each letter and one for the noise."""
    letters = []
    for index, label in enumerate(segmentation.labels):
        text = None if label is None else str(label)  # it may be one of numpy's strings
        left, top = segmentation.grid_boxes[index, :2].tolist()
        letters.append(_pack_mask(text, segmentation.letter_mask(index), left, top))
    noise = segmentation.owner == NOISE
    return _Segmentation(
        size=(int(segmentation.size[0]), int(segmentation.size[1])),
        step=int(segmentation.step),
        grid=(segmentation.owner.shape[1], segmentation.owner.shape[0]),
        stroke_width=float(segmentation.stroke_width),
        cuts=[_pack_cut(cut) for cut in segmentation.cuts],
        letters=letters,
        noise=_pack_mask(None, noise, left=0, top=0) if noise.any() else None,
    )


def _paint(owner: np.ndarray, stored: _Mask, index: int) -> None:
    """Set the cells of `owner` that a stored mask covers to `index`, a letter's index or NOISE.

    Raises ValueError if the mask is damaged, or covers a cell that already has an owner.
    """
    height, width = owner.shape
    x0, y0, x1, y1 = stored.box
    if not (x0 < x1 <= width and y0 < y1 <= height):
        raise ValueError("a mask lies outside the image")
    mask = from_runs([int(run) for run in stored.runs.split()], y1 - y0, x1 - x0)
    crop = owner[y0:y1, x0:x1]
    if not mask.any() or (crop[mask] != PAPER).any():
        raise ValueError("a mask is empty, or overlaps another")
    crop[mask] = index


def _unpack(packed: _Segmentation) -> Segmentation:
    """Build a segmentation from its stored form. Raises ValueError if that is damaged."""
    width, height = packed.grid
    grid_size_in_pixels = np.array(packed.grid, np.int64) * packed.step
    misfit_in_pixels = np.abs(grid_size_in_pixels - packed.size).max()
    if misfit_in_pixels > packed.step or width * height > _MAX_GRID_CELLS:
        raise ValueError("its grid does not fit the image's size")
    owner = np.full((height, width), PAPER, np.int16)
    for index, letter in enumerate(packed.letters):
        _paint(owner, letter, index)
    if packed.noise:
        _paint(owner, packed.noise, NOISE)
    return Segmentation(
        owner,
        step=packed.step,
        size=packed.size,
        stroke_width=packed.stroke_width,
        cuts=tuple(Cut(**msgspec.structs.asdict(cut)) for cut in packed.cuts),
        labels=tuple(letter.text for letter in packed.letters),
    )


def _holds_records(value: Any) -> bool:
    """Say whether a value is a list of dicts, such as the cuts or the letters."""
    return isinstance(value, list | tuple) and bool(value) and isinstance(value[0], dict)


def _needs_lines(value: Any, depth: int) -> bool:
    """Say whether a value is a dict that is written with one line for each entry.

    `depth` is the number of dicts and lists that enclose the value.
    """
    if not isinstance(value, dict) or not value:
        return False
    is_near_the_top = depth < 2
    return is_near_the_top or any(map(_holds_records, value.values()))


def _format_json(value: Any, depth: int = 0) -> str:
    """Write JSON with a line for each fact, cut, letter and word, so that it reads and diffs well."""
    indent = "  " * depth
    if _needs_lines(value, depth):
        lines = [f'{indent}  "{key}": {_format_json(item, depth + 1)}' for key, item in value.items()]
        return "{\n" + ",\n".join(lines) + "\n" + indent + "}"
    if _holds_records(value):
        lines = [f"{indent}  {_format_json(item, depth + 1)}" for item in value]
        return "[\n" + ",\n".join(lines) + "\n" + indent + "]"
    return json.dumps(value, ensure_ascii=False)


def to_text(stored: Struct) -> bytes:
    """Encode the content of a stored file, such as an annotation or a layout, as JSON in UTF-8."""
    text = _format_json(msgspec.to_builtins(stored, enc_hook=float)) + "\n"
    return text.encode("utf-8", "replace")


def parse(data: bytes, kind: type[_T], newest: int = FORMAT) -> _T:
    """Decode a stored JSON file, such as an annotation or a layout, as the type `kind`.

    Raises AnnotationError if the file is damaged, or if its `format` number is above `newest`.
    """
    data = data.removeprefix(codecs.BOM_UTF8)  # Notepad adds it
    try:
        version = msgspec.json.decode(data, type=_Version).format
        if version > newest:
            raise AnnotationError(
                "the annotation has format {version}, which needs a newer arabseg-gui", version=version
            )
        if version < 1:
            raise ValueError(Message("there is no format {version}", version=version))
        return msgspec.json.decode(data, type=kind)
    except (msgspec.DecodeError, ValueError, RecursionError) as error:
        raise AnnotationError("the annotation is damaged: {cause}", cause=error) from error


def encode(annotation: Annotation, place: Struct | None = None) -> bytes:
    """Return the bytes of an annotation's file. `place` says where a word lies on its page."""
    stored = _AnnotationFile(
        FORMAT,
        **{name: getattr(annotation, name) for name in _FACTS},
        seen_text=msgspec.UNSET if annotation.seen_text is None else annotation.seen_text,
        baseline=annotation.baseline,
        proposal=annotation.proposal,
        segmentation=None if annotation.segmentation is None else _pack(annotation.segmentation),
        place=place or msgspec.UNSET,
    )
    return to_text(stored)


def decode(data: bytes) -> Annotation:
    """Read an annotation file. Raises AnnotationError, naming the cause."""
    stored = parse(data, _AnnotationFile)
    try:
        segmentation = _unpack(stored.segmentation) if stored.segmentation else None
    except ValueError as error:
        raise AnnotationError("the annotation is damaged: {cause}", cause=error) from error
    facts = {name: getattr(stored, name) for name in _FACTS}
    facts["seen_text"] = stored.known_seen_text
    return Annotation(**facts, segmentation=segmentation, baseline=stored.baseline, proposal=stored.proposal)


def decode_header(data: bytes) -> Header:
    return parse(data, Header)
