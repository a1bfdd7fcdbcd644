"""Applying texts that have changed in the folder's files, and offering a choice where they disagree.

A "rival" text is a text from the files that disagrees with the user's own work.
"""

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
_MOST_WORDS_SHOWN = 20
_NO_WORD = "—"


def _excerpt(text: str, other_text: str) -> str:
    """Shorten a long text to some words, from the first one in which it differs from `other_text`."""
    words = text.split()
    start = 0
    for word, other_word in zip(words, other_text.split(), strict=False):
        if word != other_word:
            break
        start += 1
    start = max(0, min(start, len(words) - _MOST_WORDS_SHOWN))
    stop = start + _MOST_WORDS_SHOWN
    before = "… " if start else ""
    after = " …" if stop < len(words) else ""
    return before + " ".join(words[start:stop]) + after


def _about_page(text_state: PageText, own_text: str) -> str:
    if not text_state.disputes:
        given = _excerpt(text_state.rival or text_state.text, own_text)
        return tr("The folder's files give this page another text: {given}", given=given)
    shown = text_state.disputes[:_MOST_SHOWN]
    more = " …" if len(text_state.disputes) > _MOST_SHOWN else ""
    return tr(
        "The folder's files give {given} where this page was corrected to {own}.",
        given=" / ".join(each.given or _NO_WORD for each in shown) + more,
        own=" / ".join(each.own or _NO_WORD for each in shown) + more,
    )


class ChangedTexts(QObject):
    """Applies new texts to their pages whenever the folder is read, and shows disagreements in the banner."""

    def __init__(self, folder_model: FolderModel, banner: Banner, list_words: Callable[[], object]) -> None:
        super().__init__(banner)
        self._folder_model = folder_model
        self._session = folder_model.session
        self._banner = banner
        self._list_words = list_words
        self._job: Job | None = None
        self._needs_search = True
        self._pages = PageTexts([], [])
        self._disagreeing_words: set[str] = set()
        self._apply_soon = CoalescingTimer(self, self._apply_new_texts)
        self._session.folder_opened.connect(self._forget)
        self._session.annotated.connect(self._word_changed)
        self._session.samples_changed.connect(self._samples_changed)
        folder_model.listed.connect(self._search_folder)
        folder_model.long_task.changed.connect(self._apply_soon.request)
        banner.add_source(self._notices)

    def _forget(self) -> None:
        if self._job:
            self._job.cancel()
        self._needs_search = True
        self._pages = PageTexts([], [])
        self._disagreeing_words = set()

    def _search_folder(self) -> None:
        """Search the folder for changed texts. This happens once each time the folder is opened."""
        dataset = self._session.dataset
        if dataset is None or not self._needs_search:
            return
        self._needs_search = False
        self._disagreeing_words = {
            name for name, each in self._folder_model.summaries.items() if each.rival_text
        }
        self._job = run_in_background(self, partial(changed_pages, dataset), self._use_search_result)

    def _use_search_result(self, pages: PageTexts) -> None:
        self._pages = pages
        self._apply_new_texts()

    @property
    def _must_wait(self) -> bool:
        return self._folder_model.long_task.running or self._session.slicer.running

    def _apply_new_texts(self) -> None:
        if self._must_wait:
            return
        if pages := self._pages.to_lay:
            self._pages = self._pages._replace(to_lay=[])
            self._folder_model.pages.lay_texts(pages)
        self._banner.refresh()

    def _word_changed(self, name: str) -> None:
        self._samples_changed([name])

    def _samples_changed(self, names: list[str]) -> None:
        old_count = len(self._disagreeing_words)
        for name in names:
            summary = self._folder_model.summaries.get(name)
            if summary and summary.rival_text:
                self._disagreeing_words.add(name)
            else:
                self._disagreeing_words.discard(name)
        if len(self._disagreeing_words) != old_count:
            self._banner.refresh()

    def _notices(self) -> list[Notice]:
        dataset = self._session.dataset
        if dataset is None or not self._session.name:
            return []
        return self._about_pages(dataset) + self._about_words()

    def _about_pages(self, dataset: DataSet) -> list[Notice]:
        notices = []
        page = page_of(self._session.name)
        text_state = page_text(dataset, page)
        is_searching = self._needs_search or (self._job is not None and self._job.running)
        # Applying a new text may have been cancelled, or have failed.
        has_unapplied_text = not is_searching and not self._must_wait and has_new_text(dataset, page)
        if text_state.rival or has_unapplied_text:
            remedies: dict[str, Callable[[], object]] = {
                tr("Take the files' text"): self._take_page_text,
                tr("Keep my text"): self._keep_page_text,
            }
            layout = self._session.layout
            own_text = layout.given_text if layout else ""
            notices.append(Notice(_about_page(text_state, own_text), remedies=remedies))
        self._update_disagreeing_pages(page, disagrees=bool(text_state.rival))
        if self._pages.disagreeing and not notices:
            text = tr(
                "Other pages whose text disagrees with the files: {number}.",
                number=len(self._pages.disagreeing),
            )
            notices.append(self._banner.once(text, {tr("Open the first"): self._open_first_page}))
        return notices

    def _update_disagreeing_pages(self, page: str, disagrees: bool) -> None:
        pages = self._pages.disagreeing
        if disagrees and page not in pages:
            pages.append(page)
        elif not disagrees and page in pages:
            pages.remove(page)

    def _about_words(self) -> list[Notice]:
        document = self._session.document
        if document and (rival := document.rival_text):
            remedies: dict[str, Callable[[], object]] = {
                tr("Take the files' text"): partial(edits.set_text, self._session, rival),
                tr("Keep my text"): self._keep_word_text,
            }
            text = tr("The folder's files now give this word the text {given}.", given=rival)
            return [Notice(text, remedies=remedies)]
        if self._disagreeing_words:
            text = tr(
                "Words that disagree with their given text: {number}.", number=len(self._disagreeing_words)
            )
            return [self._banner.once(text, {tr("List them"): self._list_words})]
        return []

    def _open_first_page(self) -> None:
        self._session.open_word(self._pages.disagreeing[0])

    def _keep_word_text(self) -> None:
        """Keep the open word's own text.

        The word is looked up at the click, because the banner reuses its buttons for the next word.
        """
        self._session.flush()
        if self._session.document:
            self._session.document.keep_text()

    def _take_page_text(self) -> None:
        """Take the files' words where they disagree. Corrections to other words stay."""
        dataset = self._session.dataset
        assert dataset is not None
        page = page_of(self._session.name)
        text_state = page_text(dataset, page)
        work = partial(
            PageSplitter.run_with_text,
            text=text_state.rival or text_state.text,
            seen_text=dataset.transcription(page).text,
        )
        self._folder_model.pages.read_again(tr_noop("The page's text"), work)

    def _keep_page_text(self) -> None:
        """Keep the page's text. The files' text is marked as seen, so only its next change is reported."""
        session = self._session
        page = page_of(session.name)
        session.flush()
        if session.editor and (layout := session.layout):
            seen_text = session.editor.dataset.transcription(page).text
            session.editor.change_layout(
                page, structs.replace(layout, seen_text=seen_text), tr_noop("Keep the text")
            )
            session.follow_pages(page)
