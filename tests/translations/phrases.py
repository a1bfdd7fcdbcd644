"""Finds in the source every phrase that the window can show."""

import ast
import re
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import arabseg_gui

PACKAGE = Path(arabseg_gui.__file__).parent

# The system's own words, which reach the window as the cause of an error.
SYSTEM_ERRORS = (
    "No space left on device",
    "No such file or directory",
    "Permission denied",
    "Read-only file system",
)

# These hand labels to the window as plain data, so any string there that reads as a label is taken for one.
_LABELLED = (
    "imaging/",
    "methods/",
    "evaluation/rates.py",
    "labelling/document.py",
    "training/jobs.py",
    "training/judging.py",
)
_LABEL = re.compile(r"[A-Z0-9]\S*[ -].*[a-z]|[A-Z][a-z]+$")


@dataclass(frozen=True)
class Phrase:
    text: str
    plural: str | None
    path: str
    """Within the package."""


def area_of(text):
    """Name the catalogue for a phrase. There is one for each package, and for each folder of ui/."""
    path = shown()[text].path if text in shown() else every_string()[text]
    folders = path.split("/")[:-1]
    depth = 2 if path.startswith(("ui/", "methods/neural/")) else 1
    return "-".join(folders[:depth]) or "core"


@cache
def _trees():
    """Parse the package's files, except the command line's, which is in English only."""
    paths = {path.relative_to(PACKAGE).as_posix(): path for path in sorted(PACKAGE.rglob("*.py"))}
    return {
        name: ast.parse(path.read_text(encoding="utf-8"))
        for name, path in paths.items()
        if not name.startswith("cli/") and path.stem != "__main__"
    }


@cache
def _nodes(kind):
    return [(path, node) for path, tree in _trees().items() for node in ast.walk(tree) if type(node) is kind]


def _name(node):
    return getattr(node, "id", None) or getattr(node, "attr", "")


def _branches(node):
    return _branches(node.body) + _branches(node.orelse) if isinstance(node, ast.IfExp) else [node]


def _strings(node):
    return [n.value for n in _branches(node) if isinstance(n, ast.Constant) and isinstance(n.value, str)]


def _translating_calls():
    errors = {"ArabsegError"}
    known = 0
    while known < len(errors):
        known = len(errors)
        errors |= {node.name for _, node in _nodes(ast.ClassDef) if errors & set(map(_name, node.bases))}
    names = errors - {"Cancelled"} | {"tr", "tr_noop", "Message"}
    return [(path, call) for path, call in _nodes(ast.Call) if call.args and _name(call.func) in names]


def _labels(tree):
    """Strings that read as a label or a sentence, apart from docstrings, errors and type names."""
    hidden = set()
    for node in ast.walk(tree):
        docstring = isinstance(node, ast.Expr) and isinstance(node.value, ast.Constant)
        parts = [node] if docstring or isinstance(node, ast.Raise | ast.JoinedStr) else []
        parts += [node] if isinstance(node, ast.keyword) and node.arg == "plural" else []
        parts += filter(None, (getattr(node, "annotation", None), getattr(node, "returns", None)))
        hidden |= {id(inner) for part in parts for inner in ast.walk(part)}
    found = {text for node in ast.walk(tree) if id(node) not in hidden for text in _strings(node)}
    return {text for text in found if _LABEL.match(text)} - {"Params"}


@cache
def shown():
    """Find the phrases that need a translation, by their text."""
    found = {}
    for path, call in _translating_calls():
        plural = [text for word in call.keywords if word.arg == "plural" for text in _strings(word.value)]
        for index, text in enumerate(_strings(call.args[0])):
            if re.search("[A-Za-z]{2}", re.sub(r"\{.*?\}", "", text)):
                found.setdefault(text, Phrase(text, plural[index] if plural[index:] else None, path))
    for path, tree in _trees().items():
        for text in _labels(tree) if path.startswith(_LABELLED) else ():
            found.setdefault(text, Phrase(text, None, path))
    return found


@cache
def every_string():
    """Map each string in the source to its first file. A translation of anything else is obsolete."""
    found = dict.fromkeys(SYSTEM_ERRORS, "core/messages.py")
    for path, node in _nodes(ast.Constant):
        found.setdefault(node.value, path)
    return found


def finished_too_soon():
    """List the places where values are put into a message before it can be translated."""
    return [
        f"{path}:{call.lineno}"
        for path, call in _translating_calls()
        for node in _branches(call.args[0])
        if isinstance(node, ast.JoinedStr | ast.BinOp)
        or (isinstance(node, ast.Call) and _name(node.func) in ("format", "join"))
    ]
