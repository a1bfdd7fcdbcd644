"""Fit the shipped networks of `structural` and `horizontal-ann` on synthetic words."""

import argparse
from pathlib import Path

from arabseg_gui.core.paths import resource
from arabseg_gui.training.published.fitting import NETWORKS, fit
from arabseg_gui.training.published.words import training_words


def main(arguments: list[str] | None = None) -> None:
    parser = argparse.ArgumentParser(prog="python -m arabseg_gui.training.published", description=__doc__)
    parser.add_argument("--method", action="append", choices=list(NETWORKS), help="default: both")
    parser.add_argument("--words", type=int, default=4000, help="default: %(default)s")
    parser.add_argument("--seed", type=int, default=1, help="default: %(default)s")
    parser.add_argument(
        "--out", type=Path, default=resource("models"), help="a folder; default: the shipped models'"
    )
    parser.add_argument(
        "--as-published", action="store_true", help="fit only the networks of as_published=true"
    )
    args = parser.parse_args(arguments)
    if args.words < 50 or args.seed < 0:
        parser.error("--words must be at least 50, and --seed cannot be negative")
    for method in args.method or NETWORKS:
        out = args.out / f"{method}.npz"
        record = {"synthetic_words": args.words, "seed": args.seed}
        stacked = 4 if method == "horizontal-ann" else 1  # of every ten words, so many have stacked letters
        words = training_words(args.seed, args.words, stacked)
        fit(method, words, out, record, fresh=True, only_published=args.as_published)
        print(out)


if __name__ == "__main__":
    main()
