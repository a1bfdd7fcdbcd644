"""Tables that give the images' writers, such as writers.csv, when the texts are kept elsewhere."""

import posixpath
import re
from pathlib import Path

from arabseg_gui.core.errors import ArabsegError
from arabseg_gui.core.files import stamp
from arabseg_gui.core.messages import Message
from arabseg_gui.truth.model.sample_name import Name
from arabseg_gui.truth.texts.table_files import TABLE_SUFFIXES, WORKBOOK_SUFFIXES, read_sheets
from arabseg_gui.truth.texts.tables import parse_writers
from arabseg_gui.truth.texts.text_owners import TextOwners

_MOST_FILES = 200
_LARGEST_BYTES = 8 << 20
_ABOUT_WRITERS = re.compile(r"(.*[\W_])?(writers?|scribes?|(ال)?كاتب)(_?ids?)?\.\w+", re.IGNORECASE)
_ALWAYS_TABLES = (".csv", ".tsv", ".jsonl", *WORKBOOK_SUFFIXES)
"""Files with other endings, such as .txt, are often one image's labels."""


def _is_about_writers(file: str) -> bool:
    name = posixpath.basename(file)
    return bool(_ABOUT_WRITERS.fullmatch(name)) and name.lower().endswith(TABLE_SUFFIXES)


class WriterTables:
    """The writers that the tables among some files give to a folder's images.

    If two tables differ, one that is called "writers" or the like counts.
    """

    def __init__(self, root: Path, files: list[str], owners: TextOwners) -> None:
        self._root = root
        self._owners = owners
        self.writers: dict[Name, str] = {}
        self.hints: list[str] = []
        """A message on each file that is called "writers" or the like, but cannot be used."""
        tables = [file for file in files if _is_about_writers(file) or file.lower().endswith(_ALWAYS_TABLES)]
        tables.sort(key=lambda file: (not _is_about_writers(file), file))
        for file in tables[:_MOST_FILES]:
            writers = self._read(file)
            self.writers = writers | self.writers  # the earlier tables win
            if not writers and _is_about_writers(file):
                hint = Message(
                    "{name} may hold the writers. To use it, head its columns “image” and “writer”, "
                    "and give the images' names.",
                    name=file,
                )
                self.hints.append(hint)

    def _read(self, file: str) -> dict[Name, str]:
        """Return the writers that one file gives. The result is empty if it is no such table."""
        _, size, _ = stamp(self._root / file) or (0, 0, 0)
        if size > _LARGEST_BYTES and not _is_about_writers(file):
            return {}
        try:
            writers = parse_writers(read_sheets(self._root / file))
        except ArabsegError:
            return {}
        folder = posixpath.dirname(file)
        writers_by_path = {posixpath.join(folder, name): writer for name, writer in writers.items()}
        return self._owners.present(self._owners.assign(writers_by_path, shared=True))
