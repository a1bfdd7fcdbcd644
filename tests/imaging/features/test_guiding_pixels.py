import itertools

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from arabseg_gui.imaging.features import guiding_pixels
from arabseg_gui.imaging.features.guiding_pixels import guiding_map, trace_paths
from arabseg_gui.imaging.ink.morphology import holes
from tests.methods.published import drawn


def paths(mask, x, y):
    return sorted(trace_paths(guiding_map(mask), x, y), key=lambda path: path.kind)


def test_the_five_classes_of_paper():
    mask = drawn.picture(
        ".............",
        ".###.###.###.",
        ".#...#.#...#.",
        ".###.###.###.",
        ".............",
    )
    letters = {
        guiding_pixels.TOP: "t",
        guiding_pixels.BOTTOM: "b",
        guiding_pixels.RIGHT: "r",
        guiding_pixels.LEFT: "l",
        guiding_pixels.ENCLOSED: "o",
        0: "#",
    }
    rows = ["".join(letters[value] for value in row) for row in guiding_map(mask).tolist()]
    assert rows == ["ttttttttttttt", "t###t###t###t", "t#rrt#o#tll#t", "t###t###t###t", "tbbbtbbbtbbbt"]


def test_a_tooth_sends_two_paths_to_the_top_and_one_to_the_bottom():
    mask = drawn.thin(drawn.base(90, 10), drawn.stem(50, 20))
    assert [(path.kind, path.points[-1][1]) for path in paths(mask, 50, 70)] == [
        ("bottom", 119),
        ("top", 0),
        ("top", 0),
    ]


def test_a_path_inside_a_loop_closes_after_going_all_round():
    mask = drawn.thin([(10, 70), (60, 70), (60, 50), (40, 50), (40, 70)])
    bottom, loop, top = paths(mask, 40, 70)
    assert (bottom.kind, loop.kind, top.kind) == ("bottom", "loop", "top")
    assert loop.points[0] == loop.points[-1]
    assert {(41, 51), (59, 51), (59, 69), (41, 69)} <= set(loop.points)


def test_a_path_finds_its_way_out_of_a_spiral_to_the_top():
    spiral = [(50, 50), (60, 50), (60, 60), (40, 60), (40, 40), (70, 40), (70, 70), (30, 70), (30, 30)]
    mask = drawn.thin(spiral)
    assert guiding_map(mask)[51, 55] == guiding_pixels.ENCLOSED
    assert [(path.kind, path.points[-1][1]) for path in paths(mask, 55, 50)] == [("top", 0)] * 2


@given(st.integers(0, 10_000), st.floats(0.1, 0.9), st.integers(1, 14), st.integers(1, 14))
def test_every_path_ends_and_never_crosses_ink(seed, density, height, width):
    mask = np.random.default_rng(seed).random((height, width)) < density
    guides = guiding_map(mask)
    padded = np.pad(mask, 1)
    enclosed = np.pad(holes(mask), 1)
    for y, x in np.argwhere(mask).tolist():
        for path in trace_paths(guides, x, y):
            start_x, start_y = path.points[0]
            if enclosed[start_y + 1, start_x + 1]:
                assert path.kind == "loop"
            for (x0, y0), (x1, y1) in itertools.pairwise(path.points[:-1]):
                assert x0 == x1 or y0 == y1
                assert not padded[min(y0, y1) + 1 : max(y0, y1) + 2, min(x0, x1) + 1 : max(x0, x1) + 2].any()
