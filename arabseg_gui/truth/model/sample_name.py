"""Samples' names: `a.png` is a file, `a.pdf#p3` a page, and `a.pdf#p3w17` or `a.png#w17` a word of one."""

import re
from functools import lru_cache
from itertools import islice
from typing import NamedTuple

_PART = re.compile(r"(?=.)(?:p([1-9][0-9]*))?(?:w([1-9][0-9]*))?")


class Name(NamedTuple):
    """A sample's name: the file's path within the data set, the page's number and the word's id."""

    file: str
    page: int | None = None
    word: int | None = None

    @classmethod
    @lru_cache(maxsize=256)  # the window asks for the same few names dozens of times a frame
    def of(cls, name: str) -> "Name":
        file, separator, suffix = name.rpartition("#")
        match = _PART.fullmatch(suffix)
        if not separator or match is None:
            return cls(name)
        page, word = match.groups()
        return cls(file, page=int(page) if page else None, word=int(word) if word else None)

    def __str__(self) -> str:
        page = f"p{self.page}" if self.page else ""
        word = f"w{self.word}" if self.word else ""
        return f"{self.file}#{page}{word}" if page or word else self.file


def page_of(name: str) -> str:
    """Return the name of the page that a word is on. The name of a page or a file is returned as it is."""
    return str(Name.of(name)._replace(word=None))


def word_name(page: str, word_id: int) -> str:
    return str(Name.of(page)._replace(word=word_id))


def page_after(names: list[str], name: str) -> str:
    """Return the page that follows the page of `name` in a list of samples. Empty if there is none."""
    if name not in names:
        return ""
    same_page_prefix = word_prefix(page_of(name))
    following = islice(names, names.index(name) + 1, None)
    return next((page_of(each) for each in following if not each.startswith(same_page_prefix)), "")


def word_prefix(page: str) -> str:
    """Return the start that the names of a page's words share, such as `a.pdf#p3w`."""
    return word_name(page, 1).removesuffix("1")
