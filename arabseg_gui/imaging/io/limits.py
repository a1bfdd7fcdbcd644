"""The limits on image files, and the error for a file that cannot be used."""

from arabseg_gui.core.errors import ArabsegError

MAX_PIXELS = 80_000_000
MAX_PAGES = 2_000
MAX_FILE_BYTES = 1024**3


class ImageError(ArabsegError):
    """The file, or one page of it, cannot be used as an image."""


def check_size(width: int, height: int) -> None:
    if width * height > MAX_PIXELS:
        raise ImageError(
            "the image is larger than the limit of {limit} megapixels ({width} x {height})",
            limit=MAX_PIXELS // 1_000_000,
            width=width,
            height=height,
        )


def check_page_count(count: int) -> None:
    if count > MAX_PAGES:
        raise ImageError("the file holds more than the limit of {limit} pages", limit=MAX_PAGES)


def page_index(page: int | None, count: int) -> int:
    """Turn a page number from 1 into an index from 0. None stands for a file's only page."""
    if page is None:
        if count > 1:
            raise ImageError("the file holds {pages} pages, and none was chosen", pages=count)
        page = 1
    if not 1 <= page <= count:
        raise ImageError("the file has no page {page}", page=page)
    return page - 1
