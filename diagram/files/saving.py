"""Saving models."""

import logging
import os
from pathlib import Path

from ... import library
from ...blocks.kit.contract import File
from ...blocks.kit.text.decoding import Decoded, decode
from ...blocks.kit.text.spelling import match
from ..errors import ModelError, Problem
from ..graph import Diagram, ModelGraph
from .atomic import replacing
from .loading import EXAMPLES, MAX_BYTES, parse_model
from .schema import to_model, to_table
from .toml_syntax import parse


def dumps(model: ModelGraph) -> str:
    """The text of the model's file, with the comments and order that it was read with."""
    return decode(_contents(model)).text


def save(model: ModelGraph, path: str | os.PathLike[str] | None = None) -> None:
    """Write `model` to `path`, which is its file from then on. Relative paths in it keep their targets."""
    if path is None and (model.path is None or model.path.parent == EXAMPLES):
        raise ModelError("this model has no file of its own yet; give a path to save it to.")
    target = Path(os.path.abspath(os.path.expanduser(path if path is not None else str(model.path))))
    if target.suffix.lower() in (".slx", ".mdl"):
        raise ModelError(Problem("Simulink files cannot be written; save it as .toml.", file=str(target)))
    moved = model.copy()
    move_paths(moved, model.folder, target.parent)
    data = _contents(moved)
    if len(data) > MAX_BYTES:
        raise ModelError(f"the model is over the limit of {MAX_BYTES // 10**6} MB; keep long data in a FromFile.")
    with replacing(target) as file:
        file.write(data)
    move_paths(model, model.folder, target.parent)
    model.path, model.file_bytes = target, data


def _contents(model: ModelGraph) -> bytes:
    """The bytes of the file. They are read back first, so that no save can make a file that does not open."""
    from .patching import patched, same
    from .style import section

    new = to_table(model)
    stored = Decoded("")
    try:
        if model.file_bytes is not None:
            stored = decode(model.file_bytes)
            text, written = parse(stored.text)
            old = to_table(to_model(written, text, ""))
            if same(old, new):
                return model.file_bytes
            text = patched(text, written, old, new)
            if _means(text, new):
                return stored._replace(text=text).encode()
            logging.getLogger("loopwright").warning("The model's file is written afresh, without its comments.")
        text = "".join(statement.above + statement.text for statement in section((), new))
        parse_model(text)
        return stored._replace(text=text).encode()
    except UnicodeError as error:
        raise ModelError("a name or text in the model is not valid Unicode; type it again.") from error


def _means(text: str, table: dict[str, object]) -> bool:
    from .patching import same

    try:
        return same(to_table(parse_model(text)), table)
    except ModelError:
        return False


def move_paths(diagram: Diagram, old: Path, new: Path) -> None:
    """Rewrite the relative paths in `diagram`, which start at the folder `old`, to start at `new`."""
    old, new = old.resolve(), new.resolve()
    if old == new:
        return
    for node in diagram.blocks.values():
        entry = library.find(node.type)
        settings = entry.settings if isinstance(entry, type) else {}
        for key, value in node.parameters.items():
            if isinstance(settings.get(match(key, settings) or ""), File) and isinstance(value, str) and value.strip():
                node.parameters[key] = _moved(value, old, new)
        if node.inner is not None:
            move_paths(node.inner, old, new)


def _moved(written: str, old: Path, new: Path) -> str:
    if os.path.isabs(written):
        return written
    target = old / written.replace("\\", "/")
    try:
        return Path(os.path.relpath(target, new)).as_posix()
    except ValueError:
        # Windows has no relative path from one drive to another.
        return target.as_posix()
