"""The best path of a line's frames through the tokens of a text, by the Viterbi algorithm."""

from collections.abc import Sequence

import numpy as np

from arabseg_gui.methods.neural.tokens import ADDED, GAP, INSIDE_WORD, Token, columns_of

_ADDED_WORD = 9.0  # in log odds


def _states(tokens: Sequence[Token]) -> np.ndarray:
    """List the states by their columns in the table."""
    columns = [ADDED, GAP]
    for token in tokens:
        first, *others = columns_of(token.letters)
        columns.append(first)
        for column in others:
            columns += [INSIDE_WORD, column]
        columns += [ADDED, GAP]
    return np.array(columns)


def _sources(columns: np.ndarray, gaps: np.ndarray) -> np.ndarray:
    """List the three states from which each state can be reached. One past the last state means none."""
    none = len(columns)
    added = gaps - 1
    first_letters = gaps[:-1] + 1
    # As a rule they are the state itself and the two before it.
    sources = np.arange(len(columns)) - np.arange(3)[:, None]
    sources[1, added] = gaps
    sources[2, added] = none
    sources[2, columns == INSIDE_WORD] = none
    sources[2, first_letters] = none
    sources[2, gaps[0]] = none
    return sources


class Lattice:
    """Holds the best paths through one line's tokens.

    Before each token, and after the last, stand two states: added writing, and a gap. A token's own
    states are its letters, with a blank between each two. From a gap, tokens may be skipped at a cost.
    """

    def __init__(self, tokens: Sequence[Token], table: np.ndarray, entry: np.ndarray) -> None:
        """Find the paths. `entry` is the score with which the line may start in each gap."""
        self.tokens = tokens
        self.table = table
        self.columns = _states(tokens)
        self.gaps = np.flatnonzero(self.columns == GAP)
        self._sources = _sources(self.columns, self.gaps)
        # A line begins and ends in a gap, so it gets one more frame on each side.
        edge = np.where(self.columns == GAP, 0, -np.inf)
        emissions = np.vstack([edge, table[:, self.columns], edge])
        self._moves = np.zeros(emissions.shape, np.int8)
        self._skipped_from = np.zeros((len(emissions), len(self.gaps)), np.int32)
        self.exit = self._go_forwards(emissions, entry)
        """The score with which the line may end in each gap."""

    def _go_forwards(self, emissions: np.ndarray, entry: np.ndarray) -> np.ndarray:
        """Record the best move into each state at each frame. Return the last scores of the gaps."""
        costs = np.zeros(self._sources.shape)
        costs[1, self.gaps - 1] = _ADDED_WORD
        skip_costs = np.cumsum([0, *(token.skip_cost for token in self.tokens)])
        numbers = np.arange(len(self.gaps))
        best = np.full(len(self.columns) + 1, -np.inf)
        best[self.gaps] = entry
        for frame, emission in enumerate(emissions):
            options = best[self._sources] - costs
            self._moves[frame] = options.argmax(axis=0)
            best[:-1] = options.max(axis=0) + emission
            # With the running cost of skipping added, the best gap to skip from is a running maximum.
            arrived = best[self.gaps] + skip_costs
            reached = np.maximum.accumulate(arrived)
            self._skipped_from[frame] = np.maximum.accumulate(np.where(arrived >= reached - 1e-6, numbers, 0))
            best[self.gaps] = reached - skip_costs
        return np.asarray(best[self.gaps])

    def path(self, gap: int) -> tuple[np.ndarray, int]:
        """Trace the best path that ends in a gap. Return its state at each frame, and its first gap."""
        state = int(self.gaps[gap])
        backwards = []
        for moves, skipped_from in zip(self._moves[::-1], self._skipped_from[::-1], strict=True):
            if self.columns[state] == GAP:
                state = int(self.gaps[skipped_from[self.gaps.searchsorted(state)]])
            backwards.append(state)
            state = int(self._sources[moves[state], state])
        states = backwards[::-1]
        return np.array(states[1:-1]), int(self.gaps.searchsorted(state))
