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


def _ownership_picture(owner: np.ndarray) -> np.ndarray:
    """Paint a grid of owners in RGB: each letter in its colour, and noise in grey."""
    picture = np.full((*owner.shape, 3), 255, np.uint8)
    is_letter = owner >= 0
    picture[owner == NOISE] = _GREY
    picture[is_letter] = np.take(LETTER_COLOURS, owner[is_letter], axis=0, mode="wrap")  # the colours repeat
    return picture


def _confidence_picture(outcome: Outcome, shape: tuple[int, ...]) -> np.ndarray:
    """Paint each fragment in RGB, in a colour that shows how sure its owner is."""
    fragments = outcome.draft.fragments
    owner_probs = outcome.shares.of_winners(outcome.shares.probs)
    sureness = (2 * owner_probs[:, None] - 1).clip(0, 1)  # 0 at a probability of one half
    fragment_colours = sureness * _SURE + (1 - sureness) * _UNSURE
    picture = np.full((*shape, 3), 255, np.uint8)
    flat_picture = picture.reshape(-1, 3)  # a view, so this writes into the picture
    flat_picture[fragments.cells] = fragment_colours[fragments.of_cell]
    return picture


def _stages(image: WordImage, outcome: Outcome, owner: np.ndarray) -> list[Stage]:
    """Make the two pictures of the result."""
    confidence = _confidence_picture(outcome, owner.shape)
    return [
        Stage("Ownership", _ownership_picture(owner), image.to_image, {"Noise": _GREY}),
        Stage("Confidence", confidence, image.to_image, {"Sure": _SURE, "Unsure": _UNSURE}),
    ]


def _rival_numbers(letter: ReadLetter) -> dict[str, float | str]:
    """List the figures to show about a letter's word: its next best reading, and how its text fits."""
    numbers: dict[str, float | str] = {}
    if letter.rival:
        reading, probability = letter.rival
        numbers = {"Next best reading": reading, "Its probability": round(probability, 3)}
    if letter.shortfall is not None:
        numbers["Text's shortfall (log odds)"] = round(letter.shortfall, 1)
    return numbers


def _points(frames: np.ndarray, row: float, to_image: np.ndarray) -> np.ndarray:
    """Find the points of the image at which the middles of some frames cross a row of the reader's view.

    `to_image` is the 2 x 3 affine map from the view to the image.
    """
    x = (frames + 0.5) * FRAME
    y = np.full(len(frames), row)
    in_view = np.column_stack([x, y, np.ones(len(frames))])
    return np.asarray(in_view @ to_image.T)


def _input_stage(view: View, to_image: np.ndarray) -> Stage:
    """Draw what the reader is shown, turned back so that it reads from right to left."""
    ink, centre_lines = view.planes.astype(int)
    darkness = ink // 3 + centre_lines  # light grey ink, with dark centre lines
    picture = (255 - darkness).clip(0, 255).astype(np.uint8)
    # The picture is flipped, so its map to the image must first flip x back.
    mirror = np.array([[-1, 0, picture.shape[1]], [0, 1, 0], [0, 0, 1]])
    return Stage("Network input", np.ascontiguousarray(picture[:, ::-1]), to_image @ mirror)


def _unused_peaks(evidence: np.ndarray, letter_frames: np.ndarray) -> np.ndarray:
    """Find the frames at which the evidence for a letter peaks, but no letter was read."""
    padded = np.pad(evidence, 1)
    before = padded[:-2]
    after = padded[2:]
    is_peak = (evidence > _FAINT_PEAK) & (evidence >= before) & (evidence > after)
    near_letters = [letter_frames - 1, letter_frames, letter_frames + 1]
    return np.setdiff1d(np.flatnonzero(is_peak), near_letters)


def _view_to_image(view: View, step: int) -> np.ndarray:
    """Make the 2 x 3 affine map from a view to its image, whose grid has cells of `step` pixels."""
    # Invert the view's own map, which is point * scale + offset.
    scale = np.array(view.scale)
    shift = -np.array(view.offset) / scale
    view_to_grid = np.column_stack([np.diag(1 / scale), shift])
    return np.asarray(view_to_grid * step)


def _record_reading(trace: Trace, read: ReadLine) -> None:
    """Add what the reader saw of one line to the trace, in that line's own pixels."""
    view = read.output.view
    to_image = _view_to_image(view, read.line.image.step)
    trace.stages.append(_input_stage(view, to_image))

    # The evidence is each frame's probability of holding any letter or sign.
    evidence = np.exp(read.output.log_probs[:, SPACE + 1 :]).sum(axis=1)
    middle_row = ROWS / 2
    # A profile runs from left to right, and the frames run the other way.
    frames_from_left = np.arange(len(evidence))[::-1]
    places = _points(frames_from_left, middle_row, to_image)
    letters_from_left = tuple((len(evidence) - 1 - read.frames).tolist())
    trace.profiles.append(Profile("Letter evidence", evidence[::-1], places, marked=letters_from_left))
    letter_points = _points(read.frames, middle_row, to_image)
    trace.layers.append(Layer("Letter peaks", "points", (letter_points,), _UNSURE))

    # Show each peak that did not become a letter as a rejected upright line.
    for frame in _unused_peaks(evidence, read.frames):
        (top,) = _points(np.array([frame]), 0.2 * ROWS, to_image)
        (bottom,) = _points(np.array([frame]), 0.8 * ROWS, to_image)
        line = as_points([top, bottom])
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
        if straightening:  # it was read in its own pixels, which `add_line_traces` maps to the image
            own_trace = line_trace(image, read.line)
            _record_reading(own_trace, read)
            line_traces.append((straightening, own_trace))
        else:
            _record_reading(trace, read)
    add_line_traces(trace, image, line_traces)
    trace.stages.extend(_stages(image, outcome, result.owner))
