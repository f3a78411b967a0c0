"""The inspector's page for one block, made from its declaration, or for a subsystem from its variables."""

from __future__ import annotations

import functools
import itertools
import re
from collections.abc import Mapping
from typing import Any

from PySide6.QtCore import Qt, Signal
from PySide6.QtWidgets import QWidget

from ... import library
from ...blocks.kit.contract import Integer, Number, Parameter, Period
from ...blocks.kit.contract.parameters import INHERITED, Numeric, Setting
from ...blocks.kit.language import CONSTANTS, ExpressionError
from ...blocks.kit.text.spelling import match
from ...diagram.editing.block_edits import rename_block
from ...diagram.graph import Diagram, Node
from ...diagram.graph.mask import Mask, MaskParameter, mask_of, presented
from ...diagram.resolving.resolve import Level, Resolved, level_at, resolve
from ..document import Document
from ..widgets import column, label, link, row
from .editors import Editor, ExpressionEditor, FileEditor, Line, TextEditor, editor_for
from .form import Entry, Fold, Foot, focus_on
from .help import help_for
from .mask_dialog import MaskDialog
from .value_text import evaluated, is_number


class BlockPage(QWidget):
    promoted = Signal(str)

    def __init__(self, document: Document, name: str, foot: Foot) -> None:
        super().__init__()
        self.document, self.name = document, name
        self.outer, self.path = document.path, document.path_of(name)
        level, node = document.level, document.level.diagram.blocks[name]
        resolved = resolve(node, level)
        self.settings = _settings(node, resolved)
        self._names = _parameter_names(node, resolved)
        self._mask = presented(resolved.inner.diagram) if resolved.inner else Mask()
        self.entries = {key: self._entry(key) for key in self._names}

        self.title = Line()
        self.title.setObjectName("blockName")
        self.title.setToolTip("The block's name")
        self.title.show_text(name)
        self.title.finished.connect(self._rename)
        self.complaint = foot
        summary, details = help_for(node.type, self._mask.description)
        rare = {key: entry for key, entry in self.entries.items() if self._is_rare(key)}
        self.advanced = Fold("More", *rare.values(), opened=any(key in rare for key in self._given(node)))
        self.mask_button = link("Icon, help, units and ranges…", self._edit_mask)
        header = row(self.title, label(node.type, "muted"))
        usual = [entry for key, entry in self.entries.items() if key not in rare]
        parts = (header, summary, *usual, self.advanced, row(self.mask_button, None), details, None)
        self.setLayout(column(*parts, spacing=10, margins=(12, 8, 2, 12)))
        self.mask_button.setVisible(node.inner is not None and "path" not in node.parameters and not document.read_only)
        if document.read_only:
            for widget in (self.title, *(entry.editor for entry in self.entries.values())):
                widget.setEnabled(False)

    def fits(self) -> bool:
        """Whether the block still has the parameters that this page was made for."""
        place = self._place()
        if place is None:
            return False
        resolved = resolve(*place)
        mask = presented(resolved.inner.diagram) if resolved.inner else Mask()
        return (_parameter_names(place[0], resolved), mask) == (self._names, self._mask)

    def refresh(self) -> None:
        if (place := self._place()) is None:
            return
        node, level = place
        resolved = resolve(node, level)
        problems = [p for p in self.document.problems if p.block == self.path]
        found = {p.parameter: p.message for p in problems if p.parameter in self.entries and not p.warning}
        for key, entry in self.entries.items():
            written, value, mistake = self._read(key, node, resolved)
            if isinstance(entry.editor, ExpressionEditor):
                entry.editor.variables = level.variables
                for action in entry.editor.actions():
                    action.setVisible(is_number(written))
            elif isinstance(entry.editor, FileEditor):
                entry.editor.folder = level.folder
            mistake = (mistake or found.get(key, "")).removeprefix(f"{key}: ")
            entry.show_value(written, value, self._remark(key, written, value), mistake)
            when = self.settings[key].when if key in self.settings else None
            entry.setVisible(bool(mistake) or when is None or resolved.block is None or bool(when(resolved.block)))
            if mistake and self.advanced.isAncestorOf(entry):
                self.advanced.set_opened(True)
        self.advanced.setVisible(any(not entry.isHidden() for key, entry in self.entries.items() if self._is_rare(key)))
        rest = [p for p in problems if not (p.parameter in self.entries and self.entries[p.parameter].mistake)]
        mistakes = [f"{key}: {entry.mistake}" for key, entry in self.entries.items() if entry.mistake]
        role = "warning" if all(p.warning for p in rest) and not mistakes else "error"
        self.complaint.list_all([*mistakes, *(_sentence(p.message) for p in rest)], role)

    def focus(self, parameter: str = "") -> None:
        shown = [entry for entry in self.entries.values() if entry.isVisibleTo(self)]
        if parameter in self.entries and self.advanced.isAncestorOf(self.entries[parameter]):
            self.advanced.set_opened(True)
        if parameter in self.entries or shown:
            focus_on(self.entries.get(parameter) or shown[0])
        else:
            self.title.setFocus(Qt.FocusReason.TabFocusReason)

    def _entry(self, key: str) -> Entry:
        setting = self.settings.get(key)
        editor: Editor
        if setting is not None:
            editor = editor_for(setting)
            entry = Entry(key, setting.help, editor, setting.unit)
        else:
            described, editor = self._described(key), ExpressionEditor(key)
            help = "; ".join(filter(None, [described.help.removesuffix("."), described.limits]))
            entry = Entry(key, help if described.help else help.capitalize(), editor, described.unit)
        editor.edited.connect(functools.partial(self._set, key))
        editor.typing.connect(functools.partial(self._preview, key))
        tunable = isinstance(setting, Parameter | Number | None) and not isinstance(setting, Period | Integer)
        if isinstance(editor, TextEditor) and tunable:
            promote = editor.add_tool("settings", "Tune with a slider: make it a variable")
            promote.triggered.connect(lambda: self._promote(key))
            editor.addAction(promote)
        return entry

    def _is_rare(self, key: str) -> bool:
        return self.settings[key].advanced if key in self.settings else self._described(key).more

    def _described(self, key: str) -> MaskParameter:
        return self._mask.parameters.get(key, MaskParameter())

    def _edit_mask(self) -> None:
        MaskDialog(self.window(), self.document, self.path).open()

    def _place(self) -> tuple[Node, Level] | None:
        level = level_at(self.document.model, self.outer)
        node = level.diagram.blocks.get(self.name) if level else None
        return (node, level) if node and level else None

    def _given(self, node: Node) -> list[str]:
        given = [*node.parameters, *(node.inner.variables if node.inner and "path" in node.parameters else ())]
        return [name for key in given if (name := match(key, self.entries))]

    def _read(self, key: str, node: Node, resolved: Resolved) -> tuple[Any, Any, str]:
        """What is written for a parameter, its value, and what is wrong with it."""
        mistake = str(resolved.mistakes.get(key, ""))
        if key in self.settings and resolved.block is not None:
            return resolved.block.written[key], None if mistake else getattr(resolved.block, key), mistake
        given = node.parameters if node.inner is None else node.inner.variables
        if resolved.inner is None or key not in resolved.inner.variables.written:
            return (node.parameters | given).get(key), None, mistake
        written = given.get(match(key, given) or key, resolved.inner.variables.written[key])
        try:
            return written, resolved.inner.variables[key], mistake
        except ExpressionError as error:
            return written, None, str(error).removeprefix(f'variable "{key}": ')

    def _remark(self, key: str, written: Any, value: Any) -> str:
        if isinstance(self.settings.get(key), Period) and value == INHERITED:
            return ""
        return evaluated(written, value) if isinstance(self.settings.get(key), Numeric | None) else ""

    def _preview(self, key: str, written: Any) -> None:
        if (place := self._place()) is None:
            return
        trial = Diagram()
        node = trial.blocks["block"] = place[0].copy()
        self._write(trial, "block", key, written)
        written, value, mistake = self._read(key, node, resolve(node, place[1]))
        # Half-typed text is no mistake yet.
        self.entries[key].comment(mistake.removeprefix(f"{key}: ") or self._remark(key, written, value), "")

    def _set(self, key: str, written: Any) -> None:
        if self._place() is not None:
            with self.document.attempt(f"Set {key} of {self.name}") as model:
                self._write(model, self.path, key, written)
            self.refresh()

    def _write(self, diagram: Diagram, path: str, key: str, written: Any) -> None:
        node = diagram.node(path)
        if node.inner is not None and "path" not in node.parameters and key in node.inner.variables:
            # An empty field must not delete the variable, which has no default to go back to.
            node.inner.variables[key] = "" if written is None else written
        else:
            diagram.set(path, **{key: written})

    def _promote(self, key: str) -> None:
        if isinstance(editor := self.entries[key].editor, TextEditor):
            editor.line.editingFinished.emit()
        if (place := self._place()) is None:
            return
        written = self._read(key, place[0], resolve(*place))[0]
        name = _free_name(key, self.name, place[1].variables)
        with self.document.attempt(f"Make {name} a variable") as model:
            model.variables[name] = written
            if self._described(key).limits:
                model.mask = mask_of(model).with_parameter(name, self._described(key)._replace(more=False)).written()
            self._write(model, self.path, key, name)
        self.promoted.emit(name)

    def _rename(self, name: str) -> None:
        if self._place() is None:
            return
        with self.document.attempt(f"Rename {self.name}") as model:
            rename_block(model, self.outer, self.name, name.strip())
            if self.document.path == self.outer and self.document.selection.blocks == (self.name,):
                self.document.select([name.strip()])
        self.title.show_text(self.name)


def _settings(node: Node, resolved: Resolved) -> dict[str, Setting[Any]]:
    entry = library.find(node.type)
    if not isinstance(entry, type):
        return {}
    # A subsystem that is drawn in the model has no use for a path.
    drawn = node.inner is not None and bool(node.inner.blocks) and "path" not in node.parameters
    return {} if drawn else entry.settings


def _parameter_names(node: Node, resolved: Resolved) -> list[str]:
    """The declared ones, a subsystem's variables, and unknown ones, which can then be seen and cleared."""
    known = [*_settings(node, resolved), *(resolved.inner.variables.written if resolved.inner else ())]
    unknown = [key for key in (*node.parameters, *resolved.mistakes) if key and match(key, known) is None]
    return list(dict.fromkeys([*known, *unknown]))


def _free_name(parameter: str, block: str, variables: Mapping[str, Any]) -> str:
    longer = re.sub(r"\W+", "_", f"{block}_{parameter}").strip("_")
    longer = longer if longer.isidentifier() else f"v_{longer}"
    names = itertools.chain([parameter, longer], (f"{longer}{number}" for number in itertools.count(2)))
    return next(name for name in names if name not in variables and name not in CONSTANTS and name != "t")


def _sentence(text: str) -> str:
    """Messages start in lower case, to follow their place."""
    first, _, rest = text.partition(" ")
    return f"{first.capitalize()} {rest}" if first in ("the", "there", "input", "its", "it", "this") else text
