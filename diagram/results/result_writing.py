"""Result files, written piece by piece."""

import contextlib
import csv
import io
import json
import math
import os
import tempfile
import zipfile
from collections.abc import Callable, Iterator
from dataclasses import asdict
from pathlib import Path
from typing import IO, Any

import numpy as np

from ...blocks.kit.contract import Array
from ..errors import ModelError
from ..files import replacing
from .naming import JUMP_KEYS, array_keys, columns, defused, suffix_of
from .record import Record

FORMAT = 1
SUFFIXES = (".csv", ".npz", ".mat")
MAX_MAT_BYTES = 2 * 10**9
# How many numbers become text at once.
BATCH = 50_000


@contextlib.contextmanager
def writing(path: str | os.PathLike[str]) -> Iterator[Callable[[Record], None]]:
    """A function that takes the pieces of one run in order. The file appears when the `with` block ends well.

    A path that cannot work is refused on entry.
    """
    suffix = suffix_of(path, SUFFIXES, "results")
    with replacing(path) as file:
        if suffix == ".csv":
            yield CsvWriter(file).add
            return
        # Beside the target, as the system's temporary folder may be held in memory.
        with tempfile.TemporaryFile(dir=Path(file.name).parent) as scratch:
            spool = _Spool(scratch, suffix)
            yield spool.add
            (_write_npz if suffix == ".npz" else _write_mat)(file, spool)


class CsvWriter:
    """One row of headings, then numbers that read back to the same bits. A jump takes two rows of its own."""

    def __init__(self, file: IO[bytes]) -> None:
        self.file = file
        self.columns: list[int] | None = None

    def add(self, piece: Record) -> None:
        if self.columns is None:
            headings = columns(piece.recording)
            self.columns = list(headings.values())
            line = io.StringIO()
            names = ["time", *["j"] * (piece.j is not None), *map(defused, headings)]
            csv.writer(line, lineterminator="\n").writerow(names)
            # Without the mark, Excel reads UTF-8 as a code page.
            self.file.write(line.getvalue().encode("utf-8" if line.getvalue().isascii() else "utf-8-sig"))
        arc = piece.with_jumps()
        form = ",".join(["%r", *["%d"] * (arc.j is not None), *["%r"] * len(self.columns)]) + "\n"
        leading = [arc.time] if arc.j is None else [arc.time, arc.j]
        size = BATCH // (len(self.columns) + 1) + 1
        for start in range(0, len(arc.time), size):
            rows = slice(start, start + size)
            batch = np.column_stack([*(part[rows] for part in leading), arc.values[rows][:, self.columns]])
            self.file.write(((form * len(batch)) % tuple(batch.ravel().tolist())).encode())


class _Spool:
    """Named arrays that grow by rows, kept on disk until their lengths are known."""

    def __init__(self, scratch: IO[bytes], suffix: str) -> None:
        self.scratch, self.suffix = scratch, suffix
        self.keys: dict[str, str] = {}
        self.shapes: dict[str, tuple[int, ...]] = {}
        # For each piece, where it starts and how many samples and jumps it has.
        self.pieces: list[tuple[int, int, int]] = []
        self.about = ""
        self.notes: tuple[str, ...] = ()

    def add(self, piece: Record) -> None:
        if not self.pieces:
            self.keys = array_keys(piece.recording, self.suffix)
            if self.suffix == ".mat":
                _check_mat_size(piece)
        arrays = {"time": piece.time, **{key: piece[name] for name, key in self.keys.items()}}
        if piece.j is not None and piece.jumps is not None:
            arrays |= {"j": piece.j, **{key: getattr(piece.jumps, part) for part, key in JUMP_KEYS.items()}}
        self.shapes = {key: array.shape[1:] for key, array in arrays.items()}
        self.pieces.append((self.scratch.tell(), len(piece.time), len(arrays.get("jumps_time", ()))))
        for array in arrays.values():
            self.scratch.write(np.ascontiguousarray(array, dtype="<f8").data)
        if len(self.pieces) == 1 or piece.notes != self.notes:
            self.notes = piece.notes
            self.about = _about(piece, self.keys)

    def arrays(self) -> Iterator[tuple[str, tuple[int, ...], Iterator[bytes]]]:
        """The name, shape and bytes of each array."""
        places, samples, jumps = np.array(self.pieces, dtype=np.int64).reshape(-1, 3).T
        for key, shape in self.shapes.items():
            counts = jumps if key in JUMP_KEYS.values() else samples
            sizes = counts * 8 * math.prod(shape)
            yield key, (int(counts.sum()), *shape), map(self._read, places.tolist(), sizes.tolist())
            places = places + sizes

    def _read(self, place: int, size: int) -> bytes:
        self.scratch.seek(place)
        return self.scratch.read(size)


def _about(result: Record, keys: dict[str, str]) -> str:
    """The provenance, and all else that reading the file back needs, as JSON."""
    recording = result.recording
    signals = [{**asdict(channel), "key": keys[name]} for name, channel in recording.channels.items()]
    panels = [vars(panel) for panel in recording.panels]
    layout = {"signals": signals, "aliases": recording.aliases, "panels": panels, "notes": result.notes}
    return json.dumps({"format": FORMAT, **result.about, **layout}, default=_plain)


def _plain(value: Any) -> Any:
    return value.tolist() if hasattr(value, "tolist") else getattr(value, "text", str(value))


def _write_npz(file: IO[bytes], spool: _Spool) -> None:
    with zipfile.ZipFile(file, "w") as archive:
        for key, shape, chunks in spool.arrays():
            with archive.open(f"{key}.npy", "w", force_zip64=True) as member:
                np.lib.format.write_array_header_1_0(member, {"descr": "<f8", "fortran_order": False, "shape": shape})
                for chunk in chunks:
                    member.write(chunk)
        with archive.open("about.npy", "w") as member:
            np.lib.format.write_array(member, np.array(spool.about))


def _write_mat(file: IO[bytes], spool: _Spool) -> None:
    from scipy.io import savemat

    # savemat writes its header only at the start of a file, so one array is in memory at a time.
    for key, shape, chunks in spool.arrays():
        array: Array = np.frombuffer(b"".join(chunks), dtype="<f8").reshape(shape)
        savemat(file, {key: array}, oned_as="column")
    savemat(file, {"about": spool.about})


def _check_mat_size(first: Record) -> None:
    about = first.about
    planned = about.get("stop", 0) / about.get("step", 1) / about.get("every", 1)
    widest = max((channel.width for channel in first.recording.channels.values()), default=1)
    if 8 * widest * max(planned if math.isfinite(planned) else 0, len(first.time)) > MAX_MAT_BYTES:
        raise ModelError("a .mat file holds at most 2 GB of one signal; write .npz, or thin the record with `every`.")
