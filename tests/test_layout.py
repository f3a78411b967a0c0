"""The shape of the package: floors, circles, names, and what gets installed."""

import ast
import functools
import importlib.util
import tomllib
from collections import Counter
from pathlib import Path

import networkx as nx
import pytest

from loopwright.library import find, type_names

ROOT = Path(__file__).parent.parent
LAYERS = ["blocks", "library", "models", "diagram", "gui", "loopwright"]
# Within a folder, each part imports only from those before it. Parts that are not named come last.
FLOORS = {
    "blocks": "kit",
    "blocks.kit": "text language contract numerics blockcode",
    "diagram": "errors version graph files resolving layout editing results compiler engine studies simulink model",
    "diagram.engine": "stepping planning running",
}
QT = {"PySide6", "shiboken6", "pyqtgraph"}
SETUP = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["tool"]["setuptools"]


def package_of(file):
    parts = file.parent.relative_to(ROOT).parts
    return ".".join(parts if parts[0] == "loopwright" else ("loopwright", *parts))


def imports(file):
    """Each name that `file` imports, in full, and whether the import is relative."""
    for node in ast.walk(ast.parse(file.read_bytes())):
        if isinstance(node, ast.Import):
            yield from ((alias.name, False) for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            module = importlib.util.resolve_name("." * node.level + (node.module or ""), package_of(file))
            yield from ((f"{module}.{alias.name}", node.level > 0) for alias in node.names)


@pytest.mark.parametrize("layer", LAYERS)
def test_a_layer_imports_only_from_those_below_it(layer):
    wrong = []
    for file in (ROOT / layer).rglob("*.py"):
        for name, is_relative in imports(file):
            top, inner, *_ = [*name.split("."), ""]
            used = inner if inner in LAYERS else "loopwright"
            is_upward = top in LAYERS and (not is_relative or LAYERS.index(used) > LAYERS.index(layer))
            if is_upward or (top in QT and layer not in ("gui", "loopwright")):
                wrong.append(f"{file.relative_to(ROOT)} imports {name}")
    assert wrong == []


@functools.cache
def modules():
    files = (file for layer in LAYERS for file in (ROOT / layer).rglob("*.py"))
    return {package_of(file) + ("" if file.stem == "__init__" else f".{file.stem}"): file for file in files}


@functools.cache
def dependencies():
    """Between modules, with the imports inside functions and those for type checkers."""
    graph = nx.DiGraph()
    for module, file in modules().items():
        for name, _ in imports(file):
            used = name if name in modules() else name.rpartition(".")[0]
            if used in modules() and used != module:
                graph.add_edge(module, used)
    return graph


@pytest.mark.parametrize("folder", FLOORS)
def test_a_floor_imports_only_from_those_below_it(folder):
    floors, prefix = FLOORS[folder].split(), f"loopwright.{folder}."
    assert all(prefix + floor in modules() for floor in floors)

    def height(module):
        part = module.removeprefix(prefix).partition(".")[0]
        return floors.index(part) if part in floors else len(floors)

    inside = [pair for pair in dependencies().edges if all(module.startswith(prefix) for module in pair)]
    assert [(user, used) for user, used in inside if height(used) > height(user)] == []


def test_the_compiler_knows_no_diagram():
    users = [module for module in dependencies() if module.startswith("loopwright.diagram.compiler.")]
    used = {name for user in users for name in dependencies()[user] if ".diagram." in name and ".compiler" not in name}
    assert used == {"loopwright.diagram.files.atomic"}


def test_no_circle_has_more_than_three_files():
    assert [sorted(group) for group in nx.strongly_connected_components(dependencies()) if len(group) > 3] == []


def test_folders_form_no_circle():
    folders = nx.DiGraph([package_of(modules()[module]) for module in pair] for pair in dependencies().edges)
    assert [sorted(group) for group in nx.strongly_connected_components(folders) if len(group) > 1] == []


def is_private(name):
    is_of_named_tuples = name in ("_asdict", "_fields", "_make", "_replace")
    return name.startswith("_") and not name.endswith("__") and not is_of_named_tuples


@functools.cache
def private_names(file):
    """The private attributes that a file defines, and those that it reads."""
    defined, read = set(), set()
    for node in ast.walk(ast.parse(file.read_bytes())):
        if isinstance(node, ast.FunctionDef | ast.ClassDef):
            defined.add(node.name)
        elif isinstance(node, ast.Name | ast.keyword):
            defined.add(getattr(node, "id", None) or node.arg or "")
        elif isinstance(node, ast.Attribute):
            is_own = isinstance(node.ctx, ast.Store) and getattr(node.value, "id", "") in ("self", "s")
            (defined if is_own else read).add(node.attr)
    return set(filter(is_private, defined)), set(filter(is_private, read))


def test_no_module_uses_the_private_members_of_another():
    ours = set().union(*(private_names(file)[0] for file in modules().values()))
    wrong = []
    for module, file in modules().items():
        defined, read = private_names(file)
        taken = [name for name, is_relative in imports(file) if is_relative and name not in modules()]
        names = {*(read - defined) & ours, *filter(is_private, (name.rpartition(".")[2] for name in taken))}
        wrong += [f"{module} uses {name}" for name in sorted(names)]
    assert wrong == []


def test_no_two_files_have_one_name():
    names = Counter(file.name for file in modules().values() if not file.name.startswith("__"))
    assert [name for name, count in names.items() if count > 1] == []


def test_each_family_of_the_palette_is_a_file_or_folder_of_that_name():
    kinds = [kind for kind in map(find, type_names()) if getattr(kind, "__module__", "").startswith("loopwright.")]
    assert len(kinds) > 50
    assert [kind for kind in kinds if kind.__module__.split(".")[2] != kind.family.lower()] == []


def test_every_package_is_installed():
    found = {package_of(file) for layer in LAYERS for file in (ROOT / layer).rglob("*.py")}
    assert sorted(SETUP["packages"]) == sorted(found)


def test_every_data_file_is_installed():
    listed = {
        file.resolve()
        for package, patterns in SETUP["package-data"].items()
        for pattern in patterns
        for file in (ROOT / package.removeprefix("loopwright.").replace(".", "/")).glob(pattern)
    }
    files = (file for layer in LAYERS for file in (ROOT / layer).rglob("[!.]*") if "__pycache__" not in file.parts)
    assert {file.resolve() for file in files if file.is_file() and file.suffix != ".py"} == listed
