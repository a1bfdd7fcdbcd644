"""Finding the list that gives YOLO's class numbers their names."""

import contextlib
import re
from dataclasses import dataclass
from pathlib import Path

from msgspec import Struct

from arabseg_gui.core.errors import ArabsegError
from arabseg_gui.core.messages import Message
from arabseg_gui.core.text_files import read_text
from arabseg_gui.formats.common.class_names import meaning_of
from arabseg_gui.formats.common.label_files import LabelFiles
from arabseg_gui.formats.common.parsing import read_json
from arabseg_gui.formats.common.shapes import FormatError
from arabseg_gui.truth.texts.image_names import is_conventional

LIST_NAME = re.compile(
    r".*\.(ya?ml|names|labels)|(.*[_.-])?(classes|class_?names|class_list)\.txt|(labels|names)\.txt|notes\.json",
    re.IGNORECASE,
)
_USUAL = ("data.yaml", "dataset.yaml", "classes.txt", "obj.names", "_darknet.labels")
_MAX_BYTES = 256 << 10


@dataclass(frozen=True)
class ClassList:
    """The names of the classes, by number."""

    path: Path
    names: dict[int, str]
    keypoints: bool = False
    """Each box is followed by key points, and so is no polygon."""

    @property
    def is_yaml(self) -> bool:
        return self.path.suffix.lower() in (".yaml", ".yml")

    @property
    def names_letters(self) -> bool:
        return any(meaning_of(name).kind == "letter" for name in self.names.values())


class _ClassEntry(Struct):
    id: int
    name: str


class _Notes(Struct):
    categories: list[_ClassEntry]


def _from_yaml(path: Path) -> ClassList | None:
    import yaml

    text = read_text(path, _MAX_BYTES)
    if not re.search(r"\bnames[\"']?\s*:", text):
        return None
    try:
        content = yaml.load(text, yaml.BaseLoader)  # which builds only strings, lists and dicts
        names = content.get("names")
        if names is None or isinstance(names, str):  # the name of a file, which is found like any other
            return None
        pairs = list(names.items() if isinstance(names, dict) else enumerate(names))
        return ClassList(path, {int(index): name.strip() for index, name in pairs}, "kpt_shape" in content)
    except (yaml.YAMLError, AttributeError, ValueError, RecursionError) as error:
        raise FormatError("it has no readable list of names") from error


def _read(path: Path) -> ClassList | None:
    if path.suffix.lower() in (".yaml", ".yml"):
        return _from_yaml(path)
    if path.suffix.lower() == ".json":  # Label Studio's
        notes = read_json(path, _Notes, "categories", "Label Studio", _MAX_BYTES)
        return ClassList(path, {item.id: item.name for item in notes.categories})
    lines = read_text(path, _MAX_BYTES).strip("\n").split("\n")
    numbered = [re.fullmatch(r"\s*(\d{1,6})[\s:,]+(\S.*)", line) for line in lines]
    names = {int(found[1]): found[2] for found in numbered if found}
    if len(names) < len(lines) or 0 not in names:
        names = dict(enumerate(lines))
    return ClassList(path, names) if any(lines) else None


def _upwards(folder: Path, root: Path) -> list[Path]:
    """The folders from this one up to the root, on through such as labels/train, and one more."""
    folders = [folder]
    spare = 1
    for above in folder.parents:
        spare -= not above.is_relative_to(root) and not is_conventional(folders[-1].name)
        if spare < 0:
            break
        folders.append(above)
    return folders


class ClassLists:
    """Chooses a list for each folder of label files, and notes each choice for the report."""

    def __init__(self, source: LabelFiles) -> None:
        self._source = source
        self._found: dict[Path, list[ClassList]] = {}
        self._chosen: dict[Path, ClassList | None] = {}
        self._damaged: dict[Path, str] = {}

    def _lists_in(self, folder: Path) -> list[ClassList]:
        if folder not in self._found:
            self._found[folder], paths = [], []
            with contextlib.suppress(OSError):
                paths = sorted(p for p in folder.iterdir() if LIST_NAME.fullmatch(p.name) and p.is_file())
            for path in paths:
                try:
                    self._found[folder] += filter(None, [None if path.name[0] == "." else _read(path)])
                except ArabsegError as error:
                    if path.name.lower() in _USUAL or path.suffix.lower() in (".yaml", ".yml", ".names"):
                        self._damaged[folder] = Message("{name}: {cause}", name=path.name, cause=error)
        return self._found[folder]

    def _shown(self, found: ClassList) -> str:
        inside = found.path.is_relative_to(self._source.root)
        return self._source.name_of(found.path) if inside else str(found.path)

    def _choose(self, folder: Path) -> ClassList | None:
        source = self._source
        folders = [*_upwards(folder, source.root), *_upwards(source.image_root, source.image_root)]
        found = [item for place in dict.fromkeys(folders) for item in self._lists_in(place)]
        beside = not found
        if beside:  # Darknet keeps its list in cfg/ or data/, beside the labels' folder
            listed = (name for name in source.files if LIST_NAME.fullmatch(name.rpartition("/")[2]))
            places = {(source.root / name).parent for name in listed if not name.lower().endswith(".txt")}
            places |= {place / name for place in folders for name in ("cfg", "data")}
            found = [item for place in sorted(places) for item in self._lists_in(place)]
        # A damaged list may be the right one, so no other stands in for it.
        for place in folders:
            if place in self._damaged and (not found or place.is_relative_to(source.root)):
                raise FormatError(self._damaged[place])
        if not found:
            source.note(Message("No list of classes was found, so the classes name no letters."))
            return None

        def rank(item: ClassList) -> tuple[object, ...]:
            place = item.path.parent
            outside = not place.is_relative_to(source.root) and not place.is_relative_to(source.image_root)
            distance = 0 if beside else folders.index(place)
            foreign = outside and not item.names_letters
            return foreign, not item.is_yaml, distance, item.path.name.lower() not in _USUAL

        best = min(found, key=rank)
        source.note(Message("The classes are named by {file}.", file=self._shown(best)))
        for other in found:
            if any(other.names[i].strip() != best.names[i].strip() for i in other.names.keys() & best.names):
                used, ignored = self._shown(best), self._shown(other)
                if rank(other) == rank(best):
                    raise FormatError(
                        "{first} and {second} name the classes differently; remove the wrong one",
                        first=used,
                        second=ignored,
                    )
                source.note(Message("{file} names them differently, and was not used.", file=ignored))
        return best

    def for_file(self, path: Path) -> ClassList | None:
        """The list for a label file. Raises FormatError if it is damaged, or two equal claims differ."""
        if path.parent not in self._chosen:
            self._chosen[path.parent] = self._choose(path.parent)
        return self._chosen[path.parent]
