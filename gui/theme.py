"""The light and the dark theme: every colour of the editor, its palette and its style sheet."""

from __future__ import annotations

import functools
import zlib
from dataclasses import dataclass
from string import Template

from PySide6.QtCore import QObject, Qt, Signal
from PySide6.QtGui import QColor, QFont, QFontDatabase, QGuiApplication, QPalette
from PySide6.QtWidgets import QApplication

# Hue in degrees and saturation. A family that is not listed gets a hue from its name.
_FAMILIES = {
    "Sources": (145, 0.55),
    "Maths": (215, 0.70),
    "Logic": (62, 0.45),
    "Nonlinear": (24, 0.80),
    "Continuous": (255, 0.60),
    "Sampled": (325, 0.55),
    "Code": (172, 0.55),
    "Routing": (215, 0.14),
    "Structure": (215, 0.14),
    "Sinks": (42, 0.85),
    "Regulation": (285, 0.50),
    "Seeking": (200, 0.85),
    "Benchmarks": (100, 0.45),
}


@dataclass(frozen=True)
class Theme:
    """Colours as "#rrggbb"."""

    name: str
    window: str
    # Behind lists, fields and plots.
    base: str
    hover: str
    border: str
    text: str
    muted: str
    accent: str
    on_accent: str
    # Behind selected rows.
    selected: str
    error: str
    warning: str
    success: str
    canvas: str
    grid: str
    wire: str
    traces: tuple[str, ...]

    @property
    def dark(self) -> bool:
        return self.name == "dark"

    def family(self, name: str) -> tuple[QColor, QColor]:
        """The fill and the outline of a family's blocks."""
        hue, saturation = _FAMILIES.get(name) or (zlib.crc32(name.encode()) % 360, 0.45)
        if self.dark:
            return QColor.fromHslF(hue / 360, saturation * 0.36, 0.17), QColor.fromHslF(
                hue / 360, saturation * 0.9, 0.64
            )
        return QColor.fromHslF(hue / 360, saturation, 0.955), QColor.fromHslF(hue / 360, saturation * 0.85, 0.42)

    def trace(self, index: int) -> QColor:
        return QColor(self.traces[index % len(self.traces)])

    def palette(self) -> QPalette:
        role = QPalette.ColorRole
        palette = QPalette(QColor(self.window), QColor(self.window))
        words = (role.WindowText, role.Text, role.ButtonText, role.ToolTipText)
        for colour, roles in (
            (self.base, (role.Base, role.ToolTipBase, role.Light)),
            (self.window, (role.AlternateBase, role.Midlight)),
            (self.border, (role.Mid, role.Dark)),
            (self.text, words),
            (self.muted, (role.PlaceholderText,)),
            (self.accent, (role.Highlight, role.Link, role.Accent)),
            (self.on_accent, (role.HighlightedText,)),
        ):
            for one in roles:
                palette.setColor(one, QColor(colour))
        faded = QColor(self.muted)
        faded.setAlpha(150)
        for one in words:
            palette.setColor(QPalette.ColorGroup.Disabled, one, faded)
        return palette

    def style_sheet(self) -> str:
        small = max(QGuiApplication.font().pointSizeF() - 0.5, 8.5)
        tints = {"alarm": f"#33{self.error[1:]}", "caution": f"#38{DARK.warning[1:]}"}
        return _STYLE.substitute(vars(self), small=small, **tints)


LIGHT = Theme(
    "light", window="#f3f4f6", base="#ffffff", hover="#e6e9ee", border="#d5d9e0", text="#1c2330", muted="#667085",
    accent="#2563eb", on_accent="#ffffff", selected="#dbe7fe", error="#d92d20", warning="#b76e00", success="#15803d",
    canvas="#fdfdfe", grid="#d6dae2", wire="#394355",
    traces=("#2563eb", "#e8590c", "#15803d", "#c026d3", "#0891b2", "#b08800", "#dc2626", "#64748b"),
)  # fmt: skip
DARK = Theme(
    "dark", window="#22252c", base="#191b21", hover="#30343e", border="#393e49", text="#e4e7ed", muted="#98a1b2",
    accent="#5b9bff", on_accent="#0d1420", selected="#263a5c", error="#ff6b61", warning="#f2b544", success="#4ade80",
    canvas="#16181d", grid="#30343d", wire="#b4bccb",
    traces=("#5b9bff", "#ff9552", "#4ade80", "#e879f9", "#22d3ee", "#facc15", "#ff6b6b", "#a8b3c5"),
)  # fmt: skip
THEMES = {theme.name: theme for theme in (LIGHT, DARK)}

_STYLE = Template("""
QMainWindow::separator { background: $border; width: 1px; height: 1px; }
QToolTip { background: $base; color: $text; border: 1px solid $border; padding: 5px; }
QMenuBar { background: $window; }
QMenuBar::item { padding: 5px 9px; background: transparent; border-radius: 4px; }
QMenuBar::item:selected { background: $hover; }
QMenu { background: $base; border: 1px solid $border; padding: 4px; }
QMenu::item { padding: 5px 22px 5px 12px; border-radius: 4px; }
QMenu::item:selected { background: $selected; color: $text; }
QMenu::item:disabled { color: $muted; }
QMenu::separator { height: 1px; background: $border; margin: 4px 6px; }
QToolBar { background: $window; border: none; border-bottom: 1px solid $border; padding: 4px; spacing: 2px; }
QToolBar::separator { background: $border; width: 1px; margin: 5px 6px; }
QToolButton { border: none; border-radius: 5px; padding: 4px; background: transparent; }
QToolButton:hover { background: $hover; }
QToolButton:pressed, QToolButton:checked { background: $selected; }
QPushButton { background: $base; border: 1px solid $border; border-radius: 5px; padding: 5px 14px; }
QPushButton:hover { background: $hover; }
QPushButton:default { background: $accent; color: $on_accent; border-color: $accent; }
QPushButton:disabled { background: $window; color: $muted; border-color: $border; }
QLineEdit, QPlainTextEdit { background: $base; border: 1px solid $border; border-radius: 5px; padding: 3px 5px; }
QLineEdit:focus, QPlainTextEdit:focus { border-color: $accent; }
QAbstractItemView QLineEdit { border-radius: 0; padding: 0 2px; }
QCheckBox::indicator:unchecked { width: 12px; height: 12px; background: $base; border: 1px solid $muted; }
QCheckBox::indicator:unchecked:focus { border-color: $accent; }
QDockWidget::title { background: $window; padding: 6px 8px; }
QTreeView, QListView, QTableView { background: $base; border: none; outline: none; gridline-color: $border; }
QTreeView::item:hover, QListView::item:hover { background: $hover; }
QTreeView::item:selected, QListView::item:selected { background: $selected; color: $text; }
QHeaderView::section { background: $window; color: $muted; border: none; border-bottom: 1px solid $border;
    padding: 4px 6px; }
QTabWidget::pane { border: none; }
QTabBar::tab { background: transparent; color: $muted; padding: 6px 12px; border-bottom: 2px solid transparent; }
QTabBar::tab:hover { color: $text; }
QTabBar::tab:selected { color: $text; border-bottom-color: $accent; }
QStatusBar { background: $window; border-top: 1px solid $border; color: $muted; }
QStatusBar::item { border: none; }
QProgressBar { background: $hover; border: none; border-radius: 3px; }
QProgressBar::chunk { background: $accent; border-radius: 3px; }
QScrollBar { background: transparent; border: none; }
QScrollBar:vertical { width: 11px; }
QScrollBar:horizontal { height: 11px; }
QScrollBar::handle { background: $border; border-radius: 3px; margin: 2px; }
QScrollBar::handle:vertical { min-height: 28px; }
QScrollBar::handle:horizontal { min-width: 28px; }
QScrollBar::handle:hover { background: $muted; }
QScrollBar::add-line, QScrollBar::sub-line { width: 0; height: 0; }
QScrollBar::add-page, QScrollBar::sub-page { background: transparent; }
QLabel[role="muted"] { color: $muted; }
QLabel[role="help"] { color: $muted; font-size: ${small}pt; }
QLabel[role="error"] { color: $error; }
QLabel[role="warning"] { color: $warning; }
QLineEdit[invalid="true"], QPlainTextEdit[invalid="true"] { border-color: $error; }
#breadcrumb { background: $base; border-bottom: 1px solid $border; }
QLabel[role="heading"] { font-weight: 600; }
QLabel[role="name"] { font-weight: 500; }
QLabel[role="title"], #blockName { font-size: 12pt; font-weight: 600; }
QLabel[role="brand"] { font-size: 19pt; font-weight: 600; }
QLabel[role="equation"] { background: $hover; border-radius: 5px; padding: 7px 8px; }
QSlider::groove:horizontal { height: 4px; background: $border; border-radius: 2px; }
QSlider::sub-page:horizontal { background: $accent; border-radius: 2px; }
QSlider::handle:horizontal { width: 10px; margin: -5px 0; background: $base; border: 2px solid $accent;
    border-radius: 7px; }
QSlider::handle:horizontal:hover, QSlider::handle:horizontal:focus { background: $accent; }
Picker { background: $base; border: 1px solid $border; border-radius: 5px; padding: 4px 4px 4px 7px;
    combobox-popup: 0; }
Picker:focus { border-color: $accent; }
Picker[invalid="true"] { border-color: $error; }
Picker::drop-down { border: none; width: 22px; }
Picker QAbstractItemView { border: 1px solid $border; selection-background-color: $selected; selection-color: $text; }
Picker QAbstractItemView::item { padding: 3px 4px; }
Picker QAbstractItemView::item:selected { background: $selected; }
QDialogButtonBox { dialogbuttonbox-buttons-have-icons: 0; }
QTableCornerButton::section { background: $window; border: none; }
QToolButton::menu-indicator { image: none; }
#blockName, #variableName { background: transparent; border-color: transparent; }
#blockName { margin-left: -6px; }
#blockName:hover, #variableName:hover { border-color: $border; }
#blockName:focus, #variableName:focus { background: $base; border-color: $accent; }
#inForce { color: $muted; }
#fold { padding: 2px 6px 2px 0; color: $muted; }
#run { background: $accent; color: $on_accent; font-weight: 600; padding-left: 8px; margin: 0 4px; }
#scope { background: $base; }
#scope QToolButton { padding: 2px; }
#tiles { background: $border; }
#notice { background: $selected; border-bottom: 1px solid $border; }
#notice[alarming="true"] { background: $alarm; }
#notice[cautioning="true"] { background: $caution; }
#pages::tab { padding: 4px 12px; }
#runs::item:hover, #runs::item:selected { background: transparent; }
#notice QPushButton { padding: 3px 12px; }
#problems::item { padding: 5px 8px; }
#matrix { border: 1px solid $border; }
#startSide { background: $base; border-right: 1px solid $border; }
#startSide > QPushButton { padding: 8px; }
#startSide QScrollArea, #startSide QScrollArea QWidget { background: $base; }
#link { border: none; color: $accent; text-align: left; padding: 5px 0; }
#link:hover { color: $text; }
#foot { background: $base; border-top: 1px solid $border; }
QScrollBar[idle="true"]::handle { background: transparent; }
#popup { background: $base; border: 1px solid $border; }
""")


class Themes(QObject):
    """Which theme is in force. There is one of these, `themes()`."""

    changed = Signal()

    def __init__(self) -> None:
        super().__init__()
        self.current = LIGHT

    def use(self, name: str) -> None:
        """Dress the application in "light" or "dark"; any other name follows the desktop."""
        desktop = DARK if QGuiApplication.styleHints().colorScheme() == Qt.ColorScheme.Dark else LIGHT
        self.current = THEMES.get(name, desktop)
        application = QApplication.instance()
        if isinstance(application, QApplication):
            application.setStyle("Fusion")
            application.setPalette(self.current.palette())
            application.setStyleSheet(self.current.style_sheet())
        self.changed.emit()


@functools.cache
def themes() -> Themes:
    return Themes()


def current() -> Theme:
    return themes().current


def sans_font() -> QFont:
    """The typeface of diagrams: the first of a few with even, narrow figures that this machine has."""
    font = QFont()
    installed = set(QFontDatabase.families())
    wanted = ("Inter", "Segoe UI", "Helvetica Neue", "Noto Sans", "Liberation Sans", "Arial", "Nimbus Sans")
    font.setFamily(next((family for family in wanted if family in installed), font.family()))
    return font
