"""The interface's languages. English phrases are the keys of the catalogues in resources/translations."""

import json
import re
from functools import cache

from arabseg_gui.core.paths import resource

LANGUAGES = {"en": "English", "ar": "العربية"}

_FIELD = re.compile(r"\{\d+\}")
_language = "en"


def set_language(language: str) -> None:
    """Takes effect in widgets made afterwards."""
    global _language
    _language = language if language in LANGUAGES else "en"


def is_right_to_left() -> bool:
    return _language == "ar"


@cache
def catalogue(language: str) -> dict[str, str]:
    """Every JSON file in the language's folder, merged."""
    phrases: dict[str, str] = {}
    for path in sorted(resource("translations", language).glob("*.json")):
        phrases.update(json.loads(path.read_text(encoding="utf-8")))
    return phrases


def _isolated(value: object) -> object:
    """Keeps a file name or an Arabic word from reordering the sentence around it."""
    if isinstance(value, int | float) or (not is_right_to_left() and str(value).isascii()):
        return value
    return f"\u2068{value}\u2069"


def tr(phrase: str, /, **fields: object) -> str:
    """Translate a fixed phrase, then fill its `{fields}`."""
    translated = catalogue(_language).get(phrase, phrase)
    if not fields:
        return translated
    return translated.format(**{name: _isolated(value) for name, value in fields.items()})


def tr_noop(phrase: str) -> str:
    """Mark a phrase in a table for the catalogue check; `tr` translates it when it is shown."""
    return phrase


@cache
def _message_patterns(language: str) -> list[tuple[re.Pattern[str], str]]:
    phrases = catalogue(language)
    templates = sorted((phrase for phrase in phrases if _FIELD.search(phrase)), key=len, reverse=True)
    return [
        (re.compile("(.*?)".join(map(re.escape, _FIELD.split(template))), re.DOTALL), phrases[template])
        for template in templates
    ]


def tr_message(message: object) -> str:
    """Translate a message whose details are already filled in, by the templates with numbered fields."""
    text = str(message)
    if text in catalogue(_language):
        return tr(text)
    for pattern, translated in _message_patterns(_language):
        if match := pattern.fullmatch(text):
            return translated.format(*(_isolated(tr_message(detail)) for detail in match.groups()))
    return text
