"""Other people's models, which are not part of the project: LOOPWRIGHT_SIMULINK_MODELS names their folder."""

import functools
import os
from pathlib import Path

import numpy as np
import pytest
from scipy import integrate, linalg, optimize, signal

import loopwright as lw
from loopwright.diagram.model import import_model

FOLDER = Path(os.environ.get("LOOPWRIGHT_SIMULINK_MODELS") or Path(__file__).parents[4] / "shared" / "simulink")
FILES = {file.stem: file for pattern in ("*/*.slx", "*/*.mdl") for file in sorted(FOLDER.glob(pattern))}
NEED_SCRIPTS = {"MIT", "MIT_normalaized", "lyapanov", "ex_water_tank_control", "ex_lqr_robot_simulink", "b747_model",
                "x15_model", "Sliding_Mode_Control_car"}  # fmt: skip

pytestmark = pytest.mark.skipif(not FILES, reason="the public Simulink models are not here")


@functools.cache
def imported(name):
    return import_model(FILES[name])


@functools.cache
def result(name):
    return imported(name).model.run(record=["*"])


@pytest.mark.parametrize("name", FILES)
def test_it_opens_saves_reopens_and_runs_or_says_why_not(name, tmp_path):
    model, report = imported(name).model.copy(), imported(name).report
    model.save(tmp_path / "model.toml")
    again = lw.load(tmp_path / "model.toml")
    assert (again.blocks, again.wires, again.variables, again.layout) == (
        model.blocks,
        model.wires,
        model.variables,
        model.layout,
    )
    if name.startswith("arduino"):
        assert any("MATLABFcn arduino" in reason for _, reason in report.placeholders)
        assert {problem.block for problem in again.check()} == {path for path, _ in report.placeholders}
    elif name in NEED_SCRIPTS:
        assert report.missing and not report.placeholders
    else:
        assert result(name).time[-1] == pytest.approx(model.settings["stop"])


def linear(a, b, start, times):
    """The states of x' = a x + b."""
    wide = np.block([[np.array(a, float), np.reshape(b, (-1, 1))], [np.zeros((1, len(a) + 1))]])
    return np.array([linalg.expm(wide * t)[:-1] @ [*start, 1] for t in times])


def masses(stiffness, damping, start, times):
    n = len(stiffness)
    return linear(np.block([[np.zeros((n, n)), np.eye(n)], [stiffness, damping]]), np.zeros(2 * n), start, times)[:, :n]


def single_mass(t):
    return linear([[0, 1], [-0.3, -0.2]], [0, 0.5], [2, -3], t)[:, 0]


def two_masses(t):
    return masses(np.array([[-12.5, 2.5], [10, -10]]), np.array([[-0.375, 0.25], [1, -1]]), [0, 0, 0, 8], t)


def eight_masses(t):
    chain = np.eye(8, k=1) + np.eye(8, k=-1) - np.diag([2] * 7 + [1])
    # The model divides by the mass only at the two ends.
    chain[[0, -1]] /= 2
    return masses(10 * chain, 0.5 * chain, np.eye(16)[8] * 5, t)


def car(t):
    def pushed(since):
        return linear([[0, 1], [-26000 / 1360, -5100 / 1360]], [0, 9000 / 1360], [0, 0], np.maximum(since, 0))[:, 0]

    return pushed(t - 1) - pushed(t - 1.1)


def state_feedback(t):
    a, b = np.array([[-0.14, 0.33, -0.33], [0.1, -0.28, 0], [0, 1.7, -0.77]]), np.array([[0], [0], [-0.025]])
    gain = np.linalg.solve(np.hstack([b, a @ b, a @ a @ b]), functools.reduce(
        np.matmul, [a + (1 / 1.5 - offset) * np.eye(3) for offset in (0, 1e-4, -1e-4)]))[-1:]  # fmt: skip
    return linear(a - b @ gain, np.zeros(3), [1, 1, 1], t)


def nested_loops(t):
    # The diagram's author reduced it to this one transfer function.
    reduced = signal.StateSpace(
        *signal.tf2ss([200, 1900, 4900, 4200], [1000, 15500, 88600, 234000, 295100, 186602, 90519, 24149, 3042])
    )
    return linear(reduced.A, reduced.B, np.zeros(8), np.maximum(t - 1, 0)) @ reduced.C[0]


def observer(t):
    a = [[0, 1, 0, 0], [-1, -0.5, 0, 0], [2.5, 0, -2.5, 1], [-1.25, 0, 0.25, -0.5]]
    return linear(a, [0, 1, 0, 1], [0, 0, 1, 1], t)[:, [0, 2]]


def disturbed(t):
    def slope(t, x):
        return [x[1], 0.2 * np.sin(t) - 2 * x[0] - 2 * x[1]]

    return integrate.solve_ivp(slope, (0, t[-1]), [1, -2], t_eval=t, rtol=1e-11, atol=1e-12).y[0]


def disturbance_rejection(t):
    """A sampled observer whose estimate feeds the control that it reads, on a continuous plant."""
    period, pole = 0.005, np.exp(-80 * 0.005)
    gain = np.array([1 - pole**2, (1 - pole) ** 2 / period])

    def settle(before, y, wanted):
        def estimate(u):
            ahead = np.array([before[0] + period * (before[1] + 3 * u), before[1]])
            return ahead + gain * (y - ahead[0])

        def excess(u):
            yhat, fhat = estimate(u)
            return np.clip((8 * (wanted - yhat) - fhat) / 3, 0, 100) - u

        u = optimize.brentq(excess, -1, 101, xtol=1e-13)
        return u, estimate(u)

    y, kept, outputs = 0.0, np.zeros(2), [0.0]
    for k in range(1000):
        before, kept = kept, settle(kept, y, float(k >= 400))[1]

        def slope(_, x, before=before, wanted=float(k >= 400)):
            return 3 * settle(before, x[0], wanted)[0] - 2 * x

        y = integrate.solve_ivp(slope, (0, period), [y], rtol=1e-8, atol=1e-10).y[0, -1]
        outputs.append(y)
    return np.interp(t, np.arange(1001) * period, outputs)


# The model, the signal, its equations, and the model's own relative tolerance.
EQUATIONS = [
    ("msdSoln", "Integrator1", single_mass, 1e-6),
    ("msdDoubleSoln", "Integrator3", lambda t: two_masses(t)[:, 1], 1e-6),
    ("msdDoubleVectorizedSoln", "Integrator3", two_masses, 1e-6),
    ("msdMultipleSoln", "Integrator3", eight_masses, 1e-6),
    ("msdTuneSoln", "mass-spring-damper model", car, 1e-6),
    ("mfbSoln", "double-click me", lambda t: (5 - 2 * 3 - 3 * 2) / 10 + 0 * t, 1e-15),
    ("ex_full_state_feedback_model", "Integrator", state_feedback, 1e-3),
    ("ex_simulink_model", "Sum1", nested_loops, 1e-3),
    ("Luenberger_Observer", "Mux", observer, 1e-3),
    ("SMC", "Integrator2", disturbed, 1e-7),
    ("discrete_1st_order", "Transfer Fcn1", disturbance_rejection, 1e-3),
]


@pytest.mark.parametrize(("name", "channel", "equations", "tolerance"), EQUATIONS, ids=[row[0] for row in EQUATIONS])
def test_the_output_agrees_with_the_equations(name, channel, equations, tolerance):
    every = max(len(result(name).time) // 100, 1)
    expected = equations(result(name).time[::every])
    error = np.abs(result(name)[channel][::every] - expected).max() / np.abs(expected).max()
    assert error <= tolerance
