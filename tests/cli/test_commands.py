import json
import os
import signal
import subprocess
import sys
import time

import numpy as np
import pytest

import loopwright as lw
from loopwright._cli import COMMANDS, main

COMMAND = [sys.executable, "-m", "loopwright"]


@pytest.fixture
def call(capsys, tmp_path, monkeypatch):
    """Runs a command in an empty folder, and gives its status, standard output and standard error."""
    monkeypatch.chdir(tmp_path)

    def run(line):
        with pytest.raises(SystemExit) as caught:
            main(line.split())
        return caught.value.code, *capsys.readouterr()

    return run


def test_run_prints_the_final_values(call):
    status, out, _ = call("run pid_loop --stop 1")
    assert (status, out.split()) == (0, ["time", "1", "plant", "0.7731368807"])


def test_options_reach_the_run_and_its_file(call):
    line = "run pid_loop --stop 2 --step 0.01 --solver heun --seed 4 --set zeta=1/2 --set pid.kp=3 --record pid"
    assert call(f"{line} --every 10 --out r.npz --plot r.png")[:2] == (0, "")
    options = {"stop": 2, "step": 0.01, "solver": "heun", "seed": 4, "every": 10}
    expected = lw.load("pid_loop").run(**options, variables={"zeta": 0.5, "pid.kp": 3}, record=["pid"])
    written = lw.Result.load("r.npz")
    assert written.values.tolist() == expected.values.tolist()
    assert options.items() <= written.about.items()
    assert written.about["variables"] == {"zeta": "1/2", "pid.kp": 3}
    assert sorted(os.listdir()) == ["r.npz", "r.png"]


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("run pid_loop --stop 1e6 --out nowhere/r.csv", "nowhere/r.csv: its folder does not exist"),
        ("run pid_loop --stop 1e6 --out r.xls", "use .csv, .npz or .mat"),
        ("run pid_loop --stop 1e6 --out r.csv --plot r.jpg", "use .png, .svg or .pdf"),
        ("run pid_loop --set zetta=1 --out r.csv", 'did you mean "zeta"'),
        ("run pid_loop --set zeta", "NAME=VALUE"),
        ("run pid_loop --record plnt --out r.npz --plot r.svg", 'did you mean "plant"'),
        ("run pid_loop --step -1", "above 0"),
        ("run pid_loop --plugin none.py", "no such Python file"),
        ("run none.toml", "no such file"),
        ("rum", 'did you mean "run"'),
        ("blocks Gian", 'did you mean "Gain"'),
    ],
)
def test_a_wrong_call_is_refused_and_writes_nothing(call, line, message):
    status, out, err = call(line)
    assert (status, out, os.listdir()) == (2, "", [])
    assert message in err


def test_a_failed_run_writes_what_it_computed(call):
    model = lw.Model()
    model.add("clock", "Clock")
    model.add("bound", "Assert", upper=0.55)
    model.connect("clock", "bound")
    model.save("m.toml")
    status, _, err = call("run m.toml --step 0.125 --out r.csv --plot r.svg")
    assert (status, err.count('block "bound"')) == (1, 1)
    assert lw.Result.load("r.csv")["clock"].tolist() == [0, 0.125, 0.25, 0.375, 0.5, 0.625]
    assert os.path.getsize("r.svg") > 1000


def test_check_lists_every_problem_with_its_line(call, tmp_path):
    (tmp_path / "m.toml").write_text('[blocks]\na = { type = "Gian" }\nb = { type = "Constant", "\\u001b[2J" = 1 }')
    status, out, err = call("check m.toml")
    assert (status, out) == (2, "")
    assert 'm.toml:2: block "a"' in err and 'm.toml:3: block "b"' in err and "\x1b" not in err
    assert call("check pid_loop")[0] == 0


def test_listings(call, tmp_path):
    assert ["pid_loop", "PID", "loop"] in [line.split() for line in call("examples")[1].splitlines()]
    (tmp_path / "mine.toml").write_text(call("examples pid_loop")[1], encoding="utf-8")
    assert lw.load("mine").blocks == lw.load("pid_loop").blocks
    assert "Saturation" in call("blocks")[1]
    assert "upper = 1" in call("blocks saturation")[1]
    assert "see MathFunction" in call("blocks sqrt")[2]
    assert call("--version")[1] == f"loopwright {lw.__version__}\n"
    assert all(f"\n  {name} " in call("--help")[1] for name in COMMANDS)


def test_without_a_command_the_editor_opens(call, monkeypatch):
    from loopwright._cli.edit_command import edit

    opened = []
    monkeypatch.setattr(edit, "callback", lambda **options: opened.append(options))
    assert (call("")[0], len(opened)) == (0, 1)


def test_a_plugin_on_an_ascii_console(tmp_path):
    (tmp_path / "p.py").write_text('import loopwright\nclass Mine(loopwright.Block):\n "y = θ"', encoding="utf-8")
    command = [*COMMAND, "blocks", "Mine", "--plugin", tmp_path / "p.py"]
    done = subprocess.run(command, capture_output=True, env=os.environ | {"PYTHONIOENCODING": "cp1252"})
    assert (done.returncode, done.stderr) == (0, b"")
    assert b"y = \\u03b8" in done.stdout


def test_a_closed_pipe_ends_the_run_quietly(call):
    call("run pid_loop --stop 0")
    command = [*COMMAND, "run", "pid_loop", "--stop", "1e6", "--out", "-"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE) as process:
        assert process.stdout.readline() == b"time,plant\n"
        process.stdout.close()
        assert b"rror" not in process.stderr.read()


@pytest.mark.skipif(os.name == "nt", reason="Windows sends Ctrl-C to a whole console")
def test_ctrl_c_writes_what_was_computed(tmp_path):
    command = [*COMMAND, "run", "pid_loop", "--stop", "1e7", "--out", tmp_path / "r.csv"]
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as process:
        while process.poll() is None and not any(file.stat().st_size for file in tmp_path.iterdir()):
            time.sleep(0.02)
        process.send_signal(signal.SIGINT)
        message = process.stderr.read()
    times = lw.Result.load(tmp_path / "r.csv").time
    assert process.returncode == 130
    assert f"Interrupted at t = {times[-1]:g} " in message
    assert times.tolist() == (np.arange(len(times)) * 0.001).tolist()


def test_a_plain_run_imports_nothing_heavy(call):
    call("run pid_loop")
    code = "import atexit, json, sys; atexit.register(lambda: print(json.dumps(list(sys.modules))))\n"
    code += "from loopwright._cli import main; main(['run', 'pid_loop'])"
    out = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout
    heavy = {
        "scipy",
        "matplotlib",
        "networkx",
        "pandas",
        "PySide6",
        "tomlkit",
        "tqdm",
        "openpyxl",
        "importlib.metadata",
    }
    assert heavy & set(json.loads(out.splitlines()[-1])) == set()


def test_a_tilde_is_the_home_folder_where_no_shell_expands_it(call, tmp_path, monkeypatch):
    (tmp_path / "home").mkdir()
    for name in ("HOME", "USERPROFILE"):
        monkeypatch.setenv(name, str(tmp_path / "home"))
    assert call("run pid_loop --stop 1 --out ~/r.npz")[0] == 0
    assert os.listdir(tmp_path / "home").count("r.npz") == 1
    assert lw.Result.load("~/r.npz").time[-1] == 1


@pytest.mark.skipif(os.name == "nt", reason="Windows sends Ctrl-C to a whole console")
def test_a_run_with_no_end_goes_on_until_ctrl_c():
    command = [*COMMAND, "run", "pid_loop", "--stop", "inf", "--every", "1000", "--out", "-"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True) as process:
        lines = [process.stdout.readline() for _ in range(102)]
        process.send_signal(signal.SIGINT)
        process.stdout.read()
        message = process.stderr.read()
    assert [float(cell) for cell in lines[-1].split(",")] == pytest.approx([100, 1])
    assert process.returncode == 130
    assert "until Ctrl-C" in message and "Interrupted at t = " in message and " of inf" not in message
