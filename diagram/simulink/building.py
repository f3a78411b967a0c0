"""From the settled network to diagrams."""

from __future__ import annotations

from collections import Counter
from typing import Any

from ...blocks.kit import language
from ..graph import Diagram, End, ModelGraph, Node, Wire
from .appearance import Register, legal_name, note_of, one_line, place_of
from .context.made import Made, wrapped
from .context.variable_scope import Scope
from .matlab.matlab_tree import MatlabError
from .network import Level, Network, Station, comment_of, port_number, tag_of
from .report import Report
from .rules import kind_of
from .rules.unread_options import note_unread
from .source import SourceBlock, System

Key = tuple[str, int]

_GATES = {"EnablePort": "enable", "TriggerPort": "trigger"}
# What ports and subsystems state, and is either read elsewhere or only checked by Simulink.
_STRUCTURAL = {"SampleTime", "SystemSampleTime", "TreatAsAtomicUnit", "InitialOutput", "OutputWhenDisabled", "Variant"}
_STRUCTURAL |= {"OutDataTypeStr", "SFBlockType", "Element", "IsBusElementPort"}
# Parameters that say nothing about what a block does.
_LOOKS = (
    "BlockType",
    "Name",
    "SID",
    "Position",
    "ZOrder",
    "Ports",
    "Block",
    "Font",
    "Mask",
    "RTW",
    "Library",
    "Source",
)
_MAX_ORIGINAL = 20_000


class Drawing:
    """One diagram while it is being drawn."""

    def __init__(self, diagram: Diagram, path: str, report: Report) -> None:
        self.diagram, self.path, self.report = diagram, path, report
        self.names: dict[SourceBlock, str] = {}
        # Our port for each of Simulink's.
        self.ends: dict[SourceBlock, dict[Key, End]] = {}
        self.reserve = Register().reserve

    def put(self, name: str, node: Node, place: dict[str, Any]) -> None:
        self.diagram.blocks[name] = node
        if place:
            self.diagram.layout.setdefault("blocks", {})[name] = place

    def placeholder(self, name: str, was: str, reason: str, **more: Any) -> Node:
        reason = one_line(reason)
        self.report.placeholders.append((self.path + name, f"{was}: {reason}"))
        return Node("Placeholder", {"was": was, "reason": reason, "inputs": 0, "outputs": 0} | more)

    def refuse(self, wanted: str, was: str, reason: str) -> None:
        """Stop the model from running, for something that is not a block or has to keep its place as a port."""
        name = self.reserve(f"{wanted} (not imported)")
        self.put(name, self.placeholder(name, was, reason), {})


class Builder:
    def __init__(self, network: Network, report: Report) -> None:
        self.network, self.report = network, report
        self.scopes: list[tuple[Scope, Diagram, str]] = []
        self.drawings: dict[System, Drawing] = {}
        gotos = [station for station in network.stations.values() if station.block.type == "Goto"]
        far = {goto for reader, goto in network.gotos.items() if reader.level is not goto.level}
        counts = Counter(tag_of(goto.block) for goto in gotos)
        register = Register(counts)
        # A tag that crosses diagrams becomes global, so it needs a name that no other has.
        self.tags: dict[Station, dict[str, str]] = {}
        for goto in gotos:
            tag = tag_of(goto.block)
            if goto in far and counts[tag] > 1:
                tag = register.reserve(tag)
            self.tags[goto] = {"tag": tag} | ({"visibility": "global"} if goto in far else {})

    def build(self, model: ModelGraph, refusals: dict[str, str]) -> None:
        sheet = self._draw(self.network.root, model, "")
        for what, reason in refusals.items():
            sheet.refuse(what, f"the model's {what}", reason)
        self.network.root.scope.use(language.names_in(list(model.settings.values())))
        self.scopes.append((self.network.root.scope, model, ""))
        for scope, diagram, path in self.scopes:
            diagram.variables = scope.variables()
            for name in diagram.variables:
                for caveat in scope.caveats.get(name, ()):
                    self.report.note(f"variable {name}: {caveat}", path)
                if name in scope.missing:
                    self.report.missing[f"{path}.{name}" if path else name] = scope.missing[name][1]
            for caveat in scope.workspace.caveats if path else ():
                self.report.note(caveat, path)

    def _draw(self, level: Level, diagram: Diagram, path: str) -> Drawing:
        sheet = self.drawings[level.system] = Drawing(diagram, path, self.report)
        # Names that can stay as they are go first.
        for station in sorted(level.stations, key=lambda s: legal_name(s.block.name) != s.block.name):
            own = one_line(station.block.name)
            name = sheet.names[station.block] = sheet.reserve(own or kind_of(station.block))
            if own and name != own:
                self.report.note(
                    'renamed, as a name here holds no ".", "/" or "->" and differs by more than spaces', path + name
                )
        for block in level.commented:
            self.report.note(
                f"commented {comment_of(block)}, so it takes no part in a run", path + one_line(block.name)
            )
        for station in level.stations:
            self._block(station, sheet)
        for station in level.stations:
            self._wires(station, sheet)
        if notes := list(filter(None, map(note_of, level.system.annotations))):
            diagram.layout["notes"] = notes
        return sheet

    def _block(self, station: Station, sheet: Drawing) -> None:
        name, site = sheet.names[station.block], station.site
        made = self._structure(station, sheet) or station.made
        if made is not None and not made.type:
            self._notes(station, sheet)
            return
        if made is not None and site.scope is not station.level.scope and site.scope.written.keys() & _mentions(made):
            # Only a subsystem can hold the variables of a mask.
            made = wrapped(made)
            self.scopes.append((site.scope, made.inner or Diagram(), sheet.path + name))
        ends = sheet.ends[station.block] if station.inner else self._ends(station, made, name) if made else None
        if made is None or ends is None:
            node, ends = self._placeholder(station, sheet, station.failure or "it has ports that ours lacks")
            site.scope.use(name for name in site.needs if site.scope.lacks(name))
        else:
            node = made.node()
            site.scope.use(_mentions(made) if station.inner is None else ())
            self._notes(station, sheet)
        node.commented = comment_of(station.block)
        self.report.blocks += 1
        sheet.ends[station.block] = ends
        sheet.put(name, node, place_of(station.block))

    def _notes(self, station: Station, sheet: Drawing) -> None:
        for note in dict.fromkeys(station.site.notes):
            self.report.note(note, sheet.path + sheet.names[station.block])

    def _structure(self, station: Station, sheet: Drawing) -> Made | None:
        """Ports, tags and subsystems, which stay in place even where an option of theirs is refused."""
        block, site, name = station.block, station.site, sheet.names[station.block]
        made, reason = None, station.failure
        if station.inner is not None:
            made = Made("Subsystem", inner=self._subsystem(station, station.inner, sheet))
        elif block.type == "Goto":
            made = Made("Goto", self.tags[station])
        elif block.type == "From" and station in self.network.gotos:
            made = Made("From", {"tag": self.tags[self.network.gotos[station]]["tag"]})
        elif block.type == "From":
            site.note("it has no Goto, so it is a constant 0")
            made = Made("Constant", {"value": 0})
        elif block.type in ("Inport", "Outport"):
            own = station.made.parameters if station.made else {}
            made = Made(block.type, {"port": port_number(block)} | own)
            try:
                made.parameters |= _port_options(station)
            except MatlabError as error:
                reason = str(error)
        elif block.type in _GATES:
            made = station.made or Made(block.type.removesuffix("Port"))
        if block.type in ("Inport", "Outport", "SubSystem") and made is not None:
            site.read |= _STRUCTURAL
            note_unread(site)
        if made is not None and reason:
            sheet.refuse(name, f"an option of {name}", reason)
        return made

    def _subsystem(self, station: Station, level: Level, sheet: Drawing) -> Diagram:
        diagram, path = Diagram(), sheet.path + sheet.names[station.block]
        inner = self._draw(level, diagram, path + "/")
        if level.scope is not station.level.scope:
            self.scopes.append((level.scope, diagram, path))
        keys = {("in", port_number(s.block)): s for s in level.ports("Inport")}
        keys |= {("out", port_number(s.block)): s for s in level.ports("Outport")}
        keys |= {(_GATES[s.block.type], 1): s for s in level.stations if s.block.type in _GATES}
        ports = {key: inner.names[port.block] for key, port in keys.items()}
        # Other ports, such as that of an action, keep their wires; what they lead to is a placeholder inside.
        for key in sorted((station.lines.keys() | station.driven) - ports.keys()):
            ports[key] = inner.reserve(key[0])
            inner.put(ports[key], Node("Inport" if key in station.lines else "Outport"), {})
            if key not in station.lines:
                self._zero(inner, End(ports[key]), {})
            if not any(s.made is None and s.through is None for s in level.stations):
                inner.refuse(key[0], f"a port of the kind {key[0]}", "it is not supported")
        sheet.ends[station.block] = {key: End(sheet.names[station.block], port) for key, port in ports.items()}
        return diagram

    def _ends(self, station: Station, made: Made, name: str) -> dict[Key, End] | None:
        """Our port for each of Simulink's, or None if the block has ports that ours lacks."""
        inputs, outputs = made.ports()
        inputs = [inputs[place] for place in made.order] or inputs
        ends = {
            (kind, place + 1): End(name, port if len(ports) > 1 else "")
            for kind, ports in (("in", inputs), ("out", outputs))
            for place, port in enumerate(ports)
        }
        if made.type == "Integrator":
            ends["state", 1] = ends["out", 1]
        if made.type == "SampleAndHold":
            ends["trigger", 1] = ends.pop(("in", 2))
        declared = {(kind, count) for kind, count in station.block.ports.items() if count}
        return ends if declared <= ends.keys() else None

    def _placeholder(self, station: Station, sheet: Drawing, reason: str) -> tuple[Node, dict[Key, End]]:
        block, name = station.block, sheet.names[station.block]
        declared = {(kind, number + 1) for kind in ("in", "out") for number in range(block.ports.get(kind, 0))}
        inputs = sorted(
            station.lines.keys() | {key for key in declared if key[0] == "in"}, key=lambda k: (k[0] != "in", k)
        )
        outputs = sorted(station.driven | {key for key in declared if key[0] == "out"})
        ends = {key: End(name, str(place + 1)) for keys in (inputs, outputs) for place, key in enumerate(keys)}
        settings = [f"{key} = {text}" for key, text in block.parameters.items() if not key.startswith(_LOOKS)]
        original = block.chart.script if block.chart else "\n".join(line for line in settings if len(line) < 2000)
        named = block.parameters.get("FunctionName") or block.parameters.get("MATLABFcn")
        was = one_line(f"{kind_of(block)} {named or ''}")[:120] or "a block"
        more = {"original": original[:_MAX_ORIGINAL], "inputs": len(inputs), "outputs": len(outputs)}
        return sheet.placeholder(name, was, reason, **more), ends

    def _wires(self, station: Station, sheet: Drawing) -> None:
        ends = sheet.ends.get(station.block, {})
        for key, target in ends.items():
            line = station.lines.get(key)
            source = line and sheet.ends.get(line.source.block, {}).get(line.source[1:])
            if source and _is_latched(station, key):
                latch = sheet.reserve("latch")
                sheet.put(latch, Node("Memory"), {})
                sheet.diagram.wires += [Wire(source, End(latch)), Wire(End(latch), target)]
                self.report.note(
                    "an input is latched one step earlier, and the steps are not Simulink's", sheet.path + target.block
                )
            elif source:
                sheet.diagram.wires.append(Wire(source, target))
            elif key[0] in ("in", "enable", "trigger") and station.block.type != "Terminator":
                share = key[1] / (station.block.ports.get("in", 1) + 1)
                self._zero(sheet, target, place_of(station.block), share, station.made.width if station.made else None)
                self.report.note("an input that is not wired gets a constant 0", sheet.path + target.block)

    def _zero(
        self, sheet: Drawing, target: End, place: dict[str, Any], share: float = 0.5, width: int | None = 1
    ) -> None:
        name = sheet.reserve("zero")
        if place and "rotate" not in place:
            x = place["x"] + (place["width"] / 2 + 30) * (1 if "flip" in place else -1)
            y = place["y"] + (place["height"] * (min(share, 1) - 0.5) if place["height"] > 30 else 0)
            place = {"x": round(x), "y": round(y), "width": 20, "height": 14} | (
                {"flip": True} if "flip" in place else {}
            )
        value = 0 if width in (1, None) else f"zeros({width})"
        sheet.put(name, Node("Constant", {"value": value}), {} if "rotate" in place else place)
        sheet.diagram.wires.append(Wire(End(name), target))


def _is_latched(station: Station, key: Key) -> bool:
    inports = station.inner.ports("Inport") if station.inner and key[0] == "in" else []
    return any(port_number(s.block) == key[1] and s.site.is_on("LatchByDelayingOutsideSignal") for s in inports)


def _mentions(made: Made | None) -> list[str]:
    """The names that a block's parameters may read."""
    if made is None:
        return []
    nodes = made.nodes()
    texts = [
        v for node in nodes for key, v in node.parameters.items() if isinstance(v, str) and key not in ("tag", "title")
    ]
    return language.names_in(texts)


def _port_options(station: Station) -> dict[str, Any]:
    site = station.site
    if site.is_on("IsBusElementPort") or site.block.parameters.get("Element"):
        raise MatlabError("ports for single elements of a bus are not supported")
    gates = {other.block.type for other in station.level.stations} & _GATES.keys()
    if station.block.type == "Inport" or not gates:
        return {}
    if "EnablePort" in gates:
        site.require("OutputWhenDisabled", "held")
    inherits = site.has("SourceOfInitialOutputValue") and site.text("SourceOfInitialOutputValue") != "Dialog"
    if site.has("InitialOutput") and not inherits and site.term("InitialOutput").size != 0:
        return {"initial": site.term("InitialOutput").written}
    # With simplified initialisation, a constant shows at the output before the subsystem first runs.
    line = station.lines.get(("in", 1))
    source = next((other for other in station.level.stations if line and other.block is line.source.block), None)
    if source is None or site.setting.configuration.get("UnderspecifiedInitializationDetection") != "Simplified":
        return {}
    has_value = (
        source.made and source.block.type in ("Constant", "InitialCondition") and source.site.scope is site.scope
    )
    return {"initial": source.site.term("Value").written} if has_value else {}
