"""Sentences for the conditions under a figure."""

from arabseg_gui.evaluation.cut_matching import MATCHING_RULE
from arabseg_gui.truth.dataset import DataSet
from arabseg_gui.ui.toolkit.i18n import tr


def of_words(dataset: DataSet, count: int) -> str:
    return tr("Data set: {name}. Words: {number}.", name=dataset.root.name, number=count)


def of_matching(tolerance: float) -> str:
    """Say how cuts were matched with the truth."""
    return tr(
        "Matching rule: {rule}, with a tolerance of {tolerance:g} stroke widths.",
        rule=MATCHING_RULE,
        tolerance=tolerance,
    )
