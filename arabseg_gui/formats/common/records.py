"""The records that the formats read and write, and the report on an import or export."""

from dataclasses import dataclass, field

from arabseg_gui.core.cut import Point
from arabseg_gui.formats.common.shapes import Shape

UNLABELLED = "letter"
"""The class of a letter with no label, in formats that need one."""
MACHINE_LABELLED = "machine-labelled"
"""What an export calls a word that nobody has confirmed."""
MACHINE_KEY = "machine_labelled"
"""The name of the field or column that says whether a word is machine-labelled."""
PARTS = ("train", "val", "test")
"""The folders of a divided export."""


@dataclass(frozen=True, eq=False)
class XmlWord:
    """A word of a PAGE or ALTO file, as it is read or written."""

    polygon: tuple[Point, ...]
    """Empty for a word that is in the line's text, but was not found on the page."""
    text: str
    glyphs: tuple[Shape, ...] = ()
    source_id: str = ""
    """Its line's `source_id` and its index in that line, as in "3.0"; empty if it came from no file."""
    as_imported: bool = False
    """Nobody has changed its letters, so an export leaves the file's own glyphs."""
    given_text: str = ""
    """Its part of the line's text. The glyphs may spell something else."""
    flag: str = ""
    """Why it is flagged; empty if it is not."""
    machine: str = ""
    """In an export, "confidence 0.9" or "unconfirmed" for a machine-labelled word. Otherwise empty."""


@dataclass(frozen=True, eq=False)
class XmlLine:
    """A line of a PAGE or ALTO file, as it is read or written."""

    polygon: tuple[Point, ...]
    baseline: tuple[Point, ...]
    text: str = ""
    words: tuple[XmlWord, ...] = ()
    source_id: str = ""
    """Its index among the file's lines, since their ids may be missing or repeated."""


@dataclass(frozen=True, eq=False)
class Labels:
    """All that a file says about one image."""

    image: str = ""
    """The image's name as the file gives it; empty if it gives none."""
    shapes: tuple[Shape, ...] = ()
    strays: tuple[str, ...] = ()
    """A note on each shape that could not be read."""
    size: tuple[float, float] | None = None
    """The width and height that the coordinates refer to; None for the image's own."""
    size_is_guessed: bool = False
    """The file states no size, so `size` is used only if it has the image's proportions."""
    fractions: bool = False
    """The coordinates are shares of the image's width and height."""
    literal: bool = False
    """The shapes' labels are a transcription, and not the names of classes."""
    text: str = ""
    writer: str = ""
    baseline: tuple[Point, ...] = ()
    lines: tuple[XmlLine, ...] = ()
    """In reading order."""
    document: str = ""
    """The XML that the lines come from."""
    one_of_many: bool = False
    """Its file describes many images, so the file's own name does not identify the image."""

    @property
    def has_loose_text(self) -> bool:
        """Whether some of `text` is given for a region or the page, and for no line."""
        return self.text.split() != " ".join(line.text for line in self.lines).split()


@dataclass(frozen=True)
class Skipped:
    """A file or word that was skipped, flagged or failed, with the reason."""

    name: str
    reason: str


@dataclass
class Report:
    """What became of every file and word of an import or export."""

    done: list[str] = field(default_factory=list)
    """The names of the words that were imported or exported."""
    skipped: list[Skipped] = field(default_factory=list)
    """Left alone on purpose: a person's edits, a stray shape, a word that is not confirmed."""
    failed: list[Skipped] = field(default_factory=list)
    flagged: list[Skipped] = field(default_factory=list)
    """Imported, and so also in `done`, but not confirmed."""
    notes: list[str] = field(default_factory=list)
    """About the whole set, such as which list of classes was used."""
