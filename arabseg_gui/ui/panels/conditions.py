"""The conditions under which a figure (a measured number) was obtained. Every view states them beside it."""

from collections.abc import Iterable

from arabseg_gui.batch.recipe import Recipe
from arabseg_gui.core.errors import ArabsegError
from arabseg_gui.evaluation.cut_matching import MATCHING_RULE
from arabseg_gui.evaluation.folder import Problem
from arabseg_gui.evaluation.summary import remarks
from arabseg_gui.ui.toolkit.i18n import is_right_to_left, tr, tr_message


def title(recipe: Recipe) -> str:
    return tr_message(recipe.title)


def joined(conditions: Iterable[str]) -> str:
    comma = "، " if is_right_to_left() else ", "
    return comma.join(tr_message(condition) for condition in conditions)


def of(recipe: Recipe) -> str:
    """List the conditions behind a recipe's figures. The text is empty for a recipe that cannot run."""
    try:
        return joined(recipe.conditions())
    except ArabsegError:
        return ""


def of_score(recipe: Recipe) -> str:
    """List a recipe's conditions, followed by the remarks that must be shown beside its score."""
    parts = [of(recipe), *remarks(recipe)]
    return joined(part for part in parts if part)


def matching(tolerance: float) -> str:
    """Say how cuts were matched with the truth."""
    return tr(
        "Matching rule: {rule}, with a tolerance of {tolerance:g} stroke widths.",
        rule=MATCHING_RULE,
        tolerance=tolerance,
    )


def sentence(titles: str, facts: str) -> str:
    """Write a recipe's title and conditions as one sentence."""
    text = tr("{method}: {conditions}.", method=titles, conditions=facts)
    if is_right_to_left():
        return "\u200f" + text  # without this mark, a Latin title would make the line run left to right
    return text


def sentences(recipes: Iterable[Recipe]) -> str:
    return " ".join(sentence(title(each), of(each)) for each in recipes)


def left_out(problems: Iterable[Problem]) -> str:
    """Write a sentence on the words that could not be scored. It is empty if there are none."""
    causes = {problem.name: problem.cause for problem in problems}
    if not causes:
        return ""
    name = next(iter(causes))
    return tr(
        "Could not be scored: {count}. The first is {name}: {cause}",
        count=len(causes),
        name=name,
        cause=tr_message(causes[name]).partition("\n")[0],  # a traceback is shown with the word itself
    )
