"""Finding the picture that stored labels were made on, by comparing their ink with the picture's.

The labels hold their ink as masks. So this also works for labels from earlier releases.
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
"""Less ink than this must fit almost exactly, because single letters by two people can look alike."""
_ASPECT_TOLERANCE = 0.03
"""The share by which a picture's aspect ratio may differ from the labelled picture's ratio."""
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
    """Return the ink by which a stored page can be recognised, or None if there is none.

    For a split page it is the ink of the labelled words; if they are few, other words are added. For a page
    that was labelled as a whole, it is the ink of the letters.
    """
    layout = files.layout() or files.recovered_layout()
    regions = [word.region for word in layout.words()] if layout else []
    if layout and regions:
        labelled_regions = [region for region in regions if part_for(region) in files.paths]
        missing_count = max(0, _LEAST_WORDS - len(labelled_regions))
        chosen_regions = dict.fromkeys(labelled_regions + regions[:missing_count])
        return StoredInk(layout.size, layout.stroke_width, tuple(chosen_regions), layout.turn)
    turn = layout.turn if layout else 0
    page_annotation = files.annotation(part_for(None, turn))
    letters = page_annotation.segmentation if page_annotation else None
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
    """Say whether a dot or a stroke of a mask is as light as the paper.

    `darkness` says how much darker than the paper each cell of the mask is. `stroke` is the stroke width in
    cells.
    """
    _, pieces = cv2.connectedComponents(mask.view(np.uint8))
    piece_of_cell = pieces[mask]
    areas = np.bincount(piece_of_cell)
    contrasts = np.bincount(piece_of_cell, weights=darkness) / areas.clip(1)
    is_large = areas >= stroke**2
    word_contrast = max(0, darkness.mean())
    is_faint = contrasts <= _LEAST_CONTRAST * word_contrast
    return bool((is_large & is_faint).any())


def fit(grey: np.ndarray, ink: StoredInk, region: Region) -> float:
    """Measure how well a region's mask fits the ink in a picture, from 0 to 1.

    Take the darkest cells in and around the mask, as many as the mask has. The result is the share of them
    that lie in the mask. It is 0 if a dot or a stroke has been erased.
    """
    greys = _grey_cells(grey, ink.size, region)
    if greys is None:
        return 0
    mask = region.mask()
    stroke = max(2, round(ink.stroke_width / region.step))
    square = np.ones((2 * stroke + 1, 2 * stroke + 1), np.uint8)
    is_near = cv2.dilate(mask.view(np.uint8), square).view(bool)
    rim = is_near & ~mask
    if not rim.any():
        return 0
    if greys[mask].mean() > greys[is_near].mean():  # light writing on a dark ground
        greys = 255 - greys
    paper = float(np.median(greys[rim]))
    if _has_erased_piece(mask, paper - greys[mask], stroke):
        return 0
    darkest_cells = np.argsort(greys[is_near], kind="stable")[: np.count_nonzero(mask)]
    return float(mask[is_near][darkest_cells].mean())


def turn_of(grey: np.ndarray, ink: StoredInk) -> int | None:
    """Return the anticlockwise quarter turns after which a picture fits the ink. None if it never fits."""
    least_fit = _LEAST_FIT
    if len(ink.regions) == 1:  # one word can fit by chance, so it must fit better
        least_fit = _LEAST_FIT_TINY if ink.regions[0].mask().sum() < _TINY_CELLS else _LEAST_FIT_ALONE
    for turn in range(4):
        rotated_grey = np.rot90(grey, turn + ink.turn)
        height, width = rotated_grey.shape
        same_shape = math.isclose(width / height, ink.size[0] / ink.size[1], rel_tol=_ASPECT_TOLERANCE)
        if same_shape and all(fit(rotated_grey, ink, region) >= least_fit for region in ink.regions):
            return turn
    return None


def find_pages(
    path: Path,
    labelled_file_hash: str,
    stored_pages: Mapping[str, PageFiles],
    numbers_to_search: set[int] | None = None,
) -> Matches:
    """Find out which pages of the file at `path` show the same writing as some labelled pages.

    `stored_pages` holds the labels of those pages, by page key. They were made on a file that had the hash
    `labelled_file_hash`. Only the pages in `numbers_to_search` are looked at; None means all.
    Return the page number and the quarter turns for each key that is found. An unreadable file gives none.
    """
    try:
        page_total = page_count(path)
        file_hash = hash_unless_known(path)
    except (ArabsegError, OSError):
        return {}
    all_numbers = range(1, page_total + 1)
    unmatched_numbers = set(all_numbers if numbers_to_search is None else numbers_to_search)

    # An earlier release may have matched these two files already. Use its matches first.
    matches = {}
    earlier_matches = _noted_by_earlier_release(labelled_file_hash, file_hash)
    for key, match in sorted(earlier_matches.items()):
        if match is None or key not in stored_pages:
            continue
        number, _ = match
        if number in unmatched_numbers:
            matches[key] = match
            unmatched_numbers.remove(number)

    # Find the remaining stored pages by comparing their ink with the file's pages.
    unmatched_keys = stored_pages.keys() - matches.keys()
    inks = {}
    for key in sorted(unmatched_keys):
        if ink := stored_ink(stored_pages[key]):
            inks[key] = ink
    if inks:
        matches |= _cached_search(path, file_hash, page_total, unmatched_numbers, inks)
    return matches


def _cached_search(
    path: Path, file_hash: str, page_total: int, numbers_left: set[int], inks: dict[str, StoredInk]
) -> Matches:
    """Return the result of `_search`, from the disk cache if it is there."""
    # The cache key covers all the inputs of the search, so a cached answer is never out of date.
    question = msgspec.json.encode([_SEARCH_VERSION, file_hash, sorted(numbers_left), inks], enc_hook=float)
    entry = _cache_folder() / hashlib.sha256(question).hexdigest()
    with contextlib.suppress(OSError, ValueError, msgspec.DecodeError):
        checksum, _, answer = entry.read_bytes().partition(b" ")
        if checksum == _checksum(question, answer):
            return msgspec.json.decode(answer, type=Matches)
    matches = _search(path, page_total, numbers_left, inks)
    answer = msgspec.json.encode(matches)
    with contextlib.suppress(OSError):
        entry.parent.mkdir(parents=True, exist_ok=True)
        write_atomically(entry, _checksum(question, answer) + b" " + answer, durable=False)
    return matches


def _cache_folder() -> Path:
    return user_cache_path("arabseg-gui", appauthor=False) / "pages"


def _checksum(question: bytes, answer: bytes) -> bytes:
    return hashlib.sha256(question + answer).hexdigest().encode()


def _noted_by_earlier_release(labelled_file_hash: str, file_hash: str) -> dict[str, tuple[int, int] | None]:
    """Read the matches that an earlier release kept only in the cache folder."""
    try:
        note = (_cache_folder() / f"{labelled_file_hash[:32]}-{file_hash[:32]}").read_bytes()
        return msgspec.json.decode(note, type=dict[str, tuple[int, int] | None])
    except (OSError, ValueError, msgspec.DecodeError):
        return {}


def _search(path: Path, page_total: int, numbers_left: set[int], inks: Mapping[str, StoredInk]) -> Matches:
    """Find the page number and rotation of each stored ink.

    Each page is decoded once, and the likeliest page comes first. Searched pages are removed from
    `numbers_left`.
    """
    # The old page number of each ink that is not found yet. A key begins with that number, as in "3-ab12".
    old_numbers = {key: int(key.partition("-")[0]) for key in sorted(inks)}
    matches: Matches = {}
    shift = 0  # the new number minus the old number, for the last page that was found
    while old_numbers and numbers_left:
        expected = min(old_numbers.values()) + shift
        # Try the page that is nearest to the expected one. Of two that are equally near, take the later.
        number = min(numbers_left, key=lambda each: (abs(each - expected), -each))
        numbers_left.remove(number)
        try:
            grey = load_image(path, grey=True, page=number if page_total > 1 else None).pixels
        except ArabsegError:
            continue
        likeliest_first = sorted(old_numbers, key=lambda key: abs(old_numbers[key] + shift - number))
        for key in likeliest_first:
            turn = turn_of(grey, inks[key])
            if turn is not None:
                matches[key] = (number, turn)
                shift = number - old_numbers.pop(key)
                break
    return matches
