"""Finds in the source every phrase that the window can show."""

import ast
import re
from pathlib import Path

import arabseg_gui

PACKAGE = Path(arabseg_gui.__file__).parent
_TRACED = (
    "imaging",
    "methods",
    "evaluation/rates.py",
    "truth/document.py",
    "training/jobs.py",
    "training/judging.py",
)
_RAISING = (
    "core",
    "imaging",
    "methods",
    "recognition",
    "truth",
    "batch",
    "evaluation",
    "formats",
    "ui",
    "training/jobs.py",
    "training/neural/finetune.py",
)
_PHRASE = re.compile(r"[A-Z0-9]\S*[ -].*[a-z]|[A-Z][a-z]+$")
_NOT_SHOWN = ("ValueError", "Cancelled", "TypeError", "AssertionError", "RuntimeError", "KeyError")


def _trees(*places):
    for place in places:
        for path in [PACKAGE / place] if place.endswith(".py") else sorted((PACKAGE / place).rglob("*.py")):
            yield ast.parse(path.read_text(encoding="utf-8"))


def _name(call):
    return getattr(call.func, "id", None) or getattr(call.func, "attr", "")


def _strings(node):
    """The constants that an expression may give."""
    if isinstance(node, ast.IfExp):
        return _strings(node.body) + _strings(node.orelse)
    return [node.value] if isinstance(node, ast.Constant) and isinstance(node.value, str) else []


def _template(node):
    """A message with `{0}`, `{1}` … for what is filled in."""
    if not isinstance(node, ast.JoinedStr):
        return _strings(node)
    numbers = iter(range(len(node.values)))
    parts = [part.value if isinstance(part, ast.Constant) else f"{{{next(numbers)}}}" for part in node.values]
    return ["".join(parts)]


def of_the_interface():
    calls = (node for tree in _trees("ui") for node in ast.walk(tree) if isinstance(node, ast.Call))
    return {text for call in calls if _name(call) in ("tr", "tr_noop") for text in _strings(call.args[0])}


def of_traces_and_forms():
    """Strings that read as a label or a sentence, apart from docstrings, messages and type names."""
    found = set()
    for tree in _trees(*_TRACED):
        hidden = set()
        for node in ast.walk(tree):
            docstring = isinstance(node, ast.Expr) and isinstance(node.value, ast.Constant)
            parts = [node] if docstring or isinstance(node, ast.Raise | ast.JoinedStr) else []
            parts += filter(None, (getattr(node, "annotation", None), getattr(node, "returns", None)))
            hidden |= {id(inner) for part in parts for inner in ast.walk(part)}
        found |= {text for node in ast.walk(tree) if id(node) not in hidden for text in _strings(node)}
    return {text for text in found if _PHRASE.match(text)} - {"Params"}


def of_messages():
    found = set()
    for tree in _trees(*_RAISING):
        for call in (node for node in ast.walk(tree) if isinstance(node, ast.Call) and node.args):
            if _name(call).endswith(("Error", "Skipped", "OtherFormat")) and _name(call) not in _NOT_SHOWN:
                found.update(_template(call.args[-1]))
    return {text for text in found if re.search("[a-z]{2}", text)}
