"""What the synthesiser writes: real words and random strings of letters."""

from collections.abc import Iterable, Sequence
from functools import cache

import numpy as np

from arabseg_gui.core.alphabet import (
    BASE_LETTERS,
    CROSSED_OUT,
    LETTERS,
    SAME_BODY,
    clean_text,
    loosely,
    split_letters,
)
from arabseg_gui.training.synthesis.choosing import one_of

_EVERYDAY = """
كتاب مدرسة قلم شمس قمر بحر جبل نهر سماء أرض بيت باب نافذة طريق مدينة قرية حديقة شجرة زهرة ماء خبز
حليب قهوة صباح مساء ليل نهار سلام كلام لغة حرف كلمة جملة صفحة رسالة سؤال جواب معلم طالب مكتبة جامعة
تاريخ هندسة طبيب مستشفى سيارة قطار طائرة سفينة ميناء تونس بغداد دمشق القاهرة عمان بيروت مسقط الخرطوم
صنعاء فاس ظهر عصر ضوء ثلج ذهب فضة نحاس حديد عسل تفاح عنب ليمون زيتون نخيل غابة صحراء إنسان آمال لؤلؤ
شاطئ هدوء الأمل الإسلام ملعب مفتاح مصباح تفكير يكتب يستطيع عظيم لطيف جميل
"""
EVERYDAY_WORDS = tuple(_EVERYDAY.split())
_STACKED = """
لمح مح بح لحم محمد بحر نجم تحت لمس مجلس بخير نحن يحمل لجنة محل تجمع نخل لمع سحب فجر
"""
STACKED_WORDS = tuple(_STACKED.split())

_STOPS = "......،،،،،،؛؛::؟!-"
_SMALL_LETTERS = "ابتدرلمنهوي"
_ONLY_LAST = ("ة", "ى")
_LETTER_POOL = (*BASE_LETTERS, *BASE_LETTERS, *LETTERS)  # each base letter is in it three times
_LENGTHS = (1, 2, 3, 3, 4, 4, 5, 5, 6, 7, 8, 9)  # of random strings
_RANDOM_SHARE = 0.45  # of lone words, that are random strings
_ONE_WORD_SHARE = 0.93  # of texts
_MOST_LETTERS = 14  # in a text of several words
_LONGEST_WORD = 12
_TEH_MARBUTA_CHANCE = 0.12  # that a random string is made to end with ة


@cache
def _loose_without_article(word: str) -> str:
    """Return a word's loose spelling. A long word also loses the article ال."""
    loose = loosely(word)
    return loose.removeprefix("ال") if len(loose) > 5 else loose


def mentions(text: str, words: Iterable[str]) -> bool:
    """Say whether a text holds one of the words, with any affixes and however its hamzas are spelt."""
    loose = loosely(text)
    return any(_loose_without_article(word) in loose for word in words)


def load_vocabulary(left_out: Sequence[str] = (), size: int = 120_000) -> list[str]:
    """Load wordfreq's commonest Arabic words, without any that mentions a `left_out` word."""
    from wordfreq import top_n_list

    known_letters = set(LETTERS)
    return [
        word
        for word in map(clean_text, top_n_list("ar", size))
        if 2 <= len(word) <= _LONGEST_WORD
        and known_letters.issuperset(word)
        and set(word[:-1]).isdisjoint(_ONLY_LAST)
        and not mentions(word, left_out)
    ]


def random_letters(rng: np.random.Generator) -> str:
    """Make a random string of letters. Such strings give training more examples of rare letters and pairs."""
    count = one_of(_LENGTHS, rng)
    chosen = rng.integers(len(_LETTER_POOL), size=count)
    *letters, last = [_LETTER_POOL[index] for index in chosen]
    if letters and rng.random() < _TEH_MARBUTA_CHANCE:
        last = "ة"
    allowed = [letter for letter in letters if letter not in _ONLY_LAST]
    return "".join([*allowed, last])


def _lone_word(vocabulary: Sequence[str], rng: np.random.Generator) -> str:
    """Choose a word of the vocabulary, or make a random string of letters."""
    if rng.random() < _RANDOM_SHARE:
        return random_letters(rng)
    # A share of the way through the list. The power moves it towards 0, where the commonest words are.
    place = rng.random() ** 1.5
    return vocabulary[int(len(vocabulary) * place)]


def random_text(vocabulary: Sequence[str], rng: np.random.Generator) -> str:
    """Make up a word, or now and then two or three."""
    count = 1 if rng.random() < _ONE_WORD_SHARE else rng.integers(2, 4)
    words = [_lone_word(vocabulary, rng) for _ in range(count)]
    while len(words) > 1 and len(split_letters("".join(words))) > _MOST_LETTERS:
        words.pop()
    return " ".join(words)


def slipped_in(rng: np.random.Generator) -> str:
    """Choose a letter to add to a word as a spelling error. Small, common letters come most often."""
    choices = list(_SMALL_LETTERS) if rng.random() < 0.7 else BASE_LETTERS
    return str(rng.choice(choices))


def with_other_dots(letter: str, rng: np.random.Generator) -> str:
    """Choose a letter with the same body and other dots. Return the same letter if there is none."""
    for body in SAME_BODY:
        if letter in body:
            return str(rng.choice([other for other in body if other != letter]))
    return letter


def misspelt(word: str, rng: np.random.Generator) -> str:
    """Give a word one spelling error: an extra letter, a missing one, other dots, or a wrong letter."""
    index = int(rng.integers(len(word)))
    before = word[:index]
    after = word[index + 1 :]
    kind = rng.random()
    if kind < 0.3:
        return before + slipped_in(rng) + word[index:]
    if kind < 0.6:
        return before + after
    if kind < 0.95:
        return before + with_other_dots(word[index], rng) + after
    return before + slipped_in(rng) + after


def _number(rng: np.random.Generator) -> str:
    """Make up a number, or now and then a date such as 12/1950."""
    digits = "٠١٢٣٤٥٦٧٨٩" if rng.random() < 0.6 else "0123456789"
    lengths = []  # the number of digits in each group
    is_date = rng.random() >= 0.85
    if is_date:  # a month comes first
        lengths.append(rng.integers(1, 3))
    lengths.append(rng.integers(1, 5))
    groups = []
    for length in lengths:
        values = rng.integers(10, size=length)
        groups.append("".join(digits[value] for value in values))
    return "/".join(groups)


def _word_for_line(vocabulary: Sequence[str], rng: np.random.Generator) -> str:
    """Choose one word for a line: a number, a crossed-out word, random letters, or most often a real word.

    `vocabulary` has the commonest words first.
    """
    kind = rng.random()
    if kind < 0.035:
        return _number(rng)
    if kind < 0.05:
        return CROSSED_OUT
    if kind < 0.2:
        return random_letters(rng)
    place = rng.random()
    if kind < 0.7:
        # The chance of a word is then about proportional to 1 / rank, as in real text (Zipf's law).
        rank = len(vocabulary) ** place  # from 1 to the number of words
        return vocabulary[int(rank - 1)]
    # Squaring favours the common words less strongly, so that training also sees rare words.
    return vocabulary[int(len(vocabulary) * place**2)]


def running_text(vocabulary: Sequence[str], rng: np.random.Generator) -> str:
    """Make up part of a line: a few words, and now and then a number, punctuation or a crossed-out word."""
    words = list[str]()
    least_characters = rng.integers(6, 19)
    while sum(map(len, words)) < least_characters:
        word = _word_for_line(vocabulary, rng)
        sign = rng.random()
        if sign < 0.007:
            word = f"({word})"
        elif sign < 0.012:
            word = f'"{word}"'
        elif sign < 0.12:
            word += one_of(_STOPS, rng)
        words.append(word)
    return " ".join(words)
