"""All that decides a result, apart from the image and its text."""

from __future__ import annotations

import dataclasses
import hashlib
import json
from dataclasses import dataclass, field
from functools import cache, lru_cache
from pathlib import Path
from typing import TYPE_CHECKING, Any, ClassVar, Literal, Self

import arabseg_gui
from arabseg_gui.core import params as parameters
from arabseg_gui.core.errors import ArabsegError
from arabseg_gui.core.files import hash_file, stamp
from arabseg_gui.core.messages import Message
from arabseg_gui.core.paths import resource
from arabseg_gui.methods import registry, user_methods
from arabseg_gui.recognition.letter_classifiers import classifier_file, read_letters

if TYPE_CHECKING:
    from arabseg_gui.core.segmentation import Segmentation
    from arabseg_gui.core.trace import Trace
    from arabseg_gui.imaging.word import WordImage
    from arabseg_gui.truth.model.sample import Sample

PUBLISHED = ("histogram", "structural", "morphological", "sliding-window", "horizontal-ann")
"""The papers' methods. Each runs with this project's script rules, or as published."""
VARIANT_PARAMETERS = ("as_published", "script_rules")


@dataclass(frozen=True)
class Recipe:
    """A method with its settings, as plain data for a worker or a file.

    Values that are left out are defaults.
    """

    method: str
    params: dict[str, Any] = field(default_factory=dict)
    preprocessing: dict[str, Any] = field(default_factory=dict)
    use_text: bool = False
    reader: str | None = None
    """The letter classifier. It is called `reader` here because the stored keys and the flags call it so."""
    reader_model: str | None = None
    name: str = field(default="", compare=False)
    """The name to show in tables. If it is empty, the method's name is shown."""
    revision: int = 0
    """The window increases it when a user's method changes, so that the new recipe differs from the old."""
    is_scored: bool = field(default=False, compare=False)
    """True if the results will be scored. Stored proposals of another release or model are then not used."""

    is_computed: ClassVar[bool] = True
    """False for predictions, which are read: they are neither timed, cached nor saved as a set."""

    def __hash__(self) -> int:
        return hash((self.method, frozenset(self.params.items()), frozenset(self.preprocessing.items())))

    @classmethod
    def of(cls, method: str, params: Any = None, preprocessing: Any = None, **others: Any) -> Recipe:
        """Make a recipe from the parameter dataclasses that a form holds."""
        return cls(
            method,
            params={} if params is None else dataclasses.asdict(params),
            preprocessing={} if preprocessing is None else dataclasses.asdict(preprocessing),
            **others,
        )

    @property
    def label(self) -> str:
        """Its short name, by which JSON and CSV files know it."""
        return self.name or registry.short_name(self.method)

    @property
    def title(self) -> str:
        """The name shown to people. For a paper's method, it says whether this project's rules are added."""
        return self.name or self._name_with_variant()

    @property
    def _has_variants(self) -> bool:
        return self.method in PUBLISHED or self.method in registry.CONTROLS

    def _name_with_variant(self) -> str:
        """Return the method's name, with its variant if it has any, such as "as published"."""
        if not self._has_variants:
            return registry.short_name(self.method)
        # Read `params` directly. `build` would import the method, which is too slow for a list of names.
        if parameters.is_true(self.params.get("as_published", False)):
            return Message("{method} as published", method=self.method)
        if parameters.is_true(self.params.get("script_rules", True)):
            return Message("{method} + script rules", method=self.method)
        return Message("{method}, adapted, without script rules", method=self.method)

    def changed(self) -> dict[str, Any]:
        """Return the parameters that take effect and differ from their defaults, named as in `with_value`."""
        params, preprocessing = self.build()
        changed = _changed_values(params)
        for name, value in _changed_values(preprocessing).items():
            changed[f"preprocessing.{name}"] = value
        return changed

    def conditions(self) -> list[str]:
        """List what a score depends on beside the method: the text, the models and changed parameters.

        The list is shown next to `title`. So it names the method and its variant only if the title does not.
        """
        facts: list[str] = []
        # The title is the user's own name for the recipe if there is one, and that may not name the method.
        title_names_the_method = self._name_with_variant() in self.title
        if not title_names_the_method:
            facts.append(self._name_with_variant())
        facts += self._text_and_model_conditions()
        if self.reader:
            facts.append(Message("classifier {name}", name=self.reader))
        if self.reader and self.reader_model:
            facts.append(Message("classifier's model {name}", name=Path(self.reader_model).name))
        # The model and the variant are already named, so their parameters are not listed again.
        names_to_leave_out = ("model", *VARIANT_PARAMETERS) if self._has_variants else ("model",)
        changed_settings = [
            _format_setting(name, value)
            for name, value in self.changed().items()
            if name not in names_to_leave_out
        ]
        facts += changed_settings
        if not changed_settings and self.is_computed:
            facts.append(Message("default parameters"))
        return facts

    def _text_and_model_conditions(self) -> list[str]:
        """Say whether the method is given the text, and which model it has."""
        facts: list[str] = [Message("text given") if self.use_text else Message("no text given")]
        if model := self.model_file():
            shipped_models = registry.shipped_models(self.method)
            shipped_name_by_path = {shipped.path: name for name, shipped in shipped_models.items()}
            facts.append(Message("model {name}", name=shipped_name_by_path.get(model, model.name)))
        return facts

    @property
    def params_type(self) -> Any:
        return registry.params_type(self.method)

    def build(self) -> tuple[Any, Any]:
        """Make the method's `Params` and the `Preprocessing`. Raises ArabsegError for a bad name or value."""
        from arabseg_gui.imaging.word import Preprocessing

        return (
            _built(self.params_type, tuple(self.params.items())),
            _built(Preprocessing, tuple(self.preprocessing.items())),
        )

    def method_params(self) -> Any:
        """Make the method's `Params`. Raises ArabsegError."""
        params, _ = self.build()
        return params

    def image_settings(self) -> Any:
        """Make the `Preprocessing`. Raises ArabsegError."""
        _, preprocessing = self.build()
        return preprocessing

    def run(
        self,
        image: WordImage,
        text: str | None = None,
        trace: Trace | None = None,
        sample: Sample | None = None,
    ) -> Segmentation:
        """Run the method on an image, and then the letter classifier. Raises ArabsegError.

        `text` is used only with `use_text`. `sample` is the image's source. Only a recipe that reads
        predictions from files needs it.
        """
        given = text if self.use_text else None
        return self.read(registry.run_method(self.method, image, self.method_params(), given, trace))

    def read(self, segmentation: Segmentation) -> Segmentation:
        """Label the letters with the classifier, if there is one."""
        return read_letters(segmentation, self.reader, self.reader_model) if self.reader else segmentation

    def with_text(self, use_text: bool) -> Self:
        return dataclasses.replace(self, use_text=use_text)

    def for_scores(self) -> Self:
        return dataclasses.replace(self, is_scored=True)

    def without_classifier(self) -> Self:
        return dataclasses.replace(self, reader=None, reader_model=None)

    def with_value(self, name: str, value: Any) -> Recipe:
        """Set a parameter of the method or, as `preprocessing.NAME`, of the preprocessing."""
        if name.startswith("preprocessing."):
            setting = {name.removeprefix("preprocessing."): value}
            return dataclasses.replace(self, preprocessing=self.preprocessing | setting)
        return dataclasses.replace(self, params=self.params | {name: value})

    def value_of(self, name: str) -> Any:
        """Return a parameter, named as in `with_value`, in its own type. Raises ArabsegError."""
        params, preprocessing = self.build()
        owner = preprocessing if name.startswith("preprocessing.") else params
        return getattr(owner, name.removeprefix("preprocessing."))

    def model_file(self) -> Path | None:
        return registry.model_file(self.method, self.method_params())

    def model_files(self) -> list[Path]:
        """List the files of the method's weights and the classifier's."""
        files: list[Path | str | None] = [self.model_file()]
        if self.reader:
            files.append(self.reader_model or classifier_file(self.reader))
        return [Path(file) for file in files if file]

    def fitted_on(self) -> frozenset[str]:
        """Return the hashes of the real images that its models were trained on. Raises ModelError."""
        from arabseg_gui.methods.weights import read_record

        files = self.model_files()
        if not registry.is_built_in(self.method):
            # The weights of a user's method cannot be read here. Keep only the classifier's file: the last.
            files = files[-1:] if self.reader else []
        hashes: set[str] = set()
        for file in files:
            hashes.update(read_record(file).get("fitted_on", ()))
        return frozenset(hashes)

    def describe(self) -> dict[str, Any]:
        """Return what it takes to repeat a run: every setting, defaults included, and the models' hashes."""
        params, preprocessing = self.build()
        values = dataclasses.asdict(params)
        files = self.model_files()
        for name in parameters.FILE_PARAMETERS:
            if values.get(name):
                file = Path(values[name])
                values[name] = file.name
                if name != "model":  # `model_files` has listed the model already
                    files.append(file)
        description = {
            "method": registry.short_name(self.method),
            "parameters": values,
            "preprocessing": dict(vars(preprocessing)),
            "use_text": self.use_text,
            "reader": self.reader,
            "models": {file.name: _file_hash(file, stamp(file)) for file in files},
        }
        if not registry.is_built_in(self.method):
            description["source_sha256"] = self.source_sha256
        return description

    @property
    def source_sha256(self) -> str:
        """The hash of the source files of a user's method."""
        return user_methods.load(self.method).sha256

    def key(self, sha256: str, text: str) -> str:
        """Return the cache key of the result for the image with this hash and this text."""
        # A run without `use_text` equals a run with an empty text. Blank the flag, so that they share a key.
        settings = self.describe() | {"use_text": None}
        facts = [_code_version(), settings, sha256, text if self.use_text else ""]
        return hashlib.sha256(json.dumps(facts, sort_keys=True).encode()).hexdigest()

    def record(self) -> dict[str, Any]:
        """Describe the recipe for a file that outlives this release. `difference_from` reads it."""
        return self.describe() | {"changed": self.changed(), "release": arabseg_gui.__version__}

    def has_models_of(self, record: dict[str, Any]) -> bool:
        """Say whether this recipe's models have the same hashes as a record's. File names are ignored."""
        recorded_hashes = _dict_in(record, "models").values()
        return sorted(map(str, recorded_hashes)) == sorted(self.describe()["models"].values())

    def _has_upgraded_models_of(self, record: dict[str, Any]) -> bool:
        """Say whether an upgrade of the program explains why the models' hashes differ from a record's.

        That is so if the only files that differ are "shipped" ones, which come with the program.
        """
        recorded_model = _dict_in(record, "parameters").get("model", "")
        was_a_shipped_model = recorded_model in (
            "",
            *registry.shipped_models(self.method),
        )  # "" is the default
        if not was_a_shipped_model:
            return False
        shipped_file_names = {file.name for file in self.model_files() if file.parent == resource("models")}
        old_hashes = _dict_in(record, "models")
        new_hashes = self.describe()["models"]
        if old_hashes.keys() != new_hashes.keys():
            return False
        user_file_names = new_hashes.keys() - shipped_file_names
        return all(old_hashes[name] == new_hashes[name] for name in user_file_names)

    def difference_from(self, record: dict[str, Any]) -> Literal["method", "model", "parameters", ""]:
        """Return which of the user's choices differs from a record, or "" if none does.

        Changes that come from an upgrade are ignored, and so is `use_text`.
        """
        own_record = self.record()
        if record.get("method") != own_record["method"]:
            return "method"
        if not self.has_models_of(record) and not self._has_upgraded_models_of(record):
            return "model"
        if any(record.get(key) != own_record.get(key) for key in ("reader", "source_sha256")):
            return "parameters"
        return "" if _has_same_parameters(record, own_record) else "parameters"

    def accepts_stored_run(self, record: dict[str, Any]) -> bool:
        """Say whether this recipe may reuse the stored proposals of a run. `record` describes that run.

        The user's choices must be the same. For scoring, so must the release and the model files.
        """
        if not self.is_computed or self.difference_from(record):
            return False
        if self.is_scored:
            return record.get("release") == arabseg_gui.__version__ and self.has_models_of(record)
        return True


def _changed_values(values: Any) -> dict[str, Any]:
    """Return the fields of a parameter dataclass that take effect and differ from their defaults."""
    changed = {}
    for spec in parameters.describe(type(values)):
        value = getattr(values, spec.name)
        if value != spec.default and spec.applies(values):
            changed[spec.name] = Path(value).name if spec.name in parameters.FILE_PARAMETERS else value
    return changed


def _format_setting(name: str, value: Any) -> str:
    shown = str(value).lower() if isinstance(value, bool) else value
    return f"{name}={shown}"


def _without_model(values: dict[str, Any]) -> dict[str, Any]:
    return {name: value for name, value in values.items() if name != "model"}


def _has_same_parameters(record: dict[str, Any], new_record: dict[str, Any]) -> bool:
    """Compare the parameters of two records, apart from the model."""
    if "changed" in record:
        return _without_model(_dict_in(record, "changed")) == _without_model(new_record["changed"])
    # A record from an earlier release has no "changed" entry, so compare all the values instead.
    # It also lacks the parameters that were added since. Those do not count as a difference.
    for part in ("parameters", "preprocessing"):
        old_values = _dict_in(record, part)
        for name, value in _without_model(new_record[part]).items():
            if name in old_values and old_values[name] != value:
                return False
    return True


def model_hashes(record: dict[str, Any]) -> set[tuple[str, str]]:
    """Return the name and the hash of each model in a recipe's record."""
    return {(name, str(sha256)) for name, sha256 in _dict_in(record, "models").items()}


def _dict_in(record: dict[str, Any], key: str) -> dict[str, Any]:
    """Return the dict under a key of a record. It is empty if the record is damaged there."""
    part = record.get(key)
    return part if isinstance(part, dict) else {}


@lru_cache(maxsize=64)
def _built(params_type: Any, values: tuple[tuple[str, Any], ...]) -> Any:
    return parameters.build(params_type, dict(values))


@lru_cache(maxsize=32)
def _file_hash(path: Path, _stamp: object) -> str:
    """Hash a file. `_stamp` only serves as part of the cache's key, so that a changed file is read again."""
    try:
        return hash_file(path)
    except OSError as error:
        raise ArabsegError("{path} cannot be read: {cause}", path=path, cause=error) from error


@cache
def _code_version() -> str:
    """Hash the release and its files' stamps, so that someone who edits a method sees no stale result."""
    package = Path(arabseg_gui.__file__).parent
    files = list(resource("models").glob("*"))
    for part in ("core", "imaging", "methods", "recognition", "batch"):
        files += (package / part).rglob("*.py")
    stamps = [stamp(file) for file in sorted(files)]
    return hashlib.sha256(repr((arabseg_gui.__version__, stamps)).encode()).hexdigest()
