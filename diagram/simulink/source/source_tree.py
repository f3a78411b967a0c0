"""A Simulink model as its file states it, whatever the container. All values are still text."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

MAX_BYTES = 128 * 2**20
# Of XML, or lines of a classic file. Counting them takes no time, and parsing them does.
MAX_ELEMENTS = 1_000_000
MAX_BLOCKS = 50_000
MAX_NESTING = 40


class Unreadable(Exception):
    """The file is no Simulink model that can be read. The message gives the cause and the remedy."""

    def __init__(self, message: str, line: int | None = None) -> None:
        super().__init__(message)
        self.line = line


class Port(NamedTuple):
    """`kind` is "in" or "out", with a number from 1, or "enable", "trigger", "state", "lconn" and the like."""

    block: SourceBlock
    kind: str
    number: int


class Line(NamedTuple):
    """One source and one target: a line with branches becomes several of these."""

    source: Port
    target: Port
    name: str = ""


class MaskParameter(NamedTuple):
    name: str
    value: str
    style: str = "edit"
    evaluated: bool = True
    options: tuple[str, ...] = ()


@dataclass
class Chart:
    """What Stateflow keeps of a MATLAB Function block. `script` is empty for a state chart."""

    script: str = ""
    # The scope of each argument: INPUT_DATA, OUTPUT_DATA, PARAMETER_DATA and so on.
    scopes: dict[str, str] = field(default_factory=dict)
    types: dict[str, str] = field(default_factory=dict)
    sample_time: str = "-1"


@dataclass(eq=False)
class SourceBlock:
    type: str
    name: str
    # The file's own defaults are filled in.
    parameters: dict[str, str]
    # The keys that the block gives itself.
    stated: frozenset[str] = frozenset()
    # How many ports of each kind the file declares or wires.
    ports: dict[str, int] = field(default_factory=dict)
    system: System | None = None
    chart: Chart | None = None
    mask: list[MaskParameter] = field(default_factory=list)
    mask_code: str = ""
    mask_type: str = ""


@dataclass(eq=False)
class System:
    blocks: list[SourceBlock] = field(default_factory=list)
    lines: list[Line] = field(default_factory=list)
    annotations: list[dict[str, str]] = field(default_factory=list)

    def walk(self) -> Iterator[SourceBlock]:
        for block in self.blocks:
            yield block
            if block.system is not None:
                yield from block.system.walk()


@dataclass
class Source:
    root: System
    release: str
    # The model's own parameters, such as its callbacks, and those of its active configuration.
    parameters: dict[str, str]
    configuration: dict[str, str]
    # A model workspace that is stored in the file, in the format of MAT-files.
    workspace: bytes | None = None
