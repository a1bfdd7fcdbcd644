"""Following the texts that have changed in the folder's files, and offering a choice where they disagree."""

from collections.abc import Callable
from functools import partial

from msgspec import structs
from PySide6.QtCore import QObject

from arabseg_gui.batch.page_splitting import PageSplitter
from arabseg_gui.labelling.page_texts import PageTexts, changed_pages, has_new_text, page_text
from arabseg_gui.truth.dataset import DataSet
from arabseg_gui.truth.model.sample_name import page_of
from arabseg_gui.truth.model.standing_text import PageText
from arabseg_gui.ui.background.threads import Job, run_in_background
from arabseg_gui.ui.panels.banner import Banner, Notice
from arabseg_gui.ui.state import edits
from arabseg_gui.ui.state.folder_model import FolderModel
from arabseg_gui.ui.toolkit.i18n import tr, tr_noop
from arabseg_gui.ui.toolkit.widgets import CoalescingTimer

_MOST_SHOWN = 3
_NO_WORD = "—"


def _about_page(standing: PageText) -> str:
    if not standing.disputes:
        return tr("The folder's files give this page another text.")
    shown = standing.disputes[:_MOST_SHOWN]
    more = " …" if len(standing.disputes) > _MOST_SHOWN else ""
    return tr(
        "The folder's files give {given} where this page was corrected to {own}.",
        given=" / ".join(each.given or _NO_WORD for each in shown) + more,
        own=" / ".join(each.own or _NO_WORD for each in shown) + more,
    )


class ChangedTexts(QObject):
    """Has new texts laid whenever the folder is read, and shows in the banner what disagrees with them."""

    def __init__(self, folder_model: FolderModel, banner: Banner, list_words: Callable[[], object]) -> None:
        super().__init__(banner)
        self._folder_model = folder_model
        self._session = folder_model.session
        self._banner = banner
        self._list_words = list_words
        self._job: Job | None = None
        self._is_unread = True
        self._pages = PageTexts([], [])
        self._words: set[str] = set()
        """The names of the words that disagree with their given text."""
        self._lay_soon = CoalescingTimer(self, self._lay)
        self._session.folder_opened.connect(self._forget)
        self._session.annotated.connect(self._word_changed)
        self._session.samples_changed.connect(self._samples_changed)
        folder_model.listed.connect(self._look)
        folder_model.long_task.changed.connect(self._lay_soon.request)
        banner.add_source(self._notices)

    def _forget(self) -> None:
        if self._job:
            self._job.cancel()
        self._is_unread = True
        self._pages = PageTexts([], [])
        self._words = set()

    def _look(self) -> None:
        """Search the folder for changed texts, once after each time that it is read."""
        dataset = self._session.dataset
        if dataset is None or not self._is_unread:
            return
        self._is_unread = False
        self._words = {name for name, each in self._folder_model.summaries.items() if each.rival_text}
        self._job = run_in_background(self, partial(changed_pages, dataset), self._found)

    def _found(self, pages: PageTexts) -> None:
        self._pages = pages
        self._lay()

    @property
    def _must_wait(self) -> bool:
        return self._folder_model.long_task.running or self._session.slicer.running

    def _lay(self) -> None:
        if self._must_wait:
            return
        if pages := self._pages.to_lay:
            self._pages = self._pages._replace(to_lay=[])
            self._folder_model.pages.lay_texts(pages)
        self._banner.refresh()

    def _word_changed(self, name: str) -> None:
        self._samples_changed([name])

    def _samples_changed(self, names: list[str]) -> None:
        before = len(self._words)
        for name in names:
            summary = self._folder_model.summaries.get(name)
            if summary and summary.rival_text:
                self._words.add(name)
            else:
                self._words.discard(name)
        if len(self._words) != before:
            self._banner.refresh()

    def _notices(self) -> list[Notice]:
        dataset = self._session.dataset
        if dataset is None or not self._session.name:
            return []
        return self._about_pages(dataset) + self._about_words()

    def _about_pages(self, dataset: DataSet) -> list[Notice]:
        notices = []
        here = page_of(self._session.name)
        standing = page_text(dataset, here)
        is_looking = self._is_unread or (self._job is not None and self._job.running)
        # Laying a new text may have been cancelled, or have failed.
        is_left_over = not is_looking and not self._must_wait and has_new_text(dataset, here)
        if standing.rival or is_left_over:
            remedies: dict[str, Callable[[], object]] = {
                tr("Take the files' text"): self._take_page_text,
                tr("Keep my text"): self._keep_page_text,
            }
            notices.append(Notice(_about_page(standing), remedies=remedies))
        self._note_page(here, disagrees=bool(standing.rival))
        if self._pages.disagreeing and not notices:
            text = tr(
                "Other pages whose text disagrees with the files: {number}.",
                number=len(self._pages.disagreeing),
            )
            notices.append(self._banner.once(text, {tr("Open the first"): self._open_first_page}))
        return notices

    def _note_page(self, page: str, disagrees: bool) -> None:
        listed = self._pages.disagreeing
        if disagrees and page not in listed:
            listed.append(page)
        elif not disagrees and page in listed:
            listed.remove(page)

    def _about_words(self) -> list[Notice]:
        document = self._session.document
        if document and (rival := document.rival_text):
            remedies: dict[str, Callable[[], object]] = {
                tr("Take the files' text"): partial(edits.set_text, self._session, rival),
                tr("Keep my text"): self._keep_word_text,
            }
            text = tr("The folder's files now give this word the text {given}.", given=rival)
            return [Notice(text, remedies=remedies)]
        if self._words:
            text = tr("Words that disagree with their given text: {number}.", number=len(self._words))
            return [self._banner.once(text, {tr("List them"): self._list_words})]
        return []

    def _open_first_page(self) -> None:
        self._session.open_word(self._pages.disagreeing[0])

    def _keep_word_text(self) -> None:
        """Act on the word on show: the banner keeps its buttons if the next word has the same notice."""
        self._session.flush()
        if self._session.document:
            self._session.document.keep_text()

    def _take_page_text(self) -> None:
        """Take the files' words where they disagree. Corrections to other words stay."""
        dataset = self._session.dataset
        assert dataset is not None
        page = page_of(self._session.name)
        standing = page_text(dataset, page)
        work = partial(
            PageSplitter.run_with_text,
            text=standing.rival or standing.text,
            seen_text=dataset.transcription(page).text,
        )
        self._folder_model.pages.read_again(tr_noop("The page's text"), work)

    def _keep_page_text(self) -> None:
        """Mark the files' text as seen, so that only their next change is listed."""
        session = self._session
        page = page_of(session.name)
        session.flush()
        if session.editor and (layout := session.layout):
            seen = session.editor.dataset.transcription(page).text
            session.editor.change_layout(
                page, structs.replace(layout, seen_text=seen), tr_noop("Keep the text")
            )
            session.follow_pages(page)
