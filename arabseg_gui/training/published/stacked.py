"""Print how often each method separates the stacked pairs of synthetic words such as لمح, مح and بح."""

import argparse
import itertools
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence

import cv2
import numpy as np

from arabseg_gui.core.errors import ArabsegError
from arabseg_gui.core.params import build
from arabseg_gui.core.segmentation import Segmentation, label_boxes
from arabseg_gui.evaluation.by_letter import pair_shares
from arabseg_gui.evaluation.cut_matching import match_cuts
from arabseg_gui.imaging.word import WordImage
from arabseg_gui.methods.registry import CONTROLS, METHODS, params_type, run_method
from arabseg_gui.training.synthesis import Synthesiser

PairCounts = dict[str, Counter[str]]

_ROW = "{:>8}{:>7}{:>11}{:>8}  {}"


def _bodies(truth: Segmentation) -> np.ndarray:
    """Copy the owner grid, keeping only the largest piece of each letter."""
    bodies = np.full(truth.owner.shape, -1, np.int16)
    for index in range(len(truth.labels)):
        letter = truth.owner == index
        _, pieces = cv2.connectedComponents(letter.view(np.uint8), connectivity=8)
        piece_areas = np.bincount(pieces[letter])
        largest_piece = piece_areas.argmax()
        bodies[pieces == largest_piece] = index
    return bodies


def stacked_pairs(truth: Segmentation) -> list[int]:
    """List the index of the upper letter of each stacked pair.

    A letter is stacked if its body lies above the next letter's, and the two share at least half the columns
    of the narrower one.
    """
    boxes = label_boxes(_bodies(truth), len(truth.labels)).tolist()
    pairs = []
    for index, (box, next_box) in enumerate(itertools.pairwise(boxes)):
        left, top, right, bottom = box
        next_left, next_top, next_right, next_bottom = next_box
        shared_columns = min(right, next_right) - max(left, next_left)
        narrower = min(right - left, next_right - next_left)
        is_above = (top + bottom) / 2 < (next_top + next_bottom) / 2
        if is_above and shared_columns >= narrower / 2:
            pairs.append(index)
    return pairs


def separated(truth: Segmentation, found: Segmentation) -> list[bool]:
    """Tell for each stacked pair of true letters whether both letters were found.

    A letter is found if its body (its ink without dots) has an intersection over union above a half with
    some letter of `found`. Only the pixels of bodies are counted.
    """
    bodies = _bodies(truth)
    rows, columns = np.nonzero(bodies >= 0)
    true_owners = bodies[rows, columns]
    # The two grids may have cells of different sizes. `step` is a cell's side in pixels.
    found_rows = (rows * truth.step) // found.step
    found_columns = (columns * truth.step) // found.step
    found_owners = found.owner[found_rows, found_columns]
    is_owned = found_owners >= 0
    # The table has a row for each true letter, and a column for each found one.
    shared_pixels = np.zeros((len(truth.labels), max(1, len(found.labels))))
    np.add.at(shared_pixels, (true_owners[is_owned], found_owners[is_owned]), 1)
    true_areas = shared_pixels.sum(axis=1, keepdims=True)
    found_areas = shared_pixels.sum(axis=0)
    union = true_areas + found_areas - shared_pixels
    is_matched = (shared_pixels > union / 2).any(axis=1)
    return [bool(is_matched[index] and is_matched[index + 1]) for index in stacked_pairs(truth)]


def count_pairs(truth: Segmentation, found: Segmentation) -> Iterator[tuple[str, Counter[str]]]:
    """Yield the letters of each stacked pair, with its counts.

    `pairs` is always 1, and `apart` is 1 if the two letters were separated. The other counts are the
    verdicts on the cut between the two letters, and on extra cuts within them.
    """
    match = match_cuts(truth, found)
    for index, apart in zip(stacked_pairs(truth), separated(truth, found), strict=True):
        counts = Counter({"pairs": 1, "apart": int(apart)})
        counts.update(match.kinds_in_pair(index))
        yield f"{truth.labels[index]}{truth.labels[index + 1]}", counts


def stacked_counts(
    methods: Sequence[str], words: int = 300, seed: int = 2024, as_published: bool = False
) -> dict[str, PairCounts]:
    """Run each method on the same synthetic words, and add up the counts of each pair of letters."""
    synthesiser = Synthesiser(seed)
    results: dict[str, PairCounts] = {method: defaultdict(Counter) for method in methods}
    changes = {"as_published": True} if as_published else {}
    params = {method: build(params_type(method), changes) for method in methods}
    for _ in range(words):
        sample = synthesiser.stacked_word()
        image = WordImage(sample.pixels)
        for method, by_pair in results.items():
            for pair, counts in count_pairs(sample.truth, run_method(method, image, params[method])):
                by_pair[pair] += counts
    return results


def _shown(share: float | None) -> str:
    return "-" if share is None else f"{share:.2f}"


def table_row(name: str, counts: Counter[str]) -> str:
    """Format one row. The name comes last, so that Arabic letters do not reorder the numbers."""
    apart = counts["apart"] / counts["pairs"] if counts["pairs"] else None
    shares = pair_shares(counts)
    return _ROW.format(
        counts["pairs"], _shown(apart), _shown(shares["precision"]), _shown(shares["recall"]), name
    )


def _print_method(method: str, by_pair: PairCounts) -> None:
    total = sum(by_pair.values(), Counter[str]())
    share = total["apart"] / max(1, total["pairs"])
    print(f"{method:<16}{share:6.1%}  {total['apart']} of {total['pairs']} stacked pairs")
    print(_ROW.format("pairs", "apart", "precision", "recall", "letters"))
    print(table_row("all", total))
    for pair in sorted(by_pair, key=lambda pair: -by_pair[pair]["pairs"]):
        print(table_row(pair, by_pair[pair]))


def main(arguments: list[str] | None = None) -> None:
    parser = argparse.ArgumentParser(
        prog="python -m arabseg_gui.training.published.stacked", description=__doc__
    )
    parser.add_argument("--method", action="append", choices=[*METHODS, *CONTROLS], help="default: all")
    parser.add_argument("--as-published", action="store_true", help="run the papers' methods as published")
    parser.add_argument("--words", type=int, default=300, help="default: %(default)s")
    parser.add_argument("--seed", type=int, default=2024, help="default: %(default)s")
    args = parser.parse_args(arguments)
    if args.words < 1 or args.seed < 0:
        parser.error("--words must be at least 1, and --seed cannot be negative")
    all_methods = [
        name
        for name in METHODS | CONTROLS
        if not args.as_published or hasattr(params_type(name), "as_published")
    ]
    try:
        results = stacked_counts(args.method or all_methods, args.words, args.seed, args.as_published)
    except ArabsegError as error:
        parser.exit(1, f"{error}\n")
    for method, by_pair in results.items():
        _print_method(method, by_pair)


if __name__ == "__main__":
    main()
