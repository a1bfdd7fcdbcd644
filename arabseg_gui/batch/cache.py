"""Results on disk, in the user's cache folder and so never among the annotations.

An entry's key covers all that decides its result. So whatever goes wrong here is only a miss.
"""

import contextlib
import json
import shutil
import zlib
from pathlib import Path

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
    """Return a line of JSON, then the owner grid as runs. The annotation format takes five times as long."""
    owner = result.owner.ravel()
    starts = np.concatenate([[0], 1 + np.flatnonzero(owner[1:] != owner[:-1])])
    head = {
        "key": key,
        "seconds": seconds,
        "grid": (result.owner.shape, result.step, result.size, result.stroke_width),
        "cuts": [vars(cut) for cut in result.cuts],
        "labels": result.labels,
        "warnings": [*map(messages.to_json, result.warnings)],
        "lines": [
            (line.baseline, line.polygon, line.first, line.stop, [*map(messages.to_json, line.warnings)])
            for line in result.lines
        ],
        "misfits": result.misfits,
        "verdicts": [
            (each.confidence, messages.to_json(each.doubt), each.blamed, each.suggestion, each.slip)
            for each in result.verdicts
        ],
    }
    runs = np.array([owner[starts], np.diff(starts, append=len(owner))], "<i4")
    return zlib.compress(
        json.dumps(head, default=lambda value: value.tolist()).encode() + b"\n" + runs.tobytes(), 1
    )


def _decode(key: str, data: bytes) -> tuple[Segmentation, float] | None:
    text, _, body = zlib.decompress(data).partition(b"\n")
    head = json.loads(text)
    owners, lengths = np.frombuffer(body, "<i4").reshape(2, -1)
    shape, step, size, stroke_width = head["grid"]
    result = Segmentation(
        owners.astype(np.int16).repeat(lengths).reshape(shape),
        step,
        tuple(size),
        stroke_width,
        tuple(
            Cut(**cut | {"points": _points(cut["points"]), "span": cut["span"] and tuple(cut["span"])})
            for cut in head["cuts"]
        ),
        tuple(head["labels"]),
        tuple(map(messages.from_json, head["warnings"])),
        tuple(
            Line(_points(baseline), _points(polygon), first, stop, tuple(map(messages.from_json, said)))
            for baseline, polygon, first, stop, said in head["lines"]
        ),
        tuple(head["misfits"]),
        tuple(Verdict(sure, messages.from_json(doubt), *rest) for sure, doubt, *rest in head["verdicts"]),
    )
    return (result, float(head["seconds"])) if head["key"] == key else None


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
    if key[2:4] < "04":  # one write in 64 pays for the housekeeping
        with contextlib.suppress(OSError):
            _drop_oldest(path.parent)


def _drop_oldest(shard: Path) -> None:
    room = MAX_BYTES // _SHARDS
    for status, file in sorted(
        ((file.stat(), file) for file in shard.iterdir()), key=lambda x: -x[0].st_mtime
    ):
        room -= status.st_size
        if room < 0:
            file.unlink()


def clear() -> None:
    shutil.rmtree(folder(), ignore_errors=True)
