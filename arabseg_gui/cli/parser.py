"""The commands and their options. Loads no heavy library, so that `--help` is instant."""

import argparse
import math
from collections.abc import Callable
from pathlib import Path

from arabseg_gui import __version__
from arabseg_gui.formats.registry import EXPORTS, IMPORTS
from arabseg_gui.methods.registry import DEFAULT_METHOD, METHODS

Parser = argparse.ArgumentParser


class PredictionsName(str):
    """A value of `--predictions`, told apart from those of `--method`, whose order it shares."""


def _positive(kind: type) -> Callable[[str], float]:
    def number(text: str) -> float:
        value: float = kind(text)
        if not 0 < value < math.inf:
            raise argparse.ArgumentTypeError(f"{text} is not a number above 0")
        return value

    return number


def _share(text: str) -> float:
    value = float(text[:-1]) / 100 if text.endswith("%") else float(text)
    if not 0 <= value <= 1:
        raise argparse.ArgumentTypeError(f"{text} is not a share from 0 to 1, such as 0.03 or 3%")
    return value


def _add_recipe(command: Parser, several: bool = False) -> None:
    again = "; may be repeated" if several else ""
    add = command.add_argument
    add(
        "--method",
        action="append",
        dest="recipes",
        metavar="NAME",
        help=f"{', '.join(METHODS)} (default: {DEFAULT_METHOD}), an installed one, or FILE.py{again}"
        + (", or be 'all'" if several else ""),
    )
    add("--params", action="append", dest="recipes", metavar="SET", help=f"a saved parameter set{again}")
    if several:
        add(
            "--predictions",
            action="append",
            dest="recipes",
            type=PredictionsName,
            metavar="SOURCE",
            help=f"results made elsewhere: FILE.jsonl, or FORMAT:PATH{again}",
        )
    add("--param", action="append", default=[], metavar="NAME=VALUE", help="see: arabseg-cli params show")
    add("--model", type=Path, metavar="MODEL", help="general, research (non-commercial), or a file")
    add("--word-list", type=Path, metavar="FILE", help="for neural: the only words that occur, one a line")
    add("--use-text", action="store_true", help="follow the words' transcriptions")
    add("--reader", metavar="NAME", help="label the letters with this classifier")
    add("--reader-model", type=Path, metavar="FILE", help="weights for that classifier")


def _add_jobs(command: Parser) -> None:
    command.add_argument("--jobs", type=_positive(int), metavar="N", help="processes (default: every core)")


def _add_scoring(command: Parser) -> None:
    command.add_argument(
        "--tolerance",
        type=_positive(float),
        metavar="STROKES",
        help="how far a cut off the join may lie from a true one, in stroke widths (default: 2)",
    )
    command.add_argument("--json", action="store_true", help="print JSON in place of a table")


def build_parser() -> Parser:
    parser = Parser(prog="arabseg-cli", description="Split handwritten Arabic words into letters.")
    parser.add_argument("--version", action="version", version=f"arabseg-gui {__version__}")
    commands = parser.add_subparsers(required=True, metavar="COMMAND")

    def command(name: str, run: str, summary: str) -> Parser:
        added = commands.add_parser(name, help=summary, description=summary.capitalize() + ".")
        added.set_defaults(run=run)
        return added

    def on_folder(name: str, run: str, summary: str, several: bool) -> Parser:
        added = command(name, run, summary)
        added.add_argument("folder", type=Path, metavar="FOLDER")
        _add_recipe(added, several)
        _add_scoring(added)
        _add_jobs(added)
        return added

    segment = command("segment", "segment:run", "print each image's cuts and letters as a line of JSON")
    segment.add_argument("paths", nargs="+", type=Path, metavar="PATH", help="images, or folders of them")
    _add_recipe(segment)
    _add_jobs(segment)

    split = command("split", "split:run", "find the words of every line and page, with their proposals")
    split.add_argument("folder", type=Path, metavar="FOLDER")
    _add_recipe(split)
    _add_jobs(split)

    for name, summary in {
        "evaluate": "score methods against the confirmed words and the transcriptions",
        "benchmark": "score the six methods, as published and with the script rules, and the control",
    }.items():
        add = on_folder(name, f"evaluate:{name}", summary, True).add_argument
        add("--report", type=Path, metavar="FILE.html", help="write a self-contained report")
        add("--csv", type=Path, metavar="FILE", help="write the figures by method and writer")
        add("--words-csv", type=Path, metavar="FILE", help="write the counts of every word")
        add("--blind", action="store_true", help="only words labelled without a proposal")

    on_folder("compare", "evaluate:compare", "list the words that a second method gets better or worse", True)

    sweep = on_folder("sweep", "evaluate:sweep", "score a method at several values of one parameter", False)
    sweep.add_argument(
        "parameter", nargs="?", metavar="PARAMETER", help="default: one that moves the accuracy"
    )
    sweep.add_argument("values", nargs="*", metavar="VALUE", help="default: spread over its range")

    on_folder("queue", "evaluate:queue", "list the unconfirmed words, most doubtful first", True)

    agree = command("agree", "evaluate:agree", "measure how two annotators' folders agree")
    agree.add_argument("folders", nargs=2, type=Path, metavar="FOLDER")
    _add_scoring(agree)

    bring = command("import", "exchange:import_labels", "turn a folder's label files into annotations")
    bring.add_argument("format", choices=IMPORTS, metavar="FORMAT", help=", ".join(IMPORTS))
    bring.add_argument("folder", type=Path, metavar="FOLDER", help="the images")
    bring.add_argument("--labels", type=Path, metavar="PATH", help="the label files, if not in FOLDER")
    bring.add_argument("--overwrite", action="store_true", help="replace a person's edits too (keeps a copy)")
    _add_recipe(bring)
    _add_jobs(bring)

    send = command("export", "exchange:export_labels", "write the confirmed words in another format")
    send.add_argument("format", choices=EXPORTS, metavar="FORMAT", help=", ".join(EXPORTS))
    send.add_argument("folder", type=Path, metavar="FOLDER")
    send.add_argument("--out", type=Path, required=True, metavar="FOLDER")
    send.add_argument("--no-images", action="store_true", help="do not copy the images beside the labels")
    send.add_argument("--proposals", action="store_true", help="add unconfirmed words, as machine-labelled")
    send.add_argument("--min-confidence", type=_share, metavar="C", help="only proposals at least this sure")
    send.add_argument("--split", metavar="80/10/10", help="divide it into train, val and test, by writer")

    audit = command("audit", "audit:run", "draw a sample of the unchecked words once, and report on it")
    add = audit.add_argument
    add("folder", type=Path, metavar="FOLDER")
    add("--size", type=_positive(int), metavar="N", help="words to draw (default: 300)")
    add("--limit", type=_share, metavar="SHARE", help="of wrong words; it is kept (at first: 0.03)")
    add("--more", type=_positive(int), metavar="N", help="add this many words to the sample")
    add("--redraw", action="store_true", help="start again; the old audit is kept beside the new")
    add("--json", action="store_true", help="print JSON in place of a table")

    proofread = command("proofread", "proofread:run", "list the texts that are probably wrong")
    add = proofread.add_argument
    add("folder", type=Path, metavar="FOLDER")
    add(
        "--table",
        type=Path,
        metavar="FILE",
        help="write all texts, as corrected in the window, to a new file",
    )
    add("--json", action="store_true", help="print JSON in place of a table")
    for proposing in (send, audit, proofread):
        _add_recipe(proposing)
        _add_jobs(proposing)
        proposing.set_defaults(use_text=True)

    train = command("train", "train:run", "fit a model to a folder's confirmed and transcribed words")
    train.add_argument("folder", type=Path, metavar="FOLDER")
    train.add_argument("--out", type=Path, required=True, metavar="MODEL")
    train.add_argument(
        "--method", default="neural", help="neural, structural, horizontal-ann, or a letter classifier"
    )
    train.add_argument("--minutes", type=_positive(float), default=5.0, help="time limit (default: 5)")

    params = command("params", "params:run", "show a method's parameters; list, save or delete named sets")
    params.add_argument("action", choices=("list", "show", "save", "delete"))
    params.add_argument("name", nargs="?", metavar="NAME", help="a set, or for show also a method")
    _add_recipe(params)

    command("clear-cache", "params:clear_cache", "delete the cached results")
    return parser
