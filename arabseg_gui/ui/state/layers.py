"""The layers that can be drawn over a word."""

from arabseg_gui.ui.toolkit.i18n import tr_noop

LETTERS, CUTS, SPANS = tr_noop("Letters"), tr_noop("Cuts"), tr_noop("Accepted spans")
CONFIDENCE, OUTCOMES = tr_noop("Confidence"), tr_noop("Errors of the method")
KEPT, REJECTED = tr_noop("Kept candidates"), tr_noop("Rejected candidates")
HISTOGRAM = tr_noop("Histograms")
DEFAULT_LAYERS = frozenset({LETTERS, CUTS, SPANS, HISTOGRAM, OUTCOMES})
