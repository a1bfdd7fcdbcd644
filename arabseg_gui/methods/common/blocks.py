"""The shape of each block between two cuts, in the terms that the rules of the script use."""

from dataclasses import dataclass

import numpy as np

from arabseg_gui.imaging.features.subwords import SubWord
from arabseg_gui.methods.common.proposal import CutProposal


@dataclass
class Block:
    """The measures of the ink between two cuts.

    Lengths are in letter heights. The pen enters a block at one join, and leaves it at the next.
    """

    width: float
    rise: float
    """How far its top is above the higher of its two joins."""
    drop: float
    """How far its bottom is below the join at which it is entered."""
    step: float
    """How much lower its second join is than its first."""
    above_baseline: float
    """How far its top is above the baseline."""
    loop_width: float
    """The width of its closed loops."""
    overhang: float
    """The width over which one of its strokes lies above another."""
    thick_width: float
    """The width over which it is more than twice as thick as the pen."""
    foot_length: float
    """How much further left its lower half reaches than its upper half, as in د."""
    reach_back: float
    """How far it reaches back under the join by which it is entered, as the bowl of ح does."""
    dots_above: int = 0
    dots_below: int = 0


_Run = tuple[int, int, int, bool]
"""An entry of `SubWord.run_list`: its column, its first and stop row, and whether a loop lies under it."""


def _measure(
    subword: SubWord, runs: list[_Run], entry_row: float, exit_row: float, entry_x: float | None
) -> Block:
    """Measure one block from its runs, which are vertical stretches of ink, listed from left to right.

    `entry_row` and `exit_row` are the rows, in the sub-word's mask, of the cuts before and after the block.
    `entry_x` is the x in the frame of the cut before it. The first block has none.
    """
    unit = subword.letter_height
    stroke = subword.stroke
    thick_runs = sum(stop - start > 2 * stroke for _, start, stop, _ in runs)
    # A run belongs to the block at its top. So a block under a horizontal cut may have none.
    if not runs:  # then it is measured as one pixel
        runs = [(0, int(entry_row), int(entry_row) + 1, False)]
    columns, tops, bottoms, above_loop = zip(*runs, strict=True)
    left = columns[0]
    right = columns[-1] + 1
    top = min(tops)
    bottom = max(bottoms)
    middle = (top + bottom) / 2
    # The leftmost column that has ink in the block's upper half.
    upper_left = next(column for column, start, _, _ in runs if start <= middle)
    extra_runs = len(columns) - len(set(columns))  # those after the first in their column
    # A join is in the middle of a stroke. So half a stroke is subtracted, to give a flat stroke no rise.
    return Block(
        width=(right - left) / unit,
        rise=(min(entry_row, exit_row) - top - stroke / 2) / unit,
        drop=(bottom - entry_row - stroke / 2) / unit,
        step=(exit_row - entry_row) / unit,
        above_baseline=(subword.baseline - top) / unit,
        loop_width=sum(above_loop) / unit,
        overhang=extra_runs / unit,
        thick_width=thick_runs / unit,
        foot_length=(upper_left - left) / unit,
        reach_back=0.0 if entry_x is None else (right + subword.x - entry_x) / unit,
    )


def measure_blocks(subword: SubWord, labels: np.ndarray, joins: list[CutProposal]) -> list[Block]:
    """Measure each block of a sub-word from its vertical runs of ink.

    `labels` holds the block of each cell of the sub-word's mask. `joins` are the cuts between the blocks.
    The runs are so few that plain Python is faster here than numpy.
    """
    columns, tops, _ = subword.runs
    owners = labels[tops, columns].tolist()  # a run belongs to the block that holds its top cell
    runs_by_block: list[list[_Run]] = [[] for _ in range(len(joins) + 1)]
    for owner, run in zip(owners, subword.run_list, strict=True):
        runs_by_block[owner].append(run)
    join_rows = [join.y - subword.y for join in joins]
    if not join_rows:  # an uncut sub-word is measured from its baseline
        join_rows = [float(subword.baseline)]
    blocks = []
    for index, runs in enumerate(runs_by_block):
        # The first and the last block have only one join. It is used as both entry and exit.
        entry_row = join_rows[max(0, index - 1)]
        exit_row = join_rows[min(index, len(join_rows) - 1)]
        entry_x = joins[index - 1].x if index > 0 else None
        blocks.append(_measure(subword, runs, entry_row, exit_row, entry_x))
    for mark in subword.marks:
        block = blocks[labels[mark.anchor]]
        if mark.above:
            block.dots_above += mark.dots
        else:
            block.dots_below += mark.dots
    return blocks
