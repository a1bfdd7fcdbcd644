"""Where a word's labels and its text disagree."""

from arabseg_gui.batch.found import Found
from arabseg_gui.core.alphabet import spells, split_letters
from arabseg_gui.core.editing import labels_against
from arabseg_gui.core.segmentation import Segmentation
from arabseg_gui.labelling.document import Document
from arabseg_gui.ui.toolkit.i18n import tr, tr_message


def contradictions(document: Document | None) -> dict[int, str]:
    """Map the index of each label that contradicts the text to the letter that the text has there."""
    if document is None or document.segmentation is None:
        return {}
    return labels_against(document.segmentation, document.text)


def contradiction_warning(document: Document | None) -> str:
    """Describe the first label that contradicts the text. It is empty if there is none."""
    text_letters = contradictions(document)
    if not text_letters or document is None or document.segmentation is None:
        return ""
    index = next(iter(text_letters))
    return tr(
        "Letter {number} is labelled {label}, but the text has {letter}.",
        number=index + 1,
        label=document.segmentation.labels[index],
        letter=text_letters[index],
    )


def text_objection(found: Found, text: str) -> str:
    """Say briefly why a word may not be confirmed together with many others. It is empty if it may.

    Its letters may disagree with its text, or the method may suspect that the ink says another word.
    """
    if found.proposed and found.segmentation.suggestion:
        return tr_message(found.segmentation.doubt)
    return against_text(found.segmentation, text)


def against_text(segmentation: Segmentation, text: str) -> str:
    """Say briefly how a word's letters disagree with its text. It is empty if they do not."""
    if not text or spells(segmentation.labels, text):
        return ""
    label_count = len(segmentation.labels)
    text_count = len(split_letters(text))
    if label_count == text_count:
        return tr("Not its text")
    return tr("Letters: {found} of {wanted}", found=label_count, wanted=text_count)
