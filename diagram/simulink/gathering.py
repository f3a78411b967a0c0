"""Gathering a model's variables, in the order in which Simulink would meet them."""

from __future__ import annotations

import re
from collections.abc import Collection, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np

from ..errors import ModelError
from .appearance import one_line
from .context.folder import MAX_DATA, Folder
from .matlab.data import variables_in
from .matlab.matlab_expressions import parse_expression
from .matlab.matlab_tree import MatlabError
from .matlab.matlab_values import Lost, tidy
from .matlab.script import Script, Workspace
from .source import Source

MAX_CANDIDATES = 40
_SET = "the variables that were set"

Wanted = Collection[tuple[str, ...]]


def gather(source: Source, folder: Folder, files: list[Path], variables: Mapping[str, Any]) -> Script:
    """The workspace after the model's loading callbacks, then `files`, then its InitFcn and its own workspace."""
    script = Script(Workspace(), folder)
    later = _pin(script, variables)
    for callback in ("PreLoadFcn", "PostLoadFcn"):
        script.run(source.parameters.get(callback, ""), f"the model's {callback}")
    for file in files:
        run_file(script, folder, file)
    _restore_simulated(script.workspace)
    script.run(source.parameters.get("InitFcn", ""), "the model's InitFcn")
    for block in source.root.walk():
        if block.parameters.get("InitFcn") and block.parameters.get("Commented", "off") == "off":
            script.run(block.parameters["InitFcn"], f"the InitFcn of {one_line(block.name)}")
    _model_workspace(script, source, folder)
    # Parameters have their values by the time that StartFcn runs, so it only supplies what is lacking.
    started = Script(script.workspace.copy(), folder)
    started.run(source.parameters.get("StartFcn", ""), "the model's StartFcn")
    for name in started.workspace.values.keys() - script.workspace.values.keys():
        script.workspace.put(name, started.workspace.values[name], started.workspace.origins[name])
    if not later:
        return script
    values = {}
    for name, text in later.items():
        try:
            values[name] = script.value(parse_expression(text), script.names)
        except MatlabError as error:
            raise ModelError(f"{name} cannot be set to {text}: {error}; give a MATLAB expression.") from None
    return gather(source, folder, files, {**variables, **{name: _Value(value) for name, value in values.items()}})


class _Value:
    """A value that is already as MATLAB holds it."""

    def __init__(self, value: Any) -> None:
        self.value = value


def _pin(script: Script, variables: Mapping[str, Any]) -> dict[str, str]:
    """Fix the variables that the user has set. Returns the expressions that need the scripts' variables first."""
    later = {}
    for name, given in variables.items():
        if not re.fullmatch(r"[A-Za-z]\w*(\.[A-Za-z]\w*)*", name, re.ASCII):
            raise ModelError(f'"{name}" cannot name a MATLAB variable; write it like zeta or plant.mass.')
        try:
            if isinstance(given, str):
                value = script.value(parse_expression(given), script.names)
            else:
                value = given.value if isinstance(given, _Value) else _from_python(given)
        except (MatlabError, ValueError, TypeError):
            if not isinstance(given, str):
                raise ModelError(f"{name} is given no number or array; give one, or a MATLAB expression.") from None
            later[name] = given
            continue
        path = tuple(name.split("."))
        script.workspace.pinned[path] = value
        script.workspace.put(path[0], script.workspace.values.get(path[0]), _SET)
    return later


def _from_python(given: Any) -> Any:
    if isinstance(given, Mapping):
        return {name: _from_python(value) for name, value in given.items()}
    return tidy(np.array(given, dtype=complex if np.iscomplexobj(given) else float))


def run_file(script: Script, folder: Folder, file: Path) -> None:
    contents = folder.read(file)
    if isinstance(contents, str):
        script.run(contents, file.name)
        return
    for name, value in contents.items():
        script.workspace.put(name, value, file.name)


def _restore_simulated(workspace: Workspace) -> None:
    """A script that goes on after `sim` may reuse names for its results, so the values at that call win."""
    for name, value in (workspace.simulated or {}).items():
        if not isinstance(value, Lost) and workspace.values[name] is not value:
            workspace.put(name, value, f"{workspace.origins[name].partition(',')[0]}, at its first call of sim")
    workspace.simulated = None


def _model_workspace(script: Script, source: Source, folder: Folder) -> None:
    kind, origin = source.parameters.get("WSDataSource", "").lower(), "the model workspace"
    try:
        if "code" in kind:
            script.run(source.parameters.get("WSMATLABCode", ""), origin)
        elif name := source.parameters.get("WSSourceFileName", "") if kind.startswith(("mat", "m-")) else "":
            if (file := folder.find(name, *((".mat",) if kind.startswith("mat-") else (".m", ".mlx")))) is None:
                raise MatlabError(f"{name} is not beside the model")
            run_file(script, folder, file)
        elif source.workspace:
            for name, value in _stored(variables_in(source.workspace)).items():
                script.workspace.put(name, value, origin)
    except MatlabError as error:
        script.workspace.caveats.append(f"{origin} was not read: {error}")


def _stored(variables: dict[str, Any]) -> dict[str, Any]:
    """Packages hold a struct of the variables, and classic files a list of names and values."""
    stored = variables.get("", variables)
    entries = stored if isinstance(stored, list) else [stored]
    if all(isinstance(entry, dict) and entry.keys() == {"Name", "Value"} for entry in entries):
        return {str(entry["Name"]): entry["Value"] for entry in entries}
    return stored if isinstance(stored, dict) else {}


def discover(folder: Folder, model: str, wanted: Wanted, base: Script) -> tuple[list[Path], list[Path]]:
    """The files beside the model that give most of the `wanted` variables, and others that could have.

    Between equals, a script wins that names the model, then one with a name like the model's.
    """
    roots = {path[0] for path in wanted}
    ranks: dict[Path, tuple[bool, bool, bool, bool]] = {}
    room = MAX_DATA
    for file in list(folder.files.values())[: 10 * MAX_CANDIDATES]:
        with suppress(MatlabError, OSError):
            # Folders often hold large results, which are not worth searching.
            if (size := file.stat().st_size) > room // 2:
                continue
            room -= size
            contents = folder.read(file)
            words = set(re.findall(r"\w+", contents) if isinstance(contents, str) else contents)
            if words & roots or model in words:
                alike = model.casefold() in file.stem.casefold() or file.stem.casefold() in model.casefold()
                is_setup = bool(re.search("init|param|setup|config|data|main", file.stem.casefold()))
                ranks[file] = (model in words, alike, file.suffix.lower() != ".mat", is_setup)
    gives = {}
    for file in sorted(ranks, key=ranks.__getitem__, reverse=True)[:MAX_CANDIDATES]:
        trial = Script(base.workspace.copy(), folder)
        trial.limit //= 10
        run_file(trial, folder, file)
        _restore_simulated(trial.workspace)
        gives[file] = {path: _standing(trial.workspace.values, path) for path in wanted}
    chosen: list[Path] = []
    have = {path: _standing(base.workspace.values, path) for path in wanted}

    def gain(file: Path) -> int:
        return sum(max(gives[file][path] - have[path], 0) for path in wanted)

    first = {file: gain(file) for file in gives}
    while gives and gain(best := max(gives, key=gain)):
        chosen.append(best)
        have = {path: max(have[path], gives[best][path]) for path in wanted}
    rivals = [file for file in gives if chosen and file not in chosen and first[file] == first[chosen[0]]]
    # The best is read last, so that its values are the ones that stand.
    return chosen[::-1], rivals


def _standing(values: Mapping[str, Any], path: tuple[str, ...]) -> int:
    """Most for a value, and a little for an assignment that cannot be worked out, which tells the user why."""
    value: Any = values
    for name in path:
        if isinstance(value, Mapping):
            value = value.get(name)
    return 0 if value is None else 1 if isinstance(value, Lost) else 100
