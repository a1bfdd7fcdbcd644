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
from arabseg_gui.methods.neural.view import FRAME, ROWS, View
from arabseg_gui.methods.page_trace import add_line_traces, line_trace

_SURE, _UNSURE, _GREY = (0, 90, 160), (240, 120, 0), (170, 170, 170)
_FAINT_PEAK = 0.03


def _stages(image: WordImage, outcome: Outcome, owner: np.ndarray) -> list[Stage]:
    """Paint each letter in its colour, and each fragment by how sure its owner is."""
    owners = np.full((*owner.shape, 3), 255, np.uint8)
    is_letter = owner >= 0
    confidence = owners.copy()
    fragments = outcome.draft.fragments
    owners[owner == NOISE] = _GREY
    owners[is_letter] = np.take(LETTER_COLOURS, owner[is_letter], axis=0, mode="wrap")
    owner_probs = outcome.shares.of_winners(outcome.shares.probs)
    sureness = (2 * owner_probs[:, None] - 1).clip(0, 1)  # 0 at a probability of one half
    fragment_colours = sureness * _SURE + (1 - sureness) * _UNSURE
    confidence.reshape(-1, 3)[fragments.cells] = fragment_colours[fragments.of_cell]
    return [
        Stage("Ownership", owners, image.to_image, {"Noise": _GREY}),
        Stage("Confidence", confidence, image.to_image, {"Sure": _SURE, "Unsure": _UNSURE}),
    ]


def _rival_numbers(letter: ReadLetter) -> dict[str, float | str]:
    numbers: dict[str, float | str] = {}
    if letter.rival:
        numbers = {"Next best reading": letter.rival[0], "Its probability": round(letter.rival[1], 3)}
    if letter.has_text:
        numbers["Text's shortfall (log odds)"] = round(letter.shortfall, 1)
    return numbers


def _points(frames: np.ndarray, row: float, to_image: np.ndarray) -> np.ndarray:
    """Find the points of the image at which some frames cross a row of the view."""
    in_view = np.column_stack([(frames + 0.5) * FRAME, np.full(len(frames), row), np.ones(len(frames))])
    return np.asarray(in_view @ to_image.T)


def _input_stage(view: View, to_image: np.ndarray) -> Stage:
    """Draw what the reader is shown, turned back so that it reads from right to left."""
    ink, crest = view.planes.astype(int)
    picture = (255 - ink // 3 - crest).clip(0, 255).astype(np.uint8)
    mirror = np.array([[-1, 0, picture.shape[1]], [0, 1, 0], [0, 0, 1]])
    return Stage("Network input", np.ascontiguousarray(picture[:, ::-1]), to_image @ mirror)


def _unused_peaks(evidence: np.ndarray, letter_frames: np.ndarray) -> np.ndarray:
    """Find the frames at which the evidence for a letter peaks, but no letter was read."""
    padded = np.pad(evidence, 1)
    is_peak = (evidence > _FAINT_PEAK) & (evidence >= padded[:-2]) & (evidence > padded[2:])
    return np.setdiff1d(np.flatnonzero(is_peak), [letter_frames - 1, letter_frames, letter_frames + 1])


def _record_reading(trace: Trace, read: ReadLine) -> None:
    """Add what the reader saw of one line, in that line's own pixels."""
    view = read.output.view
    scale = np.array(view.scale)
    view_to_grid = np.column_stack([np.diag(1 / scale), -np.array(view.offset) / scale])
    to_image = view_to_grid * read.line.image.step
    trace.stages.append(_input_stage(view, to_image))
    evidence = np.exp(read.output.log_probs[:, SPACE + 1 :]).sum(axis=1)
    # A profile runs from left to right, and the frames run the other way.
    places = _points(np.arange(len(evidence))[::-1], ROWS / 2, to_image)
    marked = tuple((len(evidence) - 1 - read.frames).tolist())
    trace.profiles.append(Profile("Letter evidence", evidence[::-1], places, marked=marked))
    trace.layers.append(Layer("Letter peaks", "points", (_points(read.frames, ROWS / 2, to_image),), _UNSURE))
    for frame in _unused_peaks(evidence, read.frames):
        line = as_points([_points(frame[None], row, to_image)[0] for row in (0.2 * ROWS, 0.8 * ROWS)])
        nearest = read.letters[np.abs(read.frames - frame).argmin()]
        numbers = {"Letter evidence": round(float(evidence[frame]), 3), **_rival_numbers(nearest)}
        trace.candidates.append(Candidate(line, False, "The best reading has no letter here", numbers))


def record_trace(
    trace: Trace, image: WordImage, lines: Sequence[ReadLine], outcome: Outcome, result: Segmentation
) -> None:
    """Add the reasons for each cut, what the reader saw of each line, and the pictures of the result."""
    letters = [letter for letter, is_kept in zip(outcome.letters, outcome.kept, strict=True) if is_kept]
    ownership_confidences = clean_cuts(outcome.draft, outcome.shares)[outcome.kept].tolist()
    for cut, letter, after, ownership in zip(
        result.cuts, letters, letters[1:], ownership_confidences, strict=False
    ):
        numbers: dict[str, float | str] = {
            "Letters": f"{letter.label or '?'} | {after.label or '?'}",
            "Confidence": round(cut.confidence, 3),
            "Sureness of the reading": round(letter.confidence, 3),
            "Sureness of the ownership": round(ownership, 3),
            **_rival_numbers(letter),
        }
        trace.candidates.append(
            Candidate(cut.points, True, "The ink on its two sides belongs to two letters", numbers)
        )
    line_traces = []
    for read in lines:
        straightening = read.line.straightening
        if straightening:
            own_trace = line_trace(image, read.line)
            _record_reading(own_trace, read)
            line_traces.append((straightening, own_trace))
        else:
            _record_reading(trace, read)
    add_line_traces(trace, image, line_traces)
    trace.stages.extend(_stages(image, outcome, result.owner))
