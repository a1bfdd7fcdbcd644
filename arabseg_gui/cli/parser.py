"""The commands and their options. Loads no heavy library, so that `--help` is instant."""

import argparse
import math
from collections.abc import Callable
from pathlib import Path
from typing import TypeAlias

from arabseg_gui import __version__
from arabseg_gui.formats.registry import EXPORTS, IMPORTS
from arabseg_gui.methods.registry import DEFAULT_METHOD, METHODS

Parser = argparse.ArgumentParser
Commands: TypeAlias = "argparse._SubParsersAction[Parser]"


class PredictionsName(str):
    """A value of `--predictions`. These share one list with the `--method` values, to keep their order."""


def _positive(kind: type) -> Callable[[str], float]:
    """Make an argument type that accepts only an `int` or a `float` above 0."""

    def number(text: str) -> float:
        value: float = kind(text)
        if not 0 < value < math.inf:
            raise argparse.ArgumentTypeError(f"{text} is not a number above 0")
        return value

    return number


def _share(text: str) -> float:
    """Read a number from 0 to 1, which may be written as a percentage."""
    value = float(text[:-1]) / 100 if text.endswith("%") else float(text)
    if not 0 <= value <= 1:
        raise argparse.ArgumentTypeError(f"{text} is not a share from 0 to 1, such as 0.03 or 3%")
    return value


def _add_recipe_options(command: Parser, several: bool = False) -> None:
    """Add the options that choose a method and its settings. With `several`, they may choose many."""
    repeats = "; may be repeated" if several else ""
    method_help = f"{', '.join(METHODS)} (default: {DEFAULT_METHOD}), an installed one, or FILE.py{repeats}"
    if several:
        method_help += ", or be 'all'"
    add = command.add_argument
    add("--method", action="append", dest="recipes", metavar="NAME", help=method_help)
    add("--params", action="append", dest="recipes", metavar="SET", help=f"a saved parameter set{repeats}")
    if several:
        add(
            "--predictions",
            action="append",
            dest="recipes",
            type=PredictionsName,
            metavar="SOURCE",
            help=f"results made elsewhere: FILE.jsonl, or FORMAT:PATH{repeats}",
        )
    add("--param", action="append", default=[], metavar="NAME=VALUE", help="see: arabseg-cli params show")
    add("--model", type=Path, metavar="MODEL", help="general, research (non-commercial), or a file")
    add("--word-list", type=Path, metavar="FILE", help="for neural: the only words that occur, one a line")
    add("--use-text", action="store_true", help="follow the words' transcriptions")
    add("--reader", metavar="NAME", help="label the letters with this classifier")
    add("--reader-model", type=Path, metavar="FILE", help="weights for that classifier")


def _add_jobs_option(command: Parser) -> None:
    command.add_argument("--jobs", type=_positive(int), metavar="N", help="processes (default: every core)")


def _add_scoring_options(command: Parser) -> None:
    command.add_argument(
        "--tolerance",
        type=_positive(float),
        metavar="STROKES",
        help="how far a cut off the join may lie from a true one, in stroke widths (default: 2)",
    )
    command.add_argument("--json", action="store_true", help="print JSON in place of a table")


def _add_command(commands: Commands, name: str, run: str, summary: str) -> Parser:
    """Add a command. `run` names its function in this package, as `module:function`."""
    command = commands.add_parser(name, help=summary, description=summary.capitalize() + ".")
    command.set_defaults(run=run)
    return command


def _add_segmenting_commands(commands: Commands) -> None:
    segment = _add_command(
        commands, "segment", "segment:run", "print each image's cuts and letters as a line of JSON"
    )
    segment.add_argument("paths", nargs="+", type=Path, metavar="PATH", help="images, folders, or *.png")
    _add_recipe_options(segment)
    _add_jobs_option(segment)

    split = _add_command(
        commands, "split", "split:run", "find the words of every line and page, with their proposals"
    )
    split.add_argument("folder", type=Path, metavar="FOLDER")
    _add_recipe_options(split)
    _add_jobs_option(split)


def _add_scoring_command(commands: Commands, name: str, summary: str, several: bool = True) -> Parser:
    """Add a command that scores a folder. Its function in `evaluate.py` has the same name."""
    command = _add_command(commands, name, f"evaluate:{name}", summary)
    command.add_argument("folder", type=Path, metavar="FOLDER")
    _add_recipe_options(command, several)
    _add_scoring_options(command)
    _add_jobs_option(command)
    return command


def _add_report_options(command: Parser) -> None:
    add = command.add_argument
    add("--report", type=Path, metavar="FILE.html", help="write a self-contained report")
    add("--csv", type=Path, metavar="FILE", help="write the figures by method and writer")
    add("--words-csv", type=Path, metavar="FILE", help="write the counts of every word")
    add("--blind", action="store_true", help="only words labelled without a proposal")


def _add_scoring_commands(commands: Commands) -> None:
    evaluate = _add_scoring_command(
        commands, "evaluate", "score methods against the confirmed words and the transcriptions"
    )
    _add_report_options(evaluate)

    benchmark = _add_scoring_command(
        commands,
        "benchmark",
        "score the six methods, as published and with the script rules, and the control",
    )
    _add_report_options(benchmark)

    _add_scoring_command(commands, "compare", "list the words that a second method gets better or worse")

    sweep = _add_scoring_command(
        commands, "sweep", "score a method at several values of one parameter", several=False
    )
    sweep.add_argument(
        "parameter", nargs="?", metavar="PARAMETER", help="default: one that moves the accuracy"
    )
    sweep.add_argument("values", nargs="*", metavar="VALUE", help="default: spread over its range")

    _add_scoring_command(commands, "queue", "list the unconfirmed words, most doubtful first")

    agree = _add_command(commands, "agree", "evaluate:agree", "measure how two annotators' folders agree")
    agree.add_argument("folders", nargs=2, type=Path, metavar="FOLDER")
    _add_scoring_options(agree)


def _add_proposing_options(command: Parser) -> None:
    """Add the options of a command that proposes letters for the words, following their texts."""
    _add_recipe_options(command)
    _add_jobs_option(command)
    command.set_defaults(use_text=True)


def _add_import_command(commands: Commands) -> None:
    command = _add_command(
        commands, "import", "exchange:import_labels", "turn a folder's label files into annotations"
    )
    add = command.add_argument
    add("format", choices=IMPORTS, metavar="FORMAT", help=", ".join(IMPORTS))
    add("folder", type=Path, metavar="FOLDER", help="the images")
    add("--labels", type=Path, metavar="PATH", help="the label files, if not in FOLDER")
    add("--overwrite", action="store_true", help="replace a person's edits too (keeps a copy)")
    _add_recipe_options(command)
    _add_jobs_option(command)


def _add_export_command(commands: Commands) -> None:
    command = _add_command(
        commands, "export", "exchange:export_labels", "write the confirmed words in another format"
    )
    add = command.add_argument
    add("format", choices=EXPORTS, metavar="FORMAT", help=", ".join(EXPORTS))
    add("folder", type=Path, metavar="FOLDER")
    add("--out", type=Path, required=True, metavar="FOLDER")
    add("--no-images", action="store_true", help="do not copy the images beside the labels")
    add("--proposals", action="store_true", help="add unconfirmed words, as machine-labelled")
    add("--accepted", action="store_true", help="add only the words that the audit accepted")
    add("--min-confidence", type=_share, metavar="C", help="only proposals at least this sure")
    add("--split", metavar="80/10/10", help="divide it into train, val and test, by writer")
    _add_proposing_options(command)


def _add_checking_commands(commands: Commands) -> None:
    audit = _add_command(
        commands, "audit", "audit:run", "draw a sample of the unchecked words once, and report on it"
    )
    add = audit.add_argument
    add("folder", type=Path, metavar="FOLDER")
    add("--size", type=_positive(int), metavar="N", help="words to draw (default: to suit --limit, or 300)")
    add("--limit", type=_share, metavar="SHARE", help="of wrong words; it is kept (at first: 0.03)")
    add("--more", type=_positive(int), metavar="N", help="add this many words to the sample")
    add("--confirm", action="store_true", help="confirm the words that were judged right or fixed")
    add("--redraw", action="store_true", help="start again; the old audit is kept beside the new")
    add("--json", action="store_true", help="print JSON in place of a table")
    _add_proposing_options(audit)

    proofread = _add_command(commands, "proofread", "proofread:run", "list the texts that are probably wrong")
    add = proofread.add_argument
    add("folder", type=Path, metavar="FOLDER")
    add(
        "--table",
        type=Path,
        metavar="FILE",
        help="write all texts, as corrected in the window, to a new file",
    )
    add("--json", action="store_true", help="print JSON in place of a table")
    _add_proposing_options(proofread)


def _add_other_commands(commands: Commands) -> None:
    train = _add_command(
        commands, "train", "train:run", "fit a model to a folder's confirmed and transcribed words"
    )
    train.add_argument("folder", type=Path, metavar="FOLDER")
    train.add_argument("--out", type=Path, required=True, metavar="MODEL")
    train.add_argument(
        "--method", default="neural", help="neural, structural, horizontal-ann, or a letter classifier"
    )
    train.add_argument("--minutes", type=_positive(float), default=5.0, help="time limit (default: 5)")

    params = _add_command(
        commands, "params", "params:run", "show a method's parameters; list, save or delete named sets"
    )
    params.add_argument("action", choices=("list", "show", "save", "delete"))
    params.add_argument("name", nargs="?", metavar="NAME", help="a set, or for show also a method")
    _add_recipe_options(params)

    _add_command(commands, "clear-cache", "params:clear_cache", "delete the cached results")


def build_parser() -> Parser:
    parser = Parser(prog="arabseg-cli", description="Split handwritten Arabic words into letters.")
    parser.add_argument("--version", action="version", version=f"arabseg-gui {__version__}")
    commands = parser.add_subparsers(required=True, metavar="COMMAND")
    _add_segmenting_commands(commands)
    _add_scoring_commands(commands)
    _add_import_command(commands)
    _add_export_command(commands)
    _add_checking_commands(commands)
    _add_other_commands(commands)
    return parser
