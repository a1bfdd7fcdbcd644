"""The Study views by name. Listing them imports none."""

from typing import NamedTuple

from arabseg_gui.ui.toolkit.i18n import tr_noop


class ViewEntry(NamedTuple):
    """Names a view for the menu, without importing it."""

    title: str
    icon: str
    shortcut: str
    location: str
    """Its module and class."""
    group: str
    """The title of the job that it is for."""


_LABELS = tr_noop("Check the labels")
_ERRORS = tr_noop("Improve a method")
_REPORT = tr_noop("Report results")

VIEWS = {
    "sheet": ViewEntry(
        tr_noop("Contact sheet"), "view-grid-outline", "Ctrl+1", "contact_sheet:ContactSheet", _LABELS
    ),
    "letters": ViewEntry(
        tr_noop("Letter gallery"), "abjad-arabic", "Ctrl+2", "letter_gallery:LetterGallery", _LABELS
    ),
    "proofread": ViewEntry(
        tr_noop("Proofread"), "spellcheck", "Ctrl+9", "proofreading:ProofreadingView", _LABELS
    ),
    "failures": ViewEntry(
        tr_noop("Failure gallery"),
        "alert-circle-outline",
        "Ctrl+3",
        "failure_gallery:FailureGallery",
        _ERRORS,
    ),
    "compare": ViewEntry(tr_noop("Side by side"), "compare", "Ctrl+4", "comparison:ComparisonView", _ERRORS),
    "sweep": ViewEntry(tr_noop("Parameter sweep"), "chart-line", "Ctrl+5", "sweep:Sweep", _ERRORS),
    "figures": ViewEntry(
        tr_noop("Compare methods"), "chart-box-outline", "Ctrl+6", "figures:Figures", _REPORT
    ),
    "agreement": ViewEntry(
        tr_noop("Two annotators"), "account-multiple-outline", "Ctrl+7", "agreement:AgreementView", _REPORT
    ),
    "audit": ViewEntry(tr_noop("Audit"), "dice-multiple-outline", "Ctrl+8", "audit:AuditView", _REPORT),
}
"""The views of one group stand together."""
