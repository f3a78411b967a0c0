"""The scripts and data files beside a model. Nothing outside that folder is read unless the user names it."""

import functools
import io
import itertools
import os
import zipfile
import zlib
from pathlib import Path
from typing import Any

from ....blocks.kit.text.decoding import read_bytes
from ..matlab.data import variables_in
from ..matlab.matlab_statements import MAX_CHARACTERS, parse_program
from ..matlab.matlab_tree import Function, MatlabError
from ..source import Unreadable
from ..source.classic import decode
from ..source.containers import xml_of

MAX_DATA = 64 * 2**20
SUFFIXES = (".m", ".mlx", ".mat")
_MAX_FILES = 5000


class Folder:
    def __init__(self, *places: Path) -> None:
        self.files: dict[str, Path] = {}
        for place in reversed(places):
            try:
                found = sorted(entry.name for entry in itertools.islice(os.scandir(place), _MAX_FILES))
            except OSError:
                continue
            self.files |= {name.casefold(): place / name for name in found if name.lower().endswith(SUFFIXES)}
        self.read = functools.cache(read_file)

    def find(self, name: str, *suffixes: str) -> Path | None:
        """The file of this name, with or without its suffix. A folder in the name does not count."""
        name = name.replace("\\", "/").rpartition("/")[2].casefold()
        names = [name] if name.endswith(suffixes) else [name + suffix for suffix in suffixes]
        return next((self.files[name] for name in names if name in self.files), None)

    def script(self, name: str) -> tuple[str, str] | None:
        if (file := self.find(name, ".m", ".mlx")) is None:
            return None
        return file.name, str(self.read(file))

    def data(self, name: str) -> dict[str, Any]:
        if (file := self.find(name, ".mat")) is None or not isinstance(variables := self.read(file), dict):
            raise MatlabError(f"there is no MAT-file {name} beside the model")
        return variables

    def functions(self, name: str) -> list[Function]:
        """The function in the file of this name, followed by its local ones."""
        found = self.script(name)
        return [part for part in parse_program(found[1]) if isinstance(part, Function)] if found else []


def read_file(file: Path) -> str | dict[str, Any]:
    """The text of a script or a live script, or the variables of a MAT-file."""
    suffix = file.suffix.lower()
    try:
        data = read_bytes(file, MAX_DATA if suffix in (".mat", ".mlx") else 2 * MAX_CHARACTERS)
        return variables_in(data) if suffix == ".mat" else _live_script(data) if suffix == ".mlx" else decode(data)
    except OSError as error:
        raise MatlabError(f"{file.name} cannot be read ({error.strerror})") from None
    except (Unreadable, MatlabError) as error:
        raise MatlabError(f"{file.name} cannot be read ({str(error).partition(';')[0]})") from None


def _live_script(data: bytes) -> str:
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive, archive.open("matlab/document.xml") as stream:
            document = xml_of(stream.read(MAX_DATA), "its document")
    except (zipfile.BadZipFile, zlib.error, KeyError, EOFError, ValueError, RuntimeError):
        raise MatlabError("it is no live script, or is damaged") from None
    paragraphs = [
        p for p in document.iterfind(".//{*}p") if any("code" in s.attrib.values() for s in p.iterfind("*/{*}pStyle"))
    ]
    return "\n".join("".join(text.text or "" for text in p.iterfind(".//{*}t")) for p in paragraphs)
