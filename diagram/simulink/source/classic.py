"""The classic .mdl text: nested sections in braces, with a key and a value on each line."""

import codecs
import re
from xml.etree.ElementTree import Element, SubElement

from .source_tree import MAX_NESTING, Unreadable

_DECLARED = re.compile(rb'SavedCharacterEncoding\s+"([\w.:-]{1,40})"')
_ENTRY = re.compile(r"([^\s{}\"]+)\s*(.*)", re.DOTALL)
_ESCAPE = re.compile(r"\\(.)", re.DOTALL)
_ESCAPES = {"n": "\n", "t": "\t", "r": "\r", '"': '"', "\\": "\\"}
_MARKS = ((codecs.BOM_UTF8, "utf-8-sig"), (codecs.BOM_UTF16_LE, "utf-16"), (codecs.BOM_UTF16_BE, "utf-16"))
# Names that MATLAB writes and Python does not know, or knows as a narrower set.
_ENCODINGS = {"windows-31j": "cp932", "shift_jis": "cp932", "gbk": "gb18030", "gb2312": "gb18030",
              "windows-874": "cp874", "ibm-5348_p100-1997": "cp1252", "macintosh": "mac_roman"}  # fmt: skip
# A subsystem is two sections deep, and each branch of a line one more.
_MAX_DEPTH = 2 * MAX_NESTING + 400


def decode(data: bytes) -> str:
    """The text of a model or script. Valid UTF-8 is that, whatever is declared: an editor has converted it."""
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return data.decode(encoding, "replace")
    if b"\0" in data[:2]:
        return data.decode("utf-16-be" if data[0] == 0 else "utf-16-le", "replace")
    declared = _DECLARED.search(data)
    if declared:
        # Long strings are cut by the byte, so a character may lie across two pieces.
        data = re.sub(rb'(?<=[\x80-\xff])"\r?\n[ \t]*"', b"", data)
    text = data.decode("utf-8", "replace")
    strays = text.count("\ufffd")
    if not strays or (not declared and 2 * strays < len(text) - len(text.encode("ascii", "ignore"))):
        return text
    name = declared[1].decode().lower() if declared else "cp1252"
    try:
        return data.decode(_ENCODINGS.get(name, name), "replace")
    except (LookupError, UnicodeError):
        raise Unreadable(f'it declares the unknown encoding "{name}"; save it as UTF-8.') from None


def parse(text: str) -> Element:
    """The sections as the elements that the XML containers use, with each key and value as a `P`."""
    root = Element("File")
    open_sections = [root]
    strings: list[tuple[Element, list[str]]] = []
    continues = False
    for number, raw in enumerate(re.split(r"\r\n|\r|\n", text), 1):
        line = raw.strip()
        if not line or line[0] in "#\x1a":
            continue
        if line[0] == '"':
            if not continues:
                raise Unreadable("a string stands without a key; the file is damaged, so save it again.", number)
            strings[-1][1].append(_unquoted(line, number))
            continue
        continues = False
        entry = _ENTRY.fullmatch(line)
        if line == "}" and len(open_sections) > 1:
            open_sections.pop()
        elif entry is None:
            raise Unreadable("this is neither a key nor a section; the file is damaged, so save it again.", number)
        elif entry[2] == "{":
            if len(open_sections) > _MAX_DEPTH:
                raise Unreadable(f"sections are nested over {_MAX_DEPTH} deep; flatten the model.", number)
            open_sections.append(SubElement(open_sections[-1], entry[1]))
        else:
            parameter = SubElement(open_sections[-1], "P", Name=entry[1].lstrip("$"))
            parameter.text = entry[2]
            if continues := entry[2].startswith('"'):
                strings.append((parameter, [_unquoted(entry[2], number)]))
    if len(open_sections) > 1:
        raise Unreadable(f'it ends inside a "{open_sections[-1].tag}" section, so it is cut short; copy it again.')
    for parameter, pieces in strings:
        parameter.text = _ESCAPE.sub(lambda found: _ESCAPES.get(found[1], found[0]), "".join(pieces))
    return root


def _unquoted(piece: str, number: int) -> str:
    if len(piece) < 2 or piece[-1] != '"':
        raise Unreadable("a string has no closing quote, so the file is cut short or damaged; copy it again.", number)
    return piece[1:-1]
