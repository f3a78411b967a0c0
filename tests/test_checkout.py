"""Importing from a checkout, where the layers lie beside the package and hide any installed copy."""

import os
import runpy
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parent.parent
LAYERS = ("blocks", "library", "models", "diagram", "gui")
WHERE = "import loopwright._cli as c, loopwright.blocks as b; print(c.__file__); print(b.__file__)"


@pytest.fixture
def checkout(tmp_path):
    copy = tmp_path.resolve() / "checkout"
    for name in LAYERS:
        shutil.copytree(ROOT / name, copy / name)
    shutil.copytree(ROOT / "loopwright", copy / "loopwright", ignore=shutil.ignore_patterns(*LAYERS))
    (copy / "tests").mkdir()
    (copy / "scripts").mkdir()
    for name in ("pyproject.toml", "scripts/start.py"):
        shutil.copy(ROOT / name, copy / name)
    return copy


def printed(code, folder, **environment):
    command = [sys.executable, "-c", code]
    done = subprocess.run(command, cwd=folder, env=os.environ | environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return done.stdout.splitlines()


def files_in(checkout):
    return [str(checkout / folder / "__init__.py") for folder in ("loopwright/_cli", "blocks")]


def test_a_checkout_imports_its_own_layers_and_nothing_else(checkout):
    code = f"{WHERE}; import importlib.util; print(importlib.util.find_spec('loopwright.tests'))"
    assert printed(code, checkout) == [*files_in(checkout), "None"]


def test_a_child_that_ignores_the_current_folder_runs_the_code_of_its_parent(checkout):
    code = f"import loopwright, subprocess, sys; subprocess.run([sys.executable, '-P', '-c', {WHERE!r}], check=True)"
    assert printed(code, checkout) == files_in(checkout)


def test_the_links_for_editors_follow_a_checkout_that_moves(checkout):
    packages = Path(".venv", "Lib" if os.name == "nt" else "lib/python3", "site-packages")
    (checkout / packages).mkdir(parents=True)
    runpy.run_path(str(checkout / "scripts" / "start.py"))["show_to_editors"]()
    checkout = checkout.rename(checkout.with_name("moved"))
    runpy.run_path(str(checkout / "scripts" / "start.py"))["show_to_editors"]()

    links = (checkout / packages / (checkout / packages / "loopwright-links.pth").read_text().strip()).resolve()
    assert [(links / "loopwright" / name).resolve() for name in LAYERS] == [checkout / name for name in LAYERS]
    assert printed(WHERE, checkout.parent, PYTHONPATH=str(links)) == files_in(checkout)
