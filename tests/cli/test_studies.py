import shlex

import numpy as np
import pytest

import loopwright as lw
from loopwright._cli import main


@pytest.fixture
def command(capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def run(line):
        with pytest.raises(SystemExit) as caught:
            main(shlex.split(line))
        return caught.value.code, *capsys.readouterr()

    return run


def test_sweep_writes_the_rows_of_the_library_and_a_figure(command, tmp_path):
    line = "sweep pid_loop --stop 2 --vary kp=1,2,5 --vary zeta=0:0.2:3 --seeds 2 --metric 'err=rms(error)'"
    status, out, err = command(f"{line} --out runs.csv --plot runs.png")
    assert "zeta takes 3 values: 0, 0.1, 0.2. This is first:last:count" in err
    model = lw.load("pid_loop").varied(stop=2)
    rows = lw.sweep(model, {"pid.kp": [1, 2, 5], "zeta": [0.0, 0.1, 0.2]}, seeds=2, metrics={"err": "rms(error)"})
    assert (status, out) == (0, f"{rows}\n")
    assert (tmp_path / "runs.csv").read_bytes() == b"".join(rows.pages()) == command(f"{line} --out -")[1].encode()
    assert (tmp_path / "runs.png").read_bytes().startswith(b"\x89PNG")


def test_linearize_prints_margins_and_writes_matrices(command):
    status, out, _ = command("linearize pid_loop --open 'limit -> plant' --equilibrium --out loop.npz")
    system = lw.linearize(lw.load("pid_loop"), open="limit -> plant", equilibrium=True)
    assert status == 0 and f"Phase margin    {system.margins.phase:.6g}°" in out
    assert np.array_equal(np.load("loop.npz")["C"], system.C)


def test_tune_saves_the_tuned_model_with_its_comments(command, tmp_path):
    command("run pid_loop --stop 3 --set zeta=0.45 --every 50 --out measured.csv")
    assert command("tune pid_loop --vary zeta=0:1 --data measured.csv --out tuned.toml")[0] == 0
    assert lw.load("tuned.toml").variables["zeta"] == pytest.approx(0.45)
    assert "# default" in (tmp_path / "tuned.toml").read_text()


def test_check_accuracy_tells_by_its_status_whether_the_step_will_do(command):
    assert command("check pid_loop --accuracy")[0] == 0
    status, out, _ = command("check pid_loop --accuracy --step 0.05 --tolerance 1e-5")
    assert status == 1 and "Use a step of" in out


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("sweep pid_loop --vary zeta", "empty"),
        ("sweep pid_loop --vary zeta=1 --vary zeta=2", "twice"),
        ("sweep pid_loop --out rows.csv --plot rows.gif", "names no format"),
        ("sweep pid_loop --out rows.csv --plot rows.png --kind map", "two things"),
        ("sweep pid_loop --out nowhere/rows.csv", "folder does not exist"),
        ("linearize pid_loop --out g.txt", "names no format"),
        ("tune pid_loop --vary kp=0:5", "either"),
        ("check pid_loop --record pid", "--accuracy"),
        ("check pid_loop --accuracy --tolerance 0", "share of the peak"),
    ],
)
def test_a_wrong_call_writes_nothing(command, tmp_path, line, message):
    status, _, err = command(line)
    assert status == 2 and message in err and not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    "line",
    ["sweep --vary zeta=0.2,0.3", "tune --vary zeta --minimize 'rms(error)'", "check --accuracy", "run --out r.mat"],
)
def test_what_needs_an_end_refuses_a_run_without_one(command, tmp_path, line):
    status, _, err = command(f"{line} pid_loop --stop inf")
    assert status == 2 and "stop is inf, but" in err
    assert not list(tmp_path.iterdir())


def test_a_linear_model_needs_no_end():
    model = lw.load("pid_loop")
    endless, ending = (lw.linearize(model.varied(stop=stop), at=12) for stop in (np.inf, 20))
    assert endless.A.size and np.array_equal(endless.A, ending.A)
