"""The network's input, ownership and confidence, as a trace."""

import numpy as np

from arabseg_gui.core.cut import as_points
from arabseg_gui.core.segmentation import NOISE, Segmentation
from arabseg_gui.core.trace import Candidate, Layer, Profile, Stage, Trace
from arabseg_gui.imaging.word import WordImage
from arabseg_gui.methods.neural.inference import NetworkOutput
from arabseg_gui.methods.neural.ownership import Shares
from arabseg_gui.methods.neural.reading import Letters, spelling
from arabseg_gui.methods.neural.symbols import SPACE
from arabseg_gui.methods.neural.view import FRAME, ROWS

_LETTER_COLOURS = np.array(
    [(0, 114, 178), (230, 159, 0), (0, 158, 115), (204, 121, 167), (86, 180, 233), (213, 94, 0)]
)
_SURE, _UNSURE, _GREY = (0, 90, 160), (240, 120, 0), (170, 170, 170)
_FAINT_PEAK = 0.03


def _stages(image: WordImage, seen: NetworkOutput, shares: Shares, to_image: np.ndarray) -> list[Stage]:
    owners = np.full((*image.ink.shape, 3), 255, np.uint8)
    owners[shares.owner == NOISE] = _GREY
    confidence = owners.copy()
    written = shares.owner >= 0
    owners[written] = _LETTER_COLOURS[shares.owner[written] % len(_LETTER_COLOURS)]
    sure = (2 * shares.certainty[:, None] - 1).clip(0, 1)
    confidence.reshape(-1, 3)[seen.pixels] = sure * _SURE + (1 - sure) * _UNSURE
    ink, crest = seen.view.planes.astype(int)
    planes = (255 - ink // 3 - crest).clip(0, 255).astype(np.uint8)
    unmirrored = to_image @ np.array([[-1, 0, planes.shape[1]], [0, 1, 0], [0, 0, 1]])
    return [
        Stage("Network input", np.ascontiguousarray(planes[:, ::-1]), unmirrored),
        Stage("Ownership", owners, image.to_image, {"Noise": _GREY}),
        Stage("Confidence", confidence, image.to_image, {"Sure": _SURE, "Unsure": _UNSURE}),
    ]


def record_trace(
    trace: Trace,
    image: WordImage,
    seen: NetworkOutput,
    letters: Letters,
    shares: Shares,
    result: Segmentation,
) -> None:
    scale, offset = np.array(seen.view.scale), np.array(seen.view.offset)
    to_image = np.column_stack([np.diag(1 / scale), -offset / scale]) * image.step

    def at(frames: np.ndarray, row: float) -> np.ndarray:
        return np.asarray(
            np.column_stack([(frames + 0.5) * FRAME, np.full(len(frames), row), np.ones(len(frames))])
            @ to_image.T
        )

    trace.stages.extend(_stages(image, seen, shares, to_image))
    evidence = np.exp(seen.log_probs[:, SPACE + 1 :]).sum(axis=1)
    frames = np.arange(len(evidence))
    marked = tuple((len(frames) - 1 - letters.frames).tolist())
    trace.profiles.append(
        Profile("Letter evidence", evidence[::-1], at(frames[::-1], ROWS / 2), marked=marked)
    )
    trace.layers.append(Layer("Letter peaks", "points", (at(letters.frames, ROWS / 2),), _UNSURE))
    common: dict[str, float | str] = {}
    if letters.rivals:
        rival, chance = letters.rivals[0]
        common = {"Next best reading": "".join(spelling(rival)), "Its probability": round(chance, 3)}
    if letters.shortfall is not None:
        common["Text's shortfall (log odds)"] = round(letters.shortfall, 1)
    for index, cut in enumerate(result.cuts):
        numbers: dict[str, float | str] = {
            "Letters": " | ".join(label or "?" for label in result.labels[index : index + 2]),
            "Confidence": round(cut.confidence, 3),
            "Sureness of the reading": round(float(letters.sureness[index]), 3),
            "Sureness of the ownership": round(float(shares.sureness[index]), 3),
        }
        trace.candidates.append(
            Candidate(cut.points, True, "The ink on its two sides belongs to two letters", numbers | common)
        )
    padded = np.pad(evidence, 1)
    peaks = frames[(evidence > _FAINT_PEAK) & (evidence >= padded[:-2]) & (evidence > padded[2:])]
    for frame in peaks[~np.isin(peaks, letters.frames + np.array([[-1], [0], [1]]))]:
        line = as_points([at(frame[None], row)[0] for row in (0.2 * ROWS, 0.8 * ROWS)])
        numbers = {"Letter evidence": round(float(evidence[frame]), 3), **common}
        trace.candidates.append(Candidate(line, False, "The best reading has no letter here", numbers))
