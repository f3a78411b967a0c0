"""The runs that are kept, how their values differ, and what can be done with each."""

from __future__ import annotations

from PySide6.QtCore import (
    QAbstractItemModel,
    QEvent,
    QLineF,
    QModelIndex,
    QPersistentModelIndex,
    QPoint,
    QRect,
    QSize,
    Qt,
    QTimer,
)
from PySide6.QtGui import QAction, QColor, QKeySequence, QPainter
from PySide6.QtWidgets import (
    QListWidget,
    QListWidgetItem,
    QMenu,
    QStackedWidget,
    QStyledItemDelegate,
    QStyleOptionViewItem,
    QToolButton,
    QWidget,
)

from ...diagram.editing.revisions import SETTING, differences, outline, restore_values
from ...diagram.engine.planning.settings import DEFAULTS
from ..icons import icon, set_icon
from ..running.runner import Runner, State
from ..running.runs import Run
from ..scopes.curve import paint_swatch
from ..scopes.lines import dashes_of
from ..scopes.scope_view import faint
from ..theme import current
from ..widgets import EmptyState, column, fill_menu, named, row, tip
from .laying import Laying
from .value_text import brief

Index = QModelIndex | QPersistentModelIndex
# Lines under a run's name, for a run that is selected and for the others; and in its tooltip.
LINES, TOLD = {True: 8, False: 3}, 30
INDENT = 30


class RunsPanel(QStackedWidget):
    """`shown` has the run of each row, and `details` the lines under its name."""

    def __init__(self, runner: Runner) -> None:
        super().__init__()
        self.runner, self.runs = runner, runner.runs
        self.shown: list[Run] = []
        self.details: list[list[str]] = []
        self.laying = Laying(runner, self)
        self.list = named(QListWidget(), "runs")
        self.list.setItemDelegate(_Rows(self))
        self.list.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.list.setContextMenuPolicy(Qt.ContextMenuPolicy.CustomContextMenu)
        self.list.customContextMenuRequested.connect(self._offer)
        self.list.itemChanged.connect(self._edited)
        self.list.currentRowChanged.connect(self._selected)
        self.commands: dict[str, QAction] = {}
        for name, drawing, text, action in (
            ("pin", "pin", "Pin: Keep and Show", lambda run: self.runs.pin(run, not run.pinned)),
            ("subtract", "difference", "Plot the Difference from It", self._subtract),
            ("restore", "undo", "Restore Its Parameters", self._restore),
            ("delete", "close", "Delete", self.runs.delete),
            ("rename", "", "Rename", lambda run: self.list.editItem(self.list.currentItem())),
            ("place", "", "Place Columns…", self.laying.place_again),
            ("file", "open", "Lay a File over the Scopes…", lambda run: self.laying.ask()),
        ):
            command = self.commands[name] = QAction(text, self, checkable=name in ("pin", "subtract"))
            command.triggered.connect(lambda *, act=action: act(self.selected))
            if drawing:
                set_icon(command, drawing, "muted")
        self.commands["delete"].setShortcut(QKeySequence.StandardKey.Delete)
        self.commands["delete"].setShortcutContext(Qt.ShortcutContext.WidgetShortcut)
        self.list.addAction(self.commands["delete"])
        self.buttons = {name: QToolButton() for name in ("pin", "subtract", "restore", "delete", "file")}
        for name, button in self.buttons.items():
            button.setDefaultAction(self.commands[name])
            button.setIconSize(QSize(16, 16))
        *tools, opener = self.buttons.values()
        page = QWidget()
        page.setLayout(column(row(*tools, None, opener, spacing=2, margins=(6, 3, 6, 3)), self.list, spacing=0))
        self.addWidget(EmptyState("scope", "No runs yet", "Each run is kept here, to compare with the next."))
        self.addWidget(page)
        self.setMinimumWidth(60)
        # A row must outlive the signal that tells of its own change.
        self._later = QTimer(self, singleShot=True, interval=0)
        self._later.timeout.connect(self._fill)
        for signal in (self.runs.changed, runner.judged):
            signal.connect(lambda: self._later.start())

    @property
    def selected(self) -> Run | None:
        place = self.list.currentRow()
        return self.shown[place] if 0 <= place < len(self.shown) else None

    def _fill(self) -> None:
        selected, runs = self.selected, self.runs.all
        renewed, arrived = runs != self.shown, any(run not in self.shown for run in runs)
        self.list.blockSignals(True)
        if renewed:
            # The old rows are measured once more as they go.
            self.list.clear()
        self.shown, self.details = runs, self._describe(runs)
        if renewed:
            for run in runs:
                self.list.addItem(QListWidgetItem(run.name))
            self.list.setCurrentRow(runs.index(selected) if selected in runs else 0)
        for place, run in enumerate(runs):
            item, lines = self.list.item(place), self.details[place]
            item.setText(run.name)
            item.setToolTip(tip("\n".join([run.name, *_cut(lines, TOLD)])))
            item.setFlags(item.flags() | Qt.ItemFlag.ItemIsEditable)
            # The newest run is always in view, so it has no tick.
            if run is not self.runs.newest:
                item.setCheckState(Qt.CheckState.Checked if self.runs.shows(run) else Qt.CheckState.Unchecked)
        self.list.blockSignals(False)
        self.setCurrentIndex(int(bool(runs)))
        self._selected()
        if arrived:
            self.list.scrollToTop()

    def _describe(self, runs: list[Run]) -> list[list[str]]:
        """For each run, how it went, and its values of what is not the same in all: first those that changed."""
        models = {run: run.model for run in runs if run.model is not None}
        table, outlines = differences(list(models.values()), DEFAULTS), [outline(model) for model in models.values()]
        details = {run: [f"{len(run.places)} of {run.history.extent.columns} columns placed"] for run in runs}
        for place, run in enumerate(models):
            history, over = run.history, run is not self.runs.newest or self.runner.state is State.STOPPED
            early = over and history.now < history.extent.stop - history.extent.step
            remarks = {
                f"{'failed' if run.failed else 'ended'} at {history.now:.6g} s": run.failed or early,
                "tuned as it ran": run.tuned,
            }
            ranked = [
                (_rank(row, place), f"{name.removeprefix(SETTING)} = {brief(row[place])}")
                for name, row in table.items()
                if row[place] is not None
            ]
            if outlines[place] != outlines[0] and run.wiring != next(iter(models)).wiring:
                ranked.append(((True, False, 0), "other blocks or wires"))
            ranked.sort(key=lambda entry: entry[0])
            details[run] = [*(text for text, holds in remarks.items() if holds), *(text for _, text in ranked)]
        return list(details.values())

    def _selected(self) -> None:
        run, command = self.selected, self.commands
        earlier = run is not None and run is not self.runs.newest
        for name in ("subtract", "delete"):
            command[name].setEnabled(earlier)
        command["restore"].setEnabled(run is not None and run.model is not None)
        command["place"].setVisible(run is not None and run.model is None)
        command["pin"].setChecked(run is not None and run.pinned)
        command["subtract"].setChecked(run is not None and run is self.runs.subtracted)
        self.list.doItemsLayout()

    def _edited(self, item: QListWidgetItem) -> None:
        run, checked = self.shown[self.list.row(item)], item.checkState() == Qt.CheckState.Checked
        if item.text() != run.name:
            self.runs.rename(run, item.text())
        elif run is not self.runs.newest and checked != self.runs.shows(run):
            self.runs.show(run, checked)
        self._later.start()

    def _offer(self, where: QPoint) -> None:
        names = ("rename", "pin", "subtract", "restore", "place", "delete", "", "file")
        menu = fill_menu(QMenu(self), [self.commands.get(name) for name in names])
        menu.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        menu.popup(self.list.viewport().mapToGlobal(where))

    def _subtract(self, run: Run) -> None:
        self.runs.subtract(None if run is self.runs.subtracted else run)

    def _restore(self, run: Run) -> None:
        assert run.model is not None
        newer: list[str] = []
        with self.runner.document.attempt(f"Restore {run.name}"[:60]) as model:
            newer = restore_values(model, run.model)
        apart = "; it had other blocks or wires, which were not" * (outline(model) != outline(run.model))
        kept = f". It had no {', '.join(newer)}, which may now feed nothing" * bool(newer)
        self.runner.said.emit(f"The parameters of {run.name} are restored{apart}{kept}")


class _Rows(QStyledItemDelegate):
    """A name with its tick, how its lines look and its pin; and under those, what sets the run apart."""

    def __init__(self, panel: RunsPanel) -> None:
        super().__init__(panel)
        self.panel = panel

    def sizeHint(self, option: QStyleOptionViewItem, index: Index) -> QSize:
        return QSize(1, option.fontMetrics.height() * (1 + len(self._lines(index))) + 12)

    def paint(self, painter: QPainter, option: QStyleOptionViewItem, index: Index) -> None:
        run, runs, theme, metrics = self.panel.shown[index.row()], self.panel.runs, current(), option.fontMetrics
        if run is self.panel.selected:
            painter.fillRect(option.rect, QColor(theme.selected))
        head = self._head(option)
        if run is runs.newest:
            head.rect = head.rect.adjusted(INDENT - 10, 0, 0, 0)
        super().paint(painter, head, index)
        painter.save()
        right, level = option.rect.right() - 8, head.rect.center().y() + 1
        if run.pinned:
            icon("pin", "muted").paint(painter, QRect(right - 42, level - 8, 16, 16))
        if run is runs.subtracted:
            icon("difference", "accent").paint(painter, QRect(right - 18, level - 8, 16, 16))
        elif run is runs.newest or runs.shows(run):
            plain = run is runs.newest or not run.chosen or run.model is None
            colour = QColor(theme.text) if run is runs.newest or run.chosen else faint(QColor(theme.text))
            dashes = () if plain else dashes_of(run.style)
            paint_swatch(painter, QLineF(right - 22, level, right, level), colour, dashes)
        painter.setPen(QColor(theme.muted))
        for place, line in enumerate(self._lines(index)):
            text = metrics.elidedText(line, Qt.TextElideMode.ElideMiddle, right - INDENT)
            painter.drawText(INDENT, head.rect.bottom() - 1 + metrics.ascent() + place * metrics.height(), text)
        painter.restore()

    def editorEvent(self, event: QEvent, model: QAbstractItemModel, option: QStyleOptionViewItem, index: Index) -> bool:
        return super().editorEvent(event, model, self._head(option), index)

    def updateEditorGeometry(self, editor: QWidget, option: QStyleOptionViewItem, index: Index) -> None:
        head = self._head(option)
        editor.setGeometry(head.rect.adjusted(INDENT - 10, 0, 44, 0))

    def _lines(self, index: Index) -> list[str]:
        return _cut(self.panel.details[index.row()], LINES[index.row() == self.panel.list.currentRow()])

    def _head(self, option: QStyleOptionViewItem) -> QStyleOptionViewItem:
        head = QStyleOptionViewItem(option)
        head.rect = QRect(6, option.rect.top() + 3, option.rect.width() - 56, option.fontMetrics.height() + 6)
        return head


def _rank(row: list[object], place: int) -> tuple[bool, bool, int]:
    """Least for a value that differs from the run before, then from the run after, then for one that varies most."""
    before, after = (not 0 <= at < len(row) or row[at] in (None, row[place]) for at in (place + 1, place - 1))
    return before, after, -len(set(map(repr, row)))


def _cut(lines: list[str], most: int) -> list[str]:
    return lines if len(lines) <= most else [*lines[: most - 1], f"and {len(lines) - most + 1} more"]
