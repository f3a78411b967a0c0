"""Opening a model of any kind, with its verbs."""

from __future__ import annotations

import logging
import os
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

from ...blocks.kit.text.spelling import match, nearest
from .. import files
from ..errors import ModelError, Problem
from .verbs import Model

if TYPE_CHECKING:
    from ..simulink import Report


class Imported(NamedTuple):
    model: Model
    report: Report


def load(source: str | os.PathLike[str]) -> Model:
    """Open a model file (.toml), a Simulink model (.slx, .mdl), or the shipped example of that name."""
    name = os.fspath(source)
    path = Path(os.path.expanduser(name))
    if not os.path.isfile(path):
        if os.path.isfile(f"{path}.toml"):
            path = Path(f"{path}.toml")
        elif (example := match(name, files.examples())) is not None:
            path = files.examples()[example]
        elif not os.path.exists(path):
            raise ModelError(Problem(f"there is no such file or example; {_remedy(path)}", file=name))
    if path.suffix.lower() in (".slx", ".mdl"):
        imported = import_model(path)
        logging.getLogger("loopwright").warning("%s", imported.report)
        return imported.model
    return Model.of(files.read_model(path))


def _remedy(path: Path) -> str:
    try:
        beside = [str(file) for file in path.parent.iterdir() if file.suffix in (".toml", ".slx", ".mdl")]
    except (OSError, ValueError):
        return "its folder does not exist, so check the path."
    remedy = nearest(str(path), [*beside, *files.examples()])
    return remedy if remedy.startswith("did") else "check the path, or see `loopwright examples`."


def loads(text: str, path: str | os.PathLike[str] | None = None) -> Model:
    """The model in `text`, as if it had been read from `path`."""
    return Model.of(files.parse_model(text, path))


def import_model(
    path: str | os.PathLike[str],
    script: str | os.PathLike[str] | None = None,
    variables: Mapping[str, Any] | None = None,
) -> Imported:
    """A Simulink model as one of ours, and the report; the arguments are those of `simulink.translate_model`."""
    from ..simulink import translate_model

    found = translate_model(path, script, variables)
    return Imported(Model.of(found.model), found.report)
