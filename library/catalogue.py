"""From a type's name to its block class, or to the model file of a ready-made subsystem."""

import functools
import importlib
import importlib.util
import linecache
import os
import re
import sys
import tomllib
import warnings
from collections.abc import Mapping
from pathlib import Path
from types import ModuleType
from typing import Any

from .. import blocks
from ..blocks.kit.contract import Block
from ..blocks.kit.text.spelling import match

Entry = type[Block] | Path

ENTRY_POINTS = "loopwright.blocks"
FAMILIES = (
    "Sources", "Maths", "Logic", "Nonlinear", "Continuous", "Sampled", "Code", "Routing", "Structure", "Sinks",
    "Regulation", "Seeking", "Benchmarks",
)  # fmt: skip
_CLASS = re.compile(r"^class ([A-Z]\w*)\(", re.MULTILINE)

_loaded_files: dict[Path, dict[str, Entry]] = {}


class PluginError(Exception):
    """A plug-in cannot be loaded."""


def find(name: str) -> Entry | None:
    """The class or subsystem file of the type `name`, in any letter case."""
    entry = _built_in_named(name)
    if entry is None:
        entries = _everything()
        entry = entries.get(match(name, entries) or "")
    return entry


def type_names() -> list[str]:
    return list(_everything())


def families() -> dict[str, list[str]]:
    """The names of all types by palette group, in the palette's order."""
    groups: dict[str, list[str]] = {family: [] for family in FAMILIES}
    for name, entry in _everything().items():
        family = _contents(entry)["library"]["family"] if isinstance(entry, Path) else entry.family
        groups.setdefault(family, []).append(name)
    return {family: names for family, names in groups.items() if names}


def variant(file: Path, parameters: Mapping[str, Any]) -> tuple[Path, Mapping[str, Any]]:
    """The file that serves a ready-made subsystem with these parameters, and those of them that apply there.

    Its `[library.variant]` names a `file` that takes its place when any of the parameters in `when` is given.
    """
    usual = _contents(file)
    choice = usual["library"].get("variant")
    if not choice or not any(match(key, choice["when"]) and value is not False for key, value in parameters.items()):
        return file, parameters
    other = file.parent / choice["file"]
    unused = usual["variables"].keys() - _contents(other)["variables"].keys()
    return other, {key: value for key, value in parameters.items() if match(key, unused) is None}


@functools.cache
def _contents(file: Path) -> dict[str, Any]:
    return tomllib.loads(file.read_text(encoding="utf-8"))


def load_plugin(path: str | os.PathLike[str]) -> list[str]:
    """Run the Python file at `path`, add the block classes that it defines, and return their names."""
    file = Path(path).resolve()
    name = f"loopwright_plugin_{list(_loaded_files).index(file) if file in _loaded_files else len(_loaded_files)}"
    # Kernels are compiled later from the file's text, which must be the text that is run here.
    linecache.checkcache(str(file))
    linecache.getlines(str(file))
    spec = importlib.util.spec_from_file_location(name, file)
    if spec is None or spec.loader is None or not file.is_file():
        raise PluginError(f"{path}: there is no such Python file; give the path of a .py file.")
    module = sys.modules[name] = importlib.util.module_from_spec(spec)
    try:
        spec.loader.exec_module(module)
    except Exception as error:
        raise PluginError(f"{path}: the plug-in fails with {type(error).__name__}: {error}; mend it.") from error
    found = _blocks_of(module)
    if not found:
        raise PluginError(f"{path}: the plug-in has no blocks; define a subclass of loopwright.Block in it.")
    if taken := sorted(found.keys() & _built_in().keys()):
        raise PluginError(f'{path}: "{taken[0]}" is the name of a built-in block; rename the class.')
    _loaded_files[file] = found
    return list(found)


def plugin_files() -> list[Path]:
    """The files loaded so far, for another process to load too."""
    return list(_loaded_files)


def _everything() -> dict[str, Entry]:
    from_files = {name: entry for found in _loaded_files.values() for name, entry in found.items()}
    return _installed() | from_files | _built_in()


@functools.cache
def _built_in() -> dict[str, Entry]:
    modules = map(importlib.import_module, _declared())
    return {name: entry for module in modules for name, entry in _blocks_of(module).items()} | _subsystems()


@functools.cache
def _declared() -> dict[str, list[str]]:
    """The public classes in each module of blocks, from its text: a run imports only the modules that it uses."""
    root = Path(blocks.__file__).parent
    files = sorted(file.relative_to(root) for file in [*root.glob("[!_]*.py"), *root.glob("*/[!_]*.py")])
    return {
        ".".join([blocks.__name__, *file.with_suffix("").parts]): names
        for file in files
        if file.parts[0] != "kit" and (names := _CLASS.findall((root / file).read_text(encoding="utf-8")))
    }


@functools.cache
def _subsystems() -> dict[str, Entry]:
    return {file.stem: file for file in sorted(Path(__file__).with_name("subsystems").glob("*.toml"))}


@functools.lru_cache(maxsize=1024)
def _built_in_named(name: str) -> Entry | None:
    for module, names in _declared().items():
        if name in names and (entry := _blocks_of(importlib.import_module(module)).get(name)):
            return entry
    return _subsystems().get(name)


@functools.cache
def _installed() -> dict[str, Entry]:
    from importlib.metadata import entry_points

    entries: dict[str, Entry] = {}
    for point in entry_points(group=ENTRY_POINTS):
        try:
            target = point.load()
        except Exception as error:
            warnings.warn(f"the plug-in {point.value} fails to load ({error}); mend or uninstall it.", stacklevel=1)
        else:
            entries |= _blocks_of(target) if isinstance(target, ModuleType) else {point.name: target}
    return entries


def _blocks_of(module: ModuleType) -> dict[str, Entry]:
    return {
        name: value
        for name, value in vars(module).items()
        if isinstance(value, type)
        and issubclass(value, Block)
        and value.__module__.startswith(module.__name__)
        and not name.startswith("_")
        and vars(value).get("abstract") is not True
    }
