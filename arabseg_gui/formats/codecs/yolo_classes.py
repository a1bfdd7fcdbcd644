"""Finding the list that gives YOLO's class numbers their names."""

import re
from collections.abc import Iterable, Sequence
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
_USUAL_LIST_NAMES = ("data.yaml", "dataset.yaml", "classes.txt", "obj.names", "_darknet.labels")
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

    def differs_from(self, other: "ClassList") -> bool:
        """Say whether two lists give some number different names."""
        in_both = self.names.keys() & other.names.keys()
        return any(self.names[index].strip() != other.names[index].strip() for index in in_both)


class _ClassEntry(Struct):
    id: int
    name: str


class _Notes(Struct):
    """The content of Label Studio's notes.json."""

    categories: list[_ClassEntry]


def _from_yaml(path: Path) -> ClassList | None:
    import yaml

    text = read_text(path, _MAX_BYTES)
    if not re.search(r"\bnames[\"']?\s*:", text):
        return None
    try:
        content = yaml.load(text, yaml.BaseLoader)  # which builds only strings, lists and dicts
        names = content.get("names")
        # A string is the name of another file with the list. The search finds that file by itself.
        if names is None or isinstance(names, str):
            return None
        if not isinstance(names, dict):
            names = dict(enumerate(names))
        by_number = {int(index): name.strip() for index, name in names.items()}
        return ClassList(path, by_number, keypoints="kpt_shape" in content)
    except (yaml.YAMLError, AttributeError, ValueError, RecursionError) as error:
        raise FormatError("it has no readable list of names") from error


def _from_lines(path: Path) -> ClassList | None:
    """Read a list that has one name on each line, with or without its number before it."""
    lines = read_text(path, _MAX_BYTES).strip("\n").split("\n")
    if not any(lines):
        return None
    name_by_number = {}
    for line in lines:
        match = re.fullmatch(r"\s*(\d{1,6})[\s:,]+(\S.*)", line)
        if match:
            name_by_number[int(match[1])] = match[2]
    is_numbered_from_zero = len(name_by_number) == len(lines) and 0 in name_by_number
    if is_numbered_from_zero:
        return ClassList(path, name_by_number)
    return ClassList(path, dict(enumerate(lines)))


def _read(path: Path) -> ClassList | None:
    """Read a list of classes, or return None if the file holds none. Raises ArabsegError."""
    if path.suffix.lower() in (".yaml", ".yml"):
        return _from_yaml(path)
    if path.suffix.lower() == ".json":
        notes = read_json(path, _Notes, key="categories", title="Label Studio", limit=_MAX_BYTES)
        return ClassList(path, {item.id: item.name for item in notes.categories})
    return _from_lines(path)


def _folders_upwards(folder: Path, root: Path) -> list[Path]:
    """List a folder, its parents up to `root`, and one more parent outside `root`.

    Going up from a folder with a usual name, such as labels or train, does not count as that extra step.
    """
    folders = [folder]
    steps_outside = 0
    for parent in folder.parents:
        child = folders[-1]
        is_outside_root = not parent.is_relative_to(root)
        if is_outside_root and not is_conventional(child.name):
            steps_outside += 1
        if steps_outside > 1:
            break
        folders.append(parent)
    return folders


def _possible_lists(folder: Path) -> list[Path]:
    """List the files of a folder whose names suggest a list of classes."""
    try:
        paths = [path for path in folder.iterdir() if LIST_NAME.fullmatch(path.name) and path.is_file()]
    except OSError:
        return []
    return sorted(path for path in paths if not path.name.startswith("."))


class ClassLists:
    """Chooses a list for each folder of label files, and notes each choice for the report."""

    def __init__(self, source: LabelFiles) -> None:
        self._source = source
        self._lists_by_folder: dict[Path, list[ClassList]] = {}
        self._choice_by_folder: dict[Path, ClassList | None] = {}
        self._error_by_folder: dict[Path, str] = {}

    def _lists_in(self, folders: Iterable[Path]) -> list[ClassList]:
        """Return the lists in some folders. Each folder is read only once."""
        lists = []
        for folder in folders:
            if folder not in self._lists_by_folder:
                self._lists_by_folder[folder] = self._read_folder(folder)
            lists += self._lists_by_folder[folder]
        return lists

    def _read_folder(self, folder: Path) -> list[ClassList]:
        """Read a folder's lists of classes. Skip any file that cannot be read.

        If the name of such a file shows that it is surely a list, record the error for `_choose_list`.
        """
        lists = []
        for path in _possible_lists(folder):
            try:
                class_list = _read(path)
            except ArabsegError as error:
                has_list_suffix = path.suffix.lower() in (".yaml", ".yml", ".names")
                if path.name.lower() in _USUAL_LIST_NAMES or has_list_suffix:
                    self._error_by_folder[folder] = Message("{name}: {cause}", name=path.name, cause=error)
                continue
            if class_list:
                lists.append(class_list)
        return lists

    def _folders_beside(self, folders: Sequence[Path]) -> list[Path]:
        """List more folders to search, for when `folders` hold no list of classes.

        They are the imported folders that have a file such as data.yaml or obj.names, and the subfolders cfg
        and data of each of `folders`, where Darknet keeps its list.
        """
        list_folders = set()
        for name in self._source.files:
            path = self._source.root / name
            if LIST_NAME.fullmatch(path.name) and not name.lower().endswith(".txt"):
                list_folders.add(path.parent)
        for folder in folders:
            list_folders |= {folder / "cfg", folder / "data"}
        return sorted(list_folders)

    def _shown_name(self, class_list: ClassList) -> str:
        inside = class_list.path.is_relative_to(self._source.root)
        return self._source.name_of(class_list.path) if inside else str(class_list.path)

    def _choose_list(self, folder: Path) -> ClassList | None:
        """Choose the list of classes for the label files in a folder. Return None if there is no list.

        Raises FormatError if a list is damaged, or if two equally likely lists differ.
        """
        source = self._source
        search_folders = [
            *_folders_upwards(folder, source.root),
            *_folders_upwards(source.image_root, source.image_root),
        ]
        lists = self._lists_in(dict.fromkeys(search_folders))
        if not lists:
            lists = self._lists_in(self._folders_beside(search_folders))
        # A damaged list may be the right one, so it stops the import. It is ignored only if it lies outside
        # the imported folder and a readable list was found.
        for place in search_folders:
            has_damaged_list = place in self._error_by_folder
            if has_damaged_list and (not lists or place.is_relative_to(source.root)):
                raise FormatError(self._error_by_folder[place])
        if not lists:
            source.note(Message("No list of classes was found, so the classes name no letters."))
            return None
        return self._best_of(lists, search_folders)

    def _rank(self, class_list: ClassList, search_folders: list[Path]) -> tuple[bool, bool, int, bool]:
        """Return a key by which the likeliest list sorts first. `search_folders` starts with the nearest."""
        folder = class_list.path.parent
        is_inside = folder.is_relative_to(self._source.root) or folder.is_relative_to(self._source.image_root)
        seems_unrelated = not is_inside and not class_list.names_letters
        distance = search_folders.index(folder) if folder in search_folders else 0
        has_unusual_name = class_list.path.name.lower() not in _USUAL_LIST_NAMES
        return seems_unrelated, not class_list.is_yaml, distance, has_unusual_name

    def _best_of(self, lists: Sequence[ClassList], search_folders: list[Path]) -> ClassList:
        """Choose the likeliest list. Note the choice for the report, and each list that disagrees with it.

        Raises FormatError if a list that disagrees is as likely as the chosen one.
        """
        best = min(lists, key=lambda class_list: self._rank(class_list, search_folders))
        self._source.note(Message("The classes are named by {file}.", file=self._shown_name(best)))
        for other in lists:
            if not other.differs_from(best):
                continue
            if self._rank(other, search_folders) == self._rank(best, search_folders):
                raise FormatError(
                    "{first} and {second} name the classes differently; remove the wrong one",
                    first=self._shown_name(best),
                    second=self._shown_name(other),
                )
            self._source.note(
                Message("{file} names them differently, and was not used.", file=self._shown_name(other))
            )
        return best

    def for_file(self, path: Path) -> ClassList | None:
        """Return a label file's list. Raises FormatError if it is damaged, or if two likely ones differ."""
        if path.parent not in self._choice_by_folder:
            self._choice_by_folder[path.parent] = self._choose_list(path.parent)
        return self._choice_by_folder[path.parent]
