"""All blocks of a model as one network, through subsystems and tags, along which signals' properties spread."""

from __future__ import annotations

from collections import deque
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, replace

from ..graph.diagram import Commented
from .context.made import Made
from .context.masks import mask_scope
from .context.signal_properties import CONTINUOUS, ZERO, Signal, inherited, is_sampled
from .context.site import Setting, Site
from .context.variable_scope import Scope
from .matlab.matlab_tree import MatlabError
from .matlab.terms import SCALAR, Term, literal
from .rules import RULES, apply_rule, kind_of
from .source import Line, Port, SourceBlock, System
from .source.element_values import whole_numbers

# Blocks whose output is one number unless an input or a parameter makes it wider, in the order in which a loop
# with no stated width is settled at them.
_SEEDS = (
    {"Integrator", "TransferFunction", "ZeroPole", "UnitDelay", "Memory", "Delay", "TransportDelay", "PID",
     "DiscreteIntegrator", "DiscreteTransferFunction", "DiscreteZeroPole", "DiscretePID", "Subsystem"},
    {"Sum", "Function"},
)  # fmt: skip
FLOWING = ("Integrator", "TransferFunction", "StateSpace", "ZeroPole", "PID", "TransportDelay")
_MAX_PASSES = 60
_KEEPS_BUS = ("UnitDelay", "Memory", "Delay", "ZeroOrderHold", "Switch", "ManualSwitch", "MultiportSwitch", "Gain")


@dataclass(eq=False)
class Station:
    site: Site
    level: Level
    inner: Level | None = None
    # The line into each port, by the port's kind and number.
    lines: dict[tuple[str, int], Line] = field(default_factory=dict)
    # The ports that lines start from.
    driven: set[tuple[str, int]] = field(default_factory=set)
    # For a block that only passes signals on: where each of its outputs comes from.
    through: list[Line | None] | None = None
    readers: list[Station] = field(default_factory=list)
    outputs: list[Signal] = field(default_factory=list)
    made: Made | None = None
    failure: str = ""
    seeded: bool = False
    passes: int = 0

    @property
    def block(self) -> SourceBlock:
        return self.site.block


@dataclass(eq=False)
class Level:
    system: System
    scope: Scope
    owner: Station | None
    stations: list[Station] = field(default_factory=list)
    commented: list[SourceBlock] = field(default_factory=list)

    def ports(self, type: str) -> list[Station]:
        """Its Inports or Outports, in order."""
        return sorted(
            (s for s in self.stations if s.block.type == type), key=lambda station: port_number(station.block)
        )


def port_number(block: SourceBlock) -> int:
    return [*whole_numbers(block.parameters.get("Port", "1")), 1][0]


def tag_of(block: SourceBlock) -> str:
    return block.parameters.get("GotoTag", "A").strip()


def comment_of(block: SourceBlock) -> Commented:
    written = block.parameters.get("Commented", "off")
    return None if written == "off" else "through" if written == "through" else "out"


def is_open(block: SourceBlock) -> bool:
    """Whether the block is a subsystem whose contents are imported."""
    is_variant = block.parameters.get("Variant") == "on"
    return block.system is not None and kind_of(block) == "SubSystem" and not is_variant


class Network:
    """Blocks that are commented are no part of it, unless it is the `whole` network."""

    def __init__(self, root: System, scope: Scope, setting: Setting, *, whole: bool = False) -> None:
        self.setting, self.whole = setting, whole
        self.stations: dict[SourceBlock, Station] = {}
        self.gotos: dict[Station, Station] = {}
        self.root = self._level(root, scope, None)
        self._link()
        self._settle()

    def _level(self, system: System, scope: Scope, owner: Station | None) -> Level:
        level = Level(system, scope, owner)
        triggered = any(block.type == "TriggerPort" for block in system.blocks) and owner is not None
        imposed = _imposed(owner)
        for block in system.blocks:
            if comment_of(block) and not self.whole:
                level.commented.append(block)
            elif block.type != "InportShadow":
                # A mask on any other block gives variables to that block's own parameters.
                own = scope if block.system is not None or block.type == "Reference" else mask_scope(block, scope)
                station = self.stations[block] = Station(Site(block, own, self.setting), level)
                station.site.triggered = triggered or (owner is not None and owner.site.triggered)
                station.site.imposed = imposed
                level.stations.append(station)
                if block.system is not None and is_open(block):
                    station.inner = self._level(block.system, mask_scope(block, scope), station)
        self._wire(level)
        return level

    def _wire(self, level: Level) -> None:
        into = {line.target: line for line in level.system.lines}
        inports = {port_number(station.block): station.block for station in level.ports("Inport")}
        for target, line in into.items():
            source: Port | None = line.source
            for _ in level.commented:
                if source is None or comment_of(source.block) != "through":
                    break
                before = into.get(Port(source.block, "in", source.number))
                source = before and before.source
            if source and source.block.type == "InportShadow" and port_number(source.block) in inports:
                source = Port(inports[port_number(source.block)], "out", 1)
            if source and source.block in self.stations and target.block in self.stations:
                self.stations[target.block].lines[target.kind, target.number] = line._replace(source=source)
                self.stations[source.block].driven.add((source.kind, source.number))

    def _link(self) -> None:
        gotos: dict[str, list[Station]] = {}
        for station in self.stations.values():
            if station.block.type == "Goto":
                gotos.setdefault(tag_of(station.block), []).append(station)
        for station in self.stations.values():
            kind, owner = station.block.type, station.level.owner
            if station.inner is not None:
                station.through = [_from(outport) for outport in station.inner.ports("Outport")]
            elif kind == "Inport" and owner is not None:
                station.through = [owner.lines.get(("in", port_number(station.block)))]
            elif kind in ("Outport", "Goto"):
                station.through = [station.lines.get(("in", 1))]
            elif kind == "From":
                if goto := _goto(station, gotos.get(tag_of(station.block), [])):
                    self.gotos[station] = goto
                station.through = [_from(goto) if goto else None]
            for line in filter(None, station.lines.values() if station.through is None else station.through):
                self.stations[line.source.block].readers.append(station)

    def signal(self, line: Line | None) -> Signal:
        if line is None:
            return ZERO
        source, place = self.stations[line.source.block], line.source.number - 1
        signal = source.outputs[place] if place < len(source.outputs) else Signal()
        if not line.name:
            return signal
        return replace(signal, name=" ".join(line.name.split()).strip("<>"))

    def _settle(self) -> None:
        self._spread(self.stations.values())
        for types in _SEEDS:
            blind = self._reached([s for s in self.stations.values() if _is_blind(s)], lambda station: True)
            seeds = [s for s in self.stations.values() if s not in blind and s.made and s.made.type in types]
            for station in seeds:
                station.seeded = True
            self._spread(station for station in seeds if any(signal.size is None for signal in station.outputs))
        asking = [station for station in self.stations.values() if station.site.wants_downstream]
        for station in asking:
            fed = self._reached(station.readers, lambda other: _own_rate(other) is None)
            station.site.downstream = inherited(_own_rate(other) for other in fed if other is not station)
        self._spread(asking)

    def _reached(self, starts: list[Station], goes_on: Callable[[Station], bool]) -> dict[Station, None]:
        found, waiting = dict.fromkeys(starts), list(starts)
        while waiting:
            if goes_on(station := waiting.pop()):
                fresh = [reader for reader in station.readers if reader not in found]
                found |= dict.fromkeys(fresh)
                waiting += fresh
        return found

    def _spread(self, starts: Iterable[Station]) -> None:
        waiting = deque(starts)
        queued = set(waiting)
        while waiting:
            queued.remove(station := waiting.popleft())
            outputs = self._outputs(station)
            if outputs != station.outputs and station.passes < _MAX_PASSES:
                station.outputs, station.passes = outputs, station.passes + 1
                fresh = [reader for reader in dict.fromkeys(station.readers) if reader not in queued]
                queued.update(fresh)
                waiting += fresh

    def _outputs(self, station: Station) -> list[Signal]:
        site, count = station.site, station.block.ports.get("in", 0)
        site.begin()
        site.inputs = [self._seen(station.lines.get(("in", number + 1)), site.scope) for number in range(count)]
        if station.through is not None:
            signals = [self._seen(line, site.scope) for line in station.through]
            gated = station.inner is not None and any(s.site.triggered for s in station.inner.stations[:1])
            return [replace(signal, rate=CONTINUOUS) if gated else signal for signal in signals]
        try:
            station.made, station.failure = apply_rule(site), ""
        except (MatlabError, RecursionError) as error:
            station.made, station.failure = None, str(error)
            return []
        made = station.made
        shapes = [SCALAR if station.seeded and shape == (None, 1) else shape for shape in made.shapes]
        members = [*made.members, *[()] * len(shapes)]
        if made.type in _KEEPS_BUS and not made.members:
            members[0] = next((s.members for s in site.inputs if s.members and s.shape == shapes[0]), ())
        # A bus that is fed back into itself would grow without end.
        members = members if station.passes < _MAX_PASSES // 6 else [_pruned(inside, 4) for inside in members]
        properties = zip(shapes, members, [*made.logical, *[False] * len(shapes)], strict=False)
        return [Signal(shape, made.rate, "", inside, logical) for shape, inside, logical in properties]

    def _seen(self, line: Line | None, scope: Scope) -> Signal:
        """A signal as a block in `scope` sees it: a sample time from under another mask is just its number."""
        signal = self.signal(line)
        if line is None or signal.rate is None or self.stations[line.source.block].site.scope is scope:
            return signal
        return replace(signal, rate=_portable(signal.rate))


def _pruned(members: tuple[Signal, ...], depth: int) -> tuple[Signal, ...]:
    return tuple(replace(member, members=_pruned(member.members, depth - 1)) for member in members) if depth else ()


def _portable(rate: Term) -> Term:
    return rate if rate.number is None else literal(rate.number)


def _from(station: Station) -> Line:
    """A line from the signal that a port or a tag passes on."""
    port = Port(station.block, "out", 1)
    return Line(port, port)


def _imposed(owner: Station | None) -> Term | None:
    if owner is None:
        return None
    try:
        atomic = owner.site.is_on("TreatAsAtomicUnit")
        rate = owner.site.sample_time("SystemSampleTime") if atomic else owner.site.imposed
    except MatlabError as error:
        owner.failure = str(error)
        return None
    return None if rate is None or not is_sampled(rate) else _portable(rate) if owner.block.mask else rate


def _goto(station: Station, candidates: list[Station]) -> Station | None:
    """The Goto that a From reads: a local one, else the one of the nearest scope, else a global one."""

    def scope_of(level: Level | None) -> Level | None:
        while level is not None:
            if any(
                s.block.type == "GotoTagVisibility" and tag_of(s.block) == tag_of(station.block) for s in level.stations
            ):
                return level
            level = level.owner.level if level.owner else None
        return None

    def visibility(goto: Station) -> str:
        return goto.block.parameters.get("TagVisibility", "local")

    local = [goto for goto in candidates if goto.level is station.level]
    scoped = [g for g in candidates if visibility(g) == "scoped" and scope_of(g.level) is scope_of(station.level)]
    return next(iter([*local, *scoped, *(goto for goto in candidates if visibility(goto) == "global")]), None)


def _is_blind(station: Station) -> bool:
    """Whether the widths of its outputs cannot be known, for lack of a rule or of a variable."""
    site = station.site
    if station.through is not None:
        return False
    if station.made is None:
        return kind_of(station.block) not in RULES or all(signal.size is not None for signal in site.inputs)
    return site.has_unknowns and any(signal.size is None for signal in station.outputs)


def _own_rate(station: Station) -> Term | None:
    """The sample time that a block has whatever its inputs are."""
    if station.made is None:
        return None
    if station.made.is_any(FLOWING):
        return CONTINUOUS
    try:
        rate = station.site.sample_time()
    except MatlabError:
        return None
    return _portable(rate) if rate is not None and is_sampled(rate) and station.made.shapes else None
