"""Run mypy (strict) on the source: `python scripts/typecheck.py [PATH ...]` shows only what is under PATH.

mypy does not follow setuptools' `package-dir`, so it is given a folder of links laid out like the installed package.
"""

import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
LAYERS = ("blocks", "library", "models", "diagram", "gui")


def lay_out(package: Path) -> None:
    package.mkdir()
    own = [source for source in (ROOT / "loopwright").iterdir() if source.name not in LAYERS]
    for source in [*own, *(ROOT / layer for layer in LAYERS)]:
        try:
            (package / source.name).symlink_to(source, source.is_dir())
        except OSError:
            # On Windows, making links is a privilege.
            (shutil.copytree if source.is_dir() else shutil.copy2)(source, package / source.name)


def in_checkout(line: str) -> str:
    line = line.replace("loopwright" + os.sep, "loopwright/", 1)
    inner = line.removeprefix("loopwright/")
    return inner if inner.startswith(LAYERS) else line


def main() -> int:
    wanted = tuple(os.path.relpath(path, ROOT) for path in sys.argv[1:])
    options = ["--config-file", str(ROOT / "pyproject.toml"), "--cache-dir", str(ROOT / ".mypy_cache")]
    with tempfile.TemporaryDirectory() as folder:
        lay_out(Path(folder, "loopwright"))
        command = [sys.executable, "-m", "mypy", *options, "-p", "loopwright"]
        done = subprocess.run(command, cwd=folder, stdout=subprocess.PIPE, text=True)
    lines = [in_checkout(line) for line in done.stdout.splitlines()]
    if not wanted or done.returncode > 1:
        print("\n".join(lines))
        return done.returncode
    lines = [line for line in lines if line.startswith(wanted)]
    print("\n".join(lines) or f"No issues in {', '.join(wanted)}")
    return int(any(": error:" in line for line in lines))


if __name__ == "__main__":
    sys.exit(main())
