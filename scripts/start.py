"""Set Loopwright up in .venv, and open the editor; with `test`, run the tests instead.

    python scripts/start.py                 the editor on adaptive_regulation, or without a display, its figure
    python scripts/start.py test [OPTIONS]  the tests; OPTIONS go to pytest

It needs nothing but Python 3.11 or later, and installs again only when the dependencies have changed.
"""

import contextlib
import hashlib
import os
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
ENVIRONMENT = ROOT / ".venv"
PROGRAMS = ENVIRONMENT / ("Scripts" if os.name == "nt" else "bin")
PYTHON = str(PROGRAMS / ("python.exe" if os.name == "nt" else "python"))
EXAMPLE = "adaptive_regulation"
LAYERS = ("blocks", "library", "models", "diagram", "gui")


def say(message):
    print(message, file=sys.stderr, flush=True)


def works(*command):
    try:
        return subprocess.run(command, capture_output=True).returncode == 0
    except OSError:
        return False


def link(path, folder):
    """Make `path` lead to `folder`. A link to elsewhere is replaced, but never a real file or folder."""
    if path.resolve() == folder.resolve():
        return
    with contextlib.suppress(OSError, ValueError):
        os.readlink(path)
        path.unlink()
    path.parent.mkdir(exist_ok=True)
    if os.name == "nt":
        # Unlike a symbolic link, a junction needs no privilege.
        import _winapi

        _winapi.CreateJunction(str(folder), str(path))
    else:
        path.symlink_to(os.path.relpath(folder, path.parent.resolve()))


def show_to_editors():
    """Give the package its installed shape with links, as editors read folders and run no import hooks."""
    links = ENVIRONMENT / "links"
    try:
        for layer in LAYERS:
            link(ROOT / "loopwright" / layer, ROOT / layer)
        link(links / "loopwright", ROOT / "loopwright")
        for packages in [*ENVIRONMENT.glob("lib/*/site-packages"), *ENVIRONMENT.glob("Lib/site-packages")]:
            (packages / "loopwright-links.pth").write_text(os.path.relpath(links, packages) + "\n")
    except OSError as error:
        say(f"Loopwright will run, but a code editor may not find its modules, as a link cannot be made: {error}")


def install(extras=""):
    if not works(PYTHON, "-m", "pip", "--version"):
        say(f"Making an environment in {ENVIRONMENT}")
        for stamp in ENVIRONMENT.glob("installed*"):
            stamp.unlink()
        if subprocess.call([sys.executable, "-m", "venv", str(ENVIRONMENT)]):
            sys.exit("The environment cannot be made. On Debian or Ubuntu: sudo apt-get install python3-venv")
    show_to_editors()
    stamp = ENVIRONMENT / f"installed{extras}"
    wanted = hashlib.sha256(os.fsencode(ROOT) + (ROOT / "pyproject.toml").read_bytes()).hexdigest()
    if stamp.exists() and stamp.read_text() == wanted:
        return
    say("Installing Loopwright and what it needs; the first time, this takes a minute or two.")
    command = [PYTHON, "-m", "pip", "install", "--quiet", "--disable-pip-version-check", "--editable", f".{extras}"]
    if subprocess.call(command, cwd=ROOT):
        sys.exit("The installation failed; see pip's message above, and check the network connection.")
    # pip compiles what it installs, but not an editable package.
    works(PYTHON, "-m", "compileall", "-q", *(str(file.parent) for file in ROOT.glob("*/__init__.py")))
    stamp.write_text(wanted)


def qt_obstacle(**environment):
    """Why Qt does not start, and the remedy, in the editor's own words; "" if it starts."""
    ask = "from loopwright.gui.platform_check import obstacle; print(obstacle())"
    answer = subprocess.run([PYTHON, "-P", "-c", ask], capture_output=True, text=True, env=os.environ | environment)
    return (answer.stderr if answer.returncode else answer.stdout).strip()


def start():
    install()
    say(f"From here on, the command is {PROGRAMS / 'loopwright'}")
    command = [PYTHON, "-m", "loopwright"]
    if not (why := qt_obstacle()):
        return subprocess.call([*command, "edit", EXAMPLE])
    figure = f"{EXAMPLE}.png"
    say(f"{why}\nRunning {EXAMPLE} without the editor.")
    status = subprocess.call([*command, "run", EXAMPLE, "--plot", figure])
    if status == 0:
        say(f"Its figure is {Path(figure).resolve()}")
    return status


def test(options):
    install("[test]")
    if why := qt_obstacle(QT_QPA_PLATFORM="offscreen"):
        sys.exit(f"The tests include the editor's, and Qt does not start here.\n{why}")
    return subprocess.call([PYTHON, "-m", "pytest", "-n", "2", *options], cwd=ROOT)


def main():
    if sys.version_info < (3, 11):  # noqa: UP036
        sys.exit(f"Loopwright needs Python 3.11 or later, and this is {sys.version.split()[0]}.")
    if sys.argv[1:] and sys.argv[1] != "test":
        say(__doc__)
        return 0 if sys.argv[1] in ("-h", "--help") else 2
    try:
        return test(sys.argv[2:]) if sys.argv[1:] else start()
    except KeyboardInterrupt:
        return 130


if __name__ == "__main__":
    sys.exit(main())
