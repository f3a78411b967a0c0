"""Compiled code on disk. The cache is only ever a short cut: whatever goes wrong with it means compiling again."""

import contextlib
import hashlib
import os
from pathlib import Path

import platformdirs

from ..files.atomic import replacing

MAX_ENTRIES = 4000
_DIGEST_SIZE = hashlib.sha256().digest_size


def folder() -> Path:
    return Path(os.environ.get("LOOPWRIGHT_CACHE") or platformdirs.user_cache_dir("loopwright", False)) / "kernels"


def fetch(key: str) -> bytes | None:
    """The entry, unless it is missing or damaged."""
    try:
        stored = (folder() / key).read_bytes()
    except OSError:
        return None
    digest, code = stored[:_DIGEST_SIZE], stored[_DIGEST_SIZE:]
    return code if digest == _digest(key, code) else None


def keep(key: str, code: bytes) -> None:
    """Store an entry in one step, so that another process sees all of it or none."""
    with contextlib.suppress(OSError):
        folder().mkdir(mode=0o700, parents=True, exist_ok=True)
        with replacing(folder() / key) as file:
            file.write(_digest(key, code) + code)
        entries = list(os.scandir(folder()))
        if len(entries) > MAX_ENTRIES:
            for entry in sorted(entries, key=lambda entry: entry.stat().st_atime)[: MAX_ENTRIES // 4]:
                os.unlink(entry)


def _digest(key: str, code: bytes) -> bytes:
    return hashlib.sha256(key.encode() + code).digest()
