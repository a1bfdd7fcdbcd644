"""`arabseg-cli audit`."""

import math
from argparse import Namespace
from dataclasses import asdict

from arabseg_gui.batch.recipe import Recipe
from arabseg_gui.cli.console import counted, note, print_json, print_table, progress_line
from arabseg_gui.cli.options import one_recipe
from arabseg_gui.cli.split import split
from arabseg_gui.core.errors import ArabsegError
from arabseg_gui.evaluation import audit as auditing
from arabseg_gui.evaluation import audit_file, error_bound
from arabseg_gui.evaluation.audit import Acceptance, Findings, Standing
from arabseg_gui.evaluation.audit_file import DEFAULT_LIMIT, Audit
from arabseg_gui.evaluation.audit_verdicts import ready_to_confirm
from arabseg_gui.labelling.editor import Editor
from arabseg_gui.labelling.page_texts import text_problems
from arabseg_gui.methods.registry import short_name
from arabseg_gui.truth.dataset import DataSet


def _by_tenths(findings: Findings) -> list[Acceptance]:
    """Return the result for the surest tenth of the words, for the surest two tenths, and so on."""
    confidences = sorted((word.confidence for word in findings.audit.words), reverse=True)
    rows = []
    for tenths in range(1, 11):
        count = math.ceil(len(confidences) * tenths / 10)
        row = findings.at_least(confidences[count - 1])
        if row and row not in rows:
            rows.append(row)
    return rows


def _as_json(accepted: Acceptance) -> dict[str, float]:
    return asdict(accepted) | {"bound": accepted.bound}


def _print_progress(audit: Audit) -> None:
    """Print how much of the sample is judged. If some words remain, say what to do next."""
    size = len(audit.sample)
    total = len(audit.words)
    print(f"{audit.judged} of the sample's {size} words are judged; it was drawn from {total}.")
    print(auditing.WHAT_IS_WRONG)
    if audit.judged == size:
        return
    print("Judge the rest in the window, under Study > Audit.")
    suggested = min(error_bound.suggested_size(audit.limit), total)
    if size < suggested:
        print(
            f"The limit of {audit.limit_in_percent} needs a sample of about {suggested} words. "
            f"Enlarge it now with --more {suggested - size}, or choose another --limit."
        )


def _shown_bound(row: Acceptance) -> str:
    return f"{error_bound.rounded_up(row.bound):.1%}"


def _print_result(findings: Findings) -> None:
    """Print the error rates by confidence, and how many words meet the audit's limit on the error rate."""
    audit = findings.audit
    total = len(audit.words)
    print(findings.about_faults())
    rows = [
        [f"{row.words / total:.0%}", row.min_confidence, row.judged, row.wrong, _shown_bound(row)]
        for row in _by_tenths(findings)
    ]
    print_table([["accepted", "least confidence", "judged", "wrong", "error rate, at most (95%)"], *rows])
    limit = f"the limit of {audit.limit_in_percent}"
    if accepted := findings.within(audit.limit):
        share = f"{counted(accepted.words, 'word')} ({accepted.words / total:.0%})"
        print(f"{share} meet {limit}: export them with --accepted")
    else:
        print(f"No word meets {limit}.")
    more = findings.more_to_judge(audit.limit)
    if more and audit.judged == len(audit.sample):
        print(f"About {more} more must be judged before a tenth of the words do: --more {more}")


def _print_as_json(findings: Findings, standing: Standing, recipe_changes: list[str]) -> None:
    audit = findings.audit
    accepted = None if recipe_changes else findings.within(audit.limit)
    print_json(
        {
            "words": len(audit.words),
            "sample": [standing.names.get(word.name, word.name) for word in audit.sample],
            "judged": audit.judged,
            "wrong": findings.faults.total(),
            "wrong_ink": findings.faults["ink"],
            "wrong_text": findings.faults["text"],
            "still_wrong": sorted(standing.wrong),
            "drawn": audit.drawn,
            "recipe": audit.recipe,
            "stale": bool(recipe_changes) or standing.is_stale,
            "changes": recipe_changes + standing.changes(),
            "limit": audit.limit,
            "suggested_size": min(error_bound.suggested_size(audit.limit), len(audit.words)),
            "accepted": _as_json(accepted) if accepted else None,
            "more_to_judge": findings.more_to_judge(audit.limit),
            "curve": [_as_json(row) for row in _by_tenths(findings)],
        }
    )


def _draw_audit(dataset: DataSet, recipe: Recipe, options: Namespace) -> Audit:
    """Split the lines and pages, and start a new audit by drawing a random sample of the unchecked words."""
    if options.size:
        size = options.size
    elif options.limit is not None:
        size = error_bound.suggested_size(options.limit)
    else:
        size = auditing.DEFAULT_SIZE
    limit = DEFAULT_LIMIT if options.limit is None else options.limit
    split(dataset, recipe, options.jobs)
    with progress_line("Segmenting") as task:
        return auditing.draw(
            dataset, recipe, size, replacing=options.redraw, jobs=options.jobs, task=task, limit=limit
        )


def _load_or_draw(dataset: DataSet, recipe: Recipe, options: Namespace) -> Audit:
    """Load the data set's audit, or draw a new one. Then apply --more and --limit."""
    audit = None if options.redraw else audit_file.load(dataset)
    if audit is None:
        if options.confirm:
            raise ArabsegError("--confirm needs an audit whose words have been judged")
        audit = _draw_audit(dataset, recipe, options)
    elif options.size:
        requested_size = min(options.size, len(audit.words))
        if requested_size != len(audit.sample):
            note("The sample is drawn once. --more enlarges it, and --redraw starts again.")
    if options.more:
        audit = auditing.enlarge(dataset, audit, options.more)
    if options.limit is not None:
        audit = auditing.set_limit(dataset, audit, options.limit)
    return audit


def _confirm(dataset: DataSet, audit: Audit, standing: Standing, recipe: Recipe) -> None:
    """Confirm the words that were judged right or fixed. Raises ArabsegError."""
    with progress_line("Confirming") as task:
        ready_words = ready_to_confirm(dataset, audit, standing.names, recipe, task)
    editor = Editor(dataset)
    params, _ = recipe.build()
    for name, result in ready_words.letters.items():
        document = editor.open(name, result.sha256)
        document.propose(result.segmentation, short_name(recipe.method), params)
        document.set_status("confirmed")
        if document.save_error:
            raise ArabsegError("Not saved: {cause}", cause=document.save_error)
    note(f"Confirmed {counted(len(ready_words.letters), 'word')}, judged right or fixed.")
    if ready_words.left_out:
        note(ready_words.about_left_out())


def run(options: Namespace) -> int:
    """Load or draw the audit, report what has changed since the draw, apply --confirm, and print results."""
    dataset = DataSet(options.folder)
    recipe = one_recipe(options)
    for problem in dataset.store_problems():
        note(problem)
    audit = _load_or_draw(dataset, recipe, options)
    for problem in text_problems(dataset):
        note(problem)
    with progress_line("Comparing") as task:
        standing = auditing.standing(dataset, audit, task, recipe, options.jobs)
    recipe_changes = auditing.recipe_changes(audit, recipe)
    for change in recipe_changes + standing.changes():
        note(change)
    if recipe_changes:
        note("So it says nothing of these proposals. Give the options of the draw, or --redraw.")
    if options.confirm:
        if recipe_changes:
            raise ArabsegError("nothing was confirmed")
        _confirm(dataset, audit, standing, recipe)
    findings = Findings(audit)
    if options.json:
        _print_as_json(findings, standing, recipe_changes)
        return 0
    _print_progress(audit)
    has_result = findings.curve is not None
    if has_result and not recipe_changes:
        _print_result(findings)
    return 0
