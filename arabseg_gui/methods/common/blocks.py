"""The shape of each block between two cuts, in the terms that the rules of the script use."""

from dataclasses import dataclass

import numpy as np

from arabseg_gui.imaging.features.subwords import SubWord
from arabseg_gui.methods.common.proposal import CutProposal


@dataclass
class Block:
    """The measures of the ink between two cuts.

    Lengths are in letter heights. Levels are measured from the joins at its ends, unless stated.
    """

    width: float
    rise: float
    drop: float
    step: float
    """How much lower it is left than it was entered."""
    stature: float
    """How far its top is above the baseline."""
    loop: float
    """The width of its closed loops."""
    overhang: float
    """The width over which one of its strokes lies above another."""
    bulk: float
    """The width over which it is more than twice as thick as the pen."""
    foot: float
    """How much further left its lower half reaches than its upper half, as in د."""
    tuck: float
    """How far it reaches back under the join by which it is entered, as the bowl of ح does."""
    above: int = 0
    below: int = 0
    """Dots."""


def measure_blocks(subword: SubWord, labels: np.ndarray, joins: list[CutProposal]) -> list[Block]:
    """Measure each block of a sub-word from its vertical runs, which are too few for numpy to pay."""
    unit, stroke = subword.letter_height, subword.stroke
    owners = labels[subword.runs[1], subword.runs[0]].tolist()
    grouped: list[list[tuple[int, int, int, bool]]] = [[] for _ in range(len(joins) + 1)]
    for owner, run in zip(owners, subword.run_list, strict=True):
        grouped[owner].append(run)
    levels = [join.y - subword.y for join in joins] or [float(subword.baseline)]
    blocks = []
    for index, own in enumerate(grouped):
        entry = levels[max(0, index - 1)]
        leaving = levels[min(index, len(levels) - 1)]
        # A block that lies wholly under a level cut starts no run.
        columns, tops, bottoms, roofs = zip(*(own or [(0, int(entry), int(entry) + 1, False)]), strict=True)
        left = columns[0]
        right = columns[-1] + 1
        top = min(tops)
        bottom = max(bottoms)
        upper_left = next(
            column for column, start in zip(columns, tops, strict=True) if 2 * start <= top + bottom
        )
        blocks.append(
            Block(
                width=(right - left) / unit,
                rise=(min(entry, leaving) - top - stroke / 2) / unit,
                drop=(bottom - entry - stroke / 2) / unit,
                step=(leaving - entry) / unit,
                stature=(subword.baseline - top) / unit,
                loop=sum(roofs) / unit,
                overhang=(len(columns) - len(set(columns))) / unit,
                bulk=sum([run[2] - run[1] > 2 * stroke for run in own]) / unit,
                foot=(upper_left - left) / unit,
                tuck=(right + subword.x - joins[index - 1].x) / unit if index else 0.0,
            )
        )
    for mark in subword.marks:
        block = blocks[labels[mark.anchor]]
        if mark.above:
            block.above += mark.dots
        else:
            block.below += mark.dots
    return blocks
