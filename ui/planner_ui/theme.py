"""The light and dark themes."""

from dataclasses import dataclass

from PySide6.QtCore import Qt
from PySide6.QtGui import QColor, QPalette
from PySide6.QtWidgets import QApplication


@dataclass(frozen=True)
class Theme:
    window: str
    base: str
    stripe: str
    text: str
    muted: str
    line: str
    accent: str
    selected: str
    bad: str
    caution: str
    caution_ground: str
    map_ground: str


LIGHT = Theme(
    window="#f3f4f6",
    base="#ffffff",
    stripe="#f7f8fa",
    text="#1c2128",
    muted="#636c76",
    line="#d3d7dd",
    accent="#1565c0",
    selected="#cfe3fa",
    bad="#c62f10",
    caution="#8a5a00",
    caution_ground="#fff3d1",
    map_ground="#dfe3e8",
)
DARK = Theme(
    window="#25292f",
    base="#1a1d22",
    stripe="#20242a",
    text="#e4e7eb",
    muted="#9aa4b0",
    line="#3d444d",
    accent="#6cb0f5",
    selected="#27496e",
    bad="#ff8a6b",
    caution="#f0c060",
    caution_ground="#453713",
    map_ground="#15171b",
)
CHOICES = ("system", "light", "dark")
_current = LIGHT


def current() -> Theme:
    return _current


def apply(choice: str) -> None:
    global _current
    application = QApplication.instance()
    assert isinstance(application, QApplication)
    is_dark = choice == "dark" or (choice != "light" and application.styleHints().colorScheme() == Qt.ColorScheme.Dark)
    theme = _current = DARK if is_dark else LIGHT
    sheet = _style_sheet(theme)
    if application.styleSheet() == sheet:
        return
    role = QPalette.ColorRole
    palette = QPalette(QColor(theme.window), QColor(theme.window))
    colours = {
        theme.base: (role.Base, role.ToolTipBase),
        theme.stripe: (role.AlternateBase,),
        theme.text: (role.Text, role.WindowText, role.ButtonText, role.HighlightedText, role.ToolTipText),
        theme.muted: (role.PlaceholderText,),
        theme.selected: (role.Highlight,),
        theme.accent: (role.Link, role.Accent),
    }
    for colour, roles in colours.items():
        for each in roles:
            palette.setColor(each, QColor(colour))
    for each in (role.Text, role.WindowText, role.ButtonText):
        palette.setColor(QPalette.ColorGroup.Disabled, each, QColor(theme.muted))
    application.setStyleSheet("")  # a style sheet pins the palette that it was set with
    application.setStyle("Fusion")
    application.setPalette(palette)
    application.setStyleSheet(sheet)


def _style_sheet(t: Theme) -> str:
    return f"""
    QToolBar {{ border: 0; border-bottom: 1px solid {t.line}; padding: 3px 6px; spacing: 2px; background: {t.window}; }}
    QToolBar::separator {{ background: {t.line}; width: 1px; margin: 5px 6px; }}
    QToolButton {{ border: 0; border-radius: 4px; padding: 4px; }}
    QToolButton:hover {{ background: {t.line}; }}
    QToolButton:checked {{ background: {t.selected}; }}
    QMainWindow::separator {{ background: {t.line}; width: 3px; height: 3px; }}
    QTabWidget::pane {{ border: 0; border-top: 1px solid {t.line}; }}
    QTabBar::tab {{ padding: 5px 10px; color: {t.muted}; border-bottom: 2px solid transparent; }}
    QTabBar::tab:selected {{ color: {t.text}; border-bottom-color: {t.accent}; }}
    QLineEdit {{ border: 1px solid {t.line}; border-radius: 3px; padding: 2px 3px; background: {t.base}; }}
    QLineEdit:focus {{ border-color: {t.accent}; }}
    QLineEdit[invalid="true"] {{ border-color: {t.bad}; }}
    QTableView, QListView {{ border: 1px solid {t.line}; gridline-color: {t.line}; }}
    QHeaderView::section {{
        background: {t.window}; color: {t.muted}; border: 0; border-bottom: 1px solid {t.line}; padding: 3px 5px;
    }}
    QSlider::groove:horizontal {{ height: 4px; background: {t.line}; border-radius: 2px; }}
    QSlider::sub-page:horizontal {{ background: {t.accent}; border-radius: 2px; }}
    QSlider::sub-page:horizontal:disabled, QSlider::handle:horizontal:disabled {{ background: {t.line}; }}
    QSlider::handle:horizontal {{ width: 12px; margin: -4px 0; border-radius: 6px; background: {t.accent}; }}
    QCheckBox::indicator:unchecked, QTableView::indicator:unchecked {{
        width: 12px; height: 12px; border: 1px solid {t.muted}; background: {t.base};
    }}
    QProgressBar {{ border: 0; background: {t.line}; border-radius: 3px; max-height: 6px; }}
    QProgressBar::chunk {{ background: {t.accent}; border-radius: 3px; }}
    QStatusBar {{ border-top: 1px solid {t.line}; }}
    QStatusBar::item {{ border: 0; }}
    QLabel[tone="muted"] {{ color: {t.muted}; }}
    QLabel[tone="bad"] {{ color: {t.bad}; }}
    QLabel[tone="caution"] {{ color: {t.caution}; }}
    QLabel[tone="heading"] {{ font-weight: 600; padding-top: 4px; }}
    QLabel[tone="title"] {{ font-size: 26pt; font-weight: 600; }}
    QFrame#banner {{ background: {t.caution_ground}; border-bottom: 1px solid {t.line}; }}
    QPushButton#card {{
        text-align: left; padding: 12px 14px; border: 1px solid {t.line}; border-radius: 6px; background: {t.base};
    }}
    QPushButton#card:hover, QPushButton#card:focus {{ border-color: {t.accent}; }}
    """
