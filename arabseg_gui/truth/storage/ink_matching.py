"""Finding the picture that stored labels were made on, by whether their ink lies on its ink.

The labels hold their ink as masks, so this needs nothing that an earlier release did not store.
"""

import contextlib
import hashlib
import math
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

import cv2
import msgspec
import numpy as np
from platformdirs import user_cache_path

from arabseg_gui.core.errors import ArabsegError
from arabseg_gui.core.files import hash_unless_known, write_atomically
from arabseg_gui.imaging.io.loader import load_image, page_count
from arabseg_gui.truth.model.region import Region
from arabseg_gui.truth.model.run_lengths import to_runs
from arabseg_gui.truth.storage.match_file import Matches
from arabseg_gui.truth.storage.page_files import PageFiles, part_for

_SEARCH_VERSION = 1
"""Raise it with any change to how ink is matched, so that cached answers are not used."""
_LEAST_FIT = 0.6
_LEAST_FIT_ALONE = 0.85
_LEAST_FIT_TINY = 0.97
_TINY_CELLS = 400
"""Two people's single letters can be alike, so this little ink must fit all but exactly."""
_LEAST_WORDS = 6
_LEAST_CONTRAST = 0.1
"""A dot or stroke with less than this share of its word's contrast has been erased."""


@dataclass(frozen=True)
class StoredInk:
    """The labelled ink of a stored page or word."""

    size: tuple[int, int]
    stroke_width: float
    regions: tuple[Region, ...]
    turn: int = 0
    """The quarter turns that the user had given the picture."""


def stored_ink(files: PageFiles) -> StoredInk | None:
    """Return a page's labelled words, with others if they are few, or else the letters of its annotation."""
    layout = files.layout() or files.recovered_layout()
    if layout and (regions := [word.region for word in layout.words()]):
        labelled = [region for region in regions if part_for(region) in files.paths]
        chosen = dict.fromkeys(labelled + regions[: max(0, _LEAST_WORDS - len(labelled))])
        return StoredInk(layout.size, layout.stroke_width, tuple(chosen), layout.turn)
    turn = layout.turn if layout else 0
    if (whole := files.annotation(part_for(None, turn))) and (word := whole.segmentation) and word.labels:
        (width, height), step = word.size, word.step
        ink = np.pad(word.owner >= 0, (0, 1))[: -(-height // step), : -(-width // step)]
        region = Region((0, 0, width, height), step, 0, " ".join(map(str, to_runs(ink))))
        return StoredInk(word.size, word.stroke_width, (region,), turn)
    return None


def fit(grey: np.ndarray, ink: StoredInk, region: Region) -> float:
    """Return the share of the darkest cells around a region that lie in its mask; 0 if a piece is gone."""
    mask = region.mask()
    scale = np.divide(grey.shape[::-1], ink.size)
    left, top, right, bottom = np.rint(np.multiply(region.box, np.tile(scale, 2))).astype(int)
    crop = np.ascontiguousarray(grey[top:bottom, left:right])
    if not crop.size:
        return 0
    crop = cv2.resize(crop, region.size, interpolation=cv2.INTER_AREA)
    padding = np.multiply(mask.shape, region.step) - crop.shape
    cells = cv2.resize(
        np.pad(crop, [(0, n) for n in padding], "edge"), mask.shape[::-1], interpolation=cv2.INTER_AREA
    )
    stroke = max(2, round(ink.stroke_width / region.step))
    near = cv2.dilate(mask.view(np.uint8), np.ones((2 * stroke + 1,) * 2, np.uint8)).view(bool)
    if not (near & ~mask).any():
        return 0
    if cells[mask].mean() > cells[near].mean():  # light writing on a dark ground
        cells = 255 - cells
    paper = float(np.median(cells[near & ~mask]))
    own = cells[mask]
    piece = cv2.connectedComponents(mask.view(np.uint8))[1][mask]
    area = np.bincount(piece)
    contrast = (np.bincount(piece, paper - own) / area.clip(1))[area >= stroke**2]
    if (contrast <= _LEAST_CONTRAST * max(0, paper - own.mean())).any():
        return 0
    darkest = np.argsort(cells[near], kind="stable")[: len(own)]
    return float(mask[near][darkest].mean())


def turn_of(grey: np.ndarray, ink: StoredInk) -> int | None:
    """Return the anticlockwise quarter turns that bring a picture under the ink, or None if none does."""
    least = _LEAST_FIT
    if len(ink.regions) == 1:
        least = _LEAST_FIT_TINY if ink.regions[0].mask().sum() < _TINY_CELLS else _LEAST_FIT_ALONE
    for turn in range(4):
        turned = np.rot90(grey, turn + ink.turn)
        same_shape = math.isclose(turned.shape[1] * ink.size[1], turned.shape[0] * ink.size[0], rel_tol=0.03)
        if same_shape and all(fit(turned, ink, region) >= least for region in ink.regions):
            return turn
    return None


def find_pages(
    path: Path, source: str, wanted: Mapping[str, PageFiles], free: set[int] | None = None
) -> Matches:
    """Return the number and turn in a file, among its `free` pages, of each stored page that it holds.

    `source` is the hash that the pages are stored under.
    """
    try:
        count = page_count(path)
        sha256 = hash_unless_known(path)
    except (ArabsegError, OSError):
        return {}
    free = set(range(1, count + 1)) if free is None else set(free)
    found = {}
    for key, place in sorted(_noted_by_earlier_release(source, sha256).items()):
        if place and key in wanted and place[0] in free:
            found[key] = place
            free.remove(place[0])
    inks = {key: ink for key in sorted(wanted.keys() - found.keys()) if (ink := stored_ink(wanted[key]))}
    if not inks:
        return found
    # The entry is named by all that the search depends on, so it never answers otherwise than a search would.
    question = msgspec.json.encode([_SEARCH_VERSION, sha256, sorted(free), inks], enc_hook=float)
    entry = _cache_folder() / hashlib.sha256(question).hexdigest()
    with contextlib.suppress(OSError, ValueError, msgspec.DecodeError):
        checksum, _, answer = entry.read_bytes().partition(b" ")
        if checksum == _checksum(question, answer):
            return found | msgspec.json.decode(answer, type=Matches)
    searched = _search(path, count, free, inks)
    answer = msgspec.json.encode(searched)
    with contextlib.suppress(OSError):
        entry.parent.mkdir(parents=True, exist_ok=True)
        write_atomically(entry, _checksum(question, answer) + b" " + answer, durable=False)
    return found | searched


def _cache_folder() -> Path:
    return user_cache_path("arabseg-gui", appauthor=False) / "pages"


def _checksum(question: bytes, answer: bytes) -> bytes:
    return hashlib.sha256(question + answer).hexdigest().encode()


def _noted_by_earlier_release(source: str, sha256: str) -> dict[str, tuple[int, int] | None]:
    """Read the matches that an earlier release kept only in the cache, for a page folder to take over."""
    try:
        note = (_cache_folder() / f"{source[:32]}-{sha256[:32]}").read_bytes()
        return msgspec.json.decode(note, type=dict[str, tuple[int, int] | None])
    except (OSError, ValueError, msgspec.DecodeError):
        return {}


def _search(
    path: Path, count: int, unseen: set[int], inks: Mapping[str, StoredInk]
) -> dict[str, tuple[int, int]]:
    """Find the page and turn of each stored ink, decoding each page once and the likeliest first."""
    old = {key: int(key.partition("-")[0]) for key in sorted(inks)}
    found = dict[str, tuple[int, int]]()
    shift = 0
    while old and unseen:
        expected = min(old.values()) + shift
        number = min(unseen, key=lambda each: (abs(each - expected), -each))
        unseen.remove(number)
        try:
            grey = load_image(path, grey=True, page=number if count > 1 else None).pixels
        except ArabsegError:
            continue
        for key in sorted(old, key=lambda each: abs(old[each] + shift - number)):
            if (turn := turn_of(grey, inks[key])) is not None:
                found[key] = (number, turn)
                shift = number - old.pop(key)
                break
    return found
