"""Evaluations as plain data: what `evaluate --json` prints, and what every table and report is made from."""

import contextlib
import hashlib
import platform
from collections import Counter
from collections.abc import Collection, Sequence
from itertools import combinations, groupby
from typing import Any

from arabseg_gui import __version__
from arabseg_gui.batch.recipe import Recipe
from arabseg_gui.core.messages import Message
from arabseg_gui.core.task import UNWATCHED, Task
from arabseg_gui.evaluation import by_letter, statistics
from arabseg_gui.evaluation.cut_matching import MATCHING_RULE
from arabseg_gui.evaluation.folder import Evaluation, ranked
from arabseg_gui.evaluation.rates import RATES, Rate, headline, rates, total
from arabseg_gui.evaluation.scoring import WordScore
from arabseg_gui.truth.dataset import DataSet

Summary = dict[str, Any]

_LIBRARIES = ("numpy", "scipy", "scikit-image", "opencv-python-headless", "Pillow", "onnxruntime")
_OF_CUTS = ("cut_accuracy", "join_accuracy", "f1", "words_exact", "words_clean", "letter_iou")
_OF_TEXTS = ("count_exact", "count_error", "character_error_rate", "word_error_rate")


def figures(scores: Collection[WordScore]) -> Summary:
    """Add up the counts, and give each rate with its numerator, denominator and 95% interval."""
    counts = total(score.counts for score in scores)
    intervals = statistics.intervals(scores)
    return {
        "counts": counts._asdict(),
        "rates": {
            key: {
                "value": figure.value,
                "numerator": figure.numerator,
                "denominator": figure.denominator,
                "of": figure.rate.of,
                "interval": intervals[key],
            }
            for key, figure in rates(counts).items()
        },
    }


def _has_value(groups: Sequence[Summary], key: str) -> bool:
    return any(group["rates"][key]["denominator"] for group in groups)


def main_rates(groups: Sequence[Summary]) -> list[Rate]:
    """Choose the few rates that an overview of these `figures` shows."""
    keys = _OF_CUTS if any(group["counts"]["words"] for group in groups) else _OF_TEXTS
    return [RATES[key] for key in (*keys, "cpu_ms") if _has_value(groups, key)]


def rate_groups(groups: Sequence[Summary]) -> dict[str, list[Rate]]:
    """Choose the rates to show for some results of `figures`, and group them by their heading.

    A heading is shown if any of its rates has a value. If there are true cuts, all its rates are shown.
    Otherwise only those with a value are.
    """
    rates_with_values = [rate for key, rate in RATES.items() if _has_value(groups, key)]
    headings = {rate.group for rate in rates_with_values}
    has_cuts = any(group["counts"]["words"] for group in groups)
    shown_rates = (
        [rate for rate in RATES.values() if rate.group in headings] if has_cuts else rates_with_values
    )
    return {heading: list(members) for heading, members in groupby(shown_rates, lambda rate: rate.group)}


def remarks(recipe: Recipe) -> list[str]:
    """List what must be said beside a recipe's figures, apart from its conditions."""
    if recipe.method == "horizontal-ann":
        return [Message("its vertical cuts are histogram's")]
    return []


def _describe_method(evaluation: Evaluation, task: Task) -> Summary:
    """Gather one method's settings and figures: of all words, of the blind ones, and by writer."""

    def figures_of(scores: Collection[WordScore]) -> Summary:
        task.check()
        return figures(scores)

    board = evaluation.board
    recipe = evaluation.recipe
    scores = board.scores.values()
    writers = board.by_writer()
    failures_by_pair = {}
    for pair, failures in board.failures().items():
        failures_by_pair[pair] = dict(Counter(failure.outcome.kind for failure in failures))
    return {
        "name": recipe.label,
        "title": recipe.title,
        "conditions": recipe.conditions(),
        "remarks": remarks(recipe),
        "changed_parameters": recipe.changed(),
        **recipe.describe(),
        **figures_of(scores),
        "left_out_as_fitted": len(board.fitted),
        "blind": figures_of([score for score in scores if score.blind]),
        "writers": {writer: figures_of(group) for writer, group in writers.items()} if any(writers) else {},
        "failures_by_pair": failures_by_pair,
        "confusion": [
            {"true": true, "read": read, "count": count}
            for (true, read), count in sorted(board.confusion().items())
        ],
        "stacked_pairs": by_letter.stacked_pairs(scores),
        "recognition": by_letter.recognition(scores),
        "problems": [vars(problem) for problem in evaluation.problems],
    }


def _describe_truth(dataset: DataSet, evaluations: Sequence[Evaluation]) -> Summary:
    """Describe the annotations that were scored against: their number, their origins and their hash."""
    all_scores: dict[str, WordScore] = {}
    for evaluation in evaluations:
        # `fitted` holds the words that the model was trained on. No rate counts them, but they count here.
        all_scores |= evaluation.board.scores | evaluation.board.fitted
    # Keep the samples that have true cuts. `counts.words` is 0 for one that has only a text.
    scores = {name: score for name, score in all_scores.items() if score.counts.words}
    origins = Counter(origin for score in scores.values() for origin in score.origins)
    digest = hashlib.sha256()
    for name in sorted(scores):
        with contextlib.suppress(OSError):
            digest.update(dataset.annotation_path(name).read_bytes())
    return {
        "images": len(dataset.names),
        "words": len(scores),
        "text_only": len(all_scores) - len(scores),
        "blind_words": sum(score.blind for score in scores.values()),
        "synthetic_words": sum(score.synthetic for score in scores.values()),
        "cuts": origins.total(),
        "untouched_proposals": {
            source: n for (origin, source), n in sorted(origins.items()) if origin == "proposed"
        },
        "cut_origins": [
            {"origin": origin, "source": source, "cuts": n} for (origin, source), n in origins.most_common()
        ],
        "sha256": digest.hexdigest(),
    }


def _versions() -> dict[str, str]:
    from importlib import metadata  # slow to import, and the window starts without it

    versions = {"arabseg-gui": __version__, "Python": platform.python_version()}
    for library in _LIBRARIES:
        with contextlib.suppress(metadata.PackageNotFoundError):
            versions[library] = metadata.version(library)
    return versions


def _paired_test(first: Evaluation, second: Evaluation, task: Task) -> Summary:
    """Compare two methods on the same words. The words that got better or worse are given as counts."""
    task.check()
    result = statistics.compare(first.board, second.board)
    names = {"first_method": first.recipe.label, "second_method": second.recipe.label}
    titles = {"first_title": first.recipe.title, "second_title": second.recipe.title}
    return names | titles | vars(result) | {"better": len(result.better), "worse": len(result.worse)}


def summarise(dataset: DataSet, evaluations: Sequence[Evaluation], task: Task = UNWATCHED) -> Summary:
    """Gather the figures, the best method first."""
    evaluations = ranked(evaluations)
    return {
        "folder": dataset.root.name,
        "matching_rule": MATCHING_RULE,
        "tolerance": evaluations[0].tolerance,
        "headline": headline(total(evaluation.board.total for evaluation in evaluations)),
        "truth": _describe_truth(dataset, evaluations),
        "methods": [_describe_method(evaluation, task) for evaluation in evaluations],
        "paired_tests": [_paired_test(worse, better, task) for better, worse in combinations(evaluations, 2)],
        "statistics": {
            "resamples": statistics.RESAMPLES,
            "permutations": statistics.PERMUTATIONS,
            "seed": statistics.SEED,
        },
        "versions": _versions(),
    }
