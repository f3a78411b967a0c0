"""Blocks that join, split and rearrange signals."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from .kit.checks import shape_text
from .kit.contract import (
    Array,
    Block,
    BlockError,
    Choice,
    Data,
    Icon,
    Input,
    Inputs,
    Integer,
    Names,
    Output,
    Outputs,
    Vector,
    WidthError,
    kernel,
)
from .kit.icon_pieces import brief
from .kit.numerics.dense import copy
from .maths.linear_algebra import columns, signal_of


class _Routing(Block):
    family = "Routing"


def _whole(name: str, values: Array) -> list[int]:
    for value in values[values != np.round(values)]:
        raise BlockError(f"{name} holds {value:g}; give whole numbers.")
    return [int(value) for value in values]


class Mux(_Routing):
    """y = [u1, u2, ...], one vector of all the inputs' elements."""

    inputs = Names(2, "How many inputs, or their names")
    u = Inputs(inputs)
    y = Output()

    def size(s) -> None:
        s.y = signal_of(max(sum(part.size for part in s.u), 1), 1)

    def setup(s) -> None:
        if not s.inputs:
            raise BlockError("it has no inputs; set inputs to 1 or more.")

    def icon(s) -> Icon:
        return Icon("bar")

    @kernel
    def output(s, t: float) -> None:
        place = 0
        for port in range(len(s.u)):
            for i in range(s.u[port].size):
                s.y[place + i] = s.u[port][i]
            place += s.u[port].size


class Demux(_Routing):
    """[y1, y2, ...] = u

    The outputs share the elements equally, and the first ones take any that are left over.
    """

    outputs = Names(2, "How many outputs, or a list of their names or widths")
    widths = Vector(None, "The width of each output, if not equal; those marked -1 share the rest", at_least=-1)
    u = Input()
    y = Outputs(outputs)

    def __init__(self, written: Mapping[str, Any] | None = None, *arguments: Any, **keywords: Any) -> None:
        outputs = (written or {}).get("outputs")
        if isinstance(outputs, list) and outputs and all(isinstance(width, int) for width in outputs):
            written = {"widths": outputs, **(written or {}), "outputs": len(outputs)}
        super().__init__(written, *arguments, **keywords)

    def _parts(s) -> list[int]:
        parts = [int(width) for width in s.widths] if s.widths.size == len(s.outputs) else [-1] * len(s.outputs)
        shared = [port for port, width in enumerate(parts) if width < 0]
        each, extra = divmod(s.u.size - sum(parts) - len(shared), len(shared) or 1)
        for rank, port in enumerate(shared):
            parts[port] = each + (rank < extra)
        return parts

    def size(s) -> None:
        s.y = [signal_of(max(width, 1), 1) for width in s._parts()]

    def setup(s) -> None:
        if not s.outputs:
            raise BlockError("it has no outputs; set outputs to 1 or more.")
        if 0 in _whole("widths", s.widths):
            raise BlockError("widths holds 0; give each output at least one element.")
        if s.widths.size not in (0, len(s.outputs)):
            raise BlockError(f"widths has {s.widths.size} elements for {len(s.outputs)} outputs; give one for each.")
        s.expect("u", sum(part.size for part in s.y), f"its {len(s.y)} outputs take their elements from one input")

    def icon(s) -> Icon:
        return Icon("bar")

    @kernel
    def output(s, t: float) -> None:
        place = 0
        for port in range(len(s.y)):
            for i in range(s.y[port].size):
                s.y[port][i] = s.u[place + i]
            place += s.y[port].size


class _Rearranging(_Routing):
    """Each element of the output is one of the input: that at the same place in `sources`."""

    u = Input()
    y = Output()
    sources = Data()

    @kernel
    def output(s, t: float) -> None:
        for i in range(s.y.size):
            s.y[i] = s.u[int(s.sources[i])]


class Selector(_Rearranging):
    """y = u[indices], or u[indices, columns] of a matrix.

    Indices count from 0, as in expressions, and negative ones from the end. They may repeat. Without
    `columns`, a matrix counts as the vector of its rows, one after the other.
    """

    indices = Vector(0, "The elements, or the rows, to put out")
    columns = Vector(None, "The columns to put out, if the input is a matrix")

    def size(s) -> None:
        s.y = signal_of(s.indices.size or 1, s.columns.size or 1)

    def setup(s) -> None:
        places = np.arange(float(s.u.size)).reshape(len(s.u) if s.columns.size else s.u.size, -1)
        chosen = {"indices": _whole("indices", s.indices), "columns": _whole("columns", s.columns) or [0]}
        if not s.indices.size:
            raise BlockError("indices is empty; name at least one element.")
        for (name, values), count in zip(chosen.items(), places.shape, strict=True):
            for value in values:
                if not -count <= value < count:
                    raise WidthError(f"{name} holds {value}, past the input's end; use 0 to {count - 1}.", "u")
        s.sources = places[np.ix_(*chosen.values())].ravel()

    def icon(s) -> Icon:
        return Icon(text=f"u[{brief(s.written['indices'], '…').strip('[]')}{'; …' if s.columns.size else ''}]")


class Reshape(_Rearranging):
    """y = the elements of u in another shape."""

    shape = Vector(-1, "A width, or [rows, columns]; one of them may be -1, for whatever fits", at_least=-1)
    order = Choice("rows", "Read and fill by rows as NumPy does, or by columns as MATLAB does", ["rows", "columns"])

    def size(s) -> None:
        lengths = [int(length) for length in (*s.shape, 1, 1)][:2]
        rest = s.u.size // max(*lengths, 1)
        s.y = signal_of(*(max(rest if length < 0 else length, 1) for length in lengths))

    def setup(s) -> None:
        lengths = _whole("shape", s.shape)
        if len(lengths) not in (1, 2) or 0 in lengths or lengths == [-1, -1]:
            raise BlockError(f"shape is {lengths}; give a width or [rows, columns], with no 0 and at most one -1.")
        s.expect("u", s.y.size, f"the output is {shape_text(s.y)}")
        places = np.arange(float(s.u.size)).reshape(s.u.shape)
        s.sources = places.reshape(s.y.shape, order="C" if s.order == "rows" else "F").ravel()

    def icon(s) -> Icon:
        return Icon(text="×".join(f"{length:g}" if length > 0 else "n" for length in (*s.shape, 1)[:2]))


class Concatenate(_Routing):
    """y = [u1 u2 ...] side by side, or [u1; u2; ...] one above the other, where a vector is a column."""

    inputs = Integer(2, "Number of inputs", at_least=1)
    direction = Choice("vertical", "One above the other, or side by side", ["vertical", "horizontal"])
    u = Inputs(inputs, matrix=True)
    y = Output(matrix=True)

    def _shapes(s) -> list[tuple[int, ...]]:
        """Each input's length along the direction, and across it."""
        return [columns(part).shape[:: 1 if s.direction == "vertical" else -1] for part in s.u]

    def size(s) -> None:
        along, across = zip(*s._shapes(), strict=True)
        s.y = signal_of(*(sum(along), max(across))[:: 1 if s.direction == "vertical" else -1])

    def setup(s) -> None:
        across = [shape[1] for shape in s._shapes()]
        for port, length in enumerate(across):
            if length != across[0]:
                lines = "columns" if s.direction == "vertical" else "rows"
                message = f"the inputs have {across[0]} and {length} {lines}; give them the same number."
                raise WidthError(message, "1", str(port + 1))

    def icon(s) -> Icon:
        return Icon(text="[a; b]" if s.direction == "vertical" else "[a b]")

    @kernel
    def output(s, t: float) -> None:
        place = 0
        for port in range(len(s.u)):
            for i in range(s.u[port].shape[0]):
                for j in range(s.u[port].shape[1]):
                    if s.direction == "vertical":
                        s.y[place + i, j] = s.u[port][i, j]
                    else:
                        s.y[i, place + j] = s.u[port][i, j]
            place += s.u[port].shape[0] if s.direction == "vertical" else s.u[port].shape[1]


class Width(_Routing):
    """y = the number of elements of u."""

    u = Input()
    y = Output()
    count = Data(constant=True)

    def setup(s) -> None:
        s.count = np.array([float(s.u.size)])

    def icon(s) -> Icon:
        return Icon(text="width")

    @kernel
    def output(s, t: float) -> None:
        copy(s.y, s.count)
