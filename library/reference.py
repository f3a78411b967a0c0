"""What there is to say about a block type, for the manual, the command line, the palette and the inspector."""

import functools
import inspect
import textwrap
import tomllib
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ..blocks.kit.contract import Block, Choice, Input, Inputs
from ..blocks.kit.contract.fields import Port
from ..blocks.kit.contract.kernels import mentions
from ..blocks.kit.contract.parameters import Numeric, Setting
from ..blocks.kit.text.spelling import match, nearest
from .catalogue import find, type_names


@dataclass(frozen=True)
class ParameterEntry:
    name: str
    # As a model file would hold it, or "" if the parameter may be left out.
    default: str
    help: str
    unit: str = ""
    options: tuple[str, ...] = ()
    # The range that is allowed, in words.
    bounds: str = ""

    @property
    def meaning(self) -> str:
        """The help with the unit, and the range or the options, as sentences."""
        parts = [self.help.rstrip(".") + (f" ({self.unit})" if self.unit else "")]
        parts += [self.bounds.capitalize(), f"One of: {', '.join(self.options)}" if self.options else ""]
        return " ".join(f"{part}." for part in parts if part)


@dataclass(frozen=True)
class PortEntry:
    name: str
    help: str = ""
    # Whether it may be left unwired, or is there only with some settings.
    note: str = ""

    def __str__(self) -> str:
        detail = "; ".join(part for part in (self.help, self.note) if part)
        return f"{self.name} ({detail})" if detail else self.name


@dataclass(frozen=True)
class Reference:
    """One block type. `summary` is its equation, and `details` the paragraphs after it, each on one line."""

    name: str
    family: str
    summary: str
    details: tuple[str, ...]
    parameters: tuple[ParameterEntry, ...]
    inputs: tuple[PortEntry, ...]
    outputs: tuple[PortEntry, ...]

    def text(self, width: int = 100) -> str:
        """All of it as plain text, for a terminal."""
        fill = functools.partial(textwrap.fill, break_on_hyphens=False)
        lines = [f"{self.name} ({self.family})", ""]
        for paragraph in (self.summary, *self.details):
            lines += [fill(paragraph, width), ""]
        for title, ports in (("Inputs", self.inputs), ("Outputs", self.outputs)):
            if ports:
                lines.append(fill(f"{title}: {', '.join(map(str, ports))}", width, subsequent_indent="  "))
        if self.parameters:
            lines += ["", "Parameters:"]
        for entry in self.parameters:
            lines.append(f"  {entry.name} = {entry.default}" if entry.default else f"  {entry.name}")
            lines.append(fill(entry.meaning, width, initial_indent=" " * 6, subsequent_indent=" " * 6))
        return "\n".join(lines).strip()


def describe(name: str) -> Reference:
    """The reference of the type `name`, in any letter case. An unknown one raises LookupError."""
    entry = find(name)
    if entry is None:
        raise LookupError(f'there is no block type "{name}"; {nearest(name, type_names())}')
    name = match(name, type_names()) or name
    return _of_subsystem(name, entry) if isinstance(entry, Path) else _of_class(name, entry)


def search(query: str) -> list[str]:
    """The types that mention every word of `query`: first by name, then by an option, then in their text."""
    words = query.casefold().split()
    ranks = {}
    for name in type_names():
        entry = describe(name)
        options = " ".join(option for parameter in entry.parameters for option in parameter.options)
        places = [name, f"{name} {options}", " ".join([name, options, entry.family, entry.summary, *entry.details])]
        found = [all(word in place.casefold() for word in words) for place in places]
        if any(found):
            ranks[name] = (found.index(True), not name.casefold().startswith("".join(words)), len(name))
    return sorted(ranks, key=ranks.__getitem__)


def _paragraphs(text: str) -> tuple[str, tuple[str, ...]]:
    first, *rest = [" ".join(paragraph.split()) for paragraph in text.strip().split("\n\n")]
    return first, tuple(rest)


def _of_class(name: str, block: type[Block]) -> Reference:
    ports = [
        (port, entry) for port in block.fields.values() if isinstance(port, Port) and (entry := _port(block, port))
    ]
    return Reference(
        name,
        block.family,
        *_paragraphs(inspect.cleandoc(block.__doc__ or "")),
        tuple(_parameter(setting) for setting in block.settings.values()),
        tuple(entry for port, entry in ports if isinstance(port, Input | Inputs)),
        tuple(entry for port, entry in ports if not isinstance(port, Input | Inputs)),
    )


def _parameter(setting: Setting[Any]) -> ParameterEntry:
    bounds = []
    if isinstance(setting, Numeric):
        limits = {"above": setting.above, "at least": setting.at_least, "below": setting.below}
        bounds = [
            f"{word} {limit:,}" for word, limit in (limits | {"at most": setting.at_most}).items() if limit is not None
        ]
    options = setting.options if isinstance(setting, Choice) else ()
    default = "" if setting.default is None else _written(setting.default)
    return ParameterEntry(setting.name, default, setting.help, setting.unit, options, ", ".join(bounds))


def _port(block: type, port: Port[Any]) -> PortEntry | None:
    """None for a port that no parameter can bring out."""
    help = getattr(port, "help", "")
    if port.count is not None:
        return PortEntry(f"as the parameter {port.count.name} gives", help)
    if port.when is None:
        return PortEntry(port.name, help, "may be left unwired" if port.optional else "")
    named = mentions(block, port.when) | set(port.when.__code__.co_consts)
    deciding = [name for name in sorted(named, key=str) if isinstance(getattr(block, str(name), None), Setting)]
    return PortEntry(port.name, help, f"shown or hidden by {' and '.join(deciding)}") if deciding else None


def _of_subsystem(name: str, file: Path) -> Reference:
    model = tomllib.loads(file.read_text(encoding="utf-8"))
    helps = model["library"].get("help", {})
    variables = model.get("variables", {})

    def ports(kind: str) -> tuple[PortEntry, ...]:
        found = {port: block for port, block in model["blocks"].items() if block["type"] == kind}
        order = sorted(found, key=lambda port: found[port].get("port", list(found).index(port) + 1))
        optional = [port for port, block in found.items() if "value" in block or block.get("optional")]
        return tuple(PortEntry(port, note="may be left unwired" if port in optional else "") for port in order)

    return Reference(
        name,
        model["library"]["family"],
        *_paragraphs(model.get("description") or model.get("title", "")),
        tuple(ParameterEntry(key, _written(value), helps.get(key, "")) for key, value in variables.items()),
        ports("Inport"),
        ports("Outport"),
    )


def _written(value: Any) -> str:
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(_written, value))}]"
    if isinstance(value, str):
        return '"' + value.replace("\n", "\\n") + '"'
    return f"{value:.12g}" if isinstance(value, float) else str(value).lower()
