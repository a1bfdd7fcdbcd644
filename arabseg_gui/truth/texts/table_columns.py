"""Which columns of a table hold the image, the text and the writer: by their headings, or by their cells."""

import re
from collections.abc import Callable, Sequence

from arabseg_gui.core.alphabet import clean_text, loosely
from arabseg_gui.core.errors import ArabsegError
from arabseg_gui.imaging.io.loader import IMAGE_SUFFIXES

# The surest first, for a table that has several.
_HEADINGS = {
    "image": "image filename file imagename imagefile imagefilename imagepath filepath path img "
    "imgname imgpath picture fichier الصوره صوره اسمالصوره الملف ملف اسمالملف "
    "imageid imgid fileid lineid pdf document key id name",
    "text": "text transcription transcript groundtruth gt truth word label labels words sentence line "
    "caption content annotation target arabic texte النص نص الكلمه كلمه التسميه",
    "writer": "writer writerid author authorid scribe user userid subject participant الكاتب كاتب",
    "page": "page pageno pagenum pagenumber pagenr pageindex pageidx pg الصفحه صفحه رقمالصفحه",
    "line": "line lineno linenum linenumber linenr lineindex lineidx السطر سطر رقمالسطر",
}
_VAGUE = ("imageid", "imgid", "fileid", "lineid", "document", "key", "id", "name")
"""Such a column may stand beside another with the file's name."""
_ABOUT_TEXT = re.compile("text|transcri|truth|label|arabic|sentence|^gt|gt$|نص|تفريغ")
_ARABIC = re.compile("[\u0621-\u064a\ufb50-\ufefc]|\\?\\?|[ØÙ]")  # or what is left of it, for a clear message
_IMAGE = re.compile(
    rf"({'|'.join(map(re.escape, IMAGE_SUFFIXES))})(#p\d+)?[\s\u200e-\u2069]*$", re.IGNORECASE
)

Columns = dict[str, int]


def plain_heading(cell: str) -> str:
    """Return a heading without capitals, spaces or signs."""
    return re.sub(r"[\W_]", "", loosely(clean_text(cell)).lower())


def by_headings(row: Sequence[str]) -> Columns:
    """Find the columns whose headings are known. Raises ArabsegError if a heading is repeated."""
    cells = [plain_heading(cell) for cell in row]
    columns: Columns = {}
    for key, names in _HEADINGS.items():
        name = next((name for name in names.split() if name in cells), None)
        if name is None or cells.index(name) in columns.values():
            continue
        if cells.count(name) > 1:
            raise ArabsegError("two columns have the same heading")
        columns[key] = cells.index(name)
    return columns


def speaks_of_text(heading: str) -> bool:
    """Say whether a heading that is not known, such as ground_truth_text, is a text's."""
    return bool(_ABOUT_TEXT.search(plain_heading(heading)))


def names_an_image(cell: str) -> bool:
    return bool(_IMAGE.search(cell))


def has_arabic(cell: str) -> bool:
    return bool(_ARABIC.search(cell))


def columns_of(rows: Sequence[Sequence[str]], fits: Callable[[str], bool]) -> list[int]:
    """List the columns in which most of the filled cells fit. The rows are of one length."""
    found = []
    for at, column in enumerate(zip(*rows, strict=True)):
        cells = [cell for cell in column if cell.strip()]
        fitting = sum(map(fits, cells))
        if cells and fitting >= len(cells) / 2:
            found.append(at)
    return found


def by_cells(rows: Sequence[Sequence[str]]) -> Columns:
    """Find the columns that name images and hold Arabic, if there are both. The rows are of one length."""
    filled = columns_of(rows, bool)
    images = columns_of(rows, names_an_image)
    texts = [at for at in columns_of(rows, has_arabic) if at not in images]
    if not images and len(filled) == 2:  # the names have no extensions
        images = [at for at in filled if at not in texts]
    if not images or not texts:
        return {}
    if len(rows[0]) == 3 and images[0] == 0 and texts[0] == 1:
        return {"image": 0, "text": 1, "writer": 2}
    return {"image": images[0], "text": texts[0]} if len(texts) == 1 else {}


def checked(columns: Columns, headings: Sequence[str], rows: Sequence[Sequence[str]]) -> Columns:
    """Correct the columns that the headings give by the rows under them."""
    columns = dict(columns)
    images = columns_of(rows, names_an_image)
    is_vague = "image" not in columns or plain_heading(headings[columns["image"]]) in _VAGUE
    if images and is_vague:
        columns["image"] = images[0]
    taken = (columns.get("image"), columns.get("writer"))
    arabic = [at for at in columns_of(rows, has_arabic) if at not in taken and at not in images]
    texts = [at for at in arabic if speaks_of_text(headings[at])]
    if "text" not in columns:
        if texts:
            columns["text"] = texts[0]
        return columns
    # A column called "label" or "line" may hold numbers, beside another with the words.
    if not texts and len(arabic) == 1:
        texts = arabic
    named = columns["text"]
    if texts and all(row[named].isascii() for row in rows):
        columns["text"] = texts[0]
        if plain_heading(headings[named]) == "line":
            columns["line"] = named
    return columns
