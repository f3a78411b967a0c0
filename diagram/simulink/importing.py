"""The steps of an import, in order."""

from __future__ import annotations

import os
import re
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ...blocks.kit.text.decoding import read_bytes
from ..engine import check
from ..errors import ModelError, Problem
from ..graph import ModelGraph
from .appearance import one_line
from .building import Builder
from .context.folder import Folder
from .context.site import Setting, Site
from .context.variable_scope import Scope
from .gathering import discover, gather
from .grafting import graft
from .import_timing import DEFAULTS, Timing, is_variable_step, read_timing
from .line_names import name_wires
from .matlab.matlab_tree import MatlabError
from .matlab.script import Script
from .network import Network, comment_of
from .report import Report
from .source import Source, SourceBlock, Unreadable, read_source
from .source.source_tree import MAX_BYTES

# A script that is found may itself show that more variables are wanted.
_SEARCHES = 3


@dataclass(frozen=True)
class Translation:
    model: ModelGraph
    report: Report


@dataclass(frozen=True)
class _Attempt(Translation):
    scope: Scope
    timing: Timing


def translate_model(
    path: str | os.PathLike[str],
    script: str | os.PathLike[str] | None = None,
    variables: Mapping[str, Any] | None = None,
) -> Translation:
    """Turn a Simulink model into one of ours, which has no file of its own yet, and report on it.

    `script` is a .m, .mlx or .mat file that defines variables; without it, those beside the model are searched
    for variables that are missing. `variables` are numbers, arrays or MATLAB expressions that override all others.
    """
    file = Path(path)
    source = _read(file)
    files = [] if script is None else [Path(script)]
    folder = Folder(*(named.parent for named in files), file.parent)
    try:
        attempt = _convert(file, source, folder, gather(source, folder, files, variables or {}))
    except MatlabError as error:
        raise ModelError(Problem(f"{error}; check the path and the file.", file=os.fspath(script or file))) from None
    rivals: list[Path] = []
    for _ in range(_SEARCHES if script is None else 0):
        wanted = [path for name, (path, _) in attempt.scope.missing.items() if name in attempt.scope.used]
        found, others = discover(folder, file.stem, wanted, attempt.scope.script) if wanted else ([], [])
        if not (fresh := [candidate for candidate in found if candidate not in files]):
            break
        files, rivals = fresh + files, rivals + others
        attempt = _convert(file, source, folder, gather(source, folder, files, variables or {}))
    model, report = attempt.model, attempt.report
    words = _words(source)
    _list_sources(attempt, files, rivals, words, found=script is None)
    for name in variables or {}:
        if name.partition(".")[0] not in attempt.scope.script.consulted | words:
            report.note(f"{name} was set, but nothing reads it")
    _check(attempt)
    model.description = "\n\n".join(
        filter(None, [source.parameters.get("Description", "").strip(), f"Imported from {report}"])
    )
    return Translation(model, report)


def _read(file: Path) -> Source:
    try:
        return read_source(read_bytes(file, MAX_BYTES))
    except OSError as error:
        raise ModelError(Problem(f"cannot be read ({error.strerror}); check the path.", file=str(file))) from None
    except Unreadable as error:
        raise ModelError(Problem(str(error), file=str(file), line=error.line)) from None


def _convert(file: Path, source: Source, folder: Folder, script: Script) -> _Attempt:
    model, report = ModelGraph(one_line(file.stem)), Report(one_line(file.name), source.release)
    scope, setting = Scope(script), Setting(folder, is_variable_step(source.configuration), source.configuration)
    script.limit += script.work
    network = Network(source.root, scope, setting)
    configuration = Site(SourceBlock("", "", DEFAULTS | source.configuration), scope, setting)
    timing = read_timing(configuration, network, report)
    model.settings = timing.settings
    scope.use(configuration.needs)
    builder = Builder(network, report)
    builder.build(model, timing.refusals)
    for caveat in dict.fromkeys(script.workspace.caveats + script.workspace.absent):
        report.note(caveat)
    if source.parameters.get("DataDictionary") and report.missing:
        report.note(f"the data dictionary {source.parameters['DataDictionary']} is not read")
    _add_comments_and_names(source, builder, script, setting)
    return _Attempt(model, report, scope, timing)


def _add_comments_and_names(source: Source, live: Builder, script: Script, setting: Setting) -> None:
    drawings = live.drawings
    if any(map(comment_of, source.root.walk())):
        script.limit += script.work
        whole = Builder(Network(source.root, Scope(script), setting, whole=True), Report("", ""))
        whole.build(ModelGraph(), {})
        graft(live, whole)
        drawings = whole.drawings | drawings
    for system, drawing in drawings.items():
        name_wires(system, drawing)


def _words(source: Source) -> set[str]:
    """Every word in the model that may name a variable."""
    texts = [source.configuration.get(key, "") for key in DEFAULTS]
    for block in source.root.walk():
        texts += [text for key, text in block.parameters.items() if key != "Name" and len(text) < 10_000]
        texts += [*(parameter.value for parameter in block.mask), *(block.chart.scopes if block.chart else ())]
    return set(re.findall(r"\w+", " ".join(texts)))


def _list_sources(attempt: _Attempt, files: list[Path], rivals: list[Path], words: set[str], found: bool) -> None:
    scope = attempt.scope
    origins = [
        scope.workspace.origins.get(name, "").partition(", line")[0] for name in scope.workspace.values if name in words
    ]
    names = [file.name for file in files]
    for origin in dict.fromkeys([*names, *filter(None, origins)]):
        attempt.report.sources.append(origin + ", found beside the model" * (found and origin in names))
    if rivals:
        others = ", ".join(dict.fromkeys(rival.name for rival in rivals))
        attempt.report.sources.append(f"not {others}, which would serve too; name the script to choose")


def _check(attempt: _Attempt) -> None:
    report = attempt.report
    if report.complete:
        report.problems = [str(problem) for problem in check(attempt.model) if not problem.warning]
