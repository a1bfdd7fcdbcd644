"""Aligning a given text to the lines word by word, so that a writer's mistake affects only one word.

To follow a text is to take the letters from it. `free` holds the letters that were read without the text.
A token is a word or a punctuation mark of the text. Its shortfall is the log odds by which it fits the ink
worse than the free reading does. A misfit is a word that the user should check against the text.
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
_SAME_LINE = 0.55  # the similarity from which a line of the text matches a line that was read
_SHORTEST_MATCHED_LINE = 10  # characters
_FEWEST_LINES_TO_REORDER = 3
_DISPLACEMENT_COST = 0.1
# Shares of the trust in a text, past which a word is followed but flagged.
_SUSPECT_ALONE, _SUSPECT_IN_A_LINE = 0.3, 0.9
_CLEAR_COUNT_SHARE = 0.13  # of the allowed shortfall, for a wrong number of letters in a clearly written word
# The confidence of a word whose text has another number of letters than was read, and how fast it falls.
_OTHER_COUNT_CONFIDENCE, _SHORTFALL_SCALE = 0.8, 10
_IMPOSSIBLE = -1e3  # a log probability
_TRACE_OF_A_SCRIBBLE = 0.01
_FEW_WORDS = 2
_SHORTFALL_A_LETTER = 0.105  # of the trust; hardly any line with its own text falls so short
_SPARE_CHARACTERS = 10_000
_MOST_CHARACTERS_A_LETTER = 10


@dataclass(frozen=True)
class Followed:
    """A line's letters, and the words of the text that belong on it and were not found."""

    letters: list[ReadLetter]
    skipped: tuple[str, ...] = ()
    fits: bool = True
    """False for a line that keeps its free reading, because the text is another line's, or lacks it."""


def _spelling(letters: Sequence[ReadLetter]) -> str:
    return loosely("".join(letter.label or "" for letter in letters))


def _matching_ink_lines(text_spellings: Sequence[str], ink_spellings: Sequence[str]) -> np.ndarray:
    """Match the lines of a text with the lines that were read, one to one, by how alike they are spelt.

    Return the index of the line of ink for each line of the text, or -1 if the match is not sure.
    """
    from scipy.optimize import linear_sum_assignment  # slow to import, and a page's first line need not wait

    # The tables are lines of text x lines of ink.
    similarity = cdist(text_spellings, ink_spellings, scorer=Levenshtein.normalized_similarity)
    # Moving a line costs a little, so that lines which are the same, or nearly, keep their order.
    text_positions = np.linspace(0, 1, len(text_spellings))
    ink_positions = np.linspace(0, 1, len(ink_spellings))
    displacement = np.subtract.outer(text_positions, ink_positions) ** 2
    rows, columns = linear_sum_assignment(similarity - _DISPLACEMENT_COST * displacement, maximize=True)
    ink_line_of = np.full(len(text_spellings), -1)
    for row, column in zip(rows, columns, strict=True):
        if similarity[row, column] > _SAME_LINE and len(text_spellings[row]) >= _SHORTEST_MATCHED_LINE:
            ink_line_of[row] = column
    return ink_line_of


def _in_page_order(text: str, lines: Sequence[Sequence[ReadLetter]]) -> str:
    """Sort a text's lines into the order of the lines of ink that they match.

    The two orders may differ where the writer added a line later.
    """
    text_lines = text.splitlines()
    if min(len(text_lines), len(lines)) < _FEWEST_LINES_TO_REORDER:
        return text
    text_spellings = [loosely("".join(line.split())) for line in text_lines]
    ink_line_of = _matching_ink_lines(text_spellings, [_spelling(line) for line in lines])
    # A line with no match gets the same place as the last line before it that has one, and stays after it.
    matched_rows = np.where(ink_line_of >= 0, np.arange(len(text_lines)), 0)
    last_matched_row = np.maximum.accumulate(matched_rows)
    order = np.argsort(ink_line_of[last_matched_row], kind="stable")
    return "\n".join(text_lines[row] for row in order)


def _token_ranges(tokens: Sequence[Token], lines: Sequence[Sequence[ReadLetter]]) -> list[tuple[int, int]]:
    """Find the first and the stop index of the tokens that each line may hold.

    All that was read is roughly aligned with the whole text, by edit distance. Each line is then searched
    only near its part of the text, which keeps a page's cost linear in its lines.
    """
    line_spellings = [_spelling(line) for line in lines]
    token_spellings = [loosely("".join(token.letters)) for token in tokens]
    # The end of each block of the alignment pairs a position in the reading with a position in the text.
    blocks = Levenshtein.opcodes("".join(line_spellings), "".join(token_spellings))
    reading_positions = [0, *(block.src_end for block in blocks)]
    text_positions = [0, *(block.dest_end for block in blocks)]
    line_ends_in_reading = np.cumsum([len(spelling) for spelling in line_spellings])
    line_ends_in_text = np.interp(line_ends_in_reading, reading_positions, text_positions)
    token_ends = np.cumsum([len(spelling) for spelling in token_spellings])
    tokens_at_line_breaks = token_ends.searchsorted(line_ends_in_text[:-1]).tolist()
    borders = [0, *tokens_at_line_breaks, len(tokens)]
    return [(max(0, first - _REACH), min(len(tokens), stop + _REACH)) for first, stop in pairwise(borders)]


def _token_letters(
    token: Token, frames: np.ndarray, free: Sequence[ReadLetter], shortfall: float, suspect_share: float
) -> list[ReadLetter]:
    """Make the letters of one word of the text, at the given frames.

    `free` holds the letters that were read there without the text, and `shortfall` is how much worse the word
    fits than they do. It is flagged as a misfit if that is over `suspect_share` of the allowed shortfall.
    """
    if len(free) == len(frames):
        # The text confirms the number of letters. The square root moves each confidence towards 1.
        confidence = [letter.confidence**0.5 for letter in free]
    else:
        word_confidence = _OTHER_COUNT_CONFIDENCE * float(np.exp(-shortfall / _SHORTFALL_SCALE))
        confidence = [word_confidence] * len(frames)
    fits_badly = shortfall > suspect_share * token.allowed_shortfall
    misfit = token.is_latin or (token.is_word and fits_badly)  # the network cannot read Latin letters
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
    misfit_count = sum(letter.misfit for letter in letters)
    if misfit_count > len(letters) / 2:
        return True
    # A short word is seldom flagged, even on the wrong ink. So also test the whole line's mean shortfall.
    shortfalls = [letter.shortfall for letter in letters if letter.shortfall is not None]
    if not shortfalls:
        return False
    # Each letter repeats its word's shortfall, so count each run of equal values once.
    word_shortfalls = [shortfall for shortfall, _ in groupby(shortfalls)]
    shortfall_per_letter = sum(word_shortfalls) / len(shortfalls)
    return shortfall_per_letter > _SHORTFALL_A_LETTER * tokens[0].trust


class _LinePath:
    """Turns a line's path through its lattice into letters, from right to left."""

    def __init__(self, lattice: Lattice, states: np.ndarray, free: Sequence[ReadLetter]) -> None:
        """Start with no letters. `states` holds the path's state at each frame."""
        self._lattice = lattice
        self._states = states
        self._free = free
        # For each frame: the column of the score table that its state uses, and its score there.
        self._columns = lattice.columns[states]
        self._scores = lattice.table[np.arange(len(states)), self._columns]
        self.letters: list[ReadLetter] = []
        self.skipped: list[tuple[int, str]] = []
        """Each word that was not found, with the number of letters before its place."""

    def _set_last_space(self, space: bool) -> None:
        if self.letters:
            self.letters[-1] = replace(self.letters[-1], space=space)

    def add_gap(self, number: int) -> None:
        """Add the letters that were read before token `number`, and that the text does not have.

        They are flagged as misfits, unless they are punctuation.
        """
        gap_state = self._lattice.gaps[number]
        added_writing_state = gap_state - 1
        added = []
        for letter in self._free:
            state = self._states[letter.frame]
            is_added_word = state == added_writing_state
            is_sign_in_gap = state == gap_state and letter.label in (None, *PUNCTUATION)
            if is_added_word or is_sign_in_gap:
                added.append(replace(letter, misfit=letter.label not in PUNCTUATION))
        if added:
            starts_a_word = added[0].label not in PUNCTUATION  # punctuation stays with the word before it
            self._set_last_space(starts_a_word)
            self.letters += added
            self._set_last_space(True)

    def add_token(self, number: int) -> None:
        """Add a token's letters, or note that the path skips it."""
        token = self._lattice.tokens[number]
        # The token's states lie between its gap and the "added writing" state before the next gap.
        first_state = self._lattice.gaps[number] + 1
        stop_state = self._lattice.gaps[number + 1] - 1
        frames = np.flatnonzero((self._states >= first_state) & (self._states < stop_state))
        if not len(frames):  # the path skips this token
            if token.space:
                self._set_last_space(True)
            if token.is_word:
                self.skipped.append((len(self.letters), token.text))
        elif token.text == CROSSED_OUT:
            self._add_scribble(frames, token.space)
        else:
            letter_states = range(first_state, stop_state, 2)  # the states between them are blanks
            peaks = [self._peak(frames, state) for state in letter_states]
            free_letters = [
                letter for letter in self._free if frames[0] - 1 <= letter.frame <= frames[-1] + 1
            ]
            self.letters += _token_letters(
                token, np.array(peaks), free_letters, self._shortfall(frames), _SUSPECT_IN_A_LINE
            )

    def _peak(self, frames: np.ndarray, state: int) -> int:
        """Find the frame at which a state scores best, among the `frames` that the path spends in it."""
        state_frames = frames[self._states[frames] == state]
        return int(state_frames[self._scores[state_frames].argmax()])

    def _shortfall(self, frames: np.ndarray) -> float:
        """Measure how badly a word fits its frames. Writing in the gap after it counts against it too."""
        # Find the frames from this word to the next one.
        start = frames[-1] + 1
        stop = start
        while stop < len(self._columns) and self._columns[stop] in (GAP, ADDED):
            stop += 1
        is_gap = self._columns[start:stop] == GAP  # the others hold an added word, which is flagged by itself
        gap_scores = self._scores[start:stop][is_gap]
        # A score is 0 for a perfect fit, and negative for a worse one.
        return -float(self._scores[frames].sum() + gap_scores.sum())

    def _add_scribble(self, frames: np.ndarray, space: bool) -> None:
        """Add the letters that were read where the text marks a scribble.

        They are flagged as scraps: they take the scribble's ink, which then becomes noise.
        """
        free_letters = [letter for letter in self._free if letter.frame in frames]
        scores = self._scores[frames]
        if not free_letters and scores.max() > _TRACE_OF_A_SCRIBBLE:
            # Nothing was read, but it looks crossed out. An unlabelled letter can then take the ink.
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
    for index, word in path.skipped:  # note each missing word on the letter next to its place
        nearest = min(index, len(letters) - 1)
        letters[nearest] = replace(letters[nearest], missing=word)
    return Followed(letters, skipped)


def _count_score(log_probs: np.ndarray, count: int) -> float:
    """Give the log probability that the ink holds so many letters, whichever they are."""
    probs = np.exp(log_probs)
    # For each frame. The symbols up to SPACE are the blank and the space, and all others are writing.
    no_letter = np.log(probs[:, : SPACE + 1].sum(axis=1) + 1e-12)
    any_letter = np.log(probs[:, SPACE + 1 :].sum(axis=1) + 1e-12)
    letter_scores = np.repeat(any_letter[:, None], count, axis=1)  # frames x letters, the same for each
    aligned = align(letter_scores, no_letter, apart=True)
    if aligned is None:
        return _IMPOSSIBLE
    _, score = aligned
    return score


def _accepts_letter_count(token: Token, log_probs: np.ndarray, free: Sequence[ReadLetter]) -> bool:
    """Say whether the ink may hold as many letters as a word of the text has.

    If the word is clearly written, another number than in the `free` reading means a typo. The more doubtful
    that reading is, the more easily the text is accepted.
    """
    doubt = 1 - min(letter.confidence for letter in free)
    count_cost = _count_score(log_probs, len(free)) - _count_score(log_probs, len(token.letters))
    return count_cost <= token.allowed_shortfall * (_CLEAR_COUNT_SHARE + doubt)


def _follow_one_word(token: Token, log_probs: np.ndarray, free: Sequence[ReadLetter]) -> Followed:
    """Take a single word's letters from its text, after a strict check for typos.

    If the text does not fit, return the letters that were read without it (`free`), flagged as misfits.
    """
    table = score_table(log_probs)
    text_fit = fit(table, token.letters)
    free_fit = fit(table, [letter.label or "" for letter in free])
    if text_fit is None or free_fit is None:  # there are more letters than frames
        return Followed([replace(letter, misfit=True) for letter in free])
    frames, score = text_fit
    _, free_score = free_fit
    shortfall = max(0.0, free_score - score)
    # The table's columns from UNKNOWN on are for signs that the network cannot read.
    unreadable_count = sum(column >= UNKNOWN for column in columns_of(token.letters))
    is_mostly_readable = unreadable_count <= len(token.letters) / 2
    fits_ink = shortfall <= token.allowed_shortfall
    if is_mostly_readable and fits_ink and _accepts_letter_count(token, log_probs, free):
        return Followed(_token_letters(token, frames, free, shortfall, _SUSPECT_ALONE))
    return Followed([replace(letter, shortfall=shortfall, misfit=True) for letter in free])


def _check_length(text: str, letters_read: int) -> None:
    """Refuse a text far longer than its ink. Following it would take very much time and memory."""
    if len(text) > _SPARE_CHARACTERS + _MOST_CHARACTERS_A_LETTER * letters_read:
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
    is_one_word_on_one_line = len(tokens) == 1 and len(free) == 1
    if is_one_word_on_one_line and not in_a_line:
        return [_follow_one_word(tokens[0], log_probs[0], free[0])]
    token_ranges = _token_ranges(tokens, free)
    # Go forwards through the lines. `scores[i]` is the best score for having used the first i tokens.
    # Each line starts from the scores with which the line before it ended.
    scores = np.full(len(tokens) + 1, -np.inf)
    scores[0] = 0
    lattices = []
    for (first, stop), line in zip(token_ranges, log_probs, strict=True):
        lattice = Lattice(tokens[first:stop], score_table(line), entry=scores[first : stop + 1])
        scores[first : stop + 1] = lattice.exit
        lattices.append(lattice)
    # Go backwards from the end of the text, to find the tokens that the best path has on each line.
    lines = []
    stop_in_text = len(tokens)
    for row in reversed(range(len(lattices))):
        first, _ = token_ranges[row]
        stop = stop_in_text - first  # a lattice counts its own tokens from 0
        states, start = lattices[row].path(stop)
        lines.append(_line_from_path(lattices[row], states, range(start, stop), free[row]))
        stop_in_text = first + start
    return _without_false_missing_words(lines[::-1])
