"""Following a text word by word along the lines, so that a writer's slip costs one word."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import groupby, pairwise

import numpy as np
from rapidfuzz.distance import Levenshtein
from rapidfuzz.process import cdist

from arabseg_gui.core.alphabet import (
    CROSSED_OUT,
    DIGITS,
    LATIN,
    LATIN_PHRASE,
    LETTERS,
    PUNCTUATION,
    clean_text,
    loosely,
    plain_signs,
    reordered_ends,
    split_letters,
    visual_order,
    word_ends,
)
from arabseg_gui.core.errors import ArabsegError
from arabseg_gui.methods.neural.decoding import align
from arabseg_gui.methods.neural.reading import ReadLetter
from arabseg_gui.methods.neural.symbols import BLANK, SPACE, SYMBOLS

_SIGNS = (*LETTERS, *DIGITS, *PUNCTUATION)
_COLUMN = {sign: column for column, sign in enumerate(_SIGNS)}
# The table's last columns: a sign that the network lacks, a Latin letter, and what lies in and between words.
_UNKNOWN, _LATIN, _BLANK, _GAP, _ADDED, _SCRIBBLE = range(len(_SIGNS), len(_SIGNS) + 6)
_COLUMN[CROSSED_OUT] = _SCRIBBLE
_MISREAD = -8.0  # log odds of a letter of the text being taken for any other
_TOKEN = re.compile(rf"{LATIN_PHRASE}|[^\W{LATIN}]+(?:(?<=\d)[./:,]\d+)*|\S")
_IS_LATIN = re.compile(f"[{LATIN}]")
_REACH = 8  # words on either side of a rough match by spelling, within which a line is searched
_UNWRITTEN_SIGN = 3.0
_SAME_LINE = 0.55  # the similarity from which a line of the text is taken for a line that was read
# The network cannot read Latin. So it is cheap to leave out, and takes only ink that would be an added word.
_UNWRITTEN_LATIN, _LATIN_LETTER = 1.0, 1.0
_GAP_STRICTNESS = 2.0  # or a badly written word would sooner vanish in a gap than be followed
_ADDED_WORD, _ADDED_LETTER = 9.0, 2.0
# Shares of the trust in a text, past which a word is followed but flagged.
_SUSPECT_ALONE, _SUSPECT_IN_A_LINE = 0.3, 0.9
_CLEAR_COUNT_SHARE = 0.13
_TRACE_OF_A_SCRIBBLE = 0.01
_FEW_WORDS = 2
_SHORTFALL_A_LETTER = 0.105  # of the trust; hardly any line with its own text falls so short
_SPARE_CHARACTERS = 10_000


_SPELT_LIKE = np.array([[loosely(a) == loosely(b) for b, _ in SYMBOLS] for a in _SIGNS], np.float32)
_UNTRANSCRIBED = np.array([sign in (*PUNCTUATION, CROSSED_OUT) for sign, _ in SYMBOLS], np.float32)


@dataclass(frozen=True)
class _Token:
    """A word, a Latin phrase or one punctuation mark, with its letters from right to left."""

    letters: list[str]
    ends: set[int]
    """The indices of the letters that a space follows."""
    trust: float
    text: str

    @property
    def space(self) -> bool:
        return len(self.letters) - 1 in self.ends

    @property
    def is_latin(self) -> bool:
        return _LATIN in _columns(self.letters)

    @property
    def is_word(self) -> bool:
        return self.letters[0].isalnum()

    @property
    def allowed(self) -> float:
        """The shortfall up to which it is followed. Misreadings add up along a word."""
        return self.trust * max(1.0, len(self.letters) / 8)

    @property
    def skip_cost(self) -> float:
        if self.is_latin:
            return _UNWRITTEN_LATIN
        # A short word is often one flourish that reads as something else, and is seldom left out.
        share = max(0.2 + 0.13 * len(self.letters), min(0.37 * len(self.letters), 0.75))
        return self.trust * share if self.is_word else _UNWRITTEN_SIGN


@dataclass(frozen=True)
class Followed:
    """A line's letters, and the words of the text that belong on it and were not found."""

    letters: list[ReadLetter]
    skipped: tuple[str, ...] = ()
    fits: bool = True
    """False for a line that keeps its free reading, because the text is another line's, or lacks it."""


def _tokens(text: str, trust: float) -> list[_Token]:
    tokens = []
    text = clean_text(text) + " "
    for match in _TOKEN.finditer(text):
        letters, ends = split_letters(match[0]), word_ends(match[0])
        order = visual_order(letters, ends)
        ends = reordered_ends(order, ends) | ({len(letters) - 1} if text[match.end()] == " " else set())
        tokens.append(_Token([letters[i] for i in order], ends, trust, match[0]))
    return tokens


def _columns(letters: Sequence[str]) -> list[int]:
    return [
        _LATIN if _IS_LATIN.match(letter) else _COLUMN.get(plain_signs(letter), _UNKNOWN)
        for letter in letters
    ]


def _table(log_probs: np.ndarray) -> np.ndarray:
    """Score each column at each frame against the frame's best. A letter counts in any form and spelling."""
    probs = np.exp(log_probs)
    anything = probs[:, SPACE + 1 :].sum(axis=1)
    nothing = probs[:, BLANK] + probs[:, SPACE]
    signs = probs @ _SPELT_LIKE.T
    table = np.column_stack(
        [
            signs + np.exp(_MISREAD) * anything[:, None] + np.exp(_MISREAD - 2),
            anything + 1e-4,
            np.exp(-_LATIN_LETTER) * anything + 1e-4,
            nothing + np.exp(_MISREAD),
            nothing + np.exp(_MISREAD) + 0.2 * probs @ _UNTRANSCRIBED,
            nothing + np.exp(-_ADDED_LETTER) * anything,
        ]
    )
    table = np.log(table / np.maximum(signs.max(axis=1), nothing).clip(1e-3)[:, None]).clip(max=0)
    table[:, _GAP] *= _GAP_STRICTNESS
    # A scribble may read as anything, and is drawn to the frames that look crossed out.
    scribble = table[:, _ADDED] + probs[:, SYMBOLS.index((CROSSED_OUT, "isolated"))]
    return np.column_stack([table, scribble])


def _fit(table: np.ndarray, letters: Sequence[str]) -> tuple[np.ndarray, float] | None:
    return align(table[:, _columns(letters)], table[:, _BLANK])


def shortfalls(log_probs: np.ndarray, texts: Sequence[str]) -> list[float]:
    """Measure by what log odds each text is less likely than the best path through the frames."""
    table = _table(log_probs)
    fits = (_fit(table, [letter for token in _tokens(text, 0) for letter in token.letters]) for text in texts)
    return [-fit[1] if fit else np.inf for fit in fits]


def name_letters(log_probs: np.ndarray, count: int) -> list[str]:
    """Name the letters of ink that is known to hold `count` of them. Return none if it is too narrow."""
    fitted = _fit(_table(log_probs), [""] * count)
    if fitted is None:
        return []
    return [SYMBOLS[symbol + SPACE + 1][0] for symbol in log_probs[fitted[0], SPACE + 1 :].argmax(axis=1)]


def _in_page_order(text: str, lines: Sequence[Sequence[ReadLetter]]) -> str:
    """Put a text's lines in the order of the ink. Transcribers list an added line where it was added."""
    given = text.splitlines()
    if min(len(given), len(lines)) < 3:
        return text
    from scipy.optimize import linear_sum_assignment  # slow to import, and a page's first line need not wait

    spelt = [loosely("".join(line.split())) for line in given]
    read = [loosely("".join(letter.label or "" for letter in line)) for line in lines]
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


def _bands(tokens: Sequence[_Token], lines: Sequence[Sequence[ReadLetter]]) -> list[tuple[int, int]]:
    """Find the range of tokens that each line may hold. This keeps a page's cost linear in its lines."""
    read = [loosely("".join(letter.label or "" for letter in line)) for line in lines]
    given = [loosely("".join(token.letters)) for token in tokens]
    blocks = Levenshtein.opcodes("".join(read), "".join(given))
    anchors = np.array([(0, 0), *((block.src_end, block.dest_end) for block in blocks)])
    ends = np.interp(np.cumsum([len(text) for text in read]), *anchors.T)
    borders = [0, *np.cumsum([len(text) for text in given]).searchsorted(ends[:-1]).tolist(), len(tokens)]
    return [(max(0, a - _REACH), min(len(tokens), b + _REACH)) for a, b in pairwise(borders)]


class _Lattice:
    """Viterbi through one line's tokens.

    Before each token, and after the last, stand two states: added writing, and a gap. A token's own
    states are its letters, each followed by a blank. From a gap, tokens may be skipped at a cost.
    """

    def __init__(self, tokens: Sequence[_Token], table: np.ndarray, entry: np.ndarray) -> None:
        columns = list[int]()
        gaps = []
        for letters in [*(token.letters for token in tokens), []]:
            gaps.append(len(columns) + 1)
            columns += [_ADDED, _GAP, *[c for column in _columns(letters) for c in (column, _BLANK)][:-1]]
        self.columns, self.gaps = np.array(columns), np.array(gaps)
        added = self.gaps - 1
        count = len(columns)
        # Each state comes from itself or from two others. The state past the last is never reached.
        self.sources = np.arange(count) - np.arange(3)[:, None]
        self.sources[2, self.columns == _BLANK] = self.sources[2, self.gaps[:-1] + 1] = count
        self.sources[1, added] = self.gaps
        self.sources[2, added] = count
        self.sources[2, 1] = count
        costs = np.zeros(self.sources.shape)
        costs[1, added] = _ADDED_WORD
        skips = np.cumsum([0, *(token.skip_cost for token in tokens)])
        best = np.full(count + 1, -np.inf)
        numbers = np.arange(len(gaps))
        best[self.gaps] = entry
        # A line begins and ends in a gap.
        edge = np.where(self.columns == _GAP, 0, -np.inf)
        emissions = np.vstack([edge, table[:, self.columns], edge])
        self.moves = np.zeros(emissions.shape, np.int8)
        self.origins = np.zeros((len(emissions), len(gaps)), np.int32)
        for frame, emission in enumerate(emissions):
            options = best[self.sources] - costs
            self.moves[frame] = options.argmax(axis=0)
            best[:-1] = options.max(axis=0) + emission
            arrived = best[self.gaps] + skips
            reached = np.maximum.accumulate(arrived)
            self.origins[frame] = np.maximum.accumulate(np.where(arrived >= reached - 1e-6, numbers, 0))
            best[self.gaps] = reached - skips
        self.exit = best[self.gaps]

    def path(self, gap: int) -> tuple[np.ndarray, int]:
        """Trace the best path that ends in a gap. Return its state at each frame, and its first gap."""
        state = int(self.gaps[gap])
        states = []
        for moves, origins in zip(self.moves[::-1], self.origins[::-1], strict=True):
            if self.columns[state] == _GAP:
                state = int(self.gaps[origins[self.gaps.searchsorted(state)]])
            states.append(state)
            state = int(self.sources[moves[state], state])
        return np.array(states[-2:0:-1]), int(self.gaps.searchsorted(state))


def _placed(
    token: _Token, frames: np.ndarray, free: Sequence[ReadLetter], shortfall: float, suspect: float
) -> list[ReadLetter]:
    """Place a token's letters at their frames. They are surer where the free reading has as many there."""
    if len(free) == len(frames):
        confidence = [letter.confidence**0.5 for letter in free]
    else:
        confidence = [0.8 * float(np.exp(-shortfall / 10))] * len(frames)
    misfit = token.is_latin or (token.is_word and shortfall > suspect * token.allowed)
    rival = free[0].rival if free else None
    return [
        ReadLetter(label, frame, index in token.ends, sure, rival, shortfall, misfit)
        for index, (label, frame, sure) in enumerate(
            zip(token.letters, frames.tolist(), confidence, strict=True)
        )
    ]


def _add_scribble(letters: list[ReadLetter], read: Sequence[ReadLetter], space: bool) -> None:
    """Add what was read at the text's sign for a scribble as scraps, so that no letter gets its ink."""
    stands_apart = space or not letters or letters[-1].space
    if letters:
        letters[-1] = replace(letters[-1], space=stands_apart)
    for one in read:
        letters.append(replace(one, scrap=True, misfit=False, space=stands_apart))


def _is_another_text(letters: Sequence[ReadLetter], tokens: Sequence[_Token]) -> bool:
    """Say whether a line fits its tokens so badly that forcing them on it would only spoil the cuts."""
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


def _line(
    tokens: Sequence[_Token],
    own: range,
    lattice: _Lattice,
    states: np.ndarray,
    table: np.ndarray,
    free: Sequence[ReadLetter],
) -> Followed:
    """Turn a path into letters. The tokens `own` are on this line or skipped. Other writing stays as read."""
    scores = table[np.arange(len(states)), lattice.columns[states]]
    in_gaps = np.isin(lattice.columns[states], (_GAP, _ADDED))
    letters: list[ReadLetter] = []
    skipped = []
    gaps_left = []
    for number in range(own.start, own.stop + 1):
        gap = lattice.gaps[number]
        added = [
            replace(one, misfit=one.label not in PUNCTUATION)
            for one in free
            if states[one.frame] == gap - 1
            or (states[one.frame] == gap and one.label in (None, *PUNCTUATION))
        ]
        if added:
            letters[-1:] = [replace(one, space=added[0].misfit) for one in letters[-1:]]
            letters += [*added[:-1], replace(added[-1], space=True)]
        if number == own.stop:
            break
        token = tokens[number]
        inside = np.flatnonzero((states > gap) & (states < lattice.gaps[number + 1] - 1))
        if not len(inside):
            letters[-1:] = [replace(one, space=one.space or token.space) for one in letters[-1:]]
            if token.is_word:
                skipped.append(token.text)
                gaps_left.append(len(letters))
            continue
        within = [one for one in free if inside[0] - 1 <= one.frame <= inside[-1] + 1]
        if token.text == CROSSED_OUT:
            read = [one for one in within if one.frame in inside]
            if not read and scores[inside].max() > _TRACE_OF_A_SCRIBBLE:
                read = [ReadLetter(None, int(inside[scores[inside].argmax()]))]
            _add_scribble(letters, read, token.space)
            continue
        places = [inside[states[inside] == gap + 1 + 2 * i] for i in range(len(token.letters))]
        frames = np.array([place[scores[place].argmax()] for place in places])
        # Writing that the gap after it swallowed counts against the word too.
        stop = inside[-1] + 1 + int(np.append(~in_gaps[inside[-1] + 1 :], True).argmax())
        swallowed = scores[inside[-1] + 1 : stop][lattice.columns[states[inside[-1] + 1 : stop]] == _GAP]
        letters += _placed(
            token, frames, within, -float(scores[inside].sum() + swallowed.sum()), _SUSPECT_IN_A_LINE
        )
    if not letters or _is_another_text(letters, tokens[own.start : own.stop]):
        return Followed([replace(one, misfit=True) for one in free], tuple(skipped), fits=False)
    for index, word in zip(gaps_left, skipped, strict=True):
        nearest = min(index, len(letters) - 1)
        letters[nearest] = replace(letters[nearest], missing=word)
    return Followed(letters, tuple(skipped))


def _count_score(log_probs: np.ndarray, count: int) -> float:
    """Give the log probability that the ink holds so many letters, whichever they are."""
    no_letter, any_letter = (
        np.log(part.sum(axis=1) + 1e-12) for part in np.split(np.exp(log_probs), [SPACE + 1], axis=1)
    )
    aligned = align(np.repeat(any_letter[:, None], count, axis=1), no_letter, apart=True)
    return aligned[1] if aligned else -1e3


def _one_word(token: _Token, log_probs: np.ndarray, free: Sequence[ReadLetter]) -> Followed:
    """Follow a text that was typed for one word. It is checked closely, as the likely fault is a typo."""
    table = _table(log_probs)
    guided = _fit(table, token.letters)
    unguided = _fit(table, [letter.label or "" for letter in free])
    shortfall = max(0.0, unguided[1] - guided[1]) if guided and unguided else None
    unknown = sum(column >= _UNKNOWN for column in _columns(token.letters))
    if guided and shortfall is not None and 2 * unknown <= len(token.letters):
        # In a clearly written word another count is a typo; in a doubtful one it is a help.
        doubt = 1 - min(letter.confidence for letter in free)
        cost = _count_score(log_probs, len(free)) - _count_score(log_probs, len(token.letters))
        if shortfall <= token.allowed and cost <= token.allowed * (_CLEAR_COUNT_SHARE + doubt):
            return Followed(_placed(token, guided[0], free, shortfall, _SUSPECT_ALONE))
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
    tokens = _tokens(_in_page_order(text, free), trust)
    if len(tokens) == len(free) == 1 and not in_a_line:
        return [_one_word(tokens[0], log_probs[0], free[0])]
    bands = _bands(tokens, free)
    tables = [_table(line) for line in log_probs]
    lattices = []
    scores = np.full(len(tokens) + 1, -np.inf)
    scores[0] = 0
    for (first, stop), table in zip(bands, tables, strict=True):
        lattices.append(_Lattice(tokens[first:stop], table, scores[first : stop + 1]))
        scores[first : stop + 1] = lattices[-1].exit
    lines = []
    end = len(tokens)
    for (first, stop), lattice, table, letters in reversed(
        [*zip(bands, lattices, tables, free, strict=True)]
    ):
        states, start = lattice.path(end - first)
        lines.append(_line(tokens[first:stop], range(start, end - first), lattice, states, table, letters))
        end = first + start
    return _without_others_words(lines[::-1])
