"""Sentences for the user that are made outside the window's code. The window may translate them."""

from numbers import Integral, Real
from typing import Any, Self


class Message(str):
    """An English sentence that remembers its template and values, so that it can be translated.

    It is a `str` in every other way, and keeps both through pickling. Joining or formatting it gives a plain
    string: to put one message inside another, pass it as a value.

    `Message("{count} shape has no ink", plural="{count} shapes have no ink", count=3)`

    The value named `count` chooses the plural form. An error among the values stands for its cause.
    A template without values is taken literally, braces and all.
    """

    template: str
    plural: str | None
    values: dict[str, "str | int | float"]

    def __new__(cls, template: str = "", /, *, plural: str | None = None, **values: object) -> Self:
        if isinstance(template, cls) and not values:  # it is a Message already
            return template
        for name, value in values.items():
            if isinstance(value, BaseException):
                values[name] = cause_of(value)
        english = template
        if plural is not None and values["count"] != 1:
            english = plural
        if values:
            english = english.format(**values)
        message = super().__new__(cls, english)
        message.template = template
        message.plural = plural
        message.values = {name: _storable(value) for name, value in values.items()}
        return message


def cause_of(error: BaseException) -> str:
    """Give an error's text. A system error loses its number and path, so that it can be translated."""
    if isinstance(error, OSError) and error.strerror:
        return Message(error.strerror)
    return str(error)


def unexpected(error: BaseException) -> Message:
    """Describe an error that is the program's fault."""
    return Message("unexpected error: {cause}", cause=f"{type(error).__name__}: {error}")


def _storable(value: object) -> str | int | float:
    """Convert a value to a type that JSON and pickle can store."""
    if isinstance(value, Message | bool):
        return value
    if isinstance(value, Real):
        return int(value) if isinstance(value, Integral) else float(value)
    return str(value)


def to_json(text: str) -> Any:
    """Turn a message into plain data, from which `from_json` makes the same message again."""
    if not isinstance(text, Message):
        return text
    # A value may be a message too.
    values = {name: to_json(v) if isinstance(v, str) else v for name, v in text.values.items()}
    return [str(text), text.template, text.plural, values]


def from_json(data: Any) -> str:
    """Make a message, or a plain string, from the data that `to_json` gave."""
    if isinstance(data, str):
        return data
    text, template, plural, values = data
    message = Message(text)
    message.template = template
    message.plural = plural
    # A value that is a list is a message too.
    message.values = {name: from_json(v) if isinstance(v, list) else v for name, v in dict(values).items()}
    return message
