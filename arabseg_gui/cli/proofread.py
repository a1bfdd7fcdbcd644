"""`arabseg-cli proofread`."""

from argparse import Namespace

from arabseg_gui.cli.console import counted, note, print_json, print_table, progress_line
from arabseg_gui.cli.options import one_recipe
from arabseg_gui.cli.split import split
from arabseg_gui.core.errors import ArabsegError
from arabseg_gui.core.files import write_atomically
from arabseg_gui.labelling.page_texts import text_problems
from arabseg_gui.proofreading.finding import Finding
from arabseg_gui.proofreading.search import Proofreading, check_recipe, search
from arabseg_gui.proofreading.text_table import corrected_table
from arabseg_gui.truth.dataset import DataSet


def _as_json(finding: Finding) -> dict[str, object]:
    return {
        "sample": finding.sample,
        "kind": finding.kind,
        "text": finding.text,
        "suggestion": finding.suggestion,
        "probability": round(finding.probability, 4),
        "source": finding.source,
    }


def _print_findings(result: Proofreading) -> None:
    findings = result.findings
    rows = [["probability", "kind", "sample", "text", "suggestion"]]
    for finding in findings:
        probability = f"{finding.probability:.0%}"
        rows.append([probability, finding.kind, finding.sample, finding.text, finding.suggestion or ""])
    if findings:
        print_table(rows)
    word_count = sum(finding.kind == "word" for finding in findings)
    line_count = len(findings) - word_count
    counts = f"{counted(line_count, 'line')} and {counted(word_count, 'word')}"
    print(f"Words looked at: {result.words}. Listed: {counts}.")
    if findings:
        wrong_count = round(sum(finding.probability for finding in findings))
        print(f"Likely to be wrong: about {wrong_count}. Decide them in the window, under Study > Proofread.")


def run(options: Namespace) -> int:
    dataset = DataSet(options.folder)
    recipe = one_recipe(options)
    check_recipe(recipe)
    if options.table and options.table.exists():
        raise ArabsegError("{path} exists already; choose another name", path=options.table)
    for problem in dataset.store_problems():
        note(problem)
    outcomes = split(dataset, recipe, options.jobs)
    for problem in text_problems(dataset):
        note(problem)
    with progress_line("Proofreading") as task:
        result = search(dataset, recipe, options.jobs, task)
    if options.table:
        write_atomically(options.table, corrected_table(dataset, options.table.suffix))
    if options.json:
        findings = list(map(_as_json, result.findings))
        print_json({"words": result.words, "findings": findings})
    else:
        _print_findings(result)
    return 1 if any(outcome.error for outcome in outcomes.values()) else 0
