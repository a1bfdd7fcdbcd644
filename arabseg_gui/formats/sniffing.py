"""Guessing a label file's format from its first bytes, so that its import can be offered."""

import contextlib
import html
import posixpath
import re
from collections import Counter
from collections.abc import Sequence
from pathlib import Path

from arabseg_gui.core.errors import ArabsegError
from arabseg_gui.core.messages import Message
from arabseg_gui.core.task import UNWATCHED, Task
from arabseg_gui.core.text_order import is_turned
from arabseg_gui.truth.dataset import DataSet
from arabseg_gui.truth.model.sample_name import Name
from arabseg_gui.truth.texts.image_names import RENAMED, ImageNames
from arabseg_gui.truth.texts.transcriptions import TextNotes

_HEAD_BYTES = 8192
_FILES_TO_OPEN = 20  # about this many of each extension
_PATTERNS = {
    ".xml": {"page": r"<(\w+:)?PcGts\b", "alto": r"<(\w+:)?alto\b", "voc": r"<annotation\b"},
    ".json": {"labelme": r'"shapes"\s*:', "coco": r'"(images|annotations|categories|licenses)"\s*:'},
    ".txt": {"yolo": r"(?m)^\s*([-+.\deE]+[ \t,]+){4}"},
    ".tru": {"ifn-enit": r"LBL"},
}
_IMAGE = re.compile(r"""imageFilename\s*=\s*["']([^"']+)|fileName>([^<]+)""")


def _head(path: Path) -> str:
    """Return a file's first bytes as text, or "" if it cannot be read."""
    with contextlib.suppress(OSError):
        if path.is_file():
            with path.open("rb") as file:
                data = file.read(_HEAD_BYTES)
            # Without its zero bytes, Latin text in UTF-16 reads as UTF-8 too.
            return data.replace(b"\0", b"").decode("utf-8", "replace")
    return ""


def _format(name: str, head: str) -> str | None:
    """Return a file's format, from its extension and its first bytes."""
    extension = posixpath.splitext(name)[1].lower()
    for format_name, pattern in _PATTERNS.get(extension, {}).items():
        if re.search(pattern, head):
            return format_name
    return None


def guess_format(root: Path, files: Sequence[str]) -> str | None:
    """Return the import format of most of these files, or None if none has one."""
    votes = Counter[str]()
    for suffix in _PATTERNS:
        # A .gt.txt file holds a transcription, and no labels.
        names = [name for name in files if name.lower().endswith(suffix) and not name.endswith(".gt.txt")]
        step = max(1, len(names) // _FILES_TO_OPEN)
        opened_names = names[::step]
        for name in opened_names:
            format_of_file = _format(name, _head(root / name))
            if format_of_file:
                votes[format_of_file] += len(names) // len(opened_names)  # it also stands for unopened files
    return max(votes, key=lambda format_name: votes[format_name], default=None)


def _has_text(dataset: DataSet, file: str, task: Task) -> bool:
    task.check()
    if dataset.transcription(file).text:
        return True
    return any(dataset.summary(name).given_text for name in dataset.pages.sample_names([file]))


def text_notes(dataset: DataSet, task: Task = UNWATCHED) -> TextNotes:
    """Say how the folder's texts were read. If some images have none, name the files that may hold them."""
    all_have_text = all(_has_text(dataset, file, task) for file in dataset.files)
    notes = dataset.transcriptions.notes(some_lack_text=not all_have_text)
    reversed_pages = []
    for page in dataset.pages.names():
        task.check()
        layout = dataset.pages.layout(page)
        # `seen_text` is the text in the folder's files, and `text` is the one that was fitted to the ink.
        if layout and layout.seen_text and is_turned(layout.text, layout.seen_text):
            reversed_pages.append(page)
    if reversed_pages:
        notes.remarks.append(
            Message(
                "Texts that were turned round to fit their ink: {number}, such as that of {name}.",
                number=len(reversed_pages),
                name=reversed_pages[0],
            )
        )
    return notes


def _image_named_in(head: str) -> str | None:
    match = _IMAGE.search(head)
    if match is None:
        return None
    return html.unescape(match[1] or match[2]).strip()


def transcribed_images(dataset: DataSet) -> dict[str, str]:
    """Find the images that have a PAGE or ALTO file in the folder. Return that format for each."""
    images = ImageNames(dataset.root, dataset.files)
    formats = {}
    for name in dataset.other_files:
        if not name.lower().endswith(".xml"):
            continue
        head = _head(dataset.root / name)
        format_name = _format(name, head)
        if format_name not in ("page", "alto"):
            continue
        possible_names = [name[: -len(".xml")]]
        stated_name = _image_named_in(head)
        if stated_name is not None:
            possible_names.append(stated_name)
        with contextlib.suppress(ArabsegError):
            no_match: tuple[int, list[Name]] = (RENAMED, [])
            _, best_matches = next(images.candidates(possible_names, name), no_match)  # the strictest
            for image in best_matches:
                formats[image.file] = format_name
    return formats
