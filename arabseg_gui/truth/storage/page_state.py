"""What is held in memory about a file of pages, and about each of its pages."""

from dataclasses import dataclass, field

from msgspec.structs import replace

from arabseg_gui.core.files import stamp
from arabseg_gui.truth.model import layout as layouts
from arabseg_gui.truth.model.annotation_file import AnnotationError
from arabseg_gui.truth.model.layout import Layout, PageWord
from arabseg_gui.truth.model.sample import Origin
from arabseg_gui.truth.storage import safe_save
from arabseg_gui.truth.storage.page_files import LAYOUT, PageFiles, SourceFile


@dataclass
class PageState:
    """A page's layout, and what is known of that layout's file."""

    layout: Layout | None = None
    stored: bool = False
    """False for a layout that is only in memory, because nobody has worked on it yet."""
    revision: bytes | None = None
    stamp: object = None
    problem: str = ""
    """Why the layout's file cannot be read."""
    words: dict[int, PageWord] = field(default_factory=dict)
    """Every word that the page has had since it was read, by id. So an id is never reused for other ink."""
    last_layout_with: dict[int, Layout] = field(default_factory=dict)
    """For each word's id, the latest layout that had the word."""
    unsaved_proposals: bytes = b""

    @property
    def turn(self) -> int:
        return self.layout.turn if self.layout else 0


NO_PAGE = PageState()


@dataclass
class PagedFile:
    """A file that has several pages, or a page that was split. `count` is its number of pages."""

    count: int
    stamp: object
    sha256: str = ""
    """Empty until something is known that depends on the file's content."""
    source: SourceFile | None = None
    """The version of the file that its labels were first made on."""
    matches: dict[int, tuple[str, int]] = field(default_factory=dict)
    """By page number: the key and the rotation of the stored page that was matched to it by its ink."""
    saved_matches: dict[int, tuple[str, int]] = field(default_factory=dict)
    """The entries of `matches` that are already saved in the page folder."""
    pages: dict[int, PageState] = field(default_factory=dict)

    @property
    def is_source_version(self) -> bool:
        """Say whether the file is still the version that was first labelled. True if that is unknown."""
        return self.source is None or self.source.sha256 == self.sha256

    def page(self, number: int) -> PageState:
        """Return a page's state, which is made if there is none yet."""
        if number not in self.pages:
            self.pages[number] = PageState()
        return self.pages[number]

    def key(self, number: int) -> str:
        """Return the key that a page's files are stored under."""
        if number in self.matches:
            key, _ = self.matches[number]
            return key
        return str(number) if self.is_source_version else f"{number}-{self.sha256[:12]}"

    def was_one_page_file(self, number: int) -> bool:
        """Say whether the page was a one-page file when it was first labelled.

        The annotation of such a page lies beside the page folder, and not inside it.
        """
        first_count = self.source.pages if self.source else self.count
        return first_count == 1 and self.key(number) == "1"

    def origin(self, number: int) -> Origin | None:
        """Describe the page that this page's labels were first made on. None if that is not recorded."""
        if self.source is None:
            return None
        key = "" if self.was_one_page_file(number) else self.key(number)
        _, turn = self.matches.get(number, ("", 0))
        return Origin(self.source.sha256, key, found_in=self.sha256, turn=turn)


def read_layout(page: PageState, files: PageFiles) -> None:
    """Read a page's layout file into `page`.

    If the file is missing or damaged, the layout is rebuilt from the words' annotations where possible.
    """
    path = files.paths.get(LAYOUT)
    page.stamp = stamp(path) if path else None
    try:
        data = safe_save.read_bytes(path) if path else None
        needs_decoding = safe_save.revision(data) != page.revision or page.problem
        if data is not None and needs_decoding:
            set_layout(page, layouts.decode(data))
            page.unsaved_proposals = b""  # they were made for the layout that has just been replaced
            page.stored = True
        page.problem = ""
    except AnnotationError as error:
        data = None
        page.problem = str(error)
    page.revision = safe_save.revision(data)
    if data is not None:
        return
    recovered = files.recovered_layout()
    keeps_unsaved_layout = not (recovered or page.stored or page.problem)
    if not keeps_unsaved_layout:
        set_layout(page, recovered)
        page.stored = bool(recovered or page.problem)


def set_layout(page: PageState, layout: Layout | None) -> None:
    """Make a layout the page's own, and remember its words."""
    if layout:
        page.last_layout_with.update({word.id: layout for word in layout.words()})
        page.words.update({word.id: word for word in layout.words()})
    page.layout = layout


def with_word_ids(layout: Layout, page: PageState) -> Layout:
    """Give each word an id: the one that its region had on the page before, or else a new one."""
    ids = {word.region: word.id for word in page.words.values()}
    last_id = max(page.words, default=0)
    for word in layout.words():
        if word.region not in ids:
            last_id += 1
            ids[word.region] = last_id
    layout = replace(layout, new_proposals=b"")
    return layout.with_words({word.region: replace(word, id=ids[word.region]) for word in layout.words()})
