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
        file, mark, part = name.rpartition("#")
        found = _PART.fullmatch(part)
        if not mark or found is None:
            return cls(name)
        page, word = found.groups()
        return cls(file, page=int(page) if page else None, word=int(word) if word else None)

    def __str__(self) -> str:
        page = f"p{self.page}" if self.page else ""
        word = f"w{self.word}" if self.word else ""
        return f"{self.file}#{page}{word}" if page or word else self.file


def page_of(name: str) -> str:
    """Return the name of the page that a word is on. A page's or a file's is its own."""
    return str(Name.of(name)._replace(word=None))


def word_name(page: str, word_id: int) -> str:
    return str(Name.of(page)._replace(word=word_id))


def page_after(names: list[str], name: str) -> str:
    """Return the next other page after a sample's in a list of names, or nothing."""
    if name not in names:
        return ""
    own_words = word_prefix(page_of(name))
    following = islice(names, names.index(name) + 1, None)
    return next((page_of(each) for each in following if not each.startswith(own_words)), "")


def word_prefix(page: str) -> str:
    """Return what the names of a page's words have before their ids."""
    return word_name(page, 1).removesuffix("1")
