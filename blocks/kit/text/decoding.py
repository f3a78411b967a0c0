"""Reading a user's file: with a limit on its size, and as text in whatever way it was saved."""

import codecs
import contextlib
import errno
import locale
import os
import re
import stat
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

# UTF-32 comes first, as its little-endian mark starts with that of UTF-16.
_MARKS = {
    "utf-32-le": codecs.BOM_UTF32_LE,
    "utf-32-be": codecs.BOM_UTF32_BE,
    "utf-16-le": codecs.BOM_UTF16_LE,
    "utf-16-be": codecs.BOM_UTF16_BE,
    "utf-8": codecs.BOM_UTF8,
}
_CODE_PAGES = [f"cp{number}" for number in (1252, 1250, 1251, *range(1253, 1259), 874, 932, 936, 949, 950)]


class Decoded(NamedTuple):
    """Text whose lines end in "\\n", and how it was stored."""

    text: str
    encoding: str = "utf-8"
    mark: bytes = b""
    newline: str = "\n"
    # Whether some bytes were read by a code page that is only a guess.
    guessed: bool = False

    def encode(self) -> bytes:
        """The text stored in the same way, or in UTF-8 if the code page lacks one of its characters."""
        text = self.text.replace("\n", self.newline)
        try:
            return self.mark + text.encode(self.encoding)
        except UnicodeEncodeError:
            return text.encode()


def read_bytes(path: Path, limit: int) -> bytes:
    """The contents of an ordinary file of at most `limit` bytes. A device or a pipe might never end."""
    status = path.stat()
    if stat.S_ISDIR(status.st_mode):
        raise OSError(errno.EISDIR, "it is a folder", os.fspath(path))
    if not stat.S_ISREG(status.st_mode):
        raise OSError(errno.EINVAL, "it is not an ordinary file", os.fspath(path))
    if status.st_size > limit:
        raise OSError(errno.EFBIG, f"it is larger than the limit of {limit // 10**6} MB", os.fspath(path))
    return path.read_bytes()


def decode(data: bytes, words: Sequence[str] = ()) -> Decoded:
    """`data` as text. A UnicodeError says that it is damaged, or no text at all.

    `words` that the text is expected to hold tell one code page from another.
    """
    encoding, mark = next(((name, mark) for name, mark in _MARKS.items() if data.startswith(mark)), ("", b""))
    data = data[len(mark) :]
    encoding = encoding or _unmarked(data, words)
    text = data.decode(encoding, "surrogateescape" if encoding == "utf-8" else "strict")
    # What is no UTF-8 within UTF-8 was pasted from a code page.
    text, strays = re.subn("[\udc80-\udcff]", lambda b: bytes([ord(b[0]) & 255]).decode("cp1252", "replace"), text)
    text = text.lstrip("\ufeff").rstrip("\0\x1a")
    if "\0" in text:
        raise UnicodeError("it holds a zero byte")
    newline = "\r\n" if 2 * text.count("\r\n") > text.count("\n") else "\n"
    if "\r" in text and "\n" not in text:
        newline = "\r"
    text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    return Decoded(text, encoding, mark, newline, strays > 0 or not encoding.startswith("utf"))


def _unmarked(data: bytes, words: Sequence[str]) -> str:
    head = data[:4096]
    even, odd = head[::2].count(0), head[1::2].count(0)
    if abs(even - odd) > len(head) / 8:
        return "utf-16-be" if even > odd else "utf-16-le"
    text = data.decode("utf-8", "ignore")
    strays = len(data) - len(text.encode())
    if strays and (foreign := [word.casefold() for word in words if not word.isascii()]):
        for encoding in _CODE_PAGES:
            with contextlib.suppress(UnicodeError):
                read = data.decode(encoding).casefold()
                if all(word in read for word in foreign):
                    return encoding
    if strays <= len(text) - len(text.encode("ascii", "ignore")):
        return "utf-8"
    local = locale.getencoding().lower()
    encoding = local if local.startswith("cp") else "cp1252"
    return "latin-1" if "\ufffd" in data.decode(encoding, "replace") else encoding
