"""Which signals a run records, and under which names."""

import math
from collections.abc import Sequence

from ....blocks.kit.text.spelling import nearest
from ...errors import ModelError
from ...graph import End
from ...results import Channel, Panel, Recording
from .flatten import Flat, Port, Signal


def find_port(flat: Flat, name: str) -> Port:
    """The output that `name` means: that of a wire or a block, or for a scope or the like, the one that feeds it."""
    named = next((port for port, its_name in flat.names.items() if its_name == name), None)
    port = named or _port_of_block(flat, name)
    if port in flat.silent:
        raise ModelError(flat.silent[port])
    return port


def _port_of_block(flat: Flat, name: str) -> Port:
    end = End.parse(str(name))
    path = end.block
    while path and end.block not in flat.outputs:
        if path in flat.left_out:
            raise ModelError(flat.left_out[path])
        path = path.rpartition("/")[0]
    if end.block not in flat.outputs:
        known = [*flat.names.values(), *flat.outputs]
        raise ModelError(f'there is no signal "{name}"; {nearest(end.block, known)}')
    ports = flat.outputs[end.block]
    if (index := end.index_in(ports)) is not None:
        return end.block, index
    if not ports:
        part = flat.parts.get(end.block)
        ports = [pin.name for pin in part.inputs] if part else ["u"]
        if (index := end.index_in(ports)) is not None and (end.block, index) in flat.feeds:
            return flat.feeds[end.block, index]
    raise ModelError(f'block "{end.block}" has no signal "{end.port}"; {nearest(end.port, ports)}')


def choose(flat: Flat, record: Sequence[str] | None) -> tuple[Recording, list[Signal]]:
    """What to record: the inputs of scopes, then `record`; or with neither, the outputs of the top level."""
    ports: dict[Port, str] = {}
    aliases: dict[str, str] = {}

    def add(port: Port) -> str:
        path, index = port
        name = ports[port] = flat.name_of(port)
        aliases.update(dict.fromkeys(_spellings(path, flat.outputs[path][index], index), name))
        return name

    panels = []
    for part in flat.parts.values():
        if part.block.records:
            signals = {}
            for index, pin in enumerate(part.inputs):
                if (part.path, index) in flat.feeds:
                    signals[pin.name] = add(flat.feeds[part.path, index])
                    aliases.update(dict.fromkeys(_spellings(part.path, pin.name, index), signals[pin.name]))
            parameters = {name: getattr(part.block, name) for name in part.block.settings}
            panels.append(Panel(part.path, type(part.block).__name__, parameters, signals))
    names = [record] if isinstance(record, str) else list(record or ())
    for name in names:
        if name != "*":
            aliases[name] = add(find_port(flat, name))
    if "*" not in names and not ports:
        _insist_on_top_level(flat)
    if "*" in names or not ports:
        for path, outputs in flat.outputs.items():
            for index in range(len(outputs) if "*" in names or "/" not in path else 0):
                add((path, index))

    channels, recorded, start = {}, [], 0
    for port, name in ports.items():
        if (signal := flat.signal(port)) is not None:
            channels[name] = Channel(name, start, signal.shape)
            recorded.append(signal)
            start += math.prod(signal.shape)
    aliases = {alias: name for alias, name in aliases.items() if alias not in channels}
    return Recording(channels, aliases, tuple(panels)), recorded


def _insist_on_top_level(flat: Flat) -> None:
    """Where every output of the top level is recorded, only a block with no wire at all may be missing."""
    errors = flat.unfinished or ([] if flat.parts else list(dict.fromkeys(flat.silent.values())))
    if errors:
        raise ModelError(errors)


def _spellings(path: str, port: str, index: int) -> list[str]:
    return [f"{path}.{port}", f"{path}.{index + 1}", *([] if index else [path])]
