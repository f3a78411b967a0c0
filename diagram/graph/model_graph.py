"""A whole model as plain data: the top diagram with its settings."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any, Self

from .diagram import Diagram, plain


class ModelGraph(Diagram):
    """What a model file holds. The public `Model` adds the verbs that check, run and save it."""

    def __init__(self, title: str = "", description: str = "") -> None:
        super().__init__()
        self.title, self.description = title, description
        # The [simulation] table: stop, step, solver and seed, as written.
        self.settings: dict[str, Any] = {}
        # The [library] table of a ready-made subsystem: its `family`, and `help` for each variable.
        self.library: dict[str, Any] = {}
        self.path: Path | None = None
        # What `varied` changed, for results to say how they were made.
        self.overrides: dict[str, Any] = {}
        # The file as it was read, so that saving keeps comments and order.
        self.file_bytes: bytes | None = None

    def __repr__(self) -> str:
        return f"<Model {self.title!r} of {len(self.blocks)} blocks and {len(self.wires)} wires>"

    @property
    def folder(self) -> Path:
        """Where the paths in this model start."""
        return self.path.parent if self.path else Path()

    def varied(self, *, variables: Mapping[str, Any] | None = None, **settings: Any) -> Self:
        """A copy with other variables or parameters, and with the settings that are not None."""
        twin = self.copy()
        if settings.get("tolerance") is not None:
            # No other solver has a use for it.
            twin.settings["solver"] = "auto"
        twin.settings.update({name: value for name, value in settings.items() if value is not None})
        for name, value in (variables or {}).items():
            twin.assign(name, value)
            twin.overrides = twin.overrides | {name: None if value is None else plain(value)}
        return twin

    def copy(self) -> Self:
        twin = super().copy()
        twin.settings, twin.library = dict(self.settings), dict(self.library)
        return twin
