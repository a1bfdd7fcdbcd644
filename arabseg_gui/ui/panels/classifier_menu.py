"""The menu that chooses a letter classifier and its model."""

from dataclasses import replace
from functools import partial

from PySide6.QtWidgets import QMenu, QWidget

from arabseg_gui.core.segmentation import Segmentation
from arabseg_gui.training.training_process import models_folder
from arabseg_gui.ui.background.threads import run_in_background
from arabseg_gui.ui.state import edits
from arabseg_gui.ui.state.session import Session
from arabseg_gui.ui.toolkit.i18n import tr, tr_noop


class ClassifierMenu(QMenu):
    """Chooses the classifier that labels the letters, and its model."""

    def __init__(self, session: Session, parent: QWidget) -> None:
        super().__init__(tr("Read the letters with"), parent)
        self._session = session
        self.aboutToShow.connect(self._fill)

    def _fill(self) -> None:
        from arabseg_gui.recognition.letter_classifiers import CLASSIFIERS

        self.clear()
        self._offer(tr("No classifier"), None, None)
        for name in CLASSIFIERS:
            self._offer(name, name, None)
            for model in sorted(models_folder(name).glob("[!.]*")):
                self._offer(f"{name} – {model.stem}".replace("&", "&&"), name, str(model))
        self.addSeparator()
        action = self.addAction(tr("Label my cuts with this classifier"), self._label_own_cuts)
        document = self._session.document
        action.setEnabled(bool(self._session.methods.recipe.reader and document and document.has_own_cuts))

    def _offer(self, text: str, classifier: str | None, model: str | None) -> None:
        """Add a menu item that chooses a classifier and its model. A recipe calls a classifier "reader"."""
        recipe = replace(self._session.methods.recipe, reader=classifier, reader_model=model)
        action = self.addAction(text, partial(self._session.methods.use_recipe, recipe))
        action.setCheckable(True)
        action.setChecked(recipe == self._session.methods.recipe)

    def _label_own_cuts(self) -> None:
        """Label the word's letters with the chosen classifier, in the background. The cuts do not change."""
        session = self._session
        segmentation = self._session.segmentation
        recipe = self._session.methods.recipe

        def apply_labels(labelled: Segmentation) -> None:
            word_is_unchanged = session.segmentation is segmentation
            if word_is_unchanged:
                edits.apply(session, tr_noop("Label letter"), lambda _: labelled)

        if segmentation is not None:
            run_in_background(self, lambda _: recipe.read(segmentation), apply_labels)
