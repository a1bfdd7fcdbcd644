"""The best path of a line's frames through the tokens of a text, by the Viterbi algorithm."""

from collections.abc import Sequence

import numpy as np

from arabseg_gui.methods.neural.tokens import ADDED, GAP, INSIDE_WORD, Token, columns_of

_ADDED_WORD = 9.0  # in log odds: the cost of a written word that is not in the text


def _states(tokens: Sequence[Token]) -> np.ndarray:
    """List the states through which a path goes, each as its column in the table from `score_table`.

    Around each token stand ADDED, for writing that is not in the text, and GAP. The token's own states are
    its letters, with INSIDE_WORD between each two.
    """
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
    # As a rule, a path stays in its state, comes from the one before, or jumps over one state.
    by_staying = np.arange(len(columns))
    by_stepping = by_staying - 1
    by_jumping = by_staying - 2
    # Added writing is entered only from its own gap, which is the next state in the list.
    by_stepping[added_states] = gaps
    by_jumping[added_states] = no_source
    # No path may jump over a letter or over a gap, or come from before the first state.
    by_jumping[columns == INSIDE_WORD] = no_source
    by_jumping[first_letters] = no_source
    by_jumping[gaps[0]] = no_source
    return np.array([by_staying, by_stepping, by_jumping])


class Lattice:
    """Holds the best paths through one line's tokens.

    Before each token, and after the last, stand two states: added writing, and a gap. A token's own
    states are its letters, with a blank between each two. From a gap, tokens may be skipped at a cost.
    """

    def __init__(self, tokens: Sequence[Token], table: np.ndarray, entry: np.ndarray) -> None:
        """Find the paths. `table` is from `score_table`, and `entry` holds the starting score of each gap."""
        self.tokens = tokens
        self.table = table
        self.columns = _states(tokens)
        self.gaps = np.flatnonzero(self.columns == GAP)
        self._sources = _sources(self.columns, self.gaps)
        # A line begins and ends in a gap, so it gets one more frame on each side.
        only_gaps = np.where(self.columns == GAP, 0, -np.inf)
        emissions = np.vstack([only_gaps, table[:, self.columns], only_gaps])  # frames x states
        self._moves = np.zeros(emissions.shape, np.int8)
        self._skipped_from = np.zeros((len(emissions), len(self.gaps)), np.int32)
        self.exit = self._go_forwards(emissions, entry)
        """The score with which the line may end in each gap."""

    def _go_forwards(self, emissions: np.ndarray, entry: np.ndarray) -> np.ndarray:
        """Run the Viterbi algorithm, and return the score of each gap after the last frame.

        `emissions` holds the scores as frames x states, and `entry` the score of each gap at the start.
        This fills `_moves` and `_skipped_from`, from which `path` traces the best path back.
        """
        costs = np.zeros(self._sources.shape)
        added_states = self.gaps - 1
        costs[1, added_states] = _ADDED_WORD  # row 1 is the move into added writing from its gap
        # For each gap, this is the cost of skipping all the tokens before it.
        skip_costs = np.cumsum([0, *(token.skip_cost for token in self.tokens)])
        gap_numbers = np.arange(len(self.gaps))
        best = np.full(len(self.columns) + 1, -np.inf)  # the last entry is for "no source", and stays -inf
        best[self.gaps] = entry
        for frame, emission in enumerate(emissions):
            options = best[self._sources] - costs
            self._moves[frame] = options.argmax(axis=0)
            best[:-1] = options.max(axis=0) + emission
            # Skipping from gap i to a later gap j costs skip_costs[j] - skip_costs[i]. So the best i
            # for each j is where best + skip_costs has its maximum up to j.
            gap_scores = best[self.gaps] + skip_costs
            best_so_far = np.maximum.accumulate(gap_scores)
            is_best_so_far = gap_scores >= best_so_far - 1e-6  # allow for rounding errors
            self._skipped_from[frame] = np.maximum.accumulate(np.where(is_best_so_far, gap_numbers, 0))
            best[self.gaps] = best_so_far - skip_costs
        return np.asarray(best[self.gaps])

    def path(self, gap: int) -> tuple[np.ndarray, int]:
        """Trace back the best path that ends in gap number `gap`, which is the gap before that token.

        Return its state at each frame, and the number of the gap in which it starts.
        """
        state = int(self.gaps[gap])
        backwards = []
        for moves, skipped_from in zip(self._moves[::-1], self._skipped_from[::-1], strict=True):
            if self.columns[state] == GAP:  # go back over any tokens that were skipped
                gap_number = self.gaps.searchsorted(state)
                state = int(self.gaps[skipped_from[gap_number]])
            backwards.append(state)
            state = int(self._sources[moves[state], state])
        states = backwards[::-1]
        first_gap = int(self.gaps.searchsorted(state))
        return np.array(states[1:-1]), first_gap  # without the frame that was added on each side
