"""The texts that come with a folder: in tables, or in a file for each image."""

import contextlib
import posixpath
from functools import cached_property, lru_cache
from pathlib import Path
from typing import NamedTuple

from arabseg_gui.core.alphabet import as_given
from arabseg_gui.core.messages import Message
from arabseg_gui.truth.model.sample_name import Name
from arabseg_gui.truth.texts.found_tables import FoundTables, hints_from_outside, names_no_image
from arabseg_gui.truth.texts.own_files import GT_NAME, PLAIN_NAME, OwnFiles
from arabseg_gui.truth.texts.table_columns import names_an_image
from arabseg_gui.truth.texts.table_files import TABLE_SUFFIXES
from arabseg_gui.truth.texts.tables import Transcription, TranscriptionError, load_table
from arabseg_gui.truth.texts.text_owners import TextOwners
from arabseg_gui.truth.texts.writer_tables import WriterTables

__all__ = ["TextNotes", "Transcription", "TranscriptionError", "Transcriptions"]

_TABLE_NAMES = tuple(f"transcriptions{suffix}" for suffix in TABLE_SUFFIXES[:3])
_MOST_NOTES = 3

_as_given = lru_cache(maxsize=16)(as_given)


def _part_for_page(text: str, page: int | None) -> str:
    """Return one page's part of a text that form feeds divide. An undivided text is returned whole."""
    parts = text.split("\f")
    if page is None or len(parts) == 1:
        return " ".join(parts)
    return parts[page - 1] if page <= len(parts) else ""


class TextNotes(NamedTuple):
    """What the user is told about a folder's texts."""

    sources: list[str]
    """The tables that were used although they are not called "transcriptions"."""
    remarks: list[str]
    """What was done to the texts, and which files were not used."""

    def sentences(self) -> list[str]:
        return [*self.sources, *self.remarks]


class Transcriptions:
    """The texts of a folder's images. Each table is read once.

    The sources, in order of priority: a.gt.txt, the nearest table called "transcriptions", a.txt, any other
    table.
    `files` are the paths from `root` of the images and of all other files.
    """

    def __init__(self, root: Path, files: list[str]) -> None:
        self._root = root
        self._files = files
        self._table_files = {
            file.lower(): file for file in files if posixpath.basename(file).lower() in _TABLE_NAMES
        }
        self._tables: dict[str, dict[Name, Transcription] | str] = {}
        """By a folder's path: the rows of its tables, or why they cannot be read."""
        self._notes: list[str] = []
        self._hints: list[str] = []

    @cached_property
    def _owners(self) -> TextOwners:
        return TextOwners(self._root, list(filter(names_an_image, self._files)))

    @cached_property
    def _other_files(self) -> list[str]:
        """The files that are no images, and whose names do not say that they hold texts."""
        return [
            file
            for file in self._files
            if not (names_an_image(file) or GT_NAME.fullmatch(file) or file.lower() in self._table_files)
        ]

    @cached_property
    def _gt_files(self) -> OwnFiles:
        return OwnFiles(self._root, self._files, self._owners, GT_NAME, certain=True)

    @cached_property
    def _plain_files(self) -> OwnFiles:
        return OwnFiles(self._root, self._other_files, self._owners, PLAIN_NAME, certain=False)

    @cached_property
    def _other_tables(self) -> FoundTables:
        """The tables that are not called "transcriptions". Files of a single image are not tables."""
        text_files = set(self._plain_files.files.values())
        image_stems = {posixpath.splitext(posixpath.basename(image))[0] for image in self._owners.images}
        tables = []
        per_image_files = []
        for file in self._other_files:
            stem, suffix = posixpath.splitext(posixpath.basename(file))
            if stem in image_stems and suffix.lower() == ".json":
                per_image_files.append(file)
            elif file not in text_files:
                tables.append(file)
        # There may be thousands of JSON files that are named after an image. They are all alike, so read
        # only one, which is enough to give the user a hint about them.
        return FoundTables(self._root, tables + per_image_files[:1], self._owners)

    @cached_property
    def _writer_tables(self) -> WriterTables:
        return WriterTables(self._root, self._other_files, self._owners)

    def _read_tables(self, prefix: str) -> dict[Name, Transcription]:
        """Read the tables called "transcriptions" in a folder, and record any notes and hints about them.

        `prefix` is the folder's path, such as "a/b/".
        """
        rows: dict[Name, Transcription] = {}
        for name in reversed(_TABLE_NAMES):  # the preferred table is read last, so its rows replace others
            if file := self._table_files.get((prefix + name).lower()):
                table = load_table(self._root / file)
                entries = {prefix + image: row for image, row in table.rows.items()}
                row_of_image = self._owners.assign(entries, shared=True)
                self._notes += table.notation.notes(file)
                if table.rows and not self._owners.present(row_of_image):
                    self._hints.append(names_no_image(file, table))
                rows |= row_of_image
        return rows

    def _table(self, prefix: str) -> dict[Name, Transcription]:
        """Return the result of `_read_tables` for a folder. Both the rows and a failure are cached."""
        if prefix not in self._tables:
            try:
                self._tables[prefix] = self._read_tables(prefix)
            except TranscriptionError as error:
                self._tables[prefix] = str(error)
        rows_or_error = self._tables[prefix]
        if isinstance(rows_or_error, str):
            raise TranscriptionError(rows_or_error)
        return rows_or_error

    def _row(self, image: Name) -> Transcription:
        """Find an image's row in the nearest table called "transcriptions" that has one."""
        if not self._table_files:
            return Transcription()
        parts = image.file.split("/")
        for depth in reversed(range(len(parts))):
            prefix = "".join(folder + "/" for folder in parts[:depth])
            if row := self._table(prefix).get(image):
                return row
        return Transcription()

    def _from_standard_files(self, image: Name) -> Transcription:
        """Look for an image's text in the standard files: a.gt.txt, then a table called "transcriptions"."""
        row = self._row(image)
        gt_text = self._gt_files.text(image)
        return row if gt_text is None else Transcription(gt_text, row.writer)

    def _from_other_files(self, image: Name) -> Transcription:
        """Look for an image's text in a.txt, then in the tables that are not called "transcriptions"."""
        row = self._other_tables.rows.get(image, Transcription())
        return Transcription(self._plain_files.text(image) or row.text, row.writer)

    def get(self, name: str) -> Transcription:
        """Return the text of an image or page; empty if it has none. Raises TranscriptionError.

        A page with no text of its own gets the text of its file. If form feeds divide that text into pages,
        it gets only its part.
        """
        file, page, _ = Name.of(name)
        writer = ""
        text = ""
        for look_up in (self._from_standard_files, self._from_other_files):
            of_page = look_up(Name(file, page or 1))
            of_file = look_up(Name(file))
            writer = writer or of_page.writer or of_file.writer
            if text := _as_given(of_page.text or _part_for_page(of_file.text, page)):
                break
        if not writer:
            writers = self._writer_tables.writers
            writer = writers.get(Name(file, page or 1)) or writers.get(Name(file), "")
        return Transcription(text, writer)

    def _has_standard_text(self, file: str) -> bool:
        """Say whether a.gt.txt or a "transcriptions" table gives an image's text.

        If such a file cannot be read, the answer is True, because no other file is used in its place.
        """
        with contextlib.suppress(TranscriptionError):
            return any(self._from_standard_files(Name(file, page)).text for page in (None, 1))
        return True

    def notes(self, some_lack_text: bool) -> TextNotes:
        """Say where texts were found and what was done to them.

        If `some_lack_text`, also mention the files that may hold the missing texts.
        """
        # Only the images with no text in the standard files can take one from a.txt or another table.
        remaining_images = {image for image in self._owners.images if not self._has_standard_text(image)}
        remarks = [*self._notes, *self._gt_files.notes(), *self._writer_tables.hints]
        tables = []
        if remaining_images:
            remarks += self._plain_files.notes()
            tables = sorted(
                {file for image, file in self._other_tables.sources.items() if image.file in remaining_images}
            )
            remarks += [note for file in tables for note in self._other_tables.notes[file]]
        if some_lack_text:
            hints = [*self._hints, *self._other_tables.hints]
            remarks += hints or hints_from_outside(self._root.absolute(), self._owners)
        sources: list[str] = [Message("Texts are taken from {name}.", name=file) for file in tables]
        return TextNotes(sources[:_MOST_NOTES], list(dict.fromkeys(remarks))[:_MOST_NOTES])
