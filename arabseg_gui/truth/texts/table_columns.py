"""Which columns of a table hold the image, the text and the writer: by their headings, or by their cells."""

import re
from collections.abc import Callable, Sequence

from arabseg_gui.core.alphabet import clean_text, loosely
from arabseg_gui.core.errors import ArabsegError
from arabseg_gui.imaging.io.loader import IMAGE_SUFFIXES

# The known headings of each column. If a table has several of them, the earlier one in the list is used.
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
"""Headings that may not mean the file's name. A column that holds file names is preferred to them."""
_ABOUT_TEXT = re.compile("text|transcri|truth|label|arabic|sentence|^gt|gt$|نص|تفريغ")
# It also matches what a wrong encoding leaves of Arabic, so that such a table gets a clear message.
_ARABIC = re.compile("[\u0621-\u064a\ufb50-\ufefc]|\\?\\?|[ØÙ]")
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
        if name is None:
            continue
        column_is_taken = cells.index(name) in columns.values()  # "line" may already be the text column
        if column_is_taken:
            continue
        if cells.count(name) > 1:
            raise ArabsegError("two columns have the same heading")
        columns[key] = cells.index(name)
    return columns


def speaks_of_text(heading: str) -> bool:
    """Say whether an unknown heading, such as ground_truth_text, suggests a column of texts."""
    return bool(_ABOUT_TEXT.search(plain_heading(heading)))


def names_an_image(cell: str) -> bool:
    return bool(_IMAGE.search(cell))


def has_arabic(cell: str) -> bool:
    return bool(_ARABIC.search(cell))


def columns_of(rows: Sequence[Sequence[str]], fits: Callable[[str], bool]) -> list[int]:
    """List the columns in which `fits` is true for at least half of the filled cells.

    All rows must have the same length.
    """
    indices = []
    for index, column in enumerate(zip(*rows, strict=True)):
        cells = [cell for cell in column if cell.strip()]
        fitting_count = sum(map(fits, cells))
        if cells and fitting_count >= len(cells) / 2:
            indices.append(index)
    return indices


def by_cells(rows: Sequence[Sequence[str]]) -> Columns:
    """Guess the columns from their cells: one with image names, and one with Arabic.

    The result is empty if they cannot be told. All rows must have the same length.
    """
    filled_columns = columns_of(rows, bool)
    image_columns = columns_of(rows, names_an_image)
    text_columns = [index for index in columns_of(rows, has_arabic) if index not in image_columns]
    if not image_columns and len(filled_columns) == 2:  # the names have no extensions
        image_columns = [index for index in filled_columns if index not in text_columns]
    if not image_columns or not text_columns:
        return {}
    has_our_own_order = len(rows[0]) == 3 and image_columns[0] == 0 and text_columns[0] == 1
    if has_our_own_order:  # as in transcriptions.tsv, whose third column is the writer
        return {"image": 0, "text": 1, "writer": 2}
    return {"image": image_columns[0], "text": text_columns[0]} if len(text_columns) == 1 else {}


def checked(columns: Columns, headings: Sequence[str], rows: Sequence[Sequence[str]]) -> Columns:
    """Correct the `columns` that were found by their headings, by looking at the cells in `rows`.

    The image column should hold file names, and the text column should hold Arabic.
    """
    columns = dict(columns)
    image_columns = columns_of(rows, names_an_image)
    image_heading_is_vague = "image" not in columns or plain_heading(headings[columns["image"]]) in _VAGUE
    if image_columns and image_heading_is_vague:
        columns["image"] = image_columns[0]
    used_columns = (columns.get("image"), columns.get("writer"))
    arabic_columns = [
        index
        for index in columns_of(rows, has_arabic)
        if index not in used_columns and index not in image_columns
    ]
    text_columns = [index for index in arabic_columns if speaks_of_text(headings[index])]
    if "text" not in columns:
        if text_columns:
            columns["text"] = text_columns[0]
        return columns
    # A heading such as "label" or "line" was taken for the text column, but that column may hold numbers.
    # If it holds only ASCII, use a column of Arabic instead.
    if not text_columns and len(arabic_columns) == 1:
        text_columns = arabic_columns
    column_by_heading = columns["text"]
    if text_columns and all(row[column_by_heading].isascii() for row in rows):
        columns["text"] = text_columns[0]
        if plain_heading(headings[column_by_heading]) == "line":
            columns["line"] = column_by_heading
    return columns
