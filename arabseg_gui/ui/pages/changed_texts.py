"""Following the texts that have changed in the folder's files, and offering a choice where they disagree."""

from collections.abc import Callable
from functools import partial

from msgspec import structs
from PySide6.QtCore import QObject

from arabseg_gui.batch.page_splitting import PageSplitter
from arabseg_gui.labelling.page_texts import PageTexts, changed_pages, page_text
from arabseg_gui.truth.model.sample_name import page_of
from arabseg_gui.ui.background.threads import Job, run_in_background
from arabseg_gui.ui.panels.banner import Banner, Notice
from arabseg_gui.ui.state import edits
from arabseg_gui.ui.state.folder_model import FolderModel
from arabseg_gui.ui.toolkit.i18n import tr, tr_noop
from arabseg_gui.ui.toolkit.widgets import CoalescingTimer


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
        if self._is_unread and (dataset := self._session.dataset):
            self._is_unread = False
            self._words = {name for name, each in self._folder_model.summaries.items() if each.rival_text}
            self._job = run_in_background(self, partial(changed_pages, dataset), self._take)

    def _take(self, pages: PageTexts) -> None:
        self._pages = pages
        self._banner.refresh()
        self._lay()

    def _lay(self) -> None:
        if (
            self._pages.to_lay
            and not self._folder_model.long_task.running
            and not self._session.slicer.running
        ):
            pages = self._pages.to_lay
            self._pages = self._pages._replace(to_lay=[])
            self._folder_model.pages.lay_texts(pages)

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
        session = self._session
        dataset = session.dataset
        if dataset is None or not session.name:
            return []
        notices = []
        here = page_of(session.name)
        if rival := page_text(dataset, here).rival:
            remedies: dict[str, Callable[[], object]] = {
                tr("Take the files' text"): partial(self._take_page_text, rival),
                tr("Keep the text"): self._keep_page_text,
            }
            notices.append(Notice(tr("The folder's files give this page another text."), remedies=remedies))
        others = [page for page in self._pages.disagreeing if page != here and page_text(dataset, page).rival]
        if others:
            text = tr("Other pages whose text disagrees with the files: {number}.", number=len(others))
            notices.append(
                self._banner.once(text, {tr("Open the first"): partial(session.open_word, others[0])})
            )
        document = session.document
        if document and (rival := document.rival_text):
            remedies = {
                tr("Take the given text"): partial(edits.set_text, session, rival),
                tr("Keep the text"): document.keep_text,
            }
            text = tr("The given text is {given}, which disagrees with the work on this word.", given=rival)
            notices.append(Notice(text, remedies=remedies))
        elif self._words:
            text = tr("Words that disagree with their given text: {number}.", number=len(self._words))
            notices.append(self._banner.once(text, {tr("List them"): self._list_words}))
        return notices

    def _take_page_text(self, text: str) -> None:
        self._folder_model.pages.read_again(
            tr_noop("The page's text"), partial(PageSplitter.run_with_text, text=text)
        )

    def _keep_page_text(self) -> None:
        session = self._session
        page = page_of(session.name)
        session.flush()
        if session.editor and (layout := session.layout):
            seen = session.editor.dataset.transcription(page).text
            session.editor.change_layout(
                page, structs.replace(layout, seen_text=seen), tr_noop("Keep the text")
            )
            session.follow_pages(page)
