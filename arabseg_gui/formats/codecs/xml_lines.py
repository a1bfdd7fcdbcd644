"""An image or page as PAGE and ALTO want it: lines of words of glyphs, each with an outline and a text."""

from collections.abc import Sequence
from dataclasses import replace

import cv2
import numpy as np

from arabseg_gui.core.alphabet import bare, spells
from arabseg_gui.core.cut import Point, as_points
from arabseg_gui.formats.common.export_items import ExportImage, ExportWord
from arabseg_gui.formats.common.records import XmlLine, XmlWord
from arabseg_gui.formats.common.shapes import Shape
from arabseg_gui.formats.common.word_texts import TextShare, text_shares
from arabseg_gui.truth.model.layout import Layout, PageLine
from arabseg_gui.truth.model.region import Region

UNREAD = "\ufffd"
"""Stands for a letter or word with no text, where a character is required."""


def _hull(points: np.ndarray) -> np.ndarray:
    return np.asarray(cv2.convexHull(points.astype(np.int32))[:, 0])


def box_round(points: np.ndarray) -> np.ndarray:
    """Return the corners of the box round some points, clockwise from the top left."""
    x0, y0 = points.min(axis=0)
    x1, y1 = points.max(axis=0)
    return np.array([(x0, y0), (x1, y0), (x1, y1), (x0, y1)])


def _with_glyphs(word: ExportWord, letters: range) -> XmlWord:
    """Make an XML word of some of a word's letters."""
    labels = [word.letters.labels[index] for index in letters]
    rings = [word.polygon(index) for index in letters]
    glyphs = tuple(Shape(label, (ring,)) for label, ring in zip(labels, rings, strict=True))
    polygon = as_points(_hull(np.concatenate(rings)))
    if word.proposal:  # the labels are only a method's guess, so the XML word gets an empty text
        machine = "unconfirmed" if word.confidence is None else f"confidence {word.confidence}"
        return XmlWord(polygon, "", glyphs, flag=word.flag, machine=machine)
    return XmlWord(polygon, "".join(label or UNREAD for label in labels), glyphs)


def _text_of(word: ExportWord, spelt: str) -> str:
    """Return the text to write for a word. `spelt` is what its labels spell.

    The word's own text is preferred, since it has vowels and punctuation. But `spelt` is used if the labels
    are confirmed and complete, and disagree with that text.
    """
    if word.proposal:
        return word.text
    has_unlabelled_letter = UNREAD in spelt
    if word.text and (has_unlabelled_letter or spells(word.letters.labels, word.text)):
        return word.text
    return spelt


def _only_line(word: ExportWord) -> XmlLine:
    """Make the line of an image that has no layout: one word, or a few with spaces between them."""
    words = [_with_glyphs(word, range(span.first, span.stop)) for span in word.letters.words()]
    tokens = word.text.split()
    text_fits_the_words = len(tokens) == len(words) and spells(word.letters.labels, word.text)
    if text_fits_the_words:
        words = [replace(xml_word, text=token) for xml_word, token in zip(words, tokens, strict=True)]
    polygon = box_round(np.concatenate([xml_word.polygon for xml_word in words]))
    baseline = np.array(word.annotation.baseline if word.annotation else ())
    if len(baseline) < 2:  # there is no baseline, so draw a horizontal one through the row with most ink
        ink_in_rows = (word.letters.owner >= 0).sum(axis=1)
        y = (ink_in_rows.argmax() + 0.5) * word.letters.step
        baseline = np.array([(polygon[0, 0], y), (polygon[1, 0], y)])
    text = _text_of(word, " ".join(xml_word.text for xml_word in words))
    if UNREAD in text:
        text = ""
    return XmlLine(as_points(polygon), as_points(baseline), text, tuple(words))


def _hull_of(region: Region) -> tuple[Point, ...]:
    """Return the convex hull of a region's cells, in the page's pixels."""
    cells = np.argwhere(region.mask())[:, ::-1]  # as x, y
    corners = _hull(cells)[:, None] + [(0, 0), (0, 1), (1, 0), (1, 1)]
    in_pixels = corners.reshape(-1, 2) * region.step + region.box[:2]
    return as_points(_hull(in_pixels))


def _is_as_imported(word: ExportWord) -> bool:
    annotation = word.annotation
    if annotation is None or word.proposal:
        return False
    return bool(annotation.imported_from) and not annotation.by_hand


def _page_word(share: TextShare, exported: ExportWord | None) -> XmlWord:
    """Make an XML word of a page's word, or of a piece of text that has no word on the page.

    `share` holds the word and its part of the page's text. `exported` holds the word's letters and flag, and
    is None if the word is not among the exported samples.
    """
    if share.word is None:
        return XmlWord(polygon=(), text=share.given)
    source_id = share.word.source_id
    if exported is None:
        return XmlWord(_hull_of(share.word.region), share.text, source_id=source_id, given_text=share.given)
    given = exported.typed_text or share.given
    if not exported.has_letters or not exported.letters.labels:
        polygon = _hull_of(share.word.region)
        return XmlWord(polygon, exported.text, source_id=source_id, given_text=given, flag=exported.flag)
    labels = exported.letters.labels
    word = _with_glyphs(exported, range(len(labels)))
    spelt = exported.letters.text if all(labels) else word.text
    return replace(
        word,
        text=_text_of(exported, spelt),
        source_id=source_id,
        given_text=given,
        as_imported=_is_as_imported(exported),
    )


def _with_given_text(line: PageLine, words: list[XmlWord]) -> tuple[str, list[XmlWord]]:
    """Return the text and the words of a line that was given a text.

    The line's text joins the `given_text` of its words, which includes what a person has typed. The letters'
    labels are not used for it, since a method may have made them.
    """
    # A word with no polygon is a piece of the text that has no ink. It has only a `text`.
    parts = [word.given_text if word.polygon else word.text for word in words]
    text = " ".join(filter(None, parts))
    if text.split() == line.text.split():
        text = line.text  # no word has changed, so keep the original spacing
    cleaned_words = []
    for word in words:
        has_no_known_text = word.glyphs and not word.given_text and not bare(word.text)
        cleaned_words.append(replace(word, text="") if has_no_known_text else word)
    return text, cleaned_words


def _with_text_of_words(words: list[XmlWord]) -> tuple[str, list[XmlWord]]:
    """Return the text and the words of a line that was given no text.

    The line's text is made of its words' texts. It is empty if any of those is unknown.
    """
    if not any(word.text for word in words):
        return "", words
    words = [replace(word, text=word.text or UNREAD) for word in words]
    text = " ".join(word.text for word in words)
    if UNREAD in text:
        text = ""
    return text, words


def _polygon_and_baseline(line: PageLine, letter_height: float) -> tuple[np.ndarray, np.ndarray]:
    """Return a line's polygon and baseline. If it lacks one, make that from the other."""
    polygon = np.reshape(line.polygon, (-1, 2))
    baseline = np.reshape(line.baseline, (-1, 2))
    if len(polygon) < 3:
        rise = (0, letter_height)
        polygon = np.concatenate([baseline - rise, baseline[::-1] + rise])
    if len(baseline) < 2:  # put a baseline two thirds of the way down the polygon's box
        top_left, top_right, bottom_right, bottom_left = box_round(polygon)
        baseline = np.array([top_left + 2 * bottom_left, top_right + 2 * bottom_right]) / 3
    return polygon, baseline


def _page_line(
    layout: Layout, line: PageLine, shares: list[TextShare], by_region: dict[object, ExportWord]
) -> XmlLine:
    """Make an XML line of a page's line. `shares` holds its words, each with its part of the given text."""
    words = []
    for share in shares:
        exported = by_region.get(share.word.region) if share.word else None
        words.append(_page_word(share, exported))
    if line.text or layout.text:
        text, words = _with_given_text(line, words)
    else:
        text, words = _with_text_of_words(words)
    polygon, baseline = _polygon_and_baseline(line, layout.letter_height)
    return XmlLine(as_points(polygon), as_points(baseline), text, tuple(words), source_id=line.source_id)


def _page_lines(layout: Layout, words: Sequence[ExportWord]) -> list[XmlLine]:
    """Make the XML lines of a page. Skip a line that has no outline, or was left out in proofreading."""
    by_region: dict[object, ExportWord] = {word.sample.region: word for word in words}
    left_out = {word.sample.region for word in words if word.is_left_out}
    lines = []
    for line, shares in zip(layout.lines, text_shares(layout), strict=True):
        has_outline = line.polygon or line.baseline
        is_left_out = any(word.region in left_out for word in line.words)
        if has_outline and not is_left_out:
            lines.append(_page_line(layout, line, shares, by_region))
    return lines


def _clipped_to_image(line: XmlLine, size: tuple[int, int]) -> XmlLine:
    """Keep a line off the image's right and bottom edges, since kraken refuses one that touches them."""
    limit = np.subtract(size, 1)
    polygon = np.clip(line.polygon, 0, limit)
    baseline = np.clip(line.baseline, 0, limit)
    return replace(line, polygon=as_points(polygon), baseline=as_points(baseline))


def text_lines(sheet: ExportImage) -> list[XmlLine]:
    """List the lines of an image or page, in reading order."""
    if sheet.layout:
        lines = _page_lines(sheet.layout, sheet.words)
    else:
        lines = [_only_line(word) for word in sheet.labelled if word.letters.labels]
    return [_clipped_to_image(line, sheet.size) for line in lines]
