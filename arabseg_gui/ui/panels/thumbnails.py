"""Small pictures of the words in view, made in the background and forgotten when long out of view."""

from collections import OrderedDict
from functools import partial

from PySide6.QtCore import QObject, QSize, Signal
from PySide6.QtGui import QImage

from arabseg_gui.truth.model.sample import Sample
from arabseg_gui.ui.background.threads import run_in_background
from arabseg_gui.ui.toolkit import painting, widgets

_MOST_PICTURES = 300
_MOST_QUEUED = 24


def _read_thumbnail(sample: Sample, size: QSize) -> QImage:
    return painting.thumbnail(sample.preview(painting.THUMBNAIL_SOURCE_PIXELS), size)


class Thumbnails(QObject):
    """Makes and keeps the small pictures of the word list."""

    arrived = Signal()

    def __init__(self, size: QSize, parent: QObject) -> None:
        super().__init__(parent)
        self._size = size
        self._pictures: OrderedDict[Sample, QImage] = OrderedDict()
        self._queue: OrderedDict[Sample, None] = OrderedDict()
        self._making: Sample | None = None
        self._after_painting = widgets.CoalescingTimer(self, self._make_next, 0)

    def get(self, sample: Sample) -> QImage | None:
        """Return a word's thumbnail: None until it is ready, and a null image if the file cannot be read."""
        if sample in self._pictures:
            self._pictures.move_to_end(sample)
            return self._pictures[sample]
        if sample != self._making and sample not in self._queue:
            self._queue[sample] = None
            if len(self._queue) > _MOST_QUEUED:  # fast scrolling drops the rows it has passed
                self._queue.popitem(last=False)
            self._after_painting.request()
        return None

    def clear(self) -> None:
        self._pictures.clear()
        self._queue.clear()

    def _make_next(self) -> None:
        if self._making is None and self._queue:
            sample, _ = self._queue.popitem(last=False)
            self._making = sample
            store = partial(self._store, sample)
            size = self._size
            run_in_background(
                self, lambda _: _read_thumbnail(sample, size), done=store, failed=store, lane="thumbnails"
            )

    def _store(self, sample: Sample, picture: QImage | Exception) -> None:
        self._pictures[sample] = picture if isinstance(picture, QImage) else QImage()
        self._making = None
        if len(self._pictures) > _MOST_PICTURES:
            self._pictures.popitem(last=False)
        self._make_next()
        self.arrived.emit()
