"""Methods from outside the package: a Python file, or an entry point of an installed distribution.

Loading one runs its code. So only what the user has named is passed to `load`, and whatever reads names
from a file asks `is_loaded` first.
"""

from __future__ import annotations

import contextlib
import hashlib
import importlib
import sys
import threading
import traceback
from collections.abc import Iterator
from pathlib import Path
from types import ModuleType
from typing import TYPE_CHECKING, Any

from arabseg_gui.core.errors import ArabsegError, Cancelled
from arabseg_gui.core.files import stamp
from arabseg_gui.core.params import describe
from arabseg_gui.methods.interface import NoParams

if TYPE_CHECKING:
    from importlib.metadata import EntryPoint

    from arabseg_gui.core.segmentation import Segmentation
    from arabseg_gui.core.trace import Trace
    from arabseg_gui.imaging.word import WordImage

ENTRY_POINT_GROUP = "arabseg_gui.methods"

_loaded: dict[str, UserMethod] = {}
_helpers: set[str] = set()  # modules that the user's methods import; each load imports them again
_lock = threading.RLock()


class MethodError(ArabsegError):
    """A user's method has failed. The lines after the first, if any, are its traceback."""


def is_file(name: str) -> bool:
    return name.lower().endswith(".py")


def installed() -> dict[str, EntryPoint]:
    """Return the entry points of the installed methods by name, without importing any."""
    from importlib.metadata import entry_points

    return {point.name: point for point in entry_points(group=ENTRY_POINT_GROUP)}


def is_loaded(name: str) -> bool:
    return name in _loaded


def source_files(name: str) -> list[Path]:
    """List the files whose change makes a method load again, as far as they are known."""
    if name in _loaded:
        return list(_loaded[name].stamps)
    return [Path(name)] if is_file(name) else []


@contextlib.contextmanager
def _running(name: str) -> Iterator[None]:
    """Turn whatever the user's code raises into a MethodError, and keep its prints out of JSON output."""
    try:
        with contextlib.redirect_stdout(sys.stderr):
            yield
    except (Cancelled, MethodError):
        raise
    except (Exception, SystemExit) as error:
        report = traceback.TracebackException.from_exception(error)
        own_files = (__file__, contextlib.__file__, importlib.__file__)
        # Only the user's own lines are shown. The names of Python's built-in files start with "<".
        report.stack[:] = [
            frame
            for frame in report.stack
            if frame.filename not in own_files and not frame.filename.startswith("<")
        ]
        raise MethodError(
            "{method} failed: {cause}\n{traceback}",
            method=Path(name).name,
            cause=f"{type(error).__name__}: {error}".partition("\n")[0],
            traceback="".join(report.format()).rstrip(),
        ) from error


def _run_file(path: Path) -> ModuleType:
    """Run a Python file as a module.

    It is compiled from its source, since cached bytecode would miss a change made within the same second.
    """
    try:
        source = path.read_bytes()
    except OSError as error:
        raise MethodError("the method {path} cannot be read: {cause}", path=path, cause=error) from error
    path_hash = hashlib.sha256(bytes(path)).hexdigest()[:12]  # so that each file gets its own module name
    module = ModuleType(f"arabseg_user_method_{path_hash}")
    module.__file__ = str(path)
    sys.modules[module.__name__] = module  # dataclasses look their module up there
    if str(path.parent) not in sys.path:  # so that it can import the files beside it
        sys.path.append(str(path.parent))
    # `dont_inherit` keeps this file's `from __future__` import from applying to the user's code.
    code = compile(source, str(path), "exec", dont_inherit=True)
    exec(code, vars(module))
    return module


def _top_package(module: str) -> str:
    """Give the part of a module's name before the first dot."""
    return module.partition(".")[0]


def _module_files() -> dict[str, Path]:
    """Map the name of each imported module to its file. This package's modules are left out."""
    files = {}
    for name, module in list(sys.modules.items()):
        # A lazy module would load if it were asked for an attribute, so its dictionary is read instead.
        file = getattr(module, "__dict__", {}).get("__file__")
        if file and _top_package(name) != "arabseg_gui":
            files[name] = Path(file)
    return files


def _package_files(module: str) -> dict[str, Path]:
    """Map the imported modules of a module's top package to their files."""
    package = _top_package(module)
    files = _module_files()
    return {name: file for name, file in files.items() if _top_package(name) == package and file.is_file()}


def _files_beside(path: Path, old_modules: set[str]) -> dict[str, Path]:
    """Find the modules that the user's file has imported from its own folder, with their files.

    Those in `old_modules` are left out. So is a virtual environment that is kept in that folder.
    """
    files = {}
    for name, file in _module_files().items():
        if name in old_modules:
            continue
        package_folder = path.with_name(_top_package(name))
        if file == path.with_name(f"{name}.py") or file.is_relative_to(package_folder):
            files[name] = file
    return files


class UserMethod:
    """One version of a user's module, with checks of what it offers and what it returns."""

    def __init__(self, name: str) -> None:
        """Run the user's module, note which files it is made of, and check its `segment` and `Params`.

        `name` is a file's path or an entry point's name. A file's stamp shows later whether it has changed.
        """
        self.name = name
        old_modules = set(sys.modules)
        entry_point = None if is_file(name) else installed()[name]
        self.stamps = {} if entry_point else {Path(name): stamp(Path(name))}
        try:
            with _running(name):
                self._module: Any = entry_point.load() if entry_point else _run_file(Path(name))
        finally:
            # Even after a failure, note the modules that it imported. The next load imports them again.
            files = (
                _package_files(entry_point.module) if entry_point else _files_beside(Path(name), old_modules)
            )
            _helpers.update(files.keys() - old_modules)
        self.stamps |= {file: stamp(file) for file in sorted(files.values())}
        all_source = b"\0".join(file.read_bytes() for file in self.stamps)
        self.sha256 = hashlib.sha256(all_source).hexdigest()
        self.Params = getattr(self._module, "Params", NoParams)
        self.USES_TEXT = bool(getattr(self._module, "USES_TEXT", False))
        if not callable(getattr(self._module, "segment", None)):
            raise MethodError(
                "{method} has no function segment(image, params, trace)", method=Path(name).name
            )
        with _running(name):  # both calls only check that `Params` can be used
            describe(self.Params)
            self.Params()

    @property
    def changed(self) -> bool:
        return any(stamp(file) != old_stamp for file, old_stamp in self.stamps.items())

    def segment(self, image: WordImage, params: Any, trace: Trace | None, text: str = "", /) -> Segmentation:
        """Call the user's `segment`, and check that it returns a valid segmentation of this image."""
        import numpy as np

        from arabseg_gui.core.segmentation import NOISE, Segmentation

        with _running(self.name):
            if self.USES_TEXT:
                result = self._module.segment(image, params, trace, text)
            else:
                result = self._module.segment(image, params, trace)
        method = Path(self.name).name
        uncut = image.uncut
        if not isinstance(result, Segmentation):
            kind = type(result).__name__
            raise MethodError("{method} returned {kind}, and not a Segmentation", method=method, kind=kind)
        owner = result.owner
        same_scale = result.size == uncut.size and result.step == uncut.step
        same_grid = owner.shape == uncut.owner.shape and owner.dtype == uncut.owner.dtype
        if not same_scale or not same_grid:
            raise MethodError(
                "{method} returned another grid than the int16 one of image.uncut", method=method
            )
        letters_with_ink = np.unique(owner[owner >= 0]).tolist()
        all_letters = list(range(len(result.labels)))
        has_invalid_owner = owner.min() < NOISE  # NOISE is the lowest value that has a meaning
        if has_invalid_owner or letters_with_ink != all_letters:
            raise MethodError("{method} returned a letter with no ink, or ink with no letter", method=method)
        return result


def load(name: str) -> UserMethod:
    """Load a method by a file's absolute path or an entry point's name. Reload it if its files changed."""
    with _lock:
        if name not in _loaded or _loaded[name].changed:
            while _helpers:  # forget the modules that users' methods imported, so that they are read again
                sys.modules.pop(_helpers.pop(), None)
            importlib.invalidate_caches()
            # Cached bytecode would hide a change that is made within the same second.
            old_setting = sys.dont_write_bytecode
            sys.dont_write_bytecode = True
            try:
                _loaded[name] = UserMethod(name)
            finally:
                sys.dont_write_bytecode = old_setting
        return _loaded[name]
