"""Classic test problems, each as one text that is both block code and Python."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.integrate import solve_ivp

import loopwright as lw


@dataclass(frozen=True)
class Problem:
    # Statements, and last the list of rates.
    code: str
    initial: tuple[float, ...]
    stop: float
    stiff: bool = False

    def model(self, scale: float = 1.0) -> lw.Model:
        """The problem with all times multiplied by `scale`."""
        *lines, rates = self.code.split(";")
        model = lw.Model()
        code = "\n".join([*map(str.strip, lines), f"dx = {rates.strip()} / scale", "y = x"])
        model.variables["scale"] = scale
        model.settings["stop"] = self.stop * scale
        model.add("x", "NonlinearPlant", inputs=0, code=code, initial=list(self.initial))
        model.add("scope", "Scope")
        model.connect("x", "scope")
        return model

    def function(self) -> Callable[[float, np.ndarray], list[float]]:
        *lines, rates = map(str.strip, self.code.split(";"))
        names = dict(vars(math))
        exec("\n    ".join(["def f(t, x):", "x = x.tolist()", *lines, f"return {rates}"]), names)
        return names["f"]

    def reference(self, times: np.ndarray) -> np.ndarray:
        method = "LSODA" if self.stiff else "DOP853"
        span = (0, times[-1])
        return solve_ivp(self.function(), span, self.initial, method, times, rtol=3e-13, atol=1e-22).y.T


def error(values: np.ndarray, reference: np.ndarray) -> float:
    """The largest error of any state at any time, as a share of that state's peak."""
    return float((abs(values - reference).max(axis=0) / abs(reference).max(axis=0)).max())


PROBLEMS = {
    "Robertson": Problem("a = 0.04*x[0] - 1e4*x[1]*x[2]; b = 3e7*x[1]**2; [-a, a - b, b]", (1, 0, 0), 4e5, stiff=True),
    "van der Pol at 1000": Problem("[x[1], 1000*(1 - x[0]**2)*x[1] - x[0]]", (2, 0), 3000, stiff=True),
    "HIRES": Problem(
        "r = 280*x[5]*x[7]; [-1.71*x[0] + 0.43*x[1] + 8.32*x[2] + 0.0007, 1.71*x[0] - 8.75*x[1],"
        " -10.03*x[2] + 0.43*x[3] + 0.035*x[4], 8.32*x[1] + 1.71*x[2] - 1.12*x[3], -1.745*x[4] + 0.43*x[5] + 0.43*x[6],"
        " -r + 0.69*x[3] + 1.71*x[4] - 0.43*x[5] + 0.69*x[6], r - 1.81*x[6], -r + 1.81*x[6]]",
        (1, 0, 0, 0, 0, 0, 0, 0.0057),
        321.8122,
        stiff=True,
    ),
    "Oregonator": Problem(
        "[77.27*(x[1] + x[0]*(1 - 8.375e-6*x[0] - x[1])), (x[2] - (1 + x[0])*x[1])/77.27, 0.161*(x[0] - x[2])]",
        (1, 2, 3),
        360,
        stiff=True,
    ),
    "Arenstorf orbit": Problem(
        "m = 0.012277471; a = ((x[0] + m)**2 + x[1]**2)**1.5; b = ((x[0] - 1 + m)**2 + x[1]**2)**1.5;"
        " [x[2], x[3], x[0] + 2*x[3] - (1 - m)*(x[0] + m)/a - m*(x[0] - 1 + m)/b,"
        " x[1] - 2*x[2] - (1 - m)*x[1]/a - m*x[1]/b]",
        (0.994, 0, 0, -2.00158510637908252240537862224),
        17.0652165601579625588917206249,
    ),
    "Kepler, eccentricity 0.9": Problem(
        "r = (x[0]**2 + x[1]**2)**1.5; [x[2], x[3], -x[0]/r, -x[1]/r]", (0.1, 0, 0, math.sqrt(19)), 20
    ),
    "Brusselator": Problem("a = x[0]**2*x[1]; [1 + a - 4*x[0], 3*x[0] - a]", (1.5, 3), 20),
    "Lotka-Volterra": Problem("[1.5*x[0] - x[0]*x[1], x[0]*x[1] - 3*x[1]]", (1, 1), 30),
}
