"""Dividing an export into train, val and test."""

import hashlib
import math
import re
from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from arabseg_gui.core.errors import ArabsegError
from arabseg_gui.core.messages import Message
from arabseg_gui.formats.common.records import PARTS

_SUM_TOLERANCE = 0.011  # relative, so that 33/33/33 is accepted
Shares = tuple[float, ...]


class SplitPage(NamedTuple):
    """What decides the part that an image or page goes to."""

    writer: str
    sha256: str
    words: int


def parse_shares(text: str) -> Shares:
    """Read 80/10/10, or 90/10 for no test. Raises ArabsegError."""
    try:
        shares = tuple(float(share) for share in re.split("[/:,]", text.replace("%", "")))
    except ValueError:
        shares = ()
    # The shares may be percentages or fractions. The first is that of train, which must not be 0.
    adds_up = any(math.isclose(sum(shares), whole, rel_tol=_SUM_TOLERANCE) for whole in (100, 1))
    if len(shares) not in (2, 3) or min(shares) < 0 or not shares[0] or not adds_up:
        raise ArabsegError("give the shares of train, val and test, which add up to 100, such as 80/10/10")
    return shares


def _assign(sizes: Mapping[str, int], shares: Mapping[str, float]) -> dict[str, str]:
    """Give each group of pages to the part that is furthest below its share. Return each group's part.

    `sizes` has the number of words in each group. The groups are taken in a random order that is always the
    same.
    """
    words_in_part = dict.fromkeys(shares, 0)
    order = sorted(sizes, key=lambda group: hashlib.sha256(group.encode("utf-8", "replace")).digest())
    part_of_group = {}
    for done_count, group in enumerate(order):
        empty_parts = [part for part in shares if not words_in_part[part]]
        groups_left = len(order) - done_count
        if groups_left <= len(empty_parts):  # they are all needed to fill the empty parts
            part = empty_parts[0]
        else:
            # Compare how full each part would be, for its share, with half of this group added.
            part = min(shares, key=lambda part: (words_in_part[part] + sizes[group] / 2) / shares[part])
        words_in_part[part] += sizes[group]
        part_of_group[group] = part
    return part_of_group


def divide(pages: Mapping[str, SplitPage], shares: Sequence[float]) -> tuple[dict[str, list[str]], list[str]]:
    """Return the pages of each part that has any, and what to tell the user.

    A writer's pages stay together, and so do identical images with no writer.
    """
    share_of_part = {part: share for part, share in zip(PARTS, shares, strict=False) if share}
    # With only one writer there would be only one group, so the images are then divided one by one.
    can_group_by_writer = len({page.writer or page.sha256 for page in pages.values()}) > 1
    group_of_page = {}
    sizes: dict[str, int] = defaultdict(int)
    for name, page in pages.items():
        group = page.writer if can_group_by_writer and page.writer else page.sha256
        group_of_page[name] = group
        sizes[group] += max(1, page.words)
    part_of_group = _assign(sizes, share_of_part)
    parts: dict[str, list[str]] = {part: [] for part in share_of_part}
    for name, group in group_of_page.items():
        parts[part_of_group[group]].append(name)
    filled_parts = {part: names for part, names in parts.items() if names}
    return filled_parts, _notes(pages, parts, can_group_by_writer)


def _notes(pages: Mapping[str, SplitPage], parts: Mapping[str, list[str]], by_writer: bool) -> list[str]:
    """Say how the pages were divided, and how much each part holds."""
    notes: list[str] = []
    without_writer = sum(not page.writer for page in pages.values())
    if by_writer and not without_writer:
        notes.append(Message("No writer is in two of train, val and test."))
    elif by_writer and without_writer < len(pages):
        notes.append(Message("No known writer is in two of train, val and test."))
    if without_writer:
        notes.append(
            Message(
                "Images with no known writer: {number}. They are divided one by one, so their writers "
                "may be in several parts.",
                number=without_writer,
            )
        )
    elif not by_writer:
        notes.append(Message("There is only one writer, so the images are divided one by one."))
    for part, names in parts.items():
        if names:
            words = sum(pages[name].words for name in names)
            notes.append(
                Message(
                    "In {part}: images {images}, words {words}.", part=part, images=len(names), words=words
                )
            )
        else:
            notes.append(Message("There are too few writers or images to fill {part}.", part=part))
    return notes
