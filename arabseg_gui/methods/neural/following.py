"""Aligning a given text to the lines word by word, so that a writer's mistake affects only one word.

To follow a text is to take the letters from it. `free` holds the letters that were read without the text.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import groupby, pairwise

import numpy as np
from rapidfuzz.distance import Levenshtein
from rapidfuzz.process import cdist

from arabseg_gui.core.alphabet import CROSSED_OUT, PUNCTUATION, loosely
from arabseg_gui.core.errors import ArabsegError
from arabseg_gui.methods.neural.decoding import align
from arabseg_gui.methods.neural.lattice import Lattice
from arabseg_gui.methods.neural.reading import ReadLetter
from arabseg_gui.methods.neural.symbols import SPACE
from arabseg_gui.methods.neural.tokens import (
    ADDED,
    GAP,
    UNKNOWN,
    Token,
    columns_of,
    fit,
    score_table,
    tokens_of,
)

_REACH = 8  # words on either side of a rough match by spelling, within which a line is searched
_SAME_LINE = 0.55  # the similarity from which a line of the text is taken for a line that was read
_SHORTEST_MATCHED_LINE = 10  # characters
_FEWEST_LINES_TO_REORDER = 3
# Shares of the trust in a text, past which a word is followed but flagged.
_SUSPECT_ALONE, _SUSPECT_IN_A_LINE = 0.3, 0.9
_CLEAR_COUNT_SHARE = 0.13
_TRACE_OF_A_SCRIBBLE = 0.01
_FEW_WORDS = 2
_SHORTFALL_A_LETTER = 0.105  # of the trust; hardly any line with its own text falls so short
_SPARE_CHARACTERS = 10_000


@dataclass(frozen=True)
class Followed:
    """A line's letters, and the words of the text that belong on it and were not found."""

    letters: list[ReadLetter]
    skipped: tuple[str, ...] = ()
    fits: bool = True
    """False for a line that keeps its free reading, because the text is another line's, or lacks it."""


def _spelling(letters: Sequence[ReadLetter]) -> str:
    return loosely("".join(letter.label or "" for letter in letters))


def _in_page_order(text: str, lines: Sequence[Sequence[ReadLetter]]) -> str:
    """Sort a text's lines into the order of the lines of ink that they match.

    The two orders may differ where the writer added a line later.
    """
    text_lines = text.splitlines()
    if min(len(text_lines), len(lines)) < _FEWEST_LINES_TO_REORDER:
        return text
    from scipy.optimize import linear_sum_assignment  # slow to import, and a page's first line need not wait

    text_spellings = [loosely("".join(line.split())) for line in text_lines]
    ink_spellings = [_spelling(line) for line in lines]
    similarity = cdist(text_spellings, ink_spellings, scorer=Levenshtein.normalized_similarity)
    # Lines that are the same, or nearly, keep their order.
    displacement = (
        np.subtract.outer(np.linspace(0, 1, len(text_lines)), np.linspace(0, 1, len(ink_spellings))) ** 2
    )
    ink_line_of = np.full(len(text_lines), -1)
    for row, column in zip(
        *linear_sum_assignment(similarity - 0.1 * displacement, maximize=True), strict=True
    ):
        if similarity[row, column] > _SAME_LINE and len(text_spellings[row]) >= _SHORTEST_MATCHED_LINE:
            ink_line_of[row] = column
    # A line with no match stays after the last line before it that has one.
    last_matched = np.maximum.accumulate(np.where(ink_line_of >= 0, np.arange(len(text_lines)), 0))
    return "\n".join(text_lines[row] for row in np.argsort(ink_line_of[last_matched], kind="stable"))


def _bands(tokens: Sequence[Token], lines: Sequence[Sequence[ReadLetter]]) -> list[tuple[int, int]]:
    """Find the range of tokens that each line may hold. This keeps a page's cost linear in its lines."""
    line_spellings = [_spelling(line) for line in lines]
    token_spellings = [loosely("".join(token.letters)) for token in tokens]
    blocks = Levenshtein.opcodes("".join(line_spellings), "".join(token_spellings))
    reading_positions = [0, *(block.src_end for block in blocks)]
    text_positions = [0, *(block.dest_end for block in blocks)]
    # Convert the end of each line from a position in the reading to a position in the text.
    line_ends = np.interp(
        np.cumsum([len(text) for text in line_spellings]), reading_positions, text_positions
    )
    token_ends = np.cumsum([len(text) for text in token_spellings])
    borders = [0, *token_ends.searchsorted(line_ends[:-1]).tolist(), len(tokens)]
    return [(max(0, first - _REACH), min(len(tokens), stop + _REACH)) for first, stop in pairwise(borders)]


def _token_letters(
    token: Token, frames: np.ndarray, free: Sequence[ReadLetter], shortfall: float, suspect_share: float
) -> list[ReadLetter]:
    """Make a token's letters, at the given frames.

    They get a higher confidence if the free reading has the same number of letters there. A word is flagged
    as a misfit if its shortfall is over `suspect_share` times what the token allows.
    """
    if len(free) == len(frames):
        confidence = [letter.confidence**0.5 for letter in free]
    else:
        confidence = [0.8 * float(np.exp(-shortfall / 10))] * len(frames)
    misfit = token.is_latin or (token.is_word and shortfall > suspect_share * token.allowed_shortfall)
    rival = free[0].rival if free else None
    return [
        ReadLetter(
            label,
            int(frames[index]),
            space=index in token.ends,
            confidence=confidence[index],
            rival=rival,
            shortfall=shortfall,
            misfit=misfit,
        )
        for index, label in enumerate(token.letters)
    ]


def _is_another_text(letters: Sequence[ReadLetter], tokens: Sequence[Token]) -> bool:
    """Say whether a line fits its tokens so badly that forcing them on it would only harm the cuts."""
    word_count = max(len(tokens), sum(letter.space for letter in letters))
    if word_count <= _FEW_WORDS:
        return False
    if 2 * sum(letter.misfit for letter in letters) > len(letters):
        return True
    # Short words each stay within the trust, even on a scribble. Together they do not.
    shortfalls = [letter.shortfall for letter in letters if letter.has_text]
    if not shortfalls:
        return False
    total = sum(shortfall for shortfall, _ in groupby(shortfalls))  # a word's letters all hold its shortfall
    return total / len(shortfalls) > _SHORTFALL_A_LETTER * tokens[0].trust


class _LinePath:
    """Turns a line's path through its lattice into letters, from right to left."""

    def __init__(self, lattice: Lattice, states: np.ndarray, free: Sequence[ReadLetter]) -> None:
        self._lattice = lattice
        self._states = states
        self._free = free
        self._columns = lattice.columns[states]
        self._scores = lattice.table[np.arange(len(states)), self._columns]
        self.letters: list[ReadLetter] = []
        self.skipped: list[tuple[int, str]] = []
        """Each word that was not found, with the number of letters before its place."""

    def _set_last_space(self, space: bool) -> None:
        if self.letters:
            self.letters[-1] = replace(self.letters[-1], space=space)

    def add_gap(self, number: int) -> None:
        """Add what was read in the gap before a token. Writing that is not in the text is flagged."""
        gap = self._lattice.gaps[number]
        added = []
        for letter in self._free:
            state = self._states[letter.frame]
            is_added_word = state == gap - 1
            is_sign_in_gap = state == gap and letter.label in (None, *PUNCTUATION)
            if is_added_word or is_sign_in_gap:
                added.append(replace(letter, misfit=letter.label not in PUNCTUATION))
        if added:
            self._set_last_space(added[0].misfit)  # punctuation stays with the word before it
            self.letters += added
            self._set_last_space(True)

    def add_token(self, number: int) -> None:
        """Add a token's letters, or note that the path skips it."""
        token = self._lattice.tokens[number]
        first_state = self._lattice.gaps[number] + 1
        stop_state = self._lattice.gaps[number + 1] - 1
        frames = np.flatnonzero((self._states >= first_state) & (self._states < stop_state))
        if not len(frames):
            if token.space:
                self._set_last_space(True)
            if token.is_word:
                self.skipped.append((len(self.letters), token.text))
        elif token.text == CROSSED_OUT:
            self._add_scribble(frames, token.space)
        else:
            peaks = [self._peak(frames, state) for state in range(first_state, stop_state, 2)]
            free_letters = [
                letter for letter in self._free if frames[0] - 1 <= letter.frame <= frames[-1] + 1
            ]
            self.letters += _token_letters(
                token, np.array(peaks), free_letters, self._shortfall(frames), _SUSPECT_IN_A_LINE
            )

    def _peak(self, frames: np.ndarray, state: int) -> int:
        """Find the frame at which a state scores best, among those of `frames` that the path spends in it."""
        state_frames = frames[self._states[frames] == state]
        return int(state_frames[self._scores[state_frames].argmax()])

    def _shortfall(self, frames: np.ndarray) -> float:
        """Measure how badly a word fits its frames. Writing in the gap after it counts against it too."""
        start = frames[-1] + 1
        stop = start
        while stop < len(self._columns) and self._columns[stop] in (GAP, ADDED):
            stop += 1
        in_gap = self._scores[start:stop][self._columns[start:stop] == GAP]
        return -float(self._scores[frames].sum() + in_gap.sum())

    def _add_scribble(self, frames: np.ndarray, space: bool) -> None:
        """Add the letters that were read where the text marks a scribble.

        They are flagged as scraps: they take the scribble's ink, which then becomes noise.
        """
        free_letters = [letter for letter in self._free if letter.frame in frames]
        scores = self._scores[frames]
        if not free_letters and scores.max() > _TRACE_OF_A_SCRIBBLE:
            free_letters = [ReadLetter(None, int(frames[scores.argmax()]))]
        stands_apart = space or not self.letters or self.letters[-1].space
        self._set_last_space(stands_apart)
        self.letters += [
            replace(letter, scrap=True, misfit=False, space=stands_apart) for letter in free_letters
        ]


def _line_from_path(
    lattice: Lattice, states: np.ndarray, token_numbers: range, free: Sequence[ReadLetter]
) -> Followed:
    """Turn a path through the lattice into a line's letters.

    Each token in `token_numbers` is either on this line or skipped. Writing that is not in the text keeps its
    free reading.
    """
    path = _LinePath(lattice, states, free)
    for number in token_numbers:
        path.add_gap(number)
        path.add_token(number)
    path.add_gap(token_numbers.stop)
    letters = path.letters
    skipped = tuple(word for _, word in path.skipped)
    if not letters or _is_another_text(letters, lattice.tokens[token_numbers.start : token_numbers.stop]):
        return Followed([replace(letter, misfit=True) for letter in free], skipped, fits=False)
    for index, word in path.skipped:
        nearest = min(index, len(letters) - 1)
        letters[nearest] = replace(letters[nearest], missing=word)
    return Followed(letters, skipped)


def _count_score(log_probs: np.ndarray, count: int) -> float:
    """Give the log probability that the ink holds so many letters, whichever they are."""
    probs = np.exp(log_probs)
    no_letter = np.log(probs[:, : SPACE + 1].sum(axis=1) + 1e-12)
    any_letter = np.log(probs[:, SPACE + 1 :].sum(axis=1) + 1e-12)
    aligned = align(np.repeat(any_letter[:, None], count, axis=1), no_letter, apart=True)
    return aligned[1] if aligned else -1e3


def _follow_one_word(token: Token, log_probs: np.ndarray, free: Sequence[ReadLetter]) -> Followed:
    """Follow a text that was typed for one word. It is checked closely, as the likely fault is a typo."""
    table = score_table(log_probs)
    text_fit = fit(table, token.letters)
    free_fit = fit(table, [letter.label or "" for letter in free])
    if text_fit is None or free_fit is None:
        return Followed([replace(letter, misfit=True) for letter in free])
    frames, score = text_fit
    _, free_score = free_fit
    shortfall = max(0.0, free_score - score)
    unknown_count = sum(column >= UNKNOWN for column in columns_of(token.letters))
    if 2 * unknown_count <= len(token.letters) and shortfall <= token.allowed_shortfall:
        # The text may have another number of letters than was read. If the word is clearly written, that
        # is a typo. The more doubtful the reading, the more readily the text is accepted.
        doubt = 1 - min(letter.confidence for letter in free)
        count_cost = _count_score(log_probs, len(free)) - _count_score(log_probs, len(token.letters))
        if count_cost <= token.allowed_shortfall * (_CLEAR_COUNT_SHARE + doubt):
            return Followed(_token_letters(token, frames, free, shortfall, _SUSPECT_ALONE))
    return Followed([replace(letter, shortfall=shortfall, misfit=True) for letter in free])


def _check_length(text: str, letters_read: int) -> None:
    """Refuse a text far longer than its ink. Following it would take very much time and memory."""
    if len(text) > _SPARE_CHARACTERS + 10 * letters_read:
        raise ArabsegError(
            "the text is far longer than the writing: it has {characters} characters for {letters} letters",
            characters=len(text),
            letters=letters_read,
        )


def _without_false_missing_words(lines: Sequence[Followed]) -> list[Followed]:
    """Stop reporting missing words on a line that is next to a line which does not fit its text.

    Those words most likely belong to that other line.
    """
    new_lines = list(lines)
    for index, line in enumerate(lines):
        neighbours = lines[max(0, index - 1) : index + 2]
        if line.fits and line.skipped and not all(other.fits for other in neighbours):
            new_lines[index] = Followed([replace(letter, missing="") for letter in line.letters])
    return new_lines


def follow_text(
    log_probs: Sequence[np.ndarray],
    free: Sequence[Sequence[ReadLetter]],
    text: str,
    trust: float,
    in_a_line: bool = False,
) -> list[Followed]:
    """Align a text to lines, given each line's frames and free reading. Its line breaks are not needed.

    With `in_a_line`, a single word is judged as a word of running text, which suits a word cut from a page.
    Otherwise it gets the stricter check of a text that was typed for it alone.
    """
    _check_length(text, sum(map(len, free)))
    tokens = tokens_of(_in_page_order(text, free), trust)
    if len(tokens) == len(free) == 1 and not in_a_line:
        return [_follow_one_word(tokens[0], log_probs[0], free[0])]
    bands = _bands(tokens, free)
    # Each line starts where the one before it ended. `scores` is the best way to each gap of the text so far.
    scores = np.full(len(tokens) + 1, -np.inf)
    scores[0] = 0
    lattices = []
    for (first, stop), line in zip(bands, log_probs, strict=True):
        lattice = Lattice(tokens[first:stop], score_table(line), entry=scores[first : stop + 1])
        scores[first : stop + 1] = lattice.exit
        lattices.append(lattice)
    # The path is traced back from the end of the text.
    lines = []
    end = len(tokens)
    for row in reversed(range(len(lattices))):
        first, _ = bands[row]
        states, start = lattices[row].path(end - first)
        lines.append(_line_from_path(lattices[row], states, range(start, end - first), free[row]))
        end = first + start
    return _without_false_missing_words(lines[::-1])
