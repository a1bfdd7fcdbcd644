"""Paper that a stroke surrounds on three sides."""

import numpy as np


def cavities(ink: np.ndarray) -> dict[str, np.ndarray]:
    """Return a mask of the cavities that open to each of north, south, east and west.

    A cavity is paper that has ink in three of these directions, and none in the fourth. So the inside of a
    closed loop is no cavity.
    """
    # Each mask says whether there is ink somewhere in that direction.
    north = np.logical_or.accumulate(ink, axis=0)
    west = np.logical_or.accumulate(ink, axis=1)
    south = np.logical_or.accumulate(ink[::-1], axis=0)[::-1]
    east = np.logical_or.accumulate(ink[:, ::-1], axis=1)[:, ::-1]
    return {
        "north": south & east & west & ~north,
        "south": north & east & west & ~south,
        "east": north & south & west & ~east,
        "west": north & south & east & ~west,
    }
