"""The self-contained HTML report, from the template beside this file. It has no script, and loads nothing."""

import json
from collections.abc import Sequence
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import jinja2

from arabseg_gui.batch.segmenting import segment_image
from arabseg_gui.core.errors import ArabsegError
from arabseg_gui.evaluation import pictures
from arabseg_gui.evaluation.cut_matching import ERROR_KINDS, match_cuts
from arabseg_gui.evaluation.folder import Evaluation, ranked
from arabseg_gui.evaluation.rates import RATES
from arabseg_gui.evaluation.scoring import WordScore
from arabseg_gui.evaluation.summary import Summary, main_rates, rate_groups
from arabseg_gui.truth.dataset import DataSet

_WORST_WORDS = 6
_PREVIEW_PIXELS = 500_000
_SETTINGS = ("method", "parameters", "preprocessing", "use_text", "reader", "models", "source_sha256")


class _Word(NamedTuple):
    pictures: str
    caption: tuple[str, ...]


def _confusion_table(entries: list[Summary]) -> tuple[list[str], dict[str, list[tuple[int, str]]]]:
    """List the labels read, and for each true letter a row of counts with their background colours."""
    counts = {(entry["true"], entry["read"]): entry["count"] for entry in entries}
    reads = sorted({label for pair in counts for label in pair})
    rows: dict[str, list[tuple[int, str]]] = {}
    for true in sorted({true for true, _ in counts}):
        row = [counts.get((true, read), 0) for read in reads]
        rows[true] = []
        for read, count in zip(reads, row, strict=True):
            colour = pictures.KIND_COLOURS["correct" if read == true else "extra"]
            opacity = int(170 * (count / sum(row)) ** 0.5)  # of 255
            rows[true].append((count, f"{colour}{opacity:02x}"))
    return reads, rows


def _worst_word(dataset: DataSet, evaluation: Evaluation, score: WordScore) -> _Word | None:
    """Draw and describe one of the worst words; None if it has changed since it was scored."""
    sample = dataset.sample(score.name)
    found = segment_image(sample, evaluation.recipe.for_scores(), score.given_text).segmentation
    try:
        pixels = sample.preview(_PREVIEW_PIXELS)
        annotation = dataset.load(score.name).annotation
    except ArabsegError:
        return None
    if found is None:
        return None
    if annotation is None or annotation.truth is None:
        read = f"read as {found.text}" if score.counts.letters_named else ""
        caption = score.name, score.text, read, f"{len(found.labels)} letters for {score.counts.text_letters}"
        return _Word(pictures.word_picture("Result", pixels, found), caption)
    match = match_cuts(annotation.truth, found, evaluation.tolerance)
    error_counts = {kind: getattr(score.counts, kind) for kind in ERROR_KINDS}
    errors = ", ".join(f"{count} {kind}" for kind, count in error_counts.items() if count)
    result_picture = pictures.word_picture("Result", pixels, found, match.outcomes + match.strays)
    truth_picture = pictures.word_picture("Truth", pixels, annotation.truth)
    return _Word(result_picture + truth_picture, caption=(score.name, score.text, errors))


def _worst_words(dataset: DataSet, evaluation: Evaluation) -> list[_Word]:
    words = (_worst_word(dataset, evaluation, score) for score in evaluation.board.worst(_WORST_WORDS))
    return [word for word in words if word is not None]


def _settings(summary: Summary) -> list[tuple[str, Any]]:
    """List what is needed to repeat the evaluation, as names with their values."""
    settings = [(key, summary[key]) for key in ("versions", "matching_rule", "tolerance", "statistics")]
    settings.append(("annotations' SHA-256", summary["truth"]["sha256"]))
    for method in summary["methods"]:
        settings.append((method["name"], {key: method[key] for key in _SETTINGS if key in method}))
    return settings


def _template() -> jinja2.Template:
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(Path(__file__).parent),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
    )
    environment.filters |= {
        "count": "{:,.0f}".format,
        "points": lambda difference: f"{100 * difference:+.1f}",
        "share": RATES["precision"].format,
        "json": partial(json.dumps, ensure_ascii=False),
    }
    return environment.get_template("report.html.j2")


def render(summary: Summary, dataset: DataSet, evaluations: Sequence[Evaluation]) -> str:
    """Fill the HTML template with the figures, their plots and the worst words."""
    methods = summary["methods"]
    headline = RATES[summary["headline"]]
    estimates = []
    errors = []
    for method in methods:
        rate = method["rates"][headline.key]
        estimates.append((method["title"], rate["value"], rate["interval"]))
        counts = method["counts"]
        errors_per_word = {kind: counts[kind] / max(1, counts["words"]) for kind in ERROR_KINDS}
        errors.append((method["title"], errors_per_word))
    worst_words = [_worst_words(dataset, evaluation) for evaluation in ranked(evaluations)]
    return _template().render(
        summary,
        headline=headline,
        main_rates=main_rates(methods),
        rate_groups=rate_groups(methods),
        headline_plot=pictures.interval_plot(headline.name, estimates),
        error_plot=pictures.error_plot("Errors per word", errors),
        worst_words=worst_words,
        settings=_settings(summary),
        error_kinds=ERROR_KINDS,
        colours=pictures.KIND_COLOURS,
        marker=pictures.marker,
        confusion_table=_confusion_table,
    )
