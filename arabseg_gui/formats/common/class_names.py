"""What a shape's label means. It stands for a letter only if it is that letter, or a name of it."""

import re
import unicodedata
from collections import defaultdict
from dataclasses import dataclass
from functools import lru_cache
from typing import Literal

from arabseg_gui.core.alphabet import LETTERS, clean_text, loosely, split_letters

Kind = Literal["letter", "unlabelled", "mark", "text", "enclosure", "lost", "unknown"]
"""A "mark" is a dot, a vowel or the like. An "enclosure" is a shape round a word or a line.

A "text" is several letters, and "lost" is a letter that a wrong encoding has destroyed.
"""

# Names for each letter, besides Unicode's. If a name is listed for two letters, the word's text decides.
_NAMES = {
    "ا": "alif aleff aliph elif الف",
    "أ": "alefhamza alifhamza alefhamzaabove alifhamzaabove",
    "إ": "alefhamza alifhamza alefhamzabelow alifhamzabelow",
    "آ": "alefmadda alifmadda alefmad",
    "ب": "ba baa be bah bb باء",
    "ت": "ta taa te تاء",
    "ث": "tha thaa the ثاء",
    "ج": "jim jiim geem gim جيم",
    "ح": "ha haa hha hhaa 7a 7aa حاء",
    "خ": "kha khaa khe 5aa خاء",
    "د": "daal dall دال",
    "ذ": "dhal dhaal thaal thel zal zaal ذال",
    "ر": "ra raa re راء",
    "ز": "zay zai zaay zayn zein zeen za zaa زاي زين",
    "س": "sin siin سين",
    "ش": "shin shiin شين",
    "ص": "saad صاد",
    "ض": "daad dhad dhaad ضاد",
    "ط": "ta taa tta ttaa toot 6aa طاء",
    "ظ": "za zaa dha dhaa dhah tha thaa thah zha ظاء",
    "ع": "ayn aain ein 3ain 3ayn عين",
    "غ": "ghayn ghein gain غين",
    "ف": "fa faa fe فاء",
    "ق": "qaaf gaaf قاف",
    "ك": "kaaf كاف",
    "ل": "laam لام",
    "م": "mim miim ميم",
    "ن": "nun nuun non نون",
    "ه": "ha haa he هاء",
    "و": "waaw wow wau واو",
    "ي": "ya yaa ye ياء",
    "ء": "hamzah همزة",
    "ؤ": "wawhamza",
    "ئ": "yehhamza yahamza yaahamza",
    "ة": "tamarbuta taamarbuta tamarbouta taamarbouta tehmarbouta tamarbota marbuta تاءمربوطة",
    "ى": "alifmaqsura alefmaqsura alifmaksura alefmaksoura الفمقصورة",
    "لا": "la laa lamalef lamalif laamalif لامالف",
}
_NAMES_BY_KIND: dict[Kind, str] = {
    "unlabelled": "letter letters char chars character characters glyph item object حرف",
    "mark": "space sp blank gap dot dots twodots threedots point nuqta diacritic diacritics mark vowel "
    "haraka tashkeel fatha damma kasra fathatan dammatan kasratan tanwin tanween shadda shaddah sukun sukoon "
    "madda maddah tatweel kashida background ignore noise نقطة نقاط "
    "فتحة ضمة كسرة شدة سكون تنوين مسافة",
    "enclosure": "word words subword paw line textline text baseline كلمة سطر",
}
_KIND_BY_NAME = {loosely(name): kind for kind, names in _NAMES_BY_KIND.items() for name in names.split()}
# Words that may stand beside a name without changing the letter: "03_teh_initial", "Arabic letter beh".
_EXTRA_WORD = re.compile(
    r"\d+|arabic|letter|char|form|isolated|iso|alone|regular|initial|init|begin|beginning|start|first|medial|"
    r"medi|middle|mid|final|fina|end|last|[abefims]|حرف|اول|وسط|اخر|بدايه|نهايه|منفصل"
)
_CODE_POINT = re.compile(r"(?:u\+?|uni|\\u|0x)(0?6[0-9a-f]{2}|f[b-e][0-9a-f]{2})", re.IGNORECASE)
# What an Arabic letter becomes when it is saved or read in the wrong encoding.
_LOST = re.compile(r"[?\ufffd]+|-+|[ØÙ][^\x00-\x7f]|[À-í]|[طظ][\u00a0-\u00bf\u0192\u02c6\u2010-\u203a]")


@dataclass(frozen=True)
class Meaning:
    """What a label says of its shape."""

    kind: Kind
    options: tuple[str, ...] = ()
    """The letters that it may name; for the kind "text", that text."""

    @property
    def label(self) -> str | None:
        return self.options[0] if len(self.options) == 1 else None


def _named_letters() -> dict[str, tuple[str, ...]]:
    """Return the letters that each name may stand for."""
    letters = defaultdict(list)
    for letter in (*LETTERS, *"پچژگڤ"):
        names = loosely(_NAMES.get(letter, "")).split()
        names += [f"ال{name}" for name in names if not name.isascii()]  # with the Arabic article
        if len(letter) == 1:
            names.append(unicodedata.name(letter).removeprefix("ARABIC LETTER").replace(" ", "").lower())
        for name in names:
            letters[name].append(letter)
    return {name: tuple(options) for name, options in letters.items()}


_LETTERS_BY_NAME = _named_letters()


def _is_actual_writing(text: str, literal: bool) -> bool:
    """Say whether a label is the writing itself, such as "ب", and not a name for it, such as "beh".

    Latin digits and punctuation count as writing only if the label is `literal`, which means a transcription.
    """
    for sign in text.replace(" ", ""):
        is_arabic = unicodedata.name(sign, "").startswith(("ARABIC", "EXTENDED ARABIC"))
        if not is_arabic and (sign.isalpha() or not literal):
            return False
    return True


def _meaning_of_class_name(name: str) -> Meaning | None:
    """Return what a class's name, such as "03_teh_initial", stands for. None if it is not known."""
    parts = re.findall(r"[^\W_]+", name.lower())
    main_parts = [part for part in parts if not _EXTRA_WORD.fullmatch(loosely(part))]
    is_one_letter = len(main_parts) == 1 and len(split_letters(main_parts[0])) == 1
    if is_one_letter and _is_actual_writing(main_parts[0], literal=False):
        return Meaning("letter", (main_parts[0],))
    main_name = "".join(main_parts)
    # Try the whole name, then without the extra words, and then without a number at its end too.
    for spelling in ("".join(parts), main_name, main_name.rstrip("0123456789")):
        key = loosely(spelling)
        if key in _LETTERS_BY_NAME:
            return Meaning("letter", _LETTERS_BY_NAME[key])
        if key in _KIND_BY_NAME:
            return Meaning(_KIND_BY_NAME[key])
    return None


@lru_cache(maxsize=4096)
def meaning_of(label: str | None, literal: bool = False) -> Meaning:
    """Interpret a label. If `literal`, it is a transcription: "نون" is three letters, and not a name."""
    is_placeholder = literal and label == "\ufffd"  # a transcription's sign for an unknown letter
    if not label or is_placeholder:
        return Meaning("unlabelled")
    if not literal and _LOST.fullmatch(label.strip()):
        return Meaning("lost")
    code_point = _CODE_POINT.fullmatch(label.strip())  # such as "U+0628"
    text = clean_text(chr(int(code_point[1], 16)) if code_point else label)
    if not text:  # cleaning removes vowel signs and spaces, and the label had nothing else
        return Meaning("mark")
    if len(split_letters(text)) == 1 and _is_actual_writing(text, literal):
        return Meaning("letter", (text,))
    class_meaning = None if literal else _meaning_of_class_name(text)
    if class_meaning:
        return class_meaning
    is_text = _is_actual_writing(text, literal) and any(sign.isalnum() for sign in text)
    return Meaning("text", (text,)) if is_text else Meaning("unknown")
