"""Following a text word by word along the lines, so that a writer's slip costs one word."""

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
    """Put a text's lines in the order of the ink. Transcribers list an added line where it was added."""
    given = text.splitlines()
    if min(len(given), len(lines)) < 3:
        return text
    from scipy.optimize import linear_sum_assignment  # slow to import, and a page's first line need not wait

    spelt = [loosely("".join(line.split())) for line in given]
    read = [_spelling(line) for line in lines]
    alike = cdist(spelt, read, scorer=Levenshtein.normalized_similarity)
    # Lines that are the same, or nearly, keep their order.
    moved = np.subtract.outer(np.linspace(0, 1, len(given)), np.linspace(0, 1, len(read))) ** 2
    places = np.full(len(given), -1)
    for row, column in zip(*linear_sum_assignment(alike - 0.1 * moved, maximize=True), strict=True):
        if alike[row, column] > _SAME_LINE and len(spelt[row]) >= 10:
            places[row] = column
    # A line that was not recognised stays behind the one before it.
    behind = np.maximum.accumulate(np.where(places >= 0, np.arange(len(given)), 0))
    return "\n".join(given[row] for row in np.argsort(places[behind], kind="stable"))


def _bands(tokens: Sequence[Token], lines: Sequence[Sequence[ReadLetter]]) -> list[tuple[int, int]]:
    """Find the range of tokens that each line may hold. This keeps a page's cost linear in its lines."""
    read = [_spelling(line) for line in lines]
    given = [loosely("".join(token.letters)) for token in tokens]
    blocks = Levenshtein.opcodes("".join(read), "".join(given))
    in_reading = [0, *(block.src_end for block in blocks)]
    in_text = [0, *(block.dest_end for block in blocks)]
    line_ends = np.interp(np.cumsum([len(text) for text in read]), in_reading, in_text)
    token_ends = np.cumsum([len(text) for text in given])
    borders = [0, *token_ends.searchsorted(line_ends[:-1]).tolist(), len(tokens)]
    return [(max(0, first - _REACH), min(len(tokens), stop + _REACH)) for first, stop in pairwise(borders)]


def _placed(
    token: Token, frames: np.ndarray, free: Sequence[ReadLetter], shortfall: float, suspect: float
) -> list[ReadLetter]:
    """Place a token's letters at their frames. They are surer where the free reading has as many there."""
    if len(free) == len(frames):
        confidence = [letter.confidence**0.5 for letter in free]
    else:
        confidence = [0.8 * float(np.exp(-shortfall / 10))] * len(frames)
    misfit = token.is_latin or (token.is_word and shortfall > suspect * token.allowed)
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
    words = max(len(tokens), sum(one.space for one in letters))
    if words <= _FEW_WORDS:
        return False
    if 2 * sum(one.misfit for one in letters) > len(letters):
        return True
    # Short words each stay within the trust, even on a scribble. Together they do not.
    shortfalls = [one.shortfall for one in letters if one.shortfall is not None]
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
            read = [letter for letter in self._free if frames[0] - 1 <= letter.frame <= frames[-1] + 1]
            self.letters += _placed(token, np.array(peaks), read, self._shortfall(frames), _SUSPECT_IN_A_LINE)

    def _peak(self, frames: np.ndarray, state: int) -> int:
        own = frames[self._states[frames] == state]
        return int(own[self._scores[own].argmax()])

    def _shortfall(self, frames: np.ndarray) -> float:
        """Measure how badly a word fits its frames. Writing in the gap after it counts against it too."""
        start = frames[-1] + 1
        stop = start
        while stop < len(self._columns) and self._columns[stop] in (GAP, ADDED):
            stop += 1
        in_gap = self._scores[start:stop][self._columns[start:stop] == GAP]
        return -float(self._scores[frames].sum() + in_gap.sum())

    def _add_scribble(self, frames: np.ndarray, space: bool) -> None:
        """Add what was read at the text's sign for a scribble as scraps, so that no letter gets its ink."""
        read = [letter for letter in self._free if letter.frame in frames]
        scores = self._scores[frames]
        if not read and scores.max() > _TRACE_OF_A_SCRIBBLE:
            read = [ReadLetter(None, int(frames[scores.argmax()]))]
        stands_apart = space or not self.letters or self.letters[-1].space
        self._set_last_space(stands_apart)
        self.letters += [replace(letter, scrap=True, misfit=False, space=stands_apart) for letter in read]


def _line(lattice: Lattice, states: np.ndarray, own: range, free: Sequence[ReadLetter]) -> Followed:
    """Turn a path into letters. The tokens `own` are on this line or skipped. Other writing stays as read."""
    path = _LinePath(lattice, states, free)
    for number in own:
        path.add_gap(number)
        path.add_token(number)
    path.add_gap(own.stop)
    letters = path.letters
    skipped = tuple(word for _, word in path.skipped)
    if not letters or _is_another_text(letters, lattice.tokens[own.start : own.stop]):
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


def _one_word(token: Token, log_probs: np.ndarray, free: Sequence[ReadLetter]) -> Followed:
    """Follow a text that was typed for one word. It is checked closely, as the likely fault is a typo."""
    table = score_table(log_probs)
    guided = fit(table, token.letters)
    unguided = fit(table, [letter.label or "" for letter in free])
    if guided is None or unguided is None:
        return Followed([replace(letter, misfit=True) for letter in free])
    frames, score = guided
    _, free_score = unguided
    shortfall = max(0.0, free_score - score)
    unknown = sum(column >= UNKNOWN for column in columns_of(token.letters))
    if 2 * unknown <= len(token.letters) and shortfall <= token.allowed:
        # In a clearly written word another count is a typo; in a doubtful one it is a help.
        doubt = 1 - min(letter.confidence for letter in free)
        count_cost = _count_score(log_probs, len(free)) - _count_score(log_probs, len(token.letters))
        if count_cost <= token.allowed * (_CLEAR_COUNT_SHARE + doubt):
            return Followed(_placed(token, frames, free, shortfall, _SUSPECT_ALONE))
    return Followed([replace(letter, shortfall=shortfall, misfit=True) for letter in free])


def _check_length(text: str, letters_read: int) -> None:
    """Refuse a text far longer than its ink. Following it would take very much time and memory."""
    if len(text) > _SPARE_CHARACTERS + 10 * letters_read:
        raise ArabsegError(
            "the text is far longer than the writing: it has {characters} characters for {letters} letters",
            characters=len(text),
            letters=letters_read,
        )


def _without_others_words(lines: Sequence[Followed]) -> list[Followed]:
    """Stop a line from missing words beside one that does not fit. They are the text of that one."""
    kept = list(lines)
    for index, line in enumerate(lines):
        neighbours = lines[max(0, index - 1) : index + 2]
        if line.fits and line.skipped and not all(other.fits for other in neighbours):
            kept[index] = Followed([replace(one, missing="") for one in line.letters])
    return kept


def follow_text(
    log_probs: Sequence[np.ndarray],
    free: Sequence[Sequence[ReadLetter]],
    text: str,
    trust: float,
    in_a_line: bool = False,
) -> list[Followed]:
    """Align a text to lines, given each line's frames and free reading. Its line breaks are not needed.

    A word that is cut from a page is judged as it was in its line, and not as a text typed for it alone.
    """
    _check_length(text, sum(map(len, free)))
    tokens = tokens_of(_in_page_order(text, free), trust)
    if len(tokens) == len(free) == 1 and not in_a_line:
        return [_one_word(tokens[0], log_probs[0], free[0])]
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
        lines.append(_line(lattices[row], states, range(start, end - first), free[row]))
        end = first + start
    return _without_others_words(lines[::-1])
