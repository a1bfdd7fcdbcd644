"""What is known of a sample without reading its masks or its image."""

from dataclasses import dataclass
from pathlib import Path
from typing import Literal

from arabseg_gui.core.files import stamp
from arabseg_gui.truth.model import annotation_file, standing_text
from arabseg_gui.truth.model.annotation import Status
from arabseg_gui.truth.model.annotation_file import AnnotationError, Header
from arabseg_gui.truth.storage import safe_save
from arabseg_gui.truth.texts.transcriptions import Transcription


@dataclass(frozen=True, slots=True)
class Summary:
    """What a list shows and filters by. Text and writer fall back on the transcriptions."""

    name: str
    status: Status | Literal["damaged"] = "new"
    text: str = ""
    writer: str = ""
    labels: tuple[str | None, ...] = ()
    sha256: str = ""
    """The hash of the sample that was annotated."""
    blind: bool = False
    problem: str = ""
    """Why the annotation cannot be read."""
    given_text: str = ""
    """The typed text or the transcription. Unlike `text`, it never falls back on the letters' labels."""
    size: tuple[int, int] | None = None
    """The size of the picture that the letters were labelled on."""
    rival_text: str = ""
    """A given text that has changed since a person worked on the sample, and disagrees with their work."""
    seen_text: str | None = None


class Headers:
    """Remembers what each annotation file said when it was last read."""

    def __init__(self) -> None:
        self._known: dict[str, tuple[object, Summary]] = {}

    def read(self, path: str) -> Summary | None:
        """Return what an annotation file says, reading it only if changed. Raises AnnotationError."""
        file_stamp = stamp(path)
        if file_stamp is None:
            return None
        cached_stamp, cached_header = self._known.get(path, (None, None))
        if cached_stamp == file_stamp:
            return cached_header
        data = safe_save.read_bytes(Path(path))
        if data is None:
            return None
        header = _stored_facts(annotation_file.decode_header(data))
        self._known[path] = (file_stamp, header)
        return header

    def owner(self, path: Path) -> str | None:
        """Return the hash of the sample that an annotation file describes; None if it cannot be read."""
        try:
            header = self.read(str(path))
        except AnnotationError:
            return None
        return header.sha256 if header else None


def _stored_facts(header: Header) -> Summary:
    labels = tuple(letter.text for letter in header.segmentation.letters) if header.segmentation else ()
    size = header.segmentation.size if header.segmentation else None
    return Summary(
        name="",
        status=header.status,
        text=header.text,
        writer=header.writer,
        labels=labels,
        sha256=header.sha256,
        blind=header.blind,
        size=size,
        seen_text=header.known_seen_text,
    )


def summarise(name: str, stored: Summary, given: Transcription) -> Summary:
    """Combine what a sample's annotation says (`stored`) with what the folder's text files say (`given`)."""
    confirmed_labels = stored.labels if stored.status == "confirmed" else ()
    given_text, rival = standing_text.of_sample(given.text, stored.text, stored.seen_text, confirmed_labels)
    text = given_text
    every_letter_has_a_label = all(stored.labels)
    if not text and every_letter_has_a_label:
        text = "".join(filter(None, stored.labels))
    return Summary(
        name,
        status=stored.status,
        text=text,
        writer=stored.writer or given.writer,
        labels=stored.labels,
        sha256=stored.sha256,
        blind=stored.blind,
        given_text=given_text,
        rival_text=rival,
    )
