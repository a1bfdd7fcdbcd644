"""The networks' input, ownership and confidence, as a trace."""

from collections.abc import Sequence

import numpy as np

from arabseg_gui.core.cut import as_points
from arabseg_gui.core.picture import LETTER_COLOURS
from arabseg_gui.core.segmentation import NOISE, Segmentation
from arabseg_gui.core.trace import Candidate, Layer, Profile, Stage, Trace
from arabseg_gui.imaging.word import WordImage
from arabseg_gui.methods.neural.assembly import Outcome
from arabseg_gui.methods.neural.doubt import clean_cuts
from arabseg_gui.methods.neural.draft import ReadLine
from arabseg_gui.methods.neural.reading import ReadLetter
from arabseg_gui.methods.neural.symbols import SPACE
from arabseg_gui.methods.neural.view import FRAME, ROWS
from arabseg_gui.methods.page_trace import add_line_traces, line_trace

_SURE, _UNSURE, _GREY = (0, 90, 160), (240, 120, 0), (170, 170, 170)
_FAINT_PEAK = 0.03


def _stages(image: WordImage, outcome: Outcome, owner: np.ndarray) -> list[Stage]:
    owners = np.full((*owner.shape, 3), 255, np.uint8)
    written = owner >= 0
    confidence = owners.copy()
    fragments = outcome.draft.fragments
    owners[owner == NOISE] = _GREY
    owners[written] = np.take(LETTER_COLOURS, owner[written], axis=0, mode="wrap")
    sure = (2 * outcome.shares.won(outcome.shares.probs)[:, None] - 1).clip(0, 1)
    confidence.reshape(-1, 3)[fragments.cells] = (sure * _SURE + (1 - sure) * _UNSURE)[fragments.of_cell]
    return [
        Stage("Ownership", owners, image.to_image, {"Noise": _GREY}),
        Stage("Confidence", confidence, image.to_image, {"Sure": _SURE, "Unsure": _UNSURE}),
    ]


def _rivals(letter: ReadLetter) -> dict[str, float | str]:
    numbers: dict[str, float | str] = {}
    if letter.rival:
        numbers = {"Next best reading": letter.rival[0], "Its probability": round(letter.rival[1], 3)}
    if letter.shortfall is not None:
        numbers["Text's shortfall (log odds)"] = round(letter.shortfall, 1)
    return numbers


def _record_reading(trace: Trace, read: ReadLine) -> Trace:
    """Add what the reader saw of one line, in that line's own pixels."""
    view = read.output.view
    read_at = read.frames
    scale, offset = np.array(view.scale), np.array(view.offset)
    to_image = np.column_stack([np.diag(1 / scale), -offset / scale]) * read.line.image.step

    def at(frames: np.ndarray, row: float) -> np.ndarray:
        return np.asarray(
            np.column_stack([(frames + 0.5) * FRAME, np.full(len(frames), row), np.ones(len(frames))])
            @ to_image.T
        )

    ink, crest = view.planes.astype(int)
    planes = (255 - ink // 3 - crest).clip(0, 255).astype(np.uint8)
    unmirrored = to_image @ np.array([[-1, 0, planes.shape[1]], [0, 1, 0], [0, 0, 1]])
    trace.stages.append(Stage("Network input", np.ascontiguousarray(planes[:, ::-1]), unmirrored))
    evidence = np.exp(read.output.log_probs[:, SPACE + 1 :]).sum(axis=1)
    frames = np.arange(len(evidence))
    marked = tuple((len(frames) - 1 - read_at).tolist())
    trace.profiles.append(
        Profile("Letter evidence", evidence[::-1], at(frames[::-1], ROWS / 2), marked=marked)
    )
    trace.layers.append(Layer("Letter peaks", "points", (at(read_at, ROWS / 2),), _UNSURE))
    padded = np.pad(evidence, 1)
    peaks = frames[(evidence > _FAINT_PEAK) & (evidence >= padded[:-2]) & (evidence > padded[2:])]
    for frame in peaks[~np.isin(peaks, read_at + np.array([[-1], [0], [1]]))]:
        line = as_points([at(frame[None], row)[0] for row in (0.2 * ROWS, 0.8 * ROWS)])
        nearest = read.letters[np.abs(read_at - frame).argmin()]
        numbers = {"Letter evidence": round(float(evidence[frame]), 3), **_rivals(nearest)}
        trace.candidates.append(Candidate(line, False, "The best reading has no letter here", numbers))
    return trace


def record_trace(
    trace: Trace, image: WordImage, lines: Sequence[ReadLine], outcome: Outcome, result: Segmentation
) -> None:
    letters = [letter for letter, inked in zip(outcome.letters, outcome.kept, strict=True) if inked]
    clean = clean_cuts(outcome.draft, outcome.shares)[outcome.kept].tolist()
    for cut, letter, after, ownership in zip(result.cuts, letters, letters[1:], clean, strict=False):
        numbers: dict[str, float | str] = {
            "Letters": f"{letter.label or '?'} | {after.label or '?'}",
            "Confidence": round(cut.confidence, 3),
            "Sureness of the reading": round(letter.confidence, 3),
            "Sureness of the ownership": round(ownership, 3),
            **_rivals(letter),
        }
        trace.candidates.append(
            Candidate(cut.points, True, "The ink on its two sides belongs to two letters", numbers)
        )
    levelled = []
    for read in lines:
        level = read.line.straightening
        own = _record_reading(line_trace(image, read.line) if level else trace, read)
        levelled += [(level, own)] if level else []
    add_line_traces(trace, image, levelled)
    trace.stages.extend(_stages(image, outcome, result.owner))
