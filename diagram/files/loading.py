"""Reading model files."""

import logging
import os
import re
from pathlib import Path

from ... import models
from ...blocks.kit.text.decoding import Decoded, decode, read_bytes
from ..errors import ModelError, Problem
from ..graph import ModelGraph
from .schema import to_model
from .toml_syntax import COMMENT, STRING, parse

MAX_BYTES = 20 * 10**6
# Western words have no four accented letters in a row; Cyrillic, Greek and East Asian ones read as such runs.
_GARBLED = r"[\x80-\x9f\xa1-\xff\u0152-\u02dc\u2013-\u2122\ufffd]{4,}"
EXAMPLES = Path(models.__file__).parent


def examples() -> dict[str, Path]:
    """The file of each shipped example, by name."""
    return {file.stem: file for file in sorted(EXAMPLES.glob("*.toml"), key=lambda file: file.stem)}


def read_model(path: str | os.PathLike[str]) -> ModelGraph:
    """The model in a TOML file. It may be unfinished; a ModelError lists all that keeps it from being read."""
    file = os.fspath(path)
    try:
        data = read_bytes(Path(path), MAX_BYTES)
        decoded = decode(data)
    except OSError as error:
        raise ModelError(Problem(f"cannot be read ({error.strerror}); check the path.", file=file)) from error
    except ValueError as error:
        raise ModelError(Problem("is not a text file, or is damaged; save it as UTF-8.", file=file)) from error
    if decoded.guessed:
        _check_code_page(decoded, file)
    model = parse_model(decoded.text, path)
    model.file_bytes = data
    return model


def _check_code_page(decoded: Decoded, file: str) -> None:
    """Refuse another script that was read as Western, unless it is only in comments. Any other guess is a warning."""
    text = decoded.text
    if decoded.encoding in ("utf-8", "cp1252", "latin-1"):
        code = re.sub(f"({STRING})|{COMMENT}", lambda found: found[1] or "", text)
        if garbled := re.search(_GARBLED, code):
            message = f'it is not UTF-8, and "{_sample(garbled)}" looks garbled as Windows-1252; save it as UTF-8.'
            raise ModelError(Problem(message, file=file, line=code.count("\n", 0, garbled.start()) + 1))
    if word := re.search(r"[^\0-\x7f]+", text):
        message = f'it is not all UTF-8, so "{_sample(word)}" is a guess; save it as UTF-8 if that looks wrong.'
        line = text.count("\n", 0, word.start()) + 1
        logging.getLogger("loopwright").warning("%s", Problem(message, file=file, line=line, warning=True))


def _sample(found: re.Match[str]) -> str:
    """What was found, with the rest of its word."""
    before = re.findall(r"\w*$", found.string[max(found.start() - 20, 0) : found.start()])[0]
    return "".join(filter(str.isprintable, before + re.findall(r"^.\w*", found.string[found.start() :][:20], re.S)[0]))


def parse_model(text: str, path: str | os.PathLike[str] | None = None) -> ModelGraph:
    """The model in `text`, as if it had been read from `path`."""
    file = "" if path is None else os.fspath(path)
    if len(text) > MAX_BYTES:
        raise ModelError(Problem(f"the text is over the limit of {MAX_BYTES // 10**6} MB; shorten it.", file=file))
    source = text.encode(errors="replace")
    try:
        text, table = parse(decode(source).text, file)
    except UnicodeError as error:
        raise ModelError(Problem("this is not the text of a model; it holds a zero byte.", file=file)) from error
    model = to_model(table, text, file)
    # Absolute, so that the model's relative paths outlast a change of the working folder.
    model.path, model.file_bytes = None if path is None else Path(os.path.abspath(path)), source
    return model
