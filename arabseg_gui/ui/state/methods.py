"""The methods that the window offers: the built-in ones, the user's own, and files of predictions."""

from dataclasses import replace

from PySide6.QtCore import QObject, QTimer, Signal

from arabseg_gui.batch import choosing
from arabseg_gui.batch.recipe import Recipe
from arabseg_gui.core.errors import ArabsegError
from arabseg_gui.core.files import stamp
from arabseg_gui.core.params import describe
from arabseg_gui.methods import registry, user_methods
from arabseg_gui.ui.background.threads import Job, run_in_background
from arabseg_gui.ui.state.requests import WindowRequests
from arabseg_gui.ui.state.settings import Settings
from arabseg_gui.ui.toolkit.i18n import tr

_WATCH_MS = 400  # polling also follows an editor that saves by renaming, which a file watcher loses


def _stamps(method: str) -> list[object]:
    return [stamp(file) for file in user_methods.source_files(method)]


def _parameter_names(method: str) -> set[str] | None:
    """Load a method and return its parameters' names. None if that fails; the run then shows why."""
    try:
        return {spec.name for spec in describe(registry.params_type(method))}
    except ArabsegError:
        return None


class MethodChoice(QObject):
    """Holds the methods on offer and the chosen recipe, and watches its files. Listing runs no code."""

    changed = Signal()
    """The list of `names` has changed."""
    recipe_changed = Signal()

    def __init__(self, settings: Settings, requests: WindowRequests, parent: QObject) -> None:
        super().__init__(parent)
        self._settings = settings
        self._requests = requests
        self.recipe = settings.recipe()
        self.scores_use_text = False
        """Whether scoring gives the method the text. Unlike `recipe.use_text`, it is not stored."""
        self._installed: list[str] | None = None
        self._files = [name for name in settings.parameters if user_methods.is_file(name) and stamp(name)]
        """The method files that the user has used. A file's code runs only when it is chosen again."""
        self._predictions: dict[str, Recipe] = {}
        self._revisions: dict[str, int] = {}
        self._loaded_stamps: dict[str, list[object]] = {}
        self._watched_method = ""
        self._loading: Job | None = None
        self._timer = QTimer(self, interval=_WATCH_MS)
        self._timer.timeout.connect(self._reload_if_changed)

    @property
    def names(self) -> list[str]:
        user_names = [*(self._installed or ()), *self._files, *self._predictions]
        return list(dict.fromkeys([*registry.METHODS, *registry.CONTROLS, *user_names]))

    def find_installed(self) -> None:
        """Start looking for installed methods, which means reading every distribution's metadata."""

        def store(names: list[str]) -> None:
            self._installed = names
            self.changed.emit()

        if self._installed is None:
            self._installed = []
            run_in_background(self, lambda _: sorted(user_methods.installed()), store)

    def recipe_of(self, method: str) -> Recipe:
        """Return a method's recipe, with the parameters that it last had."""
        recipe = replace(self._settings.recipe(method), revision=self._revisions.get(method, 0))
        if predictions := self._predictions.get(method):
            shared = {
                name: getattr(recipe, name)
                for name in ("preprocessing", "use_text", "reader", "reader_model")
            }
            return replace(predictions, **shared)
        return recipe

    def add_file(self, path: str) -> str:
        """Offer the method in a Python file, and return its name."""
        method = choosing.method_path(path)
        self._files.append(method)
        self.changed.emit()
        return method

    def add_predictions(self, predictions: Recipe) -> None:
        self._predictions[predictions.method] = predictions
        self.changed.emit()

    def forget_predictions(self) -> None:
        self._predictions.clear()
        if not self.recipe.is_computed:
            self.recipe = self._settings.recipe()
        self.changed.emit()

    @property
    def scored_recipe(self) -> Recipe:
        return self.recipe.with_text(self.scores_use_text).for_scores()

    def use_recipe(self, recipe: Recipe) -> None:
        self.recipe = recipe
        self._settings.keep(recipe)
        self._watch(recipe)
        self.recipe_changed.emit()

    def use_method(self, method: str) -> None:
        """Choose a method, with the parameters that it last had."""
        self.use_recipe(self.recipe_of(method))

    def score_with_text(self, given: bool) -> None:
        self.scores_use_text = given
        self.recipe_changed.emit()

    def set_blind(self, blind: bool) -> None:
        self._settings.blind = blind
        self.recipe_changed.emit()

    def _watch(self, recipe: Recipe) -> None:
        """Watch the files of the chosen method only, because loading a method again runs its code."""
        if not recipe.is_computed or registry.is_built_in(recipe.method):
            self._timer.stop()
            return
        self._watched_method = recipe.method
        self._timer.start()
        if recipe.method not in self._loaded_stamps:
            self._reload_if_changed()

    def _reload_if_changed(self) -> None:
        """Load the watched method again if its files have changed. Drop values of removed parameters."""
        method = self._watched_method
        if self._loaded_stamps.get(method) == _stamps(method) or (self._loading and self._loading.running):
            return
        is_first = method not in self._loaded_stamps
        old_stamps = _stamps(method)

        def loaded(names: set[str] | None) -> None:
            new_stamps = _stamps(method)  # loading may have found more source files
            self._loaded_stamps[method] = new_stamps if len(new_stamps) != len(old_stamps) else old_stamps
            values = self._settings.parameters.get(method, {})
            valid_values = {name: value for name, value in values.items() if names is None or name in names}
            if not is_first or valid_values != values:
                self._settings.parameters[method] = valid_values
                self._revisions[method] = self._revisions.get(method, 0) + 1
                if method == self.recipe.method:
                    self.use_method(method)
                    name = registry.short_name(method)
                    self._requests.show_message(tr("{method} has been loaded again.", method=name))

        self._loading = run_in_background(self, lambda _: _parameter_names(method), loaded)
