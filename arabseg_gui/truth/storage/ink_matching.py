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
from arabseg_gui.truth.model.region import Region, grid_shape
from arabseg_gui.truth.model.run_lengths import runs_text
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
    regions = [word.region for word in layout.words()] if layout else []
    if layout and regions:
        labelled = [region for region in regions if part_for(region) in files.paths]
        lacking = max(0, _LEAST_WORDS - len(labelled))
        chosen = dict.fromkeys(labelled + regions[:lacking])
        return StoredInk(layout.size, layout.stroke_width, tuple(chosen), layout.turn)
    turn = layout.turn if layout else 0
    whole = files.annotation(part_for(None, turn))
    letters = whole.segmentation if whole else None
    if letters is None or not letters.labels:
        return None
    rows, columns = grid_shape(letters.size, letters.step)
    ink = np.pad(letters.owner >= 0, (0, 1))[:rows, :columns]  # the stored grid may be one cell short
    width, height = letters.size
    region = Region(box=(0, 0, width, height), step=letters.step, halo=0, runs=runs_text(ink))
    return StoredInk(letters.size, letters.stroke_width, (region,), turn)


def _grey_cells(grey: np.ndarray, labelled_size: tuple[int, int], region: Region) -> np.ndarray | None:
    """Return the grey of each cell of a region's crop, from a picture that may have been scaled."""
    height, width = grey.shape
    scale_x = width / labelled_size[0]
    scale_y = height / labelled_size[1]
    x0, y0, x1, y1 = region.box
    crop = grey[round(y0 * scale_y) : round(y1 * scale_y), round(x0 * scale_x) : round(x1 * scale_x)]
    if not crop.size:
        return None
    crop = cv2.resize(np.ascontiguousarray(crop), region.size, interpolation=cv2.INTER_AREA)
    rows, columns = grid_shape(region.size, region.step)
    padding = [(0, rows * region.step - crop.shape[0]), (0, columns * region.step - crop.shape[1])]
    padded = np.pad(crop, padding, "edge")
    return np.asarray(cv2.resize(padded, (columns, rows), interpolation=cv2.INTER_AREA))


def _has_erased_piece(mask: np.ndarray, darkness: np.ndarray, stroke: int) -> bool:
    """Say whether a dot or a stroke of a mask is as light as the paper. `darkness` is that of its cells."""
    _, pieces = cv2.connectedComponents(mask.view(np.uint8))
    piece_of_cell = pieces[mask]
    areas = np.bincount(piece_of_cell)
    contrasts = np.bincount(piece_of_cell, weights=darkness) / areas.clip(1)
    is_large = areas >= stroke**2
    return bool((contrasts[is_large] <= _LEAST_CONTRAST * max(0, darkness.mean())).any())


def fit(grey: np.ndarray, ink: StoredInk, region: Region) -> float:
    """Return the share of the darkest cells around a region that lie in its mask; 0 if a piece is gone."""
    cells = _grey_cells(grey, ink.size, region)
    if cells is None:
        return 0
    mask = region.mask()
    stroke = max(2, round(ink.stroke_width / region.step))
    square = np.ones((2 * stroke + 1, 2 * stroke + 1), np.uint8)
    near = cv2.dilate(mask.view(np.uint8), square).view(bool)
    rim = near & ~mask
    if not rim.any():
        return 0
    if cells[mask].mean() > cells[near].mean():  # light writing on a dark ground
        cells = 255 - cells
    paper = float(np.median(cells[rim]))
    if _has_erased_piece(mask, paper - cells[mask], stroke):
        return 0
    darkest = np.argsort(cells[near], kind="stable")[: np.count_nonzero(mask)]
    return float(mask[near][darkest].mean())


def turn_of(grey: np.ndarray, ink: StoredInk) -> int | None:
    """Return the anticlockwise quarter turns that bring a picture under the ink, or None if none does."""
    least = _LEAST_FIT
    if len(ink.regions) == 1:
        least = _LEAST_FIT_TINY if ink.regions[0].mask().sum() < _TINY_CELLS else _LEAST_FIT_ALONE
    for turn in range(4):
        turned = np.rot90(grey, turn + ink.turn)
        height, width = turned.shape
        same_shape = math.isclose(width / height, ink.size[0] / ink.size[1], rel_tol=0.03)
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
        if place is None or key not in wanted:
            continue
        number, _ = place
        if number in free:
            found[key] = place
            free.remove(number)
    inks = {}
    for key in sorted(wanted.keys() - found.keys()):
        if ink := stored_ink(wanted[key]):
            inks[key] = ink
    if inks:
        found |= _cached_search(path, sha256, count, free, inks)
    return found


def _cached_search(
    path: Path, sha256: str, count: int, free: set[int], inks: dict[str, StoredInk]
) -> Matches:
    # The entry is named by all that the search depends on, so it never answers otherwise than a search would.
    question = msgspec.json.encode([_SEARCH_VERSION, sha256, sorted(free), inks], enc_hook=float)
    entry = _cache_folder() / hashlib.sha256(question).hexdigest()
    with contextlib.suppress(OSError, ValueError, msgspec.DecodeError):
        checksum, _, answer = entry.read_bytes().partition(b" ")
        if checksum == _checksum(question, answer):
            return msgspec.json.decode(answer, type=Matches)
    searched = _search(path, count, free, inks)
    answer = msgspec.json.encode(searched)
    with contextlib.suppress(OSError):
        entry.parent.mkdir(parents=True, exist_ok=True)
        write_atomically(entry, _checksum(question, answer) + b" " + answer, durable=False)
    return searched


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


def _search(path: Path, count: int, unseen: set[int], inks: Mapping[str, StoredInk]) -> Matches:
    """Find the page and turn of each stored ink, decoding each page once and the likeliest first."""
    old_numbers = {key: int(key.partition("-")[0]) for key in sorted(inks)}  # of the inks not yet found
    found: Matches = {}
    shift = 0  # how far the last page that was found had moved
    while old_numbers and unseen:
        expected = min(old_numbers.values()) + shift
        number = min(unseen, key=lambda each: (abs(each - expected), -each))
        unseen.remove(number)
        try:
            grey = load_image(path, grey=True, page=number if count > 1 else None).pixels
        except ArabsegError:
            continue
        likeliest_first = sorted(old_numbers, key=lambda key: abs(old_numbers[key] + shift - number))
        for key in likeliest_first:
            turn = turn_of(grey, inks[key])
            if turn is not None:
                found[key] = (number, turn)
                shift = number - old_numbers.pop(key)
                break
    return found
