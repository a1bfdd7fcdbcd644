"""Tables of texts with any other name, such as labels.csv, metadata.jsonl or rec_gt_train.txt.

Such a table is used if it clearly holds the images' texts. For any other file that may hold them, the user
gets a hint: a message that says how to use the file.
"""

import contextlib
import posixpath
import re
from pathlib import Path, PurePosixPath

from arabseg_gui.core.alphabet import clean_text
from arabseg_gui.core.errors import ArabsegError
from arabseg_gui.core.files import stamp
from arabseg_gui.core.messages import Message
from arabseg_gui.truth.model.sample_name import Name
from arabseg_gui.truth.texts.image_names import is_conventional
from arabseg_gui.truth.texts.notation import has_arabic_letters, no_arabic
from arabseg_gui.truth.texts.own_files import MACHINE_MADE, PLAIN_NAME
from arabseg_gui.truth.texts.table_files import TABLE_SUFFIXES, read_sheets
from arabseg_gui.truth.texts.tables import Table, Transcription, parse_table
from arabseg_gui.truth.texts.text_owners import TextOwners

_MOST_FILES = 200
_MOST_NEARBY = 30
_OTHER_KINDS = (".parquet", ".arrow", ".docx", ".doc", ".odt", ".rtf", ".mdb", ".accdb", ".sqlite", ".db")
_OTHER_KINDS_IF_NAMED = (".xml", ".yaml", ".pkl", ".mat", ".h5", ".npy", ".zip", ".html", ".md", ".numbers")
_ABOUT_TEXTS = re.compile(r"label|transcri|truth|text|annot|metadata|(?<![a-z])gt(?![a-z])|نص", re.IGNORECASE)
_FOLDER_OF_TEXTS = re.compile(r"(labels?|te?xts?|gt|ground.?truth|transcri\w+|annotations?|meta\w*)", re.I)
# Lists of classes or symbols, and what people write about a set.
_NO_TEXTS = re.compile(
    r"readme|licen[cs]e|classes|class_?(names|list)|syms|(?<![a-z])dict|vocab|charset|^writers\.|^~\$",
    re.IGNORECASE,
)
_EXPORT_HEADINGS = re.compile(r"\A.*(machine_labelled|first_letter|\tcuts\t|\bmethod\b|\tsupercategory)")
_SCORE_HEADINGS = {"confidence", "conf", "score", "probability", "prediction", "pred"}
_HEAD_CHARACTERS = 20_000
_LARGEST_JSON = 8 << 20
"""A larger one holds shapes, as COCO's does, and would be slow to read."""


def _rename_hint(file: str) -> Message:
    return Message("{name} may hold the texts. To use it, rename it to “transcriptions”.", name=file)


def _is_table(file: str) -> bool:
    name = posixpath.basename(file).lower()
    if _NO_TEXTS.search(name):
        return False
    return name.endswith(TABLE_SUFFIXES) or name in ("text", "labels", "gt")


def _has_unsupported_format(file: str) -> bool:
    """Say whether a file may hold texts, but in a format that cannot be read here."""
    name = posixpath.basename(file).lower()
    if _NO_TEXTS.search(name):
        return False
    if name.endswith(_OTHER_KINDS_IF_NAMED):
        return bool(_ABOUT_TEXTS.search(name))
    return name.endswith(_OTHER_KINDS)


def _is_named_transcriptions(file: str) -> bool:
    """Say whether the user has chosen a table, by naming it "transcriptions"."""
    return PurePosixPath(file).stem.lower() == "transcriptions"


def _rank(file: str) -> tuple[bool, int, str]:
    """Return a sort key: first a table named "transcriptions", then those nearest to the top folder."""
    return not _is_named_transcriptions(file), file.count("/"), file


def _is_doubtful(file: str, table: Table, images_named: int) -> bool:
    """Say whether a table may hold something other than true texts, such as predictions.

    `images_named` is the number of the folder's images that have a row in the table.
    """
    if _is_named_transcriptions(file):
        return False
    looks_like_predictions = MACHINE_MADE.search(file) or _SCORE_HEADINGS.intersection(table.headings)
    if looks_like_predictions:
        return True
    if table.text_is_guessed and not _ABOUT_TEXTS.search(posixpath.basename(file)):
        return True
    if not table.headings and all(posixpath.basename(name).isdigit() for name in table.rows):
        # The names are plain numbers. These may be class numbers or word counts, and not images.
        has_only_single_letters = all(len(clean_text(row.text)) < 2 for row in table.rows.values())
        some_rows_name_no_image = images_named < len(table.rows)
        return some_rows_name_no_image or has_only_single_letters
    return False


def _holds_words(sheets: list[str]) -> bool:
    """Say whether a file has an Arabic word of three or more letters. A list of letter classes has none."""
    return any(re.search("[ء-يﭐ-ﻼ]{3}", clean_text(sheet[:_HEAD_CHARACTERS])) for sheet in sheets)


class FoundTables:
    """What the tables among some files say of a folder's images."""

    def __init__(self, root: Path, files: list[str], owners: TextOwners) -> None:
        self._root = root
        self._owners = owners
        self.rows: dict[Name, Transcription] = {}
        self.notes: dict[str, list[str]] = {}
        """For each table that is used, what the user should know of it."""
        self.sources: dict[Name, str] = {}
        self.hints: list[str] = []
        """Messages about the files that may hold texts, and are not used."""
        self._disputed: set[Name] = set()
        tables = sorted(filter(_is_table, files), key=_rank)
        for file in tables[:_MOST_FILES]:
            self._read_table(file)
        for file in filter(_has_unsupported_format, files):
            self.hints.append(Message("{name} may hold the texts. To use it, save it as CSV.", name=file))

    def _read_table(self, file: str) -> None:
        """Read one file. Then use its rows, add a hint about it, or ignore it."""
        table_file = self._root / file
        _, size, _ = stamp(table_file) or (0, 0, 0)
        if file.lower().endswith(".json") and size > _LARGEST_JSON:
            if _ABOUT_TEXTS.search(posixpath.basename(file)):
                self.hints.append(_rename_hint(file))
            return
        sheets: list[str] = []
        try:
            sheets = read_sheets(table_file)
            if not sheets:
                return
            is_our_own_export = _EXPORT_HEADINGS.match(sheets[0][:_HEAD_CHARACTERS])
            if is_our_own_export and not _is_named_transcriptions(file):
                return
            table = parse_table(sheets)
        except ArabsegError as error:
            # Judge the file by its content if it could be opened, and otherwise by its name.
            may_hold_texts = _holds_words(sheets) if sheets else _ABOUT_TEXTS.search(file)
            if may_hold_texts:
                self.hints.append(
                    Message("{name} may hold the texts, but cannot be used: {cause}", name=file, cause=error)
                )
            return
        self._use_or_add_hint(file, table, first_sheet=sheets[0])

    def _use_or_add_hint(self, file: str, table: Table, first_sheet: str) -> None:
        """Use a table's rows if they are clearly the images' texts.

        If the table may hold texts but cannot be used, add a hint that says why. Ignore any other table.
        """
        folder = posixpath.dirname(file)
        rows_by_path = {posixpath.join(folder, name): row for name, row in table.rows.items()}
        # A row of train.txt may fit both train/a.png and test/a.png. So prefer the folder that has the
        # same name as the table.
        preferred_folder = posixpath.splitext(file)[0] + "/*"
        assigned_rows = self._owners.assign(rows_by_path, shared=True, place=preferred_folder)
        rows = self._owners.present(assigned_rows)  # only the rows for images that are in the folder
        if table.notation.latin:
            if rows or self._mentions_an_image(first_sheet):
                self.hints.append(no_arabic(file))
        elif not rows:
            if _holds_words([row.text for row in table.rows.values()]):
                self.hints.append(names_no_image(file, table))
        elif not any(has_arabic_letters(row.text) for row in rows.values()):
            return
        elif _is_doubtful(file, table, images_named=len(rows)):
            self.hints.append(_rename_hint(file))
        else:
            self._add_rows(file, rows)
            self.notes[file] = table.notation.notes(file)

    def _mentions_an_image(self, sheet: str) -> bool:
        """Say whether any line of a sheet begins with the name of one of the images."""
        first_cells = re.findall(r"(?m)^[^\s,;|]+", sheet[:_HEAD_CHARACTERS])
        assigned_cells = self._owners.assign(dict.fromkeys(first_cells, True), shared=True)
        return bool(self._owners.present(assigned_cells))

    def _add_rows(self, file: str, rows: dict[Name, Transcription]) -> None:
        """Add a table's rows.

        If an earlier table gave an image a different text, the image gets no text, and the user gets a hint.
        But if that earlier table is named "transcriptions", its text stays.
        """
        for image, row in rows.items():
            earlier_row = self.rows.get(image)
            if image in self._disputed or not row.text:
                continue
            if earlier_row is None:
                self.rows[image] = row
                self.sources[image] = file
            elif clean_text(earlier_row.text) == clean_text(row.text):
                self.rows[image] = Transcription(earlier_row.text, earlier_row.writer or row.writer)
            elif not _is_named_transcriptions(self.sources[image]):
                is_first_disagreement = not self._disputed
                if is_first_disagreement:
                    self.hints.insert(0, _disagreement_hint(self.sources[image], file, image))
                self._disputed.add(image)
                del self.rows[image]
                del self.sources[image]


def _disagreement_hint(first: str, second: str, image: Name) -> Message:
    return Message(
        "{first} and {second} give different texts, as for {name}. Rename the right one to “transcriptions”.",
        first=first,
        second=second,
        name=image,
    )


def names_no_image(file: str, table: Table) -> Message:
    return Message(
        "{name} has texts, but names none of these images. Its first row names {image}.",
        name=file,
        image=next(iter(table.rows)),
    )


def _entries(folder: Path) -> list[Path]:
    with contextlib.suppress(OSError):
        return sorted(path for path in folder.iterdir() if not path.name.startswith("."))
    return []


def _holds_text_files_of_images(folder: Path, owners: TextOwners) -> bool:
    """Say whether a folder has text files that are named after the images."""
    files = [path for path in _entries(folder) if PLAIN_NAME.fullmatch(path.name)]
    files_by_stem = {path.name.partition(".")[0]: path for path in files}
    file_of_image = owners.present(owners.assign(files_by_stem, shared=True))
    if not file_of_image:
        return False
    try:
        return _holds_words(read_sheets(min(file_of_image.values())))
    except ArabsegError:
        return False


def _gives_texts(path: Path, owners: TextOwners) -> bool:
    """Say whether a file is a table with an Arabic text for at least one of the images."""
    try:
        table = parse_table(read_sheets(path))
    except ArabsegError:
        return False
    rows = owners.present(owners.assign(table.rows, shared=True))
    return any(has_arabic_letters(row.text) for row in rows.values())


def hints_from_outside(root: Path, owners: TextOwners) -> list[str]:
    """Return a hint about a table or a folder of texts that lies just outside the data set.

    This helps a user who has opened `images/` in place of the folder above it.
    """
    paths = _entries(root.parent)
    if is_conventional(root.parent.name):  # as in images/train, where the texts may be two levels up
        paths += _entries(root.parent.parent)
    # First look for a folder such as labels/ with a text file for each image.
    text_folders = [path for path in paths if _FOLDER_OF_TEXTS.fullmatch(path.name)]
    for folder in text_folders:
        if root.is_relative_to(folder):
            continue
        places = (folder, folder / root.name)  # such as labels/ and labels/train/
        if any(_holds_text_files_of_images(place, owners) for place in places):
            return [_outside_hint(folder)]
        paths += _entries(folder)
    # Then look for a table. Those whose names suggest texts are tried first.
    tables = [path for path in paths if _is_table(path.name)]
    tables.sort(key=lambda path: not _ABOUT_TEXTS.search(path.name))
    for table in tables[:_MOST_NEARBY]:
        if _gives_texts(table, owners):
            return [_outside_hint(table)]
    return []


def _outside_hint(path: Path) -> Message:
    return Message("{name} may hold the texts. To use it, open the folder that holds both.", name=path)
