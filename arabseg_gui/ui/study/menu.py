"""The Study menu of the main window."""

from __future__ import annotations

from functools import partial
from typing import TYPE_CHECKING, NamedTuple

from PySide6.QtWidgets import QMenu

from arabseg_gui.ui.i18n import later, tr

if TYPE_CHECKING:
    from arabseg_gui.ui.survey import Survey
    from arabseg_gui.ui.window import MainWindow


class View(NamedTuple):
    title: str
    icon: str
    shortcut: str
    page: str
    """Its module and class."""


VIEWS = {
    "sheet": View(later("Contact sheet"), "view-grid-outline", "Ctrl+1", "contact_sheet:ContactSheet"),
    "letters": View(later("Letter gallery"), "abjad-arabic", "Ctrl+2", "letter_gallery:LetterGallery"),
    "failures": View(
        later("Failure gallery"), "alert-circle-outline", "Ctrl+3", "failure_gallery:FailureGallery"
    ),
    "compare": View(later("Side by side"), "compare", "Ctrl+4", "comparison:Comparison"),
    "sweep": View(later("Parameter sweep"), "chart-line", "Ctrl+5", "sweep:Sweep"),
    "figures": View(later("Figures"), "chart-box-outline", "Ctrl+6", "figures:Figures"),
    "agreement": View(
        later("Two annotators"), "account-multiple-outline", "Ctrl+7", "agreement:AgreementView"
    ),
}


def _show(survey: Survey, window: MainWindow, name: str) -> None:
    from arabseg_gui.ui.study.window import StudyWindow

    StudyWindow.of(survey, window).present(name)


def add_study_actions(menu: QMenu, survey: Survey, window: MainWindow) -> None:
    for name, view in VIEWS.items():
        show = partial(_show, survey, window, name)
        window.commands.add(
            menu, f"study:{name}", tr(view.title), show, view.shortcut, icon=view.icon, needs="folder"
        )
