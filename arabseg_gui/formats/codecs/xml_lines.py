"""An image or page as PAGE and ALTO want it: lines of words of glyphs, each with an outline and a text."""

from dataclasses import replace

import cv2
import numpy as np

from arabseg_gui.core.alphabet import bare, spells
from arabseg_gui.core.cut import as_points
from arabseg_gui.formats.common.export_items import ExportImage, ExportWord
from arabseg_gui.formats.common.records import XmlLine, XmlWord
from arabseg_gui.formats.common.shapes import Shape
from arabseg_gui.formats.common.word_texts import TextShare, text_shares
from arabseg_gui.truth.model.layout import Layout, PageLine

UNREAD = "\ufffd"
"""Stands for a letter or word with no text, where a character is required."""


def _hull(points: np.ndarray) -> np.ndarray:
    return np.asarray(cv2.convexHull(points.astype(np.int32))[:, 0])


def box_round(points: np.ndarray) -> np.ndarray:
    (x0, y0), (x1, y1) = points.min(axis=0), points.max(axis=0)
    return np.array([(x0, y0), (x1, y0), (x1, y1), (x0, y1)])


def _with_glyphs(word: ExportWord, letters: range) -> XmlWord:
    labels = [word.letters.labels[index] for index in letters]
    rings = [word.polygon(index) for index in letters]
    glyphs = tuple(Shape(label, (ring,)) for label, ring in zip(labels, rings, strict=True))
    polygon = as_points(_hull(np.concatenate(rings)))
    if word.proposal:  # its labels are only a reading, which must not pass for a transcription
        machine = "unconfirmed" if word.confidence is None else f"confidence {word.confidence}"
        return XmlWord(polygon, "", glyphs, flag=word.flag, machine=machine)
    return XmlWord(polygon, "".join(label or UNREAD for label in labels), glyphs)


def _text_of(word: ExportWord, spelt: str) -> str:
    """The given text, with its vowels and punctuation, unless the labels say otherwise."""
    if word.proposal:
        return word.text
    return word.text if word.text and (UNREAD in spelt or spells(word.letters.labels, word.text)) else spelt


def _only_line(word: ExportWord) -> XmlLine:
    words = [_with_glyphs(word, range(span.first, span.stop)) for span in word.letters.words()]
    if len(tokens := word.text.split()) == len(words) and spells(word.letters.labels, word.text):
        words = [replace(each, text=token) for each, token in zip(words, tokens, strict=True)]
    polygon = box_round(np.concatenate([each.polygon for each in words]))
    baseline = np.array(word.annotation.baseline if word.annotation else ())
    if len(baseline) < 2:  # a level one through the row with the most ink
        y = ((word.letters.owner >= 0).sum(axis=1).argmax() + 0.5) * word.letters.step
        baseline = np.array([(polygon[0, 0], y), (polygon[1, 0], y)])
    text = _text_of(word, " ".join(each.text for each in words))
    return XmlLine(as_points(polygon), as_points(baseline), "" if UNREAD in text else text, tuple(words))


def _page_word(share: TextShare, known: ExportWord | None) -> XmlWord:
    if (word := share.word) is None:
        return XmlWord((), share.given)
    if known and known.has_letters and known.letters.labels:
        confirmed = _with_glyphs(known, range(len(known.letters.labels)))
        annotation = known.annotation
        return replace(
            confirmed,
            text=_text_of(known, known.letters.text if all(known.letters.labels) else confirmed.text),
            source_id=word.source_id,
            given_text=known.typed_text or share.given,
            as_imported=bool(
                annotation and annotation.imported_from and not annotation.by_hand and not known.proposal
            ),
        )
    cells = np.argwhere(word.region.mask())[:, ::-1]
    corners = (_hull(cells)[:, None] + [(0, 0), (0, 1), (1, 0), (1, 1)]).reshape(-1, 2)
    polygon = as_points(_hull(corners * word.region.step + word.region.box[:2]))
    text, flag = (known.text, known.flag) if known else (share.text, "")
    given = (known and known.typed_text) or share.given
    return XmlWord(polygon, text, source_id=word.source_id, given_text=given, flag=flag)


def _page_line(
    layout: Layout, line: PageLine, shares: list[TextShare], known: dict[object, ExportWord]
) -> XmlLine:
    words = [_page_word(share, known.get(share.word and share.word.region)) for share in shares]
    if line.text or layout.text:
        # Only a typed text corrects a given one; letters' labels may be a method's reading.
        text = " ".join(filter(None, (word.given_text if word.polygon else word.text for word in words)))
        text = line.text if text.split() == line.text.split() else text
        words = [
            word if word.given_text or bare(word.text) or not word.glyphs else replace(word, text="")
            for word in words
        ]
    else:
        if any(word.text for word in words):
            words = [replace(word, text=word.text or UNREAD) for word in words]
        text = " ".join(word.text for word in words if word.text)
        text = "" if UNREAD in text else text
    polygon, baseline = np.reshape(line.polygon, (-1, 2)), np.reshape(line.baseline, (-1, 2))
    if len(polygon) < 3:
        rise = (0, layout.letter_height)
        polygon = np.concatenate([baseline - rise, baseline[::-1] + rise])
    if len(baseline) < 2:
        corners = box_round(polygon)
        baseline = (corners[:2] + 2 * corners[:1:-1]) / 3
    return XmlLine(as_points(polygon), as_points(baseline), text, tuple(words), line.source_id)


def text_lines(sheet: ExportImage) -> list[XmlLine]:
    """The lines in reading order. None touches the image's far edges, as kraken would refuse it."""
    if layout := sheet.layout:
        known: dict[object, ExportWord] = {word.sample.region: word for word in sheet.words}
        left_out = {word.sample.region for word in sheet.words if word.is_left_out}
        lines = [
            _page_line(layout, line, shares, known)
            for line, shares in zip(layout.lines, text_shares(layout), strict=True)
            if (line.polygon or line.baseline) and not any(word.region in left_out for word in line.words)
        ]
    else:
        lines = [_only_line(word) for word in sheet.labelled if word.letters.labels]
    limit = np.subtract(sheet.size, 1)
    return [
        replace(
            line,
            polygon=as_points(np.clip(line.polygon, 0, limit)),
            baseline=as_points(np.clip(line.baseline, 0, limit)),
        )
        for line in lines
    ]
