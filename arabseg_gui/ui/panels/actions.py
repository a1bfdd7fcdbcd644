"""Actions with their shortcuts, tooltips and conditions."""

from collections.abc import Callable, Mapping
from functools import partial
from typing import Literal

from PySide6.QtCore import QObject
from PySide6.QtGui import QAction, QActionGroup, QKeySequence
from PySide6.QtWidgets import QMenu, QWidget

from arabseg_gui.truth.model.sample_name import Name
from arabseg_gui.ui.state.session import Session
from arabseg_gui.ui.toolkit import theme
from arabseg_gui.ui.toolkit.widgets import plain_tip

Needs = Literal["", "folder", "word", "undo", "redo", "page", "layout", "page word"]


class ActionSet(QObject):
    """Holds the window's actions by name, and enables each when what it needs is there."""

    def __init__(self, window: QWidget, session: Session) -> None:
        super().__init__(window)
        self._window = window
        self._session = session
        self._actions: dict[str, QAction] = {}
        self._needs: dict[str, Needs] = {}
        self.sheet: dict[str, list[tuple[str, str]]] = {}
        """For each menu, its commands that have a shortcut, and that shortcut."""
        for signal in (session.word_opened, session.word_changed, session.annotated):
            signal.connect(self.refresh)

    def __getitem__(self, name: str) -> QAction:
        return self._actions[name]

    def add(
        self,
        menu: QMenu,
        name: str,
        text: str,
        run: Callable[[], object],
        *keys: str,
        icon: str = "",
        needs: Needs = "",
        checked: bool | None = None,
        repeats: bool = False,
    ) -> QAction:
        """Add an action to a menu and to the window.

        It is enabled only while `needs` is met. It has a check mark if `checked` is not None. With `repeats`,
        holding its key down runs it again and again.
        """
        action = QAction(text, self._window)
        self._actions[name] = action
        self._needs[name] = needs
        action.setShortcuts([QKeySequence(key) for key in keys])
        action.setAutoRepeat(repeats)  # off by default, or holding Enter would confirm unseen words
        action.triggered.connect(lambda: self._run_if_met(needs, run))
        if icon:
            action.setIcon(theme.icon(icon))
            action.setIconVisibleInMenu(checked is None)
        if checked is not None:
            action.setCheckable(True)
            action.setChecked(checked)
        if keys:
            shown = QKeySequence(keys[0]).toString(QKeySequence.SequenceFormat.NativeText)
            # The marks U+2066 and U+2069 keep the shortcut left to right in an Arabic tooltip.
            action.setToolTip(plain_tip(f"{text}  \u2066({shown})\u2069"))
            self.sheet.setdefault(menu.title().replace("&", ""), []).append((text, shown))
        menu.addAction(action)
        self._window.addAction(action)
        return action

    def _run_if_met(self, needs: Needs, run: Callable[[], object]) -> None:
        # Check again, because the actions stay enabled while the next word is loading.
        if self._needs_met()[needs]:
            run()

    def add_choice(
        self, menu: QMenu, name: str, options: Mapping[str, str], chosen: str, choose: Callable[[str], object]
    ) -> None:
        """Add actions of which one is chosen. Each is then found as `name:value`."""
        group = QActionGroup(menu)
        for value, text in options.items():
            action = self.add(menu, f"{name}:{value}", text, partial(choose, value), checked=value == chosen)
            group.addAction(action)

    def _needs_met(self) -> dict[Needs, bool]:
        session = self._session
        return {
            "": True,
            "folder": session.dataset is not None and bool(session.dataset.names),
            "word": session.document is not None,
            "undo": bool(session.editor and session.editor.history.done),
            "redo": bool(session.editor and session.editor.history.undone),
            "page": session.layout is not None or session.on_whole_page,
            "layout": session.layout is not None,
            "page word": Name.of(session.name).word is not None,
        }

    def refresh(self) -> None:
        met = self._needs_met()
        for name, needs in self._needs.items():
            self._actions[name].setEnabled(met[needs])
