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
from arabseg_gui.methods.neural.following import shortfalls
from arabseg_gui.methods.neural.language import Spelling
from arabseg_gui.methods.neural.reading import ReadLetter, text_of

_RIVALS = 15
_LONGEST_PHRASE = 8  # words; a longer line is a list or a running text
_CELL = re.compile(r"""[^\t,،;؛|"'=\[\]{}]+""")
# A count, a rank or a bullet before or after the word.
_BESIDE = re.compile(r"^(?:[-*•]|[\d.]+[.):%]?)\s+|(?:[\s:]+\(?-?[\d.]+(?:e-?\d+)?%?\)?)+$")
_GLOSS = re.compile(r"\s*[/(A-Za-z][ -~]*$")  # a translation, a tag, or Hunspell's flags
_ARABIC = re.compile("[ء-ي]")


@dataclass(frozen=True)
class WordList:
    """The entries of a list, each a word or a phrase, and how they are spelt."""

    entries: list[str]
    loose: list[str]
    spelling: Spelling

    def _best(self, log_probs: np.ndarray, letters: list[ReadLetter]) -> tuple[str, float]:
        read = loosely(text_of(letters))
        near = process.extract(read, self.loose, scorer=Levenshtein.distance, limit=_RIVALS)
        rivals = [self.entries[index] for _, _, index in near]
        return min(zip(rivals, shortfalls(log_probs, rivals), strict=True), key=lambda pair: pair[1])

    def nearest(self, log_probs: np.ndarray, letters: list[ReadLetter]) -> str:
        """Choose the entries that fit a line best. Each takes the place of one to four of the words read."""
        stops = [0, *(i + 1 for i, letter in enumerate(letters[:-1]) if letter.space), len(letters)]
        edges = [
            0,
            *((letters[i - 1].frame + letters[i].frame + 1) // 2 for i in stops[1:-1]),
            len(log_probs),
        ]
        best: list[tuple[float, list[str]]] = [(0.0, [])]
        for end in range(1, len(stops)):
            options = []
            for start in range(max(0, end - 4), end):
                own = letters[stops[start] : stops[end]]
                entry, cost = self._best(log_probs[edges[start] : edges[end]], own)
                options.append((best[start][0] + cost + 1, [*best[start][1], entry]))
            best.append(min(options))
        return " ".join(best[-1][1])


def _entries(text: str) -> list[str]:
    """Take the words or phrases from a plain list, a table, a JSON array or a list with counts."""
    lines = [line for line in text.splitlines() if not line.lstrip().startswith("#")]
    rows = [[plain_signs(clean_text(cell)) for cell in _CELL.findall(line)] for line in lines]
    cells = [cell for row in rows for cell in row if _ARABIC.search(cell) or (cell and len(row) == 1)]
    if 2 * sum(bool(_BESIDE.search(cell)) for cell in cells) > len(cells):  # else they are parts of names
        cells = [_BESIDE.sub("", cell) for cell in cells]
    cells = [_GLOSS.sub("", cell) or cell for cell in cells]
    entries = {
        entry for cell in cells for entry in (cell.split() if cell.count(" ") >= _LONGEST_PHRASE else [cell])
    }
    return sorted(entries - {""})


def load_word_list(path: Path) -> WordList:
    """Read a list from a text file. Raises ArabsegError."""
    return _load(path, stamp(path))


@lru_cache(maxsize=2)
def _load(path: Path, _stamp: object) -> WordList:
    try:
        entries = _entries(read_text(path))
    except ArabsegError as error:
        raise ArabsegError("the word list {path} cannot be read: {cause}", path=path, cause=error) from error
    known = set(LETTERS)
    words = {
        word: 1.0 for entry in entries for word in entry.split() if known.issuperset(split_letters(word))
    }
    if not words:
        raise ArabsegError("the word list {path} holds no Arabic words", path=path)
    return WordList(entries, [loosely(entry) for entry in entries], Spelling.of(words, smoothing=0.1))
