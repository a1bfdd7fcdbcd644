"""Telling a label file's format from its first bytes, to offer its import. Nothing is parsed."""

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
from arabseg_gui.truth.texts.image_names import RENAMED, ImageNames
from arabseg_gui.truth.texts.transcriptions import TextNotes

_HEAD_BYTES = 8192
_TRIED = 20  # files of each extension
_SIGNS = {
    ".xml": {"page": r"<(\w+:)?PcGts\b", "alto": r"<(\w+:)?alto\b", "voc": r"<annotation\b"},
    ".json": {"labelme": r'"shapes"\s*:', "coco": r'"(images|annotations|categories|licenses)"\s*:'},
    ".txt": {"yolo": r"(?m)^\s*([-+.\deE]+[ \t,]+){4}"},
    ".tru": {"ifn-enit": r"LBL"},
}
_IMAGE = re.compile(r"""imageFilename\s*=\s*["']([^"']+)|fileName>([^<]+)""")


def _head(path: Path) -> str:
    with contextlib.suppress(OSError):
        if path.is_file():
            with path.open("rb") as file:
                return file.read(_HEAD_BYTES).replace(b"\0", b"").decode("utf-8", "replace")  # UTF-16 too
    return ""


def _format(name: str, head: str) -> str | None:
    signs = _SIGNS.get(posixpath.splitext(name)[1].lower(), {})
    return next((format_name for format_name, sign in signs.items() if re.search(sign, head)), None)


def guess_format(root: Path, files: Sequence[str]) -> str | None:
    """The import format of most of these files, or None if none has one."""
    votes = Counter[str]()
    for suffix in _SIGNS:
        alike = [name for name in files if name.lower().endswith(suffix) and not name.endswith(".gt.txt")]
        tried = alike[:: max(1, len(alike) // _TRIED)]
        for found in filter(None, (_format(name, _head(root / name)) for name in tried)):
            votes[found] += len(alike) // len(tried)
    return max(votes, key=votes.__getitem__, default=None)


def _has_text(dataset: DataSet, file: str, task: Task) -> bool:
    task.check()
    if dataset.transcription(file).text:
        return True
    return any(dataset.summary(name).given_text for name in dataset.pages.sample_names([file]))


def text_notes(dataset: DataSet, task: Task = UNWATCHED) -> TextNotes:
    """Say how the folder's texts were read. If some images have none, name the files that may hold them."""
    all_have_text = all(_has_text(dataset, file, task) for file in dataset.files)
    notes = dataset.transcriptions.notes(some_lack_text=not all_have_text)
    turned = []
    for page in dataset.pages.names():
        task.check()
        layout = dataset.pages.layout(page)
        if layout and layout.seen_text and is_turned(layout.text, layout.seen_text):
            turned.append(page)
    if turned:
        notes.remarks.append(
            Message(
                "Texts that were turned round to fit their ink: {number}, such as that of {name}.",
                number=len(turned),
                name=turned[0],
            )
        )
    return notes


def transcribed_images(dataset: DataSet) -> dict[str, str]:
    """The format of the PAGE or ALTO file of each image file that has one in the data set's folder."""
    images = ImageNames(dataset.root, dataset.files)
    formats = dict[str, str]()
    for name in (name for name in dataset.other_files if name.lower().endswith(".xml")):
        if (found := _format(name, head := _head(dataset.root / name))) in ("page", "alto"):
            named = [html.unescape("".join(each)).strip() for each in _IMAGE.findall(head)[:1]]
            with contextlib.suppress(ArabsegError):
                _, fitting = next(images.candidates([name[: -len(".xml")], *named], name), (RENAMED, []))
                formats |= {image.file: found for image in fitting}
    return formats
