"""Where a word's labels and its text disagree."""

from arabseg_gui.core.alphabet import spells, split_letters
from arabseg_gui.core.editing import labels_against
from arabseg_gui.core.segmentation import Segmentation
from arabseg_gui.labelling.document import Document
from arabseg_gui.ui.toolkit.i18n import tr


def contradictions(document: Document | None) -> dict[int, str]:
    """The text's letter for each label that contradicts it."""
    if document is None or document.segmentation is None:
        return {}
    return labels_against(document.segmentation, document.text)


def contradiction_warning(document: Document | None) -> str:
    """A sentence about the first such label, or nothing."""
    for index, letter in contradictions(document).items():
        assert document is not None and document.segmentation is not None
        return tr(
            "Letter {number} is labelled {label}, but the text has {letter}.",
            number=index + 1,
            label=document.segmentation.labels[index],
            letter=letter,
        )
    return ""


def against_text(segmentation: Segmentation, text: str) -> str:
    """How a word's letters disagree with its text, in a few words; empty if they agree or it has none."""
    if not text or spells(segmentation.labels, text):
        return ""
    found = len(segmentation.labels)
    wanted = len(split_letters(text))
    return (
        tr("Not its text")
        if found == wanted
        else tr("Letters: {found} of {wanted}", found=found, wanted=wanted)
    )
