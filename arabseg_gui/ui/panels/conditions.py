"""What is behind a figure, in words: every view that shows one says this beside it."""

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
    return ("، " if is_right_to_left() else ", ").join(map(tr_message, conditions))


def of(recipe: Recipe) -> str:
    """The conditions behind a recipe's figures; empty for one that cannot run."""
    try:
        return joined(recipe.conditions())
    except ArabsegError:
        return ""


def of_score(recipe: Recipe) -> str:
    """Join a recipe's conditions with what else must be said beside its score."""
    return joined(filter(None, [of(recipe), *remarks(recipe)]))


def matching(tolerance: float) -> str:
    """Say how cuts were matched with the truth."""
    return tr(
        "Matching rule: {rule}, with a tolerance of {tolerance:g} stroke widths.",
        rule=MATCHING_RULE,
        tolerance=tolerance,
    )


def sentence(titles: str, facts: str) -> str:
    """A recipe's title and conditions, which a Latin title does not turn round in Arabic."""
    return "\u200f" * is_right_to_left() + tr("{method}: {conditions}.", method=titles, conditions=facts)


def sentences(recipes: Iterable[Recipe]) -> str:
    return " ".join(sentence(title(each), of(each)) for each in recipes)


def left_out(problems: Iterable[Problem]) -> str:
    """A sentence on the words that could not be scored, if there are any."""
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
