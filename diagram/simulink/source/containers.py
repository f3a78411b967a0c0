"""Opening the containers, which are told apart by their first bytes."""

import base64
import binascii
import io
import itertools
import lzma
import re
import zipfile
import zlib
from xml.etree.ElementTree import Element, ParseError

from defusedxml import DefusedXmlException, ElementTree

from . import classic
from .source_tree import MAX_BYTES, MAX_ELEMENTS, Unreadable

MAX_PARTS = 20_000
_WANTED = re.compile(r"simulink/(.*\.xml|modelworkspace\.\w+)|metadata/.*\.xml")
_PART = re.compile(r"^__MWOPC_(?:PART_BEGIN__ +(\S+)( +BASE64)?|PACKAGE_END).*\n?", re.MULTILINE)
_SECTION = re.compile(r"^[ \t]*(?:Model|Library|Subsystem)[ \t]*\{", re.MULTILINE)
_DAMAGED = (zipfile.BadZipFile, zlib.error, lzma.LZMAError, EOFError, OSError, ValueError, RuntimeError)


class Package:
    """The parts of a zip or text package, by their paths in lower case."""

    def __init__(self, parts: dict[str, bytes]) -> None:
        _check_count(sum(_elements(data) for name, data in parts.items() if name.endswith(".xml")))
        self.parts = parts

    def xml(self, name: str) -> Element:
        data = self.parts.get(name.lower().lstrip("/"))
        if data is None:
            raise Unreadable(f"it has no part {name}, so it is not a whole Simulink model; save it again.")
        return xml_of(data, name)


def _elements(data: bytes) -> int:
    return data.count(b"<") - data.count(b"</")


def _check_count(count: int) -> None:
    if count > MAX_ELEMENTS:
        raise Unreadable(f"it has over {MAX_ELEMENTS} entries, which is too many; split the model.")


def xml_of(data: bytes, name: str) -> Element:
    _check_count(_elements(data))
    try:
        root: Element = ElementTree.fromstring(data, forbid_dtd=True)
    except DefusedXmlException:
        raise Unreadable(f"{name} declares XML entities or a DTD, which Simulink never writes; remove them.") from None
    except (ParseError, LookupError, ValueError) as error:
        raise Unreadable(f"{name} is not valid XML ({error}); save the model again.") from None
    return root


def unpack(data: bytes) -> Package | Element:
    """A package, or the sections of a classic file."""
    if not data.strip(b"\0 \t\r\n"):
        raise Unreadable("it is empty, or holds only zero bytes; get the model again.")
    if data.startswith(b"PK"):
        return _unzip(data)
    if data.startswith(b"version https://git-lfs"):
        raise Unreadable("it is a Git LFS pointer, not the model; fetch that with `git lfs pull`.")
    text = classic.decode(data).replace("\r\n", "\n").replace("\r", "\n")
    if text.lstrip().startswith("# MathWorks OPC Text Package") or _PART.search(text):
        return _split(text)
    if not _SECTION.search(text):
        raise Unreadable("it is neither a zip archive nor the text of a Simulink model; give an .slx or .mdl file.")
    _check_count(text.count("\n"))
    return classic.parse(text)


def _unzip(data: bytes) -> Package:
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            members = archive.infolist()
            if len(members) > MAX_PARTS or sum(member.file_size for member in members) > MAX_BYTES:
                raise Unreadable(
                    f"it unpacks to over {MAX_BYTES >> 20} MB or {MAX_PARTS} parts, which is too large; split it."
                )
            parts = {}
            for member in members:
                name = member.filename.replace("\\", "/").lower().lstrip("/")
                if _WANTED.fullmatch(name):
                    # Asking for the declared size bounds the work even where that size is a lie.
                    with archive.open(member) as stream:
                        parts[name] = stream.read(member.file_size + 1)
            return Package(parts)
    except _DAMAGED as error:
        raise Unreadable(f"the archive is cut short or damaged ({error}); copy or save it again.") from None


def _split(text: str) -> Package:
    marks = list(_PART.finditer(text))
    if not marks or marks[-1][1]:
        raise Unreadable("the text package has no end mark, so it is cut short; copy it again.")
    parts = {}
    for mark, following in itertools.pairwise(marks):
        name, body = (mark[1] or "").lower().lstrip("/"), text[mark.end() : following.start()].strip()
        if _WANTED.fullmatch(name):
            try:
                parts[name] = base64.b64decode(body) if mark[2] else body.encode("utf-8", "replace")
            except (binascii.Error, ValueError):
                raise Unreadable(f"its part {name} is damaged; save the model again.") from None
    return Package(parts)
