"""The user's preferences, which are stored in settings.json. A damaged file gives the defaults."""

import contextlib
from pathlib import Path
from typing import Annotated

import msgspec
import platformdirs

from arabseg_gui.batch.recipe import Recipe
from arabseg_gui.core import params
from arabseg_gui.core.files import write_atomically
from arabseg_gui.imaging.word import Preprocessing
from arabseg_gui.methods.registry import DEFAULT_METHOD, METHODS

HISTOGRAM_HEIGHT = 96
_MOST_RECENT_FOLDERS = 10
_Value = bool | int | float | str


class Settings(msgspec.Struct):
    language: str = ""
    """If it is empty, the system's language is used."""
    theme: str = "system"
    recent: dict[str, str] = {}
    """Folders, the latest first, each with the word that was last open in it."""
    method: str = ""
    parameters: dict[str, dict[str, _Value]] = {}
    """By method; only those that differ from the defaults."""
    preprocessing: dict[str, _Value] = {}
    use_text: bool = True
    reader: str = ""
    reader_models: dict[str, str] = {}
    blind: bool = False
    annotator: str | None = None
    inspecting: bool = False
    """Whether the workspace is Inspect, and not Label."""
    layers: list[str] | None = None
    """The layers shown in the Label workspace; None for the default ones."""
    inspect_layers: list[str] | None = None
    opacity: dict[str, Annotated[float, msgspec.Meta(ge=0, le=1)]] = {}
    angles: list[Annotated[int, msgspec.Meta(ge=10, le=89)]] = msgspec.field(default_factory=lambda: [60, 45])
    histogram_height: Annotated[int, msgspec.Meta(ge=0, le=10_000)] = HISTOGRAM_HEIGHT
    filmstrip: bool = True
    page_letters: bool = False
    tolerance: Annotated[float, msgspec.Meta(ge=0, le=20)] | None = None
    figure_folder: str = ""
    """Where the last picture was saved."""
    geometry: bytes = b""
    layout: bytes = b""

    def recipe(self, method: str = "") -> Recipe:
        """Return the last recipe used, or that recipe with another method."""
        if not method:
            method = self.method if self.method in METHODS else DEFAULT_METHOD
        reader = self.reader or None
        values = self.parameters.get(method, {})
        return Recipe(
            method, values, self.preprocessing, self.use_text, reader, self.reader_models.get(self.reader)
        )

    def keep(self, recipe: Recipe) -> None:
        self.method = recipe.method
        self.parameters[recipe.method] = recipe.params
        self.preprocessing = recipe.preprocessing
        self.use_text = recipe.use_text
        self.reader = recipe.reader or ""
        self.reader_models.pop(self.reader, None)
        if recipe.reader and recipe.reader_model:
            self.reader_models[recipe.reader] = recipe.reader_model

    def remember(self, folder: Path, word: str) -> None:
        others = [item for item in self.recent.items() if item[0] != str(folder)]
        self.recent = dict([(str(folder), word), *others[: _MOST_RECENT_FOLDERS - 1]])

    def save(self) -> None:
        # Losing a preference is no reason to interrupt someone's labelling.
        with contextlib.suppress(OSError, UnicodeError):
            settings_file().parent.mkdir(parents=True, exist_ok=True)
            write_atomically(settings_file(), msgspec.json.format(msgspec.json.encode(self)), durable=False)


def settings_file() -> Path:
    return platformdirs.user_config_path("arabseg-gui", appauthor=False) / "settings.json"


def load_settings() -> Settings:
    try:
        settings = msgspec.json.decode(settings_file().read_bytes(), type=Settings)
        params.build(Preprocessing, settings.preprocessing)
    except (OSError, ValueError, RecursionError, msgspec.DecodeError, params.ParameterError):
        return Settings()
    return settings
