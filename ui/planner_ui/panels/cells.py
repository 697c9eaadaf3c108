"""All cells as a table that sorts, filters, edits many rows at once, and trades with spreadsheets."""

from collections.abc import Callable
from typing import Any

from PySide6.QtCore import QAbstractItemModel, QAbstractTableModel, QItemSelection, QItemSelectionModel, Qt, Signal
from PySide6.QtGui import QColor, QKeyEvent, QKeySequence
from PySide6.QtWidgets import (
    QApplication,
    QComboBox,
    QLineEdit,
    QStyledItemDelegate,
    QStyleOptionViewItem,
    QTableView,
    QWidget,
)

from planner.errors import InputError, listing
from planner.formats import cell_table
from planner.formats.cell_table import COLUMNS, as_text
from planner.project import edits
from planner.project.schema import Cell, Project, Site
from planner_ui import theme
from planner_ui.document import Document
from planner_ui.forms import Line
from planner_ui.panels.selection import cell_choices
from planner_ui.widgets import LEFT, NO_PARENT, RIGHT, Index, Panel, Role, button, column, compact, label, row

_TEXT_ROLES = (Role.DisplayRole.value, Role.EditRole.value)
_ALIGNMENT, _CHECK, _COLOUR = Role.TextAlignmentRole.value, Role.CheckStateRole.value, Role.ForegroundRole.value
_ALIGNMENTS = [RIGHT if each.parameter.type in (int, float) else LEFT for each in COLUMNS]
_SWITCH = [each.key for each in COLUMNS].index("enabled")
_NAME = [each.key for each in COLUMNS].index("cell")
_SHOWN = Qt.ItemFlag.ItemIsEnabled | Qt.ItemFlag.ItemIsSelectable
_EDITABLE, _CHECKABLE = _SHOWN | Qt.ItemFlag.ItemIsEditable, _SHOWN | Qt.ItemFlag.ItemIsUserCheckable


class CellModel(QAbstractTableModel):
    """Sorts and filters by itself: a proxy would call back into Python for every comparison."""

    typed = Signal(int, int, str)

    def __init__(self, parent: QWidget) -> None:
        super().__init__(parent)
        self.rows: list[tuple[Site, Cell]] = []

    def show_rows(self, rows: list[tuple[Site, Cell]]) -> list[int]:
        """Returns the rows to paint again. Telling Qt of them would have it paint every row."""
        if len(rows) != len(self.rows):
            self.beginResetModel()
            self.rows = rows
            self.endResetModel()
            return []
        pairs, self.rows = zip(rows, self.rows, strict=True), rows
        return [number for number, (new, old) in enumerate(pairs) if new[0] is not old[0] or new[1] is not old[1]]

    def text(self, row: int, column: int) -> str:
        return as_text(COLUMNS[column].value(*self.rows[row]))

    def rowCount(self, parent: Index = NO_PARENT) -> int:
        return len(self.rows)

    def columnCount(self, parent: Index = NO_PARENT) -> int:
        return len(COLUMNS)

    def flags(self, index: Index) -> Qt.ItemFlag:
        return _CHECKABLE if index.column() == _SWITCH else _EDITABLE

    def headerData(self, section: int, orientation: Qt.Orientation, role: int = Role.DisplayRole) -> Any:
        if orientation != Qt.Orientation.Horizontal:
            return None
        found = COLUMNS[section]
        return {_TEXT_ROLES[0]: found.title, _ALIGNMENT: LEFT, Role.ToolTipRole.value: found.parameter.help}.get(role)

    def data(self, index: Index, role: int = Role.DisplayRole) -> Any:
        if role in _TEXT_ROLES:
            return None if index.column() == _SWITCH else self.text(index.row(), index.column())
        if role == _ALIGNMENT:
            return _ALIGNMENTS[index.column()]
        if role == _COLOUR or (role == _CHECK and index.column() == _SWITCH):
            is_on = COLUMNS[_SWITCH].value(*self.rows[index.row()])
            if role == _CHECK:
                return Qt.CheckState.Checked if is_on else Qt.CheckState.Unchecked
            return None if is_on else QColor(theme.current().muted)
        return None

    def setData(self, index: Index, value: Any, role: int = Role.EditRole) -> bool:
        text = as_text(Qt.CheckState(value) == Qt.CheckState.Checked) if role == _CHECK else str(value)
        self.typed.emit(index.row(), index.column(), text)
        return True


class _Editors(QStyledItemDelegate):
    def __init__(self, document: Document, parent: QWidget) -> None:
        super().__init__(parent)
        self._document = document

    def createEditor(self, parent: QWidget, option: QStyleOptionViewItem, index: Index) -> QWidget:
        choices = cell_choices(self._document.project).get(COLUMNS[index.column()].key)
        if choices is None:
            return QLineEdit(parent)
        box = QComboBox(parent)
        box.addItems(choices)
        box.activated.connect(lambda: self.commitData.emit(box))
        return box

    def setModelData(self, editor: QWidget, model: QAbstractItemModel, index: Index) -> None:
        # An editor that was only opened must not copy its value to the other selected rows.
        is_touched = (
            editor.isModified() if isinstance(editor, QLineEdit) else editor.property("currentText") != index.data()
        )
        if is_touched:
            super().setModelData(editor, model, index)


class _Table(QTableView):
    copy_requested = Signal()
    paste_requested = Signal()
    delete_requested = Signal()

    def keyPressEvent(self, event: QKeyEvent) -> None:
        if event.matches(QKeySequence.StandardKey.Copy):
            self.copy_requested.emit()
        elif event.matches(QKeySequence.StandardKey.Paste):
            self.paste_requested.emit()
        elif event.matches(QKeySequence.StandardKey.Delete):
            self.delete_requested.emit()
        else:
            super().keyPressEvent(event)


class CellsPanel(Panel):
    failed = Signal(object)
    done = Signal(str)

    def __init__(self, document: Document) -> None:
        super().__init__()
        self._document = document
        self._is_syncing = False
        self.model, self.table = CellModel(self), _Table()
        self.table.setModel(self.model)
        self.table.setItemDelegate(_Editors(document, self))
        compact(self.table)
        header = self.table.horizontalHeader()
        header.setSortIndicator(-1, Qt.SortOrder.AscendingOrder)
        header.setSortIndicatorShown(True)
        header.setSortIndicatorClearable(True)
        header.sortIndicatorChanged.connect(self.refresh)
        for number, each in enumerate(COLUMNS):
            sample = "M" * 10 if each.parameter.type is str or each.is_of_site else ""
            self.table.setColumnWidth(
                number, max(self.fontMetrics().horizontalAdvance(text) for text in (each.title + "MM", sample)) + 4
            )
        self.filter = Line(placeholderText="Filter by name, model, antenna or frequency", clearButtonEnabled=True)
        self.filter.setFixedWidth(320)
        self._count = label(tone="muted")
        copy = button("Copy Table", self.copy_all, "Copy the listed cells with their headings, for a spreadsheet")
        paste = button("Paste", self.paste, "With headings, cells are updated by name, and new ones are added")
        self.setLayout(column(row(self.filter, self._count, None, copy, paste), self.table, margin=6))
        self.filter.textChanged.connect(self.refresh)
        self.model.typed.connect(self._type)
        self.table.copy_requested.connect(self.copy)
        self.table.paste_requested.connect(self.paste)
        self.table.delete_requested.connect(self._delete)
        self.table.selectionModel().selectionChanged.connect(self._select_in_plan)
        document.selection_changed.connect(self._select_in_table)
        self.watch(document.settled)

    def refresh(self) -> None:
        rows = list(self._document.project.cells())
        total, words = len(rows), self.filter.text().casefold().split()
        if words:
            texts = (f"{s.name} {c.name} {c.model} {c.antenna} {c.frequency_mhz:g}".casefold() for s, c in rows)
            rows = [entry for entry, text in zip(rows, texts, strict=True) if all(word in text for word in words)]
        header = self.table.horizontalHeader()
        if 0 <= header.sortIndicatorSection() < len(COLUMNS):
            by = COLUMNS[header.sortIndicatorSection()]
            is_falling = header.sortIndicatorOrder() == Qt.SortOrder.DescendingOrder
            rows.sort(key=lambda entry: cell_table.sort_key(by.value(*entry)), reverse=is_falling)
        self._count.setText(f"{len(rows)} of {total} cells" if words else f"{total} cells")
        viewport = self.table.viewport()
        for number in self.model.show_rows(rows):
            viewport.update(0, self.table.rowViewportPosition(number), viewport.width(), self.table.rowHeight(number))
        self._select_in_table()

    def _selected_rows(self, column: int | None = None) -> list[int]:
        parts = [
            each
            for each in self.table.selectionModel().selection().toList()
            if column is None or each.left() <= column <= each.right()
        ]
        return sorted({number for each in parts for number in range(each.top(), each.bottom() + 1)})

    def _selected_columns(self) -> list[int]:
        parts = self.table.selectionModel().selection().toList()
        return sorted({number for each in parts for number in range(each.left(), each.right() + 1)})

    def _select_in_plan(self) -> None:
        if not self._is_syncing:
            self._document.select(cells=[self.model.rows[number][1].name for number in self._selected_rows()])

    def _select_in_table(self) -> None:
        chosen = self._document.selection.cells
        wanted = [number for number, (_, cell) in enumerate(self.model.rows) if cell.name in chosen]
        if wanted == self._selected_rows() or not self.isVisible():
            return
        selection, members = QItemSelection(), set(wanted)
        starts, ends = ([number for number in wanted if number + side not in members] for side in (-1, 1))
        for start, end in zip(starts, ends, strict=True):
            selection.select(self.model.index(start, 0), self.model.index(end, len(COLUMNS) - 1))
        self._is_syncing = True
        self.table.selectionModel().select(selection, QItemSelectionModel.SelectionFlag.ClearAndSelect)
        if wanted:
            # The cursor goes along, or typing would change a row that is no longer selected.
            first = self.model.index(wanted[0], max(self.table.currentIndex().column(), 0))
            self.table.selectionModel().setCurrentIndex(first, QItemSelectionModel.SelectionFlag.NoUpdate)
            self.table.scrollTo(first)
        self._is_syncing = False

    def _edit(self, text: str, change: Callable[[Project], Project]) -> None:
        try:
            self._document.edit(text, change(self._document.project))
        except InputError as error:
            self.failed.emit(error)

    def _set(self, text: str, values: list[tuple[int, int, str]]) -> None:
        entries = [(self.model.rows[number][1].name, COLUMNS[at], value) for number, at, value in values]
        self._edit(text, lambda project: cell_table.set_texts(project, entries))

    def _type(self, number: int, at: int, text: str) -> None:
        """What is typed into one selected row goes to them all, unless it is a name."""
        chosen = self._selected_rows(at)
        is_shared = number in chosen and COLUMNS[at].parameter.name != "name"
        self._set("Edit Cells", [(each, at, text) for each in (chosen if is_shared else [number])])

    def _delete(self) -> None:
        """Only rows that are on show with their name selected: on a value, a spreadsheet's user means to clear it."""
        names = [self.model.rows[number][1].name for number in self._selected_rows(_NAME)]
        if names:
            self._edit("Delete", lambda project: edits.remove(project, cells=names))
        self.done.emit(f"Deleted {listing(names, most=4)}" if names else "To delete cells, select their names.")

    def copy(self) -> None:
        columns = self._selected_columns()
        rows = [[self.model.text(number, at) for at in columns] for number in self._selected_rows()]
        headings = [[each.key for each in COLUMNS]] if len(columns) == len(COLUMNS) else []
        QApplication.clipboard().setText(cell_table.to_clipboard(headings + rows))

    def copy_all(self) -> None:
        rows = ([as_text(each.value(*entry)) for each in COLUMNS] for entry in self.model.rows)
        QApplication.clipboard().setText(cell_table.to_clipboard([[each.key for each in COLUMNS], *rows]))

    def paste(self) -> None:
        try:
            block = cell_table.from_clipboard(QApplication.clipboard().text())
            if cell_table.has_headings(block):
                merged = cell_table.merge_rows(self._document.project, block)
                if merged == self._document.project:
                    self.done.emit("Nothing changed: with headings, each row goes to the cell that it names.")
                self._document.edit("Paste", merged)
            elif block:
                self._set("Paste", self._spread(block))
        except InputError as error:
            self.failed.emit(error)

    def _spread(self, block: list[list[str]]) -> list[tuple[int, int, str]]:
        """A block starts at the selection's corner. A single row repeats down the selected rows."""
        rows, columns = self._selected_rows(), self._selected_columns()
        if not rows:
            raise InputError("Choose where to paste, or copy a table with its headings, one of them 'cell'.")
        left = (
            max(self.table.currentIndex().column(), 0) if len(columns) == len(COLUMNS) > len(block[0]) else columns[0]
        )
        if len(block) == 1:
            block = block * len(rows)
        if len(block) != len(rows):
            rows = list(range(rows[0], rows[0] + len(block)))
        if rows[-1] >= len(self.model.rows) or left + max(map(len, block)) > len(COLUMNS):
            raise InputError("The pasted block does not fit. To add cells, copy it with its headings.")
        return [
            (number, left + at, text) for number, line in zip(rows, block, strict=True) for at, text in enumerate(line)
        ]
