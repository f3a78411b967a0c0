"""Reading back the result files that Loopwright wrote."""

import csv
import itertools
import json
import math
import os
import re
import warnings
import zipfile
from collections.abc import Mapping
from typing import Any

import numpy as np

from ...blocks.kit.datafiles.matfile import read_mat
from ..errors import ModelError, Problem
from .naming import JUMP_KEYS, restored, suffix_of
from .record import Channel, Jumps, Panel, Record, Recording
from .result_writing import FORMAT, MAX_MAT_BYTES, SUFFIXES


def read_result(path: str | os.PathLike[str], comments: str | None = "#") -> Record:
    file = os.path.expanduser(path)
    suffix = suffix_of(path, SUFFIXES, "results")
    try:
        if suffix == ".csv":
            return _from_csv(file, comments)
        with open(file, "rb") as stream:
            if suffix == ".npz":
                return _from_arrays(np.load(stream, allow_pickle=False), file)
            return _from_arrays(_mat_arrays(stream.read()), file)
    except OSError as error:
        raise ModelError(Problem(f"cannot be read ({error.strerror}); check the path.", file=file)) from error
    except (ValueError, LookupError, TypeError, EOFError, csv.Error, zipfile.BadZipFile) as error:
        message = "is not a result as Loopwright writes it, or is damaged; a FromFile block reads other data."
        raise ModelError(Problem(message, file=file)) from error


def _mat_arrays(data: bytes) -> dict[str, Any]:
    # MATLAB compresses a result that it saves again.
    return {
        name: np.array(value)
        for name, value in read_mat(data, MAX_MAT_BYTES).items()
        if isinstance(value, str | np.ndarray)
    }


def _from_arrays(arrays: Mapping[str, Any], file: str) -> Record:
    about = json.loads(arrays["about"].item())
    if (version := about.pop("format")) > FORMAT:
        raise ModelError(Problem(f"it has format {version}, from a newer Loopwright; upgrade to read it.", file=file))
    signals = about.pop("signals")
    channels = {entry["name"]: Channel(entry["name"], entry["start"], tuple(entry["shape"])) for entry in signals}
    time = arrays["time"].ravel()
    width = max((channel.start + channel.width for channel in channels.values()), default=0)
    values = np.zeros((len(time), width))
    for entry, channel in zip(signals, channels.values(), strict=True):
        values[:, channel.start : channel.start + channel.width] = arrays[entry["key"]].reshape(-1, channel.width)
    panels = tuple(Panel(**panel) for panel in about.pop("panels"))
    aliases, notes = about.pop("aliases"), tuple(about.pop("notes"))
    recording = Recording(channels, aliases, panels, about, hybrid="j" in arrays)
    if not recording.hybrid:
        return Record(time, values, recording, notes=notes)
    when, count, before, after = (arrays[key] for key in JUMP_KEYS.values())
    jumps = Jumps(when.ravel(), count.ravel(), before.reshape(when.size, width), after.reshape(when.size, width))
    return Record(time, values, recording, arrays["j"].ravel(), jumps, notes)


def _from_csv(file: str, comments: str | None) -> Record:
    with open(file, encoding="utf-8-sig", newline="") as stream, warnings.catch_warnings():
        warnings.filterwarnings("ignore", "loadtxt: input contained no data")
        headings = [restored(heading) for heading in next(csv.reader(stream), [])]
        rows = np.loadtxt(stream, delimiter=",", comments=comments, ndmin=2)
    if headings[0] != "time" or (rows.size and rows.shape[1] != len(headings)):
        raise ValueError
    rows = rows.reshape(-1, len(headings))
    if headings[1:2] != ["j"]:
        return Record(rows[:, 0], rows[:, 1:], Recording(_channels(headings[1:])))
    before = np.flatnonzero(np.diff(rows[:, 1]))
    jumps = Jumps(rows[before, 0], rows[before + 1, 1], rows[before, 2:], rows[before + 1, 2:])
    rows = np.delete(rows, np.concatenate([before, before + 1]), axis=0)
    return Record(rows[:, 0], rows[:, 2:], Recording(_channels(headings[2:]), hybrid=True), rows[:, 1], jumps)


def _channels(headings: list[str]) -> dict[str, Channel]:
    """Headings `x[0]`, `x[1]` side by side are one signal."""
    channels, start = {}, 0
    for name, group in itertools.groupby(headings, lambda heading: re.sub(r"\[\d+(,\d+)?\]$", "", heading)):
        labels = list(group)
        shape = tuple(int(number) + 1 for number in re.findall(r"\d+", labels[-1][len(name) :]))
        if math.prod(shape) == len(labels) > 1:
            channels[name] = Channel(name, start, shape)
        else:
            channels |= {label: Channel(label, start + offset, (1,)) for offset, label in enumerate(labels)}
        start += len(labels)
    return channels
