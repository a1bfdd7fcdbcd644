"""Colours, fonts and icons. Widgets read them when they are made; a change of theme rebuilds the window."""

from dataclasses import asdict, dataclass
from functools import cache
from string import Template

import fontpkg_noto_sans_arabic as arabic_font
from PySide6.QtCore import QSize, Qt
from PySide6.QtGui import QColor, QFont, QFontDatabase, QFontInfo, QIcon, QPalette, QPixmap
from PySide6.QtWidgets import QApplication

from arabseg_gui.core.paths import resource
from arabseg_gui.core.picture import LETTER_COLOURS
from arabseg_gui.ui.toolkit.icons import glyph_icon

NOISE_COLOUR = "#55504a"
NEIGHBOUR_COLOUR = "#38000000"
"""Translucent, so that it is a pale grey on any paper."""
STATUS_ICONS = {
    "new": ("circle-outline", "faint"),
    "edited": ("pencil-circle", "accent"),
    "confirmed": ("check-circle", "good"),
    "flagged": ("flag", "warning"),
    "skipped": ("skip-next-circle-outline", "muted"),
    "damaged": ("alert-circle", "bad"),
    "wrong": ("close-circle", "bad"),
    "unsaved": ("content-save-alert", "bad"),
}


@dataclass(frozen=True)
class Theme:
    """The colours that the widgets and the style sheet use."""

    dark: bool
    window: str
    panel: str
    canvas: str
    border: str
    hover: str
    text: str
    muted: str
    faint: str
    accent: str
    on_accent: str
    selection: str
    good: str
    warning: str
    warning_fill: str
    bad: str
    bad_fill: str


LIGHT = Theme(
    dark=False, window="#f6f5f2", panel="#ffffff", canvas="#e9e7e2", border="#dcd9d2", hover="#ebe9e4",
    text="#22262b", muted="#636a73", faint="#aeb2b8", accent="#0f6e7c", on_accent="#ffffff",
    selection="#d9ecee", good="#14805e", warning="#a85f00", warning_fill="#fcf0d6", bad="#bb3420",
    bad_fill="#fbe4df",
)  # fmt: skip
DARK = Theme(
    dark=True, window="#1e2126", panel="#272b31", canvas="#15171b", border="#393e46", hover="#32373e",
    text="#e5e7ea", muted="#a0a7b1", faint="#636a74", accent="#5cc2d0", on_accent="#0d2226",
    selection="#22434a", good="#4fc79c", warning="#f0b356", warning_fill="#41351d", bad="#f58a78",
    bad_fill="#482723",
)  # fmt: skip

_current = LIGHT


def current() -> Theme:
    return _current


def letter_colour(index: int, on_panel: bool = False) -> QColor:
    """Pick a colour of the letters' palette, for white paper or for the theme's own background."""
    colour = QColor(*LETTER_COLOURS[index % len(LETTER_COLOURS)])
    return colour.lighter(140) if on_panel and _current.dark else colour


def icon(name: str, role: str = "text") -> QIcon:
    """Get a Material Design icon by name, in one of the theme's colours."""
    return glyph_icon(name, getattr(_current, role), _current.faint)


def status_pixmap(status: str) -> QPixmap:
    return _badge(icon(*STATUS_ICONS[status]))


@cache
def _badge(symbol: QIcon) -> QPixmap:
    badge = symbol.pixmap(QSize(36, 36))
    badge.setDevicePixelRatio(badge.width() / 18)
    return badge


def arabic(points: float) -> QFont:
    font = QFont(arabic_font.FAMILY)
    font.setPointSizeF(points)
    return font


@cache
def _install_font() -> None:
    font = QApplication.font()
    # Use the family's real name. With an alias such as "Sans Serif", Qt would pick the taller Arabic font.
    font.setFamilies([QFontInfo(font).family(), arabic_font.FAMILY])
    for path in (arabic_font.ROOT / "files").glob("*.ttf"):
        QFontDatabase.addApplicationFont(str(path))
    QApplication.setFont(font)
    QApplication.setStyle("Fusion")


def _palette(theme: Theme) -> QPalette:
    palette = QPalette(QColor(theme.panel), QColor(theme.window))
    role = QPalette.ColorRole
    text_roles = (role.WindowText, role.Text, role.ButtonText, role.ToolTipText, role.HighlightedText)
    colours = {
        **dict.fromkeys(text_roles, theme.text),
        **dict.fromkeys((role.Base, role.Button, role.ToolTipBase), theme.panel),
        **dict.fromkeys((role.Accent, role.Link), theme.accent),
        role.AlternateBase: theme.window,
        role.Highlight: theme.selection,
        role.PlaceholderText: theme.muted,
        role.Mid: theme.border,
    }
    for part, colour in colours.items():
        palette.setColor(part, QColor(colour))
    for part in text_roles:
        palette.setColor(QPalette.ColorGroup.Disabled, part, QColor(theme.faint))
    return palette


def apply(app: QApplication, name: str) -> None:
    """Use the theme called light, dark or system."""
    global _current
    system_is_dark = app.styleHints().colorScheme() == Qt.ColorScheme.Dark
    _current = DARK if name == "dark" or (name == "system" and system_is_dark) else LIGHT
    _install_font()
    app.setPalette(_palette(_current))


def style_sheet() -> str:
    """Fill in the main window's style sheet with the theme's colours.

    Set it on the window. On the application, it would restyle a window that is about to be replaced.
    """
    template = Template(resource("style", "window.qss").read_text(encoding="utf-8"))
    return template.substitute(asdict(_current), style=resource("style").as_posix())
