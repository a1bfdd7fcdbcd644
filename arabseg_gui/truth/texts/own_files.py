"""The texts that lie in a file for each image, such as a.gt.txt or a.txt for a.png."""

import re
from functools import cached_property, lru_cache
from pathlib import Path

from arabseg_gui.core.errors import ArabsegError
from arabseg_gui.core.files import stamp
from arabseg_gui.core.text_files import read_text
from arabseg_gui.truth.model.sample_name import Name
from arabseg_gui.truth.texts.notation import Notation, even_sample, has_arabic_letters
from arabseg_gui.truth.texts.tables import TranscriptionError, check_letters
from arabseg_gui.truth.texts.text_owners import TextOwners

GT_NAME = re.compile(r"(?P<folder>.*/|)(?P<stem>.+)\.gt\.txt", re.IGNORECASE)
PLAIN_NAME = re.compile(
    r"(?P<folder>.*/|)(?:gt[_-])?(?!classes\.txt)(?P<stem>.+?)"
    r"(?:[._-](?:gt|text|label|trans|transcript|transcription|ar))?\.(?:txt|gt|text)",
    re.IGNORECASE,
)
MACHINE_MADE = re.compile(r"(?<![a-z])(pred|result|output|hyp|submission)", re.IGNORECASE)
"""For the path of a file that holds what a recogniser read."""

_COORDINATES = re.compile(r"(?m)^\s*(?:[-+]?[0-9][0-9.eE+-]*[ \t,]+){4}")


@lru_cache(maxsize=16)
def _read(path: Path, _stamp: object) -> str:
    """Read an image's own text file. It is cached, since each word of a page asks for the page's text.

    `_stamp` is only a part of the cache's key, so that a changed file is read again.
    """
    try:
        text = read_text(path)
        for number, line in enumerate(text.split("\n"), 1):
            check_letters(line, number)
    except ArabsegError as error:
        raise TranscriptionError("{name}: {cause}", name=path.name, cause=error) from error
    return text


@lru_cache(maxsize=16)
def _plain(notation: Notation, text: str) -> str:
    return notation.read(text)


class OwnFiles:
    """The files whose names follow one pattern, each of which holds the text of one image.

    `certain` means that a file with such a name always holds a text, as a.gt.txt does. Otherwise a file may
    hold something else, such as YOLO's boxes.
    """

    def __init__(
        self, root: Path, files: list[str], owners: TextOwners, pattern: re.Pattern[str], certain: bool
    ) -> None:
        self._root = root
        self._candidates = files
        self._owners = owners
        self._pattern = pattern
        self._certain = certain
        self._first_error = ""

    @cached_property
    def files(self) -> dict[Name, str]:
        """The path of each image's text file."""
        file_of_name = {}
        for file in self._candidates:
            match = self._pattern.fullmatch(file)
            if match is None:
                continue
            if self._certain:
                file_of_name[match["folder"] + match["stem"]] = file
            elif not MACHINE_MADE.search(match["folder"]):
                file_of_name[match["folder"] + match["stem"]] = file
                whole_stem, _, _ = file.rpartition(".")  # the image's own name may end in _text or the like
                file_of_name[whole_stem] = file
        file_of_image = self._owners.assign(file_of_name, shared=False)
        return file_of_image if self._certain else self._owners.present(file_of_image)

    def _content(self, file: str) -> str:
        """Read one file. The result is empty if the file turns out to hold boxes, and not a text."""
        path = self._root / file
        text = _read(path, stamp(path))
        if not self._certain and _COORDINATES.search(text):
            return ""
        return text

    @cached_property
    def _some_texts(self) -> dict[str, str]:
        """The contents of some of the files, by their paths. Reading them also records the first error."""
        texts = {}
        for file in even_sample(sorted(self.files.values())):
            try:
                texts[file] = self._content(file)
            except TranscriptionError as error:
                self._first_error = self._first_error or str(error)
        return {file: text for file, text in texts.items() if text.strip()}

    @cached_property
    def _notation(self) -> Notation:
        return Notation.of(list(self._some_texts.values()))

    @cached_property
    def _files_hold_texts(self) -> bool:
        return self._certain or any(map(has_arabic_letters, self._some_texts.values()))

    def text(self, image: Name) -> str | None:
        """Return an image's text, or None if it has no such file. Raises TranscriptionError."""
        if image not in self.files or not self._files_hold_texts:
            return None
        return _plain(self._notation, self._content(self.files[image]))

    def notes(self) -> list[str]:
        """Return messages on how the texts were converted. They mention the first file as an example."""
        first_file = next(iter(self._some_texts), "")
        # If the files hold texts, `text` reads them and raises any error. If not, only this note reports it.
        if self._first_error and not self._files_hold_texts:
            return [self._first_error]
        return self._notation.notes(f"{first_file}, …" if len(self._some_texts) > 1 else first_file)
