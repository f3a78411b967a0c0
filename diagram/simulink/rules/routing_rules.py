"""Joining, splitting and rearranging signals. A bus is carried as one vector."""

import re
from dataclasses import replace

from ..context.made import Made
from ..context.signal_properties import SOME_VECTOR, Signal, column
from ..context.site import Site
from ..matlab import terms
from ..matlab.matlab_tree import MatlabError
from ..matlab.terms import SCALAR, Shape, Term, is_matrix
from .maths_rules import transposition
from .rule_table import direct, rule

direct("SignalConversion|BusToVector|SignalSpecification|FrameConversion|Squeeze", "Gain", {"gain": 1})


def _total(signals: list[Signal]) -> Shape:
    sizes = [signal.size for signal in signals]
    return SOME_VECTOR if None in sizes else (sum(size or 0 for size in sizes), 1)


def _joined(signals: list[Signal]) -> Shape:
    """Vectors end to end, which make a row if one of them is a row."""
    is_row = any(signal.shape[0] == 1 != signal.shape[1] for signal in signals)
    return (1, _total(signals)[0]) if is_row else _total(signals)


def _count(site: Site, key: str, declared: int) -> int:
    """A count of ports, which may also be given as their widths or names. The file's own count settles doubts."""
    try:
        numbers = site.numbers(key)
    except MatlabError:
        site.needs.clear()
        return declared or site.text(key).count(",") + 1
    return max(min(numbers[0] if len(numbers) == 1 else len(numbers), 2000), 1)


@rule("Mux", "BusCreator", Inputs="4")
def mux(site: Site) -> Made:
    count = _count(site, "Inputs", len(site.inputs))
    inputs = [*site.inputs, *[Signal(SCALAR)] * (count - len(site.inputs))]
    if any(is_matrix(signal.shape) for signal in inputs):
        raise MatlabError("matrices in a bus are not supported")
    listed = [name.strip(" '") for name in site.text("Inputs").split(",")]
    given = (
        listed if len(listed) == count and all(name[:1].isalpha() for name in listed) and count > 1 else [""] * count
    )
    members = tuple(
        replace(signal, name=name or signal.name or f"signal{place + 1}")
        for place, (signal, name) in enumerate(zip(inputs, given, strict=False))
    )
    return replace(site.make("Mux", _joined(inputs), inputs=count), members=[members])


@rule("Demux", Outputs="4")
def demux(site: Site) -> Made:
    count, whole = _count(site, "Outputs", site.block.ports.get("out", 0)), [*site.inputs, Signal(SCALAR)][0]
    widths = site.numbers("Outputs") if site.text("Outputs").startswith("[") and count > 1 else [-1] * count
    if site.is_on("BusSelectionMode") and len(whole.members) == count:
        widths = [member.size or -1 for member in whole.members]
    parameters = {"outputs": count} | ({} if set(widths) == {-1} else {"widths": widths})
    shared = widths.count(-1)
    each, extra = divmod(max((whole.size or 0) - sum(widths) - shared, 0), shared or 1)
    sizes = [
        w if w > 0 else whole.size and max(each + (widths[:at].count(-1) < extra), 1) for at, w in enumerate(widths)
    ]
    return Made("Demux", parameters, [(size, 1) for size in sizes], width=sum(map(abs, widths)))


def _member(bus: Signal, path: str) -> tuple[int, Signal]:
    """Where the member `a.b` starts in the vector of the bus, and the member."""
    start = 0
    for member in bus.members:
        if member.size is None:
            raise MatlabError(f'the width of "{member.name}" in its bus is not known')
        if path == member.name:
            return start, member
        if path.startswith(member.name + ".") and member.members:
            inside, found = _member(member, path[len(member.name) + 1 :])
            return start + inside, found
        start += member.size
    raise MatlabError(f'its bus has no signal "{path}"')


@rule("BusSelector", OutputSignals="signal1,signal2")
def bus_selector(site: Site) -> Made:
    bus = [*site.inputs, Signal()][0]
    chosen = [_member(bus, " ".join(path.split())) for path in site.text("OutputSignals").split(",")]
    members = [member for _, member in chosen]
    places = [range(start, start + (member.size or 0)) for start, member in chosen]
    indices = [index for place in places for index in place]
    if site.is_on("OutputAsBus") or len(chosen) == 1:
        inside = tuple(members) if site.is_on("OutputAsBus") else members[0].members
        shape = _total(members) if site.is_on("OutputAsBus") else members[0].shape
        return Made("Selector", {"indices": indices}, [shape], members=[inside])
    if indices == list(range(bus.size or 0)):
        made = Made("Demux", {"outputs": len(places), "widths": [len(place) for place in places]})
    else:
        names = [re.sub(r"\W", "_", member.name, flags=re.ASCII) for member in members]
        if len({*names, "bus"}) <= len(names) or not all(re.match("[A-Za-z]", name) for name in names):
            names = [f"y{place + 1}" for place in range(len(names))]
        code = "\n".join(
            f"{name} = bus({place.start + 1}:{place.stop})" for name, place in zip(names, places, strict=True)
        )
        made = site.function("bus", code, ", ".join(names))
    return replace(made, shapes=[member.shape for member in members], members=[member.members for member in members])


@rule("Concatenate", NumInputs="2", Mode="Vector", ConcatenateDimension="1")
def concatenate(site: Site) -> Made:
    count = _count(site, "NumInputs", len(site.inputs))
    inputs = [*site.inputs, *[Signal(SCALAR)] * (count - len(site.inputs))]
    if site.choice("Mode", {"Vector": True, "Multidimensional array": False}):
        return site.make("Mux", _joined(inputs), inputs=count)
    across = site.choice("ConcatenateDimension", {"1": False, "2": True})
    parts = [Term("u", signal.shape) for signal in inputs]
    shape = terms.assembled([parts] if across else [[part] for part in parts]).shape
    if not is_matrix(shape):
        return site.make("Mux", shape, inputs=count)
    if all(part.shape[0] != 1 for part in parts):
        return site.make("Concatenate", shape, inputs=count, direction="horizontal" if across else "vertical")
    names = [f"u{place + 1}" for place in range(count)]
    return site.function(", ".join(names), f"y = [{(', ' if across else '; ').join(names)}]")


@rule("Reshape", OutputDimensionality="1-D array", OutputDimensions="[1,1]")
def reshape(site: Site) -> Made:
    size = [*site.inputs, Signal(SCALAR)][0].size
    ways: dict[str, Shape | None] = {"1-D array": (size, 1), "Customize": None}
    for suffix in ("", " (2-D)"):
        ways |= {"Column vector" + suffix: (size, 1), "Row vector" + suffix: (1, size)}
    shape = site.choice("OutputDimensionality", ways)
    if shape is None:
        rows, columns, *more = [*site.numbers("OutputDimensions"), 1, 1]
        if set(more) - {1} or min(rows, columns) < 1:
            raise MatlabError("arrays of over two dimensions are not supported")
        shape = (rows, columns)
    lengths = list(shape) if is_matrix(shape) else -1
    return Made("Reshape", {"shape": lengths, "order": "columns"}, [shape])


@rule("PermuteDimensions", Order="[2,1]")
def permute(site: Site) -> Made:
    if (order := site.numbers("Order")) not in ([1, 2], [2, 1]):
        raise MatlabError("arrays of over two dimensions are not supported")
    return site.make("Gain", gain=1) if order == [1, 2] else transposition(site)


@rule("Selector", NumberOfDimensions="1", IndexMode="One-based", IndexOptions="Index vector (dialog)", Indices="1",
      OutputSizes="1")  # fmt: skip
def selector(site: Site) -> Made:
    count, offset = site.choice("NumberOfDimensions", {"1": 1, "2": 2}), site.text("IndexMode") == "Zero-based"
    site.require("InputType", "Vector")
    site.require("ElementSrc", "Internal")
    options = [option.strip() for option in site.text("IndexOptions").split(",")]
    indices, sizes = site.parts("Elements" if site.has("Elements") else "Indices"), site.parts("OutputSizes")
    ports, keys = ["u"], []
    for axis, option in enumerate(options[:count]):
        if "(port)" in option:
            ports.append(f"k{axis + 1}")
        if option == "Select all":
            keys.append(":")
            continue
        index = ports[-1] if "(port)" in option else indices[min(axis, len(indices) - 1)]
        first = f"{index} + 1" if offset else index
        if option.startswith("Index vector"):
            keys.append(first)
        elif option == "Starting index (dialog)":
            keys.append(f"{first}:{first} + {sizes[min(axis, len(sizes) - 1)]} - 1")
        elif option == "Starting index (port)" and site.term(sizes[min(axis, len(sizes) - 1)]).number == 1:
            keys.append(first)
        else:
            raise MatlabError(f'the index option "{option}" is not supported')
    shape = [*site.inputs, Signal(SCALAR)][0].shape
    if count == 1 and ports == ["u"] and keys != [":"] and not is_matrix(shape):
        picked = site.formula(f"({keys[0]}) - 1")
        return site.make(
            "Selector", (1, picked.size) if shape[0] == 1 != shape[1] else column(picked.shape), indices=picked
        )
    return site.function(", ".join(ports), f"y = u({', '.join(keys)})")
