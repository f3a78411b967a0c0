"""Estimators, sampled designs and other views of a linear system, for set-up scripts."""

import math
from typing import Any

import numpy as np

from .matlab_functions import Builtin
from .matlab_systems import CONTROL, Linear, linear
from .matlab_tree import MatlabError
from .matlab_values import Lost, Matrix, polynomial, scalar, small, square, whole


def _dlqe(a: Any, g: Any, c: Any, q: Any, r: Any) -> tuple[Matrix, ...]:
    """The innovation gain, the covariances before and after a measurement, and the poles."""
    a, g, c = map(small, (a, g, c))
    _, p, poles = CONTROL["dlqr"](a.T, c.T, g @ _weight(q, g.shape[1]) @ g.T, r)
    gain = np.linalg.solve(c @ p @ c.T + _weight(r, len(c)), c @ p).T
    return gain, p, p - gain @ c @ p, poles


def _weight(value: Any, size: int) -> Matrix:
    return small(value) * np.eye(size) if small(value).size == 1 else square(value)


def _kalman(system: Linear, process: Any, sensor: Any, cross: Any = 0.0) -> tuple[Any, ...]:
    """The last inputs, as many as `process` has rows, are the noise."""
    a, b, c, d = system.matrices
    q = square(process)
    g, h = b[:, -len(q) :], d[:, -len(q) :]
    n = np.broadcast_to(small(cross), (len(q), len(c)))
    r = _weight(sensor, len(c)) + h @ n + n.T @ h.T + h @ q @ h.T
    gain, p, _ = CONTROL["dlqr" if system.period else "lqr"](a.T, c.T, g @ q @ g.T, r, g @ (q @ h.T + n))
    found = (Lost("the estimator that kalman makes is not supported, only its gains"), gain.T, p)
    return (*found, np.linalg.solve(c @ p @ c.T + r, c @ p).T) if system.period else found


def _lqrd(a: Any, b: Any, q: Any, r: Any, period: Any) -> tuple[Matrix, ...]:
    """The sampled regulator for a continuous cost, by Van Loan's block exponential."""
    from scipy.linalg import block_diag, expm

    states, inputs = small(b).shape
    size = states + inputs
    held = np.block([[square(a), small(b)], [np.zeros((inputs, size))]])
    cost = block_diag(_weight(q, states), _weight(r, inputs))
    both = expm(small(np.block([[-held.T, cost], [np.zeros((size, size)), held]]) * scalar(period)))
    step = both[size:, size:]
    cost = step.T @ both[:size, size:]
    x, u = slice(states), slice(states, None)
    found: tuple[Matrix, ...] = CONTROL["dlqr"](step[x, x], step[x, u], cost[x, x], cost[u, u], cost[x, u])
    return found


def _c2dm(*arguments: Any) -> tuple[Any, ...]:
    count = 4 if len(arguments) > 4 else 2
    system = CONTROL["c2d"](CONTROL["ss" if count == 4 else "tf"](*arguments[:count]), *arguments[count:])
    found: tuple[Any, ...] = system.arrays if count == 4 else CONTROL["tfdata"](system, "v")[:2]
    return found


def _zpkdata(system: Any, form: Any = None) -> tuple[Any, ...]:
    top, bottom = CONTROL["tf"](system).fraction
    roots = [np.roots(part).reshape(-1, 1) for part in (top, bottom)]
    return *(part if form else [part] for part in roots), top[0] / bottom[0], linear(system).period


def _pade(delay: Any, order: Any) -> tuple[Matrix, Matrix]:
    if not 0 < (n := whole(order)) <= 30:
        raise MatlabError("pade is supported for orders from 1 to 30")
    ascending = np.array([math.comb(n, k) / math.perm(2 * n, k) * scalar(delay) ** k for k in range(n + 1)])
    return (ascending * (-1.0) ** np.arange(n + 1))[::-1] / ascending[-1], ascending[::-1] / ascending[-1]


def _gram(system: Linear, kind: Any) -> Any:
    a, b, c, _ = system.matrices
    a, b = {"c": (a, b), "o": (a.T, c.T)}[kind]
    return CONTROL["dlyap" if system.period else "lyap"](a, b @ b.T)


DESIGN: dict[str, Builtin] = {
    "dlqe": _dlqe,
    "kalman": _kalman,
    "lqrd": _lqrd,
    "c2dm": _c2dm,
    "zpkdata": _zpkdata,
    "tf2zp": lambda top, bottom: _zpkdata(CONTROL["tf"](polynomial(top), bottom), "v")[:3],
    "pade": _pade,
    "gram": _gram,
    "get": lambda system, name: system.field(name),
}
