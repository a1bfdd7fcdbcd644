"""Notices about files beside a folder's images: PAGE or ALTO files to import, and remarks on texts."""

from functools import partial

from PySide6.QtCore import QObject

from arabseg_gui.formats.sniffing import text_notes, transcribed_images
from arabseg_gui.truth.model.sample_name import Name
from arabseg_gui.truth.texts.transcriptions import TextNotes
from arabseg_gui.ui.background.threads import Job, run_in_background
from arabseg_gui.ui.dialogs.dialog_parts import FORMAT_TITLES
from arabseg_gui.ui.dialogs.import_export import preview_import
from arabseg_gui.ui.panels.banner import Banner, Notice
from arabseg_gui.ui.state.folder_model import FolderModel
from arabseg_gui.ui.toolkit.i18n import tr, tr_message


class ImportNotice(QObject):
    """Searches a folder when it is opened, and offers to import each image's file until that is done."""

    def __init__(self, folder_model: FolderModel, banner: Banner) -> None:
        super().__init__(banner)
        self._folder_model = folder_model
        self._session = folder_model.session
        self._banner = banner
        self._formats: dict[str, str] = {}
        self._text_notes: list[str] = []
        self._job: Job | None = None
        self._session.folder_opened.connect(self._search_folder)
        banner.add_source(self._notices)
        banner.add_source(self._about_texts)
        self._search_folder()

    def _search_folder(self) -> None:
        self._formats = {}
        self._text_notes = []
        dataset = self._session.dataset
        if self._job:
            self._job.cancel()
        if dataset:
            self._job = run_in_background(
                self,
                lambda task: (transcribed_images(dataset), text_notes(dataset, task)),
                self._use_search_result,
            )

    def _use_search_result(self, result: tuple[dict[str, str], TextNotes]) -> None:
        self._formats, notes = result
        self._text_notes = notes.remarks
        if notes.sources:
            self._session.requests.show_message(" ".join(map(tr_message, notes.sources)))
        self._banner.refresh()

    def _about_texts(self) -> list[Notice]:
        return [self._banner.once(tr_message(note)) for note in self._text_notes]

    def _notices(self) -> list[Notice]:
        session = self._session
        format_name = self._formats.get(Name.of(session.name).file)
        annotation = session.document.annotation if session.document else None
        if not format_name or session.confirmed or (annotation and annotation.imported_from):
            return []
        if session.layout and session.layout.imported:
            return []
        text = tr(
            "This image has a file in {format}, with its lines and their texts.",
            format=FORMAT_TITLES[format_name],
        )
        preview = partial(preview_import, self._folder_model, format_name)
        return [self._banner.once(text, {tr("Import labels…"): preview})]
