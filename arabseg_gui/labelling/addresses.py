"""Finding a word or a page again after its file has been renamed, or its pages have other numbers."""

from collections.abc import Iterator
from dataclasses import replace

from arabseg_gui.core.errors import ArabsegError
from arabseg_gui.truth.dataset import DataSet
from arabseg_gui.truth.model.sample_name import Name, page_of


def page_hash(dataset: DataSet, name: str, sha256: str = "") -> str:
    """Return the hash of a sample's page, without any rotation. Empty if the page cannot be read.

    Give the sample's own hash if it is known, so that the file need not be read.
    """
    page = page_of(name)
    sample = dataset.pages.sample(page)
    has_no_recorded_origin = sample.origin is None  # then the sample's hash is also its page's hash
    if sha256 and has_no_recorded_origin:
        return sha256
    try:
        return replace(sample, turn=0).labelled_hash()
    except ArabsegError:
        return ""


def has_hash(dataset: DataSet, name: str, sha256: str) -> bool:
    """Say whether a name stands for the sample with this hash."""
    try:
        return dataset.pages.sample(name).labelled_hash() == sha256
    except ArabsegError:
        return False


def find_page(dataset: DataSet, name: str, sha256: str) -> str | None:
    """Return the present name of the page that has this hash, and that was called `name`.

    If no page has the hash, return None if the old name now holds another picture. If the old name cannot be
    read, return it: the file may only be missing for a moment.
    """
    page = page_of(name)
    present_hash = page_hash(dataset, page)
    if present_hash == sha256 and page in dataset.pages.of_file(Name.of(page).file):
        return page
    for other in _likeliest_pages(dataset, sha256):
        if page_hash(dataset, other) == sha256:
            return other
    old_name_is_readable = bool(present_hash)
    return None if old_name_is_readable else page


def _likeliest_pages(dataset: DataSet, sha256: str) -> Iterator[str]:
    """Yield every page, starting with those whose files need not be read."""
    yield from dataset.pages.names()
    yield from dataset.annotated_with(sha256)
    for file in dataset.files:
        yield from dataset.pages.of_file(file)


def find_sample(dataset: DataSet, page: str, name: str, sha256: str) -> str | None:
    """Return the present name of the sample of `page` that has this hash, or None if there is none.

    `name` is the sample's old name, which is tried first.
    """
    names = dataset.pages.samples_of(page)
    if name in names and not page_hash(dataset, page):  # the file cannot be read at the moment
        return name
    if name in names and has_hash(dataset, name, sha256):
        return name
    for each in names:
        if has_hash(dataset, each, sha256):
            return each
    return None
