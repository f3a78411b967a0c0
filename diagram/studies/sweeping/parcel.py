"""A model with every file that it reads, to send to another computer or to recognise again."""

from __future__ import annotations

import hashlib
import json
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from .... import library
from ....blocks.kit.contract import File
from ....blocks.kit.text.spelling import match
from ...errors import ModelError
from ...files import dumps, read_model
from ...files.schema import to_table
from ...graph import Diagram, ModelGraph, Node
from .sweep_design import Design

MAX_BYTES = 500 * 10**6


@dataclass
class Parcel:
    """Files are named by their contents and lie in one folder. The paths in `model` are those names."""

    model: ModelGraph
    files: dict[str, bytes] = field(default_factory=dict)
    plugins: list[str] = field(default_factory=list)
    # For each varied parameter that is a path: the name of the file that each of its values means.
    renamed: dict[str, dict[str, str]] = field(default_factory=dict)

    @classmethod
    def of(cls, model: ModelGraph, design: Design) -> Parcel:
        parcel = cls(model.copy())
        for name, values in design.grid.items():
            block, _, key = name.rpartition(".")
            if block and _is_file(node := model.node(block), key):
                parcel.renamed[name] = {path: parcel._add(model.folder, path, node, ()) for path in map(str, values)}
        parcel._gather(parcel.model, model.folder, ())
        parcel.plugins = [parcel._store(file.read_bytes(), ".py") for file in library.plugin_files()]
        return parcel

    def digest(self) -> str:
        """Equal for models that compute the same, wherever their files lie and their blocks are drawn."""
        table = {key: value for key, value in to_table(self.model).items() if key not in ("title", "description")}
        table.pop("layout", None)
        return hashlib.sha256(json.dumps([table, self.plugins, self.renamed], default=str).encode()).hexdigest()

    def unpack(self, folder: Path) -> None:
        for name, data in self.files.items():
            (folder / name).write_bytes(data)
        for name in self.plugins:
            library.load_plugin(folder / name)

    def translated(self, values: dict[str, Any]) -> dict[str, Any]:
        return {name: self.renamed[name][str(v)] if name in self.renamed else v for name, v in values.items()}

    def _gather(self, diagram: Diagram, folder: Path, within: tuple[Path, ...]) -> None:
        for node in _nodes(diagram):
            for key, value in node.parameters.items():
                if _is_file(node, key) and isinstance(value, str):
                    node.parameters[key] = self._add(folder, value, node, within)

    def _add(self, folder: Path, written: str, node: Node, within: tuple[Path, ...]) -> str:
        """Take a file in, and give its name. One that cannot be read keeps its path, for the run to complain of."""
        path = (folder / written.replace("\\", "/")).resolve()
        if not path.is_file() or path in within:
            return written
        if path.stat().st_size + sum(map(len, self.files.values())) > MAX_BYTES:
            raise ModelError(f"the model's files are over {MAX_BYTES // 10**6} MB together; use shorter data.")
        if node.inner is None:
            return self._store(path.read_bytes(), path.suffix)
        inner = read_model(path)
        inner.layout = {}
        self._gather(inner, path.parent, (*within, path))
        return self._store(dumps(inner).encode(), ".toml")

    def _store(self, data: bytes, suffix: str) -> str:
        name = hashlib.sha256(data).hexdigest()[:24] + suffix
        self.files[name] = data
        return name


def _nodes(diagram: Diagram) -> Iterator[Node]:
    for node in diagram.blocks.values():
        yield node
        if node.inner is not None:
            yield from _nodes(node.inner)


def _is_file(node: Node, key: str) -> bool:
    entry = library.find(node.type)
    return isinstance(entry, type) and isinstance(entry.settings.get(match(key, entry.settings) or ""), File)
