"""Horizontal segmentation of stacked letters by two neural networks (the ABJAD system, ACIT 2002).

The histogram method first cuts the word vertically into blocks. A ligature is a block in which one letter
stands on another. One network scores each block as a ligature, and the other scores each row as a cut.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from arabseg_gui.core.params import param
from arabseg_gui.core.segmentation import Segmentation
from arabseg_gui.core.trace import Trace
from arabseg_gui.imaging.features.frame import Frame
from arabseg_gui.imaging.ink.morphology import runs
from arabseg_gui.imaging.word import WordImage
from arabseg_gui.methods import histogram
from arabseg_gui.methods.common import drawing
from arabseg_gui.methods.common.assembly import assemble
from arabseg_gui.methods.common.modes import ADAPTED, as_published_param, script_rules_param
from arabseg_gui.methods.common.network import load_networks
from arabseg_gui.methods.common.proposal import CutProposal, merge_clusters, not_rejected
from arabseg_gui.methods.common.severing import Chain, sever
from arabseg_gui.methods.common.slicing import row_line, row_part_line, slice_rows
from arabseg_gui.methods.horizontal_ann.features import LetterBlock, find_blocks, networks

__all__ = ["MODEL_FILE", "Params", "networks", "segment"]

MODEL_FILE = "horizontal-ann.npz"

_THINNEST_LETTER = 0.14  # letter heights


@dataclass(frozen=True)
class Params:
    threshold: float = param(
        1.6, "Density threshold", "The thickest a join may be, in stroke widths.", 0.5, 5.0
    )
    script_rules: bool = script_rules_param()
    block_score: float = param(
        0.3, "Ligature score", "The least output that makes a block a ligature.", -1.0, 1.0, only_if=ADAPTED
    )
    row_score: float = param(
        -0.4, "Row score", "The least output that makes a row valid.", -1.0, 1.0, only_if=ADAPTED
    )
    model: str = param("", "Model", "A file of fitted networks; empty for the shipped one.")
    as_published: bool = as_published_param()

    @property
    def vertical(self) -> histogram.Params:
        """The parameters for the vertical cuts, which the histogram method makes."""
        return histogram.Params(
            threshold=self.threshold, script_rules=self.script_rules, as_published=self.as_published
        )


@dataclass(frozen=True)
class _Verdict:
    """The networks' outputs for a block, from -1 to 1."""

    block: LetterBlock
    features: dict[str, float]
    ligature: float
    """The score for its being a stack of letters."""
    rows: np.ndarray
    """For each row, the score for a cut there."""


def _judge(block: LetterBlock, model: Mapping[str, np.ndarray]) -> _Verdict:
    """Score each row of a block as a cut, and then the whole block as a stack of letters."""
    row_network, block_network = networks(block.as_published)
    row_scores = row_network.run(model, block.row_features())
    named = block.named_features()
    inputs = block.block_features(named, best_row=row_scores.max())
    batch_of_one = inputs[np.newaxis]
    ligature_score = float(block_network.run(model, batch_of_one)[0])
    # The networks give 0 to 1, and the paper's scale is -1 to 1.
    return _Verdict(block, named, ligature=2 * ligature_score - 1, rows=2 * row_scores - 1)


def _valid_ranges(verdict: _Verdict, params: Params) -> list[tuple[int, int]]:
    """List the (start, stop) of each run of rows that may be cut. A block that is no ligature has none."""
    if verdict.ligature >= params.block_score:
        return runs(verdict.rows >= params.row_score)
    return []


def _level_line(block: LetterBlock, row: int) -> np.ndarray:
    """Make a line in the frame along one row of a block, a little longer than the ink in that row."""
    ink_columns = np.flatnonzero(block.mask[row])
    first, last = (ink_columns[0], ink_columns[-1]) if len(ink_columns) else (0, 0)
    return row_part_line(block, row, start=first, stop=last + 1)


def _best_row(verdict: _Verdict, start: int, stop: int) -> int:
    """Find the row with the highest score from `start` to `stop`."""
    return start + int(verdict.rows[start:stop].argmax())


def _row_cuts(verdict: _Verdict, params: Params) -> list[CutProposal]:
    """Propose a cut at the best row of each valid range, which is a run of rows with high enough scores.

    If there is no such range, the block's best row is listed as a rejected cut, so that the trace shows why.
    """
    block = verdict.block
    ranges = _valid_ranges(verdict, params)
    proposals = []
    if params.as_published and ranges:  # the paper cuts a ligature only once, so keep the best range
        best_scores = [verdict.rows[start:stop].max() for start, stop in ranges]
        ranges = [ranges[int(np.argmax(best_scores))]]
    whole_block = (0, len(verdict.rows))
    for start, stop in ranges or [whole_block]:
        row = _best_row(verdict, start, stop)
        numbers: dict[str, float | str] = {
            "Ligature score": verdict.ligature,
            "Row score": verdict.rows[row],
            "Valid rows": stop - start if ranges else 0,
            **verdict.features,
        }
        line = row_line(block, row) if params.as_published else _level_line(block, row)
        # The mean of the two scores, moved from their scale of -1 to 1 to a scale of 0 to 1.
        confidence = (2 + verdict.ligature + verdict.rows[row]) / 4
        proposal = CutProposal(line, "The best row of a valid range", confidence, numbers)
        if verdict.ligature < params.block_score:
            proposal.reject("The block is a single character")
        elif not ranges:
            proposal.reject("No row of the block is valid")
        proposals.append(proposal)
    merge_clusters(proposals, _THINNEST_LETTER * block.letter_height)
    return proposals


def _sever_again(chain: Chain, by_block: list[list[CutProposal]]) -> Chain:
    """Add each block's horizontal cuts to the chain's proposals, and cut again if any of them is kept."""
    row_cuts = [proposal for block_cuts in by_block for proposal in block_cuts]
    chain.proposals.extend(row_cuts)
    return sever(chain.subword, chain.proposals) if not_rejected(row_cuts) else chain


def _draw(frame: Frame, verdicts: list[_Verdict], params: Params, trace: Trace) -> None:
    """Add the blocks and their valid rows to the trace."""

    def band(block: LetterBlock, start: int, stop: int) -> np.ndarray:
        """Make a box in the frame around the block's rows from `start` to `stop`."""
        return np.asarray(drawing.box(0, start, block.mask.shape[1], stop) + block.corner)

    stacks = [verdict for verdict in verdicts if verdict.ligature >= params.block_score]
    singles = [verdict for verdict in verdicts if verdict.ligature < params.block_score]
    stacked = frame.paint((verdict.block, verdict.block.mask) for verdict in stacks)
    parts = {"Character blocks": (frame.bodies, drawing.BLACK), "Ligature blocks": (stacked, drawing.RED)}
    trace.stages.append(frame.stage("Blocks", parts))
    for name, group, colour in (
        ("Character blocks", singles, drawing.SKY),
        ("Ligature blocks", stacks, drawing.RED),
    ):
        boxes = [band(each.block, 0, len(each.rows)) for each in group]
        closed = [np.vstack([corners, corners[0]]) for corners in boxes]  # each path ends at its start
        trace.layers += drawing.layers(frame, name, "paths", closed, colour)
    valid = [band(each.block, start, stop) for each in stacks for start, stop in _valid_ranges(each, params)]
    trace.layers += drawing.layers(frame, "Valid rows", "regions", valid, drawing.GREEN)


def segment(image: WordImage, params: Params, trace: Trace | None) -> Segmentation:
    """Cut vertically by the histogram, and then horizontally where the networks find stacked letters."""
    if params.as_published:  # in the paper, any positive output means yes
        params = replace(params, block_score=0.0, row_score=0.0)
    image = histogram.prepare_image(image, params.as_published, trace)
    frame = image.frame
    model = load_networks(params.model, "horizontal-ann", networks(params.as_published))
    vertical_chains, gaps = histogram.cut_word(frame, params.vertical)
    chains = []
    verdicts = []
    for chain in vertical_chains:
        block_verdicts = [_judge(block, model) for block in find_blocks(frame, chain, params.as_published)]
        by_block = [_row_cuts(verdict, params) for verdict in block_verdicts]
        chains.append(slice_rows(chain, by_block) if params.as_published else _sever_again(chain, by_block))
        verdicts += block_verdicts
    if trace is not None:
        trace.profiles.append(histogram.vertical_profile(frame, chains, params.vertical))
        _draw(frame, verdicts, params, trace)
    return assemble(image, chains, trace, gaps)
