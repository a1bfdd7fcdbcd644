"""The interface's languages. English phrases are the ids of gettext catalogues in resources/translations."""

import gettext
import io
import string
from functools import cache
from typing import Any

from arabseg_gui.core.messages import Message, cause_of
from arabseg_gui.core.paths import resource

LANGUAGES = {"en": "English", "ar": "العربية"}

_language = "en"


def set_language(language: str) -> None:
    """Set the interface's language, which takes effect in widgets made afterwards."""
    global _language
    _language = language if language in LANGUAGES else "en"
    _catalogue(_language)  # read now, and not in the middle of making a window


def is_right_to_left() -> bool:
    return _language == "ar"


@cache
def _catalogue(language: str) -> gettext.NullTranslations:
    """Merge the language's .po files. They are compiled here, so that no build step can be forgotten."""
    paths = sorted(resource("translations", language).glob("*.po"))
    if not paths:
        return gettext.NullTranslations()
    import polib

    merged, *others = (polib.pofile(str(path), encoding="utf-8") for path in paths)
    for other in others:
        merged.extend(other)
    return gettext.GNUTranslations(io.BytesIO(merged.to_binary()))


class _Isolating(string.Formatter):
    """A formatter that keeps a file name or an Arabic word from reordering the sentence around it."""

    def format_field(self, value: Any, format_spec: str) -> str:
        text = format(value, format_spec)
        if isinstance(value, int | float) or (text.isascii() and not is_right_to_left()):
            return text
        return f"\u2068{text}\u2069"  # between these invisible marks, a text has its own direction

    def convert_field(self, value: Any, conversion: str | None) -> Any:
        """Put plain quotes around a text for `{name!r}`.

        The text may hold invisible direction marks, which `repr` would print as escape codes.
        """
        return f"'{value}'" if conversion and isinstance(value, str) else value


def _look_up(phrase: str, count: object) -> str | None:
    """Find a phrase's translation, or None. If `count` is a number, it chooses the plural form."""
    catalogue = _catalogue(_language)
    # gettext gives the phrase itself back when it has no translation.
    translation = phrase
    if isinstance(count, int):
        translation = catalogue.ngettext(phrase, phrase, count)
    has_plural_form = translation != phrase
    if not has_plural_form and phrase != "":  # for "", gettext would give the catalogue's header
        translation = catalogue.gettext(phrase)
    return None if translation == phrase else translation


def _filled(template: str, values: dict[str, Any]) -> str:
    """Fill a template's `{fields}` with values. A value that is a `Message` is translated first."""
    if not values:
        return template
    translated_values = {name: tr_message(v) if isinstance(v, Message) else v for name, v in values.items()}
    return _Isolating().vformat(template, (), translated_values)


def tr(phrase: str, /, **values: Any) -> str:
    """Translate a fixed phrase and fill its `{fields}`. It takes the same arguments as `Message`."""
    if not values and not isinstance(phrase, Message):  # the commonest case, on every change of word
        return _look_up(phrase, None) or phrase
    return tr_message(Message(phrase, **values))


def tr_noop(phrase: str) -> str:
    """Mark a phrase in a table for the catalogue check; `tr` translates it when it is shown."""
    return phrase


def tr_message(message: str | BaseException) -> str:
    """Translate an error, a `Message` or a fixed phrase. Any other text is given back as it is."""
    message = Message(cause_of(message) if isinstance(message, BaseException) else message)
    count = message.values.get("count")
    english = message.plural if message.plural and count != 1 else message.template
    return _filled(_look_up(message.template, count) or english, message.values)
