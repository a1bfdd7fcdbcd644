"""A gallery's cards in a figure."""

from functools import partial
from typing import Any

from PySide6.QtCore import QRectF, QSize, Qt
from PySide6.QtGui import QImage, QPainter

from arabseg_gui.core.errors import ArabsegError
from arabseg_gui.ui.figure.blocks import SMALL_SIZE, WIDTH, Block, Drawing, Grid, KeyEntry, Text
from arabseg_gui.ui.figure.word import key_of_letters
from arabseg_gui.ui.study.gallery import Caption, CardPicture, Draw, Gallery
from arabseg_gui.ui.toolkit import errors, painting, theme
from arabseg_gui.ui.toolkit.i18n import tr

_MOST_ROWS = 6
_DRAWN_LARGER = 1.3
"""A card is drawn larger than it is printed, for a finer picture."""


def _paint_card(draw: Draw, item: Any, size: QSize, painter: QPainter, box: QRectF) -> None:
    try:
        picture = draw(item, size)
    except ArabsegError as error:
        picture = CardPicture(QImage(), error=errors.describe(error))
    if picture.error:
        painter.setClipRect(box, Qt.ClipOperation.IntersectClip)
        Text(picture.error, SMALL_SIZE, colour=theme.LIGHT.muted).paint(painter, box.adjusted(4, 4, -4, -4))
    else:
        painter.drawImage(painting.fitted(picture.image.size(), box), picture.image)
    painter.setPen(painting.pen(theme.LIGHT.border, 0.8))
    painter.setBrush(Qt.BrushStyle.NoBrush)
    painter.drawRect(box)


def _caption(caption: Caption) -> Block:
    parts = [f"\u2068{' '.join(part.split())}\u2069" for part in (caption.title, caption.note) if part]
    colour = theme.LIGHT.text if caption.note_role == "muted" else getattr(theme.LIGHT, caption.note_role)
    return Text("  ·  ".join(parts), SMALL_SIZE, colour=colour, centred=True)


def cards_in_view(gallery: Gallery) -> tuple[Block, str]:
    """Return the cards in view, as many as fit on a page, and a sentence that says which they are."""
    size = gallery.picture_size
    columns = max(2, round(WIDTH * _DRAWN_LARGER / size.width()))
    card_indices = gallery.rows_in_view(whole=True) or gallery.rows_in_view()
    card_indices = card_indices[: columns * _MOST_ROWS]
    if not card_indices or gallery.draw is None:
        return Grid([]), ""
    cards = []
    for index in card_indices:
        item = gallery.items[index]
        picture = Drawing(size.height() / size.width(), partial(_paint_card, gallery.draw, item, size))
        cards.append(Grid([picture, _caption(gallery.caption(item))], gap=2))
    which_cards = tr(
        "Cards {first} to {last} of {total}.",
        first=card_indices[0] + 1,
        last=card_indices[-1] + 1,
        total=len(gallery.items),
    )
    return Grid(cards, columns), which_cards


def key_of_word_cards() -> list[KeyEntry]:
    return [
        key_of_letters(),
        KeyEntry.of(theme.NOISE_COLOUR, "square", tr("Noise")),
        KeyEntry.of(theme.NEIGHBOUR_COLOUR, "square", tr("Ink of other words")),
    ]
