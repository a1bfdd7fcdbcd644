"""Dividing an export into train, val and test."""

import hashlib
import math
import re
from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from arabseg_gui.core.errors import ArabsegError
from arabseg_gui.core.messages import Message

PARTS = ("train", "val", "test")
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
    adds_up = math.isclose(sum(shares), 100, rel_tol=0.011) or math.isclose(sum(shares), 1, rel_tol=0.011)
    if len(shares) not in (2, 3) or min(shares) < 0 or not shares[0] or not adds_up:
        raise ArabsegError("give the shares of train, val and test, which add up to 100, such as 80/10/10")
    return shares


def _assign(sizes: Mapping[str, int], shares: Mapping[str, float]) -> dict[str, str]:
    """Give each group to the part that is furthest from its share. The order is random, but repeatable."""
    filled = dict.fromkeys(shares, 0)
    order = sorted(sizes, key=lambda group: hashlib.sha256(group.encode("utf-8", "replace")).digest())
    part_of_group = {}
    for done, group in enumerate(order):
        empty = [part for part in shares if not filled[part]]
        if len(order) - done <= len(empty):  # the groups that are left are needed to fill the empty parts
            part = empty[0]
        else:
            part = min(shares, key=lambda part: (filled[part] + sizes[group] / 2) / shares[part])
        filled[part] += sizes[group]
        part_of_group[group] = part
    return part_of_group


def divide(pages: Mapping[str, SplitPage], shares: Sequence[float]) -> tuple[dict[str, list[str]], list[str]]:
    """Return the pages of each part that has any, and what to tell the user.

    A writer's pages stay together, and so do identical images with no writer.
    """
    wanted = {part: share for part, share in zip(PARTS, shares, strict=False) if share}
    by_writer = len({page.writer or page.sha256 for page in pages.values()}) > 1
    group_of_page = {}
    sizes: dict[str, int] = defaultdict(int)
    for name, page in pages.items():
        group = page.writer if by_writer and page.writer else page.sha256
        group_of_page[name] = group
        sizes[group] += max(1, page.words)
    part_of_group = _assign(sizes, wanted)
    parts: dict[str, list[str]] = {part: [] for part in wanted}
    for name, group in group_of_page.items():
        parts[part_of_group[group]].append(name)
    filled_parts = {part: names for part, names in parts.items() if names}
    return filled_parts, _notes(pages, parts, by_writer)


def _notes(pages: Mapping[str, SplitPage], parts: Mapping[str, list[str]], by_writer: bool) -> list[str]:
    """Say how the pages were divided, and how much each part holds."""
    notes: list[str] = []
    unknown = sum(not page.writer for page in pages.values())
    if by_writer and unknown < len(pages):
        notes.append(Message("No writer is in two of train, val and test."))
    if unknown:
        notes.append(
            Message("Images with no known writer, which are divided one by one: {number}.", number=unknown)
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
