"""Which columns of a table hold the image, the text and the writer: by their headings, or by their cells."""

import re
from collections.abc import Sequence

from arabseg_gui.core.alphabet import clean_text, loosely
from arabseg_gui.core.errors import ArabsegError
from arabseg_gui.imaging.io.loader import IMAGE_SUFFIXES

# The surest first, for a table that has several.
_HEADINGS = {
    "image": "image filename file imagename imagefile imagefilename imagepath filepath path img "
    "imgname imgpath picture fichier الصوره صوره اسمالصوره الملف ملف اسمالملف",
    "text": "text transcription transcript groundtruth gt truth word label labels words sentence line "
    "caption content annotation target arabic texte النص نص الكلمه كلمه التسميه",
    "writer": "writer writerid author authorid scribe user userid subject participant الكاتب كاتب",
}
_ARABIC = re.compile("[\u0621-\u064a\ufb50-\ufefc]|\\?\\?|[ØÙ]")  # or what is left of it, for a clear message
_IMAGE = re.compile(
    rf"({'|'.join(map(re.escape, IMAGE_SUFFIXES))})(#p\d+)?[\s\u200e-\u2069]*$", re.IGNORECASE
)

Columns = dict[str, int]


def by_headings(row: Sequence[str]) -> Columns:
    """The columns whose headings are known. Raises ArabsegError if a heading is repeated."""
    cells = [re.sub(r"[\W_]", "", loosely(clean_text(cell)).lower()) for cell in row]
    columns = {}
    for key, names in _HEADINGS.items():
        if name := next((name for name in names.split() if name in cells), None):
            if cells.count(name) > 1:
                raise ArabsegError("two columns have the same heading")
            columns[key] = cells.index(name)
    return columns


def names_an_image(cell: str) -> bool:
    return bool(_IMAGE.search(cell))


def has_arabic(cell: str) -> bool:
    return bool(_ARABIC.search(cell))


def by_cells(rows: Sequence[Sequence[str]]) -> Columns:
    """The columns that name images and hold Arabic, if there are both. The rows are of one length."""
    columns = [[cell for cell in column if cell.strip()] for column in zip(*rows, strict=True)]
    images = [
        at for at, cells in enumerate(columns) if cells and 2 * sum(map(names_an_image, cells)) >= len(cells)
    ]
    texts = [
        at for at, cells in enumerate(columns) if cells and 2 * sum(map(has_arabic, cells)) >= len(cells)
    ]
    texts = [at for at in texts if at not in images]
    images = images or [at for at in (0, 1) if at not in texts and len(columns) == 2]  # without extensions
    if not images or not texts:
        return {}
    if len(columns) == 3 and (images[0], texts[0]) == (0, 1):
        return {"image": 0, "text": 1, "writer": 2}
    return {"image": images[0], "text": texts[0]} if len(texts) == 1 else {}
