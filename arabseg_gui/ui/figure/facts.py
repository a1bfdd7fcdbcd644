"""Sentences for the conditions under a figure."""

from collections.abc import Iterable

from arabseg_gui.batch.recipe import Recipe
from arabseg_gui.truth.dataset import DataSet
from arabseg_gui.ui.panels import conditions
from arabseg_gui.ui.toolkit.i18n import tr


def of_words(dataset: DataSet, count: int) -> str:
    return tr("Data set: {name}. Words: {number}.", name=dataset.root.name, number=count)


def of_scored(recipes: Iterable[Recipe]) -> str:
    """Say how some methods were run, with the remarks that must be shown beside their scores."""
    return " ".join(
        conditions.sentence(conditions.title(each), conditions.of_score(each)) for each in recipes
    )
