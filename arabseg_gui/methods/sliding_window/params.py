"""The sliding-window method's parameters. Its columns are the paper's: a 64th of the letter height."""

from dataclasses import dataclass

from arabseg_gui.core.params import param
from arabseg_gui.imaging.features.frame import LETTER_HEIGHT
from arabseg_gui.imaging.features.subwords import SubWord
from arabseg_gui.methods.common.modes import ADAPTED, PUBLISHED, as_published_param, script_rules_param


@dataclass(frozen=True)
class Params:
    block: int = param(
        4, "Block size", "Columns in a block, where a letter is 64 rows high.", 2, 30, only_if=ADAPTED
    )
    step: int = param(
        2, "Step size", "Columns from one block to the next; at most the block size.", 1, 30, only_if=ADAPTED
    )
    threshold: float = param(0.6, "Threshold", "The least decrease per column, in stroke widths.", 0.05, 5.0)
    search: int = param(6, "Local search", "Columns searched for a smaller projection.", 0, 40)
    baseline_distance: float = param(
        0.3, "Distance from the baseline", "The furthest that a cut may be, in letter heights.", 0.05, 1.0
    )
    transitions: int = param(
        2, "Transitions", "The most changes between paper and ink in a cut's column.", 2, 8
    )
    stuck_marks: bool = param(True, "Stuck marks", "Take off the marks that touch a body.")
    rebuild_seen: bool = param(True, "Rebuild seen", "Rejoin the teeth of س, ش, ص and ض.")
    script_rules: bool = script_rules_param("Undo cuts in tails and thick strokes.")
    as_published: bool = as_published_param()
    paper_block: int = param(
        9, "Block size", "Columns in a block, where a letter is 64 rows high.", 2, 30, only_if=PUBLISHED
    )
    paper_step: int = param(
        5,
        "Step size",
        "Columns from one block to the next; at most the block size.",
        1,
        30,
        only_if=PUBLISHED,
    )

    def block_and_step(self, subword: SubWord) -> tuple[int, int]:
        """Return the block's width and its step, in columns of the frame."""
        block = self.paper_block if self.as_published else self.block
        step = self.paper_step if self.as_published else self.step
        step = min(step, block)  # so that no column is skipped
        return scaled(block, subword), scaled(step, subword)


def scaled(columns: int, subword: SubWord) -> int:
    """Turn a number of the paper's columns into columns of the frame."""
    return max(1, round(columns * subword.letter_height / LETTER_HEIGHT))
