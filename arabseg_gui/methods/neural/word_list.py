"""Reading against a closed vocabulary, such as town names or the words of cheque amounts."""

import re
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path

import numpy as np
from rapidfuzz import process
from rapidfuzz.distance import Levenshtein

from arabseg_gui.core.alphabet import LETTERS, clean_text, loosely, plain_signs, split_letters
from arabseg_gui.core.errors import ArabsegError
from arabseg_gui.core.files import stamp
from arabseg_gui.core.text_files import read_text
from arabseg_gui.methods.neural.language import Spelling
from arabseg_gui.methods.neural.reading import ReadLetter, text_of
from arabseg_gui.methods.neural.tokens import shortfalls

_RIVALS = 15
_MOST_WORDS_REPLACED = 4  # by one entry
_LONGEST_PHRASE = 8  # words; a longer line is a list or a running text
_ENTRY_COST = 1  # log odds; with it, one long entry wins over several short ones that fit as well
# The text between the separators of a table or of JSON.
_CELL = re.compile(r"""[^\t,،;؛|"'=\[\]{}]+""")
# A count, a rank or a bullet before or after the word.
_NUMBER_OR_BULLET = re.compile(r"^(?:[-*•]|[\d.]+[.):%]?)\s+|(?:[\s:]+\(?-?[\d.]+(?:e-?\d+)?%?\)?)+$")
_LATIN_NOTE = re.compile(r"\s*[/(A-Za-z][ -~]*$")  # a translation, a tag, or Hunspell's flags
_ARABIC = re.compile("[ء-ي]")


@dataclass(frozen=True)
class WordList:
    """The entries of a list, each a word or a phrase, and how they are spelt."""

    entries: list[str]
    loose: list[str]
    """The same entries in the spelling of `loosely`."""
    spelling: Spelling

    def _best(self, log_probs: np.ndarray, letters: list[ReadLetter]) -> tuple[str, float]:
        """Find the entry that fits some frames best, and return it with its shortfall.

        Only the entries that are spelt most like the `letters` that were read are tried.
        """
        read = loosely(text_of(letters))
        near = process.extract(read, self.loose, scorer=Levenshtein.distance, limit=_RIVALS)
        entries = [self.entries[index] for _, _, index in near]
        entry_shortfalls = shortfalls(log_probs, entries)  # the lower, the better an entry fits
        lowest = min(entry_shortfalls)
        return entries[entry_shortfalls.index(lowest)], lowest

    def nearest(self, log_probs: np.ndarray, letters: list[ReadLetter]) -> str:
        """Choose the entries that fit a line best, and join them with spaces.

        Each entry takes the place of one to four of the words that were read. Dynamic programming finds the
        cheapest way to cover the line: for each border between words, it keeps the best entries up to there.
        """
        # Find the borders of the words that were read, as letter indices and as frames.
        word_starts = [index + 1 for index, letter in enumerate(letters[:-1]) if letter.space]
        letter_borders = [0, *word_starts, len(letters)]
        gaps = [(letters[index - 1].frame + letters[index].frame + 1) // 2 for index in word_starts]
        frame_borders = [0, *gaps, len(log_probs)]
        best: list[tuple[float, list[str]]] = [(0.0, [])]  # the cost and the entries, up to each border
        for end in range(1, len(letter_borders)):
            options = []
            for start in range(max(0, end - _MOST_WORDS_REPLACED), end):
                entry_letters = letters[letter_borders[start] : letter_borders[end]]
                entry_log_probs = log_probs[frame_borders[start] : frame_borders[end]]
                entry, cost = self._best(entry_log_probs, entry_letters)
                cost_before, entries_before = best[start]
                options.append((cost_before + cost + _ENTRY_COST, [*entries_before, entry]))
            best.append(min(options))
        _, entries = best[-1]
        return " ".join(entries)


def _cells(text: str) -> list[str]:
    """List the cells of a file that hold Arabic, or are alone on their line."""
    cells = []
    for line in text.splitlines():
        if line.lstrip().startswith("#"):
            continue
        row = [plain_signs(clean_text(cell)) for cell in _CELL.findall(line)]
        if len(row) > 1:
            row = [cell for cell in row if _ARABIC.search(cell)]
        cells += [cell for cell in row if cell]
    return cells


def _entries(text: str) -> list[str]:
    """Take the words or phrases from a plain list, a table, a JSON array or a list with counts."""
    cells = _cells(text)
    numbered = [cell for cell in cells if _NUMBER_OR_BULLET.search(cell)]
    if 2 * len(numbered) > len(cells):  # most have a number, so it is a count and not part of a name
        cells = [_NUMBER_OR_BULLET.sub("", cell) for cell in cells]
    entries = set()
    for cell in cells:
        entry = _LATIN_NOTE.sub("", cell) or cell
        if entry.count(" ") >= _LONGEST_PHRASE:  # too long for a phrase, so each word is an entry
            entries.update(entry.split())
        elif entry:
            entries.add(entry)
    return sorted(entries)


def load_word_list(path: Path) -> WordList:
    """Read a list from a text file. Raises ArabsegError."""
    return _load(path, stamp(path))


@lru_cache(maxsize=2)
def _load(path: Path, _stamp: object) -> WordList:
    """Read a list. `_stamp` changes with the file, and is only there so that the cache sees the change."""
    try:
        entries = _entries(read_text(path))
    except ArabsegError as error:
        raise ArabsegError("the word list {path} cannot be read: {cause}", path=path, cause=error) from error
    known = set(LETTERS)
    words = {word: 1.0 for word in " ".join(entries).split() if known.issuperset(split_letters(word))}
    if not words:
        raise ArabsegError("the word list {path} holds no Arabic words", path=path)
    spelling = Spelling.of(words, smoothing=0.1)  # little smoothing, since no other words are expected
    return WordList(entries, [loosely(entry) for entry in entries], spelling)
