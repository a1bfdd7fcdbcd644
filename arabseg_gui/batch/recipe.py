"""All that decides a result, apart from the image and its text."""

from __future__ import annotations

import dataclasses
import hashlib
import json
from dataclasses import dataclass, field
from functools import cache, lru_cache
from pathlib import Path
from typing import TYPE_CHECKING, Any

import arabseg_gui
from arabseg_gui.core import params as parameters
from arabseg_gui.core.errors import ArabsegError
from arabseg_gui.core.files import hash_file, stamp
from arabseg_gui.core.paths import resource
from arabseg_gui.methods import registry
from arabseg_gui.recognition.readers import read_letters, reader_file

if TYPE_CHECKING:
    from arabseg_gui.core.segmentation import Segmentation
    from arabseg_gui.core.trace import Trace
    from arabseg_gui.imaging.word import WordImage


@dataclass(frozen=True)
class Recipe:
    """Plain data, so that it can go to a worker or into a file. Values that are left out are defaults."""

    method: str
    params: dict[str, Any] = field(default_factory=dict)
    preprocessing: dict[str, Any] = field(default_factory=dict)
    use_text: bool = False
    reader: str | None = None
    reader_model: str | None = None
    name: str = field(default="", compare=False)
    """For tables; the method's if empty."""

    def __hash__(self) -> int:
        return hash((self.method, frozenset(self.params.items()), frozenset(self.preprocessing.items())))

    @classmethod
    def of(cls, method: str, params: Any = None, preprocessing: Any = None, **others: Any) -> Recipe:
        """From the dataclasses that a form holds."""
        values = [dataclasses.asdict(item) if item is not None else {} for item in (params, preprocessing)]
        return cls(method, values[0], values[1], **others)

    @property
    def label(self) -> str:
        return self.name or self.method

    def build(self) -> tuple[Any, Any]:
        """The method's `Params` and the `Preprocessing`. Raises ArabsegError for a bad name or value."""
        from arabseg_gui.imaging.word import Preprocessing

        return (
            _built(registry.params_type(self.method), tuple(self.params.items())),
            _built(Preprocessing, tuple(self.preprocessing.items())),
        )

    def run(self, image: WordImage, text: str | None = None, trace: Trace | None = None) -> Segmentation:
        """The method, then the reader. `text` counts only with `use_text`. Raises ArabsegError."""
        given = text if self.use_text else None
        return self.read(registry.run_method(self.method, image, self.build()[0], given, trace))

    def read(self, segmentation: Segmentation) -> Segmentation:
        """The same cuts with the reader's labels, if there is a reader."""
        return read_letters(segmentation, self.reader, self.reader_model) if self.reader else segmentation

    def with_value(self, name: str, value: Any) -> Recipe:
        """Set a parameter of the method or, as `preprocessing.NAME`, of the preprocessing."""
        if name.startswith("preprocessing."):
            return dataclasses.replace(
                self, preprocessing=self.preprocessing | {name.partition(".")[2]: value}
            )
        return dataclasses.replace(self, params=self.params | {name: value})

    def model_files(self) -> list[Path]:
        """The method's weights and the reader's."""
        reader = self.reader and (self.reader_model or reader_file(self.reader))
        files = [registry.model_file(self.method, self.build()[0]), reader]
        return [Path(file) for file in files if file]

    def fitted_on(self) -> frozenset[str]:
        """The hashes of the real images that its models saw. Raises ModelError."""
        from arabseg_gui.methods.weights import read_record

        return frozenset(sha for file in self.model_files() for sha in read_record(file).get("fitted_on", ()))

    def describe(self) -> dict[str, Any]:
        """Every setting, defaults included, with the models' hashes: what it takes to repeat a run."""
        params, preprocessing = self.build()
        values = dict(vars(params))
        if values.get("model"):
            values["model"] = Path(values["model"]).name
        return {
            "method": self.method,
            "parameters": values,
            "preprocessing": dict(vars(preprocessing)),
            "use_text": self.use_text,
            "reader": self.reader,
            "models": {file.name: _model_hash(file, stamp(file)) for file in self.model_files()},
        }

    def key(self, sha256: str, text: str) -> str:
        """Names one result in the cache."""
        facts = [_code_version(), self.describe(), sha256, text if self.use_text else ""]
        return hashlib.sha256(json.dumps(facts, sort_keys=True).encode()).hexdigest()


@lru_cache(maxsize=64)
def _built(params_type: Any, values: tuple[tuple[str, Any], ...]) -> Any:
    return parameters.build(params_type, dict(values))


@lru_cache(maxsize=32)
def _model_hash(path: Path, _stamp: object) -> str:
    try:
        return hash_file(path)
    except OSError as error:
        raise ArabsegError(f"the model {path} cannot be read: {error.strerror}") from error


@cache
def _code_version() -> str:
    """The release and the state of its files, so that someone who edits a method sees no stale result."""
    package = Path(arabseg_gui.__file__).parent
    files = [
        file
        for part in ("core", "imaging", "methods", "recognition")
        for file in (package / part).rglob("*.py")
    ]
    stamps = [stamp(file) for file in sorted([*files, *resource("models").glob("*")])]
    return hashlib.sha256(repr((arabseg_gui.__version__, stamps)).encode()).hexdigest()
