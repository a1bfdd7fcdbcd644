"""Draw docs/methods/diagonals.png: the histogram paper's example, with and without the diagonal scans."""

from pathlib import Path

import numpy as np
from PIL import Image, ImageDraw, ImageFont

from arabseg_gui.core.trace import Trace
from arabseg_gui.methods import histogram
from arabseg_gui.methods.common.drawing import BLACK, BLUE, GREEN, GREY, ORANGE, RED
from tests.methods.published import drawn

ZOOM = 3
WIDTH, HEIGHT, FLOOR = 190, 156, 150  # of one panel, in the drawing's pixels
COLOURS = np.array([BLUE, ORANGE, GREEN], np.uint8)


def panel(mask, diagonals):
    trace = Trace()
    params = histogram.Params(as_published=True, diagonals=diagonals)
    segmentation = histogram.segment(drawn.word(mask), params, trace)
    owner = segmentation.owner[:, :WIDTH]
    pixels = np.full((HEIGHT, WIDTH, 3), 255, np.uint8)
    pixels[: len(owner)][owner >= 0] = COLOURS[owner[owner >= 0] % len(COLOURS)]
    picture = Image.fromarray(pixels).resize((ZOOM * WIDTH, ZOOM * HEIGHT), Image.Resampling.BICUBIC)
    pen = ImageDraw.Draw(picture)
    for cut in segmentation.cuts:
        pen.line([(ZOOM * x, ZOOM * y) for x, y in cut.points], RED, 2)
    angles = [each.numbers["Angle"] for each in trace.candidates if "Angle" in each.numbers]
    name = f"{angles[0]:.0f}° histogram" if angles else "Vertical histogram"
    profile = next(each for each in trace.profiles if each.name == name)
    tops = FLOOR - 32 * profile.values / profile.values.max()
    outline = [(ZOOM * x, ZOOM * top) for x, top in zip(profile.positions[:, 0], tops, strict=True)]
    pen.polygon([(outline[0][0], ZOOM * FLOOR), *outline, (outline[-1][0], ZOOM * FLOOR)], GREY)
    title = f"diagonals={str(diagonals).lower()}. {name}: {'a' if angles else 'no'} white gap"
    pen.text((12, 10), title, BLACK, ImageFont.load_default(20))
    return np.asarray(picture)


if __name__ == "__main__":
    words = [drawn.waw() | second() for second in (drawn.reh, drawn.feh)]
    sheet = np.vstack([np.hstack([panel(mask, on) for on in (False, True)]) for mask in words])
    Image.fromarray(sheet).save(Path(__file__).parents[3] / "docs/methods/diagonals.png", optimize=True)
