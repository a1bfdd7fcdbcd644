"""`arabseg-cli import` and `export`."""

from argparse import Namespace
from collections import defaultdict

from arabseg_gui.batch.new_texts import lay_new_texts
from arabseg_gui.cli.console import counted, note, progress_line
from arabseg_gui.cli.options import one_recipe
from arabseg_gui.cli.split import split
from arabseg_gui.core.errors import ArabsegError
from arabseg_gui.formats import exporting
from arabseg_gui.formats.common.records import Report, Skipped
from arabseg_gui.formats.importer import run as importing
from arabseg_gui.formats.machine_labels import ProposalChoice
from arabseg_gui.formats.splits import parse_shares
from arabseg_gui.truth.dataset import DataSet

_MAX_LISTED = 20


def _print_items(verb: str, items: list[Skipped]) -> None:
    """Print each item's name and reason after the `verb`. Many items with the same reason share one line."""
    by_reason = defaultdict(list)
    for item in items:
        by_reason[item.reason].append(item.name)
    for reason, names in by_reason.items():
        if len(names) > _MAX_LISTED:
            note(f"{verb} {names[0]} and {len(names) - 1} more: {reason}")
            continue
        for name in names:
            note(f"{verb} {name}: {reason}")


def _print_report(verb: str, report: Report) -> int:
    """Print what was done, and return the exit status."""
    for message in report.notes:
        note(message)
    _print_items("skipped", report.skipped)
    _print_items("not confirmed", report.flagged)
    for item in report.failed:
        note(f"failed {item.name}: {item.reason}")
    about_flagged = f", {len(report.flagged)} of them flagged and not confirmed" if report.flagged else ""
    about_others = f"{len(report.skipped)} skipped, {len(report.failed)} failed"
    print(f"{verb} {counted(len(report.done), 'word')}{about_flagged}; {about_others}.")
    return 1 if report.failed or report.flagged else 0


def import_labels(options: Namespace) -> int:
    with progress_line("Importing") as task:
        report = importing.import_labels(
            DataSet(options.folder),
            options.format,
            labels=options.labels,
            overwrite=options.overwrite,
            jobs=options.jobs,
            task=task,
            recipe=one_recipe(options).with_text(True),
        )
    return _print_report("Imported", report)


def _proposal_choice(dataset: DataSet, options: Namespace) -> ProposalChoice | None:
    """Return which unconfirmed words to export. For --proposals, first split the lines and pages."""
    if not (options.proposals or options.accepted):
        chooses_a_method = options.recipes or options.model or options.param
        if options.min_confidence is not None or chooses_a_method:
            raise ArabsegError(
                "--min-confidence, --method, --model and --param need --proposals or --accepted"
            )
        return None
    recipe = one_recipe(options)
    split_errors = {}
    # --accepted needs no splitting, because the audit only accepts words that were split already.
    if not options.accepted:
        outcomes = split(dataset, recipe, options.jobs)
        split_errors = {page: outcome.error for page, outcome in outcomes.items() if outcome.error}
    return ProposalChoice(
        recipe,
        min_confidence=options.min_confidence or 0.0,
        jobs=options.jobs,
        split_errors=split_errors,
        accepted_only=options.accepted,
    )


def export_labels(options: Namespace) -> int:
    dataset = DataSet(options.folder)
    shares = None if options.split is None else parse_shares(options.split)
    proposals = _proposal_choice(dataset, options)
    with progress_line("Applying new texts") as task:
        lay_new_texts(dataset, proposals.recipe if proposals else None, options.jobs, task)
    with progress_line("Exporting") as task:
        report = exporting.export_labels(
            dataset,
            options.format,
            options.out,
            images=not options.no_images,
            task=task,
            proposals=proposals,
            split=shares,
        )
    return _print_report("Exported", report)
