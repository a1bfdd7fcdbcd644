"""Evaluations as JSON, CSV and HTML files."""

import json
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

from arabseg_gui.core.errors import ArabsegError
from arabseg_gui.core.files import write_atomically
from arabseg_gui.core.text_files import table_bytes
from arabseg_gui.evaluation.cut_matching import MATCHING_RULE
from arabseg_gui.evaluation.folder import Evaluation
from arabseg_gui.evaluation.rates import Counts
from arabseg_gui.evaluation.summary import Summary, remarks, summarise
from arabseg_gui.truth.dataset import DataSet


def figures_csv(summary: Summary) -> bytes:
    """Make a CSV with a row for each method, group of words, and rate."""
    header = ("method", "words", "writer", "rate", "value", "low", "high", "numerator", "denominator", "of")
    rows: list[Iterable[object]] = [(*header, "title", "conditions", "matching_rule", "remarks")]
    for method in summary["methods"]:
        groups: list[tuple[str, str, Any]] = [("all", "", method), ("blind", "", method["blind"])]
        groups += [("writer", writer, group) for writer, group in method["writers"].items()]
        conditions = ", ".join(method["conditions"])
        about = (method["title"], conditions, summary["matching_rule"], ", ".join(method["remarks"]))
        for words, writer, group in groups:
            for key, rate in group["rates"].items():
                if rate["denominator"]:
                    low, high = rate["interval"] or (None, None)
                    figure = (rate["value"], low, high, rate["numerator"], rate["denominator"], rate["of"])
                    rows.append((method["name"], words, writer, key, *figure, *about))
    return table_bytes(rows)


def words_csv(evaluations: Sequence[Evaluation]) -> bytes:
    """Make a CSV with a row for each method and word."""
    header = ("method", "image", "writer", "text", "confidence", "blind", "fitted", *Counts._fields)
    rows: list[Iterable[object]] = [(*header, "title", "conditions", "matching_rule", "remarks")]
    for evaluation in evaluations:
        recipe = evaluation.recipe
        board = evaluation.board
        about = (recipe.title, ", ".join(recipe.conditions()), MATCHING_RULE, ", ".join(remarks(recipe)))
        for score in (board.scores | board.fitted).values():
            word = (score.name, score.writer, score.text, score.confidence, score.blind, score.fitted)
            rows.append((recipe.label, *word, *score.counts, *about))
    return table_bytes(rows)


def save(path: Path, data: bytes) -> None:
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        write_atomically(path, data, durable=False)
    except OSError as error:
        raise ArabsegError("{path} cannot be written: {cause}", path=path, cause=error) from error


def write_report(
    path: Path, dataset: DataSet, evaluations: Sequence[Evaluation], summary: Summary | None = None
) -> None:
    """Write JSON or CSV by the extension, and otherwise HTML. Raises ArabsegError."""
    summary = summary or summarise(dataset, evaluations)
    if path.suffix.lower() == ".csv":
        save(path, figures_csv(summary))
        return
    if path.suffix.lower() == ".json":
        text = json.dumps(summary, ensure_ascii=False, indent=2)
    else:
        from arabseg_gui.evaluation.html_report import render  # Jinja2 is slow to import

        text = render(summary, dataset, evaluations)
    save(path, text.encode("utf-8", "replace"))
