"""From an opened container to the neutral tree."""

import binascii
import re
from xml.etree.ElementTree import Element

from .containers import Package, unpack
from .element_values import class_of, fields, read_charts, read_mask, whole_numbers
from .source_tree import MAX_BLOCKS, MAX_NESTING, Chart, Line, Port, Source, SourceBlock, System, Unreadable

MAX_PORTS = 2000
# Simulink gives each subsystem a part of its own, so little is allowed for parts that are named again.
_MAX_REREAD = 2**20
_SETTINGS = {f"Simulink.{name}" for name in ("SolverCC", "DataIOCC", "OptimizationCC", "DebuggingCC", "ConfigSetRef")}
# The order of the counts in a block's Ports.
_PORT_KINDS = ("in", "out", "enable", "trigger", "state", "lconn", "rconn", "ifaction", "reset")


def read_source(data: bytes) -> Source:
    """The model in `data`, the bytes of an .slx or .mdl file. Raises Unreadable."""
    opened = unpack(data)
    package = opened if isinstance(opened, Package) else Package({})
    top = opened.xml("simulink/blockdiagram.xml") if isinstance(opened, Package) else opened
    model = next((child for child in top if child.tag in ("Model", "Library", "Subsystem")), None)
    if model is None or (system := model.find("System")) is None:
        raise Unreadable("it holds no block diagram; give a model that Simulink saved.")
    parameters = fields(model) | fields(model.find("ModelWorkspace"))
    machines = [package.xml(name) for name in package.parts if name.startswith("simulink/stateflow")]
    reader = _Reader(package, _defaults(model, package), read_charts([*top.findall("Stateflow"), *machines]))
    return Source(
        reader.system(system, "", 0),
        _release(parameters, package),
        parameters,
        # The oldest files keep the solver's settings among the model's own.
        parameters | _configuration(model, package),
        _workspace(top, parameters, package),
    )


class _Reader:
    def __init__(self, package: Package, defaults: dict[str, dict[str, str]], charts: dict[str, Chart]) -> None:
        self.package, self.defaults, self.charts = package, defaults, charts
        self.count = self.reread = 0
        self.named: set[str] = set()

    def system(self, element: Element, path: str, depth: int) -> System:
        if depth > MAX_NESTING:
            raise Unreadable(f"subsystems are nested over {MAX_NESTING} deep, or one holds itself; flatten the model.")
        if reference := element.get("Ref"):
            element = self.part(f"simulink/systems/{reference}.xml")
        system = System([self.block(child, path, depth) for child in element.findall("Block")])
        system.annotations = [fields(child) for child in element.findall("Annotation")]
        by_name = {block.name: block for block in system.blocks}
        by_sid = {block.parameters.get("SID", ""): block for block in system.blocks}
        for line in element.findall("Line"):
            described = fields(line)
            source = _port(described, "Src", by_name, by_sid)
            for branch in [line, *line.iter("Branch")]:
                target = _port(fields(branch), "Dst", by_name, by_sid)
                if source and target:
                    system.lines.append(Line(source, target, described.get("Name", "")))
        return system

    def part(self, name: str) -> Element:
        self.reread += len(self.package.parts[name.lower()]) if name.lower() in self.named else 0
        if self.reread > _MAX_REREAD:
            raise Unreadable(f"several subsystems name its part {name}, which Simulink never writes; save it again.")
        self.named.add(name.lower())
        return self.package.xml(name)

    def block(self, element: Element, outer: str, depth: int) -> SourceBlock:
        self.count += 1
        if self.count > MAX_BLOCKS:
            raise Unreadable(f"it has over {MAX_BLOCKS} blocks, which is too many; split the model.")
        own = fields(element)
        kind = own.get("BlockType", "")
        block = SourceBlock(kind, own.get("Name", ""), self.defaults.get(kind, {}) | own, frozenset(own))
        counts = dict(zip(_PORT_KINDS, whole_numbers(own.get("Ports", "")), strict=False))
        for name, text in fields(element.find("PortCounts")).items():
            counts[name.lower()] = sum(whole_numbers(text)[:1])
        for name, count in counts.items():
            _count_port(block, name, count)
        read_mask(element, block)
        path = outer + block.name.replace("/", "//")
        if block.parameters.get("SFBlockType", "NONE") != "NONE" or block.mask_type == "Stateflow":
            block.chart = self.charts.get(path) or self.charts.get(path.replace("\n", " "), Chart())
        elif (inner := element.find("System")) is not None:
            block.system = self.system(inner, path + "/", depth + 1)
        return block


def _port(
    described: dict[str, str], end: str, by_name: dict[str, SourceBlock], by_sid: dict[str, SourceBlock]
) -> Port | None:
    if end in described:
        sid, _, text = described[end].rpartition("#")
        block = by_sid.get(sid)
    else:
        block, text = by_name.get(described.get(end + "Block", "\0")), described.get(end + "Port", "1")
    found = re.fullmatch(r"([A-Za-z]*):?([0-9]{0,9})", text.strip())
    if block is None or found is None:
        return None
    port = Port(block, found[1].lower() or ("out" if end == "Src" else "in"), max(int(found[2] or 1), 1))
    _count_port(block, port.kind, port.number)
    return port


def _count_port(block: SourceBlock, kind: str, number: int) -> None:
    if number > MAX_PORTS:
        raise Unreadable(f"the block {block.name!r} has over {MAX_PORTS} ports, which is too many; split it.")
    block.ports[kind] = max(block.ports.get(kind, 0), number)


def _defaults(model: Element, package: Package) -> dict[str, dict[str, str]]:
    holder = package.xml("simulink/bddefaults.xml") if "simulink/bddefaults.xml" in package.parts else model
    tables = {
        table.get("BlockType", ""): table for table in map(fields, holder.findall("BlockParameterDefaults/Block"))
    }
    # Releases without this option always keep the sign.
    tables.get("Math", {}).setdefault("SignedPower", "on")
    return tables


def _configuration(model: Element, package: Package) -> dict[str, str]:
    active: Element | None
    if "simulink/configsetinfo.xml" in package.parts:
        listed = package.xml("simulink/configSetInfo.xml").findall("ConfigSet")
        chosen = [entry for entry in listed if entry.get("Active") == "true"] or listed
        active = package.xml(chosen[0].get("PartName", "")) if chosen else None
    else:
        # The active set is named by a second, empty object with the same number.
        holders = [child for child in model if child.tag != "System"]
        sets = [e for holder in holders for e in holder.iter() if class_of(e).startswith("Simulink.ConfigSet")]
        marks = [fields(e) for holder in holders for e in holder.iter() if e.tag != "P"]
        number = next(
            (mark.get("ObjectID") for mark in marks if mark.get("PropName") == "ActiveConfigurationSet"), None
        )
        named = [e for e in sets if fields(e).get("ObjectID") == number]
        active = max(named, key=len) if named else next(iter(sets), None)
    settings: dict[str, str] = {}
    for part in active.iter() if active is not None else ():
        if class_of(part) in _SETTINGS:
            settings |= fields(part)
    return settings


def _release(parameters: dict[str, str], package: Package) -> str:
    for name, data in package.parts.items():
        if name.startswith("metadata/") and (found := re.search(rb">(R20[0-9][0-9][ab])<", data)):
            return found[1].decode()
    return f"Simulink {parameters['Version'][:20]}" if "Version" in parameters else ""


def _workspace(top: Element, parameters: dict[str, str], package: Package) -> bytes | None:
    """Stored values, which classic files uuencode."""
    if "simulink/modelworkspace.mat" in package.parts:
        return package.parts["simulink/modelworkspace.mat"]
    stream = package.parts.get("simulink/modelworkspace.mxarray")
    for record in map(fields, top.findall("MatData/DataRecord")):
        if record.get("Tag", "") == parameters.get("WSMdlFileData"):
            text = record.get("Data", "")
            try:
                stream = b"".join(binascii.a2b_uu("M" + text[at : at + 60]) for at in range(0, len(text), 60))
            except ValueError:
                raise Unreadable("its model workspace is damaged; save the model again.") from None
    return stream
