"""The best path of a line's frames through the tokens of a text, by the Viterbi algorithm."""

from collections.abc import Sequence

import numpy as np

from arabseg_gui.methods.neural.tokens import ADDED, GAP, INSIDE_WORD, Token, columns_of

_ADDED_WORD = 9.0  # in log odds


def _states(tokens: Sequence[Token]) -> np.ndarray:
    """List the lattice's states in order. Each is given as its column in the table from `score_table`."""
    columns = [ADDED, GAP]
    for token in tokens:
        first, *others = columns_of(token.letters)
        columns.append(first)
        for column in others:
            columns += [INSIDE_WORD, column]
        columns += [ADDED, GAP]
    return np.array(columns)


def _sources(columns: np.ndarray, gaps: np.ndarray) -> np.ndarray:
    """List the three states from which each state can be reached, as 3 x states.

    `gaps` are the indices of the gap states. The index `len(columns)` means that there is no such source.
    """
    no_source = len(columns)
    added_states = gaps - 1
    first_letters = gaps[:-1] + 1
    # As a rule they are the state itself and the two before it.
    sources = np.arange(len(columns)) - np.arange(3)[:, None]
    sources[1, added_states] = gaps
    sources[2, added_states] = no_source
    sources[2, columns == INSIDE_WORD] = no_source
    sources[2, first_letters] = no_source
    sources[2, gaps[0]] = no_source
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
        gap_numbers = np.arange(len(self.gaps))
        best = np.full(len(self.columns) + 1, -np.inf)
        best[self.gaps] = entry
        for frame, emission in enumerate(emissions):
            options = best[self._sources] - costs
            self._moves[frame] = options.argmax(axis=0)
            best[:-1] = options.max(axis=0) + emission
            # With the running cost of skipping added, the best gap to skip from is a running maximum.
            gap_scores = best[self.gaps] + skip_costs
            best_so_far = np.maximum.accumulate(gap_scores)
            is_best_so_far = gap_scores >= best_so_far - 1e-6
            self._skipped_from[frame] = np.maximum.accumulate(np.where(is_best_so_far, gap_numbers, 0))
            best[self.gaps] = best_so_far - skip_costs
        return np.asarray(best[self.gaps])

    def path(self, gap: int) -> tuple[np.ndarray, int]:
        """Trace the best path that ends in a gap. Return its state at each frame, and its first gap."""
        state = int(self.gaps[gap])
        backwards = []
        for moves, skipped_from in zip(self._moves[::-1], self._skipped_from[::-1], strict=True):
            if self.columns[state] == GAP:  # go back over any tokens that were skipped
                gap_number = self.gaps.searchsorted(state)
                state = int(self.gaps[skipped_from[gap_number]])
            backwards.append(state)
            state = int(self._sources[moves[state], state])
        states = backwards[::-1]
        return np.array(states[1:-1]), int(self.gaps.searchsorted(state))
