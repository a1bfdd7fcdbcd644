"""Results on disk, in the user's cache folder and so never among the annotations.

An entry's key covers every input of its result. Any failure here only counts as a cache miss.
"""

import contextlib
import json
import shutil
import zlib
from pathlib import Path
from typing import Any

import numpy as np
from platformdirs import user_cache_path

from arabseg_gui.core import messages
from arabseg_gui.core.cut import Cut
from arabseg_gui.core.files import read_limited, write_atomically
from arabseg_gui.core.segmentation import Line, Segmentation, Verdict

MAX_BYTES = 1 << 30
_SHARDS = 256


def folder() -> Path:
    return user_cache_path("arabseg-gui", appauthor=False) / "results"


def _path(key: str) -> Path:
    return folder().joinpath(key[:2], key)


def _encode(key: str, result: Segmentation, seconds: float) -> bytes:
    """Pack a result as a line of JSON, followed by the owner grid as run lengths.

    This is five times as fast as the annotation format.
    """
    head = {
        "key": key,
        "seconds": seconds,
        "grid": (result.owner.shape, result.step, result.size, result.stroke_width),
        "cuts": [vars(cut) for cut in result.cuts],
        "labels": result.labels,
        "warnings": [messages.to_json(warning) for warning in result.warnings],
        "lines": [_pack_line(line) for line in result.lines],
        "misfits": result.misfits,
        "verdicts": [_pack_verdict(verdict) for verdict in result.verdicts],
    }
    text = json.dumps(head, default=lambda value: value.tolist())  # a method may give numpy's numbers
    owner = result.owner.ravel()
    starts = np.concatenate([[0], 1 + np.flatnonzero(owner[1:] != owner[:-1])])
    lengths = np.diff(starts, append=len(owner))
    runs = np.array([owner[starts], lengths], "<i4")
    return zlib.compress(text.encode() + b"\n" + runs.tobytes(), level=1)


def _decode(key: str, data: bytes) -> tuple[Segmentation, float] | None:
    """Read back what `_encode` wrote: the result and its seconds. Return None if it is another key's."""
    text, _, body = zlib.decompress(data).partition(b"\n")
    head = json.loads(text)
    if head["key"] != key:
        return None
    owners, lengths = np.frombuffer(body, "<i4").reshape(2, -1)
    shape, step, size, stroke_width = head["grid"]
    result = Segmentation(
        owner=owners.astype(np.int16).repeat(lengths).reshape(shape),
        step=step,
        size=tuple(size),
        stroke_width=stroke_width,
        cuts=tuple(map(_unpack_cut, head["cuts"])),
        labels=tuple(head["labels"]),
        warnings=tuple(map(messages.from_json, head["warnings"])),
        lines=tuple(map(_unpack_line, head["lines"])),
        misfits=tuple(head["misfits"]),
        verdicts=tuple(map(_unpack_verdict, head["verdicts"])),
    )
    return result, float(head["seconds"])


def _unpack_cut(packed: dict[str, Any]) -> Cut:
    fields = dict(packed)
    fields["points"] = _points(packed["points"])
    if packed["span"]:
        fields["span"] = tuple(packed["span"])
    return Cut(**fields)


def _pack_line(line: Line) -> list[Any]:
    warnings = [messages.to_json(warning) for warning in line.warnings]
    return [line.baseline, line.polygon, line.first, line.stop, warnings]


def _unpack_line(packed: list[Any]) -> Line:
    baseline, polygon, first, stop, warnings = packed
    return Line(_points(baseline), _points(polygon), first, stop, tuple(map(messages.from_json, warnings)))


def _pack_verdict(verdict: Verdict) -> list[Any]:
    doubt = messages.to_json(verdict.doubt)
    return [verdict.confidence, doubt, verdict.blamed, verdict.suggestion, verdict.slip]


def _unpack_verdict(packed: list[Any]) -> Verdict:
    confidence, doubt, blamed, suggestion, slip = packed
    return Verdict(confidence, messages.from_json(doubt), blamed, suggestion, slip)


def _points(pairs: list[list[float]]) -> tuple[tuple[float, float], ...]:
    return tuple((x, y) for x, y in pairs)


def get(key: str) -> tuple[Segmentation, float] | None:
    """Return the result for a `Recipe.key`, and the CPU seconds that it took."""
    try:
        return _decode(key, read_limited(_path(key)))
    except Exception:
        return None


def put(key: str, segmentation: Segmentation, seconds: float) -> None:
    path = _path(key)
    data = _encode(key, segmentation, seconds)
    with contextlib.suppress(OSError):
        path.parent.mkdir(parents=True, exist_ok=True)
        write_atomically(path, data, durable=False)
    # Clean up after about one write in 64. The key is a hash, so two of its hex digits are a random number
    # from 0 to 255, which is below 4 that often.
    is_time_to_clean_up = key[2:4] < "04"
    if is_time_to_clean_up:
        with contextlib.suppress(OSError):
            _drop_oldest(path.parent)


def _drop_oldest(shard: Path) -> None:
    """Delete the oldest files in one subfolder of the cache, until it is within its share of the limit."""
    bytes_left = MAX_BYTES // _SHARDS
    statuses = {file: file.stat() for file in shard.iterdir()}
    newest_first = sorted(statuses, key=lambda file: statuses[file].st_mtime, reverse=True)
    for file in newest_first:
        bytes_left -= statuses[file].st_size
        if bytes_left < 0:
            file.unlink()


def clear() -> None:
    shutil.rmtree(folder(), ignore_errors=True)
