"""The kernel cache, seen from separate processes."""

import os
import subprocess
import sys

import pytest

SCRIPT = """
import logging, loopwright as lw
logging.basicConfig(level="INFO")
model = lw.Model()
model.add("c", "Constant", value=7)
print(model.run(stop=1, step=1, solver="euler")["c"][-1])
"""


def start(cache):
    environment = os.environ | {"LOOPWRIGHT_CACHE": str(cache), "LOOPWRIGHT_OPTIMISE": "never"}
    pipe = subprocess.PIPE
    return subprocess.Popen([sys.executable, "-c", SCRIPT], env=environment, stdout=pipe, stderr=pipe, text=True)


def compiled(process):
    out, messages = process.communicate()
    assert (process.returncode, out.strip()) == (0, "7.0"), messages
    return "Compiling" in messages


def test_filled_by_two_at_once_then_used_then_damaged(tmp_path):
    first, second = start(tmp_path), start(tmp_path)
    assert compiled(first) | compiled(second)
    assert not compiled(start(tmp_path))
    one, two, three, *_ = sorted((tmp_path / "kernels").iterdir())
    three.write_bytes(two.read_bytes())
    one.write_bytes(one.read_bytes()[:100])
    two.write_bytes(b"")
    assert compiled(start(tmp_path))
    assert not compiled(start(tmp_path))


@pytest.mark.parametrize("obstacle", ["read-only", "a file"])
def test_a_folder_that_cannot_be_written(tmp_path, obstacle):
    # The superuser may write to a read-only folder, but nobody can make a folder inside a file.
    if obstacle == "a file":
        (tmp_path / "cache").touch()
    else:
        (tmp_path / "cache").mkdir(mode=0o500)
    assert compiled(start(tmp_path / "cache"))
