"""MAT-files of versions 4 to 7.

SciPy's reader crashes the process on some damaged files, so nothing here uses it.
"""

import math
import struct
import zlib
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

_MAX_ARRAYS, _MAX_DEPTH, _MAX_DIMENSIONS = 200_000, 30, 32
_ARRAY, _COMPRESSED = 14, 15
_NUMBERS = {1: "i1", 2: "u1", 3: "i2", 4: "u2", 5: "i4", 6: "u4", 7: "f4", 9: "f8", 12: "i8", 13: "u8"}
_PLAIN_NUMBERS = ("f8", "f4", "i4", "i2", "u2", "u1")
_CELL, _STRUCT, _TEXT, _DOUBLE, _OBJECT = 1, 2, 4, 6, 17
_COMPLEX, _LOGICAL = 0x800, 0x200
_DAMAGED = "it is damaged, or no .mat file; save it again."
_TOO_MANY = "it holds too many arrays; keep only the data in use."

Element = tuple[int, memoryview]


class MatFileError(ValueError):
    """The message gives the cause, and after a semicolon the remedy."""


@dataclass(frozen=True)
class Unread:
    """In the place of a value that is passed over."""

    what: str


def read_mat(data: bytes, room: int) -> dict[str, Any]:
    """The variables of a MAT-file, which may unpack to `room` bytes.

    Numbers are arrays of at least two dimensions, in the type in which they are stored. Text is a str, a struct a
    dict, and cells or several structs are a list. One array that Simulink has stored, after a mark of eight bytes,
    is named "".
    """
    if data.startswith(b"MATLAB 7.3"):
        raise MatFileError("version 7.3 of .mat cannot be read; write it with save(name, '-v7').")
    start, mark = (8, data[2:4]) if data[:4] == b"\0\1IM" else (128, data[126:128])
    try:
        if start == 128 and 0 in data[:4]:
            return dict(_plain_variables(memoryview(data)))
        reader = _Reader("little" if mark == b"IM" else "big", room)
        if mark in (b"IM", b"MI"):
            return dict(reader.variables(memoryview(data)[start:], start == 8))
    except MatFileError:
        raise
    except (ValueError, LookupError, OverflowError, struct.error, zlib.error):
        raise MatFileError(_DAMAGED) from None
    raise MatFileError(_DAMAGED)


def _plain_variables(data: memoryview) -> Iterator[tuple[str, Any]]:
    """Version 4, which loggers still write: five whole numbers, the name, and the values by columns."""
    order, at = "<" if int.from_bytes(data[:4], "little") < 1000 else ">", 0
    for _ in range(_MAX_ARRAYS):
        kind, rows, columns, is_complex, length = struct.unpack_from(order + "5I", data, at)
        if kind >= 2000 or not length:
            raise ValueError
        name = bytes(data[at + 20 : at + 20 + length]).strip(b"\0").decode("latin-1")
        count, at = rows * columns, at + 20 + length
        values = np.frombuffer(data, order + _PLAIN_NUMBERS[kind % 1000 // 10], count * (1 + bool(is_complex)), at)
        at += values.nbytes
        values = _paired(values[:count], values[count:]) if is_complex else values
        yield name, Unread("text or a sparse matrix") if kind % 10 else values.reshape((rows, columns), order="F")
        if at == len(data):
            return
    raise MatFileError(_TOO_MANY)


def _paired(real: Any, imaginary: Any) -> Any:
    with np.errstate(all="ignore"):
        return real + 1j * imaginary.astype(float)


class _Reader:
    def __init__(self, order: Literal["little", "big"], room: int) -> None:
        self.order, self.room, self.unpacked, self.seen = order, room, 0, 0

    def elements(self, data: memoryview) -> Iterator[Element]:
        at = 0
        while at + 8 <= len(data):
            # An array has about five elements: itself, its flags, its shape, its name and its values.
            self.seen += 1
            if self.seen > 5 * _MAX_ARRAYS:
                raise MatFileError(_TOO_MANY)
            kind, size = (int.from_bytes(data[start : start + 4], self.order) for start in (at, at + 4))
            if not kind or (not kind >> 16 and at + 8 + size > len(data)):
                raise ValueError
            if kind >> 16:
                # A short element shares its eight bytes with its tag.
                yield kind & 0xFFFF, data[at + 4 : at + 4 + min(kind >> 16, 4)]
                size = 0
            else:
                yield kind, data[at + 8 : at + 8 + size]
            at += 8 + size + (0 if kind == _COMPRESSED else -size % 8)

    def variables(self, data: memoryview, single: bool) -> Iterator[tuple[str, Any]]:
        for kind, body in self.elements(data):
            if kind == _COMPRESSED:
                kind, body = next(self.elements(self.unpack(body)), (0, body))
            if kind != _ARRAY:
                raise ValueError
            name, value = self.array(body, 0)
            if name or single:
                yield name, value
            if single:
                return

    def unpack(self, body: memoryview) -> memoryview:
        unpacked = zlib.decompressobj().decompress(body, self.room - self.unpacked + 1)
        self.unpacked += len(unpacked)
        if self.unpacked > self.room:
            raise MatFileError(f"it unpacks to more than {self.room // 10**6} MB; keep only the data in use.")
        return memoryview(unpacked)

    def numbers(self, element: Element) -> Any:
        return np.frombuffer(element[1], ("<" if self.order == "little" else ">") + _NUMBERS[element[0]])

    def array(self, body: memoryview, depth: int) -> tuple[str, Any]:
        if depth > _MAX_DEPTH:
            raise MatFileError(f"its structs or cells are nested over {_MAX_DEPTH} deep; keep only the data in use.")
        parts = list(self.elements(body))
        if not parts:
            return "", np.zeros((0, 0))
        flags = int.from_bytes(parts[0][1][:4], self.order)
        kind = flags & 0xFF
        name = bytes(parts[1 if kind == _OBJECT else 2][1]).decode("latin-1")
        if kind not in (_CELL, _STRUCT, _TEXT, *range(_DOUBLE, 16)):
            return name, Unread("an object or a sparse matrix")
        shape = self.numbers(parts[1])
        if shape.dtype.kind == "f" or not 2 <= len(shape) <= _MAX_DIMENSIONS or shape.min() < 0:
            raise ValueError
        return name, self.value(flags, shape.tolist(), parts[3:], depth)

    def value(self, flags: int, shape: list[int], parts: list[Element], depth: int) -> Any:
        kind = flags & 0xFF
        if kind == _CELL:
            return [self.array(body, depth + 1)[1] for _, body in parts]
        if kind == _STRUCT:
            length, names = int.from_bytes(parts[0][1], self.order), parts[1][1]
            fields = [self.array(body, depth + 1)[1] for _, body in parts[2:]]
            starts = range(0, len(names), length or 1)
            if len(fields) != len(starts) * math.prod(shape):
                raise ValueError
            keys = [bytes(names[at : at + length]).strip(b"\0").decode("latin-1") for at in starts[: len(fields)]]
            starts = range(0, len(fields), len(keys) or 1)
            structs = [dict(zip(keys, fields[at : at + len(keys)], strict=True)) for at in starts]
            return structs[0] if len(structs) == 1 else structs or {}
        if kind == _TEXT:
            wide = f"utf-16-{self.order[0]}e"
            return bytes(parts[0][1]).decode(wide if parts[0][0] in (4, 17) else "utf-8", "replace") if parts else ""
        values = self.numbers(parts[0])
        if flags & _COMPLEX:
            values = _paired(values, self.numbers(parts[1]))
        return (values != 0 if flags & _LOGICAL else values).reshape(shape, order="F")
