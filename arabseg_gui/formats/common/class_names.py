"""What a shape's label means. A name is a letter only if it is one, or names one."""

import re
import unicodedata
from collections import defaultdict
from dataclasses import dataclass
from functools import lru_cache
from typing import Literal

from arabseg_gui.core.alphabet import LETTERS, clean_text, loosely, split_letters

Kind = Literal["letter", "unlabelled", "mark", "text", "enclosure", "lost", "unknown"]

# Besides Unicode's names. A spelling that stands under two letters needs the word's text to settle it.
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
_KINDS: dict[Kind, str] = {
    "unlabelled": "letter letters char chars character characters glyph item object حرف",
    "mark": "space sp blank gap dot dots twodots threedots point nuqta diacritic diacritics mark vowel "
    "haraka tashkeel fatha damma kasra fathatan dammatan kasratan tanwin tanween shadda shaddah sukun sukoon "
    "madda maddah tatweel kashida background ignore noise نقطة نقاط "
    "فتحة ضمة كسرة شدة سكون تنوين مسافة",
    "enclosure": "word words subword paw line textline text baseline كلمة سطر",
}
_KIND = {loosely(name): kind for kind, names in _KINDS.items() for name in names.split()}
# Words that may stand beside a name without changing the letter: "03_teh_initial", "Arabic letter beh".
_BESIDE = re.compile(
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
        names += [f"ال{name}" for name in names if not name.isascii()]
        if len(letter) == 1:
            names.append(unicodedata.name(letter).removeprefix("ARABIC LETTER").replace(" ", "").lower())
        for name in names:
            letters[name].append(letter)
    return {name: tuple(found) for name, found in letters.items()}


_LETTERS_BY_NAME = _named_letters()


def _is_written(text: str, literal: bool) -> bool:
    """Say whether a label is the writing itself, and not a name for it.

    Latin digits and punctuation count as writing only in a transcription, which is `literal`.
    """
    for sign in text.replace(" ", ""):
        is_arabic = unicodedata.name(sign, "").startswith(("ARABIC", "EXTENDED ARABIC"))
        if not is_arabic and (sign.isalpha() or not literal):
            return False
    return True


def _named(name: str) -> Meaning | None:
    """Return what a class's name, such as "03_teh_initial", stands for. None if it is not known."""
    parts = re.findall(r"[^\W_]+", name.lower())
    kept = [part for part in parts if not _BESIDE.fullmatch(loosely(part))]
    if len(kept) == 1 and len(split_letters(kept[0])) == 1 and _is_written(kept[0], literal=False):
        return Meaning("letter", (kept[0],))
    core = "".join(kept)
    for spelling in ("".join(parts), core, core.rstrip("0123456789")):
        key = loosely(spelling)
        if key in _LETTERS_BY_NAME:
            return Meaning("letter", _LETTERS_BY_NAME[key])
        if key in _KIND:
            return Meaning(_KIND[key])
    return None


@lru_cache(maxsize=4096)
def meaning_of(label: str | None, literal: bool = False) -> Meaning:
    """Interpret a label. If `literal`, it is a transcription: "نون" is three letters, and not a name."""
    if not label or (literal and label == "\ufffd"):
        return Meaning("unlabelled")
    if not literal and _LOST.fullmatch(label.strip()):
        return Meaning("lost")
    code = _CODE_POINT.fullmatch(label.strip())
    text = clean_text(chr(int(code[1], 16)) if code else label)
    if not text:
        return Meaning("mark")
    if len(split_letters(text)) == 1 and _is_written(text, literal):
        return Meaning("letter", (text,))
    named = None if literal else _named(text)
    if named:
        return named
    is_text = _is_written(text, literal) and any(sign.isalnum() for sign in text)
    return Meaning("text", (text,)) if is_text else Meaning("unknown")
