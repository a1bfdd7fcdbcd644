"""What an import would save, shown before anything is written."""

from __future__ import annotations

import contextlib
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

from PySide6.QtCore import QSize, Qt
from PySide6.QtGui import QImage, QPixmap
from PySide6.QtWidgets import QGridLayout, QLabel, QLayout, QPlainTextEdit, QWidget

from arabseg_gui.core.errors import ArabsegError
from arabseg_gui.ui.toolkit import painting, widgets
from arabseg_gui.ui.toolkit.i18n import tr, tr_message

if TYPE_CHECKING:
    from arabseg_gui.formats.common.records import Report
    from arabseg_gui.formats.importer.plan_image import PlannedWord
    from arabseg_gui.formats.importer.run import Plan

_COLUMNS = 3
_EXAMPLE_COUNT = 6
_PICTURE = QSize(200, 100)
_MOST_PROBLEMS_LISTED = 500


@dataclass(frozen=True)
class PreviewWord:
    """One word of an import's preview."""

    name: str
    picture: QImage
    caption: str
    doubt: str


def _spread(words: Sequence[PlannedWord], count: int) -> list[PlannedWord]:
    """Pick up to `count` words at even steps."""
    if count == 0:
        return []
    step = max(1, len(words) // count)
    return list(words[::step][:count])


def _example(word: PlannedWord, name: str) -> PreviewWord:
    segmentation = word.annotation.segmentation if word.annotation else None
    if segmentation:
        picture = painting.word_thumbnail(segmentation, _PICTURE)
        caption = " ".join(label or "؟" for label in segmentation.labels)
    else:
        picture = painting.thumbnail(word.sample.preview(painting.THUMBNAIL_SOURCE_PIXELS), _PICTURE * 2)
        picture.setDevicePixelRatio(2)
        caption = word.text
    return PreviewWord(name, picture, caption, word.doubt)


def examples_of(plan: Plan) -> list[PreviewWord]:
    """Pick a few words from all over the set, half of them doubtful if there are both kinds.

    It reads images, so run it in the background.
    """
    image_names = {id(word): image.name for image in plan.images for word in image.words}
    words = [word for word in plan.words if word.has_letters] or plan.words
    doubtful = [word for word in words if word.doubt]
    good = [word for word in words if not word.doubt]
    chosen = _spread(doubtful, max(_EXAMPLE_COUNT // 2, _EXAMPLE_COUNT - len(good)))
    chosen += _spread(good, _EXAMPLE_COUNT - len(chosen))
    examples = []
    for word in chosen:
        with contextlib.suppress(ArabsegError):
            examples.append(_example(word, image_names[id(word)]))
    return examples


def report_lines(report: Report) -> list[str]:
    problems = [*report.failed, *report.flagged, *report.skipped]
    lines = [
        f"\u2068{item.name}\u2069: {tr_message(item.reason)}" for item in problems[:_MOST_PROBLEMS_LISTED]
    ]
    if len(problems) > _MOST_PROBLEMS_LISTED:
        lines.append("…")
    return lines


def _caption(text: str, role: str) -> QLabel:
    label = widgets.label(role=role)
    label.setText(label.fontMetrics().elidedText(text, Qt.TextElideMode.ElideMiddle, _PICTURE.width() - 16))
    return label


def _card(example: PreviewWord) -> QWidget:
    picture = widgets.label()
    picture.setPixmap(QPixmap.fromImage(example.picture))
    picture.setFixedSize(_PICTURE)
    widgets.named(picture, example.name, tr_message(example.doubt))
    lines = [picture, _caption(example.caption, "strong"), _caption(example.name, "muted")]
    for label in lines:
        label.setAlignment(Qt.AlignmentFlag.AlignCenter)
    return widgets.framed(widgets.column(*lines, margin=6, spacing=2), "warning" if example.doubt else "card")


def preview(plan: Plan, examples: Sequence[PreviewWord]) -> list[QWidget | QLayout]:
    """Make the parts of the dialog, from top to bottom."""
    report = plan.expected()
    words = plan.words
    counts = tr(
        "To be confirmed: {confirmed}. Flagged: {flagged}. Without letters: {bare}. Failed: {failed}.",
        confirmed=sum(word.is_confirmed for word in words),
        flagged=len(report.flagged),
        bare=sum(not word.has_letters for word in words),
        failed=len(report.failed),
    )
    notes = " ".join([tr("Nothing has been written yet."), *map(tr_message, report.notes)])
    grid = QGridLayout()
    for index, example in enumerate(examples):
        row, column = divmod(index, _COLUMNS)
        grid.addWidget(_card(example), row, column)
    parts: list[QWidget | QLayout] = [
        widgets.label(counts, "strong", wrap=True),
        widgets.label(notes, "muted", wrap=True),
        grid,
    ]
    if lines := report_lines(report):
        problems = QPlainTextEdit("\n".join(lines), readOnly=True, tabChangesFocus=True)
        problems.setAccessibleName(tr("Problems"))
        problems.setFixedHeight(96)
        parts.append(problems)
    return parts
