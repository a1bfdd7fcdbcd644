"""Tables of texts that have a name of their own, such as labels.csv, metadata.jsonl or rec_gt_train.txt.

One is used if it plainly gives the images' texts. Any other file that may hold them is named to the user.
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
_OUR_OWN = re.compile(r"\A.*(machine_labelled|first_letter|\tcuts\t|\bmethod\b|\tsupercategory)")
_SCORES = {"confidence", "conf", "score", "probability", "prediction", "pred"}
_HEAD = 20_000
_LARGEST_JSON = 8 << 20
"""A larger one holds shapes, as COCO's does, and would be slow to read."""


def _may_hold(file: str) -> Message:
    return Message("{name} may hold the texts. To use it, rename it to “transcriptions”.", name=file)


def _is_table(file: str) -> bool:
    name = posixpath.basename(file).lower()
    if _NO_TEXTS.search(name):
        return False
    return name.endswith(TABLE_SUFFIXES) or name in ("text", "labels", "gt")


def _is_of_another_kind(file: str) -> bool:
    name = posixpath.basename(file).lower()
    if _NO_TEXTS.search(name):
        return False
    if name.endswith(_OTHER_KINDS_IF_NAMED):
        return bool(_ABOUT_TEXTS.search(name))
    return name.endswith(_OTHER_KINDS)


def _is_chosen(file: str) -> bool:
    """Say whether the user has chosen a table, by giving it the name that the messages ask for."""
    return PurePosixPath(file).stem.lower() == "transcriptions"


def _rank(file: str) -> tuple[bool, int, str]:
    """Sort a chosen table first, and then those nearest to the top folder."""
    return not _is_chosen(file), file.count("/"), file


def _is_doubtful(file: str, table: Table, images_named: int) -> bool:
    """Say whether a table that names some images may hold something other than their true texts."""
    if _is_chosen(file):
        return False
    if MACHINE_MADE.search(file) or _SCORES.intersection(table.headings):
        return True
    if table.text_is_guessed and not _ABOUT_TEXTS.search(posixpath.basename(file)):
        return True
    if not table.headings and all(posixpath.basename(name).isdigit() for name in table.rows):
        # A list of classes, or of words with their counts, looks the same.
        has_only_letters = all(len(clean_text(row.text)) < 2 for row in table.rows.values())
        return images_named < len(table.rows) or has_only_letters
    return False


def _holds_words(sheets: list[str]) -> bool:
    """Say whether a file has Arabic words, and not only the letters that name classes."""
    return any(re.search("[ء-يﭐ-ﻼ]{3}", clean_text(sheet[:_HEAD])) for sheet in sheets)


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
            self._read(file)
        for file in filter(_is_of_another_kind, files):
            self.hints.append(Message("{name} may hold the texts. To use it, save it as CSV.", name=file))

    def _read(self, file: str) -> None:
        table_file = self._root / file
        _, size, _ = stamp(table_file) or (0, 0, 0)
        if file.lower().endswith(".json") and size > _LARGEST_JSON:
            if _ABOUT_TEXTS.search(posixpath.basename(file)):
                self.hints.append(_may_hold(file))
            return
        sheets: list[str] = []
        try:
            sheets = read_sheets(table_file)
            if not sheets:
                return
            if _OUR_OWN.match(sheets[0][:_HEAD]) and not _is_chosen(file):
                return
            table = parse_table(sheets)
        except ArabsegError as error:
            may_hold_texts = _holds_words(sheets) if sheets else _ABOUT_TEXTS.search(file)
            if may_hold_texts:
                self.hints.append(
                    Message("{name} may hold the texts, but cannot be used: {cause}", name=file, cause=error)
                )
            return
        self._use_or_name(file, table, first_sheet=sheets[0])

    def _use_or_name(self, file: str, table: Table, first_sheet: str) -> None:
        """Use a table's rows if they are plainly the images' texts, or else add a hint about it."""
        folder = posixpath.dirname(file)
        entries = {posixpath.join(folder, name): row for name, row in table.rows.items()}
        place = posixpath.splitext(file)[0] + "/*"  # train.txt is about the images of one split
        rows = self._owners.present(self._owners.assign(entries, shared=True, place=place))
        if table.notation.latin:
            if rows or self._mentions_an_image(first_sheet):
                self.hints.append(no_arabic(file))
        elif not rows:
            if _holds_words([row.text for row in table.rows.values()]):
                self.hints.append(names_no_image(file, table))
        elif not any(has_arabic_letters(row.text) for row in rows.values()):
            return
        elif _is_doubtful(file, table, images_named=len(rows)):
            self.hints.append(_may_hold(file))
        else:
            self._use(file, rows)
            self.notes[file] = table.notation.notes(file)

    def _mentions_an_image(self, sheet: str) -> bool:
        first_cells = re.findall(r"(?m)^[^\s,;|]+", sheet[:_HEAD])
        owned = self._owners.assign(dict.fromkeys(first_cells, True), shared=True)
        return bool(self._owners.present(owned))

    def _use(self, file: str, rows: dict[Name, Transcription]) -> None:
        """Add a table's rows. An image gets no text if two tables give it different ones."""
        for image, row in rows.items():
            known = self.rows.get(image)
            if image in self._disputed or not row.text:
                continue
            if known is None:
                self.rows[image] = row
                self.sources[image] = file
            elif clean_text(known.text) == clean_text(row.text):
                self.rows[image] = Transcription(known.text, known.writer or row.writer)
            elif not _is_chosen(self.sources[image]):
                if not self._disputed:
                    self.hints.insert(0, _dispute(self.sources[image], file, image))
                self._disputed.add(image)
                del self.rows[image]
                del self.sources[image]


def _dispute(first: str, second: str, image: Name) -> Message:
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


def _holds_own_files(folder: Path, owners: TextOwners) -> bool:
    """Say whether a folder has text files that are named after the images."""
    files = [path for path in _entries(folder) if PLAIN_NAME.fullmatch(path.name)]
    named = {path.name.partition(".")[0]: path for path in files}
    owned = owners.present(owners.assign(named, shared=True))
    if not owned:
        return False
    try:
        return _holds_words(read_sheets(min(owned.values())))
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
    """Name a table or a folder of texts that lies just outside the data set, as when images/ was opened."""
    paths = _entries(root.parent)
    if is_conventional(root.parent.name):
        paths += _entries(root.parent.parent)
    for folder in [path for path in paths if _FOLDER_OF_TEXTS.fullmatch(path.name)]:
        if not root.is_relative_to(folder):
            if _holds_own_files(folder, owners) or _holds_own_files(folder / root.name, owners):
                return [_outside(folder)]
            paths += _entries(folder)
    tables = [path for path in paths if _is_table(path.name)]
    tables.sort(key=lambda path: not _ABOUT_TEXTS.search(path.name))
    for table in tables[:_MOST_NEARBY]:
        if _gives_texts(table, owners):
            return [_outside(table)]
    return []


def _outside(path: Path) -> Message:
    return Message("{name} may hold the texts. To use it, open the folder that holds both.", name=path)
